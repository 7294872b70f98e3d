"""Cuts the candidates down to a few predictors, afresh for each fold, so that the held-out scores are honest."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.methods.discriminant import reduction
from metdesk.methods.discriminant.gaussian import Function
from metdesk.methods.discriminant.sample_size import predictors_allowed
from metdesk.methods.regression import grouped_moments, screen_moments
from metdesk.methods.storm.sample import Sample

_LEAST_GAIN = 0.002
_LEVEL = re.compile(r"(\D*?)(\d+)(@.*)?")


@dataclass(frozen=True)
class Selection:
    """One entry for each of the sample's `fitting_rows`: the speed regression, and its terms in order of entry.

    A term is a column of weights on the sample's anomalies, scaled to unit variance.
    """

    regressions: list[Function]
    terms: list[NDArray]
    candidates: NDArray


def candidate_terms(sample: Sample, method: str) -> tuple[NDArray, list[str]]:
    """Return the candidates after one of the `REDUCTIONS`, and a note of what it did."""
    spread, count = sample.values.std(axis=0), len(sample.columns)
    if method == "screening":
        return np.diag(1 / spread), []
    if method == "cluster":
        basis = reduction.cluster_representatives(sample.values)
    elif method == "eof":
        basis = reduction.leading_eofs(sample.anomalies / spread) / spread[:, None]
    else:
        basis = _profile_terms(sample)
    note = f"Reduction by {method}: {count} predictors became {basis.shape[1]}."
    return basis / (sample.anomalies @ basis).std(axis=0), [note]


def select(sample: Sample, candidates: NDArray, most: int, among: NDArray | slice = slice(None)) -> Selection:
    """Screen the candidates against the observed speed, on the rows `among`."""
    folds = len(sample.fitting_rows) - 1
    design = np.column_stack([np.ones(len(sample.obs)), sample.anomalies @ candidates, sample.obs - sample.obs.mean()])
    by_fold = grouped_moments(design[among], sample.fold[among], folds)
    most = max(predictors_allowed("linear", sample.count(among), most), 1)
    # A wind or gradient with a negative weight only cancels its neighbours, and fails in a storm beyond the sample.
    must_rise = (np.count_nonzero(candidates, axis=0) == 1) & (sample.known_strength @ candidates > 0)
    moments = by_fold * (1 - np.eye(folds + 1, folds))[..., None, None]
    weights, entered = np.zeros((2, folds + 1, design.shape[1] - 1))
    penalties = np.ones_like(weights)
    penalties[:, 0] = 1e-9
    again = np.ones(folds + 1, dtype=bool)
    while again.any():
        weights[again], entered[again], _ = screen_moments(
            moments[again], penalties[again], max_terms=most, min_gain=_LEAST_GAIN, sureness=0.5, forced=[0]
        )
        falling = (weights[:, 1:] < 0) & must_rise
        again = falling.any(axis=1)
        for fit, candidate in np.argwhere(falling):
            moments[fit, :, candidate + 1, :] = moments[fit, :, :, candidate + 1] = 0
    return Selection(
        [Function(float(sample.obs.mean() + row[0]), candidates @ row[1:]) for row in weights],
        [candidates[:, [term for term in np.argsort(steps) if steps[term] > 0]] for steps in entered[:, 1:]],
        candidates,
    )


def _profile_terms(sample: Sample) -> NDArray:
    """Replace each profile, three or more columns that differ only in a level such as x_t850, by Chebyshev terms."""
    profiles: dict[tuple[str, str], dict[float, int]] = {}
    for index, name in enumerate(sample.columns):
        if match := _LEVEL.fullmatch(name):
            profiles.setdefault((match[1], match[3]), {})[float(match[2])] = index
    identity, blocks, replaced = np.eye(len(sample.columns)), [], []
    for levels in (levels for levels in profiles.values() if len(levels) >= 3):
        members = list(levels.values())
        blocks.append(
            identity[:, members] @ reduction.chebyshev_terms(sample.values[:, members], np.array(list(levels)))
        )
        replaced += members
    if not blocks:
        raise InputError("Chebyshev terms need a profile: three or more predictors such as x_t850, x_t700, x_t500")
    return np.column_stack([np.delete(identity, replaced, axis=1), *blocks])
