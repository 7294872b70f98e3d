"""Discriminants that are the log ratio of two normal densities, and the tests that choose among them.

The four forms and their choice follow Khandozhko, Balueva and Belikova (1985).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Function:
    """constant + weights·x + x·curvature·x, larger for the event; `curvature` is None for a linear function."""

    constant: float
    weights: NDArray
    curvature: NDArray | None = None

    def __call__(self, cases: NDArray) -> NDArray:
        score = self.constant + cases @ self.weights
        return score if self.curvature is None else score + ((cases @ self.curvature) * cases).sum(axis=-1)


@dataclass(frozen=True)
class Classes:
    """Sizes, means and unbiased covariances of the events (a) and the other cases (b)."""

    size_a: int
    size_b: int
    mean_a: NDArray
    mean_b: NDArray
    covariance_a: NDArray
    covariance_b: NDArray

    @classmethod
    def of(cls, cases: NDArray, event: NDArray) -> "Classes":
        a, b = cases[event], cases[~event]
        mean_a, mean_b = a.mean(axis=0), b.mean(axis=0)
        a, b = a - mean_a, b - mean_b
        return cls(len(a), len(b), mean_a, mean_b, a.T @ a / max(len(a) - 1, 1), b.T @ b / max(len(b) - 1, 1))

    def first(self, count: int) -> "Classes":
        """The same classes described by their first `count` predictors."""
        keep = slice(count)
        return Classes(
            self.size_a,
            self.size_b,
            self.mean_a[keep],
            self.mean_b[keep],
            self.covariance_a[keep, keep],
            self.covariance_b[keep, keep],
        )

    @property
    def freedom(self) -> int:
        return self.size_a + self.size_b - 2

    @property
    def pooled(self) -> NDArray:
        return ((self.size_a - 1) * self.covariance_a + (self.size_b - 1) * self.covariance_b) / self.freedom

    @property
    def log_prior_odds(self) -> float:
        return float(np.log(self.size_a / self.size_b))

    @property
    def mahalanobis_squared(self) -> float:
        gap = self.mean_a - self.mean_b
        return float(gap @ np.linalg.solve(self.pooled, gap))


def linear(classes: Classes, *, simplified: bool = False) -> Function:
    """Fisher's (1936) function, zero midway between the class means; `simplified` ignores the correlations."""
    pooled = _diagonal(classes.pooled) if simplified else classes.pooled
    return _through_midpoint(classes, np.linalg.solve(pooled, classes.mean_a - classes.mean_b))


def euclidean(classes: Classes) -> Function:
    """Which class mean is nearer. The predictors must share a scale."""
    return _through_midpoint(classes, classes.mean_a - classes.mean_b)


def quadratic(classes: Classes, *, simplified: bool = False) -> Function:
    """Raises `numpy.linalg.LinAlgError` where a class has no spread in some direction."""
    a, b = classes.covariance_a, classes.covariance_b
    if simplified:
        a, b = _diagonal(a), _diagonal(b)
    log_ratio = _log_determinant(b) - _log_determinant(a)
    inverse_a, inverse_b = np.linalg.inv(a), np.linalg.inv(b)
    pull_a, pull_b = inverse_a @ classes.mean_a, inverse_b @ classes.mean_b
    constant = (log_ratio + classes.mean_b @ pull_b - classes.mean_a @ pull_a) / 2
    return Function(float(constant), pull_a - pull_b, (inverse_b - inverse_a) / 2)


@dataclass(frozen=True)
class Proposal:
    """Box's and Bartlett's statistics beside their limits."""

    box: float
    box_limit: float
    bartlett: float
    bartlett_limit: float

    @property
    def form(self) -> str:
        shape = "quadratic" if self.box > self.box_limit else "linear"
        return shape if self.bartlett > self.bartlett_limit else f"simplified-{shape}"


def propose(classes: Classes) -> Proposal:
    """Test for equal covariances (Box 1949) and for uncorrelated predictors (Bartlett 1950)."""
    from scipy.special import chdtri

    n, freedom, pooled = len(classes.mean_a), classes.freedom, classes.pooled
    free_a, free_b = classes.size_a - 1, classes.size_b - 1
    log_pooled = _log_determinant(pooled)
    m = (
        freedom * log_pooled
        - free_a * _log_determinant(classes.covariance_a)
        - free_b * _log_determinant(classes.covariance_b)
    )
    correction = (2 * n * n + 3 * n - 1) / (6 * (n + 1)) * (1 / free_a + 1 / free_b - 1 / freedom)
    box, box_limit = m * (1 - correction), float(chdtri(n * (n + 1) / 2, SIGNIFICANCE))
    if n == 1:
        return Proposal(box, box_limit, 0.0, 0.0)
    log_correlation = log_pooled - float(np.log(np.diag(pooled)).sum())
    bartlett = -(freedom - (2 * n + 5) / 6) * log_correlation
    return Proposal(box, box_limit, bartlett, float(chdtri(n * (n - 1) / 2, SIGNIFICANCE)))


def _through_midpoint(classes: Classes, weights: NDArray) -> Function:
    return Function(float(-weights @ (classes.mean_a + classes.mean_b) / 2), weights)


def _diagonal(matrix: NDArray) -> NDArray:
    return np.diag(np.diag(matrix))


def _log_determinant(covariance: NDArray) -> float:
    return float(2 * np.log(np.diag(np.linalg.cholesky(covariance))).sum())
