"""Wind components, speed and the direction that the wind comes from."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

_POINTS = ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]


def wind_direction(u: ArrayLike, v: ArrayLike) -> NDArray:
    """Degrees, above 0 and up to 360 (north); a calm has no direction and gives NaN."""
    direction = np.degrees(np.arctan2(np.negative(u), np.negative(v))) % 360
    direction = np.where(direction < 1e-6, 360.0, direction)
    return np.where(np.hypot(u, v) == 0, np.nan, direction)


def wind_components(speed: ArrayLike, direction: ArrayLike) -> tuple[NDArray, NDArray]:
    """Eastward and northward components; a calm gives zeros whatever its direction."""
    angle = np.radians(np.where(np.equal(speed, 0), 0.0, direction))
    return -np.multiply(speed, np.sin(angle)), -np.multiply(speed, np.cos(angle))


def rotate(u: ArrayLike, v: ArrayLike, angle_deg: ArrayLike) -> tuple[NDArray, NDArray]:
    """Turn vectors anticlockwise."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.multiply(u, cos) - np.multiply(v, sin), np.multiply(u, sin) + np.multiply(v, cos)


def compass_point(direction: float) -> str:
    """One of the sixteen points, or nothing for a missing direction."""
    return "" if math.isnan(direction) else _POINTS[int(direction / 22.5 + 0.5) % 16]
