"""Dragging out an area on the map."""

from collections.abc import Callable

import numpy as np
from PySide6.QtGui import QColor, QPainter, QPen

from metdesk.charts.map.colours import MapColours
from metdesk.charts.map.overlays import line_path
from metdesk.charts.map.view import View
from metdesk.gui.map.tools import MapTool, Pointer
from metdesk.weather.box import Box
from metdesk.weather.sphere import wrap_longitude

_LEAST_DEG = 0.5


def paint_box(box: Box, painter: QPainter, view: View, colours: MapColours) -> None:
    lat = np.concatenate([np.linspace(a, b, 60) for a, b in _sides(box.south, box.south, box.north, box.north)])
    lon = np.concatenate([np.linspace(a, b, 60) for a, b in _sides(box.west, box.east, box.east, box.west)])
    painter.strokePath(line_path(view, lat, lon), QPen(QColor(colours.ink("orange")), 2.5))


def _sides(*corners: float) -> list[tuple[float, float]]:
    return list(zip(corners, [*corners[1:], corners[0]], strict=True))


class AreaTool(MapTool):
    def __init__(self, on_done: Callable[[Box], object]) -> None:
        self._on_done = on_done
        self._start = self._end = (0.0, 0.0)
        self._box: Box | None = None

    def press(self, at: Pointer) -> bool:
        self._start = self._end = at.lat, at.lon
        return at.on_earth

    def drag(self, at: Pointer) -> None:
        if at.on_earth:  # the longitude is followed, since the drag may cross the date line
            self._end = at.lat, self._end[1] + float(wrap_longitude(at.lon - self._end[1]))
            (south, north), (west, east) = (sorted(pair) for pair in zip(self._start, self._end, strict=True))
            turn = float(wrap_longitude(west)) - west
            self._box = Box(*(round(edge, 1) for edge in (south, west + turn, north, min(east, west + 360) + turn)))

    def release(self, at: Pointer) -> None:
        self.drag(at)
        box, self._box = self._box, None
        if box and min(box.north - box.south, box.east - box.west) >= _LEAST_DEG:
            self._on_done(box if box.east <= 360 else box._replace(west=box.west - 360, east=box.east - 360))

    def paint(self, painter: QPainter, view: View, colours: MapColours) -> None:
        if self._box:
            paint_box(self._box, painter, view, colours)
