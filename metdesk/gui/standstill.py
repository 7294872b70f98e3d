"""Keeps the GUI thread at a safe point while a worker uses Qt objects, as writing a PDF or an SVG does.

Qt guards connections with a small pool of locks. The GUI thread holds one as it deletes an object, and may then need
the interpreter; a worker that has the interpreter and wants the same lock would freeze the window for good.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from PySide6.QtCore import QObject, Qt, Signal

from metdesk.gui.pulse import Pulse

_TURN_S = 0.015
_BREATH_S = 0.005
_POLL_S = 0.02


@dataclass
class _Turn:
    begun: threading.Event = field(default_factory=threading.Event)
    ended: threading.Event = field(default_factory=threading.Event)


class _Held(threading.local):
    turn: _Turn | None = None
    since: float = 0.0


class Standstill(QObject):
    _asked = Signal(object)

    def __init__(self, parent: QObject, pulse: Pulse) -> None:
        super().__init__(parent)
        self._pulse, self._held, self._closed = pulse, _Held(), False
        self._asked.connect(self._stand, Qt.ConnectionType.QueuedConnection)

    @contextmanager
    def hold(self) -> Iterator[None]:
        """Call it on a worker."""
        self._take_turn()
        try:
            yield
        finally:
            self._end_turn()

    def give_way(self) -> None:
        """Let the window run for a moment if it is late, or if this worker has held it long."""
        if not self._held.turn:
            self._pulse.wait_if_late()
        elif time.monotonic() - self._held.since > _TURN_S:
            self._end_turn()
            time.sleep(_BREATH_S)
            self._take_turn()

    def close(self) -> None:
        """From now on the GUI thread only waits for the workers, which is as safe."""
        self._closed = True

    def _take_turn(self) -> None:
        turn = self._held.turn = _Turn()
        self._asked.emit(turn)
        while not (self._closed or turn.begun.wait(_POLL_S)):
            pass
        self._held.since = time.monotonic()

    def _end_turn(self) -> None:
        if self._held.turn:
            self._held.turn.ended.set()
        self._held.turn = None

    def _stand(self, turn: _Turn) -> None:
        turn.begun.set()
        turn.ended.wait()
