"""The height of a station as its own ascents give it (eq. 3.47-3.53)."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.sounding.profile import heights_above_first
from metdesk.methods.sounding_qc.findings import Finding, Flag, Residual
from metdesk.methods.sounding_qc.standard import Reading
from metdesk.weather.sounding import LevelKind

# Four times the scatter of single values, which is 2-5 m.
SINGLE_ASCENT_LIMIT_M = 20.0
MIN_STEP_M = 3.0
_MIN_MONTHS_A_STEP = 3
_NEAREST_LEVEL_HPA = 160.0


def implied_station_height(reading: Reading) -> float:
    """Reduce the lowest standard level's height to the surface pressure; NaN if the surface is not reported."""
    height, temperature = reading.values["height"], reading.values["temperature"]
    rows = np.flatnonzero(reading.is_standard & np.isfinite(height + temperature))
    if not len(rows) or reading.is_standard[0] or reading.pressure[0] - reading.pressure[rows[0]] > _NEAREST_LEVEL_HPA:
        return math.nan
    layer = slice(rows[0] + 1)
    dewpoint = np.clip(temperature - reading.values["depression"], -150, 40)
    return float(
        height[rows[0]] - heights_above_first(reading.pressure[layer], temperature[layer], dewpoint[layer])[-1]
    )


def station_height_findings(reading: Reading, catalogue_m: float) -> Iterator[Finding]:
    """Compare with the height reported for the surface or, failing that, the catalogue's."""
    if not len(reading.pressure):
        return
    own = float(reading.values["height"][0])
    if math.isnan(own) and not (reading.kind[0] & LevelKind.SURFACE):
        return
    stated = catalogue_m if math.isnan(own) else own
    misfit = Residual(
        stated - implied_station_height(reading), SINGLE_ASCENT_LIMIT_M, "station height against the ascent", "m"
    )
    if misfit.strong:
        reason = "The station height or the surface pressure does not fit the lowest standard level"
        yield Finding(float(reading.pressure[0]), "station_height", stated, Flag.DOUBTFUL, "station", reason, (misfit,))


def catalogue_is_suspect(catalogue_m: float, monthly_means_m: NDArray) -> bool:
    if len(monthly_means_m) < _MIN_MONTHS_A_STEP:
        return False
    return bool(abs(catalogue_m - monthly_means_m.mean()) > max(2.0, 2.5 * monthly_means_m.std(ddof=1)))


def station_moves(monthly_means_m: NDArray) -> list[int]:
    """Fit a step function by repeated splitting; return the months with which a new height begins."""
    splits = range(_MIN_MONTHS_A_STEP, len(monthly_means_m) - _MIN_MONTHS_A_STEP + 1)
    if not splits:
        return []
    best = min(splits, key=lambda at: sum(part.var() * len(part) for part in np.split(monthly_means_m, [at])))
    before, after = np.split(monthly_means_m, [best])
    if abs(before.mean() - after.mean()) < MIN_STEP_M / 3:
        return []
    moves = [*station_moves(before), best, *(best + later for later in station_moves(after))]
    while moves:
        levels = [part.mean() for part in np.split(monthly_means_m, moves)]
        steps = [abs(second - first) for first, second in pairwise(levels)]
        if min(steps) >= MIN_STEP_M:
            break
        del moves[steps.index(min(steps))]
    return moves
