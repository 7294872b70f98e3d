"""The height and track of a balloon that keeps to one density (Alter-Zalik and Baskin, 1985)."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.constants import RD, G
from metdesk.weather.sphere import EARTH_RADIUS_KM, east_north, latlon_of, unit_vectors

# Of seconds, latitude and longitude: rows of height, kelvins, u and v on pressure levels from the lowest up.
Air = Callable[[float, float, float], NDArray]
_ISOTHERMAL_K_PER_M = 1e-6


def height_offset_m(start_k: float, here_k: float, lapse_k_per_m: float) -> float:
    """Return how far above its starting pressure level a sealed balloon lies, where that level is at `here_k`."""
    if abs(lapse_k_per_m) < _ISOTHERMAL_K_PER_M:
        return RD / G * here_k * math.log(start_k / here_k)
    if not lapse_k_per_m < G / RD:
        return math.nan  # density would grow with height
    return here_k / lapse_k_per_m * (1 - (here_k / start_k) ** (RD * lapse_k_per_m / (G - RD * lapse_k_per_m)))


class Fix(NamedTuple):
    seconds: float
    lat: float
    lon: float
    height_m: float
    offset_m: float
    beyond_levels: bool  # the wind of the outermost level had to serve


def fly(air: Air, level: int, lat: float, lon: float, times_s: NDArray, *, sealed: bool) -> Iterator[Fix]:
    """Follow a balloon from the level of index `level` by Heun's method, until it leaves the data."""
    start_k = air(times_s[0], lat, lon)[1, level]

    def drift(seconds: float, place: NDArray) -> tuple[Fix, NDArray]:
        lat, lon = map(float, latlon_of(place))
        height, kelvin, u, v = air(seconds, lat, lon)
        below, above = max(level - 1, 0), min(level + 1, len(height) - 1)
        lapse = -(kelvin[above] - kelvin[below]) / (height[above] - height[below])
        offset = height_offset_m(start_k, kelvin[level], lapse) if sealed else 0.0
        at = height[level] + offset
        east, north = east_north(lat, lon)
        velocity = (np.interp(at, height, u) * east + np.interp(at, height, v) * north) / (1000 * EARTH_RADIUS_KM)
        return Fix(seconds, lat, lon, at, offset, not height[0] - 1 <= at <= height[-1] + 1), velocity

    place = unit_vectors(lat, lon)
    for now, step in zip(times_s, np.diff(times_s, append=times_s[-1]), strict=True):
        fix, velocity = drift(now, place)
        if not np.isfinite(velocity).all():
            return
        yield fix
        place = place + step * (velocity + drift(now + step, place + step * velocity)[1]) / 2
        if not np.isfinite(place).all():
            return
        place /= np.linalg.norm(place)
