"""Sounding data of NOAA's Integrated Global Radiosonde Archive, version 2 (Durre et al. 2018)."""

import math
import re
from datetime import datetime

import numpy as np

from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.soundings.finishing import make_sounding, sounding_contents
from metdesk.formats.text import excerpt, head_text, read_text
from metdesk.progress import Progress
from metdesk.weather.sounding import LevelKind, Sounding
from metdesk.weather.station import Station

_HEADER = re.compile(r"#(\w{11}) (\d{4}) (\d\d) (\d\d) (\d\d) +(\d{1,4}) +(\d+) .*?(-?\d+) +(-?\d+)\s*")
_START = re.compile(r"(?m)^[ \t]*(?=#\w{11} \d{4} \d\d )")
_NUMBER = r"\s*(-?\d{1,6})"
_LEVEL = re.compile(
    rf"\s*([123])([012])\s+-?\d+\s{_NUMBER}[AB ]{_NUMBER}[AB ]{_NUMBER}[AB ]" + r"\s".join([_NUMBER] * 4) + r"\s*"
)
_MISSING = (-9999, -8888)


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    soundings, problems = [], []
    for block in progress.each(_START.split(read_text(source.path, options.encoding))[1:], source.name):
        header, *lines = filter(str.strip, block.split("\n"))
        try:
            soundings.append(_ascent(source, header, lines))
            faults = soundings[-1].notes
        except ValueError as error:
            faults = (str(error),)
        problems += [
            Problem(source.origin, f"ascent {excerpt(header[1:26])}: {fault}", excerpt(header)) for fault in faults
        ]
    return sounding_contents(source, soundings, problems)


def _ascent(source: Source, header: str, lines: list[str]) -> Sounding:
    parts = _HEADER.fullmatch(header[:200])
    if not parts:
        raise ValueError("its header cannot be read")
    year, month, day, hour, release, promised, lat, lon = map(int, parts.groups()[1:])
    minute = 0
    if hour == 99:  # only the release time is known, and perhaps only its hour
        hour, minute = release // 100, release % 100 % 99
    time = datetime(year, month, day, hour, minute)
    rows = np.array([level.groups() for line in lines if (level := _LEVEL.fullmatch(line[:200]))], float).reshape(-1, 9)
    rows[np.isin(rows, _MISSING)] = math.nan
    major, minor, pressure, height, temperature, rh, depression, direction, speed = rows.T
    columns = {
        "pressure": pressure / 100,
        "height": height,
        "temperature": temperature / 10,
        "dewpoint": (temperature - depression) / 10,
        "rh": rh / 10,
        "wind_direction": direction,
        "wind_speed": speed / 10,
        "kind": (major == 1) * LevelKind.STANDARD
        + (minor == 1) * LevelKind.SURFACE
        + (minor == 2) * LevelKind.TROPOPAUSE,
    }
    placed = abs(lat) <= 900_000 and abs(lon) <= 1_800_000
    station = Station(parts[1], lat / 1e4, lon / 1e4) if placed else Station(parts[1])
    notes = [f"only {len(rows)} of its {promised} levels could be read"] if len(rows) < promised else []
    return make_sounding(source, station, time, columns, notes=notes)


FORMAT = Format("IGRA 2", lambda source: bool(_START.search(head_text(source.head))), _read)
