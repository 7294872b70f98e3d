"""Export and the clipboard: the chart on the screen, drawn again by the same code."""

from dataclasses import replace

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from metdesk.charts.map.output import chart_image, export_chart
from metdesk.gui.map.canvas import MapCanvas
from metdesk.gui.widgets import dialogs

_EXPORT_RATIO = 2.0


def export_map(canvas: MapCanvas) -> None:
    chart, view, look = canvas.chart_with_overlays(), canvas.view, replace(canvas.look, ratio=_EXPORT_RATIO)
    name = f"{chart.title or 'Map'} {chart.valid:%Y%m%d-%H%M}" if chart.valid else chart.title or "Map"
    if path := dialogs.save_path(canvas, "Export the chart", name, dialogs.PICTURES):
        context = canvas.context
        context.jobs.submit(
            lambda _: export_chart(path, chart, view, look),
            lambda _: context.status.emit(f"Saved {path.name}"),
            title="Exporting",
        )


def copy_map(canvas: MapCanvas) -> None:
    chart, view, look, context = canvas.chart_with_overlays(), canvas.view, canvas.look, canvas.context

    def done(image: QImage) -> None:
        QApplication.clipboard().setImage(image)
        context.status.emit("Copied the chart")

    context.jobs.submit(lambda _: chart_image(chart, view, look), done)
