"""Export and the clipboard: the chart on the screen, drawn again by the same code."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from metdesk.charts.map.output import chart_image, export_chart
from metdesk.charts.map.scene import Look
from metdesk.gui.map.canvas import MapCanvas
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.exporting import copy_image, export_file, is_for_paper

_EXPORT_RATIO = 2.0


def export_look(look: Look, path: Path) -> Look:
    return replace(look, ratio=_EXPORT_RATIO, dark=look.dark and not is_for_paper(path))


def export_map(canvas: MapCanvas) -> None:
    chart, view, look = canvas.chart_with_overlays(), canvas.view, canvas.look
    name = f"{chart.title or 'Map'} {chart.valid:%Y%m%d-%H%M}" if chart.valid else chart.title or "Map"

    def write(path: Path) -> None:
        export_chart(path, chart, view, export_look(look, path))

    export_file(canvas, canvas.context, "Export the chart", name, dialogs.PICTURES, write)


def copy_map(canvas: MapCanvas) -> None:
    copy_image(
        canvas.context, "the chart", partial(chart_image, canvas.chart_with_overlays(), canvas.view, canvas.look)
    )
