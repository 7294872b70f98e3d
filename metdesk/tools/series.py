"""How tools get values through time, at one place or many: from a table, from fields or from ascents."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from metdesk.desk.ascents import Ascents
from metdesk.errors import LimitError, MissingData
from metdesk.formats.gazetteer import find_station
from metdesk.methods.sounding.levels import tidy
from metdesk.methods.sounding_qc.column import UNITS
from metdesk.methods.sounding_qc.standard import Reading
from metdesk.methods.sounding_qc.tables import STANDARD_HPA
from metdesk.tools import fields
from metdesk.tools.given import Given, blaming, fault, some
from metdesk.tools.options import Option, quoted
from metdesk.weather.field import FieldRef
from metdesk.weather.reports import MEASURED
from metdesk.weather.sounding import Sounding
from metdesk.weather.sphere import position_label
from metdesk.weather.station import Station
from metdesk.weather.times import long_label

VALUE = Option("value", "The column of values.", "column", required=True)
MINUS = Option("minus", "A column to subtract, such as the observations from a forecast.", "column")
TIME = Option("time", "The column of times or years; by default the first.", "column")
STATION = Option("station", "The station, where there are several.", "station")
PERIOD = (fields.START, fields.END)
FROM_TABLE = (VALUE, MINUS, TIME, STATION, *PERIOD)
FROM_FIELDS = (fields.MODEL, fields.VARIABLE, fields.LEVEL, fields.AT, *PERIOD)
FROM_ASCENTS = (STATION, fields.VARIABLE, fields.LEVEL, *PERIOD)

_SEASON = pd.Timedelta(days=120)
_LEAST_GROUP = 5
_GROSS_SIGMAS = 5


@dataclass(frozen=True, eq=False)
class Series:
    values: pd.Series  # by rising time, with none missing
    name: str
    units: str
    option: str  # the one to blame if the values will not do


def one_series(given: Given) -> Series:
    if given.data == "table":
        given.keep_one_station()
        values, name = table_values(given)
        found = Series(_one_a_time(given, values), name, MEASURED.get(name, ""), "value")
    elif given.data == "fields":
        refs = [step[0] for step in fields.steps(given, fields.chosen_query(given))]
        lat, lon = fields.place(given, refs[0].grid)
        given.origin += f", at {position_label(lat, lon)}"
        found = Series(at_points(given, refs, [lat], [lon])[0].dropna(), refs[0].title, refs[0].units, "at")
    else:
        variable, level = given["var"] or "height", standard_level(given, "level")
        values = standard_rows(given, station_ascents(given)[1], variable)[level].dropna()
        found = Series(values, f"{level:g} hPa {variable}", UNITS[variable], "station")
    if found.values.empty:
        raise fault(found.option, "there are no values in the period")
    return found


def table_values(given: Given) -> tuple[pd.Series, str]:
    """Return the values by time, and their name. The table keeps only the rows that were used."""
    values, name = given.numbers("value"), str(given.column("value").name)
    if given["minus"]:
        values, name = values - given.numbers("minus"), f"{name} − {given.column('minus').name}"
    times = given.times()
    kept = np.isfinite(values) & within_period(given, times)
    if not kept.any():
        raise fault("start" if given["start"] else "end" if given["end"] else "value", "no dated value is left")
    given.frame = given.frame[kept]
    return pd.Series(values[kept], times[kept]), name


def within_period(given: Given, times: pd.DatetimeIndex) -> np.ndarray:
    kept = times.notna()
    if given["start"]:
        kept &= times >= given["start"]
    if given["end"]:
        kept &= times <= given["end"]
    return kept


def _one_a_time(given: Given, values: pd.Series) -> pd.Series:
    by_time = values.groupby(level=0)
    if (by_time.max() > by_time.min()).any():
        given.warn("Rows with the same time were averaged; --where can choose among them.")
    return by_time.mean()


def station_ids(given: Given) -> NDArray:
    """A table that names no stations is of one place."""
    return given.frame["station"].astype(str).to_numpy() if "station" in given.frame else np.full(len(given.frame), "")


def by_station(given: Given, values: pd.Series) -> pd.DataFrame:
    """Return `table_values` with a row for each time and a column for each station."""
    ids = station_ids(given)
    _check_size(len(pd.unique(ids)), values.index.nunique(), "where")
    groups = values.groupby([values.index, ids])
    if (groups.max() > groups.min()).any():
        given.warn("Rows with the same station and time were averaged; --where can choose among them.")
    return groups.mean().unstack()


def middle_times(refs: Sequence[FieldRef]) -> pd.DatetimeIndex:
    """A mean over a period is valid at its end, which may lie in the next day or month."""
    return pd.DatetimeIndex([ref.key.valid - timedelta(hours=ref.key.window_h or 0) / 2 for ref in refs])


def at_points(given: Given, refs: Sequence[FieldRef], lat: ArrayLike, lon: ArrayLike) -> pd.DataFrame:
    """Return a row for each field and a column for each point."""
    if len({ref.key.window_h for ref in refs}) > 1:
        given.warn("The fields cover periods of different lengths.")
    samplers = {grid: grid.sampler(lat, lon) for grid in {ref.grid for ref in refs}}
    rows = [samplers[ref.grid](fields.read(given, ref).values) for ref in given.progress.each(refs, "Reading fields")]
    return pd.DataFrame(np.array(rows, float), pd.DatetimeIndex([ref.key.valid for ref in refs]))


def loaded_ascents(given: Given) -> Ascents:
    ascents = Ascents(given.catalogue.soundings(), given.desk.stations)
    if not ascents.stations:
        raise MissingData("no ascents are loaded")
    return ascents


def station_ascents(given: Given) -> tuple[Station, dict]:
    """Return the chosen station, and its ascents by hour."""
    ascents = loaded_ascents(given)
    if not given["station"] and len(ascents.stations) > 1:
        raise fault("station", f"choose one of {some(station.id for station in ascents.stations)}")
    with blaming("station"):
        station = ascents.find(given["station"]) if given["station"] else ascents.stations[0]
    by_hour = ascents.series(station)
    hours = sorted(filter(None, by_hour))
    span = f", {long_label(hours[0])} to {long_label(hours[-1])}" if hours else ""
    given.origin = f"{len(by_hour):,} ascents of {station.label}{span}"
    return station, by_hour


def standard_level(given: Given, name: str) -> float:
    level = given[name] or 500
    if level not in STANDARD_HPA:
        raise fault(name, f"ascents are read at the standard levels: {some(f'{one:g}' for one in STANDARD_HPA)}")
    return level


def standard_rows(given: Given, by_hour: dict, variable: str) -> pd.DataFrame:
    """Return a row for each dated ascent in the period, and a column for each standard level."""
    if variable not in UNITS:
        raise fault("var", f"ascents have {', '.join(UNITS)}; not {quoted(variable)}")
    hours = pd.DatetimeIndex(sorted(filter(None, by_hour)))
    hours = hours[within_period(given, hours)]
    chosen: list[Sounding] = [by_hour[hour] for hour in hours.to_pydatetime()]
    given.simulated |= any(ascent.simulated for ascent in chosen)
    rows = [Reading(tidy(ascent)).standard_row(variable) for ascent in given.progress.each(chosen, "Reading ascents")]
    return pd.DataFrame(np.reshape(rows, (-1, len(STANDARD_HPA))), hours, list(STANDARD_HPA))


def normalised_anomalies(values: pd.DataFrame) -> pd.DataFrame:
    """Standardise each column by hour of day and, beyond one season, by month: shared cycles are no correlation."""
    if values.empty:
        return values
    times = values.index
    keys = [times.hour, times.month] if times.max() - times.min() > _SEASON else [times.hour]
    groups = values.groupby(keys)
    anomalies = (values - groups.transform("mean")) / groups.transform("std")
    return anomalies.where((groups.transform("count") >= _LEAST_GROUP) & (anomalies.abs() <= _GROSS_SIGMAS))


def usual_step(times: pd.DatetimeIndex) -> pd.Timedelta:
    return pd.Series(times).diff().mode().iloc[0]


_MOST_STATIONS, _GRID_POINTS, _MOST_VALUES = 1500, 500, 20_000_000


@dataclass(frozen=True, eq=False)
class Network:
    """Two tables [time, place], which differ only if two levels are correlated."""

    first: pd.DataFrame
    second: pd.DataFrame
    lat: NDArray
    lon: NDArray
    name: str
    middles: pd.DatetimeIndex | None = None  # of the periods of fields


def network_of(given: Given) -> Network:
    return {"table": _network_of_table, "fields": _network_of_fields, "ascents": _network_of_ascents}[given.data](given)


def _check_size(places: int, times: int, option: str) -> None:
    if places > _MOST_STATIONS or places * times > _MOST_VALUES:
        limits = f"{_MOST_STATIONS:,} stations and {_MOST_VALUES:,} values"
        raise LimitError(f"--{option}: {places:,} stations by {times:,} times pass the limits of {limits}")


def _network_of_table(given: Given) -> Network:
    values, name = table_values(given)
    if "station" not in given.frame:
        raise MissingData(f"the table needs a column named station; it has {some(given.frame.columns)}")
    wide, ids, known = by_station(given, values), station_ids(given), given.catalogue.positions
    if {"lat", "lon"} <= set(given.frame):
        own = pd.DataFrame({"lat": given.numbers("lat", within=(-90, 90)), "lon": given.numbers("lon")}, ids)
        known |= {row[0]: Station(*row) for row in own.dropna().groupby(level=0).first().itertuples(name=None)}
    listed = {one: found for one in wide if one not in known and len(one) > 3 and (found := find_station(one))}
    if listed and len(listed) + sum(one in known for one in wide) > 0.8 * wide.shape[1]:
        given.warn(f"{len(listed)} positions come from the built-in list of WMO and ICAO stations.")
        known |= listed
    placed = [one for one in wide if one in known]
    if len(placed) < 3:
        raise MissingData("three stations need positions: give the table lat and lon, or load a list of stations")
    if len(placed) < wide.shape[1]:
        given.warn(f"Left out for want of a position: {some(one for one in wide if one not in known)}.")
    lat, lon = np.array([(known[one].lat, known[one].lon) for one in placed]).T
    return Network(wide[placed], wide[placed], lat, lon, name)


def _level_options(given: Given) -> list[str]:
    return ["level", "second_level"] if given["second_level"] else ["level"]


def _network_of_fields(given: Given) -> Network:
    steps = fields.steps(given, *(fields.chosen_query(given, name) for name in _level_options(given)))
    grid = steps[0][0].grid
    lat, lon = (axis.ravel() for axis in grid.latlon())
    inside = np.flatnonzero(fields.chosen_area(given, grid).contains(lat, lon))
    if inside.size < 3:
        raise fault("area", "it must hold at least three points of the grid")
    # Random, so that near pairs occur too; by area, so that the pole does not crowd out the rest.
    area = np.cos(np.radians(lat[inside])) + 1e-9
    chosen = np.random.default_rng(0).choice(inside, min(inside.size, _GRID_POINTS), replace=False, p=area / area.sum())
    tables = [at_points(given, refs, lat[chosen], lon[chosen]) for refs in zip(*steps, strict=True)]
    name, middles = " with ".join(ref.title for ref in steps[0]), middle_times([step[0] for step in steps])
    return Network(tables[0], tables[-1], lat[chosen], lon[chosen], name, middles)


def _network_of_ascents(given: Given) -> Network:
    ascents, variable = loaded_ascents(given), given["var"] or "height"
    stations = [station for station in ascents.stations if station.has_position]
    if len(stations) < 3:
        raise MissingData(f"ascents of three stations with positions are needed, and there are {len(stations)}")
    _check_size(len(stations), len(ascents.hours), "start")
    levels = [standard_level(given, name) for name in _level_options(given)]
    rows = [standard_rows(given, ascents.series(station), variable) for station in stations]
    tables = [pd.concat([own[level] for own in rows], axis=1, ignore_index=True, sort=True) for level in levels]
    given.origin = f"Ascents of {len(stations)} stations"
    lat, lon = np.array([(station.lat, station.lon) for station in stations]).T
    return Network(tables[0], tables[-1], lat, lon, " with ".join(f"{level:g} hPa {variable}" for level in levels))
