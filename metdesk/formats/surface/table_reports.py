"""Surface reports in an ordinary table; the CSV of the Aviation Weather Center and of Iowa are such."""

import math
import re
from collections.abc import Callable, Iterable
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.base import Contents, Problem, ReadOptions, Source
from metdesk.formats.surface.codes import direction_from_compass, oktas_from_metar, weather_from_metar
from metdesk.formats.surface.finishing import from_local_time, report_contents
from metdesk.formats.tables.headings import Heading
from metdesk.formats.tables.numbers import parse_number
from metdesk.formats.tables.stations import positions
from metdesk.formats.tables.table import Table
from metdesk.formats.tables.units import is_foreign
from metdesk.weather.reports import MEASURED

_TIMES = {"valid_time", "time", "date", "day", "local_time"}
_SKY = re.compile(r"sky_cover(\.\d+)?|skyc\d")
_CALM = ("(?i)^(calm|штиль)$", "0")
# Words in numeric columns: a variable wind, a point of the compass, "10 miles or more", a trace.
_WORDS: dict[str, list[tuple[str, str | Callable[[re.Match[str]], str]]]] = {
    "wind_direction": [
        ("(?i)^(vrb|var|variable)$", ""),
        _CALM,
        ("(?i)^[NESWСВЮЗ]{1,3}$", lambda point: str(direction_from_compass(point[0]))),
    ],
    "wind_speed": [_CALM],
    "visibility_m": [(r"\+$", "")],
    "precipitation": [("(?i)^(t|tr|trace)$", "0")],
}


def is_report_table(headings: Iterable[Heading]) -> bool:
    meanings = {heading.meaning for heading in headings}
    return bool(meanings & _TIMES and meanings & MEASURED.keys()) and not meanings & {"init_time", "lead_h", "obs"}


def table_reports(source: Source, table: Table, options: ReadOptions) -> Contents:
    station = table.find("station", "id", "name")
    rows = pd.DataFrame(_measured(table))
    rows["station"] = table.text(station) if station else options.assume_station or PurePosixPath(source.name).stem
    written, rows["time"], problems = _times(source, table, options)
    if not station and 2 * len(np.unique(written)) < len(table):
        raise InputError("its rows share their times; reports need a column station, and a sounding one of pressure")
    if table.find("lat") and table.find("lon"):
        rows["lat"], rows["lon"] = positions(table)
    if height := table.find("elev_m", "height"):
        rows["elev_m"] = table.measurements(height)
    if corrected := table.find("corrected"):
        rows["corrected"] = table.flags(corrected)
    rows["simulated"] = table.simulated()
    for column, values in _from_metar_columns(table, rows["station"]).items():
        rows[column] = values
    if vague := table.find("pressure"):
        table.notes.append(f"column {vague} is not read: call it mslp, qnh or surface_pressure, whichever it is")
    wanted = table.keep(~np.isnat(written) & rows["station"].notna().to_numpy(), "a station and a time")
    _check_repeats(table, rows[wanted])
    return report_contents(source, rows[wanted], problems)


def _measured(table: Table) -> dict[str, NDArray]:
    columns = {}
    table.note_unknown_units(MEASURED)
    for variable in MEASURED:
        if name := table.find(variable):
            for words in _WORDS.get(variable, ()):
                table.reword(name, *words)
            values = table.numbers(name, _wind_unit(table, name) if variable in ("wind_speed", "gust") else "")
            columns[variable] = values if variable == "visibility_m" else table.measurements(name, values)
    return columns


def _wind_unit(table: Table, name: str) -> str:
    """Speed and gust share a unit, where only one of them names it."""
    unit = max(table.headings[found].unit for found in map(table.find, ("wind_speed", "gust")) if found)
    if is_foreign(unit) and not table.headings[name].unit and name != table.find("gust"):
        table.notes.append(f"column {name} names no unit, and is taken to be in {unit} like the gust")
    return unit


def _check_repeats(table: Table, rows: pd.DataFrame) -> None:
    """Of differing reports for one station and time only the last stands, which a lost column of hours would hide."""
    if table.find("corrected", "metar", "raw_text"):
        return
    dated = rows[rows["time"].notna()]
    repeats = dated.duplicated(["station", "time"], keep=False)
    if not (lost := dated[repeats].drop_duplicates().duplicated(["station", "time"]).sum()):
        return
    if 2 * repeats.sum() > len(dated) and (dated["time"] == dated["time"].dt.normalize()).all():
        raise InputError("its dates repeat and have no time of day; call the column that gives it hour or time")
    table.notes.append(f"{lost:,} row(s) give a station and time again with other values; the last stands")


def _times(source: Source, table: Table, options: ReadOptions) -> tuple[NDArray, NDArray, list[Problem]]:
    """Return the times as written and in UTC. Only a column that says so is taken for local time."""
    if (local := table.find("local_time")) and not table.find("valid_time", "time"):
        as_written = table.written_times(local)
        return as_written, *from_local_time(source, as_written, options)
    written = table.valid_times()
    if written is None:
        raise InputError("the table gives days but no year and month; add a column named time")
    if code := table.find("metar"):  # Iowa serves any zone under the same heading, but the report itself is in UTC
        minutes = (written - written.astype("datetime64[D]")) / np.timedelta64(1, "m")
        coded = table.mapped(code, _coded_minutes)
        shift = np.nan_to_num((coded - minutes + 840) % 1440 - 840)
        return written, written + shift.astype("timedelta64[m]"), []
    if (options.utc_offset or options.time_zone) and not table.find("raw_text"):
        table.notes.append("its times are taken as UTC; if they are local, call their column 'local time'")
    return written, written, []


def _coded_minutes(metar: str) -> float:
    time = re.search(r"\b\d\d([01]\d|2[0-3])([0-5]\d)Z\b", metar)
    return int(time[1]) * 60 + int(time[2]) if time else math.nan


def _from_metar_columns(table: Table, stations: pd.Series) -> dict[str, NDArray]:
    columns = {}
    if layers := [table.mapped(name, oktas_from_metar) for name in table.headings if _SKY.fullmatch(name)]:
        columns["cloud_oktas"] = np.fmax.reduce(layers)
    if weather := table.find("wx_string", "wxcodes"):
        columns["present_weather"] = table.mapped(weather, weather_from_metar)
    if hourly := table.find("p01i"):
        inches = table.mapped(hourly, lambda cell: 0 if cell == "T" else parse_number(cell, ".")[0])
        # Iowa writes zero for stations abroad, which do not report it; those at home have three letters.
        columns["precipitation"] = np.where(
            (inches > 0) | (stations.str.len() == 3), (inches * 25.4).round(2), math.nan
        )
    if hourly or (table.find("raw_text") and table.find("precipitation")):
        columns["precipitation_period_h"] = np.ones(len(table))
    return columns
