"""Warnings on a map: each area in its level's colour, and labelled with that level in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainterPath

from metdesk.charts.map.drawing import Drawing, Key, Sheet
from metdesk.charts.map.marks import DASHES, Box, Fill, Label, Lettering, Mark, Stroke
from metdesk.charts.map.overlays import line_path
from metdesk.charts.map.view import View
from metdesk.charts.theme import SMALL_PIXELS
from metdesk.desk.desk import Desk
from metdesk.shift.journal.places import place_name
from metdesk.shift.journal.standing import is_exercise, standing
from metdesk.shift.journal.wording import valid_text
from metdesk.store.entry import Entry, Kind
from metdesk.weather.box import box_around
from metdesk.weather.grid import Grid, LatLonGrid
from metdesk.weather.hazards import Level, warned_of, warning_text
from metdesk.weather.outlines import Shape, drawn_rings, inner_points, shape_of, stations_inside
from metdesk.weather.station import Station
from metdesk.weather.units import DisplayUnits

_MOST_KEYS = 6
_LABEL_SHIFTS = (-14, 14, -28, 28, -42, 42)  # clear of the station in the middle of a circle
_LEAST_SEEN_PIXELS = 6  # the radius to which a station's circle is enlarged on a small scale


@dataclass(frozen=True, eq=False)
class WarnedArea:
    entry: Entry
    shape: Shape
    in_force: bool

    @property
    def level(self) -> Level:
        return warned_of(self.entry.details)[1]

    @property
    def label(self) -> str:
        words = f"{self.level.name.upper()} {self.entry.details['event'].lower()}"
        return f"EXERCISE {words}" if is_exercise(self.entry) else words


@dataclass(frozen=True, eq=False)
class WarningAreas(Drawing):
    """The severest lies on top. One that has yet to set in is paler, and dashed."""

    areas: Sequence[WarnedArea]
    precedence: ClassVar[int] = 15

    @property
    def simulated(self) -> bool:
        return any(area.entry.simulated for area in self.areas)

    @property
    def rings(self) -> list[NDArray]:
        return [ring for area in self.areas for ring in drawn_rings(area.shape)]

    @property
    def notes(self) -> tuple[str, ...]:
        unplaced = (area for area in self.areas if area.shape.is_empty)
        return tuple(
            f"Not on the map, for want of a position: {one.label}, {place_name(one.entry)}" for one in unplaced
        )

    def draw(self, sheet: Sheet) -> list[Mark]:
        marks: list[Mark] = []
        for area in self.areas:
            marks += _marks(area_path(sheet.view, area.shape), area, sheet)
        lettering = Lettering(SMALL_PIXELS, sheet.colours.ink(), True, sheet.colours.halo)
        for area in reversed(self.areas):
            _label(sheet, area, lettering)
        return marks

    def keys(self, sheet: Sheet) -> list[Key]:
        def key(area: WarnedArea) -> Key:
            def sample(x: float, y: float) -> list[Mark]:
                path = QPainterPath()
                path.addRect(QRectF(x - 10, y - 5, 20, 10))
                return [Box(path.boundingRect(), sheet.colours.paper), *_marks(path, area, sheet)]

            return Key(f"{area.label}, {valid_text(area.entry)}: {place_name(area.entry)}", sample)

        keys = [key(area) for area in self.areas[::-1][:_MOST_KEYS]]
        if (more := len(self.areas) - _MOST_KEYS) > 0:
            keys.append(Key(f"and {more} more"))
        return keys or [Key("No warnings")]

    def read(self, lat: float, lon: float, units: DisplayUnits) -> str:
        here = [area for area in reversed(self.areas) if stations_inside(area.shape, [Station("", lat, lon)])]
        return "; ".join(f"{warning_text(area.entry.details, units)}, {valid_text(area.entry)}" for area in here)


def warning_areas(desk: Desk, valid: datetime | None, warnings: Sequence[Entry] | None = None) -> WarningAreas:
    """Return the `warnings`, by default those that stand, that have not ended by `valid`. With no time, all alike."""
    if warnings is None:
        warnings = standing(desk, Kind.WARNING) if desk.has_record else []
    areas = [
        WarnedArea(
            one,
            shape_of(one.details.get("polygons", ()), one.details["circles"]),
            one.period[0] <= (valid or one.period[0]),
        )
        for one in warnings
        if valid is None or valid <= one.period[1]
    ]
    return WarningAreas(sorted(areas, key=lambda area: (area.in_force, area.level.rank)))


def focus_on(rings: Sequence[NDArray], stations: Sequence[Station]) -> Grid | None:
    """What a map of these outlines and stations is fitted to."""
    points = [*rings, *(np.array([[one.lat, one.lon]]) for one in stations if one.has_position)]
    if not points:
        return None
    south, west, north, east = box_around(*np.vstack(points).T)
    pad = max(0.08 * (north - south), 0.5)
    return LatLonGrid(
        np.linspace(max(south - pad, -90), min(north + pad, 90), 3), np.linspace(west - 2 * pad, east + 2 * pad, 3)
    )


def area_path(view: View, shape: Shape) -> QPainterPath:
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.OddEvenFill)
    for ring in drawn_rings(shape):
        path.addPath(line_path(view, *ring.T))
    if not path.isEmpty() and max((box := path.boundingRect()).width(), box.height()) < 2 * _LEAST_SEEN_PIXELS:
        path.clear()
        path.addEllipse(box.center(), _LEAST_SEEN_PIXELS, _LEAST_SEEN_PIXELS)
    return path


def _marks(path: QPainterPath, area: WarnedArea, sheet: Sheet) -> list[Mark]:
    colour, dashes = area.level.colour, () if area.in_force else DASHES
    fill = Fill(path, f"#{'88' if area.in_force else '38'}{colour[1:]}")
    return [fill, Stroke(path, colour, 3, dashes), Stroke(path, sheet.colours.ink(), 0.8, dashes)]


def _label(sheet: Sheet, area: WarnedArea, lettering: Lettering) -> None:
    """Label the largest part that has room."""
    for lat, lon in inner_points(area.shape):
        x, y = map(float, sheet.view.to_screen(lat, lon))
        for dy in _LABEL_SHIFTS:
            if sheet.space.claim(x, y + dy, lettering.width(area.label), 11):
                sheet.labels.append(Label(area.label, x, y + dy, lettering))
                return
