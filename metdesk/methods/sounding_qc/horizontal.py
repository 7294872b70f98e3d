"""The horizontal check: each station's standard levels estimated from its neighbours (eq. 2.26-2.66)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.analysis.interpolation import solve_weights
from metdesk.methods.analysis.wind import component_correlations
from metdesk.methods.sounding_qc.column import MIN_ERROR_VARIANCE
from metdesk.methods.sounding_qc.tables import ADMISSIBLE_RMS
from metdesk.weather.sphere import bearing, distance_km

REACH_KM = 2000.0
SAME_PLACE_KM = 10.0
_SECTORS = 8
_CANDIDATES = 64


class DampedCosine(NamedTuple):
    """The correlation function c·exp(−ar)·(cos br + (a/b)·sin br), with r in thousands of km."""

    a: float
    b: float
    c: float

    def __call__(self, r: NDArray) -> NDArray:
        return self.c * np.exp(-self.a * r) * (np.cos(self.b * r) + self.a / self.b * np.sin(self.b * r))

    @property
    def gradient_scale(self) -> float:
        """R.m.s. gradient of the normalised field, per thousand km."""
        return float(np.hypot(self.a, self.b))

    def with_gradient(self, r: NDArray) -> NDArray:
        """Correlation of the gradient towards a point with the value at that point."""
        return self.gradient_scale * self.c * np.exp(-self.a * r) * np.sin(self.b * r) / self.b

    def along_and_across(self, r: NDArray) -> tuple[NDArray, NDArray]:
        """Correlations of the geostrophic wind components along and across the line between two points."""
        damping, phase = self.c * np.exp(-self.a * r), self.b * r
        return damping * np.sinc(phase / np.pi), damping * (np.cos(phase) - self.a / self.b * np.sin(phase))


CORRELATIONS = {"height": DampedCosine(0.658, 1.033, 0.986), "temperature": DampedCosine(0.807, 1.190, 0.893)}


class Estimates(NamedTuple):
    """Normalised anomalies at every station, and their admissible errors; NaN with no neighbour."""

    anomaly: NDArray
    limit: NDArray


class Network:
    """The geometry of a set of stations. Methods take one level's normalised anomalies, NaN where unusable."""

    def __init__(self, lat: NDArray, lon: NDArray) -> None:
        pairs = lat[:, None], lon[:, None], lat, lon
        self._thousands_km = distance_km(*pairs) / 1000
        azimuth = bearing(*pairs)
        self._angle = np.radians(90 - azimuth)
        self._station = np.arange(len(lat))[:, None]
        same_place = self._thousands_km < SAME_PLACE_KM / 1000
        # A report is no witness for itself, and of duplicate reports only the first is one for the others.
        unusable = same_place | np.tril(same_place, -1).any(axis=1) | (self._thousands_km > REACH_KM / 1000)
        self._nearest = np.argsort(np.where(unusable, np.inf, self._thousands_km), axis=1)[:, :_CANDIDATES]
        self._usable = ~unusable[self._station, self._nearest]
        sector = (azimuth[self._station, self._nearest] // (360 / _SECTORS)).astype(int) % _SECTORS
        self._in_sector = sector[..., None] == np.arange(_SECTORS)
        self._correlation: Mapping[str, NDArray] = {
            "height": CORRELATIONS["height"](self._thousands_km),
            "temperature": CORRELATIONS["temperature"](self._thousands_km),
            "depression": 0.9 * np.exp(-0.98 * self._thousands_km),
            "wind": self._wind_correlation(),
        }
        for matrix in self._correlation.values():
            np.fill_diagonal(matrix, 1.0)

    def _wind_correlation(self) -> NDArray:
        """Return the matrix over (u at every station, v at every station)."""
        along, across = CORRELATIONS["height"].along_and_across(self._thousands_km)
        there = np.where(self._thousands_km < SAME_PLACE_KM / 1000, self._angle, self._angle.T + np.pi)
        return component_correlations(along, across, self._angle, there)

    def _neighbours(self, anomaly: NDArray) -> tuple[NDArray, NDArray]:
        """Pick the nearest station of each sector, then fill up to eight with second-nearest ones."""
        available = self._usable & np.isfinite(anomaly)[self._nearest]
        place = (np.cumsum(self._in_sector & available[..., None], axis=1, dtype=np.int8) * self._in_sector).sum(axis=2)
        place = np.where(available & (place <= 2), place, 3)
        chosen = np.argsort(place, axis=1, kind="stable")[:, :_SECTORS]
        return self._nearest[self._station, chosen], place[self._station, chosen] < 3

    def _interpolate(
        self, variable: str, anomaly: NDArray, chosen: NDArray, present: NDArray, target: NDArray
    ) -> Estimates:
        among = self._correlation[variable][chosen[:, :, None], chosen[:, None, :]]
        weights, variance = solve_weights(among, target, present)
        estimate = (weights * np.where(present, anomaly[chosen], 0.0)).sum(axis=1)
        alone = np.where(present.any(axis=1), 0.0, np.nan)
        return Estimates(estimate + alone, ADMISSIBLE_RMS * np.sqrt(np.maximum(variance, MIN_ERROR_VARIANCE)) + alone)

    def scalar(self, variable: str, anomaly: NDArray) -> Estimates:
        chosen, present = self._neighbours(anomaly)
        return self._interpolate(variable, anomaly, chosen, present, self._correlation[variable][self._station, chosen])

    def wind(self, u: NDArray, v: NDArray) -> list[Estimates]:
        """Estimate u and v, each from both components at the neighbours."""
        chosen, present = self._neighbours(u + v)
        chosen, present, both = (
            np.hstack([chosen, chosen + len(u)]),
            np.hstack([present, present]),
            np.concatenate([u, v]),
        )
        targets = (self._correlation["wind"][self._station + offset, chosen] for offset in (0, len(u)))
        return [self._interpolate("wind", both, chosen, present, target) for target in targets]

    def gradient(self, variable: str, anomaly: NDArray) -> list[Estimates]:
        """Estimate the eastward and northward gradient of the normalised anomaly, per metre."""
        chosen, present = self._neighbours(anomaly)
        model, angle = CORRELATIONS[variable], self._angle[self._station, chosen]
        towards = model.with_gradient(self._thousands_km[self._station, chosen])
        found = (self._interpolate(variable, anomaly, chosen, present, towards * f(angle)) for f in (np.cos, np.sin))
        return [Estimates(*(part * model.gradient_scale / 1e6 for part in estimates)) for estimates in found]
