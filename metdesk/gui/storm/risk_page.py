"""The board of stations by time, and what lies behind the chosen cell."""

import msgspec
import pandas as pd
from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QPlainTextEdit, QTableView

from metdesk.desk.settings import write_settings
from metdesk.formats.tables.writing import write_table
from metdesk.gui.context import Context
from metdesk.gui.page import Page
from metdesk.gui.storm.cells import Painter, legend
from metdesk.gui.storm.explorer import Explorer
from metdesk.gui.storm.settings_dialog import edit_settings
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.basic import STRETCH, Label, button, column, panel, row, sentence
from metdesk.gui.widgets.choice import Choice
from metdesk.gui.widgets.empty import EmptyState, Remedies, getting_data, getting_places
from metdesk.gui.widgets.exporting import export_file
from metdesk.gui.widgets.layouts import side_by_side, stacked
from metdesk.gui.widgets.table import DataTable
from metdesk.guidance.storm.outlook import Board, storm_board
from metdesk.guidance.storm.risk import GUST, Risk, StationRisk
from metdesk.methods.storm.equations import COMBINED
from metdesk.methods.storm.predictors import PREDICTORS
from metdesk.methods.storm.published import cautions
from metdesk.results.result import SIMULATED_LABEL
from metdesk.shift.warnings.storm_alerts import storm_alerts
from metdesk.shift.warnings.threats import wind_threats
from metdesk.weather.cases import BLEND
from metdesk.weather.hazards import GUSTS
from metdesk.weather.times import short_label

_NO_FIELDS = "Open a model run with wind, gusts or pressure, or a station table of winds, to see the storm risk."
_WHOSE_RECORD = "Hits, misses and false alarms are the discriminant's alone. A trial scores the forecast as issued."
_NO_STATIONS = "Open a list of stations, or click a place on the map, to see its storm risk."


class RiskPage(Page):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.board: Board | None = None
        self._drawn: object = None
        self.model, self.threshold, self.customer = (Choice(title=title) for title in ("Model", "Event", "Warn for"))
        self.model.changed.connect(self._draw)
        self.threshold.changed.connect(self._draw)
        self.customer.changed.connect(self._warn_for_customer)
        self.draft_button = button("Draft warning", self._draft, "For the chosen station; only you can issue it")
        self.badge = Label(SIMULATED_LABEL, "badge")
        self.badge.hide()
        self.table, self.verdicts = DataTable(sortable=False, framed=True), DataTable(sortable=False)
        self.table.setSelectionBehavior(QTableView.SelectionBehavior.SelectItems)
        self.table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.table.selectionModel().currentChanged.connect(self._on_cell)
        self.legend, self.heading = Label(role="muted", wrap=True), Label(role="heading", wrap=True)
        self.notes = QPlainTextEdit(readOnly=True, placeholderText="No cautions.")
        self.notes.setMinimumHeight(self.fontMetrics().height() * 3)
        self.explorer, self.advice = Explorer(context), EmptyState("Reading the guidance…")

        parts = column(self.table, self.legend), column(self.heading, self.verdicts), self.notes
        self.body = side_by_side(stacked(*parts, shares=(50, 35, 12)), self.explorer, 0.58)
        self.body.hide()
        self._choices = panel(row("Model", self.model, "Event", self.threshold, "Warn for", self.customer))
        self._choices.hide()
        settings = button("Thresholds…", lambda: edit_settings(self, context), "The office's thresholds and customers")
        layout = column(row(self._choices, settings, STRETCH, self.badge, self.draft_button), self.body, self.advice)
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self.follow(context.data_changed, context.record_changed, context.settings_changed, context.display_changed)
        self.follow(context.valid_changed, context.point_changed, context.station_changed)

    def refresh(self) -> None:
        desk, valid, point = self.context.desk, self.context.valid, self.context.point
        self.context.jobs.submit(
            lambda progress: storm_board(desk, valid, point, progress),
            self._take,
            on_error=lambda error: self._advise(sentence(error)),
            key=self,
            owner=self,
        )

    def export(self) -> None:
        if (board := self.board) is None:
            super().export()
        else:
            export_file(
                self, self.context, "Save the storm risk", "storm-risk.csv", dialogs.TABLES,
                lambda path: write_table(pd.DataFrame(board.records()), path),
            )  # fmt: skip

    @property
    def cell(self) -> StationRisk | None:
        place, valid = self.context.point, self.context.valid
        return self.board.cells.get((place.id, valid)) if self.board and place and valid else None

    def _advise(self, text: str, remedies: Remedies | None = None) -> None:
        self.board = self._drawn = None
        self.advice.say(text, remedies or getting_data(self.context))
        self.advice.show()
        for part in (self.body, self._choices, self.badge):
            part.hide()
        self.draft_button.setEnabled(False)

    def _take(self, board: Board) -> None:
        if not board.models:
            if board.times and not board.stations:
                self._advise(_NO_STATIONS, getting_places(self.context))
            else:
                self._advise(_NO_FIELDS)
            return
        self.board, settings, units = board, board.assessor.settings, self.context.units
        together = BLEND if any(cell.combined.forecast for cell in board.cells.values()) else "Combined"
        self.model.offer({COMBINED: together} | {model: model for model in board.models})
        self.threshold.offer(
            {(name, s): f"{settings.name_of(s, name)}, ≥ {units.text(s, 'm/s', 0)}" for name, s in board.events},
            board.usual_event,
        )
        self.customer.offer(
            {"": "Everyone (best skill)"} | {c.name: f"{c.name} ({c.cost_loss:g})" for c in settings.customers},
        )
        self.customer.show_value(settings.warn_for)
        simulated = any(cell.combined.simulated for cell in board.cells.values())
        self.badge.setVisible(simulated and not self.context.desk.simulated)  # or the window says so just above
        self.advice.hide()
        self.body.show()
        self._choices.show()
        self._draw()

    def _draw(self) -> None:
        if (board := self.board) is None:
            return
        context, model, (element, threshold), cell = self.context, self.model.value, self.threshold.value, self.cell
        painter, part = Painter(element, threshold, context.units, context.theme), cell and cell.part(element)
        if self._drawn != (drawn := (board, model, element, threshold, context.display)):
            self._drawn = drawn
            self.legend.setText(legend(board, model, element))
            self.table.show_records(*painter.board(board, model))
        self.draft_button.setEnabled(bool(cell and self._alerts(cell)))
        self.verdicts.show_records(*(painter.verdicts(part) if part else ((), ())))
        if cell:
            line = [station.id for station in board.stations].index(cell.station.id)
            self.table.setCurrentIndex(self.table.model().index(line, 1 + board.times.index(cell.valid)))
        risk = part and part.of(model)
        self.notes.setPlainText(context.units.restate("\n".join(_notes(risk))) if risk else "")
        if cell and risk:
            self.heading.setText(
                f"{cell.station.label}, {short_label(cell.valid)}: {risk.summary(context.units, threshold)}"
            )
            self.explorer.show_risk(board, risk, model, threshold)
        else:
            self.heading.setText("There is no such forecast for this time." if cell else "Pick a station and time.")
            self.explorer.clear()

    def _on_cell(self, index: QModelIndex) -> None:
        if self.board and index.isValid():
            station = self.board.stations[index.row()]
            (self.context.set_station if station in self.context.stations else self.context.set_point)(station)
            if index.column():
                self.context.set_valid(self.board.times[index.column() - 1])

    def _alerts(self, cell: StationRisk) -> list:
        assert self.board is not None
        cells = [self.board.cells[cell.station.id, time] for time in self.board.times]
        return storm_alerts(
            wind_threats(cells, self.board.assessor.settings), self.context.desk.clock.now(), self.context.units
        )

    def _draft(self) -> None:
        if (cell := self.cell) and (alerts := self._alerts(cell)):
            shown = [one for one in alerts if (one.draft.hazard == GUSTS) == (self.threshold.value[0] == GUST)]
            self.context.draft_warning.emit((shown or alerts)[0].draft)

    def _warn_for_customer(self) -> None:
        if self.board:
            chosen = msgspec.structs.replace(self.board.assessor.settings, warn_for=self.customer.value)
            write_settings(self.context.desk, chosen)
            self.context.settings_changed.emit()


def _notes(risk: Risk) -> list[str]:
    if any(chance.record for chance in risk.chances):
        return [*risk.notes, _WHOSE_RECORD]
    if risk.verdict is None:
        return list(risk.notes)
    terms = (f"× {PREDICTORS[word].label}" if word in PREDICTORS else word for word in risk.verdict.formula.split())
    formula = f"{risk.verdict.name}: storm when {' '.join(terms)}; it is {risk.verdict.discriminant:.2f}."
    stated = [formula] if risk.verdict.formula else []
    return list(dict.fromkeys([*risk.notes, *stated, *cautions(risk.verdict.site)]))
