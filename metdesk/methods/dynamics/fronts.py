"""Where fronts lie and where they sharpen, from a field of potential temperature. SI units."""

import numpy as np
from numpy.typing import NDArray

from metdesk.weather import calculus
from metdesk.weather.grid import RectangularGrid

_NO_GRADIENT_K_M = 1e-12


def frontogenesis(grid: RectangularGrid, theta: NDArray, u: NDArray, v: NDArray) -> NDArray:
    """The rate at which the horizontal wind sharpens the gradient that a parcel carries (Petterssen 1936)."""
    east, north = calculus.gradient(grid, theta)
    du_dx, du_dy, dv_dx, dv_dy = calculus.vector_gradient(grid, u, v)
    stretching = east**2 * du_dx + east * north * (du_dy + dv_dx) + north**2 * dv_dy
    return -stretching / np.maximum(np.hypot(east, north), _NO_GRADIENT_K_M)


def thermal_front_parameter(grid: RectangularGrid, theta: NDArray) -> NDArray:
    """-∇|∇θ|·∇θ/|∇θ| (Renard and Clarke 1965): greatest on the warm edge of a zone, where the front is drawn."""
    east, north = calculus.gradient(grid, theta)
    size = np.hypot(east, north)
    return calculus.advection(grid, size, east, north) / np.maximum(size, _NO_GRADIENT_K_M)
