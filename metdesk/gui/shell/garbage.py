"""Collects Python's garbage on the GUI thread only, since a worker that did so might destroy a widget."""

import gc

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from metdesk.gui.shell import heap

_FULL_COLLECTION_TICKS = 240
_TRIM_TICKS = 16
_TRIM_BYTES = 32 * 2**20
_QUIET_TICKS = 8
_LONGEST_DELAY_TICKS = 14_400  # an hour


class GarbageCollector(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._ticks = self._quiet_ticks = self._untrimmed_ticks = 0
        self._trimmed_bytes = heap.resident_bytes()
        self._timer = QTimer(self, interval=250)
        self._timer.timeout.connect(self._collect)
        self._timer.start()
        gc.disable()
        heap.reuse_large_blocks()
        heap.keep_pages_small()

    def note_work(self) -> None:
        self._quiet_ticks = 0

    def _collect(self) -> None:
        # A full collection walks every object and pauses the window, so it waits until nobody is using it.
        self._ticks += 1
        self._quiet_ticks += 1
        in_use = QApplication.activeWindow() or self._quiet_ticks < _QUIET_TICKS  # a loop may run in the background
        full = self._ticks >= (_LONGEST_DELAY_TICKS if in_use else _FULL_COLLECTION_TICKS)
        gc.collect(2 if full else 1)
        self._ticks = 0 if full else self._ticks
        self._untrimmed_ticks += 1
        # Jobs leave holes all over the heap, which stay resident. Returning them slows the next map.
        grown = heap.resident_bytes() > self._trimmed_bytes + _TRIM_BYTES
        if grown or self._quiet_ticks == _QUIET_TICKS or self._untrimmed_ticks >= _TRIM_TICKS:
            self._untrimmed_ticks = 0
            # Between two collections, so that the pauses do not add up.
            QTimer.singleShot(self._timer.interval() // 2, self, self._trim)

    def _trim(self) -> None:
        heap.return_free_pages()
        self._trimmed_bytes = heap.resident_bytes()

    def stop(self) -> None:
        self._timer.stop()
        gc.enable()
