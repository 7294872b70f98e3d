"""Significant levels against the standard ones and their own neighbours (eq. 2.72-2.83, 2.174-2.185)."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.sounding_qc.column import SIGNIFICANT_LIMIT, UNITS, Background
from metdesk.methods.sounding_qc.findings import Finding, Flag, Residual, existing
from metdesk.methods.sounding_qc.standard import Reading
from metdesk.methods.sounding_qc.tables import ADMISSIBLE_RMS, level_correlation
from metdesk.weather import thermo

# For significant levels where there is no climatology: a mid-latitude winter's spread, and a low correlation.
_DEFAULT_SIGMA = {"temperature": 6.0, "u": 12.0, "v": 12.0}
_DEFAULT_CORRELATION = 0.6
_SUPERADIABATIC_K = 3.0


def between_standard_levels(reading: Reading, background: Background, variable: str) -> tuple[NDArray, NDArray]:
    """Return each level's residual against the standard levels on either side, and its limit (eq. 2.72-2.83)."""
    standard = reading.standard(variable)
    residual, limit = np.full((2, len(reading.pressure)), np.nan)
    for bottom, top in pairwise(standard):
        inside = (reading.pressure < bottom) & (reading.pressure > top)
        if not inside.any():
            continue
        share = np.log(reading.pressure[inside] / top) / math.log(bottom / top)
        residual[inside] = reading.values[variable][inside] - share * standard[bottom] - (1 - share) * standard[top]
        normals = [background.normals.get((variable, level)) for level in (bottom, top)]
        sigma = sum(normal.sigma if normal else _DEFAULT_SIGMA[variable] for normal in normals) / 2
        correlation = level_correlation(variable, reading.zone, bottom, top)
        correlation = _DEFAULT_CORRELATION if math.isnan(correlation) else correlation
        limit[inside] = ADMISSIBLE_RMS * sigma * np.sqrt(2 * share * (1 - share) * (1 - correlation))
    return residual, np.maximum(limit, SIGNIFICANT_LIMIT[variable])


def significant_level_findings(reading: Reading, background: Background) -> Iterator[Finding]:
    for variable in ("temperature", "u", "v"):
        known = np.flatnonzero(np.isfinite(reading.values[variable]))
        if len(known) < 5:
            continue
        pressure, values = reading.pressure[known], reading.values[variable][known]
        if not (spike := _is_spike(pressure, values, variable)).any():
            continue
        misfit, limit = (column[known] for column in between_standard_levels(reading, background, variable))
        log = -np.log(pressure)
        slope, step = np.diff(values) / np.diff(log), np.diff(log)
        from_below, from_above = np.full((2, len(known)), np.nan)
        from_below[2:] = (slope[1:] - slope[:-1]) * step[1:]
        from_above[:-2] = (slope[1:] - slope[:-1]) * step[:-1]
        for level in np.flatnonzero(spike & (np.abs(misfit) > limit / 2)):
            unit = UNITS[variable]
            between = Residual(misfit[level], limit[level], f"{variable} against the standard levels", unit)
            below = Residual(from_below[level], 2 * limit[level], f"{variable} extrapolated from below", unit)
            above = Residual(from_above[level], 2 * limit[level], f"{variable} extrapolated from above", unit)
            if flag := _significant_flag(between, below, above):
                name, value = (
                    ("temperature", values[level])
                    if variable == "temperature"
                    else ("wind_speed", reading.speed[known[level]])
                )
                reason = "This significant level stands out from the levels on both sides"
                yield Finding(
                    float(pressure[level]),
                    name,
                    float(value),
                    flag,
                    "significant",
                    reason,
                    existing(between, below, above),
                )


def _is_spike(pressure: NDArray, values: NDArray, variable: str) -> NDArray[np.bool_]:
    """A significant level is a bend by definition, so only one that stands out from both sides can be an error.

    An inversion or a jet does that too. A wrong temperature also leaves a superadiabatic layer on one side,
    and a wrong wind differs from both neighbours by more than a jet's core does.
    """
    rise = np.diff(values)
    spike = rise[:-1] * rise[1:] < 0
    if variable == "temperature":
        unstable = np.diff(thermo.potential_temperature_k(pressure, values)) < -_SUPERADIABATIC_K
        unstable[0] = False  # sunlit ground
        spike = unstable[:-1] | unstable[1:]
    else:
        spike &= np.minimum(np.abs(rise[:-1]), np.abs(rise[1:])) > 20
    return np.pad(spike, 1)


def _significant_flag(between: Residual, below: Residual, above: Residual) -> Flag | None:
    for side in (below, above):
        agree = (
            between.weak and side.weak and (between.strong or side.strong) and side.near(between.value, between.limit)
        )
        if agree or (between.strong and side.strong and between.value * side.value > 0):
            return Flag.WRONG
    if below.strong and above.strong and below.value * above.value > 0:
        return Flag.WRONG
    return Flag.DOUBTFUL if between.strong and (below.weak or above.weak) else None
