"""Forecasts and predictors at stations, read from the catalogue one model step at a time."""

from collections.abc import Hashable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import groupby
from typing import NamedTuple

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.cache import CachePerOwner
from metdesk.cases.checkpoints import Checkpoints
from metdesk.cases.excerpts import Excerpt, stamps
from metdesk.cases.wind_predictors import step_of
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.desk import Desk
from metdesk.desk.lookup import Lookup
from metdesk.desk.query import Query
from metdesk.desk.settings import read_settings
from metdesk.desk.sounding_settings import SoundingSettings
from metdesk.errors import MetdeskError, MissingData
from metdesk.formats.index_cache import digest
from metdesk.methods.mos.predictors import FIELDS, pressure_predictors
from metdesk.methods.storm.predictors import MEAN_WIND
from metdesk.progress import Progress
from metdesk.weather.cases import PERSISTENCE, PREDICTOR_PREFIX, CaseTable
from metdesk.weather.elements import ELEMENTS, Element, element_of
from metdesk.weather.field import SURFACE, FieldRef
from metdesk.weather.grid import Grid, Sampler
from metdesk.weather.station import Station
from metdesk.weather.variables import VARIABLES, describe
from metdesk.weather.wind import wind_direction

STEPS_PER_TASK = 16
HEIGHT_CORRECTION = "height_correction"  # what to add to a model's value to bring it to the station's height
_KEPT_BYTES, _OVERHEAD_BYTES = 24 * 2**20, 400
_AIR_PREDICTORS = {
    "wind": ("wind_speed", None),
    "cloud": ("cloud_cover", None),
    "rh": ("rh", None),
    "t850": ("temperature", 850),
}


class Step(NamedTuple):
    model: str
    run: datetime
    valid: datetime


@dataclass
class _Taken:
    columns: dict[str, NDArray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False
    failed: bool = False

    @property
    def size(self) -> int:
        return 4 * _OVERHEAD_BYTES + sum(column.nbytes + _OVERHEAD_BYTES for column in self.columns.values())


_kept: CachePerOwner[tuple[Hashable, _Taken]] = CachePerOwner(_KEPT_BYTES, lambda kept: kept[1].size, fades=True)


@dataclass(frozen=True)
class _Order:
    """What is to be taken from every step."""

    element: Element
    query: Query
    lat: tuple[float, ...]
    lon: tuple[float, ...]
    elev_m: tuple[float, ...]
    span_km: float
    analyses_ahead_h: float | None
    members: bool

    def column_of(self, model: str) -> str:
        return PERSISTENCE if self.analyses_ahead_h else model


class _Points:
    """Takes fields to the stations, with weights that are worked out once for each grid."""

    def __init__(self, catalogue: Catalogue, lat: NDArray, lon: NDArray) -> None:
        self.catalogue, self.lat, self.lon = catalogue, lat, lon
        self._samplers: dict[Grid, Sampler] = {}

    def sample(self, ref: FieldRef) -> NDArray:
        if describe(ref.key.variable).categorical:
            return self.catalogue.sample(Query.of(ref.key), self.lat, self.lon)
        if ref.grid not in self._samplers:
            self._samplers[ref.grid] = ref.grid.sampler(self.lat, self.lon)
        values = self._samplers[ref.grid](self.catalogue.read(ref).values)
        if np.isnan(values).any():
            stored = self.catalogue.refs(ref.key.model, ref.key.run, ref.key.valid)
            if any(other.grid is not ref.grid and other.grid != ref.grid for other in stored):
                return self.catalogue.sample(Query.of(ref.key), self.lat, self.lon)
        return values

    def values(self, element: Element, ref: FieldRef) -> NDArray:
        if element.circular:  # directions do not interpolate across north; their components do
            parts = (self.catalogue.ref(replace(Query.of(ref.key), variable=part)) for part in "uv")
            return wind_direction(*map(self.sample, parts))
        values = self.sample(ref)
        return values if element.ceiling is None else np.minimum(values, element.ceiling)


def forecast_models(catalogue: Catalogue) -> list[str]:
    return [model for model in catalogue.models(products=False) if not catalogue.is_analysis(model)]


def analysis_models(catalogue: Catalogue) -> list[str]:
    return [model for model in catalogue.models(products=False) if catalogue.is_analysis(model)]


def steps_of(catalogue: Catalogue, models: Sequence[str]) -> list[Step]:
    runs = ((model, run) for model in models for run in catalogue.runs(model))
    return [Step(model, run, valid) for model, run in runs for valid in catalogue.times(model, run)]


def usable(catalogue: Catalogue, step: Step, variable: str, level: float | None = None) -> FieldRef | None:
    """Find a field of the step's control or deterministic run, unless its unit is unknown."""
    ref = _find(catalogue, step, Query(variable, level))
    return ref if ref and ref.units == describe(variable).units and not ref.key.member else None


def _find(catalogue: Catalogue, step: Step, query: Query) -> FieldRef | None:
    if query.variable not in VARIABLES:  # it may be a file's own name
        return catalogue.find(replace(query, model=step.model, run=step.run, valid=step.valid))
    try:  # the catalogue would spend longer on wording what is lacking than on the search
        return Lookup(catalogue, query, *step).resolve() if catalogue.refs(*step) else None
    except MissingData:
        return None


def field_of(catalogue: Catalogue, step: Step, query: Query) -> FieldRef | None:
    """Find the step's field that a station's report can verify."""
    ref = _find(catalogue, step, query)
    if ref is None or (query.variable in VARIABLES and ref.units != describe(query.variable).units):
        return None
    of_the_ground = query.variable == "temperature" and ref.key.level_type == SURFACE != query.level_type
    return None if of_the_ground or ref.key.processing == "partial max" else ref


def values_at(catalogue: Catalogue, element: Element, ref: FieldRef, lat: NDArray, lon: NDArray) -> NDArray:
    return _Points(catalogue, lat, lon).values(element, ref)


def positions(stations: Sequence[Station]) -> tuple[NDArray, NDArray]:
    return np.array([one.lat for one in stations], float), np.array([one.lon for one in stations], float)


def predictor_column(name: str, model: str) -> str:
    return f"{PREDICTOR_PREFIX}{name}@{model}"


def member_column(model: str, member: int) -> str:
    return f"{model}_{member:02d}"


def columns_of(table: CaseTable, model: str) -> list[str]:
    """Return the model's own column and those of its members, as far as the table has them."""
    members = (name.rpartition("_") for name in table.models)
    numbered = [f"{stem}_{number}" for stem, _, number in members if stem == model and number.isdigit()]
    return [model, *numbered] if model in table.models else numbered


def extract(
    desk: Desk,
    element: str | Query,
    stations: Sequence[Station],
    steps: Sequence[Step],
    *,
    period_h: float | None = None,
    predictors: bool = True,
    analyses_ahead_h: float | None = None,
    executor: Executor | None = None,
    checkpoints: Checkpoints | None = None,
    progress: Progress | None = None,
) -> tuple[CaseTable, list[str]]:
    """Return a row for every station, run and valid time, without observations, and notes on what was left out.

    An element's name gives its forecasts, with every ensemble member's, and unless told otherwise its `predictors`.
    A sum or an extreme covers `period_h`, by default its usual period. A query gives that one field alone.
    With `analyses_ahead_h` the steps are analyses, whose cases are valid that many hours later.
    """
    if isinstance(element, Query):
        query, wanted = element, replace(element_of(element.variable), predictors=None)
    else:
        query, wanted = Query(ELEMENTS[element].variable), ELEMENTS[element]
        period_h = period_h or wanted.usual_period_h
    if not predictors:
        wanted = replace(wanted, predictors=None, lapse_per_m=0.0)
    lat, lon = (tuple(part.tolist()) for part in positions(stations))
    elev_m = tuple(np.array([station.elev_m for station in stations], float).tolist())
    query = replace(query, window_h=period_h or query.window_h)
    named, progress = isinstance(element, str), progress or Progress()
    span_km = read_settings(desk).gradient_span_km
    order = _Order(wanted, query, lat, lon, elev_m, span_km, analyses_ahead_h, named and not analyses_ahead_h)
    if named and not executor and not checkpoints:
        taken = _take_unless_kept(desk, order, steps, progress)
    else:
        taken = _take_all(desk.catalogue, order, steps, executor, checkpoints, progress)
    ahead = timedelta(hours=analyses_ahead_h or 0)
    found = [((step.run, step.valid + ahead), one.columns) for step, one in zip(steps, taken, strict=True)]
    table = _assemble(stations, [pair for pair in found if pair[1]], wanted.name, rounded=named)
    if period_h:
        table = replace(table, frame=table.frame.assign(period_h=period_h))
    notes = list(dict.fromkeys(note for one in taken for note in one.notes))
    return replace(table, simulated=any(one.simulated for one in taken)), notes


def _take_unless_kept(desk: Desk, order: _Order, steps: Sequence[Step], progress: Progress) -> list[_Taken]:
    """The window asks for the same steps again and again. A product may change with its base, so it is not kept."""
    catalogue, kept = desk.catalogue, _kept.of(desk.catalogue)
    asked = digest(ascii((order, desk.settings.read("sounding", SoundingSettings))).encode())
    held = stamps(catalogue, steps, whole_runs=bool(order.query.window_h))
    stamp_of = dict(zip(steps, held, strict=True))  # kept beside the values, so that new fields displace the old
    taken = {step: old[1] for step in stamp_of if (old := kept.peek((asked, step))) and old[0] == stamp_of[step]}
    lacking = [step for step in stamp_of if step not in taken]
    for step, one in zip(lacking, _take_all(catalogue, order, lacking, None, None, progress), strict=True):
        taken[step] = one
        if not one.failed and not catalogue.is_product(step.model):
            kept.put((asked, step), (stamp_of[step], one))
    return [taken[step] for step in steps]


def _take_all(
    catalogue: Catalogue,
    order: _Order,
    steps: Sequence[Step],
    executor: Executor | None,
    checkpoints: Checkpoints | None,
    progress: Progress,
) -> list[_Taken]:
    # A task holds one model's steps, so a new run leaves the other tasks, and their checkpoints, as they were.
    series = (list(own) for _, own in groupby(steps, key=lambda step: step.model))
    parts = [own[start : start + STEPS_PER_TASK] for own in series for start in range(0, len(own), STEPS_PER_TASK)]
    # A sum over a period may be the difference of any two of its run's totals.
    tasks = [(part, Excerpt(catalogue, part, whole_runs=bool(order.query.window_h))) for part in parts]
    names: dict[int, str] = {}
    done: dict[int, list[_Taken]] = {}
    for number, (part, excerpt) in enumerate(progress.part(0, 0.02).each(tasks, "Planning")):
        if checkpoints and (name := checkpoints.name_for((order, part), excerpt.refs())):
            names[number] = name
            if kept := checkpoints.read(name):
                done[number] = _unpacked(kept)
                checkpoints.resumed += len(part)
    left, work = [number for number in range(len(tasks)) if number not in done], partial(_take, order, progress)
    answers = progress.part(0.02, 1).map(work, [tasks[number] for number in left], executor, "Extracting cases")
    for number, taken in zip(left, answers, strict=True):
        if executor and any(one.failed for one in taken):  # such as a file unpacked here, which a worker cannot read
            taken = work(tasks[number])
        done[number] = taken
        if checkpoints and number in names and not any(one.failed for one in taken):
            checkpoints.write(names[number], _packed(taken))
    return [one for number in range(len(tasks)) for one in done[number]]


def _take(order: _Order, progress: Progress, task: tuple[list[Step], Excerpt]) -> list[_Taken]:
    points, taken = _Points(task[1].catalogue(), np.array(order.lat), np.array(order.lon)), []
    for step in task[0]:
        progress.check()
        try:
            taken.append(_take_step(points, step, order))
        except MetdeskError as error:  # one damaged field must not cost the other runs
            taken.append(_Taken(notes=[str(error)], failed=True))
    return taken


def _take_step(points: _Points, step: Step, order: _Order) -> _Taken:
    catalogue, element, taken = points.catalogue, order.element, _Taken()
    refs = _sources(catalogue, step, order)
    has_control = order.column_of(step.model) in refs
    if element.predictors and (has_control or element.predictors_suffice):
        taken = _PREDICTOR_SETS[element.predictors](points, step, order)
        if element.predictors_suffice:  # such a set has the model's own value, where that is wanted
            refs.pop(order.column_of(step.model), None)
    for column, ref in refs.items():
        try:
            taken.columns[column] = points.values(element, ref)
        except MetdeskError as error:  # nor must one damaged member cost the others
            taken.notes.append(str(error))
            taken.failed = True
        taken.simulated |= ref.simulated
    if not refs:
        return taken
    key = next(iter(refs.values())).key
    if key.window_h and not order.query.window_h:
        taken.notes.append(f"{step.model}: its {element.label} is a {key.window_h:g} h {key.processing}")
    if element.lapse_per_m and (terrain := _find(catalogue, step, Query("orography"))):
        rise_m = np.array(order.elev_m) - points.sample(terrain)
        taken.columns[predictor_column(HEIGHT_CORRECTION, step.model)] = -element.lapse_per_m * rise_m
    return taken


def _sources(catalogue: Catalogue, step: Step, order: _Order) -> dict[str, FieldRef]:
    """Return the field of each column: the control or deterministic run's, and the perturbed members'."""
    first = field_of(catalogue, step, order.query)
    if first is None or not order.members:
        return {order.column_of(step.model): first} if first else {}
    refs = {} if first.key.member else {step.model: first}
    for member in filter(None, catalogue.members(*step)):
        if ref := field_of(catalogue, step, replace(order.query, member=member)):
            refs[member_column(step.model, member)] = ref
    return refs


def _packed(taken: list[_Taken]) -> bytes:
    return msgspec.msgpack.encode(taken, enc_hook=lambda column: np.asarray(column, "<f8").tobytes())


def _unpacked(content: bytes) -> list[_Taken]:
    return [
        _Taken(**one | {"columns": {name: np.frombuffer(column, "<f8") for name, column in one["columns"].items()}})
        for one in msgspec.msgpack.decode(content)
    ]


def _pressure(points: _Points, step: Step, order: _Order) -> _Taken:
    catalogue = points.catalogue
    refs = {name: ref for name in FIELDS if (ref := usable(catalogue, step, *name))}
    if refs.keys() <= {("orography", None)}:
        return _Taken()
    fields = {name: catalogue.read(ref) for name, ref in refs.items()}
    if order.analyses_ahead_h:
        later = step.valid + timedelta(hours=order.analyses_ahead_h)
        fields = {name: replace(one, key=replace(one.key, valid=later)) for name, one in fields.items()}
    initial = usable(catalogue, step._replace(valid=step.run), "mslp")
    found = pressure_predictors(fields, points.lat, points.lon, catalogue.read(initial) if initial else None)
    name = order.column_of(step.model)
    notes = _left_out(step.model, found.missing)
    taken = _Taken(found.columns(name), notes, any(ref.simulated for ref in refs.values()))
    if pressure := refs.get(("mslp", None)):
        taken.columns[name] = points.sample(pressure)
    else:
        notes.append(f"{step.model} lacks sea-level pressure")
    return taken


def _wind(points: _Points, step: Step, order: _Order) -> _Taken:
    held = step_of(points.catalogue, *step).of_control()
    if not held.refs:
        return _Taken()
    found = held.predictors(points.catalogue, points.lat, points.lon, order.span_km)
    # Every run's first step lacks a tendency, which is no news.
    missing = {name: why for name, why in found.missing.items() if name != "tendency"}
    columns = found.columns(step.model if order.analyses_ahead_h is None else "")
    return _Taken(columns, _left_out(step.model, missing), held.simulated)


def _gust(points: _Points, step: Step, order: _Order) -> _Taken:
    """As for wind, but the model's mean wind is a predictor and its gust is not."""
    taken = _wind(points, step, order)
    if step.model in taken.columns:
        taken.columns[predictor_column(MEAN_WIND, step.model)] = taken.columns.pop(step.model)
    taken.columns.pop(predictor_column("gust", step.model), None)
    return taken


def _air(points: _Points, step: Step, order: _Order) -> _Taken:
    """What governs a model's error at screen level: mixing, cloud, moisture and the air mass."""
    taken, missing = _Taken(), {}
    for name, (variable, level) in _AIR_PREDICTORS.items():
        if ref := usable(points.catalogue, step, variable, level):
            column = predictor_column(name, order.column_of(step.model))
            taken.columns[column] = points.sample(ref)
        elif step.valid > step.run:  # a run's first step often lacks its cloud, which is no news
            missing[name] = f"needs {Query(variable, level).title}"
    taken.notes += _left_out(step.model, missing)
    return taken


_PREDICTOR_SETS = {"pressure": _pressure, "wind": _wind, "gust": _gust, "air": _air}


def _left_out(model: str, missing: dict[str, str]) -> list[str]:
    """One note for each cause."""
    return [
        f"{model}: left out {', '.join(name for name in missing if missing[name] == cause)} ({cause})"
        for cause in dict.fromkeys(missing.values())
    ]


def _assemble(
    stations: Sequence[Station],
    found: list[tuple[tuple[datetime, datetime], dict[str, NDArray]]],
    element: str,
    *,
    rounded: bool,
) -> CaseTable:
    charts = {times: number for number, times in enumerate(sorted({times for times, _ in found}))}
    values: dict[str, NDArray] = {}
    for times, columns in found:
        for name, column in columns.items():
            if name not in values:
                values[name] = np.full((len(charts), len(stations)), np.nan)
            values[name][charts[times]] = column
    values = {name: column for name, column in values.items() if not np.isnan(column).all()}
    if rounded:
        values = {name: column.round(4) for name, column in values.items()}
    models = tuple(name for name in values if not name.startswith(PREDICTOR_PREFIX))
    predictors = tuple(name for name in values if name not in models)
    frame = case_keys(stations, list(charts), {name: values[name].ravel() for name in (*models, *predictors)})
    return CaseTable(frame, models, predictors, element, name="the loaded runs")


def case_keys(
    stations: Sequence[Station], charts: Sequence[tuple[datetime, datetime]], columns: dict[str, NDArray] | None = None
) -> pd.DataFrame:
    """Return a row for each pair of run and valid time at each station, not yet observed."""
    init, valid = np.repeat(np.array(charts, "datetime64[us]").reshape(-1, 2), len(stations), axis=0).T
    lat, lon = (np.tile(part, len(charts)) for part in positions(stations))
    return pd.DataFrame(
        {
            "station": pd.array([station.id for station in stations] * len(charts), dtype="str"),
            "init_time": init,
            "lead_h": (valid - init) / np.timedelta64(1, "h"),
            "valid_time": valid,
            "lat": lat,
            "lon": lon,
            "obs": np.nan,
            "obs_init": np.nan,
            **(columns or {}),
        }
    )
