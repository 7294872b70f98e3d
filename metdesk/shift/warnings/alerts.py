"""What the forecaster must hear at once: a warning that is running out, and observed weather that has none."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from metdesk.desk.desk import Desk
from metdesk.progress import give_way
from metdesk.shift.issuing.weather import SNOW_UP_TO_C
from metdesk.shift.journal.places import place_name, places
from metdesk.shift.journal.standing import standing
from metdesk.shift.settings import shift_settings
from metdesk.shift.warnings.issuing import WarningDraft, covers
from metdesk.shift.warnings.settings import office_hazards
from metdesk.store.entry import Entry, Kind
from metdesk.store.errors import Unreachable
from metdesk.weather.hazards import MEAN_WIND, Hazard
from metdesk.weather.phenomena import REPORTED
from metdesk.weather.times import REPORT_WINDOW, short_label
from metdesk.weather.units import DisplayUnits
from metdesk.weather.wording import first_few

if TYPE_CHECKING:
    import pandas as pd

FRESH = timedelta(hours=6)  # an older report says nothing about the weather now
_PROPOSED_LENGTH = timedelta(hours=6)
_NAMED = 3


@dataclass(frozen=True)
class Alert:
    """`key` stays the same for as long as the matter does. Either `entry` is to be amended or `draft` issued."""

    key: str
    text: str
    entry: Entry | None = None
    draft: WarningDraft | None = None


def shift_alerts(desk: Desk, shown: DisplayUnits) -> list[Alert]:
    try:
        warnings = standing(desk, Kind.WARNING)
    except Unreachable:  # better one alert too many
        return _unwarned(desk, None, shown)
    return _unwarned(desk, warnings, shown) + _expiring(desk, warnings)


def falls_as_snow(temperature: float, dewpoint: float) -> bool:
    """By the wet bulb, a third of the way to the dew point. With no temperature, it is taken for rain."""
    return temperature - (temperature - dewpoint if dewpoint < temperature else 0) / 3 <= SNOW_UP_TO_C


def _expiring(desk: Desk, warnings: list[Entry]) -> list[Alert]:
    soon = desk.clock.now() + timedelta(minutes=shift_settings(desk).expiry_notice_min)
    return [
        Alert(
            f"expiry {warning.id}",
            f"{warning.details['event']} warning for {place_name(warning)} expires at {short_label(warning.period[1])}",
            entry=warning,
        )
        for warning in warnings
        if warning.period[1] <= soon
    ]


def _unwarned(desk: Desk, warnings: list[Entry] | None, shown: DisplayUnits) -> list[Alert]:
    """`warnings` is None while they cannot be read."""
    if not desk.catalogue.has_reports:
        return []
    now, hazards = desk.clock.now(), office_hazards(desk).values()
    names = {station.id: station.label for place in places(desk) for station in place.stations}
    longest = timedelta(hours=max(hazard.period_h or 0 for hazard in hazards))
    reports = desk.catalogue.reports(now - FRESH - longest, now + REPORT_WINDOW)
    if names:
        reports = reports[reports["station"].isin(list(names))]
    in_force = [warning for warning in warnings or () if warning.period[0] <= now]
    onset, alerts = now.replace(second=0, microsecond=0), []
    for hazard in hazards:
        unwarned: dict[float | None, list[Any]] = {}
        for row in _worst_reports(reports, hazard, now).to_dict("records"):
            report = SimpleNamespace(**row)  # `itertuples` would leave a class behind each minute
            threshold = hazard.reached(report.value)
            if not any(covers(one, hazard, threshold, report.station, report.simulated) for one in in_force):
                unwarned.setdefault(threshold, []).append(report)
        alerts += [
            _alert(seen, hazard, threshold, names, onset, shown, warnings is not None)
            for threshold, seen in unwarned.items()
        ]
    return alerts


def _worst_reports(reports: "pd.DataFrame", hazard: Hazard, now: datetime) -> "pd.DataFrame":
    """Each station's worst `value` of late, where that calls for a warning; the worst station first."""
    give_way()
    fresh = reports.assign(value=_values(reports, hazard))
    fresh = fresh[fresh["time"] >= now - FRESH]
    if not hazard.element:  # no present weather is reported where there is none
        told = fresh
    elif other := hazard.measure.reported_with:
        told = fresh.dropna(subset=["value", other], how="all")
    else:
        told = fresh.dropna(subset="value")
    # Reports can come in a batch, so a peak counts for an hour even if a calmer report came with it.
    latest = told[told["time"] >= told.groupby("station")["time"].transform("max") - timedelta(hours=1)]
    if not hazard.element:
        return latest[latest["value"].isin(REPORTED[hazard.weather].codes)].drop_duplicates("station", keep="last")
    bad = latest[hazard.reaches(latest["value"], hazard.thresholds[0])]
    bad = bad[~bad["present_weather"].isin(hazard.other_causes)]
    if hazard.frozen is not None and len(bad):
        air = reports[reports["time"] >= bad["time"].min() - timedelta(hours=hazard.period_h or 0)]
        means = air.groupby("station")[["temperature", "dewpoint"]].mean()
        snowy = [falls_as_snow(*means.loc[station]) for station in bad["station"]]
        bad = bad[[one == hazard.frozen for one in snowy]]
    return bad.sort_values("value", ascending=hazard.below).drop_duplicates("station")


def _values(reports: "pd.DataFrame", hazard: Hazard) -> Any:
    """Of an extreme, the temperature now: the one that a report gives may be half a day old."""
    if not hazard.element:
        return reports["present_weather"]
    element = hazard.measure
    values = reports[element.extreme_of or element.variable]
    if not (element.period_column and hazard.period_h):
        return values
    import numpy as np

    from metdesk.weather.reports import period_totals

    times, amounts, hours = (reports[name].to_numpy() for name in ("time", element.variable, element.period_column))
    # What fell in fewer hours fell within the period.
    totals = np.where(hours <= hazard.period_h, amounts, np.nan)
    enough = values.groupby(reports["station"]).sum() >= hazard.thresholds[0]
    for station, rows in reports.groupby("station").indices.items():
        if enough[station]:
            whole = period_totals(times[rows], amounts[rows], hours[rows], hazard.period_h)
            totals[rows] = np.fmax(totals[rows], whole)
    return totals


def _alert(
    reports: list[Any],
    hazard: Hazard,
    threshold: float | None,
    names: dict[str, str],
    onset: datetime,
    shown: DisplayUnits,
    sure: bool,
) -> Alert:
    def value(report: Any) -> str:
        return f" {shown.text(report.value, hazard.measure.units, hazard.measure.decimals)}" if hazard.element else ""

    seen = [f"{names.get(one.station, one.station)}{value(one)} at {one.time:%H:%M} UTC" for one in reports]
    simulated = any(one.simulated for one in reports)
    mark = "SIMULATED · " if simulated else ""
    draft = WarningDraft(
        stations=tuple(one.station for one in reports),
        hazard=hazard.key,
        threshold=threshold,
        period_h=hazard.period_h,
        level=hazard.level_of(threshold).name,
        onset=onset,
        simulated=simulated,
        end=onset + _PROPOSED_LENGTH,
        evidence=f"{mark}Observed: {', '.join(seen)}",
    )
    key, warning = f"unwarned {hazard.key}", f"warning of {hazard.label.lower()}"
    if threshold is not None:
        key = f"{'unwarned' if hazard.key == MEAN_WIND else key} {threshold:g}"
        warning += f" {hazard.limit(threshold, shown)}"
    lack = f"No {warning} is in force, but" if sure else f"Whether a {warning} is in force cannot be checked;"
    return Alert(key, f"{mark}{lack} observed: {first_few(seen, _NAMED)}", draft=draft)
