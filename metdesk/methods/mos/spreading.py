"""Station corrections spread over a grid by optimal interpolation, fading to zero away from the stations."""

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.analysis.correlation import Yudin
from metdesk.methods.analysis.interpolation import interpolate_from_all, nearest
from metdesk.weather.grid import Grid
from metdesk.weather.sphere import unit_vectors

SCALE_KM = 200.0
REACH_KM = 2000.0  # where the correlation has fallen to 0.0005
# Part of a station's correction is its own barometer's, and must not bend the isobars.
_NOISE = 0.05


def spread(corrections: NDArray, lat: NDArray, lon: NDArray, grid: Grid) -> NDArray:
    known = ~np.isnan(corrections + lat + lon)
    stations, targets = unit_vectors(lat[known], lon[known]), unit_vectors(*grid.latlon()).reshape(-1, 3)
    field = np.zeros(len(targets), np.float32)
    near = nearest(stations, targets, 1, REACH_KM)[:, 0] < len(stations)
    field[near] = interpolate_from_all(stations, corrections[known], targets[near], Yudin(SCALE_KM), _NOISE)
    return field.reshape(grid.shape)
