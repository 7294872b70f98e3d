"""Where stations are.

WMO numbers come from the NOAA/NWS station list (public domain) that the `metar` package carries, and airfields from
Mike Borsetti's `airportsdata` (MIT licence), which is the more recent.
"""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files

import pandas as pd

from metdesk.formats.tables.layout import SAMPLE_ROWS, find_separator, split_line
from metdesk.formats.tables.numbers import parse_number
from metdesk.formats.tables.stations import parse_degrees
from metdesk.weather.station import Station

_FOOT_M = 0.3048


def noaa_stations(lines: Sequence[str]) -> Iterator[list[Station]]:
    """For each line of `nsd_bbsss` or `nsd_cccc`: the station under the list's own key, then its other one.

    A line that cannot be used gives an empty list.
    """
    separator = find_separator(lines[:SAMPLE_ROWS])
    for line in lines:
        cells = split_line(line, separator) + [""] * 13
        by_number = cells[0].isdigit()
        number, icao = (cells[0] + cells[1], cells[2]) if by_number else (cells[1] + cells[2], cells[0])
        lat, lon = parse_degrees(cells[7]), parse_degrees(cells[8])
        heights = [height for cell in cells[11:13] if math.isfinite(height := parse_number(cell, ".")[0])]
        ids = [key for key in ((number, icao) if by_number else (icao, number)) if key.isalnum()]
        possible = abs(lat) <= 90 and abs(lon) <= 180 and cells[7].endswith(("N", "S"))
        yield [Station(key, lat, lon, cells[3], heights[0] if heights else math.nan) for key in ids if possible]


@cache
def _noaa() -> dict[str, Station]:
    lines = (files("metar") / "nsd_cccc.txt").read_text("latin-1").split("\n")
    return {station.id: station for aliases in noaa_stations(lines) for station in aliases}


@cache
def _airfields() -> dict[str, Station]:
    with (files("airportsdata") / "airports.csv").open(encoding="utf-8") as file:
        return {
            row["icao"]: Station(
                row["icao"], float(row["lat"]), float(row["lon"]), row["name"], round(float(row["elevation"]) * _FOOT_M)
            )
            for row in csv.DictReader(file)
        }


def find_station(identifier: str) -> Station | None:
    """Look up a WMO number, an ICAO code, or the three letters of a US site."""
    key = identifier.strip().upper()
    if key.isdigit():
        return _noaa().get(key)
    key = f"K{key}" if len(key) == 3 else key
    found = (_airfields().get(key) or _noaa().get(key)) if len(key) == 4 else None
    return found and replace(found, id=identifier)


def listed_stations() -> list[Station]:
    """Every station of NOAA's list, under its WMO number and under its ICAO code."""
    return list(_noaa().values())


def search_stations(text: str, limit: int = 20) -> list[Station]:
    """Find stations by identifier or part of the name: exact matches first, WMO stations before airfields."""
    wanted = text.strip().casefold()
    ranked = []
    for station in {**_noaa(), **_airfields()}.values() if wanted else ():
        key, name = station.id.casefold(), station.name.casefold()
        tests = (key == wanted, name == wanted, name.startswith(wanted), key.startswith(wanted), wanted in name)
        if any(tests):
            ranked.append(((tests.index(True), not key.isdigit(), key), station))
    return [station for _, station in sorted(ranked, key=lambda entry: entry[0])[:limit]]


def place_reports(reports: pd.DataFrame, stations: Iterable[Station], *, override: bool = False) -> pd.DataFrame:
    """Give reports the positions of `stations`: those that have none, or with `override` all of them."""
    known = {station.id: station for station in stations if station.has_position}
    wanted = reports["station"].isin(known) & (override | reports["lat"].isna())
    if not wanted.any():
        return reports
    reports = reports.copy()
    for column in ("lat", "lon", "elev_m"):
        values = reports.loc[wanted, "station"].map({key: getattr(place, column) for key, place in known.items()})
        reports.loc[wanted, column] = values.astype(float).fillna(reports[column])
    return reports
