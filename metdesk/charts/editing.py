"""The pictures of a forecaster's own chart: in the editor, over a field that follows from it, and as a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec import structs

from metdesk.cache import CachePerOwner
from metdesk.charts.export import ensure_application
from metdesk.charts.map.areas import parse_area, share_in_view, view_of_grid
from metdesk.charts.map.binding import bind, field_drawings
from metdesk.charts.map.drawing import Chart, Drawing, origin_label
from metdesk.charts.map.fronts import Features, Ghost
from metdesk.charts.map.layers import AnyLayer, Isolines, Places, Shading, StationPlots, Wind
from metdesk.charts.map.overlays import Point, Points, YieldingPoints
from metdesk.charts.map.recipes import Recipe
from metdesk.charts.map.scene import Look, export_chart
from metdesk.charts.map.selection import Selection, shows_warnings, slots
from metdesk.charts.map.station_plots import ReportDrawing
from metdesk.charts.map.view import View
from metdesk.charts.map.wind import WindField
from metdesk.desk.desk import Desk
from metdesk.errors import MissingData
from metdesk.guidance.storm.risk import Risk, percent
from metdesk.methods.editing.circle import node_vectors
from metdesk.shift.editing.effects import StationEffect, StationEffects, fields_around
from metdesk.shift.editing.own_chart import Edit, OwnChart
from metdesk.shift.editing.pressure import EditRefused, PressureEditor
from metdesk.weather.field import Field
from metdesk.weather.station import Station
from metdesk.weather.times import short_label

CHANGE = "change"
SHADINGS = {
    "geostrophic_speed": "Geostrophic wind",
    "pressure_gradient": "Pressure gradient",
    "frictional_ascent": "Frictional ascent",
    CHANGE: "Change from the start",
    "": "Nothing",
}
_FIRST_ISOBARS = Isolines(interval=5, colour="slate", width=0.9, dashed=True, labels=False)
_MOST_STATIONS = 60
_LEAST_WRITTEN = 0.05
ISOBARS = Isolines(interval=5, centres=True, width=1.5)
_SIZE = (1400, 940)

_charts_beneath: CachePerOwner[Chart] = CachePerOwner(1, fades=True)


@dataclass(frozen=True)
class Layers:
    """`beneath` are layers of any chart, drawn from the model under the edited one; `before` lends the ghost."""

    shading: str = "geostrophic_speed"
    barbs: bool = False
    start: bool = False
    beneath: tuple[AnyLayer, ...] = ()
    reports: bool = False
    before: OwnChart | None = None


@dataclass(frozen=True, eq=False)
class EditedChart(Chart):
    """`refused` is the edit that could not be made, which the picture leaves out."""

    own_chart: OwnChart | None = None
    pressure: Field | None = None
    effects: Sequence[StationEffect] = ()
    station_effects: StationEffects | None = None
    refused: EditRefused | None = None


def edited_chart(
    desk: Desk,
    pressure_editor: PressureEditor,
    own_chart: OwnChart,
    view: View,
    layers: Layers,
    *,
    stations: Sequence[Station] = (),
    dragged: Edit | None = None,
    name: str = "",
    station_effects: StationEffects | None = None,
) -> EditedChart:
    """Work out everything for the area in `view`. `dragged` is the edit under the mouse, not yet among the chart's.

    During a drag the `station_effects` of the picture before are used again.
    """
    refused = None
    try:
        pressure = (
            pressure_editor.preview(own_chart, dragged, name) if dragged else pressure_editor.pressure(own_chart, name)
        )
    except EditRefused as error:
        refused = EditRefused(error.edit, error)  # anew: its traceback would hold this frame, and every chart in it
        sound = (
            own_chart.edits[: own_chart.edits.index(error.edit)] if error.edit in own_chart.edits else own_chart.edits
        )
        pressure = pressure_editor.pressure(own_chart.but(edits=sound), name)
    lat, lon = view.to_geo(*np.meshgrid(np.linspace(0, view.width, 25), np.linspace(0, view.height, 25)))
    around = fields_around(pressure, lat[np.isfinite(lat)], lon[np.isfinite(lat)])
    stations = _in_sight(stations, view, pressure)
    if not (dragged and station_effects and station_effects.read_for == (own_chart, stations)):
        station_effects = StationEffects(desk, own_chart, pressure.key, stations)
    effects = station_effects.read(pressure, around)

    start = pressure_editor.pressure(own_chart.but(edits=()))
    node_vectors(start.grid.rectangular())  # cached, so that the first drag does not wait for them
    beneath = _beneath(desk, own_chart, layers)
    drawings: list[Drawing] = []
    if layers.shading == CHANGE:
        change = pressure.derive("pressure_tendency", pressure.values - start.on(pressure.grid).values)
        drawings += field_drawings(replace(change, note=""), Shading(), name=f"Change from {own_chart.origin}")
    elif layers.shading in around:
        drawings += field_drawings(around[layers.shading], Shading())
    drawings += beneath.drawings
    if layers.barbs and around:
        drawings.append(WindField(around["geostrophic_u"], around["geostrophic_v"], Wind(), name="Geostrophic wind"))
    if layers.start:
        drawings += field_drawings(replace(start, note=""), _FIRST_ISOBARS, name="Before editing")
    among_reports = any(isinstance(drawing, ReportDrawing) for drawing in beneath.drawings)
    if before := layers.before:
        drawings.append(Ghost(before.features, f"Fronts of {short_label(before.valid)}"))
    drawings += [*field_drawings(pressure, ISOBARS), _risk_points(effects, among_reports)]
    return EditedChart(
        "Surface",
        tuple(drawings),
        origin_label(pressure.key),
        own_chart.valid,
        notes=(*([f"An edit, and any after it, is left out: {refused}"] if refused else []), *beneath.notes),
        credited=(*(part.base for part in own_chart.parts), *beneath.credited),
        own_chart=own_chart,
        pressure=pressure,
        effects=effects,
        station_effects=station_effects,
        refused=refused,
    )


def layers_beneath(recipe: Recipe) -> tuple[AnyLayer, ...]:
    """Return a chart's layers without its isobars and stations, as the editor has its own, and none like them."""

    def is_own(layer: AnyLayer) -> bool:
        isobars = isinstance(layer, Isolines) and layer.variable == "mslp" and layer.model is None
        return isobars or isinstance(layer, Places)

    def subdued(layer: AnyLayer) -> AnyLayer:
        like_isobars = isinstance(layer, Isolines) and layer.colour in ("ink", "slate")
        return structs.replace(layer, colour="brown", width=0.9, centres=False) if like_isobars else layer

    kept = (slot for slot in slots(recipe) if slot[0].visible and not is_own(slot[0]))
    return tuple(subdued(layer) for slot in kept for layer in slot)


def _beneath(desk: Desk, own_chart: OwnChart, layers: Layers) -> Chart:
    """It is kept, so that a drag neither finds its fields nor thins its reports again."""
    plots = [StationPlots()] if layers.reports and StationPlots() not in layers.beneath else []
    recipe, part = Recipe("", (*layers.beneath, *plots)), own_chart.parts[0]
    if not recipe.layers:
        return Chart()
    selection = Selection(part.base, part.run, own_chart.valid, part.member)
    key = recipe, selection, desk.catalogue.revision, desk.clock.set_time
    if shows_warnings(recipe):  # they change with no change in the catalogue
        chart = bind(recipe, desk, selection)
    else:
        chart = _charts_beneath.of(desk).get(key, lambda: bind(recipe, desk, selection))
    return replace(chart, notes=(chart.message,)) if chart.message else chart


def _in_sight(stations: Sequence[Station], view: View, pressure: Field) -> list[Station]:
    placed = [station for station in stations if station.has_position]
    lat, lon = np.array([station.lat for station in placed]), np.array([station.lon for station in placed])
    seen = view.contains(*view.to_screen(lat, lon)) & pressure.grid.contains(lat, lon) if placed else []
    return [station for station, shown in zip(placed, seen, strict=True) if shown][:_MOST_STATIONS]


def _risk_points(effects: Sequence[StationEffect], among_reports: bool) -> Points:
    """Station plots keep their room, and only a station with an alert is marked over them."""
    points, risks = [], [effect.risk for effect in effects if effect.risk]
    for effect in sorted(effects, key=lambda one: not (one.risk and one.risk.alarm)):
        risk, station = effect.risk, effect.station
        text = chance_text(risk) if risk and risk.has_odds and risk.probability >= _LEAST_WRITTEN else ""
        points.append(Point(station.lat, station.lon, "red" if risk and risk.alarm else "slate", text, 4.0, station))
    event = next((f", with the chance of {risk.chances[0].name.lower()}" for risk in risks if risk.chances), "")
    legend = [(f"Wind alert{event}", "red")] if risks else []
    if among_reports:
        points = [point for point in points if point.colour == "red"]
    return (YieldingPoints if among_reports else Points)(points, legend, any(risk.simulated for risk in risks))


def chance_text(risk: Risk) -> str:
    if risk.kind == "uncalibrated":  # the share of a few models is no chance
        return f"~{percent(risk.probability)}" if risk.has_odds else percent(math.nan)
    mark = "*" if risk.extrapolated and math.isfinite(risk.probability) else ""
    return percent(risk.probability) + mark


def save_picture(path: Path, desk: Desk, own_chart: OwnChart, pressure: Field, area: str | None = None) -> None:
    """Isobars and fronts alone. Without an `area` it shows the desk's, or the whole field where that lies elsewhere."""
    ensure_application()
    drawings = (*field_drawings(pressure, ISOBARS), Features(own_chart.features))
    bases = tuple(part.base for part in own_chart.parts)
    chart = Chart("Surface", drawings, origin_label(pressure.key), own_chart.valid, credited=bases)
    named = area or desk.settings.office.area
    view = parse_area(named).view(*_SIZE) if named else None
    if view is None or not share_in_view(chart, view):
        if area:
            raise MissingData(f"the chart lies outside the area {area}")
        view = view_of_grid(pressure.grid, *_SIZE, None)
    export_chart(path, chart, view, Look(units=desk.settings.display.units))
