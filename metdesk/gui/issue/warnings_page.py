"""The standing warnings and their map, beside the form that issues, amends and cancels them."""

from functools import partial

from PySide6.QtWidgets import QLineEdit

from metdesk.desk.desk import Desk
from metdesk.errors import InputError
from metdesk.gui.context import Context
from metdesk.gui.issue.autosave import Autosave
from metdesk.gui.issue.parts import ResultText, ShiftPage
from metdesk.gui.issue.warning_form import WarningForm
from metdesk.gui.issue.warning_map import WarningMap, borders_of
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.basic import STRETCH, Label, button, column, row, scrolling, sentence
from metdesk.gui.widgets.layouts import side_by_side, stacked
from metdesk.gui.widgets.table import Column, DataTable, Record
from metdesk.shift.journal.places import Place, place_name, places
from metdesk.shift.journal.results import entry_result
from metdesk.shift.journal.standing import standing
from metdesk.shift.journal.writing import Evidence
from metdesk.shift.warnings.areas import area_caution
from metdesk.shift.warnings.cap import write_cap
from metdesk.shift.warnings.feeds import export_warnings
from metdesk.shift.warnings.issuing import (
    WarningDraft,
    as_draft,
    cancel_warning,
    charted_time,
    issue_warning,
    kept_draft,
    new_draft,
)
from metdesk.shift.warnings.settings import Office, read_office, shipped_office
from metdesk.store.entry import Entry, Kind, new_uid
from metdesk.store.errors import Unreachable
from metdesk.weather.hazards import warned_of
from metdesk.weather.station import Station
from metdesk.weather.times import weekday_label

_COLUMNS = (Column("id", "No."), Column("says", "Warning"), Column("valid", "Valid, UTC"), Column("area", "Area"))
_FEEDS = {"Atom feed of CAP messages": ".atom", "GeoJSON": ".geojson"}


class WarningsPage(ShiftPage):
    def __init__(self, context: Context, author: QLineEdit) -> None:
        super().__init__(context, author)
        self.table, self.reader, self.title = DataTable(), ResultText(context), Label(role="heading")
        self.form, self.map = WarningForm(context, _office(context.desk), self._blank()), WarningMap(context)
        self.amend_button = button("A&mend or cancel", lambda: self._open(self.table.current))
        self.cap_button = button("Export CAP…", self.export, "The selected warning, or else the one just sent")
        self.feed_button = button("Export all…", self.export_all, "The standing warnings, as an Atom feed or GeoJSON")
        self.issue_button = button("Issue (Ctrl+Enter)", self.issue)
        self.cancel_button = button("Cancel this warning", self.cancel)
        self._offered: set[str] = set()
        self._amends: int | None = None
        self._sent: int | Entry | None = None
        self._token, self._touched = new_uid(), False
        self.answer = self.table
        self._arrange()
        self._autosave = Autosave(context, "warning", self)
        self._show(self._blank())
        if kept := self._autosave.load():
            self._show(kept_draft(kept["draft"]), kept["amends"])
            self._token, self._touched = kept["token"], True
            self.confirm("Your unfinished warning is back.")
        self.form.edited.connect(self._save_draft)
        self.map.drawn.connect(self._take_polygon)
        self.map.moved.connect(self.form.polygon.setText)
        self.map.view.picked.connect(self._tick)
        self.table.picked.connect(self._on_picked)
        self.table.opened.connect(self._open)
        self.on_ctrl_enter(self.issue)
        self.follow(context.record_changed, context.data_changed, context.display_changed, context.settings_changed)

    def _arrange(self) -> None:
        tools = row(self.amend_button, STRETCH, self.cap_button, self.feed_button)
        listed = column(Label("Standing warnings", "heading"), stacked(self.table, self.reader, shares=(2, 3)), tools)
        listed.setStretch(1, 1)
        buttons = row(button("Start again", self.start_again), STRETCH, self.cancel_button, self.issue_button)
        writing = column(self.title, scrolling(self.form), self.message, buttons)
        writing.setStretch(1, 1)
        self.setLayout(column(side_by_side(listed, side_by_side(self.map, writing, 0.44), 0.32)))

    def refresh(self) -> None:
        desk = self.context.desk
        if not self._touched:
            self._show(self._blank())
        self.form.show_office(_office(desk))
        self.load(
            lambda _: (listed := places(desk, unobserved=True), borders_of(listed)),
            lambda found: self._offer(*found),
            "places",
        )
        self.load(lambda _: _standing(desk), self._take)

    def _offer(self, listed: list[Place], borders: dict) -> None:
        self._offered = {place.id for place in listed}
        self.form.places.offer({place.id: place.name for place in listed})
        self.map.offer(listed, borders)
        self.map.show_draft(self.form.draft())

    def _tick(self, station: Station) -> None:
        if station.id in self._offered:
            ticked = self.form.places.ticked
            others = [one for one in ticked if one != station.id]
            self.form.places.tick(others if station.id in ticked else [*others, station.id])
            self._save_draft()

    def _take_polygon(self, polygon: str) -> None:
        """A new polygon is the whole area; places can be ticked beside it afterwards."""
        self.form.places.tick(())
        self.form.polygon.setText(polygon)
        self._save_draft()

    def _take(self, warnings: list[Entry] | None) -> None:
        if warnings is None:  # those last read stay in the list, to be amended
            self.reader.say("The server is out of reach: other warnings may stand than are listed.")
            self.map.show_warnings([record["entry"] for record in self.table.records], stale=True)
            return
        chosen = self.table.current
        self.map.show_warnings(warnings)
        records = [
            {
                "id": one.id,
                "area": place_name(one),
                "valid": " to ".join(map(weekday_label, one.period)),
            }
            | {"says": f"{warned_of(one.details)[1].name.capitalize()} {one.details['event'].lower()}", "entry": one}
            for one in warnings
        ]
        self.table.show_records(_COLUMNS, records)
        self.reader.say("Choose a warning to read it." if records else "No warnings are standing.")
        self.amend_button.setEnabled(False)
        self.cap_button.setEnabled(self._sent is not None)
        wanted = self._sent or (chosen and chosen["id"])
        for number, warning in enumerate(warnings):
            if warning.id == wanted:
                self.table.selectRow(number)

    def _on_picked(self, record: Record) -> None:
        self.reader.show_result(entry_result(record["entry"], self.context.units))
        self.amend_button.setEnabled(True)
        self.cap_button.setEnabled(True)

    def _open(self, record: Record | None) -> None:
        if record:
            self.amend(record["entry"])

    def amend(self, entry: Entry) -> None:
        self.take_draft(as_draft(entry), entry.id)

    def take_draft(self, draft: WarningDraft, amends: int | None = None) -> None:
        if self._may_discard():
            self._show(draft, amends)
            self._save_draft()
            self.message.show_text("Nothing is sent until you issue it.", "muted")
            self.form.rationale.setFocus()

    def start_again(self) -> None:
        if self._may_discard():
            self._clear()
            self.message.setText("")

    def issue(self) -> None:
        self.map.finish()
        context, draft, amends, token = self.context, self.form.draft(), self._amends, self._token
        desk, model = context.desk, draft.model or context.model or ""

        def work(author: str) -> tuple[int, str]:
            from metdesk.charts.bulletin import chart_picture

            time = charted_time(desk, draft, model)
            chart = chart_picture(desk, model, time) if time else None
            number = issue_warning(desk, author, draft, Evidence(chart=chart), amends=amends, token=token)
            return number, area_caution(desk.store.journal.recall(number))

        self.send(work, lambda sent: self._done(sent[0], "Amended" if amends else "Issued", sent[1]), self._waits)

    def cancel(self) -> None:
        desk, amends, why = self.context.desk, self._amends, self.form.draft().rationale
        if amends:
            done = partial(self._done, verb="Cancelled")
            self.send(lambda author: cancel_warning(desk, amends, author, why), done, self._waits)

    def export(self) -> None:
        picked = self.table.current if self.table.selectionModel().hasSelection() else None
        if warning := picked["id"] if picked else self._sent:
            export_cap(self, warning)

    def export_all(self) -> None:
        desk = self.context.desk
        if path := dialogs.save_path(self, "Export the standing warnings", "warnings.atom", _FEEDS):
            self.load(lambda _: export_warnings(desk, path), lambda _: self.confirm(f"Saved {path}"), str(path))

    def _done(self, number: int, verb: str, caution: str = "") -> None:
        self._sent = number
        self._clear()
        self.confirm(f"{verb} as entry {number}. Export CAP writes its message.")
        if caution:
            self.message.show_text(sentence(f"{verb} as entry {number}, but {caution}"), "warning")

    def _waits(self, warning: Entry) -> None:
        """Its CAP message can go out all the same."""
        self._sent = warning
        self._clear()
        self.table.clearSelection()
        self.cap_button.setEnabled(True)

    def _blank(self) -> WarningDraft:
        desk, station = self.context.desk, self.context.station
        return new_draft(desk, [station.id] if station else [])

    def _show(self, draft: WarningDraft, amends: int | None = None) -> None:
        self._amends = amends
        self.form.show_draft(draft)
        self.map.show_draft(self.form.draft())
        self.title.setText(f"Amending warning {amends}" if amends else "New warning")
        self.cancel_button.setVisible(amends is not None)

    def _may_discard(self) -> bool:
        typed = self.form.draft().rationale
        return not typed or dialogs.confirm(self, "Warning", "Discard the warning that you have begun?")

    def _clear(self) -> None:
        self._token, self._touched = new_uid(), False
        self._show(self._blank())
        self._autosave.save(None)

    def _save_draft(self) -> None:
        self._touched, draft = True, self.form.draft()
        self.map.show_draft(draft)
        self._autosave.save({"draft": vars(draft), "amends": self._amends, "token": self._token})


def _office(desk: Desk) -> Office:
    try:
        return read_office(desk)
    except InputError:
        return shipped_office()


def _standing(desk: Desk) -> list[Entry] | None:
    try:
        return standing(desk, Kind.WARNING)
    except Unreachable:
        return None


def export_cap(page: ShiftPage, warning: int | Entry) -> None:
    desk, number = page.context.desk, warning.uid[:8] if isinstance(warning, Entry) else warning
    if path := dialogs.save_path(page, "Export as CAP 1.2", f"warning-{number}.xml", {"CAP message": ".xml"}):
        page.load(lambda _: write_cap(desk, warning, path), lambda _: page.confirm(f"Saved {path}"), str(path))
