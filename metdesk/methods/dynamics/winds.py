"""Departures from the geostrophic wind (Holton and Hakim 2013, chapters 3 and 6). SI units; vectors are (u, v)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.weather import calculus
from metdesk.weather.grid import RectangularGrid

Vector = tuple[NDArray, NDArray]


def advective_acceleration(grid: RectangularGrid, u: NDArray, v: NDArray) -> Vector:
    """(V·∇)V, with the sphere's curvature terms."""
    du_dx, du_dy, dv_dx, dv_dy = calculus.vector_gradient(grid, u, v)
    return u * du_dx + v * du_dy, u * dv_dx + v * dv_dy


def ageostrophic_wind(acceleration: Vector, coriolis: ArrayLike) -> Vector:
    """k × acceleration / f. The local change of the geostrophic wind gives the isallobaric part."""
    return -acceleration[1] / coriolis, acceleration[0] / coriolis


def cyclonic_curvature(grid: RectangularGrid, u: NDArray, v: NDArray) -> NDArray:
    """One over the radius of the streamlines, positive round a low in either hemisphere; zero in a calm."""
    east, north = advective_acceleration(grid, u, v)
    leftward = (u * north - v * east) / np.maximum(np.hypot(u, v), 1e-6) ** 3
    return leftward * np.sign(grid.latlon()[0])


def gradient_wind(geostrophic_speed: ArrayLike, curvature: ArrayLike, coriolis: ArrayLike) -> NDArray:
    """The speed in balance on a curved path; missing in a ridge so sharp that there is no balance."""
    radicand = 1 + 4 * np.multiply(geostrophic_speed, curvature) / np.abs(coriolis)
    return 2 * np.asarray(geostrophic_speed) / (1 + np.sqrt(np.where(radicand >= 0, radicand, np.nan)))
