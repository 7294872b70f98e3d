"""A box of named values."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtWidgets import QComboBox

from metdesk.charts.map.areas import named_areas
from metdesk.desk.analysis.request import Box


class ValueBox(QComboBox):
    """Keeps Python values as they are, which Qt's own item data does not."""

    def __init__(self, name: str, entries: Iterable[tuple[str, Any]] = ()) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMaxVisibleItems(24)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(14)
        self._entries: list[tuple[str, Any]] = []
        self.offer(entries)

    @property
    def value(self) -> Any:
        return self._entries[self.currentIndex()][1] if self._entries else None

    def offer(self, entries: Iterable[tuple[str, Any]]) -> None:
        """The choice stays if it is still offered."""
        offered, chosen = list(entries), self.currentText()
        if offered != self._entries:
            self._entries = offered
            self.clear()
            self.addItems([text for text, _ in offered])
            self.setCurrentIndex(max(self.findText(chosen), 0))

    def choose(self, text: str) -> None:
        """As a user would."""
        self.setCurrentIndex([name for name, _ in self._entries].index(text))
        self.activated.emit(self.currentIndex())


def area_box(first: str) -> ValueBox:
    areas: list[tuple[str, Box | None]] = [(a.name, (a.south, a.west, a.north, a.east)) for a in named_areas().values()]
    return ValueBox("Area", [(first, None), *areas])
