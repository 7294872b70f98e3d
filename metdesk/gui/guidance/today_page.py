"""Every station's guidance for the valid time, and the chosen one's in full."""

from datetime import datetime
from functools import partial
from pathlib import Path

import pandas as pd

from metdesk.desk.desk import Desk
from metdesk.errors import MissingData
from metdesk.formats.tables.writing import write_table
from metdesk.gui.context import Context
from metdesk.gui.guidance.parts import fill
from metdesk.gui.guidance.station_view import StationView
from metdesk.gui.page import Page
from metdesk.gui.storm.cells import ALARM
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.basic import Label, column, sentence
from metdesk.gui.widgets.empty import EmptyState, getting_data, getting_places
from metdesk.gui.widgets.exporting import export_file
from metdesk.gui.widgets.layouts import side_by_side
from metdesk.gui.widgets.table import Cell, Column, DataTable, Record
from metdesk.guidance.coverage import stations_for, usual_valid
from metdesk.guidance.sources import opened_tables
from metdesk.guidance.station import StationGuidance, guidance
from metdesk.guidance.wording import in_a_column, key_to, value_text
from metdesk.progress import Progress
from metdesk.weather.hazards import LIKELY
from metdesk.weather.station import Station

_WIND = ("wind_direction", "wind_speed", "gust")  # the first columns
_OUTSIDE_CHANCE = "△"
_MARKS = {ALARM: "The wind calls for a warning.", _OUTSIDE_CHANCE: "It calls for one at a chance under 50 %."}


class TodayPage(Page):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.found: list[StationGuidance] = []
        self.chosen: StationGuidance | None = None
        self.message, self.stations, self.view = EmptyState("Reading the guidance…"), DataTable(), StationView(context)
        self.key = Label(role="muted", wrap=True)
        self._splitter = side_by_side(column(self.stations, self.key), self.view, 0.55)
        self._splitter.setStretchFactor(1, 1)
        self._splitter.hide()
        self.setLayout(column(self.message, self._splitter))
        self.stations.picked.connect(self._pick)
        self.view.time_picked.connect(context.set_valid)
        context.station_changed.connect(self._follow_station)
        self.follow(context.valid_changed, context.data_changed, context.record_changed, context.point_changed)
        self.follow(context.settings_changed, context.display_changed)

    def refresh(self) -> None:
        context = self.context
        work = partial(_assemble, context.desk, context.valid, context.place)
        context.jobs.submit(work, self._show, on_error=self._fail, key=self, owner=self)

    def _fail(self, error: Exception) -> None:
        self.found, self.chosen = [], None
        self._splitter.hide()
        context = self.context
        lacks_places = context.catalogue.models() and not (context.stations or context.place)
        self.message.say(sentence(error), getting_places(context) if lacks_places else getting_data(context))
        self.message.show()

    def _show(self, found: list[StationGuidance]) -> None:
        self.found, context = found, self.context
        records = [self._record(one) for one in found]
        headings = dict.fromkeys(key for record in records for key in record if key not in ("guidance", "station"))
        place = self.stations.verticalScrollBar().value()
        self.stations.show_records([Column("station", "Station"), *(Column(key, key) for key in headings)], records)
        self.stations.verticalScrollBar().setValue(place)
        key = key_to((forecast for one in found for forecast in one.elements.values()), ranges=False)
        marks = {_mark(one) for one in found}
        key += [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in marks]
        if context.valid not in (None, found[0].valid):
            key.append("The time is the table's own, not the time bar's.")
        fill(self.key, " ".join(key))
        self.message.hide()
        if self._splitter.isHidden():  # the meteogram gets the room that the table can spare
            width = self.width()
            needed = min(max(self.stations.horizontalHeader().length() + 24, width // 4), width * 3 // 5)
            self._splitter.setSizes([needed, width - needed])
        self._splitter.show()
        wanted = context.place and context.place.id
        liked = [(one.station.id == wanted, bool(one.elements)) for one in found]
        row = liked.index(max(liked))
        self.stations.blockSignals(True)
        self.stations.selectRow(row)
        self.stations.blockSignals(False)
        self._open(found[row])

    def _record(self, one: StationGuidance) -> Record:
        shown = self.context.units
        record: dict[str, object] = {"guidance": one, "station": one.station.label or "(unnamed)"}
        if mark := _mark(one):
            label, colour = one.station.label, self.context.theme.danger if mark == ALARM else ""
            record["station"] = Cell(label, text=f"{mark} {label}", colour=colour)
        for name in sorted(one.elements, key=lambda name: _WIND.index(name) if name in _WIND else len(_WIND)):
            forecast = one.elements[name]
            heading, text = in_a_column(forecast, shown)
            record[heading] = Cell(forecast.value, text=text, tip=value_text(forecast, shown))
        return record

    def _pick(self, record: Record) -> None:
        self._open(record["guidance"])
        station = record["guidance"].station
        if station in self.context.stations or not station.has_position:
            self.context.set_station(station)

    def _follow_station(self) -> None:
        if self.chosen and self.chosen.station != self.context.station:
            self.invalidate()

    def _open(self, one: StationGuidance) -> None:
        self.chosen = one
        self.view.show_station(one)

    def export(self) -> None:
        found = self.found
        if not found:
            super().export()
        else:
            export_file(self, self.context, "Save the guidance", "guidance.csv", dialogs.TABLES, partial(_write, found))


def _mark(one: StationGuidance) -> str:
    """A warning can be called for at 5 %, so on a windy day one mark would be on every station."""
    if not (one.storm and one.alarm):
        return ""
    return _OUTSIDE_CHANCE if one.storm.highest_alarm < LIKELY else ALARM


def _assemble(desk: Desk, valid: datetime | None, place: Station | None, progress: Progress) -> list[StationGuidance]:
    """If nothing is forecast for the window's time, the opened tables are shown at their own."""
    if not (desk.catalogue.models() or desk.has_tables or desk.has_record):
        raise MissingData("open model runs and a list of stations, or a table of past forecasts and observations")
    valid, stations = valid or usual_valid(desk), stations_for(desk)
    if place and desk.catalogue.models() and place.id not in [station.id for station in stations]:
        stations = [place, *stations]
    if not stations:
        raise MissingData("open a table of stations (station, lat, lon), or click on the map")
    found = guidance(desk, stations, valid, progress=progress)
    if any(one.elements for one in found) or not (tables := opened_tables(desk)[0]):
        return found
    return guidance(desk, stations, usual_valid(desk, tables), progress=progress)


def _write(found: list[StationGuidance], path: Path) -> None:
    """A row for each station and element."""
    rows = [
        {"station": one.station.id, "valid_time": one.valid, "lead_h": forecast.lead_h, "element": name}
        | {source.name: source.value for source in forecast.sources}
        | {"mos": forecast.value, "mos_low": forecast.low, "mos_high": forecast.high}
        | {"calibrated": forecast.calibrated, "period_h": forecast.period_h}
        | {"advice": one.advice.headline() if one.advice and forecast is one.leading else ""}
        | {"notes": " ".join(forecast.notes), "storm": one.storm.combined.summary() if one.storm else ""}
        | {"simulated": one.simulated}
        for one in found
        for name, forecast in one.elements.items()
    ]
    write_table(pd.DataFrame(rows).round(dict.fromkeys(("mos", "mos_low", "mos_high"), 2)), path)
