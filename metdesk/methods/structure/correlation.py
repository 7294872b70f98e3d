"""Correlation in space, in time and between levels (Martemyanov, 1974; Alduchov and Chernykh, 2013)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

LEAST_SAMPLE = 20
LEAST_EIGENVALUE = 0.001


def cross_correlation(first: NDArray, second: NDArray) -> NDArray:
    """Correlate each column of `first` with each of `second` on the rows that both have; NaN if those are too few."""
    has_x, has_y = np.isfinite(first).astype(float), np.isfinite(second).astype(float)
    x, y = np.nan_to_num(first), np.nan_to_num(second)
    count = has_x.T @ has_y
    count[count < LEAST_SAMPLE] = np.nan
    mean_x, mean_y = x.T @ has_y / count, has_x.T @ y / count
    variances = ((x**2).T @ has_y / count - mean_x**2) * (has_x.T @ y**2 / count - mean_y**2)
    spread = np.sqrt(np.where(variances > 1e-18, variances, np.nan))
    return np.clip((x.T @ y / count - mean_x * mean_y) / spread, -1, 1)


@dataclass(frozen=True, eq=False)
class Profile:
    """Mean correlations in the bins of distance that hold any pair."""

    distance_km: NDArray
    correlation: NDArray
    pairs: NDArray

    @classmethod
    def of_pairs(cls, distance_km: NDArray, correlation: NDArray, bin_km: float) -> "Profile":
        _, bins, pairs = np.unique(distance_km // bin_km, return_inverse=True, return_counts=True)
        return cls(np.bincount(bins, distance_km) / pairs, np.bincount(bins, correlation) / pairs, pairs)

    def falls_to(self, level: float) -> float:
        """Return the distance at which the correlation first falls through `level`; at 0 it is the radius."""
        below = np.flatnonzero(self.correlation <= level)
        if not below.size or not below[0]:
            return math.nan
        around = [below[0], below[0] - 1]
        return float(np.interp(level, self.correlation[around], self.distance_km[around]))

    def gaussian(self) -> tuple[float, float]:
        """Return c and L of the least-squares c·exp(-d²/2L²), or NaN where the bins show no such decay."""
        from scipy.optimize import least_squares

        if len(self.pairs) < 3 or self.correlation[0] <= 0.1:
            return math.nan, math.nan
        reach = self.distance_km[-1]

        def misfit(terms: NDArray) -> NDArray:
            return terms[0] * np.exp(-((self.distance_km / reach / terms[1]) ** 2) / 2) - self.correlation

        share, length = least_squares(misfit, [0.8, 0.4], bounds=([0, 1e-3], [1, 10])).x
        return (float(share), float(length * reach)) if length < 5 else (math.nan, math.nan)


def anisotropy(azimuth_deg: NDArray, radius: NDArray) -> tuple[float, float]:
    """Fit an ellipse to a contour. Return its major axis over its minor, and the major's azimuth from 0 to 180."""
    known = np.isfinite(radius)
    if len(np.unique(azimuth_deg[known] % 180)) < 4:
        return math.nan, math.nan
    twice = 2 * np.radians(azimuth_deg[known])
    terms = np.column_stack([np.ones(len(twice)), np.cos(twice), np.sin(twice)])
    mean, along, across = np.linalg.lstsq(terms, radius[known] ** -2.0, rcond=None)[0]
    swing = math.hypot(along, across)
    if swing >= mean:
        return math.nan, math.nan
    return math.sqrt((mean + swing) / (mean - swing)), math.degrees(math.atan2(-across, -along)) / 2 % 180


def repaired(matrix: NDArray) -> NDArray:
    """Make a correlation matrix positive definite: raise its small eigenvalues, rescale, and repeat."""
    for _ in range(100):
        values, vectors = np.linalg.eigh(matrix)
        if values[0] >= 0.999 * LEAST_EIGENVALUE:
            break
        matrix = vectors * np.maximum(values, LEAST_EIGENVALUE) @ vectors.T
        matrix = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    return matrix


def correlation_change(first: float, first_n: int, second: float, second_n: int) -> tuple[float, float]:
    """Return Fisher's z for the change between two independent samples, and its two-sided p-value."""
    z = (math.atanh(second) - math.atanh(first)) / math.sqrt(1 / (first_n - 3) + 1 / (second_n - 3))
    return z, math.erfc(abs(z) / math.sqrt(2))
