"""The forecaster's decision for some places and one period, and its way into the journal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from metdesk.desk.desk import Desk
from metdesk.desk.journal.elements import ELEMENTS, GALE
from metdesk.desk.journal.places import Place
from metdesk.desk.journal.settings import wind_levels
from metdesk.desk.journal.standing import in_order_of_issue
from metdesk.desk.journal.writing import NO_EVIDENCE, Evidence, is_exercise, write
from metdesk.errors import InputError
from metdesk.store.entry import Entry, Filter, Kind
from metdesk.weather.units import DisplayUnits

CONFIDENCES = ("low", "medium", "high")
YEARS = range(1850, 2201)
_DESK_UNITS = DisplayUnits()


@dataclass(frozen=True)
class Line:
    """The values for one place, in the desk's units, and the guidance that they were made from."""

    place: Place
    values: Mapping[str, float]
    guidance: Mapping[str, Any] = field(default_factory=dict)
    amends: int | None = None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What the places share. With no `start` the forecast is for the moment `valid`."""

    author: str
    valid: datetime
    start: datetime | None = None
    model: str
    rationale: str
    rejected: tuple[str, ...] = ()
    confidence: str = ""
    reasons: tuple[str, ...] = ()


def issue_forecast(
    desk: Desk,
    decision: Decision,
    lines: Sequence[Line],
    evidence: Evidence = NO_EVIDENCE,
    *,
    token: str = "",
    shown: DisplayUnits = _DESK_UNITS,
) -> list[int]:
    """Write an entry for each line, all or none. `shown` gives the units in which a wrong value is named."""
    check_forecast(decision, lines, shown)
    gale = {"threshold": wind_levels(desk)[0][0]} if any(GALE in line.values for line in lines) else {}
    entries = [
        Entry(
            kind=Kind.FORECAST,
            **vars(replace(decision, start=None) if decision.start == decision.valid else decision),
            station=line.place.id,
            values=dict(line.values),
            amends=line.amends,
            details={"name": line.place.name, "stations": line.place.station_ids, "guidance": line.guidance, **gale},
        )
        for line in lines
    ]
    return write(desk, entries, evidence, token)


def already_issued(desk: Desk, start: datetime, valid: datetime) -> dict[str, Entry]:
    """Return by place the standing forecast for this very period, which a new one would amend."""
    found = desk.store.journal.each(Filter(kind=Kind.FORECAST, valid_from=valid, valid_to=valid, current=True))
    same = [entry for entry in found if entry.period[0] == start and is_exercise(entry) == desk.clock.replaying]
    return {entry.station: entry for entry in in_order_of_issue(same)}


def check_period(start: datetime, end: datetime) -> None:
    if start.year not in YEARS or end.year not in YEARS:
        raise InputError(f"The journal takes times from {YEARS[0]} to {YEARS[-1]}")
    if start > end:
        raise InputError("The period ends before it starts")


def check_forecast(decision: Decision, lines: Sequence[Line], shown: DisplayUnits) -> None:
    if not lines:
        raise InputError("Choose a station or a district")
    check_period(decision.start or decision.valid, decision.valid)
    if decision.confidence not in ("", *CONFIDENCES):
        raise InputError(f"Confidence is {', '.join(CONFIDENCES)}, not {decision.confidence!r}")
    if decision.model in decision.rejected:
        raise InputError(f"{decision.model} cannot be both chosen and rejected")
    for line in lines:
        for name, value in line.values.items():
            ELEMENTS[name].check(value, line.place.name, shown)
        if "gust" in line.values and line.values["gust"] < line.values.get("wind", 0):
            raise InputError(f"{line.place.name}: the gust is below the mean wind")
        if "precipitation" in line.values and decision.start in (None, decision.valid):
            raise InputError(f"{line.place.name}: precipitation needs a period, not a single time")
