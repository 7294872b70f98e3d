"""Where and when the guidance calls for a warning: wind and gusts by the storm risk, the rest by the blend."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise

from metdesk.cache import CachePerOwner
from metdesk.desk.desk import Desk
from metdesk.desk.settings import StormSettings
from metdesk.guidance.blend import basis_of, blend
from metdesk.guidance.forecast import Forecast
from metdesk.guidance.sources import history
from metdesk.guidance.storm.risk import Risk, StationRisk, percent, record_text
from metdesk.methods.storm.equations import COMBINED
from metdesk.methods.storm.published import collection
from metdesk.progress import Progress
from metdesk.shift.warnings.alerts import falls_as_snow
from metdesk.shift.warnings.settings import office_hazards, warning_settings, wind_hazards
from metdesk.weather.cases import BLEND, CaseTable
from metdesk.weather.hazards import LIKELY, Hazard
from metdesk.weather.station import Station
from metdesk.weather.times import short_label
from metdesk.weather.units import DisplayUnits
from metdesk.weather.wording import counted

_LONGEST_MARGIN = timedelta(hours=3)
_DAY_H = 24.0
_AIR = ("temperature", "dewpoint", "tmax", "tmin")
_BLINDING_SNOW_MM = 3.0  # in a period
_found: "CachePerOwner[tuple[list[Threat], list[str]]]" = CachePerOwner(1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Threat(ABC):
    """A hazard at one station, which calls for a warning of `threshold` from `start` to `end`."""

    hazard: Hazard
    station: Station
    threshold: float
    start: datetime
    end: datetime
    first: datetime  # the step itself, or the start of the period that the forecast covers
    has_odds: bool  # whether its chances say more than how many of a few models agree
    model: str
    simulated: bool
    size: float  # the larger, the worse

    @abstractmethod
    def chance(self, threshold: float) -> float | None: ...

    @abstractmethod
    def warns(self, threshold: float) -> bool: ...

    @abstractmethod
    def how_likely(self, threshold: float, units: DisplayUnits) -> str: ...

    @abstractmethod
    def evidence(self, threshold: float, units: DisplayUnits) -> str: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class _Wind(Threat):
    risk: Risk

    def chance(self, threshold: float) -> float | None:
        return found.probability if self.has_odds and (found := self.risk.chance(threshold)) else None

    def warns(self, threshold: float) -> bool:
        return found.warn if (found := self.risk.chance(threshold)) else self.threshold >= threshold

    def how_likely(self, threshold: float, units: DisplayUnits) -> str:
        risk = self.risk
        how = risk.summary(units)
        if risk.has_odds:
            how = f"up to {risk.chance_text(threshold)}"
        elif source := risk.strongest:
            how = f"{source.name} gives {units.text(source.value, 'm/s', 0)}"
        return f"{how}, uncalibrated" if risk.kind == "uncalibrated" else how

    def evidence(self, threshold: float, units: DisplayUnits) -> str:
        text, found = self.risk.summary(units, threshold), self.risk.chance(threshold)
        if found and found.record:
            text += f"; the discriminant alone, on held-out days: {record_text(found.record)}"
        return f"{self.station.label}, {short_label(self.first)}, {self.risk.label}: {text}."


@dataclass(frozen=True, eq=False, kw_only=True)
class _Blended(Threat):
    forecast: Forecast
    least_chance: float
    remark: str

    def chance(self, threshold: float) -> float | None:
        return _chance(self.forecast, self.hazard, threshold) if self.has_odds else None

    def warns(self, threshold: float) -> bool:
        return _chance(self.forecast, self.hazard, threshold) >= self.least_chance

    def how_likely(self, threshold: float, units: DisplayUnits) -> str:
        return f"{'up to ' if self.has_odds else ''}{self._odds(threshold)}"

    def evidence(self, threshold: float, units: DisplayUnits) -> str:
        forecast = self.forecast
        when = f"{f'{forecast.period_h:g} h to ' if forecast.period_h else ''}{short_label(forecast.valid)}"
        odds = f"{self.hazard.limit(threshold, units)}: {self._odds(threshold)}"
        expected = f"{forecast.element.label} {forecast.text(units)}{self.remark}"
        return f"{self.station.label}, {when}, {BLEND}: {odds}; {expected}."

    def _odds(self, threshold: float) -> str:
        members = self.forecast.members
        text = f"{self.hazard.reaches(members, threshold).sum()} of {counted(len(members), 'model')}"
        if self.has_odds:
            text = percent(_chance(self.forecast, self.hazard, threshold))
        return text if self.forecast.calibrated else f"{text}, uncalibrated"


def wind_threats(outlook: Sequence[StationRisk], settings: StormSettings) -> list[Threat]:
    margin = _margin(cell.valid for cell in outlook)
    found: list[Threat] = []
    for hazard in wind_hazards(settings).values():
        for cell in outlook:
            if (part := cell.part(hazard.measure.name)) and (risk := part.alarming):
                threat = _Wind(
                    hazard=hazard,
                    station=cell.station,
                    threshold=_wind_threshold(risk, hazard),
                    start=cell.valid - margin,
                    end=cell.valid + margin,
                    first=cell.valid,
                    has_odds=risk.has_odds,
                    model="" if risk.model == COMBINED else risk.model,
                    simulated=risk.simulated,
                    size=max(one for one in (0, risk.speed, risk.model_wind) if not math.isnan(one)),
                    risk=risk,
                )
                found.append(threat)
    return found


def blend_threats(
    desk: Desk, stations: list[Station], times: list[datetime], progress: Progress
) -> tuple[list[Threat], list[str]]:
    """Return the threats of every other hazard that has an element, and why any cannot be watched."""
    least_chance = warning_settings(desk).alert_chance
    watched = [one for one in office_hazards(desk).values() if one.element and not one.measure.warned_by]
    elements = list(dict.fromkeys([*(hazard.measure.name for hazard in watched), *_AIR]))

    def work_out() -> tuple[list[Threat], list[str]]:
        blended = blend(desk, stations, times, elements, progress=progress)
        periods = {name: _period_h(part.past) for name, part in blended.elements.items() if part.element.needs_period}
        found: list[Threat] = []
        for station in stations:
            steps = {time: _with_periods(step, periods) for time in times if (step := blended.at(station.id, time))}
            found += threats_at(station, steps, watched, least_chance)
        return found, blended.problems

    basis = basis_of(desk, (history(desk, name) for name in elements))
    return _found.of(desk).get((basis, least_chance, *watched, *times, repr(stations)), work_out)


def _period_h(past: CaseTable) -> float | None:
    """A table that does not say what hours its sums and extremes cover is taken to cover those between its steps."""
    if past.period_h or not len(past):
        return past.period_h
    gaps = past.frame["valid_time"].drop_duplicates().sort_values().diff().dropna()
    return min(gaps.mode().iloc[0] / timedelta(hours=1), _DAY_H) if len(gaps) else _DAY_H


def _with_periods(step: dict[str, Forecast], periods: dict[str, float | None]) -> dict[str, Forecast]:
    unstated = [name for name in periods if name in step and not step[name].period_h]
    return step | {name: replace(step[name], period_h=periods[name] or _DAY_H) for name in unstated}


def threats_at(
    station: Station, steps: dict[datetime, dict[str, Forecast]], watched: list[Hazard], least_chance: float
) -> Iterator[Threat]:
    margin = _margin(steps)
    for usual in watched:
        for valid, found in steps.items():
            # A temperature at some hour is a bound on the day's extreme.
            forecast = found.get(usual.measure.name) or found.get(usual.measure.extreme_of)
            if forecast is None:
                continue
            hazard = usual.over(forecast.period_h)
            if (threshold := _threshold(forecast, hazard, least_chance)) is None:
                continue
            first, remark = valid - timedelta(hours=forecast.period_h or 0), ""
            if hazard.frozen is not None:
                frozen, remark = _phase([step for time, step in steps.items() if first <= time <= valid])
                if frozen != hazard.frozen:
                    continue
            fall = found.get("precipitation")
            if hazard.other_causes and fall and fall.value >= _BLINDING_SNOW_MM and _phase([found])[0]:
                continue
            yield _Blended(
                hazard=hazard,
                station=station,
                threshold=threshold,
                start=first if forecast.period_h else valid - margin,
                end=valid if forecast.period_h else valid + margin,
                first=first,
                has_odds=math.isfinite(forecast.low),
                model="",
                simulated=forecast.simulated,
                size=hazard.badness(forecast.value),
                forecast=forecast,
                least_chance=least_chance,
                remark=remark,
            )


def _phase(steps: list[dict[str, Forecast]]) -> tuple[bool, str]:
    """Whether a period's precipitation is snow, by its mean temperature, and that in words."""
    air = [step["temperature"].value for step in steps if "temperature" in step]
    extremes = [steps[-1][name].value for name in ("tmax", "tmin") if name in steps[-1]]
    if not (values := air or extremes):
        return False, ", taken for rain as there is no temperature"
    mean = sum(values) / len(values)
    dry = [
        step["temperature"].value - step["dewpoint"].value for step in steps if {"temperature", "dewpoint"} <= {*step}
    ]
    return falls_as_snow(mean, mean - sum(dry) / max(len(dry), 1)), f" at {DisplayUnits().text(mean, '°C', 0)}"


def _chance(forecast: Forecast, hazard: Hazard, threshold: float) -> float:
    # A value on the threshold counts on either side.
    return 1 - forecast.probability(threshold + 1e-6) if hazard.below else forecast.probability(threshold)


def _threshold(forecast: Forecast, hazard: Hazard, least_chance: float) -> float | None:
    """The severest that is more likely than not, or else the mildest if that calls for a warning."""
    mildest = hazard.thresholds[0]
    if not _chance(forecast, hazard, mildest) >= least_chance:
        return None
    sure = max(LIKELY, least_chance)
    return next((one for one in hazard.thresholds[:0:-1] if _chance(forecast, hazard, one) >= sure), mildest)


def _wind_threshold(risk: Risk, hazard: Hazard) -> float:
    """The highest threshold that is more likely than not, or else the lowest that calls for a warning."""
    if warned := [chance for chance in risk.chances if chance.warn]:
        likely = (chance.threshold for chance in warned if chance.probability >= LIKELY or not risk.has_odds)
        return max(likely, default=warned[0].threshold)
    lowest = collection().event_ms if risk.verdict else hazard.thresholds[0]
    return max((one for one in hazard.thresholds if one <= risk.speed or one <= risk.model_wind), default=lowest)


def _margin(times: Iterable[datetime]) -> timedelta:
    """A threshold may be passed anywhere between two steps."""
    return min([_LONGEST_MARGIN, *(later - earlier for earlier, later in pairwise(sorted(set(times))))])
