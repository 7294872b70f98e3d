"""The distribution of cloud amount in tenths (Matveev, 1985), and its zonal normals (Vorobyev, 1985)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

TENTHS = np.arange(11)
SEASONS = ("winter", "spring", "summer", "autumn")
# From satellite pictures of 1966-75 in boxes of 5° by 10°: 100a and then 100b, by season, at 0, 10, ... 80°N.
_JOHNSON = np.array([
    (-14, -14, -20, -18, 78, 79, 73, 71),
    (28, 12, -33, -14, 69, 72, 69, 61),
    (36, 41, 11, 30, 59, 61, 57, 56),
    (8, 15, 21, 30, 47, 53, 51, 51),
    (-27, -13, 2, 0, 52, 53, 48, 48),
    (-36, -28, -36, -33, 49, 52, 50, 48),
    (-12, -15, -38, -45, 42, 49, 50, 48),
    (24, 19, -20, -21, 36, 42, 45, 43),
    (48, 41, -12, 3, 35, 39, 44, 41),
])  # fmt: skip
# From satellite pictures of 1967-71: per cent in the belts 0-10, 10-20, ... 60-70°N.
BELT_EDGES = np.arange(0, 71, 10)
BELT_CLOUD = {
    "spring": (46.2, 35.4, 38.9, 46.8, 53.9, 57.6, 56.7),
    "autumn": (46.3, 40.1, 37.8, 42.8, 53.2, 62.0, 64.9),
}
# WMO code table 2700: the tenths that each okta stands for. Nine is a hidden sky.
_TENTHS_OF_OKTA = ((0,), (1,), (2, 3), (4,), (5,), (6,), (7, 8), (9,), (10,), (10,))


def _stretched(tenths: ArrayLike) -> NDArray:
    with np.errstate(divide="ignore"):
        return np.log((np.asarray(tenths) + 1) / (10 - np.asarray(tenths)))


@dataclass(frozen=True)
class Johnson:
    """Johnson's bounded distribution; a below 0 is mostly cloudy, and a small b is U-shaped."""

    a: float
    b: float

    @classmethod
    def normal(cls, lat: float, season: str) -> "Johnson":
        a, b = (np.interp(lat, np.arange(0, 81, 10), _JOHNSON[:, SEASONS.index(season) + at]) for at in (0, 4))
        return cls(float(a) / 100, float(b) / 100)

    @classmethod
    def fitted(cls, frequencies: NDArray) -> "Johnson | None":
        """Regress on the frequencies of 0 to 10 tenths; None if they are too lumped to have a slope."""
        from scipy.special import ndtri

        below = np.cumsum(frequencies)[:10] / frequencies.sum()
        inner = (below > 1e-12) & (below < 1 - 1e-12)
        if inner.sum() < 2 or np.ptp(below[inner]) < 1e-12:
            return None
        b, a = np.polyfit(_stretched(TENTHS[:10][inner]), ndtri(below[inner]), 1)
        return cls(float(a), float(b))

    def at_most(self, tenths: ArrayLike) -> NDArray:
        from scipy.special import ndtr

        return ndtr(self.a + self.b * _stretched(tenths))

    @property
    def frequencies(self) -> NDArray:
        return np.diff(self.at_most(TENTHS), prepend=0)


def oktas_as_tenths(oktas: NDArray) -> NDArray:
    """Return the counts of 0 to 10 tenths; an okta that covers two tenths gives half to each."""
    counts = np.zeros(len(TENTHS))
    for count, tenths in zip(np.bincount(oktas, minlength=10), _TENTHS_OF_OKTA, strict=True):
        counts[list(tenths)] += count / len(tenths)
    return counts


def moments(frequencies: NDArray) -> tuple[float, float, float, float]:
    """Return the mean, standard deviation, skewness and excess."""
    mean = float(np.average(TENTHS, weights=frequencies))
    second, third, fourth = (float(np.average((TENTHS - mean) ** power, weights=frequencies)) for power in (2, 3, 4))
    if second < 1e-12:
        return mean, 0.0, math.nan, math.nan
    return mean, math.sqrt(second), third / second**1.5, fourth / second**2 - 3


def normal_cloud_percent(season: str, south: float, north: float) -> float:
    """Return the mean between two latitudes, weighted by area."""
    areas = np.diff(np.sin(np.radians(np.clip(BELT_EDGES, south, north))))
    return float(np.average(BELT_CLOUD[season], weights=areas))
