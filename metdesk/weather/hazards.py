"""The hazards that can be warned of, from `resources/hazards.toml`, and the levels of a warning."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import msgspec

from metdesk.errors import InputError
from metdesk.resources import resource_path
from metdesk.weather.elements import JOURNAL_ELEMENTS, Element
from metdesk.weather.units import DisplayUnits

LIKELY = 0.5  # the chance from which an event is so called
MEAN_WIND, GUSTS = "wind", "gust"
_SLACK = 1e-6  # a value that was converted from other units still reaches its threshold


@dataclass(frozen=True)
class Level:
    """`rank` is MeteoAlarm's number, and `severity` is CAP's word."""

    name: str
    rank: int
    severity: str
    colour: str


YELLOW, ORANGE, RED = COLOURS = (
    Level("yellow", 2, "Moderate", "#f5d000"),
    Level("orange", 3, "Severe", "#f58500"),
    Level("red", 4, "Extreme", "#d81e1e"),
)
LEVELS = {level.name: level for level in (Level("green", 1, "Minor", "#4caf50"), *COLOURS)}  # no threshold gives green


@dataclass(frozen=True)
class Words:
    event: str
    criterion: str
    instruction: str


@dataclass(frozen=True, kw_only=True)
class Hazard:
    """`thresholds` run from the mildest, and `names` are the office's for them. With no `element` it has neither."""

    key: str
    label: str
    awareness_type: str
    en: Words
    ru: Words
    element: str = ""
    below: bool = False
    period_h: float | None = None  # of a sum
    thresholds: tuple[float, ...] = ()
    names: tuple[str, ...] = ()
    frozen: bool | None = None  # whether it is the precipitation that falls as snow, or the rest
    weather: str = ""  # the kind of reported weather that shows it
    other_causes: tuple[int, ...] = ()  # present weather in which the same value is not this hazard

    @property
    def measure(self) -> Element:
        return JOURNAL_ELEMENTS[self.element]

    @property
    def levels(self) -> dict[float, Level]:
        """Of more than three thresholds the highest is red, the next orange and the rest yellow."""
        spare = max(len(self.thresholds) - len(COLOURS), 0)
        return {threshold: COLOURS[max(place - spare, 0)] for place, threshold in enumerate(self.thresholds)}

    def badness(self, value: Any) -> Any:
        return -value if self.below else value

    def reaches(self, value: Any, threshold: float) -> Any:
        """Of a number, or of each in an array."""
        return self.badness(value) >= self.badness(threshold) - _SLACK

    def reached(self, value: float) -> float | None:
        """The severest threshold that the value reaches."""
        return next((one for one in reversed(self.thresholds) if self.reaches(value, one)), None)

    def level_of(self, threshold: float | None) -> Level:
        """A warning short of the office's first threshold is yellow all the same."""
        reached = None if threshold is None else self.reached(threshold)
        return YELLOW if reached is None else self.levels[reached]

    def threshold_of(self, level: Level) -> float | None:
        return next((threshold for threshold, own in self.levels.items() if own.rank >= level.rank), None)

    def event(self, threshold: float | None) -> str:
        """Named after the highest of the office's thresholds that it reaches, where those have names."""
        reached = None if threshold is None else self.reached(threshold)
        return dict(zip(self.thresholds, self.names, strict=False)).get(reached or math.nan) or self.en.event

    def over(self, period_h: float | None) -> "Hazard":
        """For sums over other hours. Heavy falls grow about as the square root of their duration."""
        if not (period_h and self.period_h) or period_h == self.period_h:
            return self
        factor = math.sqrt(period_h / self.period_h)
        scaled = (
            float(round(one * factor)) if one * factor >= 5 else round(one * factor, 1) for one in self.thresholds
        )
        return replace(self, period_h=period_h, thresholds=tuple(scaled))

    def amount(self, value: float, shown: DisplayUnits) -> str:
        """Such as '15 m/s' or '29.2 kt'."""
        return shown.text(value, self.measure.units).replace(".0 ", " ")

    def limit(self, threshold: float, shown: DisplayUnits) -> str:
        """Such as '≥ 30 mm in 12 h'."""
        hours = f" in {self.period_h:g} h" if self.period_h else ""
        return f"{'≤' if self.below else '≥'} {self.amount(threshold, shown)}{hours}"

    def criterion(self, threshold: float | None, shown: DisplayUnits, words: Words | None = None) -> str:
        """Such as 'visibility of 200 m or less'."""
        amount = "" if threshold is None else self.amount(threshold, shown)
        return (words or self.en).criterion.format(threshold=amount, hours=f"{self.period_h or 0:g}")


@cache
def hazards() -> dict[str, Hazard]:
    """With the shipped thresholds, and none for wind and gusts."""
    table = tomllib.loads(resource_path("hazards.toml").read_text("utf-8"))
    return {key: msgspec.convert({"key": key, **entry}, Hazard) for key, entry in table.items()}


def hazard_key(text: str) -> str:
    """Understand `Gusts` and `thunderstorm` too."""
    for hazard in hazards().values():
        if text.strip().casefold() in (hazard.key, hazard.label.casefold(), hazard.en.event.casefold()):
            return hazard.key
    raise InputError(f"The hazard is one of {', '.join(hazards())}, not {text!r}")


def level_named(name: str) -> Level:
    if level := LEVELS.get(name.strip().lower()):
        return level
    raise InputError(f"The level is one of {', '.join(level.name for level in COLOURS)}, not {name!r}")


def level_of_severity(severity: str) -> Level:
    if level := next((one for one in LEVELS.values() if one.severity == severity.capitalize()), None):
        return level
    raise InputError(f"Severity is one of {', '.join(one.severity for one in LEVELS.values())}, not {severity!r}")


def warned_of(details: Mapping[str, Any]) -> tuple[Hazard, Level]:
    """Of a stored warning. One that names no hazard is for its element, the wind or gusts."""
    hazard = hazards()[details.get("hazard") or details["element"]]
    return replace(hazard, period_h=details.get("period_h")), level_of_severity(details["severity"])


def warning_text(details: Mapping[str, Any], shown: DisplayUnits) -> str:
    """Such as 'Gale, orange: mean wind of 20 m/s or more'."""
    hazard, level = warned_of(details)
    return f"{details['event']}, {level.name}: {hazard.criterion(details['threshold'], shown)}"
