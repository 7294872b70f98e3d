"""Small widgets that the pages of the Issue tab share."""

from collections.abc import Collection, Iterable, Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QTextBrowser,
)

from metdesk.gui.context import Context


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


def parse_number(text: str) -> float | None:
    """Read a typed number, with a decimal point or comma; None if it is not one."""
    try:
        return float(text.replace(",", ".").replace("−", "-").removesuffix("%").replace("_", "?"))
    except ValueError:
        return None
