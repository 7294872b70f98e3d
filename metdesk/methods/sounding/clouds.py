"""Cloud layers from the curvature of temperature and humidity (Chernykh and Eskridge 1996)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.methods.sounding.layers import runs, tropopause_hpa
from metdesk.methods.sounding.levels import thinned
from metdesk.methods.sounding.profile import Profile
from metdesk.weather import thermo

COVERS = ("80–100 %", "60–80 %", "20–60 %", "0–20 %")
OVERCAST, BROKEN, SCATTERED, CLEAR = COVERS
_STEP_M = 100
_CEILING_M = 15_000


@dataclass(frozen=True)
class CloudLayer:
    base_m: float
    top_m: float
    cover: str
    depression_c: float


def depression_limits(temperature_c: ArrayLike) -> NDArray:
    """Return the largest dew-point depression of the three cloudy classes (Arabey's diagram), along the first axis."""
    t = np.minimum(temperature_c, 0.0)
    mild = [0.8 - 0.02 * t, 2.0 - 0.045 * t, 2.9 - 0.09 * t]
    return np.where(t > -10, mild, [-0.1 * t, 1.225 - 0.1225 * t, 2.3 - 0.15 * t])


def cloud_cover(temperature_c: float, depression_c: float, thickness_m: float) -> str:
    cover = COVERS[int(np.searchsorted(depression_limits(temperature_c), depression_c))]
    return OVERCAST if cover == BROKEN and thickness_m < 500 else cover


def candidate_layers(height_m: NDArray, temperature_c: NDArray, dewpoint_c: NDArray) -> list[CloudLayer]:
    """Return every layer with T″ ≥ 0 and RH″ ≤ 0, the clear ones included. Heights rise; none may be missing."""
    from scipy.interpolate import CubicSpline

    # The method was made for significant levels; the noise of one-second data would bend the splines everywhere.
    dense = len(height_m) > 1 and np.median(np.diff(height_m)) < 50
    kept = thinned(height_m, 200.0 if dense else 50.0)
    if len(kept) < 3:
        return []
    height, temperature, dewpoint = height_m[kept], temperature_c[kept], dewpoint_c[kept]
    values = np.column_stack([temperature, thermo.relative_humidity(temperature, dewpoint), temperature - dewpoint])
    spline = CubicSpline(height, values, bc_type="natural")
    grid = np.arange(height[0] // _STEP_M + 1, _CEILING_M // _STEP_M + 1) * _STEP_M
    grid = grid[grid < height[-1]]
    smooth, curvature = spline(grid), spline(grid, 2)
    layers = []
    for first, end in runs((curvature[:, 0] >= 0) & (curvature[:, 1] <= 0)):
        moistest_c, _, depression = smooth[first + np.argmax(smooth[first:end, 1])]
        margin = 25.0 if end - first == 1 else 0.0
        base, top = float(grid[first] - margin), float(grid[end - 1] + margin)
        layers.append(
            CloudLayer(base, top, cloud_cover(moistest_c, depression, top - base), max(float(depression), 0.0))
        )
    return layers


def cloud_layers(profile: Profile) -> list[CloudLayer]:
    """Return the cloudy layers of the troposphere, in metres above ground."""
    known = np.isfinite(profile.dewpoint)
    layers = candidate_layers(profile.height[known], profile.temperature[known], profile.dewpoint[known])
    # In deep frost the diagram takes almost any air for cloudy, and between few levels a layer would run on upward.
    ceiling = float(np.fmin(profile.height_at(tropopause_hpa(profile)), _CEILING_M))
    cloudy = (layer for layer in layers if layer.cover != CLEAR and layer.base_m < ceiling)
    return [replace(layer, top_m=min(layer.top_m, ceiling)) for layer in cloudy]


def saturated_layers(profile: Profile) -> list[tuple[float, float]]:
    """Return base and top of the layers moist enough for overcast, much of which the curvature test can miss."""
    height = np.arange(0.0, _CEILING_M, 20.0)
    pressure = profile.pressure_at(height)
    temperature = profile.at(profile.temperature, pressure)
    moist = temperature - profile.at(profile.dewpoint, pressure) <= depression_limits(temperature)[0]
    return [(float(height[first]), float(height[end - 1])) for first, end in runs(moist) if end - first > 1]
