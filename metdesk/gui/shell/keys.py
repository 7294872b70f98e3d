"""The plain keys that drive the views, and the page that lists all the keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QPlainTextEdit,
    QTextEdit,
    QWidget,
)

from metdesk.gui.widgets.basic import column
from metdesk.gui.widgets.table import Column, DataTable

if TYPE_CHECKING:
    from metdesk.gui.shell.window import MainWindow

_TYPING = (QLineEdit, QTextEdit, QPlainTextEdit, QAbstractSpinBox)
_VIEW_KEYS = {
    "Left, Right": "Earlier and later valid time",
    "Up, Down": "Higher and lower level",
    "Space": "Start and stop the loop",
    "1 to 9": "Switch model",
    "Drag, wheel": "Pan and zoom a map",
    "Click": "Choose a station, or a point for the sounding and meteogram",
}


class ViewKeys(QObject):
    """A key is left to the focused widget if that has its own use for it, and to tabs with no time bar."""

    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window = window
        self._keys: list[tuple[QShortcut, tuple[type, ...]]] = []
        context = window.context
        for key, direction in (("Left", -1), ("Right", 1)):
            self._add(key, partial(context.step_time, direction), QAbstractSlider)
        for key, direction in (("Down", -1), ("Up", 1)):
            self._add(key, partial(self._step_level, direction), QAbstractSlider, QAbstractItemView, QComboBox)
        self._add("Space", window.time_bar.loop.toggle, QAbstractButton, QComboBox)
        for place in range(9):
            self._add(str(place + 1), partial(self._choose_model, place))
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self.review)
        window.tabs.shown.connect(self.review)

    def _add(self, key: str, action: Callable[[], object], *yields_to: type) -> None:
        shortcut = QShortcut(QKeySequence(key), self._window)
        shortcut.activated.connect(action)
        self._keys.append((shortcut, (*_TYPING, *yields_to)))

    def review(self, *_: object) -> None:
        focused, timed = QApplication.focusWidget(), self._window.time_bar.isVisibleTo(self._window)
        for shortcut, yields_to in self._keys:
            shortcut.setEnabled(timed and not isinstance(focused, yields_to))

    def _step_level(self, direction: int) -> None:
        self._window.tabs.current.step_level(direction)

    def _choose_model(self, place: int) -> None:
        context = self._window.context
        for model in context.catalogue.models()[place : place + 1]:
            context.set_model(model)


def help_page(window: "MainWindow", parent: QWidget) -> QDialog:
    keys = dict(_VIEW_KEYS)
    for menu in window.menus.values():
        for action in menu.actions():
            if not action.shortcut().isEmpty():
                name = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
                keys[name] = action.text().replace("&", "").rstrip("…")
    keys |= {key: text for page in window.tabs.pages.values() for key, text in page.key_help.items()}
    dialog, table = QDialog(parent), DataTable(sortable=False)
    dialog.setWindowTitle("Keys")
    table.show_records([Column("key", "Key"), Column("does", "Does")], [{"key": k, "does": d} for k, d in keys.items()])
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    dialog.setLayout(column(table, buttons, margin=10))
    dialog.resize(
        dialog.fontMetrics().averageCharWidth() * 90, min(window.height(), dialog.fontMetrics().height() * 42)
    )
    return dialog
