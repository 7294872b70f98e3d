"""Observations verify forecasts and warnings as they arrive."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import pandas as pd

from metdesk.cache import CachePerOwner
from metdesk.cases.archive import CaseSettings, revisions
from metdesk.desk.desk import Desk
from metdesk.guidance.sources import opened_tables
from metdesk.methods.verification.sample import SLACK
from metdesk.progress import Progress
from metdesk.shift.journal.observed import LIGHT_WIND_M_S, Observed, Seen, at_its_worst, measured, over_stations
from metdesk.shift.journal.places import stations_of
from metdesk.shift.journal.standing import is_exercise, those_that_stood
from metdesk.shift.journal.witnesses import Witnesses, source_rank
from metdesk.shift.journal.wording import chance_threshold, weather_forecast
from metdesk.shift.settings import Tolerances, shift_settings
from metdesk.store.entry import Entry, Filter, Kind, Outcome
from metdesk.weather.cases import CaseTable
from metdesk.weather.elements import JOURNAL_ELEMENTS, Element
from metdesk.weather.hazards import warned_of
from metdesk.weather.phenomena import REPORTED
from metdesk.weather.times import REPORT_WINDOW

CORRECTIONS_WAIT = timedelta(days=3)  # how long after its time a verified entry is looked at again
_ARCHIVE_WAIT = timedelta(days=30)  # how long an entry waits for the archive, unless all are verified again


@dataclass(frozen=True)
class _Pass:
    """What the last verification had to go by, the entries that it looked at, and what it found."""

    tables: Sequence[object] = ()  # their tokens
    inputs: object = None
    entries: frozenset[int] = frozenset()
    found: frozenset[Outcome] = frozenset()


_last_pass: CachePerOwner[_Pass] = CachePerOwner(2)


def has_observations(desk: Desk) -> bool:
    tabled = any(table.frame["obs"].notna().any() for table in opened_tables(desk)[0])
    return desk.catalogue.has_reports or tabled or (desk.has_record and bool(revisions(desk)))


def verify_entries(desk: Desk, progress: Progress | None = None, *, all_again: bool = False) -> list[Outcome]:
    """Compare entries whose time has come with the observations; record and return the outcomes that are new."""
    if not desk.has_record:
        return []
    progress, settings, files = progress or Progress(), shift_settings(desk), desk.catalogue.files_revision
    reports, tables, replaying = desk.catalogue.reports(), opened_tables(desk)[0], desk.clock.replaying
    last, this_hour = (
        _last_pass.of(desk).peek(replaying) or _Pass(),
        desk.clock.now().replace(minute=0, second=0, microsecond=0),
    )
    moment = desk.clock.set_time or this_hour
    opened = [table.token for table in tables]
    inputs = (files, opened, revisions(desk), desk.settings.read("cases", CaseSettings), settings, moment)
    # This runs every minute, and mostly nothing has come in.
    same = last if last.inputs == inputs and not all_again else _Pass()
    due = _due(desk, reports, tables, last.tables, all_again=all_again)
    due = [entry for entry in due if entry.id not in same.entries]
    if not due:
        return []
    since = min(entry.period[0] for entry in due)
    witnesses = {kind: Witnesses(desk, reports, tables, since, simulated=kind) for kind in {e.simulated for e in due}}
    new: list[Outcome] = []
    now_found = set(same.found)
    for entry in progress.each(due, "Verifying the journal"):
        seen = witnesses[entry.simulated]
        if entry.kind == Kind.WARNING:
            found = list(_of_warning(entry, seen))
        else:
            found = [*_of_forecast(entry, seen, settings.tolerances), *_of_weather(entry, seen)]
        now_found.update(found if desk.shares_record else ())
        known = {outcome.element: outcome for outcome in entry.outcomes}
        new += [one for one in found if _is_news(one, known.get(one.element))]
    if desk.shares_record and not (all_again or replaying):
        # Two desks that hold different reports would otherwise overrule each other for ever.
        new = [one for one in new if one not in last.found]
    desk.store.journal.record_outcomes(new)
    looked_at = same.entries.union(entry.id for entry in due)
    _last_pass.of(desk).put(replaying, _Pass(opened, inputs, looked_at, frozenset(now_found)))
    return new


def _due(
    desk: Desk, reports: pd.DataFrame, tables: Sequence[CaseTable], before: Sequence[object], *, all_again: bool
) -> list[Entry]:
    now, gap = desk.clock.now(), timedelta(hours=shift_settings(desk).largest_gap_h)
    filters: list[Filter] = []

    def look_at(first: datetime, last: datetime, *, anew: bool) -> None:
        recent = first if anew else max(first, last - CORRECTIONS_WAIT)
        filters.append(Filter(valid_from=first, valid_to=recent, verified=False))
        filters.append(Filter(valid_from=recent, valid_to=last))

    # A table that has just been opened may hold an element that verified entries still lack.
    observed = [(one.frame["valid_time"][one.frame["obs"].notna()], one.token not in before) for one in tables]
    for times, anew in [(reports["time"].dropna(), False), *observed]:
        if len(times):
            first, last = times.min().to_pydatetime() - REPORT_WINDOW, times.max().to_pydatetime() + gap
            look_at(first, min(last, now), anew=anew)
    if revisions(desk):
        look_at(now - _ARCHIVE_WAIT, now, anew=False)
    found = {
        entry.id: entry
        for wanted in ([Filter(valid_to=now)] if all_again else dict.fromkeys(filters))
        for kind in (Kind.FORECAST, Kind.WARNING)
        for entry in desk.store.journal.each(replace(wanted, kind=kind))
        # A replay sees fewer reports than the live desk had, and must not overwrite what that found.
        if is_exercise(entry) or not desk.clock.replaying
    }
    return those_that_stood(desk, found.values())


def _is_news(found: Outcome, known: Outcome | None) -> bool:
    if known is None:
        return True
    differs = not math.isclose(known.observed, found.observed, abs_tol=1e-6)
    return differs and source_rank(found.note) <= source_rank(known.note)


def _over_place(witnesses: Witnesses, element: Element, entry: Entry) -> Seen:
    stations = stations_of(entry)
    return witnesses.ask(
        lambda source: over_stations(element, [source.over(element, one, *entry.period) for one in stations])
    )


def _of_forecast(entry: Entry, witnesses: Witnesses, tolerances: Tolerances) -> Iterator[Outcome]:
    asked: dict[str, Seen] = {}  # a chance asks the same as its element
    for key, forecast in entry.values.items():
        element = JOURNAL_ELEMENTS[key]
        if element.void_in_calm and entry.values.get("wind", math.inf) < LIGHT_WIND_M_S:
            continue
        name = measured(element).name
        seen = asked[name] = asked.get(name) or _over_place(witnesses, measured(element), entry)
        if element.is_chance:
            value = seen.reached(chance_threshold(entry, element))
        else:
            value = seen.low if seen.settled else None  # type: ignore[assignment]
        if value is not None:
            forecast = min(forecast, element.ceiling or math.inf)
            failed = abs(element.error(forecast, value)) > getattr(tolerances, key) + SLACK
            yield Outcome(entry.id, key, forecast, float(value), failed, seen.note)


def _occurred(kind: str, entry: Entry, witnesses: Witnesses) -> bool | None:
    found = {witnesses.weather(kind, station, *entry.period) for station in stations_of(entry)}
    return True if True in found else None if None in found else False


def _of_weather(entry: Entry, witnesses: Witnesses) -> Iterator[Outcome]:
    """Weather that is named and misses one station is routine, so only a hazard that was not named fails."""
    known = {outcome.element for outcome in entry.outcomes}
    for kind in weather_forecast(entry):
        rules = REPORTED[kind]
        named = any(word in rules.words for word in entry.details.get("weather", ()))
        came = _occurred(kind, entry, witnesses)
        if came is not None and (named or came or kind in known):
            yield Outcome(entry.id, kind, float(named), float(came), came and rules.hazardous and not named)


def _of_warning(entry: Entry, witnesses: Witnesses) -> Iterator[Outcome]:
    """A warning is a hit if any of its stations reached the threshold, and a false alarm if none can have."""
    details, hazard = entry.details, warned_of(entry.details)[0]
    key, kind = details.get("element"), hazard.weather
    if not key:
        came = _occurred(kind, entry, witnesses) if kind else None
        # Roads ice over without freezing rain, so only a hazard that is the weather itself can be disproved.
        if kind and (came or (came is False and kind == hazard.key)):
            yield Outcome(entry.id, kind, 1.0, float(bool(came)), not came)
        return
    threshold, below = details["threshold"], bool(details.get("below"))
    element = at_its_worst(JOURNAL_ELEMENTS[key], below=below)
    at = {station: _worst(witnesses, element, station, entry) for station in stations_of(entry)}
    reached = {station: seen.reached(threshold, below=below) for station, seen in at.items()}
    hits = [station for station in at if reached[station]]
    if hits and hazard.frozen:  # a gauge does not tell snow from rain
        of_kind = {station: witnesses.weather(kind, station, *entry.period) for station in hits}
        if set(of_kind.values()) == {False} and None not in reached.values():
            yield Outcome(entry.id, kind, 1.0, 0.0, True)
        hits = [station for station in hits if of_kind[station]]
        if not hits:
            return
    if not hits and None in reached.values():
        return
    # Of unsettled limits, the one that decides the matter is kept.
    values = {one: at[one].low if bool(hits) != below else at[one].high for one in hits or at}
    worst = (min if below else max)(values, key=values.__getitem__)
    limit = "" if at[worst].settled else "at least this;" if bool(hits) != below else "at most this;"
    where = f"at {worst};" if len(at) > 1 else ""
    note = " ".join(filter(None, [where, limit, at[worst].note])).removesuffix(";")
    yield Outcome(entry.id, key, threshold, values[worst], not hits, note)


def _worst(witnesses: Witnesses, element: Element, station: str, entry: Entry) -> Seen:
    length_h = entry.details.get("period_h") if element.over_period == "sum" else None

    def question(source: Observed) -> Seen:
        if length_h:
            return source.wettest(element, station, *entry.period, length_h)
        return source.over(element, station, *entry.period)

    return witnesses.ask(question)
