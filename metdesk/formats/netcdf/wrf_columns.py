"""From WRF's terrain-following levels to pressure levels and to sea level. Arrays run upward along axis 0."""

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.constants import RD, G

LAPSE_K_PER_M = 0.0065
_EXPONENT = LAPSE_K_PER_M * RD / G
_ABOVE_BOUNDARY_LAYER_HPA = 100.0
_SHUELL_K = 290.66


def at_pressure(values: NDArray, pressure_hpa: NDArray, level_hpa: NDArray | float) -> NDArray:
    """Interpolate in ln p. Above the top the result is missing; below the lowest level, that level's value."""
    upper = np.clip((pressure_hpa > level_hpa).sum(0), 1, len(pressure_hpa) - 1)[None]
    p0, p1, v0, v1 = (np.take_along_axis(a, at, 0)[0] for a in (pressure_hpa, values) for at in (upper - 1, upper))
    share = np.maximum(np.log(p0 / level_hpa) / np.log(p0 / p1), 0)
    return np.where(share <= 1, v0 + share * (v1 - v0), np.nan)


def temperature_at(temperature_k: NDArray, pressure_hpa: NDArray, level_hpa: float) -> NDArray:
    """Below the lowest level the standard lapse rate is continued."""
    return at_pressure(temperature_k, pressure_hpa, level_hpa) * np.maximum(level_hpa / pressure_hpa[0], 1) ** _EXPONENT


def height_at(height_m: NDArray, virtual_k: NDArray, pressure_hpa: NDArray, level_hpa: float) -> NDArray:
    """Below the lowest level the height follows from the standard lapse rate."""
    depth_m = virtual_k[0] / LAPSE_K_PER_M * (np.maximum(level_hpa / pressure_hpa[0], 1) ** _EXPONENT - 1)
    return at_pressure(height_m, pressure_hpa, level_hpa) - depth_m


def sea_level_pressure(ground_hpa: NDArray, ground_m: NDArray, virtual_k: NDArray, pressure_hpa: NDArray) -> NDArray:
    """Reduce with the temperature 100 hPa above the ground, free of the daily cycle, and Shuell's cap on warm air."""
    aloft_hpa = ground_hpa - _ABOVE_BOUNDARY_LAYER_HPA
    ground_k = at_pressure(virtual_k, pressure_hpa, aloft_hpa) * (ground_hpa / aloft_hpa) ** _EXPONENT
    sea_k = np.minimum(ground_k + LAPSE_K_PER_M * ground_m, _SHUELL_K)
    sea_k = np.where(ground_k > _SHUELL_K, _SHUELL_K - 0.005 * (ground_k - _SHUELL_K) ** 2, sea_k)
    return ground_hpa * np.exp(2 * G * ground_m / (RD * (ground_k + sea_k)))
