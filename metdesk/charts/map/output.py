"""A chart as a file or an image."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtGui import QImage

from metdesk.charts.export import export_picture, picture_suffix, render_image
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.scene import Look, prepare
from metdesk.charts.map.view import View

_VECTOR_SHADING_RATIO = 2.0  # shading is a bitmap in every format, and must bear being printed


def export_chart(path: Path, chart: Chart, view: View, look: Look) -> None:
    """Write PNG, SVG or PDF, as the suffix says; a PNG has `look.ratio` pixels to each of the view's."""
    vector = picture_suffix(path) != ".png"
    scene = prepare(chart, view, replace(look, ratio=_VECTOR_SHADING_RATIO) if vector else look)
    title = ", ".join(filter(None, [chart.title, chart.valid_label]))
    export_picture(path, scene.paint, view.width, view.height, title=title, scale=look.ratio)


def chart_image(chart: Chart, view: View, look: Look) -> QImage:
    return render_image(prepare(chart, view, look).paint, view.width, view.height, look.ratio)
