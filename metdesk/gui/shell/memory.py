"""Keeps the window's memory flat through a shift.

Python's garbage is collected on the GUI thread only, since a worker that did so might destroy a widget. The GNU C
library is kept from hoarding what workers have freed: without that the soak benchmark fails, as memory grows by a
fifth in 900 actions.
"""

import ctypes
import gc
import linecache
import mmap
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from metdesk.cache import forget_unused
from metdesk.gui.jobs import JobPool, Priority
from metdesk.heap import glibc, return_free_pages

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_PR_SET_THP_DISABLE = 41
_FULL_COLLECTION_TICKS = 240
_TRIM_TICKS, _LEVEL_TRIM_TICKS = 16, 120
_TRIM_BYTES, _LEVEL_BYTES = 32 * 2**20, 4 * 2**20
_QUIET_TICKS = 8
_LONGEST_DELAY_TICKS = 14_400  # an hour
_UNUSED_MS = 300_000


def share_between_threads() -> None:
    """By default each worker has a heap of its own, which stays as large as its largest job.

    Call it before any thread is started, Qt's included: the workers would share the heaps that those have made.
    """
    glibc("mallopt")(_M_ARENA_MAX, 1)


def reuse_large_blocks() -> None:
    """Each map needs the same large buffers as the last, and fetching them anew from the kernel is slow.

    Without this a step takes about a fifth longer, which is more than the map benchmark has to spare.
    """
    glibc("mallopt")(_M_MMAP_THRESHOLD, 32 * 2**20)
    glibc("mallopt")(_M_TRIM_THRESHOLD, 128 * 2**20)


def keep_pages_small() -> None:
    """NumPy asks for pages of 2 MB, and the kernel then fills every hole in the heap that lies on one."""
    glibc("prctl")(_PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


class GarbageCollector(QObject):
    def __init__(self, parent: QObject, jobs: JobPool) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._ticks = self._quiet_ticks = self._untrimmed_ticks = 0
        self._trimmed_bytes, self._trim_ticks = resident_bytes(), _TRIM_TICKS
        self._timer = QTimer(self, interval=250)
        self._timer.timeout.connect(self._collect)
        self._timer.start()
        self._busy_timer = QTimer(self, interval=20)
        self._busy_timer.timeout.connect(self._collect_young)
        self._unused_timer = QTimer(self, interval=_UNUSED_MS)
        self._unused_timer.timeout.connect(self._forget_unused)
        self._unused_timer.start()
        jobs.changed.connect(self._note_work)
        gc.disable()
        reuse_large_blocks()
        keep_pages_small()

    def _note_work(self) -> None:
        self._quiet_ticks = 0
        if self._timer.isActive() and not self._busy_timer.isActive():
            self._busy_timer.start()

    def _collect_young(self) -> None:
        """A job that fills a large sheet makes more objects between two ticks than can be walked without a stall."""
        gc.collect(1)
        if not self._jobs.busy():
            self._busy_timer.stop()

    def _collect(self) -> None:
        # A full collection walks every object and pauses the window, so it waits until nobody is using it.
        self._ticks += 1
        self._quiet_ticks += 1
        in_use = QApplication.activeWindow() or self._quiet_ticks < _QUIET_TICKS or self._jobs.busy()
        full = self._ticks >= (_LONGEST_DELAY_TICKS if in_use else _FULL_COLLECTION_TICKS)
        gc.collect(2 if full else 1)
        self._ticks = 0 if full else self._ticks
        self._untrimmed_ticks += 1
        # Jobs leave holes all over the heap, which stay resident. Returning them slows the next map.
        grown = resident_bytes() > self._trimmed_bytes + _TRIM_BYTES
        if grown or self._quiet_ticks == _QUIET_TICKS or self._untrimmed_ticks >= self._trim_ticks:
            self._untrimmed_ticks = 0
            # Between two collections, so that the pauses do not add up.
            QTimer.singleShot(self._timer.interval() // 2, self, self._trim)

    def _forget_unused(self) -> None:
        self._jobs.submit(lambda _: forget_unused(), priority=Priority.CHORE)

    def _trim(self) -> None:
        linecache.clearcache()  # PySide reads the source of every module that is imported, some 60 MB in all
        return_free_pages()
        before, self._trimmed_bytes = self._trimmed_bytes, resident_bytes()
        # While the level holds, a trim takes only the buffers that the next map must fetch again.
        is_level = abs(self._trimmed_bytes - before) < _LEVEL_BYTES
        self._trim_ticks = _LEVEL_TRIM_TICKS if is_level else _TRIM_TICKS

    def stop(self) -> None:
        self._timer.stop()
        self._busy_timer.stop()
        self._unused_timer.stop()
        gc.enable()
