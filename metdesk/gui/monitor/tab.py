"""The Monitor tab: the board, the latest reports and what changed, beside a map and a meteogram."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtWidgets import QStackedWidget, QTabWidget

from metdesk.charts.monitor import board_chart, change_chart, meteogram
from metdesk.gui.context import Context
from metdesk.gui.map.view import MapView
from metdesk.gui.monitor.board_view import BoardView
from metdesk.gui.page import Page
from metdesk.gui.widgets.basic import MARGIN, Label, NotesLine, button, column, panel, row, sentence
from metdesk.gui.widgets.empty import EmptyState, Remedies, getting_data
from metdesk.gui.widgets.layouts import side_by_side, stacked
from metdesk.gui.widgets.plot_view import PlotView
from metdesk.gui.widgets.results import ResultView
from metdesk.gui.widgets.table import DataTable, Record
from metdesk.progress import Progress
from metdesk.results.result import SIMULATED_LABEL, Result
from metdesk.results.table import Table
from metdesk.shift.monitor.board import Board, read_board
from metdesk.shift.monitor.changes import Change, Changes, read_changes
from metdesk.shift.monitor.lights import State
from metdesk.shift.monitor.results import changes_result, headline, light_text, reports_table
from metdesk.store.entry import Entry
from metdesk.weather.station import Station

_MINUTE_MS = 60_000
_WIDEST_LETTERS = 130  # the board with every element; on a wide screen the map has the rest
_KEY = "( ) issued for a later period.   % chance of failing (~ uncalibrated).   h age of the report."


class _Read(NamedTuple):
    board: Board
    headline: str
    reports: Table
    has_guidance: bool


def _ways_in(context: Context) -> Remedies:
    return {"Choose the stations…": context.commands["settings"].trigger, **getting_data(context)}


class MonitorTab(Page):
    uses_time = False
    key_help = {"Enter, Alt+A": "Monitor: amend the chosen forecast on the sheet"}  # noqa: RUF012

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._read: _Read | None = None
        self._changes: Changes | None = None
        self._change: Change | None = None
        self._changes_are_stale = True
        self.view, self.reports, self.changes = BoardView(context), DataTable(), ResultView(context)
        self.map, self.plot = MapView(context, shares_point=False), PlotView(context.theme, "")
        self.change_map, self._maps = MapView(context, shares_point=False, imagery=False), QStackedWidget()
        self.headline, self.cautions = Label("Reading the reports…", "heading"), Label(role="warning", wrap=True)
        self.detail, self.amend_button = Label(wrap=True), button("&Amend", self.amend, "Open it on the sheet")
        self.warning_button = button("Review the warning", self._review_warning)
        self.pages, self._empty, self._body = QTabWidget(documentMode=True), EmptyState(), QStackedWidget()
        self.answer = self.headline  # the board is read again every minute, and must stay legible
        self._arrange()
        self.view.moved.connect(self._on_moved)
        self.view.activated.connect(lambda _: self.amend())
        self.reports.picked.connect(lambda record: self.view.go_to(record["id"]))
        self.changes.sheet.opened.connect(self._on_change)
        for view in (self.map, self.change_map):
            self._maps.addWidget(view)
            view.picked.connect(self._on_picked)
        self.pages.currentChanged.connect(self._show_page)
        context.display_changed.connect(lambda: self.plot.set_theme(context.theme))
        for signal in (context.data_changed, context.record_changed, context.settings_changed, context.display_changed):
            signal.connect(self._on_news)
        ageing = QTimer(self, interval=_MINUTE_MS)  # a station falls silent with no news at all
        ageing.timeout.connect(self.invalidate)
        ageing.start()

    def _arrange(self) -> None:
        key = NotesLine()
        key.show_notes([f"{'   '.join(f'{state.sign} {state}' for state in State)}.   {_KEY}"])
        self._body.addWidget(self.pages)
        self._body.addWidget(self._empty)
        self.pages.addTab(panel(column(self.view, key)), "Board")
        self.pages.addTab(self.reports, "Latest reports")
        self.pages.addTab(self.changes, "What changed")
        self.detail.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        chosen, cautions = row(self.detail, self.amend_button), row(self.cautions, self.warning_button)
        chosen.setStretch(0, 1)
        cautions.setStretch(0, 1)
        left = column(self.headline, self._body, cautions, chosen, margin=MARGIN)
        left.setStretch(1, 1)
        board = panel(left)
        board.setMaximumWidth(_WIDEST_LETTERS * self.fontMetrics().horizontalAdvance("0"))
        self.setLayout(column(side_by_side(board, stacked(self._maps, self.plot, shares=(2, 1)), 0.7)))
        self.setFocusProxy(self.view)
        self.amend_button.setEnabled(False)
        self.warning_button.hide()
        self.cautions.hide()

    @property
    def board(self) -> Board | None:
        return self._read.board if self._read else None

    def _on_news(self) -> None:
        self._changes_are_stale = True
        self.invalidate()

    def refresh(self) -> None:
        """The first board does not wait for the guidance."""
        desk, with_guidance = self.context.desk, self._read is not None

        def read(progress: Progress) -> _Read:
            board = read_board(desk, progress, with_guidance=with_guidance)
            return _Read(board, headline(board), reports_table(board), with_guidance)

        # Coalesced, or a steady stream of reports would keep the board from ever being shown.
        self.context.jobs.submit(read, self._take, on_error=self._fail, key=self, owner=self, coalesce=True)

    def _take(self, read: _Read) -> None:
        self._read, board, shown = read, read.board, self.context.units
        is_marked = board.simulated and not self.context.desk.simulated  # or the window says so just above
        self.headline.show_text(f"{SIMULATED_LABEL}. {read.headline}" if is_marked else read.headline, "heading")
        if not board.lines:
            self._empty.say("The board has a line for each of the office's places.", _ways_in(self.context))
        self._body.setCurrentIndex(0 if board.lines else 1)
        cautions = [*(sentence(one.text(shown)) for one in board.unsupported[:2]), *map(sentence, board.cautions[:2])]
        self.cautions.setText("\n".join(cautions))
        self.cautions.setVisible(bool(cautions))
        self.warning_button.setVisible(bool(board.unsupported))
        self.pages.setEnabled(True)
        self.view.show_board(board)
        self._show_page()
        if not read.has_guidance:
            self.invalidate()

    def _fail(self, error: Exception) -> None:
        """Old lights must not pass for new ones."""
        self.headline.show_text(f"Nothing is being watched. {sentence(error)}", "danger")
        self.pages.setEnabled(False)

    def _show_page(self) -> None:
        if self._read is None:
            return
        page, board, desk, shown = self.pages.currentWidget(), self._read.board, self.context.desk, self.context.units
        if page is self.reports:
            scrolled = self.reports.verticalScrollBar().value()
            self.reports.show_table(self._read.reports, shown)
            self.reports.verticalScrollBar().setValue(scrolled)
        if page is self.changes and self._changes_are_stale:
            self._read_changes(board)
        found, chosen = self._changes, self._change
        view, chart = self.map, partial(board_chart, desk, board, shown)
        if page is self.changes and found and chosen:
            view, chart = self.change_map, partial(change_chart, found, chosen, shown)
        view.find_data(new=True)
        view.show_chart(lambda _: chart())
        self._maps.setCurrentWidget(view)
        self._show_current()

    def _read_changes(self, board: Board) -> None:
        desk, shown, self._changes_are_stale = self.context.desk, self.context.units, False

        def read(progress: Progress) -> tuple[Changes, Result]:
            found = read_changes(desk, board, progress)
            return found, changes_result(found, shown)

        def take(answer: tuple[Changes, Result]) -> None:
            self._changes, result = answer
            self._change = next(iter(self._changes.changes), None)
            self.changes.show_result(result)
            if self._change and self.pages.currentWidget() is self.changes:
                # Nobody asked for this row, so the desk keeps its station, and the board its worst places in sight.
                with QSignalBlocker(self.view):
                    self.view.go_to(self._change.place.id, self._change.element.key, scroll=False)
            self._show_page()

        self.changes.wait("Comparing the runs…")
        key = (self, "changes")
        self.context.jobs.submit(read, take, on_error=self.changes.say, key=key, owner=self)

    def _on_change(self, record: Record) -> None:
        if change := record.get("change"):
            self._change = change
            self.view.go_to(change.place.id, change.element.key)
            self._show_page()

    def _on_picked(self, station: Station) -> None:
        self.view.go_to(station.id)

    def _on_moved(self) -> None:
        if current := self.view.current:
            ids = current[0].place.station_ids
            if station := next((one for one in self.context.stations if [one.id] == ids), None):
                self.context.set_station(station)
        self._show_current()

    def _show_current(self) -> None:
        board, current = self.board, self.view.current
        self.amend_button.setEnabled(current is not None)
        if not (board and current):
            self.detail.setText("")
            self.plot.show_message("A place's reports, forecast and guidance are drawn here.")
            return
        line, light = current
        self.amend_button.setText("&Amend" if self._chosen()[0] else "&Issue")
        self.detail.setText(light_text(line, light, self.context.units))
        self.context.jobs.submit(
            partial(meteogram, self.context.desk, board, line, light, self.context.units),
            self.plot.set_plots,
            on_error=lambda error: self.plot.show_message(sentence(error)),
            key=self.plot,
            owner=self,
        )

    def _chosen(self) -> tuple[Entry | None, str]:
        """The forecast and element under the cursor. On the list of changes, that of the change's own period."""
        if (current := self.view.current) is None:
            return None, ""
        (line, light), change = current, self._change
        if self.pages.currentWidget() is self.changes and change and change.place.id == line.place.id:
            return change.entry, change.element.key
        return light.entry, light.element.key

    def amend(self) -> None:
        entry, key = self._chosen()
        if self.view.current:
            self._on_moved()  # the sheet follows the chosen station
            issue = self.context.show_tab("issue")
            issue.show_page(issue.forecast)
            if entry:
                light = self.view.current[1]
                is_own = (light.entry, light.element.key) == (entry, key)
                issue.forecast.amend(entry, key, light.updated if is_own else None)

    def _review_warning(self) -> None:
        if self.board and self.board.unsupported:
            self.context.show_tab("issue").amend(self.board.unsupported[0].warning)

    def export(self) -> None:
        if self.pages.currentWidget() is self.changes:
            self.changes.export("What changed")
        else:
            self.map.export()
