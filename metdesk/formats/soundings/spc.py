"""The sounding text of the Storm Prediction Center, which SHARPpy also writes."""

import math
import re
from datetime import datetime

import numpy as np

from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.soundings.finishing import VARIABLES, make_sounding, sounding_contents
from metdesk.formats.tables.dates import full_year
from metdesk.formats.text import excerpt, head_text, read_text
from metdesk.progress import Progress
from metdesk.weather.constants import KNOT_MS
from metdesk.weather.station import Station

_TITLE = re.compile(r"\s*(\S+)\s+(\d\d)(\d\d)(\d\d)/(\d\d)(\d\d)(?: +(-?\d+\.\d*), ?(-?\d+\.\d*))?")


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    soundings, problems = [], []
    for block in read_text(source.path, options.encoding).upper().split("%TITLE%")[1:]:
        title, _, body = block.partition("%RAW%")
        body, ended, _ = body.partition("%END%")
        lines = [line for line in body.split("\n")[: None if ended else -1] if line.strip()]
        rows = [_level(line) for line in lines]
        problems += [
            Problem(source.origin, "a level cannot be read", excerpt(line))
            for line, row in zip(lines, rows, strict=True)
            if not row
        ]
        if not ended:
            problems.append(Problem(source.origin, "the ascent is cut off before %END%"))
        levels = np.array([row for row in rows if row]).reshape(-1, 6)
        levels[levels <= -999] = math.nan
        levels[:, 5] *= KNOT_MS
        try:
            soundings.append(make_sounding(source, *_identity(title), dict(zip(VARIABLES, levels.T, strict=True))))
        except ValueError as error:
            problems.append(Problem(source.origin, f"ascent {excerpt(title, 20)}: {error}"))
    return sounding_contents(source, soundings, problems)


def _level(line: str) -> list[float]:
    try:
        values = [float(cell) for cell in line.replace(",", " ").split()]
    except ValueError:
        return []
    return values[:6] if len(values) in (6, 7) else []  # a model's profile adds omega


def _identity(title: str) -> tuple[Station, datetime | None]:
    parts = _TITLE.match(title)
    if not parts:
        return Station(""), None
    year, month, day, hour, minute = map(int, parts.groups()[1:6])
    lat, lon = (float(degrees or "nan") for degrees in parts.groups()[6:])
    station = Station(parts[1], lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else Station(parts[1])
    return station, datetime(full_year(year), month, day, hour, minute)


FORMAT = Format("SPC sounding", lambda source: "%TITLE%" in head_text(source.head).upper(), _read)
