"""Builds and draws a map's pictures on the thread pool, and keeps those of the neighbouring times ready."""

import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from cachetools import LRUCache
from PySide6.QtCore import QObject, Signal

from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.scene import Frame, Look, prepare
from metdesk.charts.map.view import View
from metdesk.gui.jobs import JobPool, Priority
from metdesk.gui.widgets.basic import sentence
from metdesk.progress import Progress

Build = Callable[[Progress], Chart]
Refit = Callable[[Chart, View], View | None]

_KEPT_FRAMES = 5
# Drawing holds the interpreter, so several maps at once are no quicker, and starve the window of it.
_drawing = threading.Lock()


def _frame(chart: Chart, view: View, look: Look, progress: Progress) -> Frame:
    with _drawing:
        progress.check()
        scene = prepare(chart, view, look, progress)
        progress.check()
        return scene.rasterise()


@dataclass(eq=False)
class Request:
    """`build` runs on a worker. Requests with equal keys stand for the same chart; by default each is new."""

    build: Build
    key: Hashable = field(default_factory=object)
    _chart: Chart | None = None

    def chart(self, progress: Progress) -> Chart:
        if self._chart is None:
            self._chart = self.build(progress)
        return self._chart


class Frames(QObject):
    """`ready` carries only frames of the latest request, and whether their view was fitted to the data."""

    ready = Signal(object, bool)

    def __init__(self, jobs: JobPool, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._kept: LRUCache[Hashable, Frame] = LRUCache(_KEPT_FRAMES)
        self._wanted: Request | None = None
        self._ahead: list[Request] = []
        self._setting: tuple[View, Look] | None = None

    def draw(self, request: Request, view: View, look: Look, refit: Refit | None = None) -> None:
        same_chart = self._wanted is request
        self._wanted = request
        self._jobs.drop((self, "ahead"))
        if (view, look) != self._setting:
            self._setting = view, look
            self._kept.clear()
        if not refit and (frame := self._kept.get(request.key)):
            self._jobs.drop(self)
            self._deliver(request, frame, False)
            return

        def work(progress: Progress) -> tuple[Frame, bool]:
            chart = request.chart(progress)
            fitted = refit(chart, view) if refit else None
            return _frame(chart, fitted or view, look, progress), fitted is not None

        def failed(error: Exception) -> None:
            # The old picture must not stay, whatever went wrong.
            if self._wanted is request and not isinstance(request, _Failure):
                chart = Chart(message=sentence(error))
                self.draw(_Failure(lambda _: chart), view, look)

        # A frame already on its way was not fitted, and its arrival would call off the fitting.
        coalesce = same_chart and not refit
        self._jobs.submit(
            work, lambda made: self._deliver(request, *made), on_error=failed, key=self, owner=self, coalesce=coalesce
        )

    def prefetch(self, requests: Iterable[Request]) -> None:
        """Draw these in turn, once the wanted frame is there."""
        self._ahead = list(requests)[: _KEPT_FRAMES - 2]
        if self._wanted and self._wanted.key in self._kept:
            self._draw_ahead()

    def rest(self) -> None:
        """Let go of all pictures but the wanted one, as when the map is out of sight."""
        self._jobs.drop((self, "ahead"))
        for key in [key for key in self._kept if self._wanted and key != self._wanted.key]:
            del self._kept[key]
        self._ahead = [Request(request.build, request.key) for request in self._ahead]

    def _deliver(self, request: Request, frame: Frame, fitted: bool) -> None:
        if request is not self._wanted:
            return
        if fitted:
            self._setting = frame.view, frame.look
            self._kept.clear()
        older = list(self._kept.values())  # the one that makes room is freed after the painting, and not before
        self._keep(request, frame)
        self.ready.emit(frame, fitted)
        del older
        self._draw_ahead()

    def _keep(self, request: Request, frame: Frame) -> None:
        if (frame.view, frame.look) == self._setting:
            self._kept[request.key] = frame

    def _draw_ahead(self) -> None:
        request = next((request for request in self._ahead if request.key not in self._kept), None)
        if request is None or self._setting is None or self._wanted is None or self._wanted.key not in self._kept:
            return
        view, look = self._setting

        def work(progress: Progress) -> Frame:
            return _frame(request.chart(progress), view, look, progress)

        def done(frame: Frame) -> None:
            self._keep(request, frame)
            self._draw_ahead()

        self._jobs.submit(
            work, done, on_error=lambda _: None, key=(self, "ahead"), priority=Priority.PREFETCH, owner=self
        )


class _Failure(Request):
    pass
