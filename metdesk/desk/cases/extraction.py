"""Forecasts and predictors at stations, read from the catalogue one model step at a time."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.desk.catalogue import Catalogue, Query
from metdesk.desk.desk import Desk
from metdesk.desk.storm.predictors import site_predictors
from metdesk.desk.storm.settings import read_settings
from metdesk.errors import MetdeskError
from metdesk.methods.mos.predictors import FIELDS, pressure_predictors
from metdesk.progress import Progress
from metdesk.weather.cases import PREDICTOR_PREFIX, CaseTable
from metdesk.weather.field import FieldRef
from metdesk.weather.station import Station
from metdesk.weather.variables import describe

ELEMENTS = {"pressure": "mslp", "wind": "wind_speed"}
PERSISTENCE = "persistence"
_STEPS_AT_ONCE = 16


class Step(NamedTuple):
    model: str
    run: datetime
    valid: datetime


@dataclass
class _Taken:
    columns: dict[str, NDArray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False


def forecast_models(catalogue: Catalogue) -> list[str]:
    return [model for model in catalogue.models(products=False) if not catalogue.is_analysis(model)]


def analysis_models(catalogue: Catalogue) -> list[str]:
    return [model for model in catalogue.models(products=False) if catalogue.is_analysis(model)]


def steps_of(catalogue: Catalogue, models: Sequence[str]) -> list[Step]:
    runs = ((model, run) for model in models for run in catalogue.runs(model))
    return [Step(model, run, valid) for model, run in runs for valid in catalogue.times(model, run)]


def usable(catalogue: Catalogue, step: Step, variable: str, level: float | None = None) -> FieldRef | None:
    """Find a field of the step, unless its unit is unknown."""
    ref = catalogue.find(Query(variable, level, model=step.model, run=step.run, valid=step.valid))
    return ref if ref and ref.units == describe(variable).units else None


def positions(stations: Sequence[Station]) -> tuple[NDArray, NDArray]:
    return np.array([one.lat for one in stations], float), np.array([one.lon for one in stations], float)


def extract(
    desk: Desk,
    element: str,
    stations: Sequence[Station],
    steps: Sequence[Step],
    *,
    analyses_ahead_h: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> tuple[CaseTable, list[str]]:
    """Return a row for every station, run and valid time, without observations, and notes on what was left out.

    With `analyses_ahead_h` the steps are analyses, whose cases are valid that many hours later.
    """
    progress, (lat, lon) = progress or Progress(), positions(stations)
    span_km = read_settings(desk).gradient_span_km

    def take(step: Step) -> _Taken:
        progress.check()
        try:
            if element == "mslp":
                return _pressure(desk.catalogue, step, lat, lon, analyses_ahead_h or 0.0)
            return _wind(desk.catalogue, step, lat, lon, span_km, named=analyses_ahead_h is None)
        except MetdeskError as error:  # one damaged field must not cost the other runs
            return _Taken(notes=[str(error)])

    taken: list[_Taken] = []
    for start in progress.each(range(0, len(steps), _STEPS_AT_ONCE), "Extracting cases"):
        taken += (executor.map if executor else map)(take, steps[start : start + _STEPS_AT_ONCE])
    ahead = timedelta(hours=analyses_ahead_h or 0)
    found = [((step.run, step.valid + ahead), one.columns) for step, one in zip(steps, taken, strict=True)]
    table = _assemble(stations, [pair for pair in found if pair[1]], element)
    notes = list(dict.fromkeys(note for one in taken for note in one.notes))
    return replace(table, simulated=any(one.simulated for one in taken)), notes


def _pressure(catalogue: Catalogue, step: Step, lat: NDArray, lon: NDArray, ahead_h: float) -> _Taken:
    refs = {name: ref for name in FIELDS if (ref := usable(catalogue, step, *name))}
    if refs.keys() <= {("orography", None)}:
        return _Taken()
    fields = {name: catalogue.read(ref) for name, ref in refs.items()}
    if ahead_h:
        later = step.valid + timedelta(hours=ahead_h)
        fields = {name: replace(one, key=replace(one.key, valid=later)) for name, one in fields.items()}
    initial = usable(catalogue, step._replace(valid=step.run), "mslp")
    found = pressure_predictors(fields, lat, lon, catalogue.read(initial) if initial else None)
    name = PERSISTENCE if ahead_h else step.model
    notes = _left_out(step.model, found.missing)
    taken = _Taken(found.columns(name), notes, any(ref.simulated for ref in refs.values()))
    if pressure := refs.get(("mslp", None)):
        taken.columns[name] = catalogue.sample(Query.of(pressure.key), lat, lon)
    else:
        notes.append(f"{step.model} lacks sea-level pressure")
    return taken


def _wind(catalogue: Catalogue, step: Step, lat: NDArray, lon: NDArray, span_km: float, *, named: bool) -> _Taken:
    found = site_predictors(catalogue, *step, lat, lon, span_km)
    # Every run's first step lacks a tendency, which is no news.
    missing = {name: why for name, why in found.missing.items() if name != "tendency"}
    simulated = any(ref.simulated for ref in catalogue.refs(*step))
    return _Taken(found.columns(step.model if named else ""), _left_out(step.model, missing), simulated)


def _left_out(model: str, missing: dict[str, str]) -> list[str]:
    """One note for each cause."""
    return [
        f"{model}: left out {', '.join(name for name in missing if missing[name] == cause)} ({cause})"
        for cause in dict.fromkeys(missing.values())
    ]


def _assemble(
    stations: Sequence[Station], found: list[tuple[tuple[datetime, datetime], dict[str, NDArray]]], element: str
) -> CaseTable:
    charts = {times: number for number, times in enumerate(sorted({times for times, _ in found}))}
    values: dict[str, NDArray] = {}
    for times, columns in found:
        for name, column in columns.items():
            if name not in values:
                values[name] = np.full((len(charts), len(stations)), np.nan)
            values[name][charts[times]] = column
    values = {name: column for name, column in values.items() if not np.isnan(column).all()}
    models = tuple(name for name in values if not name.startswith(PREDICTOR_PREFIX))
    predictors = tuple(name for name in values if name not in models)
    init, valid = np.repeat(np.array(list(charts), "datetime64[us]").reshape(-1, 2), len(stations), axis=0).T
    lat, lon = (np.tile(part, len(charts)) for part in positions(stations))
    frame = pd.DataFrame(
        {
            "station": pd.array([station.id for station in stations] * len(charts), dtype="str"),
            "init_time": init,
            "lead_h": (valid - init) / np.timedelta64(1, "h"),
            "valid_time": valid,
            "lat": lat,
            "lon": lon,
            "obs": np.nan,
            "obs_init": np.nan,
            **{name: values[name].ravel().round(4) for name in (*models, *predictors)},
        }
    )
    return CaseTable(frame, models, predictors, element, name="the loaded runs")
