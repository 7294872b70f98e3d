"""Lists that a click does not focus, so that the arrow keys stay with time and level."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QListWidget

_WIDEST_LIST_LETTERS = 80


def quiet_combo(name: str, letters: int = 8) -> QComboBox:
    combo = QComboBox(maxVisibleItems=24, minimumContentsLength=letters)
    combo.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    combo.setAccessibleName(name)
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return combo


def quiet_list(name: str) -> QListWidget:
    made = QListWidget()
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setAccessibleName(name)
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    made.setMinimumHeight(made.fontMetrics().height() * 3)
    return made


class Picker:
    """A drop-down `box` of values. `chosen` is called when the user picks one, and never when the list is filled."""

    def __init__(self, name: str, chosen: Callable[[Any], object]) -> None:
        self.box = quiet_combo(name)
        self._entries: list[tuple[str, Any]] = []
        self.box.activated.connect(lambda index: chosen(self._entries[index][1]))

    @property
    def value(self) -> Any:
        return self._entries[self.box.currentIndex()][1]

    def show(self, entries: Iterable[tuple[str, Any]], current: object) -> None:
        listed = list(entries)
        if listed != self._entries:
            self._entries = listed
            self.box.clear()
            self.box.addItems([text for text, _ in listed])
            metrics, longest = self.box.fontMetrics(), max((text for text, _ in listed), key=len, default="")
            letter = metrics.averageCharWidth()
            self.box.view().setMinimumWidth(
                min(metrics.horizontalAdvance(longest) + 6 * letter, _WIDEST_LIST_LETTERS * letter)
            )
        self.box.setCurrentIndex(next((n for n, (_, value) in enumerate(listed) if value == current), -1))
