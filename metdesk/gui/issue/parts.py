"""What the pages of the Issue tab share."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Literal, TypeVar

import shiboken6
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QApplication,
    QLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QSplitter,
    QTextBrowser,
)

from metdesk.desk.journal.sending import Queued, waiting
from metdesk.errors import InputError
from metdesk.gui.context import Context
from metdesk.gui.page import Page
from metdesk.gui.widgets.basic import Label, panel, sentence
from metdesk.progress import Progress
from metdesk.store.entry import Entry
from metdesk.store.errors import Unreachable

T = TypeVar("T")


class ShiftPage(Page):
    """A page that writes to the journal. `message` tells how the last attempt went."""

    def __init__(self, context: Context, author: QLineEdit) -> None:
        super().__init__(context)
        self._author = author
        self.message = Label(wrap=True)
        self._queued = self._cut_off = False
        context.record_changed.connect(self._on_record)

    @property
    def author(self) -> str:
        return self._author.text().strip()

    def load(self, work: Callable[[Progress], T], show: Callable[[T], object], key: str = "") -> None:
        self.context.jobs.submit(work, show, on_error=self._not_loaded, key=(self, key), owner=self)

    def _not_loaded(self, error: Exception) -> None:
        if not (self._queued and isinstance(error, Unreachable)):
            self.complain(error)

    def _on_record(self) -> None:
        """Take back what was said of an outage; if it lasts, the next read says it again."""
        desk = self.context.desk

        def take(left: list[Entry]) -> None:
            if self._queued and not left:
                self.confirm("What was waiting has reached the office's record.")

        if self._cut_off:
            self._say("", "")
        if self._queued:
            self.load(lambda _: waiting(desk), take, "waiting")

    def send(self, work: Callable[[str], T], done: Callable[[T], object], queued: Callable[[Entry], object]) -> None:
        """Run `work(author)` with the page locked. If it fails, all that was typed stays where it is.

        `queued` is called in place of `done` if the entry has to wait for the server.
        """
        if not (author := self.author):
            self.complain(InputError("Give your name first, at the top right"))
            self._author.setFocus()
            return
        focused = QApplication.focusWidget()

        def finished(result: Any) -> None:
            self.setEnabled(True)
            if focused and shiboken6.isValid(focused) and self.isAncestorOf(focused):
                focused.setFocus()
            if isinstance(result, Queued):
                queued(result.entries[0])
                self._say(sentence(result), "warning")
                self._queued = True
            elif isinstance(result, Exception):
                self.complain(result)
            else:
                done(result)
                self.context.record_changed.emit()

        self.setEnabled(False)
        self.context.jobs.submit(lambda _: work(author), finished, on_error=finished, owner=self)

    def complain(self, error: Exception) -> None:
        self._say(sentence(error), "danger")
        self._cut_off = isinstance(error, Unreachable)

    def confirm(self, text: str) -> None:
        self._say(text, "good")

    def _say(self, text: str, role: Literal["", "good", "warning", "danger"]) -> None:
        self._queued = self._cut_off = False
        self.message.show_text(text, role)

    def on_ctrl_enter(self, action: Callable[[], object]) -> None:
        shortcut = QShortcut(self)
        shortcut.setKeys([QKeySequence("Ctrl+Return"), QKeySequence("Ctrl+Enter")])
        shortcut.activated.connect(action)


class Reader(QTextBrowser):
    """Shows HTML whose texts have been escaped."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.setOpenLinks(False)
        self.document().setDocumentMargin(10)

    def show_html(self, html: str) -> None:
        theme, place = self._context.theme, self.verticalScrollBar().value()
        self.document().setDefaultStyleSheet(
            f"th {{ color: {theme.muted}; font-weight: normal; }} td, th {{ padding-right: 12px; }} "
            "h3 { font-size: medium; margin-top: 14px; margin-bottom: 2px; } p { margin: 4px; }"
        )
        self.setHtml(html)
        self.verticalScrollBar().setValue(place)


class CheckList(QListWidget):
    """Space ticks the current line. What is ticked is remembered even while it is not on offer."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.ticked: list[str] = []
        self._offered: Mapping[str, str] = {}
        self.itemChanged.connect(self._on_item)

    def offer(self, labels: Mapping[str, str]) -> None:
        if labels != self._offered:
            self._offered = labels
            self.tick(self.ticked)

    def tick(self, keys: Iterable[str]) -> None:
        self.ticked = list(keys)
        self.clear()
        for key, label in ({key: key for key in self.ticked if key not in self._offered} | {**self._offered}).items():
            item = QListWidgetItem(label)
            item.setData(Qt.ItemDataRole.UserRole, key)
            item.setCheckState(check_state(key, self.ticked))
            self.addItem(item)
        self.setCurrentRow(0, self.selectionModel().SelectionFlag.NoUpdate)

    def _on_item(self, item: QListWidgetItem) -> None:
        key = item.data(Qt.ItemDataRole.UserRole)
        self.ticked = [one for one in self.ticked if one != key] + [key] * (item.checkState() == Qt.CheckState.Checked)
        self.edited.emit()


def check_state(key: str, ticked: Collection[str]) -> Qt.CheckState:
    return Qt.CheckState.Checked if key in ticked else Qt.CheckState.Unchecked


def text_box(hint: str, lines: int = 0) -> QPlainTextEdit:
    box = QPlainTextEdit(placeholderText=hint, tabChangesFocus=True)
    if lines:
        box.setFixedHeight(round(box.fontMetrics().lineSpacing() * (lines + 0.8)))
    return box


def side_by_side(left: QLayout, right: QLayout, left_share: float) -> QSplitter:
    splitter = QSplitter(childrenCollapsible=False, handleWidth=8)
    for layout in (left, right):
        splitter.addWidget(panel(layout))
    splitter.setSizes([round(10_000 * left_share), round(10_000 * (1 - left_share))])
    return splitter


def parse_number(text: str) -> float | None:
    """Read a typed number, with a decimal point or comma; None if it is not one."""
    try:
        return float(text.replace(",", ".").replace("−", "-").removesuffix("%").replace("_", "?"))
    except ValueError:
        return None
