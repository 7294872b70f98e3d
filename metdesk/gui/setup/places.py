"""Chooses the desk's area on a map, and its stations from those inside."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QComboBox, QPushButton, QWidget

from metdesk.charts.map.areas import WORLD, Area, named_areas, parse_area
from metdesk.charts.map.colours import MapColours
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.overlays import Point, Points, YieldingPoints, line_path
from metdesk.charts.map.view import View
from metdesk.desk.desk import Desk
from metdesk.desk.settings import Office
from metdesk.errors import InputError
from metdesk.formats.text import excerpt
from metdesk.gui.context import Context
from metdesk.gui.jobs import Priority
from metdesk.gui.map.tools import MapTool, Pointer
from metdesk.gui.map.view import MapView
from metdesk.gui.setup.station_list import StationList, searchable
from metdesk.gui.widgets.basic import Label, button, column, panel, row, sentence, tooltip
from metdesk.progress import Progress
from metdesk.weather.box import Box, area_key, parse_box
from metdesk.weather.sphere import wrap_longitude
from metdesk.weather.station import Station

_LEAST_DEG = 0.5
_HINT = "Drag to pan and scroll to zoom. Click a station to choose it."
_FEW_LISTED = "The built-in list lacks many stations."
_CREDIT = "Stations: Meteostat (CC BY 4.0) and NOAA."
_DRAWING = "Drag from one corner of your area to the other."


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


def _known_stations(desk: Desk, _: Progress) -> tuple[dict[Station, str], bool]:
    """The listed stations with those of the loaded reports and lists, and whether the world lists are among them."""
    from metdesk.formats.gazetteer import listed_stations
    from metdesk.sources.station_lists import has_lists

    catalogue = desk.catalogue
    reporting = []
    if catalogue.has_reports:
        rows = catalogue.reports().dropna(subset=["lat", "lon"]).drop_duplicates("station", keep="last")
        sites = rows[["station", "lat", "lon", "elev_m"]].itertuples(name=None, index=False)
        reporting = [Station(station, lat, lon, elev_m=elev_m) for station, lat, lon, elev_m in sites]
    known = {one.id: one for one in (*reporting, *listed_stations(), *catalogue.positions.values())}
    return searchable(known.values()), has_lists()


def _get_world_lists(desk: Desk, progress: Progress) -> list[str]:
    from metdesk.operations.stations import get_world_lists

    return get_world_lists(desk, progress)


class PlacePicker(QWidget):
    """Nothing is written until `save`."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._desk, office = context.desk, context.desk.settings.office
        self._jobs, self.area = context.jobs, office.area
        own = {station.id for station in office.stations}
        self.stations = StationList([station for station in context.desk.stations if station.id in own])
        self.map, self._hint = MapView(context, shares_point=False, imagery=False), Label(_HINT, "muted", wrap=True)
        self.areas = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert, maxVisibleItems=20)
        self.areas.setAccessibleName("Area")
        self.areas.addItems([area.name for area in named_areas().values()])
        self.areas.setCurrentIndex(-1)
        self.draw = QPushButton("Draw it on the map", autoDefault=False)
        self.draw.setCheckable(True)
        self.world = button("Get all (4 MB)", self._download, "Downloads the world's lists from Meteostat and NOAA.")
        self.world_note = Label(role="muted", wrap=True)
        self._arrange()
        self.world.hide()
        self.areas.textActivated.connect(self.choose)
        if typed := self.areas.lineEdit():
            typed.setPlaceholderText("A name, or S,W,N,E")
            typed.editingFinished.connect(lambda: self.choose(typed.text()))
        self.draw.toggled.connect(self._on_draw)
        self.map.picked.connect(self._on_pick)
        self.stations.changed.connect(self._show_stations)
        self.map.show_area(WORLD)
        self._show(self.area)
        self._load([])

    def _arrange(self) -> None:
        bar = row(Label("Area", "heading"), self.areas, self.draw, self._hint)
        bar.setStretch(3, 1)
        left = column(bar, self.map)
        left.setStretch(1, 1)
        lists = row(self.world_note, self.world)
        lists.setStretch(0, 1)
        right = panel(column(Label("Stations to forecast for", "heading"), self.stations, lists))
        right.setFixedWidth(max(self.fontMetrics().averageCharWidth() * 48, right.minimumSizeHint().width()))
        self.setLayout(row(left, right))

    def _load(self, problems: list[str]) -> None:
        self._jobs.submit(partial(_known_stations, self._desk), partial(self._show_world, problems), owner=self)

    def _show_world(self, problems: list[str], known: tuple[dict[Station, str], bool]) -> None:
        stations, complete = known
        self.stations.set_world(stations)
        self.world.setVisible(not complete)
        self.world.setEnabled(True)
        self.world_note.setToolTip(tooltip("\n".join(problems)) if problems else "")
        if problems:
            self.world_note.show_text(sentence(excerpt(f"not downloaded: {problems[0]}", 140)), "danger")
        else:
            self.world_note.show_text(_CREDIT if complete else _FEW_LISTED, "muted")

    def _download(self) -> None:
        self.world.setEnabled(False)
        self.world_note.show_text("Downloading the world's stations…", "muted")
        self._jobs.submit(
            partial(_get_world_lists, self._desk),
            self._load,
            on_error=lambda error: self._load([str(error)]),
            on_cancel=lambda: self._load([]),
            priority=Priority.BACKGROUND,
            owner=self,
        )

    def choose(self, text: str) -> None:
        if (area_key(text) or text.strip()) != self.area:
            self._show(text)

    def _show(self, text: str) -> None:
        try:
            box = parse_box(text) if text.strip() else None
        except InputError as error:
            self._hint.show_text(sentence(str(error).partition(" nor one of")[0].replace("neither", "not")), "danger")
            return
        self.area = area_key(text) or text.strip()
        self._hint.show_text(_HINT, "muted")
        self.map.set_overlay("area", partial(paint_box, box) if box else None)
        if box:
            area = parse_area(text)
            self.areas.setEditText(area.name or self.area)
            self.map.show_area(Area(*box.widened((box.north - box.south) / 15), projection=area.projection))
        self.stations.set_area(box)

    def _on_draw(self, drawing: bool) -> None:
        self.map.set_tool(AreaTool(self._on_drawn) if drawing else None)
        self._hint.show_text(_DRAWING if drawing else _HINT, "" if drawing else "muted")

    def _on_drawn(self, box: Box) -> None:
        self.draw.setChecked(False)
        self._show(box.text)

    def _on_pick(self, place: Station) -> None:
        if place.id in self.stations.chosen or place in self.stations.offered:
            self.stations.toggle(place)

    def _show_stations(self) -> None:
        chosen = self.stations.chosen
        others = [Point(one.lat, one.lon, "blue", "", 3, one) for one in self.stations.offered if one.id not in chosen]
        own = [Point(one.lat, one.lon, "orange", one.label, 6, one) for one in chosen.values()]
        legend = [("Chosen", "orange"), ("Station in the area; zoom in for more", "blue")] if own or others else []
        drawings = (YieldingPoints(others, spacing=9), Points(own, legend))
        self.map.show_chart(Chart("The desk's area and stations", drawings))

    def save(self) -> None:
        if (typed := self.areas.currentText().strip()) and typed != self.area:
            parse_box(typed)
            self.choose(typed)
        self._desk.settings.update("office", Office, area=self.area)
        self._desk.set_stations(self.stations.chosen.values())
