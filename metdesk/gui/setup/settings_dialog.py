"""The Settings dialog, which edits desk.toml."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QTabWidget, QWidget

from metdesk.errors import InputError
from metdesk.gui.context import Context
from metdesk.gui.setup.downloads_page import DownloadsPage
from metdesk.gui.setup.folders_page import FoldersPage
from metdesk.gui.setup.office_page import OfficePage
from metdesk.gui.setup.places import PlacePicker
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.basic import Label, column, row, sentence


class SettingsDialog(QDialog):
    """A mistake keeps the dialog open on its page, with all that was typed."""

    def __init__(self, context: Context, parent: QWidget) -> None:
        self.places, self.folders = PlacePicker(context), FoldersPage(context)
        self.downloads, self.office = DownloadsPage(context), OfficePage(context)
        super().__init__(parent)
        self.setWindowTitle("Settings")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._context, self.tabs, self.message = context, QTabWidget(), Label(role="danger", wrap=True)
        self.places.setContentsMargins(10, 10, 10, 10)
        self.tabs.addTab(self.places, "Area and stations")
        self.tabs.addTab(self.folders, "Data folders")
        self.tabs.addTab(self.downloads, "Downloads")
        self.tabs.addTab(self.office, "Office and display")
        ending = row(self.message, dialogs.button_box(self))
        ending.setStretch(0, 1)
        self.setLayout(column(self.tabs, ending, margin=10))
        metrics = self.fontMetrics()
        self.resize(QSize(metrics.averageCharWidth() * 170, metrics.height() * 44).boundedTo(parent.size() * 0.92))
        self.finished.connect(lambda _: context.jobs.drop(self.downloads))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Enter in the area's field means "show it", and must not close the dialog.
        if event.key() == Qt.Key.Key_Escape or self.tabs.currentWidget() is not self.places:
            super().keyPressEvent(event)

    def accept(self) -> None:
        for page in (self.downloads, self.places, self.office, self.folders):
            try:
                page.save()
            except InputError as error:
                self.tabs.setCurrentWidget(page)
                self.message.setText(sentence(str(error).removeprefix(f"{self._context.desk.settings.path}: ")))
                return
        self._context.settings_changed.emit()
        super().accept()
