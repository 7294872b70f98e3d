"""Collects Python's garbage on the GUI thread only, since a worker that did so might destroy a widget."""

import gc

from PySide6.QtCore import QObject, QTimer

_FULL_COLLECTION_TICKS = 240


class GarbageCollector(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._ticks = 0
        self._timer = QTimer(self, interval=250)
        self._timer.timeout.connect(self._collect)
        self._timer.start()
        gc.disable()

    def _collect(self) -> None:
        # A full collection walks every object and pauses the window, so it is rare.
        self._ticks += 1
        gc.collect(2 if self._ticks % _FULL_COLLECTION_TICKS == 0 else 1)

    def stop(self) -> None:
        self._timer.stop()
        gc.enable()
