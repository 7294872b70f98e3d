"""The view that fits a chart's data."""

import numpy as np

from metdesk.charts.map.areas import view_of_grid, view_of_points
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.overlays import Points
from metdesk.charts.map.pictures import PictureField
from metdesk.charts.map.station_plots import ReportDrawing
from metdesk.charts.map.view import ProjectionKind, View


def fitted_view(chart: Chart, width: int, height: int, kind: ProjectionKind | None = None) -> View | None:
    """Return the view of the chart's reports or else its top field, or None if it shows nothing with a place."""
    if chart.focus:
        return view_of_grid(chart.focus, width, height, kind)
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
    points = (
        []
        if chart.message
        else [(point.lat, point.lon) for d in chart.drawings if isinstance(d, Points) for point in d.points]
    )
    if not points:
        return None
    lat, lon = np.array(points).T
    return view_of_points(lat, lon, width, height, kind)


def share_in_view(chart: Chart, view: View) -> float:
    """Return how much of the view the chart's data fill; 1 if it has none, or any of its reports is in sight."""
    for drawing in chart.drawings:
        if isinstance(drawing, ReportDrawing):
            seen = view.contains(*view.to_screen(drawing.reports["lat"], drawing.reports["lon"])).any()
            if seen or not chart.fields:
                return float(seen)
    if not chart.fields:
        return 1.0
    grid = chart.fields[-1].grid
    lat, lon = view.to_geo(*np.meshgrid(np.linspace(0, view.width, 40), np.linspace(0, view.height, 40)))
    known = np.isfinite(lat)
    share = float(grid.contains(lat[known], lon[known]).mean()) if known.any() else 0.0
    south, west, north, east = grid.bounds
    # A small grid can slip between the samples.
    return share or 1e-3 * float(view.contains(*view.to_screen((south + north) / 2, (west + east) / 2)))
