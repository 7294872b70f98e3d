"""The radiosonde JSON of the Iowa Environmental Mesonet."""

import json
import re

import numpy as np

from metdesk.errors import InputError
from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.soundings.finishing import VARIABLES, make_sounding, sounding_contents
from metdesk.formats.tables.numbers import parse_number
from metdesk.formats.text import excerpt, head_text, read_text
from metdesk.progress import Progress
from metdesk.weather.constants import KNOT_MS
from metdesk.weather.sounding import Sounding
from metdesk.weather.station import Station
from metdesk.weather.times import parse_time

_START = re.compile(r'"profiles"\s*:\s*\[')
_BETWEEN = re.compile(r"[\s,]*")
_KEYS = ("pres", "hght", "tmpc", "dwpc", "drct", "sknt")


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    """Profiles are decoded one by one, so a cut download keeps those before the cut."""
    text = _START.split(read_text(source.path, options.encoding), 1)[-1]
    soundings, problems, position, number = [], [], 0, 0
    while (gap := _BETWEEN.match(text, position)) and not text.startswith("]", gap.end()):
        progress.report(position / max(len(text), 1), source.name)
        number += 1
        try:
            profile, position = json.JSONDecoder().raw_decode(text, gap.end())
        except (ValueError, RecursionError):
            problems.append(Problem(source.origin, f"the JSON is cut off or damaged from profile {number} on"))
            break
        try:
            soundings.append(_ascent(source, profile))
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, InputError):
            cause = f"profile {number} lacks a station, a time or readable levels"
            problems.append(Problem(source.origin, cause, excerpt(text[gap.end() : position], 200)))
    return sounding_contents(source, soundings, problems)


def _number(value: object) -> float:
    return value if isinstance(value, int | float) else parse_number(str(value), ".")[0]


def _ascent(source: Source, profile: dict) -> Sounding:
    rows = np.array([[_number(level.get(key)) for key in _KEYS] for level in profile["profile"]], float)
    columns = dict(zip(VARIABLES, rows.T * np.array([[1, 1, 1, 1, 1, KNOT_MS]]).T, strict=True))
    # The service's older replies put the month first.
    valid = re.sub(r"^(\d\d)/(\d\d)/(\d{4})", r"\3-\1-\2", profile["valid"])
    return make_sounding(source, Station(str(profile["station"])), parse_time(valid), columns)


FORMAT = Format("Iowa sounding JSON", lambda source: bool(_START.search(head_text(source.head))), _read)
