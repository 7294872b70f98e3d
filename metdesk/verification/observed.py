"""Forecast fields against station reports, as a case table."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import compress

import numpy as np
import pandas as pd

from metdesk.cases import truth
from metdesk.cases.extraction import HEIGHT_CORRECTION, Step, extract, predictor_column
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.desk import Desk
from metdesk.desk.query import Query
from metdesk.errors import InputError, MissingData
from metdesk.formats.gazetteer import find_station
from metdesk.progress import Progress
from metdesk.verification.fields.plan import forecast_times, in_hindsight, models_with
from metdesk.verification.sample import Selection
from metdesk.weather.cases import PERSISTENCE, CaseTable
from metdesk.weather.reports import nearest_reports
from metdesk.weather.station import Station

_AT_HEIGHT = " at station height"
_log = logging.getLogger(__name__)


def positions(desk: Desk, frame: pd.DataFrame, stations: Sequence[Station] = ()) -> pd.DataFrame:
    """Return each station's place: from the given list, the table, the desk or the gazetteer, in that order."""
    known = {one.id: one for one in desk.stations if one.has_position}
    if {"lat", "lon"} <= set(frame):
        own = frame.reindex(columns=["station", "lat", "lon", "elev_m"]).groupby("station").last()
        for name, lat, lon, elev_m in own.dropna(subset=["lat", "lon"]).itertuples(name=None):
            known[name] = Station(name, lat, lon, known.get(name, Station(name)).name, elev_m)
    known |= {one.id: one for one in stations if one.has_position}
    found = {name: known.get(name) or find_station(name) for name in frame["station"].unique()}
    rows = [(name, one.lat, one.lon, one.elev_m, one.name) for name, one in found.items() if one and one.has_position]
    return pd.DataFrame(rows, columns=["station", "lat", "lon", "elev_m", "name"]).set_index("station")


def station_cases(
    desk: Desk,
    query: Query,
    observations: pd.DataFrame,
    selection: Selection,
    progress: Progress,
    stations: Sequence[Station] = (),
) -> CaseTable:
    """Build the selected forecasts' cases at every station that reported.

    Where a model gives its terrain, its temperature brought to the stations' heights is a further source.
    """
    catalogue = desk.catalogue
    if query.on_pressure_level:
        raise InputError("Station reports verify values near the ground; a pressure level needs analyses")
    catalogue.ref(query)  # says what is lacking
    wanted = [*(selection.sources or models_with(catalogue, query)), selection.against or PERSISTENCE]
    names = (name.removesuffix(_AT_HEIGHT) for name in wanted if name != PERSISTENCE)
    models = list(dict.fromkeys(catalogue.model_named(name) for name in names))
    places = positions(desk, observations, stations)
    seen = observations[observations["station"].isin(places.index)]
    if seen.empty:
        raise MissingData(f"No observation of {query.title} comes from a station whose position is known")
    if selection.older_runs_h:  # those that may stand in have longer leads
        selection = replace(selection, leads_h=(), runs_from=None)
    times = forecast_times(catalogue, models, selection)
    periods = list(seen.groupby("period_h")) if "period_h" in seen else [(query.window_h, seen)]
    tables = []
    for number, (period_h, part) in enumerate(periods):
        share = progress.part(number / len(periods), (number + 1) / len(periods))
        steps = _observed_steps(catalogue, models, times, part)
        table, notes = extract(
            desk, replace(query, window_h=period_h or None), _stations(places, part), steps, progress=share
        )
        for note in notes:
            _log.warning("%s", note)
        tables.append(truth.observed(table, part))
    frame = _verified(tables, models)
    if frame.empty:
        raise MissingData(f"No forecast of {query.title} has an observation at its valid time and inside its grid")
    corrections = {model: predictor_column(HEIGHT_CORRECTION, model) for model in models}
    corrected = {
        model + _AT_HEIGHT: frame[model] + frame.pop(column).fillna(0)
        for model, column in corrections.items()
        if column in frame
    }
    frame = frame.assign(elev_m=frame["station"].map(places["elev_m"]), **corrected)
    simulated = bool(seen["simulated"].any()) or any(table.simulated for table in tables)
    return CaseTable(frame, (*models, *corrected), (), query.variable, simulated, "the loaded fields")


def _stations(places: pd.DataFrame, seen: pd.DataFrame) -> list[Station]:
    rows = places.loc[seen["station"].unique()].itertuples(name=None)
    return [Station(station, lat, lon, name, elev_m) for station, lat, lon, elev_m, name in rows]


def _observed_steps(
    catalogue: Catalogue, models: list[str], times: list[tuple[datetime, datetime]], seen: pd.DataFrame
) -> list[Step]:
    """A field is read only if some station reported at its time."""
    reported_at = np.unique(seen["valid_time"].to_numpy("datetime64[us]"))
    nearest = nearest_reports(reported_at, np.array([valid for _, valid in times], "datetime64[us]"))
    steps = (Step(model, *pair) for model in models for pair in compress(times, nearest >= 0))
    return [step for step in steps if not in_hindsight(catalogue, *step)]


def _verified(tables: list[CaseTable], models: list[str]) -> pd.DataFrame:
    """Return the rows with an observation and a forecast, in order of valid time."""
    frames = [table.frame.dropna(subset="obs") for table in tables if table.models]
    if not frames:
        return pd.DataFrame()
    frame = pd.concat(frames, ignore_index=True)
    frame = frame.reindex(columns=list(dict.fromkeys([*frame, *models]))).dropna(subset=models, how="all")
    frame = frame.drop_duplicates(["station", "init_time", "valid_time"])
    return frame.sort_values(["valid_time", "init_time"], kind="stable", ignore_index=True)
