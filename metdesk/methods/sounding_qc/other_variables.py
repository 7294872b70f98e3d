"""Wind and humidity (eq. 2.157-2.173), and plain limits. These are flagged, never corrected."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from metdesk.methods.sounding.levels import MAX_WIND_MS, TEMPERATURE_LIMITS_C, ground_level
from metdesk.methods.sounding.profile import SUPERSATURATION_C
from metdesk.methods.sounding_qc.column import SIGNIFICANT_LIMIT, UNITS, Background
from metdesk.methods.sounding_qc.findings import Finding, Flag, Residual, existing
from metdesk.methods.sounding_qc.standard import Reading
from metdesk.methods.sounding_qc.tables import STANDARD_HPA
from metdesk.weather import thermo
from metdesk.weather.sounding import Sounding
from metdesk.weather.wind import wind_components, wind_direction

_HUMIDITY_TOP_HPA = 300
_MIN_DEPRESSION_ERROR_C = 7.0
# In very dry air many degrees of depression are a few per cent of humidity, and no sign of an error.
_MIN_HUMIDITY_ERROR_PERCENT = 20.0
# Smaller errors cannot be told from weather.
_MIN_WIND_ERROR_MS = 15.0


@dataclass(frozen=True)
class SurfaceLimits:
    coldest_c: float = -60.0
    warmest_c: float = 50.0
    strongest_ms: float = 50.0


def outside_limits(ascent: Sounding, surface: SurfaceLimits) -> Iterator[Finding]:
    ground = ground_level(ascent)
    at_ground = (np.arange(len(ascent.pressure)) == ground) & (ascent.pressure > 450)
    coldest, warmest = TEMPERATURE_LIMITS_C
    possible = (ascent.temperature >= coldest) & (ascent.temperature <= warmest)
    bounds = {
        "height": (-1500.0, 60_000.0),
        "temperature": (
            np.where(at_ground, surface.coldest_c, coldest),
            np.where(at_ground, surface.warmest_c, warmest),
        ),
        "dewpoint": (-150.0, np.where(possible, ascent.temperature + SUPERSATURATION_C, warmest)),
        "wind_speed": (0.0, np.where(at_ground, surface.strongest_ms, MAX_WIND_MS)),
        "wind_direction": (0.0, 360.0),
    }
    for variable, (low, high) in bounds.items():
        values = getattr(ascent, variable)
        reason = "Humidity outside 0–100 %" if variable == "dewpoint" else "Outside the limits of what can occur"
        for level in np.flatnonzero((values < low) | (values > high)):
            yield Finding(float(ascent.pressure[level]), variable, float(values[level]), Flag.WRONG, "limit", reason)


def _residuals(reading: Reading, background: Background, variable: str) -> dict[float, tuple[Residual, ...]]:
    """Return the outside, vertical and significant-level residuals at each standard level."""
    values, significant = reading.standard(variable), reading.from_significant(variable)
    least = SIGNIFICANT_LIMIT[variable]
    found: dict[float, tuple[Residual, ...]] = {}
    for pressure, value in values.items():
        vertical = background.vertical(variable, pressure, values, reading.zone)
        found[pressure] = (
            background.outside(variable, pressure, value),
            # The published wind correlations are so high that ordinary shear would fail without this floor.
            vertical._replace(limit=max(vertical.limit, 3 * least)),
            Residual(
                value - significant.get(pressure, math.nan),
                least,
                f"{variable} against significant levels",
                UNITS[variable],
            ),
        )
    return found


def _far_out(outside: Residual, vertical: Residual) -> bool:
    return abs(outside.value) > 2 * outside.limit or abs(vertical.value) > 1.5 * vertical.limit


def wind_findings(reading: Reading, background: Background) -> Iterator[Finding]:
    northward = _residuals(reading, background, "v")
    for pressure, of_u in _residuals(reading, background, "u").items():
        pair = of_u, northward.get(pressure, ())
        if not pair[1] or not any(residual.strong for component in pair for residual in component):
            continue
        outside, vertical, significant = zip(*pair, strict=True)
        # The significant levels are coded apart from the standard ones: a wind that they bear out is weather.
        if all(g.exists and not g.strong for g in significant):
            continue
        level = int(np.flatnonzero(reading.pressure == pressure)[0])
        evidence = existing(*outside, *vertical, *significant, *_balance_residuals(reading, background, pressure))
        error = None
        witnesses = [(r, g) for h, v, g in pair for r in existing(h, v)]
        borne_out = all(r.near(g.value, max(abs(r.value), g.limit)) for r, g in witnesses)
        if witnesses and borne_out and any(g.weak for g in significant):
            error = [g.value for g in significant]
        elif any(h.weak and v.weak and h.value * v.value > 0 for h, v, _ in pair):
            error = [(h.value + v.value) / 2 for h, v, _ in pair]
        if error and math.hypot(*error) >= _MIN_WIND_ERROR_MS:
            estimate = reading.values["u"][level] - error[0], reading.values["v"][level] - error[1]
            for variable in _blamed(
                reading.speed[level],
                reading.direction[level],
                *estimate,
                float(np.fmax(outside[0].limit / 2, significant[0].limit)),
            ):
                value = float((reading.speed if variable == "wind_speed" else reading.direction)[level])
                reason = "This wind fits neither the levels next to it nor its surroundings"
                yield Finding(
                    pressure, variable, value, Flag.WRONG, "wind", reason, evidence, group=f"wind:{pressure:g}"
                )
        elif any(_far_out(h, v) or abs(g.value) > 4 * g.limit for h, v, g in pair):
            reason = "One check speaks strongly against this wind"
            yield Finding(pressure, "wind_speed", float(reading.speed[level]), Flag.DOUBTFUL, "wind", reason, evidence)


def _blamed(speed: float, direction: float, u: float, v: float, tolerance: float) -> tuple[str, ...]:
    """Blame speed or direction alone where changing only that reaches the estimated wind."""
    options = {"wind_speed": (math.hypot(u, v), direction), "wind_direction": (speed, float(wind_direction(u, v)))}
    misses = {name: math.dist(map(float, wind_components(*wind)), (u, v)) for name, wind in options.items()}
    best = min(misses, key=lambda name: misses[name])
    return (best,) if misses[best] <= tolerance else tuple(options)


def _balance_residuals(reading: Reading, background: Background, pressure: float) -> Iterator[Residual]:
    """The geostrophic and thermal wind enter no rule; the forecaster sees them as evidence."""
    above = dict(pairwise(STANDARD_HPA)).get(int(pressure), 0)
    for component in "uv":
        wind = reading.standard(component)
        observed = {
            "geostrophic": (wind[pressure], f"{component} against the geostrophic wind"),
            "thermal": (wind.get(above, math.nan) - wind[pressure], f"shear of {component} against the thermal wind"),
        }
        for balance, (value, check) in observed.items():
            if estimate := background.estimates.get((f"{balance} {component}", pressure)):
                yield Residual(value - estimate.value, estimate.limit, check, "m/s")


def humidity_findings(reading: Reading, background: Background, bad_temperatures: set[float]) -> Iterator[Finding]:
    temperature, depression = reading.standard("temperature"), reading.standard("depression")
    for pressure, (outside, vertical, significant) in _residuals(reading, background, "depression").items():
        if pressure < _HUMIDITY_TOP_HPA or pressure in bad_temperatures:
            continue
        if not (outside.strong or vertical.strong or significant.strong):
            continue
        error = 0.0
        if any(r.weak and r.value * significant.value > 0 for r in (outside, vertical)) and significant.weak:
            error = significant.value
        elif outside.weak and vertical.weak and outside.near(vertical.value, 5) and not significant.exists:
            error = (outside.value + vertical.value) / 2
        wrong = abs(error) >= _MIN_DEPRESSION_ERROR_C and depression[pressure] >= error
        air, dew = temperature[pressure], temperature[pressure] - depression[pressure]
        wrong = wrong and np.ptp(thermo.relative_humidity(air, [dew, dew + error])) >= _MIN_HUMIDITY_ERROR_PERCENT
        # A thin dry layer is real if the significant levels show it too.
        if wrong or (_far_out(outside, vertical) and not abs(significant.value) <= significant.limit):
            yield Finding(
                pressure,
                "dewpoint",
                round(dew, 2),
                Flag.WRONG if wrong else Flag.DOUBTFUL,
                "humidity",
                "This humidity does not fit the levels next to it",
                existing(outside, vertical, significant),
            )
