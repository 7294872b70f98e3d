"""The cases that one equation learns from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import MissingData
from metdesk.methods.regression import blocked_folds
from metdesk.methods.storm.names import describe_column

FOLDS = 5
FEWEST_CASES = 10
FEWEST_DAYS = 3
_BLOCKS = 4 * FOLDS
# A predictor is left out if waiting for it would cost more than this share of the cases.
_LARGEST_LOSS = 0.7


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
            notes.append(f"{sample.columns[index]} is missing too often, so it is left out.")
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
    notes += [f"{name} is constant, so it is left out." for name in constant]
    names = [name for name in sample.columns if name not in constant]
    repeats = np.tril(np.abs(np.atleast_2d(np.corrcoef(sample.values[:, varies], rowvar=False))) > 1 - 1e-9, -1)
    notes += [
        f"{name} is identical to {names[row.argmax()]} but for its scale, so it is left out."
        for name, row in zip(names, repeats, strict=True)
        if row.any()
    ]
    return sample.only([name for name, row in zip(names, repeats, strict=True) if not row.any()]), notes
