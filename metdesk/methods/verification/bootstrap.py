"""Uncertainty of scores by a circular block bootstrap over days (Politis and Romano 1992; Hamill 1999).

All the cases of a day are drawn together, because stations and leads share their weather; and days are drawn in runs,
because weather lasts. The draws are seeded, so the same cases always give the same interval.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metdesk.methods.verification.sample import SLACK, Floats

BLOCK_DAYS = 3
# With fewer blocks than this a bootstrap cannot tell how much the score varies.
FEWEST_BLOCKS = 3
DRAWS = 2000


@dataclass(frozen=True)
class Interval:
    """An estimate with its confidence limits, which are NaN when there are too few days."""

    estimate: float
    low: float
    high: float
    days: int

    @property
    def significant(self) -> bool:
        """Whether the interval leaves out zero."""
        return self.low > SLACK or self.high < -SLACK


def _daily_sums(values: ArrayLike, times: ArrayLike) -> Floats:
    table = np.asarray(values, dtype=float)
    table = table[:, None] if table.ndim == 1 else table
    days = np.asarray(times)
    days = days if days.dtype.kind in "iu" else days.astype("datetime64[D]")
    present = np.isfinite(table).all(axis=1) & (days == days)
    labels, index = np.unique(days[present], return_inverse=True)
    return np.column_stack([np.bincount(index, column, labels.size) for column in table[present].T])


def _resample(daily: Floats, block_days: int, draws: int) -> Floats:
    days = len(daily)
    if days < FEWEST_BLOCKS * block_days:
        return np.empty((0, daily.shape[1]))
    running = np.vstack([np.zeros(daily.shape[1]), daily, daily[:block_days]]).cumsum(axis=0)
    whole, rest = divmod(days, block_days)
    blocks, stubs = (running[length : length + days] - running[:days] for length in (block_days, rest))
    random = np.random.default_rng(0)
    sums = stubs[random.integers(days, size=draws)]
    for _ in range(whole):
        sums += blocks[random.integers(days, size=draws)]
    return sums


def resampled_sums(values: ArrayLike, times: ArrayLike, *, block_days: int = BLOCK_DAYS, draws: int = DRAWS) -> Floats:
    """Return the column sums of `values` (cases by columns) in each draw; no rows if there are too few days.

    `times` are datetimes or whole day numbers. A case with a gap in any column is left out.
    """
    return _resample(_daily_sums(values, times), block_days, draws)


def bootstrap_interval(
    values: ArrayLike,
    times: ArrayLike,
    statistic: Callable[[Floats], float],
    *,
    confidence: float = 0.95,
    block_days: int = BLOCK_DAYS,
    draws: int = DRAWS,
) -> Interval:
    """Return the interval of any score that `statistic` makes from the column sums of `values`."""
    options: dict[str, Any] = {"confidence": confidence, "block_days": block_days, "draws": draws}
    found = bootstrap_intervals(values, times, lambda sums: [statistic(sums)], **options)
    return found[0] if found else Interval(math.nan, math.nan, math.nan, 0)


def bootstrap_intervals(
    values: ArrayLike,
    times: ArrayLike,
    statistics: Callable[[Floats], Sequence[float]],
    *,
    confidence: float = 0.95,
    block_days: int = BLOCK_DAYS,
    draws: int = DRAWS,
) -> list[Interval]:
    """Return the intervals of several scores from the same draws; none if there is no case."""
    from scipy.special import ndtr, stdtrit

    daily = _daily_sums(values, times)
    if not len(daily):
        return []
    estimates = statistics(daily.sum(axis=0))
    table = np.array([statistics(sums) for sums in _resample(daily, block_days, draws)], dtype=float)
    found = []
    for estimate, drawn in zip(estimates, table.reshape(-1, len(estimates)).T, strict=True):
        drawn, low, high = drawn[np.isfinite(drawn)], math.nan, math.nan
        # A score that is undefined in many draws rests on a day or two.
        if drawn.size >= confidence * draws:
            # Plain percentiles are too narrow for a few blocks: these are expanded (Hesterberg 2015).
            blocks = len(daily) / block_days
            tail = float(ndtr(math.sqrt(blocks / (blocks - 1)) * stdtrit(blocks - 1, (1 - confidence) / 2)))
            low, high = np.quantile(drawn, [tail, 1 - tail])
        found.append(Interval(float(estimate), float(low), float(high), len(daily)))
    return found


def mean_difference(
    first: ArrayLike, second: ArrayLike, times: ArrayLike, *, confidence: float = 0.95, block_days: int = BLOCK_DAYS
) -> Interval:
    """Return the mean of `first` minus `second`, such as two methods' absolute errors on the same cases."""
    difference = np.asarray(first, dtype=float) - np.asarray(second, dtype=float)
    values = np.column_stack([difference, np.ones_like(difference)])
    return bootstrap_interval(
        values, times, lambda sums: sums[0] / sums[1], confidence=confidence, block_days=block_days
    )


def chance_lowest(losses: ArrayLike, times: ArrayLike, *, block_days: int = BLOCK_DAYS) -> Floats:
    """Return for each column of `losses` the share of draws in which its mean is the lowest; ties are shared."""
    sums = resampled_sums(losses, times, block_days=block_days)
    if not len(sums):
        return np.full(sums.shape[1], np.nan)
    lowest = np.isclose(sums, sums.min(axis=1, keepdims=True), rtol=SLACK, atol=SLACK)
    return (lowest / lowest.sum(axis=1, keepdims=True)).mean(axis=0)
