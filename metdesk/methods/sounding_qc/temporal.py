"""What a station's own statistics and its other ascents say of one ascent."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.sounding.boundary_layer import HEIGHTS_M
from metdesk.methods.sounding.levels import ground_level
from metdesk.methods.sounding.profile import profile_of
from metdesk.methods.sounding_qc.climatology import COLUMN_OF, LOW_VARIABLES, SERIES, SURFACE_COLUMNS, Climatology
from metdesk.methods.sounding_qc.column import UNITS, Estimate, Level, interpolate_anomaly
from metdesk.methods.sounding_qc.findings import Finding, Flag, Residual
from metdesk.methods.sounding_qc.tables import ADMISSIBLE_RMS, STANDARD_HPA
from metdesk.weather.sounding import Sounding
from metdesk.weather.times import hours_between

REACH_H = 72.0
SURFACE_GATE_SIGMAS = 5.5
PROFILE_GATE_SIGMAS = 5.0


def surface_rejected(from_mean: float, from_variables: float, from_earlier: float) -> bool:
    """Decide on three residuals, each in units of its own r.m.s. (eq. 3.43-3.45)."""
    one_sign = from_mean * from_variables > 0 and from_mean * from_earlier > 0
    c, y, t = abs(from_mean), abs(from_variables), abs(from_earlier)
    return one_sign and ((y > 4 and t > 4) or (c > 2 and y > 2 and t > 5) or (c > 1 and y > 1 and t > 7))


class History:
    """One dated, tidy ascent among the station's others."""

    def __init__(self, ascent: Sounding, time: datetime, climatology: Climatology, others: Sequence[Sounding]) -> None:
        self._ascent, self._climatology = ascent, climatology
        self._sigma = climatology.at(time)[1]
        self._mean = climatology.at(time)[0]
        self._own = climatology.anomalies(ascent, time)
        near = [(hours_between(time, other.time), other.time, other) for other in others if other.time]
        near = sorted((item for item in near if 3 <= abs(item[0]) <= REACH_H), key=lambda item: abs(item[0]))
        self._others = [(hours, climatology.anomalies(other, when)) for hours, when, other in near]

    def _expected(self, column: int, *, earlier_only: bool = False) -> tuple[float, float] | None:
        """Return the normalised anomaly that the two nearest sound reports suggest, and its relative error."""
        usable = [
            (hours, float(anomalies[column]))
            for hours, anomalies in self._others
            if abs(anomalies[column]) <= ADMISSIBLE_RMS and (hours < 0 or not earlier_only)
        ][:2]
        correlations = [self._climatology.time_correlation(column, hours) for hours, _ in usable]
        if not usable or math.isnan(correlations[0]):
            return None
        between = self._climatology.time_correlation(column, usable[0][0] - usable[-1][0])
        return interpolate_anomaly([anomaly for _, anomaly in usable], correlations, between)

    def estimates(self) -> dict[Level, Estimate]:
        found = {}
        for column, series in enumerate(SERIES):
            if series[0] in UNITS and (expected := self._expected(column)):
                mean, sigma = float(self._mean[column]), float(self._sigma[column])
                found[series] = Estimate(
                    mean + sigma * expected[0], ADMISSIBLE_RMS * sigma * expected[1], "its other ascents"
                )
        return found

    def findings(self) -> Iterator[Finding]:
        """Apply the surface rule, and the climate gate to the lowest 3 km."""
        ascent, ground = self._ascent, ground_level(self._ascent)
        heights = profile_of(ascent).height
        for number, variable in enumerate(LOW_VARIABLES):
            name = "temperature" if variable == "temperature" else "wind_speed"
            values = getattr(ascent, name)
            columns = [COLUMN_OF[f"low {variable}", float(height)] for height in HEIGHTS_M]
            worst = int(np.argmax(np.nan_to_num(np.abs(self._own[columns]))))
            gate = PROFILE_GATE_SIGMAS if worst else SURFACE_GATE_SIGMAS
            sigma = float(self._sigma[columns[worst]])
            check = f"{variable} at {HEIGHTS_M[worst]:g} m against the climate"
            evidence = [Residual(float(self._own[columns[worst]]) * sigma, gate * sigma, check, UNITS[variable])]
            level = ground + int(
                np.argmin(np.where(np.isfinite(values[ground:]), np.abs(heights - HEIGHTS_M[worst]), np.inf))
            )
            if not evidence[0].strong:
                level, evidence = ground, self._surface_evidence(number)
            if evidence:
                reason = "This value is far from what the station's climate and recent reports allow"
                yield Finding(
                    float(ascent.pressure[level]),
                    name,
                    float(values[level]),
                    Flag.WRONG,
                    "climate",
                    reason,
                    tuple(evidence),
                )

    def _surface_evidence(self, number: int) -> list[Residual]:
        """Return the three residuals if together they reject the surface value, else nothing."""
        column, variable = SURFACE_COLUMNS[number], LOW_VARIABLES[number]
        among = np.nan_to_num(self._climatology.surface_correlation)
        known = [
            other for other in range(3) if other != number and abs(self._own[SURFACE_COLUMNS[other]]) <= ADMISSIBLE_RMS
        ]
        anomalies = [float(self._own[SURFACE_COLUMNS[other]]) for other in known]
        expectations = {
            "the climate": (0.0, 1.0),
            "the other variables": interpolate_anomaly(
                anomalies, among[number, known].tolist(), among[known[0], known[-1]] if known else 0
            ),
            "earlier reports": self._expected(column, earlier_only=True) or (0.0, 1.0),
        }
        own, sigma = float(self._own[column]), float(self._sigma[column])
        if not surface_rejected(*((own - expected) / error for expected, error in expectations.values())):
            return []
        return [
            Residual(
                sigma * (own - expected),
                ADMISSIBLE_RMS * sigma * error,
                f"{variable} against {source}",
                UNITS[variable],
            )
            for source, (expected, error) in expectations.items()
        ]


@dataclass(frozen=True)
class ContinuedLevel:
    """A statistical estimate above the last report, never an observation. `confidence` falls from 1 to 0."""

    pressure: float
    value: float
    confidence: float


def continuation(ascent: Sounding, time: datetime, climatology: Climatology, variable: str) -> list[ContinuedLevel]:
    """Carry the last anomaly of "temperature" or "vapour" upward, level by level (eq. 6.28)."""
    columns = [COLUMN_OF[variable, float(level)] for level in STANDARD_HPA]
    mean, sigma = (values[columns] for values in climatology.at(time))
    reported = climatology.anomalies(ascent, time)[columns]
    if np.isnan(reported).all():
        return []
    last = int(np.flatnonzero(np.isfinite(reported))[-1])
    confidence: NDArray = np.cumprod(climatology.next_level_correlation[columns][last:-1])
    values = mean[last + 1 :] + confidence * reported[last] * sigma[last + 1 :]
    rows = zip(STANDARD_HPA[last + 1 :], values.tolist(), confidence.tolist(), strict=True)
    return [ContinuedLevel(*row) for row in rows if math.isfinite(row[1])]
