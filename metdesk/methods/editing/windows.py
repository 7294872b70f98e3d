"""Parts of a grid, so that work during a drag follows what is in sight and not the model's size."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.grid import LatLonGrid, ProjectedGrid, RectangularGrid, RotatedGrid


class Window(NamedTuple):
    grid: RectangularGrid
    rows: NDArray
    columns: NDArray

    def cut(self, values: NDArray) -> NDArray:
        return values[np.ix_(self.rows, self.columns)]


def window_around(
    grid: RectangularGrid, rows: NDArray, columns: NDArray, margin_km: float, most_nodes: float = math.inf
) -> Window:
    """Return the block that holds these nodes and a margin, thinned to about `most_nodes`; it may span the seam."""
    height, width = grid.shape
    margin = math.ceil(margin_km / grid.spacing_km) + 2
    bottom, top = max(int(rows.min()) - margin, 0), min(int(rows.max()) + margin + 1, height)
    if isinstance(grid, LatLonGrid):
        margin = math.ceil(margin / max(np.cos(np.radians(grid.y[[bottom, top - 1]])).min(), 0.2))
    left, right = _span(np.unique(columns.astype(int)), width, margin, grid.wraps)
    stride = max(math.ceil(math.sqrt((top - bottom) * (right - left) / most_nodes)), 1)
    stride = max(min(stride, (top - bottom) // 8, (right - left) // 8), 1)
    while grid.wraps and right - left == width and width % stride:
        stride += 1
    return _window(grid, np.arange(bottom, top, stride), np.arange(left, right, stride))


def thinned(grid: RectangularGrid, stride: int) -> Window:
    return _window(grid, np.arange(0, grid.shape[0], stride), np.arange(0, grid.shape[1], stride))


def _span(columns: NDArray, width: int, margin: int, wraps: bool) -> tuple[int, int]:
    if not wraps:
        return max(columns[0] - margin, 0), min(columns[-1] + margin + 1, width)
    gaps = np.diff(columns, append=columns[0] + width)
    count, left = width - gaps.max() + 1 + 2 * margin, columns[(gaps.argmax() + 1) % columns.size] - margin
    return (left, left + count) if count < 0.9 * width else (0, width)


def _window(grid: RectangularGrid, rows: NDArray, columns: NDArray) -> Window:
    turns, columns = np.divmod(columns, grid.shape[1])
    y, x = grid.y[rows], grid.x[columns] + 360 * turns
    if isinstance(grid, RotatedGrid):
        return Window(RotatedGrid(y, x, grid.south_pole_lat, grid.south_pole_lon), rows, columns)
    return Window(
        ProjectedGrid(y, x, grid.proj) if isinstance(grid, ProjectedGrid) else LatLonGrid(y, x), rows, columns
    )
