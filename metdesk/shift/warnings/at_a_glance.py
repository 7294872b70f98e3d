"""One place at a glance: the blend's course, and the hazards along it, found as the alerts find them."""

from dataclasses import dataclass
from datetime import datetime

from metdesk.desk.desk import Desk
from metdesk.desk.settings import read_settings
from metdesk.guidance.station import StationGuidance, guidance_by_lead
from metdesk.guidance.storm.risk import percent
from metdesk.guidance.wording import UNCALIBRATED
from metdesk.progress import Progress
from metdesk.shift.warnings.settings import office_hazards, warning_settings
from metdesk.shift.warnings.storm_alerts import storm_alerts
from metdesk.shift.warnings.threats import threats_at, wind_threats
from metdesk.weather.hazards import LEVELS, Hazard, Level
from metdesk.weather.times import weekday_label
from metdesk.weather.units import DisplayUnits


@dataclass(frozen=True)
class HazardLine:
    level: Level
    what: str  # such as 'Gale 64 %'
    when: str
    detail: str


@dataclass(frozen=True, eq=False)
class Glance:
    """`hazards` come severest first. `all_clear` is what to say if there is none, and `scope` what was looked for."""

    steps: list[StationGuidance]
    hazards: list[HazardLine]
    all_clear: str
    scope: str


def glance(desk: Desk, here: StationGuidance, shown: DisplayUnits, progress: Progress | None = None) -> Glance:
    """A hazard counts whether or not a warning stands for it, but not once it has passed."""
    steps = guidance_by_lead(desk, here, progress, storm=True) or [here]
    hazards = list(office_hazards(desk).values())
    others = [one for one in hazards if one.element and not one.measure.warned_by]
    blended = {step.valid: step.elements for step in steps}
    threats = [
        *wind_threats([step.storm for step in steps if step.storm], read_settings(desk)),
        *threats_at(here.station, blended, others, warning_settings(desk).alert_chance),
    ]
    now = desk.clock.now()
    if now > steps[-1].valid:  # a past case is read from its start
        now = datetime.min
    lines = []
    for alert in storm_alerts(threats, now, shown):
        draft, hazard = alert.draft, next(one for one in hazards if one.key == alert.draft.hazard)
        chance = "possible" if draft.probability is None else percent(draft.probability)
        mark = "" if _is_calibrated(steps, hazard) else UNCALIBRATED
        when = f"from {weekday_label(draft.onset)}" if draft.onset > now else f"to {weekday_label(draft.end)}"
        detail = f"{alert.headline}. It lasts to {weekday_label(draft.end)}."
        lines.append(HazardLine(LEVELS[draft.level], f"{draft.event} {chance}{mark}", when, detail))
    given = {name for step in steps for name in step.elements}
    judged = [one for one in hazards if one.element and {one.measure.name, one.measure.extreme_of} & given]
    unjudged = ", ".join(one.label.lower() for one in hazards if one not in judged)
    all_clear = "Hazards cannot be judged from these data."
    if judged:
        all_clear = f"No hazard found {'up to' if len(steps) > 1 else 'at'} {weekday_label(steps[-1].valid)}."
    return Glance(steps, lines, all_clear, f"Not judged: {unjudged}." if unjudged else "")


def _is_calibrated(steps: list[StationGuidance], hazard: Hazard) -> bool:
    name = hazard.measure.name
    forecasts = [step.elements[name] for step in steps if name in step.elements]
    return bool(forecasts) and all(one.calibrated for one in forecasts)
