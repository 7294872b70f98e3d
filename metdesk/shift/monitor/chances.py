"""The chance that a standing value will miss by more than its tolerance, and whether a warning is still supported.

Errors at the steps of one period, and at the stations of one district, are taken to move together, as on the sheet.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from metdesk.methods.distribution import Distribution
from metdesk.methods.verification.sample import SLACK
from metdesk.shift.journal.observed import Seen
from metdesk.shift.journal.places import place_name, stations_of
from metdesk.shift.monitor.outlook import Outlook, Track, hour_of
from metdesk.shift.monitor.readings import Readings
from metdesk.store.entry import Entry
from metdesk.weather.elements import Element
from metdesk.weather.hazards import LIKELY, Hazard, warned_of
from metdesk.weather.units import DisplayUnits

_CLOSE_STEPS_H = 3.0  # with steps further apart, temperatures miss the day's extreme
_NO_SUPPORT = 0.1
_WORTH_AMENDING = 0.1


@dataclass(frozen=True)
class Chance:
    """`is_alarming` if failure is likely, and clearly more so than for the guidance's own value, `instead`."""

    value: float
    calibrated: bool
    updated_from: datetime | None
    instead: float | None

    @property
    def is_alarming(self) -> bool:
        return self.instead is not None


def chance_of_failure(
    element: Element, entry: Entry, tolerance: float, seen: Seen, heard: datetime | None, outlook: Outlook
) -> Chance | None:
    """`seen` is what the reports up to `heard` have made of the period. A period's mean has no distribution."""
    if element.over_period == "mean" or seen.settled:
        return None
    start, end = map(hour_of, entry.period)
    watched_to = min(max(hour_of(heard), start), end) if heard and (seen.low, seen.high) != (-np.inf, np.inf) else start
    found = [_rest_of_period(element, outlook, one, start, watched_to, end) for one in stations_of(entry)]
    known = [one for one in found if one]
    if len(known) < len(found):
        return None
    spreads, value = [spread for _, spread in known], min(entry.values[element.key], element.ceiling or np.inf)
    if element.over_period in ("end", "sum"):  # of which a district has the mean
        location, scale = np.mean([(one.location[-1], one.scale[-1]) for one in spreads], axis=0)
        spreads = [Distribution(spreads[0].form, location, scale)]
    pick = np.min if element.over_period == "lowest" else np.max

    def failing(value: float) -> float:
        too_high, high_enough = (
            float(pick([pick(one.probability(limit)) for one in spreads]))
            for limit in (value + tolerance + SLACK, value - tolerance)
        )
        above = 0.0 if seen.high <= value + tolerance else too_high
        below = 0.0 if seen.low >= value - tolerance else 1 - high_enough
        return min(above + below, 1.0)

    chance, instead = failing(value), None
    if chance >= LIKELY:
        expected = float(np.clip(pick([pick(one.median) for one in spreads]), seen.low, seen.high))
        instead = expected if chance >= failing(expected) + _WORTH_AMENDING else None
    reports = [track.updated_from for track, _ in known if track.updated_from]
    return Chance(chance, all(track.calibrated for track, _ in known), max(reports, default=None), instead)


def _rest_of_period(
    element: Element, outlook: Outlook, station: str, start: float, watched_to: float, end: float
) -> tuple[Track, Distribution] | None:
    track = outlook.track(station, element.extreme_of or element.name)
    if track and (element.extreme_of or not element.needs_period):
        first = end if element.over_period == "end" else watched_to
        if element.over_period != "end":  # the report itself stands for its own time
            first = next((hour for hour in track.hours.tolist() if start < first < hour <= end), first)
        gap_h = np.diff(track.hours[track.about(first, end)]).max(initial=0)
        if (spread := track.through(first, end)) and (gap_h <= _CLOSE_STEPS_H or not element.extreme_of):
            return track, spread
    track = outlook.track(station, element.name)
    if not (track and element.needs_period and track.period_h):
        return None
    # A day's extreme is much the same over hours that are a little different; a sum is not.
    step, slack_h = float(track.hours[np.abs(track.hours - end).argmin()]), _CLOSE_STEPS_H if element.extreme_of else 0
    is_alike = abs(step - end) <= slack_h and abs(step - track.period_h - start) <= slack_h
    return (track, spread) if is_alike and (spread := track.through(step, step)) else None


@dataclass(frozen=True)
class Unsupported:
    """`chance` is the highest at any station and step, or None where only the raw models speak."""

    warning: Entry
    chance: float | None

    def text(self, shown: DisplayUnits) -> str:
        details = self.warning.details
        limit = warned_of(details)[0].limit(details["threshold"], shown)
        why = f"no model gives {limit}"
        if self.chance is not None:
            why = f"the chance of {limit} is at most {max(round(100 * self.chance), 1)} %"
        return (
            f"{details['event']} warning for {place_name(self.warning)} is no longer supported: "
            f"{why}, and no recent report reaches it"
        )


def unsupported(
    warning: Entry, outlook: Outlook, readings: Readings, now: datetime, fresh: timedelta
) -> Unsupported | None:
    """Only guidance that covers every station for all the time that is left can speak against a warning."""
    hazard, threshold = warned_of(warning.details)[0], warning.details.get("threshold")
    if not hazard.element or threshold is None:
        return None
    element, (start, end) = hazard.measure, warning.period
    chances: list[float | None] = []
    for station in stations_of(warning):
        recent = readings.between(element.extreme_of or element.name, station, now - fresh, now + fresh)
        values = [one.value for one in recent]
        if hazard.period_h:
            values = [readings.observed.over(element, station, now - timedelta(hours=hazard.period_h), now).low]
        track = outlook.track(station, element.name) or outlook.track(station, element.extreme_of)
        if track is None or any(hazard.reaches(value, threshold) for value in values):
            return None
        first, last = hour_of(max(start, now)), hour_of(end)
        covered_from = track.hours[0] - (track.period_h or 0)
        if first < covered_from or not track.covers(max(first, track.hours[0]), max(last, track.hours[0])):
            return None
        chances += _chances(track, track.about(first, last), hazard, threshold)
    odds = [one for one in chances if one is not None]
    if not chances or max(odds, default=0) >= _NO_SUPPORT:
        return None
    return Unsupported(warning, max(odds) if len(odds) == len(chances) else None)


def _chances(track: Track, steps: slice, hazard: Hazard, threshold: float) -> Sequence[float | None]:
    """At a step with no distribution, certainty if any model reaches the threshold, and otherwise None."""
    if hazard.period_h and track.period_h:  # as the office's thresholds are scaled to other hours
        threshold *= (track.period_h / hazard.period_h) ** 0.5
    spread = track.spread
    odds = 1 - spread.probability(threshold + SLACK) if hazard.below else spread.probability(threshold)
    reached = hazard.reaches(track.least if hazard.below else track.most, threshold)
    odds = np.where(np.isnan(odds) & reached, 1.0, odds)[steps]
    return [None if np.isnan(one) else one for one in odds.tolist()]
