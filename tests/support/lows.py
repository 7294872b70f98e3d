"""Round lows, whose depth and place are known exactly."""

import numpy as np

from metdesk.weather.grid import LatLonGrid
from metdesk.weather.sphere import distance_km
from tests.support.fields import field

EUROPE = LatLonGrid(np.arange(40.0, 75.1, 0.25), np.arange(-25.0, 50.1, 0.5))


def low(lat, lon, depth=30.0, width_km=350.0):
    """Return a function of latitude and longitude."""
    return lambda lats, lons: 1010 - depth * np.exp(-0.5 * (distance_km(lats, lons, lat, lon) / width_km) ** 2)


def travelling_low(model="A", lat=58.0, depth=30.0, grid=EUROPE):
    """A run whose low moves 6° east every 6 hours, and is at 12°E at +12 h."""
    return [field("mslp", low(lat, lead, depth), model=model, lead_h=lead, grid=grid) for lead in (0, 6, 12, 18, 24)]


def lowest(grid, values):
    """Return the latitude, longitude and value of the lowest node."""
    node = np.nanargmin(values)
    return *(float(axis.flat[node]) for axis in grid.latlon()), float(values.flat[node])
