"""Horizontal derivatives on the sphere, on any rectangular grid, in SI units.

The metric comes from the positions of the nodes, and vectors are differenced as three Cartesian components,
so that map factors, curvature terms and a pole inside a projected grid need no special case.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import MissingData
from metdesk.weather import sphere
from metdesk.weather.constants import EARTH_RADIUS_M, G
from metdesk.weather.grid import LatLonGrid, RectangularGrid


@dataclass(frozen=True)
class _Metric:
    """Rows and columns crossed per metre eastward and northward, and the area of each cell."""

    rows_east: NDArray
    columns_east: NDArray
    rows_north: NDArray
    columns_north: NDArray
    area_m2: NDArray


def _index_differences(grid: RectangularGrid, values: NDArray) -> tuple[NDArray, NDArray]:
    if min(grid.shape) < 3:
        raise MissingData("derivatives need a grid of at least 3 × 3 points")
    per_row = np.gradient(values, axis=0, edge_order=2)
    if grid.wraps:
        return per_row, (np.roll(values, -1, axis=1) - np.roll(values, 1, axis=1)) / 2
    return per_row, np.gradient(values, axis=1, edge_order=2)


@lru_cache(maxsize=4)
def _metric(grid: RectangularGrid) -> _Metric:
    y, x = grid.y[:, None], grid.x[None, :]
    if isinstance(grid, LatLonGrid):
        x = x[:, :1]  # every column is alike
    y, x = np.broadcast_arrays(y, x)
    dy = np.gradient(grid.y)[:, None] if grid.y.size > 1 else np.ones((1, 1))
    dx = np.gradient(grid.x)[None, :] if grid.x.size > 1 else np.ones((1, 1))
    east, north = sphere.east_north(*grid.from_plane(y, x))

    def metres_per_unit(step_y: float, step_x: float) -> tuple[NDArray, NDArray]:
        ahead, behind = grid.from_plane(y + step_y, x + step_x), grid.from_plane(y - step_y, x - step_x)
        tangent = (
            (sphere.unit_vectors(*ahead) - sphere.unit_vectors(*behind)) * EARTH_RADIUS_M / (2 * (step_y + step_x))
        )
        return (tangent * east).sum(-1), (tangent * north).sum(-1)

    east_per_row, north_per_row = (part * dy for part in metres_per_unit(1e-3 * dy.min(), 0.0))
    east_per_column, north_per_column = (part * dx for part in metres_per_unit(0.0, 1e-3 * dx.min()))
    area = east_per_column * north_per_row - east_per_row * north_per_column
    # At the pole of a latitude-longitude grid a whole row is one point, and no derivative exists.
    inverse = 1 / np.where(np.abs(area) > 1e-6 * np.abs(area).max(), area, np.nan)
    return _Metric(
        rows_east=-north_per_column * inverse,
        columns_east=north_per_row * inverse,
        rows_north=east_per_column * inverse,
        columns_north=-east_per_row * inverse,
        area_m2=np.abs(area),
    )


def cell_areas_m2(grid: RectangularGrid) -> NDArray:
    return _metric(grid).area_m2


def gradient(grid: RectangularGrid, values: NDArray) -> tuple[NDArray, NDArray]:
    """Eastward and northward derivatives, per metre, by centred differences."""
    per_row, per_column = _index_differences(grid, np.asarray(values, dtype=float))
    metric = _metric(grid)
    return (
        per_row * metric.rows_east + per_column * metric.columns_east,
        per_row * metric.rows_north + per_column * metric.columns_north,
    )


def vector_gradient(grid: RectangularGrid, u: NDArray, v: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """du/dx, du/dy, dv/dx and dv/dy of an earth-relative vector, with the sphere's curvature terms included."""
    east, north = sphere.east_north(*grid.latlon())
    du_dx, du_dy, dv_dx, dv_dy = np.zeros((4, *grid.shape))
    for axis in range(3):
        d_dx, d_dy = gradient(grid, u * east[..., axis] + v * north[..., axis])
        du_dx += d_dx * east[..., axis]
        du_dy += d_dy * east[..., axis]
        dv_dx += d_dx * north[..., axis]
        dv_dy += d_dy * north[..., axis]
    return du_dx, du_dy, dv_dx, dv_dy


def vorticity(grid: RectangularGrid, u: NDArray, v: NDArray) -> NDArray:
    """Relative vorticity, per second."""
    _, du_dy, dv_dx, _ = vector_gradient(grid, u, v)
    return dv_dx - du_dy


def divergence(grid: RectangularGrid, u: NDArray, v: NDArray) -> NDArray:
    du_dx, _, _, dv_dy = vector_gradient(grid, u, v)
    return du_dx + dv_dy


def laplacian(grid: RectangularGrid, values: NDArray) -> NDArray:
    return divergence(grid, *gradient(grid, values))


def advection(grid: RectangularGrid, values: NDArray, u: NDArray, v: NDArray) -> NDArray:
    """-V·∇ of the values, per second."""
    d_dx, d_dy = gradient(grid, values)
    return -(u * d_dx + v * d_dy)


def balanced_coriolis(grid: RectangularGrid) -> NDArray:
    return sphere.balanced_coriolis(grid.latlon()[0])


def geostrophic_wind(grid: RectangularGrid, height_gpm: NDArray) -> tuple[NDArray, NDArray]:
    dz_dx, dz_dy = gradient(grid, height_gpm)
    factor = G / balanced_coriolis(grid)
    return -factor * dz_dy, factor * dz_dx


def smooth(grid: RectangularGrid, values: NDArray, sigma_km: float) -> NDArray:
    """Gaussian smoothing over about `sigma_km`; missing points stay missing and do not spread."""
    from scipy.ndimage import gaussian_filter

    metric = _metric(grid)
    rows_per_m = np.nanmedian(np.hypot(metric.rows_east, metric.rows_north))
    columns_per_m = np.nanmedian(np.hypot(metric.columns_east, metric.columns_north))
    sigma = (1000 * sigma_km * rows_per_m, 1000 * sigma_km * columns_per_m)
    mode = ("nearest", "wrap" if grid.wraps else "nearest")
    known = np.isfinite(values)
    if known.all():
        return gaussian_filter(values, sigma, mode=mode)
    total = gaussian_filter(np.where(known, values, 0.0), sigma, mode=mode)
    return total / np.where(known, gaussian_filter(known.astype(float), sigma, mode=mode), np.nan)
