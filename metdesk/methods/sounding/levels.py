"""Puts the reported levels of an ascent in order, and interpolates between them."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import LimitError
from metdesk.weather.sounding import LevelKind, Sounding

VARIABLES = ("height", "temperature", "dewpoint", "wind_direction", "wind_speed")
MAX_LEVELS = 100_000
MAX_PRESSURE_HPA = 1100.0
TEMPERATURE_LIMITS_C = (-120.0, 80.0)
MAX_WIND_MS = 200.0

# The ICAO standard atmosphere, close enough to linear in ln p between these levels.
_STANDARD_HEIGHT_M = (-700, 0, 1457, 3012, 5574, 7185, 9164, 11_000, 20_000, 32_000, 47_000)
_STANDARD_LOG_HPA = np.log((1100, 1013.25, 850, 700, 500, 400, 300, 226.3, 54.75, 8.68, 1.11))


def at_pressure(pressure_hpa: NDArray, values: NDArray, wanted_hpa: ArrayLike) -> NDArray:
    """Interpolate in ln p between the levels that have a value; NaN beyond them. Pressure must fall."""
    return along_log_pressure(-np.log(pressure_hpa), values, wanted_hpa)


def along_log_pressure(minus_log_hpa: NDArray, values: NDArray, wanted_hpa: ArrayLike) -> NDArray:
    """As `at_pressure`, for a caller that keeps the logarithms."""
    if not (known := np.isfinite(values)).all():
        minus_log_hpa, values = minus_log_hpa[known], values[known]
    if not len(values):
        return np.full(np.shape(wanted_hpa), np.nan)
    return np.interp(-np.log(wanted_hpa), minus_log_hpa, values, left=np.nan, right=np.nan)


def thinned(height_m: NDArray, spacing_m: float) -> NDArray[np.intp]:
    """Return the indices of the first level and of each one at least `spacing_m` above the last kept."""
    heights, kept, level = np.ascontiguousarray(height_m, dtype=float).data, [], 0
    while level < len(heights):
        kept.append(level)
        level = bisect_left(heights, heights[level] + spacing_m, level + 1)
    return np.array(kept, dtype=np.intp)


def tidy(sounding: Sounding) -> Sounding:
    """Return the ascent with falling pressure, one row a level and no empty rows; no reported value is changed."""
    if len(sounding.pressure) > MAX_LEVELS:
        raise LimitError(f"{sounding.station.label}: an ascent may have at most {MAX_LEVELS:,} levels")
    values = np.array([getattr(sounding, name) for name in VARIABLES], dtype=float)
    values[~np.isfinite(values)] = np.nan
    pressure = np.array(sounding.pressure, dtype=float)
    kind = np.zeros(len(pressure), dtype=int) if sounding.kind is None else np.asarray(sounding.kind, dtype=int)
    notes = list(sounding.notes)

    impossible = (pressure <= 0) | (pressure > MAX_PRESSURE_HPA)
    if impossible.any():
        notes.append(f"Levels left out for an impossible pressure: {impossible.sum()}.")
    filled = np.isfinite(values).any(axis=0) & ~impossible
    if (np.diff(pressure[filled & np.isfinite(pressure)]) > 0).any():
        notes.append("The levels were put in order of falling pressure.")
    by_height = filled & np.isnan(pressure) & np.isfinite(values[0])
    if by_height.any():
        pressure[by_height] = _pressure_of_heights(pressure[filled], values[0, filled], values[0, by_height])
        notes.append(f"Levels reported by height, whose pressure is interpolated: {by_height.sum()}.")

    rows = np.flatnonzero(filled & np.isfinite(pressure))
    falling, level_of_row = np.unique(-pressure[rows].round(3), return_inverse=True)
    # Of rows that share a pressure, a standard level's speaks first: its values are the ones that the checks know.
    order = np.argsort(kind[rows] & LevelKind.STANDARD == 0, kind="stable")
    merged = np.full((len(VARIABLES), len(falling)), np.nan)
    for column, reported in zip(merged, values, strict=True):
        known = order[np.isfinite(reported[rows[order]])]
        levels, first = np.unique(level_of_row[known], return_index=True)
        column[levels] = reported[rows[known[first]]]
    kinds = np.zeros(len(falling), dtype=int)
    np.bitwise_or.at(kinds, level_of_row, kind[rows])
    height, temperature, dewpoint, direction, speed = merged
    return replace(
        sounding,
        pressure=-falling,
        height=height,
        temperature=temperature,
        dewpoint=dewpoint,
        wind_direction=direction,
        wind_speed=speed,
        kind=kinds,
        notes=tuple(notes),
    )


def _pressure_of_heights(pressure: NDArray, height: NDArray, wanted_m: NDArray) -> NDArray:
    """Follow the standard atmosphere, bent through the levels that have both pressure and height."""
    both = np.isfinite(pressure) & np.isfinite(height)
    log_pressure = np.interp(wanted_m, _STANDARD_HEIGHT_M, _STANDARD_LOG_HPA, left=np.nan, right=np.nan)
    if both.any():
        order = np.argsort(height[both])
        known_m = height[both][order]
        departure = np.log(pressure[both][order]) - np.interp(known_m, _STANDARD_HEIGHT_M, _STANDARD_LOG_HPA)
        log_pressure += np.interp(wanted_m, known_m, departure)
    return np.exp(log_pressure).round(2)


def ground_level(ascent: Sounding) -> int:
    """Return the index of the surface in a tidy ascent; rows before it are extrapolated below ground."""
    measured = np.isfinite(ascent.temperature)
    if ascent.kind is not None:
        marked = np.flatnonzero(ascent.kind & LevelKind.SURFACE)
        # A surface mark with several measured levels under it belongs to a garbled pressure.
        if len(marked) and measured[: marked[0]].sum() <= 3:
            return int(marked[0])
    return int(np.argmax(measured if measured.any() else np.isfinite(ascent.wind_speed))) if len(measured) else 0


def with_level_moved(ascent: Sounding, variable: str, level: int, value: float) -> Sounding:
    """Return a tidy ascent with one temperature or dew point set by hand.

    On a finely sampled ascent the levels within about 150 m follow in part, or the edit would be a hairline.
    The dew point never ends up above the temperature.
    """
    old = getattr(ascent, variable)
    weight = np.clip(1 - np.abs(np.log(ascent.pressure / ascent.pressure[level])) / 0.018, 0, 1)
    new = old + weight * (np.clip(value, -110.0, 60.0) - old[level])
    temperature, dewpoint = (new, ascent.dewpoint) if variable == "temperature" else (ascent.temperature, new)
    dewpoint = np.where((weight > 0) & (dewpoint > temperature), temperature, dewpoint)
    return replace(ascent, temperature=temperature, dewpoint=dewpoint)
