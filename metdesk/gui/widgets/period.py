"""A first and a last day."""

from datetime import date, datetime, time

from PySide6.QtCore import QDate, Signal
from PySide6.QtWidgets import QDateEdit, QWidget

from metdesk.gui.widgets.basic import row


class Period(QWidget):
    """An end that the user has not moved follows what is offered."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.first, self.last = self._edits = QDateEdit(), QDateEdit()
        self._span: list[QDate] = [edit.date() for edit in self._edits]
        for edit, name in zip(self._edits, ("First day", "Last day"), strict=True):
            edit.setAccessibleName(name)
            edit.setCalendarPopup(True)
            edit.setDisplayFormat("yyyy-MM-dd")
            edit.setKeyboardTracking(False)
            edit.dateChanged.connect(lambda _: self.changed.emit())
        self.setLayout(row(self.first, self.last))

    def offer(self, first: date, last: date, *, afresh: bool = False) -> None:
        span = [QDate(day.year, day.month, day.day) for day in (first, last)]
        for edit, before, day in zip(self._edits, self._span, span, strict=True):
            if afresh or edit.date() == before:
                edit.blockSignals(True)
                edit.setDate(day)
                edit.blockSignals(False)
        self._span = span

    @property
    def limits(self) -> tuple[datetime, datetime]:
        first, last = (date.fromisoformat(edit.date().toString("yyyy-MM-dd")) for edit in self._edits)
        return datetime.combine(first, time.min), datetime.combine(last, time.max)

    def chosen(self) -> tuple[datetime | None, datetime | None]:
        """Return the limits, with None for one that the user has not moved."""
        first, last = (
            None if edit.date() == usual else limit
            for edit, usual, limit in zip(self._edits, self._span, self.limits, strict=True)
        )
        return first, last
