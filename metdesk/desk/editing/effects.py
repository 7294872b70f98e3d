"""What follows from an edited pressure field, in the area in sight and at the stations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from metdesk.desk.derived.balance import FROM_PRESSURE
from metdesk.desk.desk import Desk
from metdesk.desk.editing.work import Work
from metdesk.desk.storm.outlook import risk_from_pressure
from metdesk.desk.storm.risk import Risk
from metdesk.desk.storm.settings import read_settings
from metdesk.errors import MissingData
from metdesk.methods.dynamics.balance import ASCENT_SIGMA_KM, Balance
from metdesk.methods.editing.windows import window_around
from metdesk.methods.storm.names import GRADIENT
from metdesk.methods.storm.predictors import geostrophic_speed, storm_predictors
from metdesk.weather.field import Field
from metdesk.weather.station import Station

_MOST_NODES = 20_000
_MARGIN_KM = 3 * ASCENT_SIGMA_KM


@dataclass(frozen=True)
class StationEffect:
    """The gradient, in hPa per 100 km, and the geostrophic wind are those that the storm equations take."""

    station: Station
    pressure: float
    gradient: float
    geostrophic: float
    ascent: float
    risk: Risk | None


def fields_around(pressure: Field, lat: NDArray, lon: NDArray) -> dict[str, Field]:
    """Return what follows from pressure, on a block that holds these places; nothing if the grid holds none."""
    grid = pressure.grid.rectangular()
    rows, columns = grid.indices(lat, lon)
    inside = np.isfinite(rows + columns)
    if not inside.any():
        return {}
    if not inside.all() and not grid.wraps:  # the edge is in sight, and may lie between the places
        rows, columns, inside = np.array([0, grid.shape[0] - 1]), np.array([0, grid.shape[1] - 1]), np.ones(2, bool)
    window = window_around(grid, rows[inside], columns[inside], _MARGIN_KM, _MOST_NODES)
    coarse = window.grid.spacing_km > max(ASCENT_SIGMA_KM, 1.5 * grid.spacing_km)
    note = f"on a {window.grid.spacing_km:.0f} km mesh at this scale, so peaks are understated" * coarse
    part = replace(pressure, grid=window.grid, values=window.cut(pressure.values), note=note)
    balance = Balance(window.grid, part.values)
    return {name: part.derive(name, compute(balance)) for name, compute in FROM_PRESSURE.items()}


def at_stations(
    desk: Desk, work: Work, pressure: Field, stations: Sequence[Station], around: dict[str, Field] | None = None
) -> list[StationEffect]:
    """`around` is from `fields_around`, if that has been worked out. The risk needs the base model to be loaded."""
    if not stations:
        return []
    lat, lon = np.array([(station.lat, station.lon) for station in stations]).T
    around = fields_around(pressure, lat, lon) if around is None else around
    ascent = around["frictional_ascent"].at(lat, lon) if around else np.full(lat.size, math.nan)
    span_km = read_settings(desk).gradient_span_km
    found = storm_predictors({("mslp", None): pressure}, lat, lon, gradient_span_km=span_km).values
    risks: Sequence[Risk | None]
    try:
        risks = risk_from_pressure(desk, stations, pressure, work.parts[0].base)
    except MissingData:
        risks = [None] * len(stations)
    numbers = np.column_stack([found["pressure"], found[GRADIENT], geostrophic_speed(found[GRADIENT], lat), ascent])
    rows = zip(stations, numbers.tolist(), risks, strict=True)
    return [
        StationEffect(station, p, gradient, wind, omega, risk) for station, (p, gradient, wind, omega), risk in rows
    ]
