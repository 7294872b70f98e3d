"""Reads a field between its nodes smoothly enough for the result to be differentiated twice."""

import numpy as np
from numpy.typing import NDArray

from metdesk.weather import sphere
from metdesk.weather.grid import RectangularGrid

_MARGIN = 8  # nodes, beyond which a cubic spline feels nothing


def spline_at(grid: RectangularGrid, values: NDArray, vectors: NDArray) -> NDArray:
    """Return the values at unit vectors. Beyond the grid's edge its slope is continued, which leaves no hole."""
    y, x = grid.to_plane(*sphere.latlon_of(vectors))
    x_axis = np.append(grid.x, grid.x[0] + 360) if grid.wraps else grid.x
    edge_y, edge_x = np.clip(y, grid.y[0], grid.y[-1]), np.clip(x, x_axis[0], x_axis[-1])
    beyond = (edge_y != y) | (edge_x != x)
    rows, columns = (
        np.interp(np.append(edge, (2 * edge - place)[beyond]), axis, np.arange(axis.size))
        for edge, place, axis in ((edge_y, y, grid.y), (edge_x, x, x_axis))
    )
    found, mirrored = np.split(_at_indices(values, rows, columns, grid.wraps), [y.size])
    found[beyond] = 2 * found[beyond] - mirrored
    return found


def _at_indices(values: NDArray, rows: NDArray, columns: NDArray, wraps: bool) -> NDArray:
    from scipy.ndimage import map_coordinates

    width = values.shape[1]
    if wraps:
        columns = (columns - columns[0] + width / 2) % width + columns[0] - width / 2
    bottom, left = max(int(rows.min()) - _MARGIN, 0), int(columns.min()) - _MARGIN
    block, right = values[bottom : int(rows.max()) + _MARGIN + 1], int(columns.max()) + _MARGIN + 1
    left = left if wraps else max(left, 0)
    block = block.take(np.arange(left, right), axis=1, mode="wrap") if wraps else block[:, left:right]
    block = np.pad(block.astype(float), _MARGIN, "reflect", reflect_type="odd")
    order = 3 if np.isfinite(block).all() else 1  # a spline would spread one missing value over the block
    return map_coordinates(block, [rows - bottom + _MARGIN, columns - left + _MARGIN], order=order, mode="mirror")


def centre_near(grid: RectangularGrid, values: NDArray, lat: float, lon: float, km: float) -> tuple[float, float]:
    """Return the place of a low or high within `km`, or else the place given."""
    east, north = np.meshgrid(*[np.linspace(-km, km, 25)] * 2)
    lats, lons = sphere.displace(lat, lon, east, north)
    around = grid.sample(values, lats, lons)
    if np.isfinite(around).all():
        for best in (around.argmin(), around.argmax()):
            if np.hypot(east.flat[best], north.flat[best]) < 0.9 * km:
                return float(lats.flat[best]), float(lons.flat[best])
    return lat, lon
