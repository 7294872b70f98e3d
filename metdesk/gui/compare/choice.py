"""A drop-down list of values."""

from collections.abc import Callable, Iterable
from typing import Any

from metdesk.gui.map.area_bar import quiet_combo


class Choice:
    """`chosen` is called with the value when the user picks one, and never when the list is filled."""

    def __init__(self, name: str, chosen: Callable[[Any], object]) -> None:
        self.box = quiet_combo(name)
        self._entries: list[tuple[str, Any]] = []
        self.box.activated.connect(lambda index: chosen(self._entries[index][1]))

    def show(self, entries: Iterable[tuple[str, Any]], current: object) -> None:
        listed = list(entries)
        if listed != self._entries:
            self._entries = listed
            self.box.clear()
            self.box.addItems([text for text, _ in listed])
            longest = max((text for text, _ in listed), key=len, default="")
            letter = self.box.fontMetrics().averageCharWidth()
            self.box.view().setMinimumWidth(
                min(self.box.fontMetrics().horizontalAdvance(longest) + 6 * letter, 80 * letter)
            )
        self.box.setCurrentIndex(next((n for n, (_, value) in enumerate(listed) if value == current), -1))
