"""What is done to the ascents of every format once they are decoded."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metdesk.errors import InputError
from metdesk.formats.base import Contents, Problem, Source
from metdesk.formats.gazetteer import find_station
from metdesk.weather.sounding import Sounding
from metdesk.weather.station import Station
from metdesk.weather.thermo import dewpoint_from_rh

MAX_LEVELS = 100_000
VARIABLES = ("pressure", "height", "temperature", "dewpoint", "wind_direction", "wind_speed")


def make_sounding(
    source: Source,
    station: Station,
    time: datetime | None,
    columns: Mapping[str, ArrayLike],
    *,
    simulated: bool = False,
    notes: Iterable[str] = (),
) -> Sounding:
    """`columns` holds any of `VARIABLES`, `rh` and `kind`. Wrong values stay, for quality control to find."""
    given = {name: np.asarray(values, float) for name, values in columns.items()}
    count = max(map(len, given.values()), default=0)
    if count > MAX_LEVELS:
        raise ValueError(f"it has {count:,} levels; the limit is {MAX_LEVELS:,}")
    levels: dict[str, Any] = {name: given.get(name, np.full(count, np.nan)) for name in VARIABLES}
    if "rh" in given:
        with np.errstate(all="ignore"):
            derived = dewpoint_from_rh(levels["temperature"], given["rh"]).round(1)
        levels["dewpoint"] = np.where(np.isnan(levels["dewpoint"]), derived, levels["dewpoint"])
    levels = {name: np.where(np.isfinite(values), values, np.nan) for name, values in levels.items()}
    if np.isnan(levels["pressure"]).all() and np.isnan(levels["height"]).all():
        raise ValueError("no level has a pressure or a height")
    if not station.has_position and (listed := find_station(station.id)):
        station = replace(listed, name=station.name or listed.name)
    kind = given["kind"].astype(np.int16) if "kind" in given else None
    return Sounding(station, time, **levels, kind=kind, simulated=simulated, notes=tuple(notes), source=source.origin)


def sounding_contents(source: Source, soundings: list[Sounding], problems: list[Problem]) -> Contents:
    if not soundings and not problems:
        raise InputError("it holds no ascent with data")
    return Contents(source.origin, soundings=soundings, problems=problems)
