"""Forecasts beside what was observed, at stations or grid points, and the absolute errors that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.methods.columns import DAY_S, cutoffs_s, numbers, seconds
from metdesk.weather.cases import CaseTable


@dataclass(frozen=True, eq=False)
class _Cases:
    """Times are seconds since 1970. A case may use the observations valid at or before its `cutoff_s`."""

    place: NDArray
    init_s: NDArray
    valid_s: NDArray
    cutoff_s: NDArray
    weight: NDArray

    def __len__(self) -> int:
        return len(self.place)

    def __getitem__(self, rows: NDArray) -> Self:
        return type(self)(*(getattr(self, part.name)[rows] for part in fields(self)))

    @property
    def lead_h(self) -> NDArray:
        return (self.valid_s - self.init_s) / 3600

    @property
    def day(self) -> NDArray:
        return self.valid_s // DAY_S

    def charts(self) -> tuple[NDArray, NDArray]:
        """Return the first row of each chart, which is one run at one valid time, and each row's chart."""
        run, step = (np.unique(times, return_inverse=True)[1] for times in (self.init_s, self.valid_s))
        return np.unique(run * (step.max(initial=0) + 1) + step, return_index=True, return_inverse=True)[1:]


@dataclass(frozen=True, eq=False)
class Losses(_Cases):
    misses: NDArray  # [case, each model and then their mean]
    actual_change: NDArray  # its size, which is the error of persistence
    forecast_changes: NDArray  # [case, model]
    spread: NDArray  # the models' mean distance from their mean

    @property
    def forecast_change(self) -> NDArray:
        return self.forecast_changes.mean(axis=1)

    def over_area(self) -> "Losses":
        """Return one case for each chart, with the weighted means over its places and their number as its weight."""
        first, chart = self.charts()

        def averaged(values: NDArray) -> NDArray:
            if values.ndim > 1:
                return np.column_stack([averaged(column) for column in values.T])
            weight = np.bincount(chart, self.weight * ~np.isnan(values), len(first))
            total = np.bincount(chart, self.weight * np.nan_to_num(values), len(first))
            return total / np.where(weight > 0, weight, np.nan)

        times = self.init_s[first], self.valid_s[first], self.cutoff_s[first]
        means = map(averaged, (self.misses, self.actual_change, self.forecast_changes, self.spread))
        return Losses(np.zeros(len(first), int), *times, np.bincount(chart, minlength=len(first)), *means)


@dataclass(frozen=True, eq=False)
class Pairs(_Cases):
    initial: NDArray
    observed: NDArray
    forecasts: NDArray  # [case, model]

    @classmethod
    def of(cls, table: CaseTable, models: Sequence[str], stations: Sequence[str]) -> "Pairs":
        """Stations are numbered by their place in `stations`; any other is −1."""
        frame = table.frame
        place = pd.Index(stations, dtype=object).get_indexer(frame["station"])
        times = seconds(frame["init_time"]), seconds(frame["valid_time"]), cutoffs_s(table)
        observed, forecasts = numbers(frame, ["obs"])[:, 0], numbers(frame, models)
        return cls(place, *times, np.ones(len(frame)), table.initial_values, observed, forecasts)

    @property
    def common(self) -> NDArray:
        """Mark the cases that have an observation and every model."""
        return ~np.isnan(self.observed + self.forecasts.sum(axis=1))

    def losses(self) -> Losses:
        mean = self.forecasts.mean(axis=1, keepdims=True)
        return Losses(
            self.place,
            self.init_s,
            self.valid_s,
            self.cutoff_s,
            self.weight,
            np.abs(np.hstack([self.forecasts, mean]) - self.observed[:, None]),
            np.abs(self.observed - self.initial),
            np.abs(self.forecasts - self.initial[:, None]),
            np.abs(self.forecasts - mean).mean(axis=1),
        )


def won_shares(misses: NDArray) -> NDArray:
    """Return the share of the cases in which each column has the smallest error; a tie is split."""
    if not len(misses):
        return np.full(misses.shape[1], np.nan)
    best = misses <= misses.min(axis=1, keepdims=True) + 1e-9
    return (best / best.sum(axis=1, keepdims=True)).mean(axis=0)
