"""A chart as a file or an image, and the view that shows it first."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtGui import QImage

from metdesk.charts.export import export_picture, picture_suffix, render_image
from metdesk.charts.map.areas import view_of_grid, view_of_points
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.overlays import Points
from metdesk.charts.map.pictures import PictureField
from metdesk.charts.map.scene import Look, prepare
from metdesk.charts.map.station_plots import ReportDrawing
from metdesk.charts.map.view import ProjectionKind, View

_VECTOR_SHADING_RATIO = 2.0  # shading is a bitmap in every format, and must bear being printed


def fitted_view(chart: Chart, width: int, height: int, kind: ProjectionKind | None = None) -> View | None:
    """Return the view of the chart's reports or else its smallest grid, or None if it shows nothing with a place."""
    for drawing in chart.drawings:
        if isinstance(drawing, ReportDrawing) and all(source.grid.is_global for source in chart.fields):
            return view_of_points(
                drawing.reports["lat"].to_numpy(), drawing.reports["lon"].to_numpy(), width, height, kind
            )
    modelled = [
        source for drawing in chart.drawings if not isinstance(drawing, PictureField) for source in drawing.fields
    ]
    if fields := modelled or chart.fields:
        return view_of_grid(fields[-1].grid, width, height, kind)
    points = [(point.lat, point.lon) for d in chart.drawings if isinstance(d, Points) for point in d.points]
    if not points:
        return None
    lat, lon = np.array(points).T
    return view_of_points(lat, lon, width, height, kind)


def export_chart(path: Path, chart: Chart, view: View, look: Look) -> None:
    """Write PNG, SVG or PDF, as the suffix says; a PNG has `look.ratio` pixels to each of the view's."""
    vector = picture_suffix(path) != ".png"
    scene = prepare(chart, view, replace(look, ratio=_VECTOR_SHADING_RATIO) if vector else look)
    title = ", ".join(filter(None, [chart.title, chart.valid_label]))
    export_picture(path, scene.paint, view.width, view.height, title=title, scale=look.ratio)


def chart_image(chart: Chart, view: View, look: Look) -> QImage:
    return render_image(prepare(chart, view, look).paint, view.width, view.height, look.ratio)
