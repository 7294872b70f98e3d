"""A 5 × 5 stencil round each station, true north up, and the fourth-order differences on it."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.field import Field
from metdesk.weather.grid import Grid
from metdesk.weather.sphere import displace

_MOST_SAMPLES_ACROSS = 9
_FIRST = np.array([1, -8, 0, 8, -1]) / 12
_SECOND = np.array([-1, 16, -30, 16, -1]) / 12


def sample_stencil(field: Field, lat: NDArray, lon: NDArray, step_km: float) -> NDArray:
    """Return [station, row from the south, column from the west]; NaN where a node's square leaves the grid.

    Each node is the mean over a square of side `step_km`, so a fine grid and a coarse one give the same numbers.
    """
    means = _node_means(field.grid, lat.tobytes(), lon.tobytes(), step_km)
    return (means @ field.values.ravel()).reshape(-1, 5, 5)


@lru_cache(maxsize=16)
def _node_means(grid: Grid, lat: bytes, lon: bytes, step_km: float) -> Any:
    """The sparse matrix from a grid's values to the nodes' means."""
    from scipy.sparse import csr_array, vstack

    across = min(math.ceil(step_km / grid.spacing_km), _MOST_SAMPLES_ACROSS)
    offsets_km = step_km * (np.arange(-2, 3)[:, None] + (np.arange(across) + 0.5) / across - 0.5)
    east_km, north_km = np.broadcast_arrays(offsets_km[None, :, None, :], offsets_km[:, None, :, None])
    rows = []
    for place in zip(np.frombuffer(lat), np.frombuffer(lon), strict=True):
        sampler = grid.sampler(*displace(*place, east_km, north_km))
        node = np.broadcast_to(np.arange(25).reshape(5, 5, 1, 1), sampler.index.shape)
        entries = sampler.weight.ravel().astype(float), (node.ravel(), sampler.index.ravel())
        block = csr_array(entries, shape=(25, math.prod(grid.shape)))
        # Weights that miss 1 by a float32 rounding would turn 3000 gpm into a slope.
        block.data /= np.repeat(block.sum(axis=1), np.diff(block.indptr))
        rows.append(block)
    return vstack(rows, format="csr")


def gradient(stencil: NDArray, step_km: float) -> tuple[NDArray, NDArray]:
    """Return the eastward and northward derivatives at the centre, per metre."""
    return stencil[..., 2, :] @ _FIRST / (1000 * step_km), stencil[..., :, 2] @ _FIRST / (1000 * step_km)


def laplacian(stencil: NDArray, step_km: float) -> NDArray:
    """Per square metre."""
    return (stencil[..., 2, :] + stencil[..., :, 2]) @ _SECOND / (1000 * step_km) ** 2


def outward_slope(stencil: NDArray, step_km: float) -> NDArray:
    """Return the mean derivative outward across the square of side two steps, per metre."""
    along = np.array([0.25, 0.5, 0.25])
    rows, columns = (stencil[..., ::2, 1:4] @ along), (along @ stencil[..., 1:4, ::2])
    return (rows + columns) @ np.array([1, -2, 1]) / (8 * 1000 * step_km)
