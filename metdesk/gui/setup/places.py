"""Chooses the desk's area on a map, and its stations from those inside."""

from functools import partial

from PySide6.QtWidgets import QComboBox, QPushButton, QWidget

from metdesk.charts.map.areas import WORLD, Area, named_areas, parse_area
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.overlays import Point, Points
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.settings import Office
from metdesk.errors import InputError
from metdesk.gui.context import Context
from metdesk.gui.map.view import MapView
from metdesk.gui.setup.area_tool import AreaTool, paint_box
from metdesk.gui.setup.station_list import StationList
from metdesk.gui.widgets.basic import Label, column, panel, row, sentence
from metdesk.progress import Progress
from metdesk.weather.box import Box, area_key, parse_box
from metdesk.weather.station import Station

_HINT = "Drag to pan and scroll to zoom. Click a station to choose it."
_DRAWING = "Drag from one corner of your area to the other."


def _known_stations(catalogue: Catalogue, _: Progress) -> list[Station]:
    """NOAA's list, and whichever stations the loaded reports and lists add to it."""
    from metdesk.formats.gazetteer import listed_stations

    reporting = []
    if catalogue.has_reports:
        rows = catalogue.reports().dropna(subset=["lat", "lon"]).drop_duplicates("station", keep="last").itertuples()
        reporting = [Station(row.station, row.lat, row.lon, elev_m=row.elev_m) for row in rows]
    return list({one.id: one for one in (*reporting, *listed_stations(), *catalogue.positions.values())}.values())


class PlacePicker(QWidget):
    """Nothing is written until `save`."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._desk, office = context.desk, context.desk.settings.office
        self.area = office.area
        own = {station.id for station in office.stations}
        self.stations = StationList([station for station in context.desk.stations if station.id in own])
        self.map, self._hint = MapView(context, shares_point=False), Label(_HINT, "muted", wrap=True)
        self.areas = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert, maxVisibleItems=20)
        self.areas.setAccessibleName("Area")
        self.areas.addItems([area.name for area in named_areas().values()])
        self.areas.setCurrentIndex(-1)
        self.draw = QPushButton("Draw it on the map", autoDefault=False)
        self.draw.setCheckable(True)
        self._arrange()
        self.areas.textActivated.connect(self.choose)
        if typed := self.areas.lineEdit():
            typed.setPlaceholderText("A name, or S,W,N,E")
            typed.editingFinished.connect(lambda: self.choose(typed.text()))
        self.draw.toggled.connect(self._on_draw)
        self.map.picked.connect(self._on_pick)
        self.stations.changed.connect(self._show_stations)
        self.map.show_area(WORLD)
        self._show(self.area)
        context.jobs.submit(partial(_known_stations, context.catalogue), self.stations.set_world, owner=self)

    def _arrange(self) -> None:
        bar = row(Label("Area", "heading"), self.areas, self.draw, self._hint)
        bar.setStretch(3, 1)
        left = column(bar, self.map)
        left.setStretch(1, 1)
        right = panel(column(Label("Stations to forecast for", "heading"), self.stations))
        right.setFixedWidth(max(self.fontMetrics().averageCharWidth() * 48, right.minimumSizeHint().width()))
        self.setLayout(row(left, right))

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
        points = [
            Point(one.lat, one.lon, "blue", "", 3.5, one) for one in self.stations.offered if one.id not in chosen
        ]
        points += [Point(one.lat, one.lon, "orange", one.label, 6, one) for one in chosen.values()]
        legend = [("Chosen", "orange"), ("Station in the area", "blue")] if points else []
        self.map.show_chart(Chart("The desk's area and stations", (Points(points, legend),)))

    def save(self) -> None:
        if (typed := self.areas.currentText().strip()) and typed != self.area:
            parse_box(typed)
            self.choose(typed)
        self._desk.settings.update("office", Office, area=self.area)
        self._desk.set_stations(self.stations.chosen.values())
