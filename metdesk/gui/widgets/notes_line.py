"""One line of notes; what does not fit is in its tooltip."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy

from metdesk.gui.widgets.basic import Label, tooltip


class NotesLine(Label):
    def __init__(self) -> None:
        super().__init__("", "muted")
        self.notes: Sequence[str] = ()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_notes(self, notes: Sequence[str]) -> None:
        self.notes = notes
        self.setToolTip(tooltip("\n".join(notes)))
        self.setText(self.fontMetrics().elidedText("  ".join(notes), Qt.TextElideMode.ElideRight, self.width()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_notes(self.notes)
