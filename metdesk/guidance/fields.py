"""The guidance as fields, which the catalogue offers as models. Values are computed when first asked for.

"Blend" is the consensus of every source, drawn to the blend's values at the stations. Consensus smooths a low away, so
"MOS" gives a chart to work from: the best model's own pressure field, drawn to the same values.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.cache import CachePerOwner
from metdesk.cases.extraction import Step, field_of, forecast_models, positions, usable
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.desk import Desk
from metdesk.desk.query import Query
from metdesk.guidance.blend import blend
from metdesk.guidance.mos.equations import equations_for, stored
from metdesk.guidance.sources import history
from metdesk.methods.analysis.correlation import Yudin
from metdesk.methods.analysis.interpolation import interpolate_from_all, nearest
from metdesk.methods.columns import numbers
from metdesk.methods.distribution import turn
from metdesk.methods.mos.equations import Equations, Verdict, raw_quantiles
from metdesk.methods.mos.sample import OLDEST_RUN_H, consensus, form_of
from metdesk.weather.cases import BLEND, MOS, CaseTable
from metdesk.weather.elements import FORECAST_ELEMENTS, Element
from metdesk.weather.field import Field, FieldRef
from metdesk.weather.grid import Grid
from metdesk.weather.sphere import unit_vectors
from metdesk.weather.station import Station
from metdesk.weather.wind import wind_components

_RUNS_OFFERED = 4
_published: CachePerOwner[object] = CachePerOwner(1)  # what the offered fields were made from

SCALE_KM = 200.0
_LOCAL_SCALE_KM = 40.0  # all but pressure is corrected mostly for the station's own site
_REACH_SCALES = 10  # where the correlation has fallen to 0.0005
# Part of a station's correction is its own barometer's, and must not bend the isobars.
_NOISE = 0.05
_MOST_UNCOVERED = 0.05  # a source that ends inside the map would leave a step in the isobars


def publish(desk: Desk) -> bool:
    """Offer both models, or withdraw them; return whether anything changed."""
    catalogue, models = desk.catalogue, forecast_models(desk.catalogue)
    stations = [station for station in desk.stations if station.has_position]
    held = [(model, catalogue.runs(model), len(catalogue.refs(model))) for model in models]
    learnt = (stored(desk), [history(desk, name).token for name in FORECAST_ELEMENTS]) if stations and models else None
    state = (held, stations, learnt, desk.clock.set_time)
    if state == _published.of(desk).peek(BLEND):
        return False
    _published.of(desk).put(BLEND, state)
    changed = False
    for name, (refs, base) in {MOS: _mos(desk, models, stations), BLEND: _blend(desk, models, stations)}.items():
        if name not in models and (refs or catalogue.is_product(name)):
            catalogue.add_product(name, refs, base)
            changed = True
    return changed


def _trained(desk: Desk, element: str, models: list[str], stations: list[Station]) -> Equations | None:
    if not (models and stations):
        return None
    catalogue = desk.catalogue
    simulated = any(ref.simulated for model in models for ref in catalogue.refs(model, catalogue.newest_run(model))[:1])
    wanted = CaseTable(pd.DataFrame({"station": [one.id for one in stations]}), tuple(models), (), element, simulated)
    return equations_for(desk, wanted)


def _mos(desk: Desk, models: list[str], stations: list[Station]) -> tuple[list[FieldRef], str | None]:
    """Only times later than the training are offered, so the field can be verified like any other forecast."""
    catalogue, equations = desk.catalogue, _trained(desk, "mslp", models, stations)
    if not equations or not any(pool.verdict == Verdict.CORRECTED for pool in equations.pools):
        return [], None
    stations = [station for station in stations if station.id in set(equations.stations)]
    base = _best_model(desk, [model for model in equations.models if model in models])
    steps = [step for step in _steps(catalogue, base) if stations and step.valid > equations.as_of]
    refs = [ref for step in steps if (ref := usable(catalogue, step, "mslp"))]
    note = f"{base} corrected by MOS at {len(stations)} stations, and raw far from them"

    def corrected(ref: FieldRef) -> NDArray:
        return _drawn_to_stations(desk, FORECAST_ELEMENTS["mslp"], catalogue.read(ref), stations)

    return [replace(ref, load=partial(corrected, ref), note=note, source=None) for ref in refs], base


def _blend(desk: Desk, models: list[str], stations: list[Station]) -> tuple[list[FieldRef], str | None]:
    """It lies on the grid of a model with the newest run, which lends what is not blended, such as the upper air."""
    catalogue = desk.catalogue
    several = len(models) > 1 or any(len(catalogue.members(model)) > 1 for model in models)
    if not several and not any(_trained(desk, name, models, stations) for name in FORECAST_ELEMENTS):
        return [], None
    base = max(models, key=lambda model: (catalogue.newest_run(model), len(catalogue.variables(model))))
    refs: list[FieldRef] = []
    periods_h = {
        name: history(desk, name).period_h or element.usual_period_h
        for name, element in FORECAST_ELEMENTS.items()
        if element.needs_period
    }
    for step in _steps(catalogue, base):
        own: dict[str, FieldRef] = {}
        for name, element in FORECAST_ELEMENTS.items():
            query = Query(element.variable, window_h=periods_h.get(name))
            if ref := field_of(catalogue, step, query):
                # Its bounds come earlier among the elements. All of `own` would make a cycle, which outlives the run.
                load = partial(_blended, desk, element, query, ref, stations, dict(own))
                key, note = replace(ref.key, model=BLEND, member=None), "blended from all the models"
                own[name] = replace(ref, key=key, load=load, note=note, source=None, native_name="")
        refs += [*own.values(), *_as_charts_ask(catalogue, own)]
    return refs, base


def _steps(catalogue: Catalogue, model: str) -> list[Step]:
    runs = catalogue.runs(model)[-_RUNS_OFFERED:]
    return [Step(model, run, valid) for run in runs for valid in catalogue.times(model, run)]


def _best_model(desk: Desk, models: list[str]) -> str:
    frame = history(desk, "mslp").frame
    misses = np.abs(numbers(frame, models) - numbers(frame, ["obs"]))
    return models[int(misses[~np.isnan(misses).any(axis=1)].sum(axis=0).argmin())]


def _blended(
    desk: Desk, element: Element, query: Query, like: FieldRef, stations: list[Station], others: dict[str, FieldRef]
) -> NDArray:
    catalogue, form, models = desk.catalogue, form_of(element.name, np.empty(0)), forecast_models(desk.catalogue)
    members = [part for model in models if (part := _members(catalogue, model, query, like)) is not None]
    values = consensus(members, form)
    if not _trained(desk, element.name, models, stations):
        values = raw_quantiles(members, values, form)[1]
    field = replace(catalogue.read(like), values=values.reshape(like.grid.shape))
    values = form.restored(form.transformed(_drawn_to_stations(desk, element, field, stations)))
    for bound, names in ((np.fmax, element.not_below), (np.fmin, element.not_above)):
        for ref in filter(None, map(others.get, names)):
            values = bound(values, catalogue.read(ref).on(like.grid).values)
    return values


def _members(catalogue: Catalogue, model: str, query: Query, like: FieldRef) -> NDArray | None:
    """[point, member] of the model's last run by the time of `like`, on its grid."""
    key = like.key
    for run in reversed(catalogue.runs(model, key.valid)):
        if timedelta(0) <= key.run - run <= timedelta(hours=OLDEST_RUN_H):
            step, numbered = Step(model, run, key.valid), catalogue.members(model, run, key.valid)
            queries = [replace(query, member=member) for member in numbered] or [query]
            refs = [field_of(catalogue, step, one) for one in queries]
            if fields := [catalogue.read(ref).on(like.grid).values.ravel() for ref in refs if ref]:
                uncovered = np.isnan(fields[0]) & ~np.isnan(catalogue.read(like).values.ravel())
                return np.column_stack(fields) if uncovered.mean() <= _MOST_UNCOVERED else None
    return None


def _as_charts_ask(catalogue: Catalogue, own: dict[str, FieldRef]) -> Iterator[FieldRef]:
    """Barbs are drawn from components and cloud from per cent, and neither may be the lending model's."""

    def derived(like: FieldRef, variable: str, units: str, load: partial[NDArray]) -> FieldRef:
        return replace(like, key=replace(like.key, variable=variable), units=units, load=load, description="")

    def component(place: int, speed: FieldRef, direction: FieldRef) -> NDArray:
        return wind_components(catalogue.read(speed).values, catalogue.read(direction).on(speed.grid).values)[place]

    if (speed := own.get("wind_speed")) and (direction := own.get("wind_direction")):
        for place, variable in enumerate("uv"):
            yield derived(speed, variable, speed.units, partial(component, place, speed, direction))
    if cloud := own.get("cloud_oktas"):
        yield derived(cloud, "cloud_cover", "%", partial(lambda ref: 12.5 * catalogue.read(ref).values, cloud))


def _drawn_to_stations(desk: Desk, element: Element, raw: Field, stations: list[Station]) -> NDArray:
    key = raw.key
    newest = desk.catalogue.runs(key.model, key.valid)[-1:] == [key.run]  # a replay may since have hidden them all
    blended = blend(desk, stations, [key.valid], [element.name], issued=None if newest else key.run)
    found = [blended.at(station.id, key.valid).get(element.name) for station in stations]
    values = np.array([one.value if one else np.nan for one in found], float)
    if np.isnan(values).all():
        return raw.values
    lat, lon = positions(stations)
    corrections = values - raw.at(lat, lon)
    scale_km = SCALE_KM if element.at_sea_level else _LOCAL_SCALE_KM
    return raw.values + spread(turn(corrections) if element.circular else corrections, lat, lon, raw.grid, scale_km)


def spread(corrections: NDArray, lat: NDArray, lon: NDArray, grid: Grid, scale_km: float = SCALE_KM) -> NDArray:
    """Spread the stations' corrections over a grid by optimal interpolation, fading to zero away from them."""
    known = ~np.isnan(corrections + lat + lon)
    stations, targets = unit_vectors(lat[known], lon[known]), unit_vectors(*grid.latlon()).reshape(-1, 3)
    field = np.zeros(len(targets), np.float32)
    if known.any():
        near = nearest(stations, targets, 1, _REACH_SCALES * scale_km)[:, 0] < len(stations)
        field[near] = interpolate_from_all(stations, corrections[known], targets[near], Yudin(scale_km), _NOISE)
    return field.reshape(grid.shape)
