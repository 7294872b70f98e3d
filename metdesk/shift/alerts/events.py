"""Groups alerts into events, and says whether an event is worse than when somebody last saw it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from metdesk.shift.alerts.alert import LEVELS, Alert, Level, Nature, Place
from metdesk.weather import hazards
from metdesk.weather.hazards import LIKELY
from metdesk.weather.wording import counted, first_few

_LULL = timedelta(hours=12)  # so long a break makes two events
_CLEARLY_LIKELIER = 0.2
_CLEARLY_EARLIER = timedelta(hours=3)  # more than this, for an onset wavers by a step from run to run
_UNTIMED = timedelta(hours=12)  # how long an acknowledgement holds for an alert with no end ahead
_WORDS = {
    Nature.OBSERVED: "Observed",
    Nature.BUST: "Bust",
    Nature.WARNING: "Warning",
    Nature.WATCH: "No watch",
    Nature.DESK: "Desk",
}
_COLOURS = {level.rank: level.name.capitalize() for level in hazards.LEVELS.values()}
_SIGNS = {Nature.OBSERVED: "■", Nature.BUST: "■", Nature.WARNING: "◆", Nature.WATCH: "✕", Nature.DESK: "●"}


@dataclass(frozen=True)
class Mark:
    """How bad one `matter`, such as the risk of gusts, was at one place. A fact has the chance 1."""

    matter: str
    place: str
    level: Level
    rank: int
    chance: float
    onset: datetime | None


@dataclass(frozen=True)
class Sighting:
    """An event as somebody saw it. It speaks for the same subject from `start` to `end`."""

    subject: str
    start: datetime
    end: datetime
    marks: tuple[Mark, ...]
    author: str = ""
    time: datetime = datetime.min
    uid: str = ""


@dataclass(frozen=True)
class Event:
    """One line of the list. `parts` are its alerts, the worst first; `worse` says why it is open though `seen`."""

    id: str
    parts: tuple[Alert, ...]
    seen: tuple[Sighting, ...] = ()
    worse: str = ""

    @property
    def lead(self) -> Alert:
        return self.parts[0]

    @property
    def chief_parts(self) -> list[Alert]:
        """The worst of each nature: what has been observed, say, and what is still to come."""
        worst: dict[Nature, Alert] = {}
        for part in self.parts:
            worst.setdefault(part.nature, part)
        return list(worst.values())

    @property
    def is_open(self) -> bool:
        return not self.seen or bool(self.worse)

    @property
    def simulated(self) -> bool:
        return any(part.simulated for part in self.parts)

    @property
    def places(self) -> list[Place]:
        """Where it is likely or has happened; failing any such place, where it is possible."""
        return _once(one for part in self.parts for one in _firm(part)) or self._all_places

    @property
    def places_by_rank(self) -> dict[int, list[Place]]:
        """Each place under the highest warning level that is likely or observed there, the highest first."""
        found: dict[int, list[Place]] = {}
        named: set[str] = set()
        for part in sorted(self.parts, key=lambda part: -part.rank):
            if new := [one for one in _once(_firm(part)) if one.id not in named]:
                found.setdefault(part.rank, []).extend(new)
                named.update(one.id for one in new)
        return found

    @property
    def outlying(self) -> list[Place]:
        named = {one.id for one in self.places}
        return [one for one in self._all_places if one.id not in named]

    @property
    def _all_places(self) -> list[Place]:
        return _once(one for part in self.parts for one in part.places)

    def places_text(self, most: int = 12) -> str:
        """Where the levels differ, the few places with the worst weather stand apart from the rest."""
        ranked = self.places_by_rank
        if len(ranked) > 1:
            names = {rank: first_few([one.name for one in places], most) for rank, places in ranked.items()}
            text = "\n".join(f"{_COLOURS[rank]}: {listed}" for rank, listed in names.items())
        else:
            text = first_few([one.name for one in self.places], most) if self.places else ""
        return f"{text}; possible at {counted(len(self.outlying), 'other place')}" if self.outlying else text

    def sighting(self, now: datetime) -> Sighting:
        start = min(part.onset or now for part in self.parts)
        end = max(part.end if part.end and part.end > now else now + _UNTIMED for part in self.parts)
        marks = tuple(mark for part in self.parts for mark, _ in _marks(part))
        return Sighting(_subject(self.lead), min(start, end), end, marks)

    def against(self, sightings: Iterable[Sighting], now: datetime) -> "Event":
        """Return the event with those sightings that were of it, and how it has worsened since."""
        own = self.sighting(now)
        seen = tuple(
            one
            for one in sightings
            if one.subject == own.subject and max(own.start, now) <= one.end and one.start <= own.end
        )
        return replace(self, seen=seen, worse=_worsening(self, seen, now) if seen else "")


def sign(alert: Alert) -> str:
    """Solid where it is likely or a fact, and hollow where it is only possible."""
    return _SIGNS.get(alert.nature) or ("▲" if (alert.chance or 0) >= LIKELY else "△")


def word(alert: Alert) -> str:
    if alert.nature != Nature.RISK:
        return _WORDS[alert.nature]
    if alert.chance is None:
        return "Possible"
    odds = "Very likely" if alert.chance >= 0.8 else "Likely" if alert.chance >= LIKELY else "Possible"
    return f"{'Unlikely' if alert.chance < 0.2 else odds} {min(max(round(100 * alert.chance), 1), 99)} %"


def events(alerts: Iterable[Alert], acknowledged: Sequence[Sighting], now: datetime) -> list[Event]:
    """Return the list: what is open first, and the worst first. An event's `id` is its subject, numbered from 2."""
    subjects: dict[str, list[Alert]] = {}
    for alert in alerts:
        subjects.setdefault(_subject(alert), []).append(alert)
    found = []
    for subject, own in subjects.items():
        name = "-".join(subject.split())
        for number, spell in enumerate(_spells(own, now), 1):
            parts = tuple(sorted(spell, key=lambda part: part.order))
            found.append(Event(name if number == 1 else f"{name}.{number}", parts).against(acknowledged, now))
    return sorted(found, key=lambda event: (not event.is_open, event.lead.order))


def _subject(alert: Alert) -> str:
    return alert.subject or alert.key


def _firm(alert: Alert) -> list[Place]:
    return [one for one in alert.places if one.chance is None or one.chance >= LIKELY]


def _once(places: Iterable[Place]) -> list[Place]:
    first: dict[str, Place] = {}
    for place in places:
        first.setdefault(place.id, place)
    return list(first.values())


def _spells(alerts: list[Alert], now: datetime) -> list[list[Alert]]:
    spells: list[list[Alert]] = []
    end = datetime.min
    for alert in sorted(alerts, key=lambda one: one.onset or now):
        if (alert.onset or now) - end >= _LULL:
            spells.append([])
        spells[-1].append(alert)
        end = max(end, alert.end or now, alert.onset or now)
    return spells


def _marks(alert: Alert) -> list[tuple[Mark, str]]:
    """With each place's name. A desk's message has only its text to tell a new trouble from the old."""
    matter = alert.text if alert.is_local else f"{alert.nature} {alert.draft.hazard if alert.draft else ''}".strip()
    unstated = LIKELY if alert.nature == Nature.RISK else 1.0
    marks = []
    for place in alert.places or (Place("", ""),):
        chance = next(one for one in (place.chance, alert.chance, unstated) if one is not None)
        about = f"{matter} {place.entry}" if place.entry else matter
        marks.append((Mark(about, place.id, alert.level, alert.rank, round(chance, 3), alert.onset), place.name))
    return marks


def _worsening(event: Event, seen: Sequence[Sighting], now: datetime) -> str:
    """Each place is held against the worst that was seen there, so a slow creep counts and a wobble does not."""
    known: dict[tuple[str, str], list[Mark]] = {}
    for mark in (mark for sighting in seen for mark in sighting.marks):
        known.setdefault((mark.matter, mark.place), []).append(mark)
    matters = {matter for matter, _ in known}
    changes: dict[str, list[str]] = {}
    for part in event.parts:
        for mark, name in _marks(part):
            before = known.get((mark.matter, mark.place), [])
            if change := _change(part, mark, before, now):
                first_report = part.nature == Nature.OBSERVED and mark.matter not in matters
                changes.setdefault("observed" if first_report else change, []).append(name)
    named = {change: list(dict.fromkeys(filter(None, names))) for change, names in changes.items()}
    return "; ".join(f"{change} at {first_few(names, 3)}" if names else change for change, names in named.items())


def _change(alert: Alert, mark: Mark, before: list[Mark], now: datetime) -> str:
    if not before:
        return "new" if mark.chance >= _CLEARLY_LIKELIER else ""
    as_severe = [one for one in before if one.rank >= mark.rank]
    # The level of a risk follows its chance, which may only have wobbled across one half.
    rose = alert.nature != Nature.RISK and all(LEVELS.index(mark.level) > LEVELS.index(one.level) for one in before)
    if rose or not as_severe:
        return "a higher level"
    if all(one.rank == mark.rank and round(mark.chance - one.chance, 3) >= _CLEARLY_LIKELIER for one in as_severe):
        return "likelier"
    if alert.nature == Nature.RISK and mark.onset and mark.chance >= _CLEARLY_LIKELIER:
        onsets = [one.onset for one in before if one.onset]
        if onsets and min(onsets) - max(mark.onset, now) > _CLEARLY_EARLIER:
            return "earlier"
    return ""
