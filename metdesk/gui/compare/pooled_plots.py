"""Plots that are painted on the thread pool, since four cross-sections would stall a loop."""

from typing import Any

from PySide6.QtGui import QColor, QImage, QPainter

from metdesk.charts.export import render_image
from metdesk.charts.plots.figure import paint_frame
from metdesk.gui.context import Context
from metdesk.gui.widgets.plot_view import PlotView
from metdesk.progress import Progress


class PooledPlotView(PlotView):
    def __init__(self, context: Context) -> None:
        super().__init__(context.theme)
        self._context, self._picture = context, QImage()
        context.display_changed.connect(self._on_display)

    def _on_display(self) -> None:
        self.set_theme(self._context.theme)

    def _arrange(self) -> None:
        super()._arrange()
        frames, theme, size, ratio = self.frames, self._theme, self.size(), self.devicePixelRatioF()
        if not frames:
            self._picture = QImage()

        def work(progress: Progress) -> QImage:
            def paint(painter: QPainter) -> None:
                painter.fillRect(0, 0, size.width() + 1, size.height() + 1, QColor(theme.background))
                for frame in progress.each(frames):
                    paint_frame(painter, frame, theme)

            return render_image(paint, size.width(), size.height(), ratio)

        self._context.jobs.submit(work, self._take, key=self, owner=self)

    def _take(self, picture: QImage) -> None:
        self._picture = picture
        self.resetCachedContent()
        self.viewport().update()

    def drawBackground(self, painter: QPainter, rect: Any) -> None:
        painter.fillRect(rect, QColor(self._theme.background))
        painter.drawImage(0, 0, self._picture)
