"""Forecasts of one of several ordered classes (the standard, section 2.3 and eqs. 130-131)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metdesk.errors import InputError
from metdesk.methods.verification.sample import SLACK, Floats, complete, ratio, skill_score

SMALLEST_CELL_FOR_CHI_SQUARE = 5

# The standard's credit for a near miss, by number of classes.
_CREDIT = {
    2: [[1, 0], [0, 1]],
    3: [[1, 0.5, 0], [0.25, 1, 0.25], [0, 0.5, 1]],
    4: [[1, 0.67, 0.33, 0], [0.45, 1, 0.45, 0.10], [0.10, 0.45, 1, 0.45], [0, 0.33, 0.67, 1]],
    5: [
        [1, 0.75, 0.5, 0.25, 0],
        [0.56, 1, 0.56, 0.31, 0.07],
        [0.25, 0.5, 1, 0.5, 0.25],
        [0.07, 0.31, 0.56, 1, 0.56],
        [0, 0.25, 0.5, 0.75, 1],
    ],
}


@dataclass(frozen=True, eq=False)
class ClassTable:
    """A square table of counts: rows are forecast classes and columns observed ones."""

    counts: Floats

    @classmethod
    def from_counts(cls, counts: ArrayLike) -> "ClassTable":
        table = np.asarray(counts, dtype=float)
        if table.ndim != 2 or table.shape[0] != table.shape[1] or len(table) < 2 or not (table >= 0).all():
            raise InputError("A table of classes must be square, of two classes or more, with no negative count")
        return cls(table)

    @classmethod
    def from_values(cls, forecast: ArrayLike, observed: ArrayLike, limits: ArrayLike) -> "ClassTable":
        """Sort values into the classes that rising `limits` divide; a value on a limit is in the upper class."""
        edges = np.asarray(limits, dtype=float) - SLACK
        if not edges.size or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
            raise InputError("Class limits must be numbers in rising order")
        rows, columns = (np.digitize(values, edges) for values in complete(forecast, observed))
        size = edges.size + 1
        return cls(np.bincount(rows * size + columns, minlength=size**2).reshape(size, size).astype(float))

    @property
    def n(self) -> int:
        return round(self.counts.sum())

    def random(self) -> "ClassTable":
        """Return the table that the same forecasts would give in random order."""
        return ClassTable(np.outer(self.counts.sum(axis=1), self.counts.sum(axis=0)) / (self.counts.sum() or 1))

    def climate(self, usual_class: int | None = None) -> "ClassTable":
        """Return the table of always forecasting one class (from 0); by default the one most often observed."""
        observed = self.counts.sum(axis=0)
        counts = np.zeros_like(self.counts)
        counts[observed.argmax() if usual_class is None else usual_class] = observed
        return ClassTable(counts)

    @property
    def accuracy(self) -> float:
        return ratio(np.trace(self.counts), self.counts.sum())

    @property
    def heidke(self) -> float:
        return skill_score(self.accuracy, self.random().accuracy, perfect=1.0)

    @property
    def success_ratios(self) -> list[float]:
        return list(map(ratio, self.counts.diagonal(), self.counts.sum(axis=1)))

    @property
    def detection_probabilities(self) -> list[float]:
        return list(map(ratio, self.counts.diagonal(), self.counts.sum(axis=0)))

    @property
    def chi_square(self) -> float:
        """Pearson's test of dependence, which a reversed forecast passes too; undefined with an empty class."""
        expected = self.random().counts
        return float(((self.counts - expected) ** 2 / expected).sum()) if expected.all() else math.nan

    @property
    def chi_square_p(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc((len(self.counts) - 1) ** 2, self.chi_square))

    @property
    def chi_square_valid(self) -> bool:
        return bool(min(self.counts.min(), self.random().counts.min()) >= SMALLEST_CELL_FOR_CHI_SQUARE)

    @property
    def chuprov(self) -> float:
        return math.sqrt(ratio(self.chi_square, self.n - 1))

    @property
    def cramer(self) -> float:
        return math.sqrt(ratio(self.chi_square, self.n * (len(self.counts) - 1)))

    def weighted_accuracy(self, credit: ArrayLike | None = None) -> float:
        """Return the mean credit per case; with a matrix of costs, the mean cost.

        The default is the standard's credit, which it gives for up to five classes.
        """
        if credit is None and len(self.counts) not in _CREDIT:
            return math.nan
        matrix = np.asarray(_CREDIT[len(self.counts)] if credit is None else credit, dtype=float)
        if matrix.shape != self.counts.shape:
            raise InputError(f"The matrix needs {len(self.counts)} rows and columns, one for each class")
        return ratio((matrix * self.counts).sum(), self.counts.sum())

    @property
    def information_ratio(self) -> float:
        """Theil's uncertainty coefficient: the share of the entropy of the columns that the rows explain."""
        columns = _entropy(self.counts.sum(axis=0))
        return ratio(columns + _entropy(self.counts.sum(axis=1)) - _entropy(self.counts), columns)


def _entropy(counts: Floats) -> float:
    shares = counts[counts > 0] / (counts.sum() or 1)
    return float(-(shares * np.log(shares)).sum())
