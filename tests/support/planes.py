"""Flat ground for the analytic cases of dynamics."""

import numpy as np

from metdesk.methods.dynamics.plane import Plane
from metdesk.weather.constants import EARTH_RADIUS_M
from metdesk.weather.grid import LatLonGrid


def cyclic_plane(rows, columns, spacing_km, coriolis):
    """Return an f-plane that is cyclic both ways, and its y and x in metres."""
    shape, spacing_m = (rows, columns), 1000.0 * spacing_km
    plane = Plane(spacing_m, np.ones(shape), np.full(shape, coriolis), np.ones(shape, bool))
    return plane, *(np.indices(shape) * spacing_m)


def strip(length_km, spacing_km=50):
    """Return five rows about the equator, where the sphere is as good as flat, and their y and x in metres."""
    y, x = 1000.0 * spacing_km * np.arange(-2, 3), 1000.0 * np.arange(0, length_km + 1, spacing_km)
    return LatLonGrid(*(np.degrees(axis / EARTH_RADIUS_M) for axis in (y, x))), *np.meshgrid(y, x, indexing="ij")
