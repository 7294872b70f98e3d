"""Chooses the time or the period that a forecast is for."""

from datetime import datetime, timedelta

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from metdesk.gui.context import Context
from metdesk.gui.widgets.basic import Label, button, row
from metdesk.gui.widgets.dialogs import TimeEdit
from metdesk.weather.times import hours_between

_LENGTHS_H = (0.0, 3.0, 6.0, 12.0, 24.0)
_STEP = timedelta(hours=6)


class PeriodBar(QWidget):
    """`edited` is for the user's changes only."""

    edited = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.length, self.end = QComboBox(), TimeEdit(context.desk.clock.now())
        self.end.setKeyboardTracking(False)
        for hours in _LENGTHS_H:
            self._offer(hours)
        label = Label("&Period")
        label.setBuddy(self.length)
        earlier = button("Earlier", lambda: self.step(-1), "Alt+Left")
        later = button("Later", lambda: self.step(1), "Alt+Right")
        earlier.setShortcut("Alt+Left")
        later.setShortcut("Alt+Right")
        self.setLayout(row(label, self.length, self.end, earlier, later))
        self.length.activated.connect(lambda _: self.edited.emit())
        self.end.dateTimeChanged.connect(lambda _: self.edited.emit())

    @property
    def period(self) -> tuple[datetime, datetime]:
        return self.end.moment() - timedelta(hours=self.length.currentData()), self.end.moment()

    def set_period(self, start: datetime, end: datetime) -> None:
        self.length.setCurrentIndex(self._offer(hours_between(start, end)))
        self.set_end(end)

    def set_end(self, end: datetime) -> None:
        self.end.blockSignals(True)
        self.end.set_moment(end)
        self.end.blockSignals(False)

    def step(self, direction: int) -> None:
        now = self.end.moment()
        beyond = [time for time in self._context.times if direction * hours_between(now, time) > 0]
        self.end.set_moment(min(beyond, key=lambda time: abs(time - now), default=now + direction * _STEP))

    def _offer(self, hours: float) -> int:
        if self.length.findData(hours) < 0:
            self.length.addItem(f"{hours:g} h ending at" if hours else "At the time", hours)
        return self.length.findData(hours)
