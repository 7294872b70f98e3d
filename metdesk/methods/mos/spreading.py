"""Station corrections spread over a grid by optimal interpolation, fading to zero away from the stations."""

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.analysis.interpolation import solve_weights
from metdesk.weather.grid import Grid
from metdesk.weather.sphere import EARTH_RADIUS_KM, unit_vectors

SCALE_KM = 200.0
REACH_KM = 2000.0  # where the correlation has fallen to 0.0005
# Part of a station's correction is its own barometer's, and must not bend the isobars.
_NOISE = 0.05
_ENTRIES_AT_ONCE = 2_000_000


def spread(corrections: NDArray, lat: NDArray, lon: NDArray, grid: Grid) -> NDArray:
    """All stations enter one system: a choice of neighbours would put steps in the field, and so in its gradient."""
    from scipy.spatial import KDTree

    known = ~np.isnan(corrections + lat + lon)
    stations, targets = unit_vectors(lat[known], lon[known]), unit_vectors(*grid.latlon()).reshape(-1, 3)
    field = np.zeros(len(targets), np.float32)
    if known.any():
        among = _correlation(stations, stations) + _NOISE * np.eye(len(stations))
        # The system is symmetric, so solving it for the corrections serves every target at once.
        strengths = solve_weights(among[None], corrections[known][None], np.ones((1, len(stations)), bool))[0][0]
        near = np.flatnonzero(KDTree(stations).query(targets, distance_upper_bound=REACH_KM / EARTH_RADIUS_KM)[0] < 2)
        for part in np.array_split(near, len(near) * len(stations) // _ENTRIES_AT_ONCE + 1):
            field[part] = _correlation(targets[part], stations) @ strengths
    return field.reshape(grid.shape)


def _correlation(first: NDArray, second: NDArray) -> NDArray:
    """Second-order autoregressive in the chord, so the corrected field has a smooth gradient."""
    scaled = np.sqrt(np.maximum(2 - 2 * first @ second.T, 0.0)) * (EARTH_RADIUS_KM / SCALE_KM)
    return (1 + scaled) * np.exp(-scaled)
