"""FM 35 TEMP and FM 36 TEMP SHIP as text: the parts of each ascent are gathered, with the winds of its PILOT parts."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.bulletins import Calendar, Telegram, latinised, ship_station, telegrams
from metdesk.formats.soundings import temp_code
from metdesk.formats.soundings.finishing import VARIABLES, make_sounding, sounding_contents
from metdesk.formats.soundings.temp_code import Level
from metdesk.formats.text import excerpt, head_text, read_text
from metdesk.progress import Progress
from metdesk.weather.constants import KNOT_MS
from metdesk.weather.station import Station

_PART = re.compile(r"\b((?:TT|UU|PP)(?:AA|BB|CC|DD))\b")
_MAX_GROUPS = 5_000
_SIGNATURE = re.compile(r"\b(?:TT|UU|PP)(?:AA|BB|CC|DD)\s+(?:\w+\s+)?\d{4}[\d/]\s+\d{5}\b")


@dataclass
class _Part:
    name: str
    station: Station
    day: int
    hour: int
    levels: list[Level]
    fault: str
    telegram: Telegram

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """Of repeats a correction stands, else a whole one, else the one that reaches further."""
        return self.telegram.corrected, not self.fault, 0 if self.telegram.corrected else len(self.levels)


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    parts, problems = _parts(source, read_text(source.path, options.encoding), progress)
    calendar = Calendar(source, options, (part.day for part in parts))
    ascents: defaultdict[tuple, dict[str, _Part]] = defaultdict(dict)
    for part in parts:
        try:
            time = calendar.time(part.day, part.hour, 0, part.telegram.dates)
        except ValueError as error:
            problems.append(_problem(source, part.telegram, str(error)))
            continue
        known = ascents[part.station.id, time, part.day, part.hour]
        if part.name not in known or part.rank >= known[part.name].rank:
            known[part.name] = part
    soundings = []
    for (_, time, day, hour), known in ascents.items():
        chosen = [known[name] for name in sorted(known, key=lambda name: (name.startswith("PP"), name))]
        problems += [_problem(source, part.telegram, part.fault) for part in chosen if part.fault]
        notes = [f"{part.name} is read only in part: {part.fault}" for part in chosen if part.fault]
        notes += [] if time else [f"day {day}, {hour:02d} UTC; the month is not known"]
        if chosen[0].name.startswith("PP"):
            problems.append(_problem(source, chosen[0].telegram, "winds alone, with no TEMP to add them to"))
            continue
        try:
            soundings.append(make_sounding(source, chosen[0].station, time, _merged(chosen), notes=notes))
        except ValueError as error:
            problems.append(_problem(source, chosen[0].telegram, str(error)))
    return sounding_contents(source, soundings, calendar.problems() + problems)


def _problem(source: Source, telegram: Telegram, cause: str) -> Problem:
    return Problem(source.origin, f"{excerpt(telegram.text, 17)}: {cause}", excerpt(telegram.text, 2000))


def _parts(source: Source, text: str, progress: Progress) -> tuple[list[_Part], list[Problem]]:
    parts, problems = [], []
    for whole in telegrams(text, _PART):
        progress.check()
        pieces = _PART.split(whole.text)
        for name, code in zip(pieces[1::2], pieces[2::2], strict=True):
            telegram = whole._replace(text=name + code)
            if len(code.split()) < 3 or "NIL" in code:
                continue
            try:
                part = _decode(name, code.split(), telegram)
            except ValueError as error:
                problems.append(_problem(source, telegram, str(error)))
                continue
            if part.levels:
                parts.append(part)
            elif part.fault:
                problems.append(_problem(source, telegram, part.fault))
    return parts, problems


def _decode(name: str, groups: list[str], telegram: Telegram) -> _Part:
    if len(groups) > _MAX_GROUPS:
        raise ValueError(f"it has more than the limit of {_MAX_GROUPS:,} groups")
    if name.startswith("UU"):
        stamp, station, groups = groups[1], ship_station(groups[0], groups[2:4]), groups[5:]
    elif re.fullmatch(r"[0-9]{5}", groups[1]):
        stamp, station, groups = groups[0], Station(groups[1]), groups[2:]
    else:
        raise ValueError("it has no station number")
    if not re.fullmatch(r"[0-9]{4}[0-9/]", stamp):
        raise ValueError("the day and hour cannot be read")
    knots, day = divmod(int(stamp[:2]), 50)
    levels: list[Level] = []
    fault = ""
    try:
        for level in _levels(name, groups, stamp[4]):
            level["wind_speed"] = level.get("wind_speed", math.nan) * (KNOT_MS if knots else 1)
            levels.append({key: value for key, value in level.items() if not math.isnan(value)})
    except ValueError as error:
        levels, fault = levels[:-1], str(error)  # the last level may already have swallowed the wrong group
    if lost := [level["pressure"] for level in levels if "lost_group" in level]:
        fault = fault or f"its groups are out of step at {lost[0]:g} hPa"
    levels = [level for level in levels if level.keys() & {"pressure", "height"} and len(level) > 2]
    return _Part(name, station, day, int(stamp[2:4]), levels, fault, telegram)


def _levels(name: str, groups: list[str], indicator: str) -> Iterator[Level]:
    upper, standard = name[2] in "CD", name[2] in "AC"
    if name.startswith("PP"):
        return (temp_code.pilot_standard_levels if standard else temp_code.pilot_significant_levels)(groups, upper)
    return (
        temp_code.standard_levels(groups, upper, indicator) if standard else temp_code.significant_levels(groups, upper)
    )


def _merged(parts: list[_Part]) -> dict[str, list[float]]:
    """One row for each pressure, upwards, and then the winds that have only a height. Part A's values stand."""
    rows: dict[tuple[float, float], Level] = {}
    for level in (level for part in parts for level in part.levels):
        key = (-level["pressure"], 0.0) if "pressure" in level else (1.0, level["height"])
        earlier = rows.get(key, {"kind": 0})
        rows[key] = level | earlier | {"kind": int(level["kind"]) | int(earlier["kind"])}
    return {name: [rows[key].get(name, math.nan) for key in sorted(rows)] for name in (*VARIABLES, "kind")}


FORMAT = Format("FM 35 TEMP", lambda source: bool(_SIGNATURE.search(latinised(head_text(source.head)))), _read)
