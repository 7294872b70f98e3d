"""Mouse tools, which take over the left button of a map."""

import math
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QPainter

from metdesk.charts.map.colours import MapColours
from metdesk.charts.map.view import View


class Pointer(NamedTuple):
    """Where the mouse is, in logical pixels and on the Earth (NaN off its edge)."""

    x: float
    y: float
    lat: float
    lon: float
    modifiers: Qt.KeyboardModifier = Qt.KeyboardModifier.NoModifier

    @property
    def on_earth(self) -> bool:
        return math.isfinite(self.lat)


class MapTool:
    """Override what is needed; the map is repainted after each call. The middle button and the wheel stay the map's."""

    cursor = Qt.CursorShape.CrossCursor

    def press(self, at: Pointer) -> bool:
        """Return True to get `drag` and `release`; otherwise a drag pans the map, and no drag is a `click`."""
        return False

    def drag(self, at: Pointer) -> None:
        pass

    def release(self, at: Pointer) -> None:
        pass

    def hover(self, at: Pointer) -> None:
        pass

    def click(self, at: Pointer) -> bool:
        """Return False to let the click pick a station or point as usual."""
        return False

    def double_click(self, at: Pointer) -> bool:
        return False

    def right_click(self, at: Pointer) -> bool:
        """Return False to let the map's menu open."""
        return False

    def key(self, event: QKeyEvent) -> bool:
        return False

    def paint(self, painter: QPainter, view: View, colours: MapColours) -> None:
        """Draw work in progress, on the screen only."""
