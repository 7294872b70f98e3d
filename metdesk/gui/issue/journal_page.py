"""The journal: search, filters, each entry in full, and export."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit

from metdesk.gui.context import Context
from metdesk.gui.issue.entry_table import EntryTable
from metdesk.gui.issue.parts import EntryView, ShiftPage
from metdesk.gui.issue.warnings_page import export_cap
from metdesk.gui.widgets.basic import STRETCH, Label, button, column, row
from metdesk.gui.widgets.empty import EmptyState
from metdesk.gui.widgets.exporting import output_path
from metdesk.gui.widgets.layouts import side_by_side, stacked
from metdesk.gui.widgets.period import Period
from metdesk.gui.widgets.table import Cell, Column, DataTable, Record
from metdesk.shift.journal import wording
from metdesk.shift.journal.batches import Batch, batch_row, newest_batches
from metdesk.shift.journal.export import export_journal
from metdesk.shift.journal.places import places
from metdesk.shift.journal.standing import can_amend
from metdesk.store.entry import Entry, Filter, Kind
from metdesk.weather.times import short_label
from metdesk.weather.units import DisplayUnits

PAGE = 100
_SHOWN = ("No.", "Issued, UTC", "Author", "Kind", "Place", "Valid", "State", "Rationale")
_ANY = {"kind": "Any kind", "author": "Anyone", "station": "Anywhere", "model": "Any model"}
_STATES = {
    "Any state": Filter(),
    "Not replaced": Filter(current=True),
    "Verified": Filter(verified=True),
    "Failed": Filter(failed=True),
}
_EXPORTS = {"CSV table": ".csv", "Excel workbook": ".xlsx", "JSON": ".json", "Web page with charts": ".html"}


def _record(batch: Batch, shown: DisplayUnits, danger: str) -> Record:
    cells = dict(zip(wording.HEADINGS, batch_row(batch, shown), strict=True))
    state = Cell(cells["State"], colour=danger if any(entry.failed for entry in batch) else "")
    last = max((entry.valid for entry in batch if entry.valid), default=None)
    cells["Valid"] = short_label(last).removesuffix(" UTC") if last else ""
    return cells | {"State": state, "Rationale": " ".join(batch[0].rationale[:300].split()), "batch": batch}


class JournalPage(ShiftPage):
    amend_requested = Signal(object)

    def __init__(self, context: Context, author: QLineEdit) -> None:
        super().__init__(context, author)
        self.search = QLineEdit(placeholderText='Search: words, or a "phrase"', clearButtonEnabled=True)
        self.choices = {name: QComboBox(minimumContentsLength=9) for name in _ANY}
        self.state, self.dated, self.days = QComboBox(), QCheckBox("Issued"), Period()
        self.table, self.view, self.count = DataTable(sortable=False), EntryView(context), Label(role="muted")
        self.older_button, self.amend_button = button("Older entries", self.show_older), button("A&mend", self._amend)
        self.cap_button = button("Export CAP…", self._export_cap)
        self.members = EntryTable(context)
        self.empty = EmptyState(
            "The journal is empty.", {"Write a forecast": lambda: context.show_tab("issue").show_sheet()}
        )
        self.empty.hide()
        self.view.setLayout(column(self.empty))
        self.answer = self.table
        self.entries: list[Entry] = []
        self._lines = PAGE
        self._total = 0
        self._wanted_id: int | None = None
        self._filter: Filter | None = None
        self.state.addItems(list(_STATES))
        for name, box in self.choices.items():
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.addItem(_ANY[name], "")
        for kind in Kind:
            self.choices["kind"].addItem(wording.kind_text(kind).capitalize(), kind.value)
        self._arrange()
        self.table.picked.connect(self._on_batch)
        self.members.picked.connect(self._on_picked)
        self.follow(context.record_changed, context.display_changed, self.search.textChanged, self.dated.toggled)
        self.follow(self.days.changed)
        self.follow(*(box.activated for box in (self.state, *self.choices.values())))

    def _arrange(self) -> None:
        filters = row(self.search, *self.choices.values(), self.state, self.dated, self.days)
        filters.setStretch(0, 1)
        self.days.setEnabled(False)
        self.dated.toggled.connect(self.days.setEnabled)
        left = column(
            stacked(self.table, self.members),
            row(self.count, self.older_button, STRETCH, button("E&xport…", self.export)),
        )
        left.setStretch(0, 1)
        right = column(self.view, row(self.message, STRETCH, self.cap_button, self.amend_button))
        layout = column(filters)
        layout.addWidget(side_by_side(left, right, 0.64), 1)
        self.setLayout(layout)

    def wanted(self) -> Filter:
        chosen = {name: box.currentData() for name, box in self.choices.items()}
        chosen["kind"] = Kind(chosen["kind"]) if chosen["kind"] else None
        if self.dated.isChecked():
            chosen["issued_from"], chosen["issued_to"] = self.days.limits
        return replace(_STATES[self.state.currentText()], search=self.search.text(), **chosen)

    def refresh(self) -> None:
        today = self.context.desk.clock.now().date()
        self.days.offer(today - timedelta(days=7), today)
        wanted, most = self.wanted(), PAGE
        if wanted == self._filter and self.view.entry:  # a new entry must not take the place of the one being read
            self._wanted_id, most = self._wanted_id or self.view.entry.id, self._lines
        self._filter, self._lines = wanted, most
        self.context.jobs.drop((self, "older"))
        self.load(self._reader(wanted, most), self._take)

    def _reader(self, wanted: Filter, lines: int, before: int | None = None) -> Callable[[object], list[Record]]:
        desk, shown, danger = self.context.desk, self.context.units, self.context.theme.danger
        return lambda _: [_record(batch, shown, danger) for batch in newest_batches(desk, wanted, lines, before)]

    def _take(self, records: list[Record]) -> None:
        desk, wanted = self.context.desk, self.wanted()
        self._show(records)

        def survey(_: object) -> tuple[int, dict[str, dict[str, str]]]:
            journal, names = desk.store.journal, {place.id: place.name for place in places(desk)}
            lists = {name: {one: one for one in journal.distinct(name)} for name in ("author", "model")}
            return journal.count(wanted), lists | {"station": {s: names.get(s, s) for s in journal.distinct("station")}}

        self.load(survey, lambda found: self._show_survey(*found), "survey")

    def _show_survey(self, total: int, lists: dict[str, dict[str, str]]) -> None:
        self._total = total
        self._show_count()
        for name, labels in lists.items():
            box = self.choices[name]
            for key, label in sorted(labels.items(), key=lambda item: item[1]):
                if box.findData(key) < 0:
                    box.addItem(label, key)

    def _show_count(self) -> None:
        self.count.setText(f"{len(self.entries):,} of {self._total:,} entries")
        self.older_button.setVisible(len(self.entries) < self._total)

    def show_older(self) -> None:
        listed = self.table.records

        def take(older: list[Record]) -> None:
            self._wanted_id, self._lines = older[0]["batch"][0].id if older else None, self._lines + PAGE
            self._show([*listed, *older])
            self._show_count()

        if listed:
            self.load(self._reader(self.wanted(), PAGE, listed[-1]["batch"][0].id), take, "older")

    def show_entry(self, entry_id: int) -> None:
        """Open an entry, whether or not it is in the list."""
        self._wanted_id = entry_id
        self._read(entry_id)
        self.invalidate()

    def _read(self, entry_id: int) -> None:
        desk = self.context.desk
        self.load(lambda _: desk.store.journal.get(entry_id), lambda entry: self._on_picked({"entry": entry}), "one")

    def _show(self, records: list[Record]) -> None:
        self.entries, wanted = [entry for record in records for entry in record["batch"]], self._wanted_id
        self.table.show_records([Column(name, name) for name in _SHOWN], records)
        self.empty.setVisible(not (records or wanted) and self.wanted() == Filter())
        rows = {entry.id: at for at, record in enumerate(records) for entry in record["batch"]}
        if wanted in rows or (rows and not wanted):
            self.table.selectRow(rows[wanted] if wanted else 0)
        else:
            self.members.show_entries([])
            if wanted:
                self._read(wanted)
            else:
                self.view.say("No entry matches." if self.wanted() != Filter() else "")
                self._enable_buttons()
        self._wanted_id = None

    def _on_batch(self, record: Record) -> None:
        self.members.show_entries(record["batch"], self._wanted_id)

    def _on_picked(self, record: Record) -> None:
        self.view.show_entry(record["entry"])
        self._enable_buttons()

    def _enable_buttons(self) -> None:
        entry = self.view.entry
        self.amend_button.setEnabled(entry is not None and can_amend(entry))
        self.cap_button.setVisible(entry is not None and entry.kind == Kind.WARNING)

    def _export_cap(self) -> None:
        if self.view.entry:
            export_cap(self, self.view.entry.id)

    def _amend(self) -> None:
        self.amend_requested.emit(self.view.entry)

    def export(self) -> None:
        desk, wanted = self.context.desk, self.wanted()
        if path := output_path(self, self.context, "Export the entries that match", "journal", _EXPORTS):
            self.context.jobs.submit(
                lambda progress: export_journal(desk, path, wanted, progress),
                lambda count: self.confirm(f"Saved {count:,} in {path.name}"),
                on_error=self.complain,
                title="Exporting the journal",
                owner=self,
            )
