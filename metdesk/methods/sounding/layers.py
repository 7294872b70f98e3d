"""Features of the temperature curve: freezing levels, inversions and the tropopause. Heights are above ground."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.sounding.levels import thinned
from metdesk.methods.sounding.profile import Profile

MIN_INVERSION_C = 0.5
_TROPOPAUSE_LAPSE_C_PER_M = 0.002
_TROPOPAUSE_DEPTH_M = 2000.0
_TROPOPAUSE_RANGE_HPA = (500.0, 50.0)


@dataclass(frozen=True)
class Inversion:
    base_m: float
    top_m: float
    strength_c: float


def _measured(profile: Profile, spacing_m: float) -> tuple[NDArray, NDArray, NDArray]:
    known = np.flatnonzero(np.isfinite(profile.temperature))
    # Only a finely sampled ascent is thinned: the significant levels of a coded one are its turning points.
    if len(known) > 300:
        known = known[thinned(profile.height[known], spacing_m)]
    return profile.pressure[known], profile.height[known], profile.temperature[known]


def freezing_levels_m(profile: Profile) -> list[float]:
    """Return each height at which the air turns to frost going up; the first is 0 when the ground is in frost."""
    _, height, temperature = _measured(profile, 20.0)
    below = np.flatnonzero((temperature[:-1] > 0) & (temperature[1:] <= 0) & (height[:-1] < 10_000))
    share = temperature[below] / (temperature[below] - temperature[below + 1])
    crossings = (height[below] + share * (height[below + 1] - height[below])).tolist()
    return [0.0, *crossings] if profile.temperature[0] <= 0 else crossings


def tropopause_hpa(profile: Profile) -> float:
    """Return the lowest level from which the mean lapse rate stays within 2 °C/km for 2 km (WMO 1957)."""
    pressure, height, temperature = _measured(profile, 50.0)
    stable = -np.diff(temperature) <= _TROPOPAUSE_LAPSE_C_PER_M * np.diff(height)
    bottom, top = _TROPOPAUSE_RANGE_HPA
    for level in np.flatnonzero(stable & (pressure[:-1] <= bottom) & (pressure[:-1] >= top)):
        ceiling = height[level] + _TROPOPAUSE_DEPTH_M
        if ceiling > height[-1]:
            break
        above = np.append(height[level + 1 : np.searchsorted(height, ceiling)], ceiling)
        cooling = temperature[level] - np.interp(above, height, temperature)
        if (cooling <= _TROPOPAUSE_LAPSE_C_PER_M * (above - height[level])).all():
            return float(pressure[level])
    return math.nan


def inversions(profile: Profile, tropopause: float) -> list[Inversion]:
    """Return the layers of the troposphere through which the air warms by half a degree or more."""
    pressure, height, temperature = _measured(profile, 50.0)
    ceiling = tropopause if math.isfinite(tropopause) else 300.0
    warming = (np.diff(temperature) >= 0) & (pressure[:-1] > ceiling)
    return [
        Inversion(float(height[base]), float(height[top]), float(temperature[top] - temperature[base]))
        for base, top in runs(warming)
        if temperature[top] - temperature[base] >= MIN_INVERSION_C
    ]


def runs(mask: NDArray[np.bool_]) -> list[list[int]]:
    """Return the start and the (exclusive) end of every run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
