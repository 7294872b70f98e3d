"""What the size of a column's numbers shows: codes for a missing value, a wrong unit, or that it is no forecast."""

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError

_NINES = [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 9) for decimals in range(3)]
# Programs write these for a missing value, but some could be weather: 999.9 hPa, or a height of 9999 m.
_DOUBTFUL_MARKS = (*_NINES[1:], *(-nines for nines in _NINES), -888, 8888, -9998, 9998, 32767, 65535)
_PRESSURES_HPA = (940, 1060)
_NO_PRESSURE_HPA = (600, 1400)
_PRESSURES_IN = {"Pa": (94_000, 106_000), "mmHg": (705, 795)}
_FEWEST_TO_JUDGE = 10
_LEAST_GAP = 50


def missing_marks(values: NDArray) -> NDArray[np.bool_]:
    """Return where a code such as 999.9 or -99 lies far outside the column's other values."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    suspect = np.isin(values, [mark for mark in _DOUBTFUL_MARKS if low <= mark <= high])
    others = values[~suspect & ~np.isnan(values)] if suspect.any() else values[:0]
    if not len(others):
        return np.zeros(len(values), bool)
    return suspect & ((values > 3 * np.abs(others).max()) | (values < min(3 * others.min(), 0)))


def false_pressures(values: NDArray) -> NDArray[np.bool_]:
    """In a column of pressures at sea level, return where a value such as 0 can be none."""
    wild = (values < _NO_PRESSURE_HPA[0]) | (values > _NO_PRESSURE_HPA[1])
    if 0 < wild.sum() < np.isfinite(values).sum() / 2:
        low, high = np.nanquantile(values[~wild], [0.1, 0.9])
        if _PRESSURES_HPA[0] < low < high < _PRESSURES_HPA[1]:
            return wild
    return np.zeros(len(values), bool)


def check_pressure_unit(name: str, values: NDArray) -> None:
    """Refuse pressures at sea level that are plainly not in hectopascals."""
    middle = _median(values)
    for unit, (low, high) in _PRESSURES_IN.items():
        if low < middle < high:
            raise InputError(f"column {name} is not in hPa; name its unit in the header, as in '{name} ({unit})'")


def far_from(observed: NDArray, columns: dict[str, NDArray]) -> list[str]:
    """Return the columns that lie too far from the observations to be forecasts of them."""
    observed = observed[np.isfinite(observed)]
    if len(observed) < _FEWEST_TO_JUDGE:
        return []
    middle, reach = _median(observed), max(3 * np.ptp(observed), _LEAST_GAP)
    return [name for name, values in columns.items() if abs(_median(values) - middle) > reach]


def _median(values: NDArray) -> float:
    """Of a few thousand of the values, which is enough to tell their size."""
    some = values[np.isfinite(values)]
    return float(np.median(some[:: len(some) // 5000 + 1])) if len(some) else np.nan
