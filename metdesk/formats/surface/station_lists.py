"""Published station lists: NOAA's by WMO number or ICAO code, and that of IGRA 2."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.gazetteer import noaa_stations
from metdesk.formats.tables.loading import begins_table
from metdesk.formats.text import excerpt, head_text, read_text
from metdesk.progress import Progress
from metdesk.weather.station import Station

_NOAA = re.compile(r'[;,\t][" ]*\d+-[\d-]+[NS][;,\t" ]+\d+-[\d-]+[EW]"?[;,\t]')
_IGRA = re.compile(r"(?m)^([A-Z]{3}\w{8}) +(-?\d+\.\d+) +(-?\d+\.\d+) +(-?\d+\.\d) (.{3,60}?) +\d{4} \d{4} +\d+ *$")


def _igra_stations(lines: Sequence[str]) -> Iterator[list[Station]]:
    """A station of the WMO network is also listed under its WMO number; a mobile one has no position."""
    for line in lines:
        if not (parts := _IGRA.match(line)):
            yield []
            continue
        lat, lon, height = map(float, parts.groups()[1:4])
        if abs(lat) > 90 or abs(lon) > 180:
            lat = lon = math.nan
        station = Station(parts[1], lat, lon, parts[5][3:].strip(), height if height > -998 else math.nan)
        yield [station, replace(station, id=station.id[-5:])] if station.id[2] == "M" else [station]


def _format(name: str, signature: re.Pattern[str], parse: Callable[[Sequence[str]], Iterator[list[Station]]]) -> Format:
    def recognises(source: Source) -> bool:
        text = head_text(source.head)
        return bool(signature.search(text)) and not begins_table(text)

    def read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
        lines = [line for line in read_text(source.path, options.encoding).split("\n") if line.strip()]
        entries = list(parse(lines))
        # A key of the list's own outranks the same key given as another entry's alias.
        stations = {station.id: station for rank in (1, 0) for entry in entries for station in entry[rank : rank + 1]}
        unread = [line for line, entry in zip(lines, entries, strict=True) if not entry]
        cause = f"{len(unread)} line(s) give no station with a possible position"
        problems = [Problem(source.origin, cause, excerpt(unread[0], 200))] if unread else []
        return Contents(source.origin, stations=list(stations.values()), problems=problems)

    return Format(name, recognises, read)


FORMATS = (_format("NOAA station list", _NOAA, noaa_stations), _format("IGRA station list", _IGRA, _igra_stations))
