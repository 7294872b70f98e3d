"""The paths of the lows through each source's run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from metdesk.desk.catalogue import Catalogue
from metdesk.desk.query import Query
from metdesk.diagnostics.compare.sources import Source, course_of, read_once
from metdesk.errors import MissingData
from metdesk.methods.verification.centres import Centre, Track, find_centres, link_tracks
from metdesk.progress import Progress
from metdesk.weather.field import FieldRef
from metdesk.weather.variables import describe
from metdesk.weather.wording import jointly

# The fields in which lows are sought, best first, with the interval of their isolines.
_CHARTS = {Query("mslp"): 5.0, Query("height", 1000): 40.0, Query("height", 850): 40.0}


@dataclass(frozen=True)
class Lows:
    """`first` is the earliest of the fields searched."""

    source: Source
    first: FieldRef
    tracks: list[Track]


@dataclass(frozen=True)
class LowTracks:
    query: Query
    lows: list[Lows]
    notes: list[str]


def low_tracks(
    catalogue: Catalogue, sources: Sequence[Source], valid: datetime, progress: Progress | None = None
) -> LowTracks:
    """Follow the lows that last two steps or more and at some time have a closed isoline, in one field for all."""
    progress, courses, notes = progress or Progress(), [], []
    for source in sources:
        try:
            courses.append(course_of(catalogue, source, valid, list(_CHARTS)))
        except MissingData as error:
            notes.append(str(error))
    held = {query: [_steps(catalogue, *course, query) for course in courses] for query in _CHARTS}
    query = max(held, key=lambda query: sum(len(steps) > 1 for steps in held[query]))
    lows = []
    for (source, _), steps in zip(courses, held[query], strict=True):
        if len(steps) < 2:
            notes.append(f"{source.model} has no run of two or more times with {query.title}")
            continue
        charts = {
            ref.key.valid: read_once(catalogue, ("lows", ref.key), partial(_lows, catalogue, ref, _CHARTS[query]))
            for ref in progress.each(steps, f"Finding the lows of {source.name}")
        }
        tracks = [one for one in link_tracks(charts) if len(one) > 1 and any(low.closed for low in one.values())]
        lows.append(Lows(replace(source, member=steps[0].key.member), steps[0], tracks))
    if not lows:
        raise MissingData("; ".join(jointly(notes)) or "no model is chosen")
    return LowTracks(query, lows, list(dict.fromkeys(notes)))


def _steps(catalogue: Catalogue, source: Source, times: Sequence[datetime], query: Query) -> list[FieldRef]:
    refs = (catalogue.find(source.ask(query, time)) for time in times)
    return [ref for ref in refs if ref and ref.units == describe(query.variable).units]


def _lows(catalogue: Catalogue, ref: FieldRef, interval: float) -> list[Centre]:
    grid = ref.grid.rectangular()
    return find_centres(grid, catalogue.read(ref).on(grid).values, interval=interval, kinds=("low",))
