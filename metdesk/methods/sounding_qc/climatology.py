"""A station's own statistics, estimated from an archive of its ascents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import MissingData
from metdesk.methods.sounding.boundary_layer import HEIGHTS_M, akima
from metdesk.methods.sounding.levels import at_pressure, tidy
from metdesk.methods.sounding.profile import profile_of
from metdesk.methods.sounding_qc.column import UNITS, Level, Normal
from metdesk.methods.sounding_qc.standard import Reading
from metdesk.methods.sounding_qc.station_height import implied_station_height, station_moves
from metdesk.methods.sounding_qc.tables import STANDARD_HPA
from metdesk.progress import Progress
from metdesk.weather import thermo
from metdesk.weather.constants import G
from metdesk.weather.sounding import Sounding

FORMAT = 1
MIN_SAMPLE = 20
# Twenty years of two ascents a day; older ones come from other instruments.
MAX_ASCENTS = 15_000
LAGS_H = tuple(range(12, 145, 12))
LOW_VARIABLES = ("temperature", "u", "v")
# "vapour" is the column from the ground to the level, in mm; "low ..." series are by metres above ground.
SERIES: tuple[Level, ...] = (
    *((variable, float(level)) for variable in (*UNITS, "vapour") for level in STANDARD_HPA),
    *((f"low {variable}", float(height)) for variable in LOW_VARIABLES for height in HEIGHTS_M),
)
COLUMN_OF = {series: column for column, series in enumerate(SERIES)}
SURFACE_COLUMNS = [COLUMN_OF[f"low {variable}", 0.0] for variable in LOW_VARIABLES]
_OWN_MONTH_SAMPLE = 60
_MAX_CORRELATION = 0.98
_MIN_SIGMA = np.array([{"height": 5.0, "vapour": 0.05}.get(variable, 0.5) for variable, _ in SERIES])


def series_of(ascent: Sounding) -> NDArray:
    """Return the values of `SERIES` for a tidy ascent."""
    if not len(ascent.pressure):
        return np.full(len(SERIES), np.nan)
    reading, profile = Reading(ascent), profile_of(ascent)
    specific = thermo.specific_humidity(profile.pressure, profile.at(profile.dewpoint, profile.pressure))
    layers = -100 / G * np.diff(profile.pressure) * (specific[:-1] + specific[1:]) / 2
    vapour = at_pressure(profile.pressure, np.concatenate([[0.0], np.cumsum(layers)]), STANDARD_HPA)
    low = (akima(profile.height, getattr(profile, variable), HEIGHTS_M) for variable in LOW_VARIABLES)
    return np.concatenate([*map(reading.standard_row, UNITS), vapour, *low])


def _period(time: datetime) -> tuple[int, int]:
    """Return the month from 0, and 0 for an ascent nearer 00 UTC or 1 for one nearer 12 UTC."""
    return time.month - 1, int(6 <= time.hour < 18)


@dataclass(frozen=True, eq=False)
class Climatology:
    """`mean` and `sigma` are [month, half of the day, series]; correlations are of normalised anomalies."""

    ascents: int
    mean: NDArray
    sigma: NDArray
    lag_correlation: NDArray  # [lag, series]
    next_level_correlation: NDArray  # [series]: with the series after it
    surface_correlation: NDArray  # among LOW_VARIABLES at the ground
    months: list[str]  # YYYY-MM of `station_height_m`
    station_height_m: NDArray

    def at(self, time: datetime) -> tuple[NDArray, NDArray]:
        """Return the mean and sigma of every series."""
        return self.mean[_period(time)], self.sigma[_period(time)]

    def anomalies(self, ascent: Sounding, time: datetime) -> NDArray:
        mean, sigma = self.at(time)
        return (series_of(ascent) - mean) / sigma

    def normals(self, time: datetime) -> dict[Level, Normal]:
        rows = zip(SERIES, *(values.tolist() for values in self.at(time)), strict=True)
        return {series: Normal(mean, sigma) for series, mean, sigma in rows if math.isfinite(mean + sigma)}

    def time_correlation(self, column: int, hours: float) -> float:
        measured = self.lag_correlation[:, column]
        known = np.isfinite(measured)
        if not known.any():
            return math.nan
        return float(np.interp(abs(hours), [0, *np.array(LAGS_H)[known]], [_MAX_CORRELATION, *measured[known]]))

    @cached_property
    def moves(self) -> list[int]:
        return station_moves(self.station_height_m)

    def to_json(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).round(3).tolist() for name in _ARRAYS}
        return {"format": FORMAT, "ascents": self.ascents, "months": self.months, **arrays}

    @classmethod
    def from_json(cls, payload: dict[str, Any]) -> "Climatology":
        if payload.get("format") != FORMAT:
            raise MissingData("These sounding statistics come from another version of metdesk: estimate them again")
        arrays = {name: np.array(payload[name], dtype=float) for name in _ARRAYS}
        return cls(ascents=payload["ascents"], months=payload["months"], **arrays)


_ARRAYS = ("mean", "sigma", "lag_correlation", "next_level_correlation", "surface_correlation", "station_height_m")


def estimate_climatology(ascents: Sequence[Sounding], progress: Progress) -> Climatology:
    """Estimate from the dated ascents of one station. A month with under 60 of them borrows from the two beside it."""
    by_time = {ascent.time: ascent for ascent in ascents if ascent.time}
    times = sorted(by_time)[-MAX_ASCENTS:]
    values, heights = np.empty((len(times), len(SERIES))), np.empty(len(times))
    for row, time in enumerate(progress.each(times, "Reading the archive")):
        ascent = tidy(by_time[time])
        values[row], heights[row] = series_of(ascent), implied_station_height(Reading(ascent))
    month, half = np.array([_period(time) for time in times], dtype=int).reshape(-1, 2).T
    mean, sigma = np.full((2, 12, 2, len(SERIES)), np.nan)
    for period in set(zip(month.tolist(), half.tolist(), strict=True)):
        own = (month == period[0]) & (half == period[1])
        near = ((month - period[0] + 1) % 12 <= 2) & (half == period[1])
        mean[period], sigma[period] = _robust_moments(values[own if own.sum() >= _OWN_MONTH_SAMPLE else near])
    if np.isnan(mean).all():
        raise MissingData(f"{len(times)} ascents are too few: statistics need {MIN_SAMPLE} of one season and hour")

    anomaly = (values - mean[month, half]) / sigma[month, half]
    anomaly[np.abs(anomaly) > 5] = np.nan
    slots = np.round(np.array(times, dtype="datetime64[h]").astype(int) / 12).astype(int)
    lagged = []
    for lag in LAGS_H:
        _, earlier, later = np.intersect1d(slots + lag // 12, slots, return_indices=True)
        lagged.append(_correlation(anomaly[earlier], anomaly[later]))
    surface = anomaly[:, SURFACE_COLUMNS]
    labels = np.array([f"{time:%Y-%m}" for time in times])
    months = [label for label in np.unique(labels).tolist() if np.isfinite(heights[labels == label]).sum() >= 5]
    return Climatology(
        len(times),
        mean,
        sigma,
        np.array(lagged),
        _correlation(anomaly, np.roll(anomaly, -1, axis=1)),
        np.array([_correlation(surface, surface[:, [column]]) for column in range(len(LOW_VARIABLES))]),
        months,
        np.array([np.nanmedian(heights[labels == label]) for label in months]),
    )


def _mean(values: NDArray) -> NDArray:
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count >= MIN_SAMPLE, count, np.nan)


def _robust_moments(values: NDArray) -> tuple[NDArray, NDArray]:
    """An archive holds gross errors too; each pass drops what lies beyond four sigma of the one before."""
    for _ in range(3):
        mean = _mean(values)
        sigma = np.maximum(np.sqrt(_mean((values - mean) ** 2)), _MIN_SIGMA)
        values = np.where(np.abs(values - mean) <= 4 * sigma, values, np.nan)
    return mean, sigma


def _correlation(first: NDArray, second: NDArray) -> NDArray:
    both = 0 * first * second
    spread = np.sqrt(_mean(first**2 + both) * _mean(second**2 + both))
    return np.clip(_mean(first * second) / np.where(spread > 0, spread, np.nan), -_MAX_CORRELATION, _MAX_CORRELATION)
