"""One regression equation with an intercept, fitted to plain arrays."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import MissingData
from metdesk.methods.discriminant import sample_size
from metdesk.methods.regression.moments import grouped_moments, screen_moments


@dataclass(frozen=True)
class LinearFit:
    """y = intercept + x · coefficients, in the units of the data. `chosen` lists the columns in order of entry."""

    intercept: float
    coefficients: NDArray
    chosen: tuple[int, ...]
    n: int
    held_out_rmse: float = math.nan

    def predict(self, x: ArrayLike) -> NDArray:
        """A gap gives NaN only where it lies in a chosen column."""
        chosen = list(self.chosen)
        return self.intercept + np.asarray(x, dtype=float)[..., chosen] @ self.coefficients[chosen]


def cases_needed(predictors: int) -> int:
    """Return the smallest sample that supports a linear rule with this many predictors (Remenson, 1985)."""
    return sample_size.cases_needed("linear", predictors)


def screen(
    x: ArrayLike,
    y: ArrayLike,
    folds: ArrayLike,
    *,
    penalty: float = 1.0,
    max_terms: int | None = None,
    min_gain: float = 0.005,
    sureness: float = 0.0,
) -> LinearFit:
    """Add columns to a ridge one by one while the error on held-out `folds` falls (Glahn and Lowry, 1972).

    A column must remove the share `min_gain` of the held-out squared error, by `sureness` standard errors over the
    folds. Rows with a gap are left out. With a single fold nothing can be tested, and the result is the mean.
    """
    scaled, centre, spread, complete = _standardised(x, y)
    labels, fold = np.unique(np.asarray(folds)[complete], return_inverse=True)
    moments = grouped_moments(np.column_stack([np.ones(len(scaled)), scaled]), fold, len(labels))
    coefficients, entered, held_error = screen_moments(
        moments[None],
        np.r_[0.0, np.full(len(spread), penalty)][None],
        max_terms=len(spread) if max_terms is None else max_terms,
        min_gain=min_gain,
        sureness=sureness,
        forced=[0],
    )
    slopes, steps = coefficients[0, 1:] / spread, entered[0, 1:]
    chosen = tuple(int(column) for column in np.argsort(steps) if steps[column] >= 0)
    rmse = math.sqrt(held_error[0] / len(scaled)) if len(labels) > 1 else math.nan
    return LinearFit(float(centre[-1] - centre[:-1] @ slopes), slopes, chosen, len(scaled), rmse)


def _standardised(x: ArrayLike, y: ArrayLike) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Return the complete rows of [x, y] centred, with x also scaled; the centres; the scales; which rows they are."""
    columns = np.column_stack([np.asarray(x, dtype=float), np.asarray(y, dtype=float)])
    complete = np.isfinite(columns).all(axis=1)
    if not complete.any():
        raise MissingData("No case has the observation and every predictor, so no equation can be fitted.")
    columns = columns[complete]
    centre = columns.mean(axis=0)
    # Rounding leaves a constant column with a tiny spread, which scaling would blow up into a predictor.
    spread = np.where(np.ptp(columns[:, :-1], axis=0) > 0, columns[:, :-1].std(axis=0), np.inf)
    return (columns - centre) / np.r_[spread, 1.0], centre, spread, complete
