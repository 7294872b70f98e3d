"""Cuts a field down to the desk's part of the world."""

from dataclasses import replace

import numpy as np

from metdesk.errors import MissingData
from metdesk.weather.box import Box
from metdesk.weather.field import Field
from metdesk.weather.grid import LatLonGrid

_OUTSIDE = "its grid does not reach the desk's area"


def cut(field: Field, box: Box, grid_deg: float) -> Field:
    """A latitude-longitude grid keeps its own points; any other is interpolated to one of `grid_deg`."""
    grid = field.grid
    if not (common := box.overlap(Box(*grid.bounds))):
        raise MissingData(_OUTSIDE)
    if not isinstance(grid, LatLonGrid):
        ends = ((common.south, common.north), (common.west, common.east))
        lat, lon = (np.arange(np.ceil(low / grid_deg), np.floor(high / grid_deg) + 1) * grid_deg for low, high in ends)
        return field.on(LatLonGrid(lat, lon))
    rows = np.flatnonzero((common.south <= grid.y) & (grid.y <= common.north))
    eastward, first = np.unique(np.round(grid.x - common.west, 6) % 360, return_index=True)
    inside = eastward <= common.east - common.west + 1e-6
    if rows.size < 2 or inside.sum() < 2:
        raise MissingData(_OUTSIDE)
    part = LatLonGrid(grid.y[rows], common.west + eastward[inside])
    return replace(field, grid=part, values=field.values[np.ix_(rows, first[inside])])
