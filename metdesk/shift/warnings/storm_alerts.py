"""Turns the guidance's threats into a few alerts, each with a drafted warning that only the forecaster can issue."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from metdesk.desk.desk import Desk
from metdesk.guidance.coverage import stations_for, times_from_tables
from metdesk.guidance.storm.outlook import MOST_STATIONS, outlook_times, storm_board
from metdesk.progress import Progress
from metdesk.results.result import Result
from metdesk.shift.journal.standing import standing
from metdesk.shift.journal.wording import period_text
from metdesk.shift.warnings.issuing import WarningDraft, covers
from metdesk.shift.warnings.threats import Threat, blend_threats, wind_threats
from metdesk.store.entry import Kind
from metdesk.store.errors import Unreachable
from metdesk.weather.hazards import LIKELY, Hazard, hazards
from metdesk.weather.station import Station
from metdesk.weather.times import short_label
from metdesk.weather.units import DisplayUnits
from metdesk.weather.wording import capitalised, counted, first_few

_NAMED = 3
_MOST_TIMES = 40
_LULL = timedelta(hours=12)  # so long a break makes two spells, each with its own warning


@dataclass(frozen=True)
class StormAlert:
    headline: str
    draft: WarningDraft
    chances: tuple[tuple[Station, float | None], ...] = ()

    @property
    def likely(self) -> bool:
        return (self.draft.probability or 0) >= LIKELY

    @property
    def key(self) -> str:
        return f"storm {self.draft.hazard} {self.draft.threshold:g} {self.likely}"


@dataclass(frozen=True)
class Watch:
    """`problems` say which element or table gives no guidance, and `gaps` what else is not watched."""

    alerts: list[StormAlert]
    problems: list[str]
    gaps: list[str]


def watch(desk: Desk, units: DisplayUnits, progress: Progress | None = None) -> Watch:
    """Return what the guidance calls for and no standing warning covers."""
    now, progress, stations = desk.clock.now(), progress or Progress(), stations_for(desk)
    times = sorted({time for time in (*outlook_times(desk), *times_from_tables(desk)) if time >= now})
    if not (stations and times):
        return Watch([], ["There is no guidance for any station and time ahead."], [])
    board = storm_board(desk, progress=progress.part(0, 0.5))
    winds = wind_threats(list(board.cells.values()), board.assessor.settings)
    others, problems = blend_threats(desk, stations[:MOST_STATIONS], times[:_MOST_TIMES], progress.part(0.5, 1))
    left_out = max(board.left_out, len(stations) - MOST_STATIONS)
    gaps = [f"The last {left_out} stations are not watched for storms."] if left_out else []
    return Watch(storm_alerts(unwarned(desk, [*winds, *others]), now, units), problems, gaps)


def storm_alerts(threats: Iterable[Threat], now: datetime, units: DisplayUnits) -> list[StormAlert]:
    """One alert for each spell of each hazard and threshold, the severest first, and apart where it is likely.

    In each spell a station is in the alert of its own severest threshold. A lone model's word is kept apart, so that
    it hides no chance.
    """
    alarms: dict[tuple, list[Threat]] = {}
    for threat in threats:
        if _middle(threat) >= now:
            alarms.setdefault((threat.hazard, threat.station.id, threat.has_odds), []).append(threat)
    groups: dict[tuple, list[Threat]] = {}
    for (hazard, *_), own in alarms.items():
        for spell in _spells(own):
            threshold = max((one.threshold for one in spell), key=hazard.badness)
            warned = [one for one in spell if one.warns(threshold)]
            likely = any((one.chance(threshold) or 0) >= LIKELY for one in warned)
            groups.setdefault((hazard, threshold, likely), []).extend(warned)
    ranked = sorted(groups, key=lambda key: _rank(*key))
    return [_alert(spell, key[1], now, units) for key in ranked for spell in _spells(groups[key])]


def unwarned(desk: Desk, threats: Sequence[Threat]) -> list[Threat]:
    """Leave out the threats for which a high enough warning has been issued."""
    try:
        warnings = standing(desk, Kind.WARNING) if threats else []
    except Unreachable:  # better one alert too many
        warnings = []
    return [
        threat
        for threat in threats
        if not any(
            warning.period[0] <= _middle(threat) <= warning.period[1]
            and covers(warning, threat.hazard, threat.threshold, threat.station.id, threat.simulated)
            for warning in warnings
        )
    ]


def drafts_result(observed: Sequence[tuple[str, WarningDraft]], found: Watch) -> Result:
    """The drafts from reports, each with the text of its alert, and then those from the guidance."""
    drafts = [*observed, *((alert.headline, alert.draft) for alert in found.alerts)]
    problems = [*found.problems, *found.gaps]
    parts = [
        Result(text, facts={"Valid": period_text(one.onset, one.end), "Stations": ", ".join(one.stations)})
        for text, one in drafts
    ]
    keys = "hazard level threshold period_h stations onset end probability evidence simulated"
    data = [{"alert": text} | {key: getattr(one, key) for key in keys.split()} for text, one in drafts]
    return Result(
        f"{counted(len(drafts), 'draft')}. Nothing has been issued." if drafts else "No draft is on offer.",
        warnings=problems,
        parts=parts,
        simulated=any(one.simulated for _, one in drafts),
        data={"drafts": data, "problems": problems},
    )


def _rank(hazard: Hazard, threshold: float, likely: bool) -> tuple:
    return -hazard.level_of(threshold).rank, list(hazards()).index(hazard.key), -hazard.badness(threshold), not likely


def _middle(threat: Threat) -> datetime:
    return threat.start + (threat.end - threat.start) / 2


def _spells(threats: list[Threat]) -> list[list[Threat]]:
    spells: list[list[Threat]] = []
    end = datetime.min
    for threat in sorted(threats, key=lambda one: one.start):
        if threat.start - end >= _LULL:
            spells.append([])
        spells[-1].append(threat)
        end = max(end, threat.end)
    return spells


def _alert(spell: list[Threat], threshold: float, now: datetime, units: DisplayUnits) -> StormAlert:
    worst: dict[str, Threat] = {}
    for threat in sorted(spell, key=lambda one: (one.chance(threshold) or 0.0, one.size), reverse=True):
        worst.setdefault(threat.station.id, threat)
    lead, simulated = next(iter(worst.values())), any(one.simulated for one in spell)
    hazard, minute = lead.hazard, now.replace(second=0, microsecond=0)
    evidence = [one.evidence(threshold, units) for one in worst.values()]
    draft = WarningDraft(
        stations=tuple(worst),
        hazard=hazard.key,
        threshold=threshold,
        period_h=hazard.period_h,
        level=hazard.level_of(threshold).name,
        onset=max(min(one.start for one in spell), minute),
        end=max(one.end for one in spell),
        event=capitalised(hazard.event(threshold)),
        probability=lead.chance(threshold),
        model=lead.model,
        simulated=simulated,
        evidence="\n".join(["SIMULATED", *evidence] if simulated else evidence),
    )
    places = first_few([one.station.label for one in worst.values()], _NAMED)
    what = f"{draft.event} risk ({draft.level}, {hazard.limit(threshold, units)})"
    headline = f"{what} at {places} from {short_label(draft.onset or minute)}: {lead.how_likely(threshold, units)}"
    chances = tuple((one.station, one.chance(threshold)) for one in worst.values())
    return StormAlert(f"SIMULATED · {headline}" if simulated else headline, draft, chances)
