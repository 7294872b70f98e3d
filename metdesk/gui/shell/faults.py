"""An unexpected error is written to the desk's log and shown, and the desk goes on."""

import logging
import sys
import traceback
from logging.handlers import RotatingFileHandler
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QMessageBox

from metdesk.errors import MetdeskError
from metdesk.gui.shell.window import MainWindow
from metdesk.gui.widgets import dialogs

_LOG_BYTES = 1_000_000


class FaultReporter(QObject):
    _caught = Signal(object)

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self.count = 0
        self.log_path = window.context.desk.folder / "metdesk.log"
        self._handler = RotatingFileHandler(self.log_path, "a", _LOG_BYTES, 3, "utf-8", delay=True)
        self._handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        self._caught.connect(self._report, Qt.ConnectionType.QueuedConnection)
        self._hook_before, sys.excepthook = sys.excepthook, self._hook

    def remove(self) -> None:
        sys.excepthook = self._hook_before
        self._handler.close()

    def _hook(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        self._caught.emit(error)

    def _report(self, error: BaseException) -> None:
        if isinstance(error, KeyboardInterrupt):
            self._window.close()
        elif isinstance(error, MetdeskError):
            self._window.context.jobs.failed.emit(error)
        else:
            self._report_fault(error)

    def _report_fault(self, error: BaseException) -> None:
        self.count += 1
        details = "".join(traceback.format_exception(error))
        try:
            self._handler.handle(logging.makeLogRecord({"msg": details}))
            kept = f"The details are in {self.log_path}."
        except OSError:
            kept = ""
        print(f"metdesk: unexpected {error!r}. {kept}", file=sys.stderr)
        if not any(box.isVisible() for box in self._window.findChildren(QMessageBox)):
            text = f"A fault in metdesk stopped the last action, and the view may be out of date: {error!r}\n\n"
            dialogs.tell(self._window, "Unexpected error", f"{text}You can go on working. {kept}", details)
