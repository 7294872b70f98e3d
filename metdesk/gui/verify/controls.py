"""The controls that choose a sample."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any

from PySide6.QtCore import QDate, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDateEdit,
    QFormLayout,
    QFrame,
    QLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QWidget,
    QWidgetAction,
)

from metdesk.desk.options import parse_numbers
from metdesk.desk.verification.sample import OLDEST_RUN_H, Selection, parse_days
from metdesk.errors import InputError
from metdesk.gui.widgets.basic import STRETCH, button, column, panel, row, tooltip

_VALUE = Qt.ItemDataRole.UserRole
_CHECKED, _UNCHECKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class CheckList(QListWidget):
    changed = Signal()

    def __init__(self, most_rows: int = 7) -> None:
        super().__init__()
        self._most_rows = most_rows
        self._decided: dict[Any, bool] = {}
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemChanged.connect(self._on_item)
        self.offer({})

    def offer(self, names: Mapping[Any, str], ticked: Iterable[Any] | None = None) -> None:
        """List values under their names. What the user ticked or unticked stays so; the rest follows `ticked`."""
        usual = set(names if ticked is None else ticked)
        if list(names) != [item.data(_VALUE) for item in self._items()]:
            self.clear()
            for value, name in names.items():
                item = QListWidgetItem(name)
                item.setData(_VALUE, value)
                self.addItem(item)
        self._set(lambda value: self._decided.get(value, value in usual))
        rows = min(max(len(names), 2), self._most_rows)
        self.setFixedHeight(rows * max(self.sizeHintForRow(0), self.fontMetrics().height()) + 2 * self.frameWidth() + 2)

    def forget(self) -> None:
        self._decided.clear()

    def tick(self, values: Iterable[Any]) -> None:
        """Tick just these, as the user would."""
        wanted = set(values)
        self._decided = {value: value in wanted for value in self.offered}
        self._set(wanted.__contains__)
        self.changed.emit()

    @property
    def choices(self) -> dict[Any, bool]:
        return dict(self._decided)

    @property
    def offered(self) -> list[Any]:
        return [item.data(_VALUE) for item in self._items()]

    @property
    def ticked(self) -> list[Any]:
        return [item.data(_VALUE) for item in self._items() if item.checkState() == _CHECKED]

    def _items(self) -> list[QListWidgetItem]:
        return [self.item(index) for index in range(self.count())]

    def _set(self, wanted: Callable[[Any], bool]) -> None:
        self.blockSignals(True)
        for item in self._items():
            item.setCheckState(_CHECKED if wanted(item.data(_VALUE)) else _UNCHECKED)
        self.blockSignals(False)

    def _on_item(self, item: QListWidgetItem) -> None:
        self._decided[item.data(_VALUE)] = item.checkState() == _CHECKED
        self.changed.emit()


class SomeOf(QPushButton):
    """A button that drops a list to tick, for the leads and the stations."""

    def __init__(self, what: str) -> None:
        super().__init__()
        self.list, self._what = CheckList(14), what
        self.changed = self.list.changed
        self.changed.connect(self._name)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        buttons = row(
            button("All", lambda: self.list.tick(self.list.offered)), button("None", lambda: self.list.tick(()))
        )
        action, menu = QWidgetAction(self), QMenu(self)
        action.setDefaultWidget(panel(column(self.list, buttons, margin=4)))
        menu.addAction(action)
        self.setMenu(menu)
        self._name()

    def offer(self, names: Mapping[Any, str]) -> None:
        self.list.offer(names)
        self._name()

    def chosen(self) -> tuple:
        """Return those ticked, or nothing if all are."""
        ticked = self.list.ticked
        if self.list.count() and not ticked:
            raise InputError(f"Tick at least one of the {self._what}")
        return () if len(ticked) == self.list.count() else tuple(ticked)

    def _name(self) -> None:
        ticked, count = len(self.list.ticked), self.list.count()
        self.setText(f"All {count}" if ticked == count else f"{ticked} of {count}")


class Period(QWidget):
    """Valid days. An end that the user has not moved follows the data."""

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

    def chosen(self) -> tuple[datetime | None, datetime | None]:
        first, last = (
            None
            if edit.date() == usual
            else datetime.combine(date.fromisoformat(edit.date().toString("yyyy-MM-dd")), moment)
            for edit, usual, moment in zip(self._edits, self._span, (time.min, time.max), strict=True)
        )
        return first, last


class Numbers(QLineEdit):
    """Numbers typed in the shown units; `changed` comes once the typing is over."""

    changed = Signal()

    def __init__(self, what: str, placeholder: str, tip: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self._what, self._last = what, ""
        self._exact: dict[str, tuple[float, ...]] = {}
        self.setAccessibleName(what)
        self.setToolTip(tooltip(tip))
        self.editingFinished.connect(self._finish)

    def put(self, values: tuple[float, ...], factor: float) -> None:
        """Show values rounded, and remember them exactly until the text is edited."""
        self.setText(", ".join(f"{value * factor:.5g}" for value in values))
        self._last, self._exact = self.text(), {self.text(): values}

    def several(self, factor: float = 1.0) -> tuple[float, ...]:
        return self._exact.get(self.text()) or tuple(
            number / factor for number in parse_numbers(self.text(), self._what)
        )

    def one(self, factor: float = 1.0) -> float | None:
        typed = parse_numbers(self.text().replace(",", "."), self._what)
        if len(typed) > 1:
            raise InputError(f"{self._what} takes one number")
        return (self._exact.get(self.text()) or [typed[0] / factor])[0] if typed else None

    def _finish(self) -> None:
        if self.text() != self._last:
            self._last, self._exact = self.text(), {}
            self.changed.emit()


class SampleExtras:
    """The choices of a sample that stations and fields share, beyond the period and leads."""

    def __init__(self) -> None:
        self.days = Numbers(
            "The days", "all", "Such as those of one synoptic situation: 2025-01-03, 2025-01-08..2025-01-10"
        )
        self.older = Numbers(
            "The age of older runs", "none", "A model that lacks a run enters with one up to so many hours older"
        )
        self.rows = ("Only days", self.days), ("Older runs, h", self.older)

    def narrowed(self, selection: Selection) -> Selection:
        hours = self.older.one() or 0.0
        if not 0 <= hours <= OLDEST_RUN_H:
            raise InputError(f"Older runs may be 0 to {OLDEST_RUN_H:g} h older")
        return replace(selection, older_runs_h=hours, days=parse_days(self.days.text()))


class Choice(QComboBox):
    """Values under names; `changed` is the user's doing."""

    changed = Signal()

    def __init__(self, names: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        self._values: list[Any] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.activated.connect(lambda _: self.changed.emit())
        self.offer(names or {})

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self._values else None

    def offer(self, names: Mapping[Any, str], usual: Any = None) -> None:
        wanted = next((value for value in (self.value, usual) if value in names), None)
        self._values = list(names)
        self.clear()
        self.addItems(list(names.values()))
        self.setCurrentIndex(self._values.index(wanted) if wanted in names else 0)

    def choose(self, value: Any) -> None:
        self.setCurrentIndex(self._values.index(value))
        self.changed.emit()


def form(*rows: tuple[str, QWidget | QLayout] | QWidget | QLayout) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for one in rows:
        layout.addRow(*(one if isinstance(one, tuple) else (one,)))
    return layout


def side_panel(controls: QLayout, *below: QWidget | QLayout) -> QWidget:
    """Return the column at the left of a page: controls that scroll, above buttons that stay."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(panel(column(controls, STRETCH, margin=4)))
    side = panel(column(area, *below))
    side.setFixedWidth(side.fontMetrics().horizontalAdvance("0") * 38)
    return side
