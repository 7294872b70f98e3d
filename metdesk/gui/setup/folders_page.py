"""The page of Settings for the folders and files that the desk opens and watches."""

from pathlib import Path

from PySide6.QtWidgets import QListWidget, QWidget

from metdesk.gui.context import Context
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.basic import STRETCH, Label, button, column, row

_ADVICE = (
    "These are opened at every start and watched while the desk is open: a new run appears by itself, once its file "
    "is complete. metdesk never changes or removes a file of yours."
)


class FoldersPage(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._before = context, context.desk.remembered
        self.list = QListWidget()
        self.list.setAccessibleName("Data folders")
        self.list.addItems([str(path) for path in self._before])
        self.add, self.remove = button("Add a folder…", self._add), button("Stop using", self._remove)
        self.remove.setEnabled(False)
        self.list.currentRowChanged.connect(lambda line: self.remove.setEnabled(line >= 0))
        self.setLayout(column(Label(_ADVICE, wrap=True), self.list, row(self.add, self.remove, STRETCH), margin=10))

    @property
    def _paths(self) -> list[Path]:
        return [Path(self.list.item(line).text()) for line in range(self.list.count())]

    def _add(self) -> None:
        if (folder := dialogs.open_folder(self, "Watch a folder")) and folder not in self._paths:
            self.list.addItem(str(folder))

    def _remove(self) -> None:
        self.list.takeItem(self.list.currentRow())

    def save(self) -> None:
        paths, desk = self._paths, self._context.desk
        for path in set(self._before) - set(paths):
            desk.forget(path)
        if added := [path for path in paths if path not in desk.remembered]:
            desk.remember(added)
        self._before = paths
