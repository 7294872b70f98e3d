"""Chooses a case table: one of the desk's own archives, or a file of the user's."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QSizePolicy

from metdesk.desk.desk import Desk
from metdesk.errors import NeedsOption
from metdesk.gui.context import Context
from metdesk.gui.page import Page
from metdesk.gui.questions import ask_option
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.basic import Label, button, column, row, sentence
from metdesk.store.errors import Unreachable
from metdesk.weather.times import iso
from metdesk.weather.variables import describe
from metdesk.weather.wording import counted

if TYPE_CHECKING:
    from metdesk.weather.cases import CaseColumns, CaseTable

Source = Path | str  # a file, or the element of one of the desk's archives
_ADVICE = "No cases yet: open a table of past forecasts and observations."
_FLAG_ADVICE = re.compile(r"; [^;]* --\w[^;]*$")  # for the command line; here Columns… does it


class CasePicker(Page):
    """Emits `chosen` with the `CaseTable`, or None when there is none, and again whenever it changes.

    `prefer` lists the elements whose archive is chosen at first. A table that the user opens is chosen at once.
    """

    chosen = Signal(object)

    def __init__(self, context: Context, prefer: Sequence[str] = ("mslp",)) -> None:
        super().__init__(context)
        self.table: CaseTable | None = None
        self.source: Source | None = context.last_cases
        self._prefer = prefer
        self._sources: list[Source] = []
        self._loaded: object = None
        self._question: NeedsOption | None = None
        self.choice = QComboBox()
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.setMinimumContentsLength(14)
        self.choice.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.choice.activated.connect(lambda index: self.choose(self._sources[index]))
        self.columns_button = button("Columns…", self._choose_columns, "Say which column is which")
        self._answer_button = button("Answer…", self._answer)
        self._answer_button.hide()
        self.summary = Label(_ADVICE, "muted", wrap=True)
        self.open_button = button("Open…", self.ask_to_open, "Open your own table of forecasts and observations")
        self.setLayout(
            column(row("Cases", self.choice, self.open_button, self.columns_button, self._answer_button), self.summary)
        )
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.follow(context.data_changed, context.record_changed)
        context.cases_opened.connect(self.choose)

    def choose(self, source: Source) -> None:
        self.source = source
        self.invalidate()

    def refresh(self) -> None:
        desk, described = self.context.desk, list(self.context.case_columns)
        self.context.jobs.submit(
            lambda _: _versions(desk, described), self._list, on_error=self._fail, key=self, owner=self
        )

    def _list(self, versions: dict[Source, object]) -> None:
        self._sources = list(versions)
        if self.source not in versions:
            files = [path for path in reversed(versions) if isinstance(path, Path)]
            self.source = next((s for s in (*files, *self._prefer, *versions) if s in versions), None)
        self.choice.clear()
        self.choice.addItems([_name(source, self._sources) for source in versions])
        self.columns_button.setEnabled(isinstance(self.source, Path))
        if self.source is None:
            self._loaded = None
            self._show(None, _ADVICE)
            return
        self.choice.setCurrentIndex(self._sources.index(self.source))
        desk, source = self.context.desk, self.source
        columns = self.context.case_columns.get(source) if isinstance(source, Path) else None
        wanted = (source, versions[source], columns, desk.clock.set_time)

        def take(loaded: tuple["CaseTable", str]) -> None:
            self._loaded = wanted
            self._show(*loaded)

        if wanted != self._loaded:
            self.context.jobs.submit(
                lambda _: _load(desk, source, columns), take, on_error=self._fail, key=self, owner=self
            )

    def _show(self, table: "CaseTable | None", summary: str) -> None:
        self.table = table
        self._answer_button.hide()
        self.summary.show_text(summary, "muted")
        self.chosen.emit(table)

    def _fail(self, error: Exception) -> None:
        self._loaded = None
        self._show(None, "")
        self._question = error if isinstance(error, NeedsOption) and error.option else None
        self._answer_button.setVisible(self._question is not None)
        text = sentence(error)
        if self.columns_button.isEnabled() and not (self._question or isinstance(error, Unreachable)):
            text = f"{sentence(_FLAG_ADVICE.sub('', str(error)))} Press Columns… to say which column is which."
        self.summary.show_text(text, "danger")

    def ask_to_open(self) -> None:
        """Any table will do: if its headings are not those of cases, the user says which column is which."""
        path, context, desk = dialogs.open_path(self, "Open a table of cases"), self.context, self.context.desk
        if path is None:
            return

        def take(recognised: bool) -> None:
            if recognised:
                context.open_requested.emit([path])
            else:
                self._ask_columns(path)

        context.jobs.submit(lambda _: _needs_no_describing(desk, path), take, title="Reading", owner=self)

    def _answer(self) -> None:
        if isinstance(self.source, Path) and self._question:
            desk, question = self.context.desk, self._question
            if ask_option(self, desk, self.source, str(question), question.option):
                self.context.open_requested.emit([self.source])

    def _choose_columns(self) -> None:
        if isinstance(self.source, Path):
            self._ask_columns(self.source)

    def _ask_columns(self, path: Path) -> None:
        from metdesk.gui.widgets.column_chooser import ask_for_columns

        ask_for_columns(self, self.context, path, self.table if path == self.source else None)


def _needs_no_describing(desk: Desk, path: Path) -> bool:
    """A file that raises a question of its own, such as which sheet, is opened so that it can be asked."""
    from metdesk.formats.opening import open_paths

    opened = open_paths([path], desk.options_for(path), desk.cache_dir)
    return any(one.case_table or any(problem.option for problem in one.problems) for one in opened)


def _versions(desk: Desk, described: Iterable[Path]) -> dict[Source, object]:
    """Each source, with something that changes when its cases do."""
    from metdesk.cases.archive import revisions
    from metdesk.operations.settings import downloads_folder
    from metdesk.sources.archives import OPEN_METEO

    versions: dict[Source, object] = {}
    if desk.has_record:
        with suppress(Unreachable):  # the user's own tables are still on offer
            versions |= revisions(desk).items()
    todays = downloads_folder(desk) / OPEN_METEO  # these tables are in the archive, with their past
    versions |= {one.path: id(one) for one in desk.catalogue.files if one.case_table and one.path.parent != todays}
    return versions | {path: path.stat().st_mtime_ns for path in described if path not in versions and path.is_file()}


def _name(source: Source, among: Sequence[Source] = ()) -> str:
    """A file's name, with as many of its folders as tell it from the others."""
    if not isinstance(source, Path):
        return f"The desk's archive: {describe(source).name}"
    others = [other.parts for other in among if isinstance(other, Path) and other != source]
    depth = 1
    while depth < len(source.parts) and any(other[-depth:] == source.parts[-depth:] for other in others):
        depth += 1
    return str(Path(*source.parts[-depth:]))


def _load(desk: Desk, source: Source, columns: "CaseColumns | None") -> tuple["CaseTable", str]:
    from metdesk.cases.archive import archived

    if isinstance(source, Path):
        from metdesk.guidance.sources import shared_table
        from metdesk.weather.cases import CaseColumns

        columns = columns or CaseColumns()
        table = shared_table(desk, source, replace(columns, obs_optional=True))  # as the guidance reads it
        if table.frame["obs"].isna().all():  # the error, if the column is lacking, tells how to name it
            table = shared_table(desk, source, columns)
        if desk.clock.replay_time:
            table = table.known_at(desk.clock.replay_time)
    else:
        table = replace(archived(desk, source), name=_name(source))
    frame = table.frame[table.frame["obs"].notna()]
    if frame.empty:
        return table, "It holds no verified cases."
    span = " to ".join(iso(time)[:10] for time in (frame["valid_time"].min(), frame["valid_time"].max()))
    stations = frame["station"].nunique()
    summary = f"{len(frame):,} verified cases at {counted(stations, 'station')}, {span}"
    if not table.element:
        summary += ". The table does not name its element: choose it in Columns… to see units"
    return table, f"Simulated: {summary}" if table.simulated else summary
