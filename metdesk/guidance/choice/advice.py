"""The advice: use the blend; which model's chart is nearest to it, which source stands apart, and the evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from metdesk.guidance.forecast import Forecast, Source
from metdesk.results.table import DESK_UNITS, Column, Table, amount
from metdesk.weather.cases import BLEND, controls_among
from metdesk.weather.times import weekday_label
from metdesk.weather.units import DisplayUnits, format_number
from metdesk.weather.wording import counted

_TIE = 1e-3


def difference(forecast: Forecast, value: float, other: float) -> float:
    """Directions differ by the shorter turn."""
    return (value - other + 180) % 360 - 180 if forecast.element.circular else value - other


def departures(forecast: Forecast) -> dict[str, float]:
    """How far each source lies above the blend."""
    return {one.name: difference(forecast, one.value, forecast.value) for one in forecast.sources}


@dataclass(frozen=True, eq=False)
class Advice:
    """`area` holds the `departures` at each station of the area, for the same element and time."""

    forecast: Forecast
    area: Sequence[dict[str, float]] = field(default=(), repr=False)

    @property
    def _models(self) -> list[Source]:
        """An ensemble's mean is smoother than any real weather, so it is no chart to work from."""
        return [one for one in self.forecast.sources if one.members == 1]

    @property
    def _compared(self) -> list[dict[str, float]]:
        names = {one.name for one in self._models}
        return [own for own in self.area if own.keys() >= names] or [departures(self.forecast)]

    @property
    def distances(self) -> dict[str, float]:
        """Each model's mean distance from the blend, nearest first, over the stations that all of them reach."""
        compared = self._compared
        found = {one.name: fmean(abs(own[one.name]) for own in compared) for one in self._models}
        return dict(sorted(found.items(), key=lambda pair: pair[1]))

    @property
    def nearest(self) -> list[str]:
        """There are several in a tie, as between two models and their plain mean."""
        distances = self.distances
        return [name for name, distance in distances.items() if distance <= min(distances.values()) + _TIE]

    @property
    def chart(self) -> str:
        return next(iter(self.nearest), "")

    @property
    def _notable(self) -> float:
        """A smaller difference between sources is lost in the forecast's own uncertainty."""
        forecast = self.forecast
        if math.isfinite(forecast.low):
            half_range = (forecast.high - forecast.low) % (360 if forecast.element.circular else math.inf) / 2
            return max(half_range, 10.0**-forecast.element.decimals)
        return forecast.element.leap / 2 or math.inf

    @property
    def outlier(self) -> tuple[str, float] | None:
        """The source that is further from all the others than they are from each other, and its lead on their mean."""
        ordered = sorted(departures(self.forecast).items(), key=lambda pair: pair[1])
        if len(ordered) < 3:
            return None
        for (name, own), rest in ((ordered[0], ordered[1:]), (ordered[-1], ordered[:-1])):
            others = [value for _, value in rest]
            gap, lead = min(abs(own - other) for other in others), own - fmean(others)
            if gap > others[-1] - others[0] and abs(lead) > self._notable:
                return name, lead
        return None

    def headline(self, shown: DisplayUnits = DESK_UNITS) -> str:
        """Such as 'Use the blend (±2.5 hPa). Zephyr is 8 hPa above the others.'"""
        return f"Use the blend ({self._range(shown)}). {self.disagreement(shown)}".rstrip()

    def _range(self, shown: DisplayUnits) -> str:
        forecast, units = self.forecast, self.forecast.element.units
        doubt = "" if forecast.calibrated else ", uncalibrated"
        if math.isnan(forecast.low):
            only = forecast.sources[0].name if len(forecast.sources) == 1 else ""
            return f"{only} alone{doubt}" if only else f"no range{doubt}"
        above, below = (abs(difference(forecast, limit, forecast.value)) for limit in (forecast.high, forecast.low))
        if shown.number(forecast.low, units) == shown.number(forecast.high, units):
            return f"{shown.text(forecast.value, units)}{doubt}"
        if max(above, below) > 1.5 * min(above, below):
            return f"{shown.number(forecast.low, units)} to {shown.text(forecast.high, units)}{doubt}"
        return f"±{shown.text((above + below) / 2, units)}{doubt}"

    def disagreement(self, shown: DisplayUnits = DESK_UNITS) -> str:
        element = self.forecast.element

        def size(value: float) -> str:
            return shown.text(abs(value), element.units, 0 if abs(value) >= 3 else 1)

        if outlier := self.outlier:
            sides = ("backed from", "veered from") if element.circular else ("below", "above")
            return f"{outlier[0]} is {size(outlier[1])} {sides[outlier[1] > 0]} the others."
        own = departures(self.forecast)
        if len(own) > 1 and (apart := max(own.values()) - min(own.values())) > 2 * self._notable:
            return f"{min(own, key=own.__getitem__)} and {max(own, key=own.__getitem__)} are {size(apart)} apart."
        return ""

    def chart_text(self, shown: DisplayUnits = DESK_UNITS) -> str:
        distances, nearest = self.distances, self.nearest
        if not distances:
            return "No single model gives a chart to work from."
        if len(distances) == 1:
            return f"Work from the chart of {self.chart}, the only single run."
        count = len(self._compared)
        where = f"over {counted(count, 'station')}" if count > 1 else "here"
        off = f"{shown.text(distances[self.chart], self.forecast.element.units)} off {where}"
        if len(nearest) > 1:
            return f"For a chart, {' and '.join(nearest)} are equally near the blend ({off})."
        return f"For a chart, {self.chart} is nearest to the blend ({off})."

    def why(self, shown: DisplayUnits = DESK_UNITS) -> list[str]:
        """The chart to work from, then each source in a sentence."""
        units, lines = self.forecast.element.units, [self.chart_text(shown)]
        for one in self.forecast.sources:
            name = one.name if one.members == 1 else f"{one.name} (mean of {one.members})"
            error = shown.text(one.recent_error, units, 2) if math.isfinite(one.recent_error) else "unknown"
            weight = format_number(100 * one.weight, 0)
            lines.append(f"{name}: {shown.text(one.value, units)}, weight {weight} %, recent error {error}.")
        return lines

    def table(self) -> Table:
        heads = [
            Column("name", "Source"),
            amount("value", "Forecast", "An ensemble's is the mean of its members", 1),
            Column("weight", "Weight", "%", 0, meaning="Its share in the blend"),
            amount("recent_error", "Recent error", "Mean absolute error here over some 20 days"),
            amount("jump", "Change since last run", "Its change since its run before", 1),
            Column("run", "Run, UTC"),
        ]
        controls = controls_among(one.name for one in self.forecast.sources)
        rows = [
            vars(one)
            | {
                "run": weekday_label(one.run),
                "name": controls.get(one.name, one.name) if one.members == 1 else f"{one.name} ({one.members})",
            }
            for one in self.forecast.sources
        ]
        return Table("sources", "Sources", heads, rows, self.forecast.element.units)

    def to_json(self) -> dict[str, Any]:
        outlier = self.outlier
        return {
            "use": BLEND,
            "headline": self.headline(),
            "best_model": self.chart or None,
            "distances": self.distances,
            "outlier": outlier and {"name": outlier[0], "difference": outlier[1]},
            "sources": self.forecast.sources,
            "why": self.why(),
        }
