"""Collects Python's garbage on the GUI thread only, since a worker that did so might destroy a widget."""

import gc

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

_FULL_COLLECTION_TICKS = 240
_LONGEST_DELAY_TICKS = 14_400  # an hour


class GarbageCollector(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._ticks = 0
        self._timer = QTimer(self, interval=250)
        self._timer.timeout.connect(self._collect)
        self._timer.start()
        gc.disable()

    def _collect(self) -> None:
        # A full collection walks every object and pauses the window, so it waits until nobody is using it.
        self._ticks += 1
        full = self._ticks >= (_LONGEST_DELAY_TICKS if QApplication.activeWindow() else _FULL_COLLECTION_TICKS)
        gc.collect(2 if full else 1)
        self._ticks = 0 if full else self._ticks

    def stop(self) -> None:
        self._timer.stop()
        gc.enable()
