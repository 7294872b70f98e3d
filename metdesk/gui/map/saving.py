"""Export and the clipboard: the chart on the screen, drawn again by the same code."""

from dataclasses import replace
from functools import partial

from metdesk.charts.map.output import chart_image, export_chart
from metdesk.gui.map.canvas import MapCanvas
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.exporting import copy_image, export_file

EXPORT_RATIO = 2.0


def export_map(canvas: MapCanvas) -> None:
    chart, view, look = canvas.chart_with_overlays(), canvas.view, replace(canvas.look, ratio=EXPORT_RATIO)
    name = f"{chart.title or 'Map'} {chart.valid:%Y%m%d-%H%M}" if chart.valid else chart.title or "Map"
    write = partial(export_chart, chart=chart, view=view, look=look)
    export_file(canvas, canvas.context, "Export the chart", name, dialogs.PICTURES, write)


def copy_map(canvas: MapCanvas) -> None:
    copy_image(
        canvas.context, "the chart", partial(chart_image, canvas.chart_with_overlays(), canvas.view, canvas.look)
    )
