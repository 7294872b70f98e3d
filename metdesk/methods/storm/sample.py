"""The cases that one equation learns from, and the choice of its predictors: afresh for each fold, to be honest."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.errors import InputError, MissingData
from metdesk.methods.discriminant import (
    Function,
    chebyshev_terms,
    cluster_representatives,
    leading_eofs,
    predictors_allowed,
)
from metdesk.methods.regression import blocked_folds, grouped_moments, screen_moments
from metdesk.methods.storm.predictors import describe_column
from metdesk.weather.cases import CaseTable

STRONGEST_WIND_MS = 115.0
FOLDS = 5
FEWEST_CASES = 10
FEWEST_DAYS = 3
_BLOCKS = 4 * FOLDS
# A predictor is left out if waiting for it would cost more than this share of the cases.
_LARGEST_LOSS = 0.7

_LEAST_GAIN = 0.002
_LEVEL = re.compile(r"(\D*?)(\d+)(@.*)?")


@dataclass(frozen=True, eq=False)
class Sample:
    """One observation verifies several runs; rows that share it have the same `occasion`."""

    columns: list[str]
    models: tuple[str, ...]
    values: NDArray
    obs: NDArray
    valid: NDArray
    lead_h: NDArray
    occasion: NDArray

    def rows(self, chosen: NDArray) -> "Sample":
        return Sample(
            self.columns,
            self.models,
            *(part[chosen] for part in (self.values, self.obs, self.valid, self.lead_h, self.occasion)),
        )

    def only(self, columns: list[str]) -> "Sample":
        return replace(self, columns=columns, values=self.values[:, [self.columns.index(name) for name in columns]])

    def count(self, chosen: NDArray | slice = slice(None)) -> int:
        """How many separate observations lie behind the rows."""
        return int(np.count_nonzero(np.bincount(self._numbered[0][chosen])))

    def days(self, chosen: NDArray | slice = slice(None)) -> int:
        return int(np.count_nonzero(np.bincount(self._numbered[1][chosen])))

    @cached_property
    def _numbered(self) -> list[NDArray]:
        """Each row's occasion and day, counted from 0."""
        return [np.unique(each, return_inverse=True)[1] for each in (self.occasion, self.valid.astype("datetime64[D]"))]

    @cached_property
    def fold(self) -> NDArray:
        """Blocks of whole days are dealt out in turn, so that every fold sees every season."""
        return blocked_folds(self.valid, _BLOCKS) % FOLDS

    @cached_property
    def fitting_rows(self) -> list[NDArray]:
        """The rows left when each fold is held out, and last of all every row."""
        return [self.fold != fold for fold in range(self.fold.max() + 2)]

    @cached_property
    def anomalies(self) -> NDArray:
        return self.values - self.values.mean(axis=0)

    @cached_property
    def known_strength(self) -> NDArray:
        return np.array([describe_column(name, self.models).strength for name in self.columns])

    @cached_property
    def strength(self) -> NDArray:
        """The predictors of which more means more wind: those known as such, and any that behave so."""
        behaves = self.anomalies.T @ self.obs > 0.3 * len(self.obs) * self.values.std(axis=0) * self.obs.std()
        return self.known_strength | behaves


def _called(column: str) -> str:
    """The desk's own columns in words, and the user's as they were typed."""
    return describe_column(column).label if "@" in column else column


def usable(sample: Sample) -> tuple[Sample, list[str]]:
    """Keep complete rows of the predictors that can teach something, and say what was left out."""
    present, complete = np.isfinite(sample.values), np.ones(len(sample.obs), dtype=bool)
    coverage = present.sum(axis=0)
    kept, notes = [], []
    for index in np.argsort(-coverage, kind="stable"):
        left = complete & present[:, index]
        if left.sum() > (1 - _LARGEST_LOSS) * coverage.max():
            kept.append(index)
            complete = left
        elif coverage[index]:
            notes.append(f"{_called(sample.columns[index])} is missing too often, so it is left out.")
    sample = sample.rows(complete if kept else ~complete).only([sample.columns[index] for index in sorted(kept)])
    if sample.count() < FEWEST_CASES or sample.days() < FEWEST_DAYS:
        raise MissingData(
            f"{sample.count()} observed cases on {sample.days()} days have the predictors, and an equation needs "
            f"{FEWEST_CASES} on {FEWEST_DAYS} days"
        )
    if np.ptp(sample.obs) == 0:
        raise MissingData(f"the observed wind is {sample.obs[0]:g} m/s in every case")
    varies = np.ptp(sample.values, axis=0) > 1e-9 * np.abs(sample.values).max(axis=0)
    constant = [name for name, flag in zip(sample.columns, varies, strict=True) if not flag]
    if not varies.any():
        raise MissingData(f"every predictor is constant ({', '.join(constant)}), and so says nothing of the wind")
    notes += [f"{_called(name)} is constant, so it is left out." for name in constant]
    names = [name for name in sample.columns if name not in constant]
    repeats = np.tril(np.abs(np.atleast_2d(np.corrcoef(sample.values[:, varies], rowvar=False))) > 1 - 1e-9, -1)
    notes += [
        f"{_called(name)} is identical to {_called(names[row.argmax()])} but for its scale, so it is left out."
        for name, row in zip(names, repeats, strict=True)
        if row.any()
    ]
    return sample.only([name for name, row in zip(names, repeats, strict=True) if not row.any()]), notes


def plausible_winds(winds: pd.Series) -> NDArray:
    """The winds, with codes for 'missing' such as -9999 or 999.9 as NaN."""
    values = winds.to_numpy(dtype=float)
    return np.where((values >= 0) & (values <= STRONGEST_WIND_MS), values, np.nan)


def with_ensemble_means(table: CaseTable) -> CaseTable:
    """An ensemble is one model to the equations."""
    means = {name: table.frame[list(own)].mean(axis=1) for name, own in table.sources.items() if len(own) > 1}
    return replace(table, frame=table.frame.assign(**means), models=tuple(table.sources)) if means else table


def predictor_values(frame: pd.DataFrame, columns: list[str], models: tuple[str, ...]) -> NDArray:
    """The columns, in any letter case, as an array; what is absent, infinite or no possible wind is NaN."""
    spelling = {name.casefold(): name for name in frame.columns}
    found = [name if name in frame else spelling.get(name.casefold(), name) for name in columns]
    values = frame.reindex(columns=found).to_numpy(dtype=float)
    is_wind = np.array([name in models for name in columns], dtype=bool)
    # Packing or a bias correction can leave a model's calm a little below zero.
    sound = np.where(is_wind, (values > -9) & (values <= STRONGEST_WIND_MS), np.abs(values) < 1e30)
    return np.where(sound, values, np.nan)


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
        basis = cluster_representatives(sample.values)
    elif method == "eof":
        basis = leading_eofs(sample.anomalies / spread) / spread[:, None]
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
        blocks.append(identity[:, members] @ chebyshev_terms(sample.values[:, members], np.array(list(levels))))
        replaced += members
    if not blocks:
        raise InputError("Chebyshev terms need a profile: three or more predictors such as x_t850, x_t700, x_t500")
    return np.column_stack([np.delete(identity, replaced, axis=1), *blocks])
