"""Coded reports out of GTS bulletins, saved web pages and plain lists; and the month that they leave unsaid."""

import html
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from metdesk.errors import NeedsOption
from metdesk.formats.base import Problem, ReadOptions, Source
from metdesk.weather.station import Station

_HEADING = re.compile(r"[A-Z]{4}\d{0,2} [A-Z]{4} \d{6}(?: (?P<amendment>[A-Z]{3}))?")
_ENVELOPE = re.compile(r"ZCZC.*|NNNN|\d{8,10}")
_STAMP = re.compile(
    r"(?:\w{3,7},)?((?:19|20)\d\d)"
    r"(?:(\d\d)(\d\d)\d{4} |[-/,.](\d\d)[-/,.](\d\d)(?:[ T,]\d\d[:,]\d\d(?::\d\d)?Z?)?(?:[ ,]|$))"
)
_TITLE_DATE = re.compile(r"(?<![\w/])(\d\d?)[-/.](\d\d?)[-/.]((?:19|20)\d\d)\b")
_NAME_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)")
# Typed on a Russian keyboard, AAXX and TTAA come in letters that only look Latin.
_LOOK_ALIKES = str.maketrans("АВЕКМНОРСТХ\x01\x02\x03\x1e", "ABEKMHOPCTX\n\n\n\n")


class Telegram(NamedTuple):
    text: str
    """On one line, without the closing `=`."""
    dates: tuple[datetime, ...]
    """What the file last said of the date; two where 03/04 could be either."""
    corrected: bool
    closed: bool


def plain_text(text: str) -> str:
    """Drop the markup of a saved web page, keeping columns in place."""
    if not re.search(r"(?i)<(html|pre|body|br)\b", text):
        return text
    return html.unescape(re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<(?:br|/h\d|/?pre|/p|/tr)\b[^<>]*>", "\n", text)))


def latinised(text: str) -> str:
    return text.upper().translate(_LOOK_ALIKES)


def figures(digits: str) -> float:
    """A coded number; solidi stand for a missing one."""
    return int(digits) if digits.isdecimal() else math.nan


def ship_station(call_sign: str, groups: list[str]) -> Station:
    """Read the groups `99LaLaLa QcLoLoLoLo`. Ships that hide their name must not merge into one."""
    position = re.fullmatch(r"99(\d{3}) ([1357])(\d{4})", " ".join(groups))
    if not position or int(position[1]) > 900 or int(position[3]) > 1800:
        raise ValueError("the ship's position cannot be read")
    lat = int(position[1]) / 10 * (1 if position[2] in "17" else -1)
    lon = int(position[3]) / 10 * (1 if position[2] in "13" else -1)
    return Station.at_point(lat, lon) if call_sign == "SHIP" else Station(call_sign, lat, lon)


def telegrams(text: str, opening: re.Pattern[str]) -> Iterator[Telegram]:
    """Join wrapped lines into reports. One ends at `=`, at a bulletin heading, or before a line that opens another."""
    words: list[str] = []
    dates: tuple[datetime, ...] = ()
    corrected = False
    lines = [" ".join(line.split()) for line in latinised(plain_text(text)).split("\n")]
    lines = [line for line in lines if line and not line.startswith("#")]
    for line, following in zip(lines, [*lines[1:], ""], strict=False):
        heading, stamp, title = _HEADING.fullmatch(line), _STAMP.match(line), _TITLE_DATE.search(line)
        if _ENVELOPE.fullmatch(line) or (line.isdigit() and _HEADING.fullmatch(following) and not words):
            continue
        if words and (heading or stamp or title or opening.match(line)):
            yield Telegram(" ".join(words), dates, corrected, False)
            words = []
        if heading:
            corrected = (heading["amendment"] or "").startswith(("CC", "COR"))
        elif title and not stamp and not opening.match(line):
            dates = _dates([(title[3], title[2], title[1]), (title[3], title[1], title[2])])
        else:
            if stamp:
                dates, line = _dates([tuple(filter(None, stamp.groups()))]), line[stamp.end() :]
            *ended, rest = line.split("=")
            for piece in ended:
                if report := " ".join([*words, *piece.split()]):
                    yield Telegram(report, dates, corrected, True)
                words = []
            words += rest.split()
    if words:
        yield Telegram(" ".join(words), dates, corrected, False)


def _dates(candidates: Iterable[tuple[str, ...]]) -> tuple[datetime, ...]:
    found = []
    for year, month, day in candidates:
        with suppress(ValueError):
            found.append(datetime(int(year), int(month), int(day)))
    return tuple(found)


class Calendar:
    """Dates a day of the month by the file's own text, else `--month`, else a date in its name; never by the clock."""

    def __init__(self, source: Source, options: ReadOptions, days: Iterable[int]) -> None:
        self._source = source
        self._named = _dates(_NAME_DATE.findall(f"{source.name} {source.origin.name}"))
        self._month = _parse_month(options.month) if options.month else None
        self._undated = 0
        counts = Counter(days)
        early, late = (sum(n for day, n in counts.items() if day in span) for span in (range(1, 4), range(28, 32)))
        # Reports of only the last and first days straddle the turn of a month; --month is that of the majority.
        straddles = early and late and early + late == counts.total()
        self._middle_day = None if not straddles else 1 if early >= late else 28

    def time(self, day: int, hour: int, minute: int, dates: tuple[datetime, ...] = ()) -> datetime | None:
        """Return None if the month is unknown; raise ValueError if the time cannot be."""
        if not (1 <= day <= 31 and hour <= 24 and minute <= 59):
            raise ValueError("the time is impossible")
        date = _near(day, dates, 3)
        if not date and self._month:
            date = _near(day, (self._month.replace(day=self._middle_day),), 6) if self._middle_day else None
            try:
                date = date or self._month.replace(day=day)
            except ValueError:
                raise ValueError(f"{self._month:%Y-%m} has no day {day}") from None
        date = date or _near(day, self._named, 1)
        self._undated += date is None
        return date and date + timedelta(hours=hour, minutes=minute)

    def problems(self) -> list[Problem]:
        cause = f"{self._undated} report(s) give a day but no month; give --month YYYY-MM"
        return [Problem(self._source.origin, cause, option="month")] if self._undated else []


def _near(day: int, dates: tuple[datetime, ...], reach_days: int) -> datetime | None:
    shifts = sorted(range(-reach_days, reach_days + 1), key=abs)
    return next((near for shift in shifts for date in dates if (near := date + timedelta(shift)).day == day), None)


def _parse_month(text: str) -> datetime:
    if parts := re.fullmatch(r"((?:18|19|2\d)\d\d)[-/.]?(0?[1-9]|1[0-2])", text.strip()):
        return datetime(int(parts[1]), int(parts[2]), 1)
    raise NeedsOption(f"--month is written YYYY-MM, such as 2025-01, not {text!r}", "month")
