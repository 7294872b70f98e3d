"""The University of Wyoming's text lists, old site and new, bare or as saved web pages."""

import math
import re
from datetime import datetime

import numpy as np

from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.bulletins import plain_text
from metdesk.formats.soundings.finishing import make_sounding, sounding_contents
from metdesk.formats.tables.dates import parse_date
from metdesk.formats.tables.headings import parse_heading
from metdesk.formats.tables.units import to_desk_units, unit_named
from metdesk.formats.text import excerpt, head_text, read_text
from metdesk.progress import Progress
from metdesk.weather.sounding import Sounding
from metdesk.weather.station import Station

_HEADER = re.compile(r"(?mi)^([ \t]*PRES[ \t]+HGHT[ \t]+TEMP\b.*)\n+([ \t]*hPa[ \t].*)\n")
_OLD_TITLE = re.compile(
    r"(?mi)^[ \t]*(?P<id>\w+) +(?P<name>.{0,80}?) *Observations at (?P<hour>\d\d)Z (?P<date>\d\d? \w+ \d{4})"
)
_NEW_TITLE = re.compile(
    r"(?i)for Station (?P<id>\w+) at (?P<hour>\d\d) UTC (?P<date>\d\d? \w+ \d{4})\s*(?P<name>[^\n:-]*$)?", re.MULTILINE
)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    pieces = _HEADER.split(plain_text(read_text(source.path, options.encoding)))
    soundings: list[Sounding] = []
    problems: list[Problem] = []
    for index in progress.each(range(0, len(pieces) - 1, 3), source.name):
        before, names, units, after = pieces[index : index + 4]
        rows, unread = _levels(names, after)
        problems += [Problem(source.origin, "a level does not fit the columns", excerpt(line)) for line in unread]
        columns = {}
        written_units = units.split() + [""] * len(names.split())
        for name, unit, values in zip(names.split(), written_units, rows.T, strict=False):
            heading = parse_heading(name)
            if heading.meaning and heading.meaning != "rh":
                columns[heading.meaning] = to_desk_units(values, heading.unit or unit_named(unit))
        try:
            soundings.append(make_sounding(source, *_identity(before, after), columns))
        except ValueError as error:
            problems.append(Problem(source.origin, f"ascent {index // 3 + 1}: {error}"))
    return sounding_contents(source, soundings, problems)


def _levels(header: str, text: str) -> tuple[np.ndarray, list[str]]:
    """Blanks are missing values, so a number in a short row belongs to the name whose right edge it shares."""
    edges = [name.end() for name in re.finditer(r"\S+", header.expandtabs())]
    rows, unread = [], []
    for line in re.split(r"(?mi)^.{0,100}(?:Station|Observations)", text, maxsplit=1)[0].expandtabs().split("\n"):
        cells = list(re.finditer(r"\S+", line))
        if not cells or not _NUMBER.fullmatch(cells[0][0]):
            continue
        row = {cell.end(): float(cell[0]) if _NUMBER.fullmatch(cell[0]) else math.nan for cell in cells}
        if row.keys() <= set(edges):
            rows.append([row.get(edge, math.nan) for edge in edges])
        elif len(row) == len(edges):
            rows.append(list(row.values()))
        else:
            unread.append(line)
    return np.array(rows).reshape(-1, len(edges)), unread


def _identity(before: str, after: str) -> tuple[Station, datetime | None]:
    titles = [*_OLD_TITLE.finditer(before), *_NEW_TITLE.finditer(before)]
    if not titles:
        return Station(""), None
    title = titles[-1]
    # The new site gives the position under the title; the old one in a block after the levels.
    about = before[title.end() :] if title.re is _NEW_TITLE else after
    lat, lon, height = (
        float(found[1]) if (found := re.search(rf"(?i){word}:\s*({_NUMBER.pattern})", about)) else math.nan
        for word in ("latitude", "longitude", "elevation")
    )
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        lat = lon = math.nan
    name = re.sub(r"^[A-Z0-9]{3,4} (?=.*[a-z])", "", title["name"] or "").strip()
    station = Station(title["id"], lat, lon, name, height if height > -999 else math.nan)
    return station, parse_date(f"{title['date']} {title['hour']}")


def _recognises(source: Source) -> bool:
    text = head_text(source.head)
    return bool(_HEADER.search(plain_text(text))) or ("<" in text and bool(_NEW_TITLE.search(text)))


FORMAT = Format("Wyoming sounding", _recognises, _read)
