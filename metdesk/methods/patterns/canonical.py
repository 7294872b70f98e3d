"""Canonical correlation (Hotelling, 1936) with a ridge, as Gandin and Lugina (1967) applied it to fields."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError


@dataclass(frozen=True)
class Canonical:
    """Columns are pairs, strongest first. `y_patterns` are what one unit of each pair brings to the predictands."""

    correlations: NDArray
    x_weights: NDArray
    y_weights: NDArray
    y_patterns: NDArray

    def operator(self, pairs: int) -> NDArray:
        """The matrix that takes standardised predictors to standardised predictands."""
        return (self.x_weights * self.correlations)[:, :pairs] @ self.y_patterns[:, :pairs].T


def canonical_pairs(xx: NDArray, yy: NDArray, xy: NDArray, ridge: float = 0.1) -> Canonical:
    """From the correlation matrices of the predictors, of the predictands and between them."""
    xx, yy = xx + ridge * np.eye(len(xx)), yy + ridge * np.eye(len(yy))
    refusal = InputError("the correlations are not those of one set of complete cases, or need a ridge above zero")
    try:
        x_root, y_root = np.linalg.cholesky(xx), np.linalg.cholesky(yy)
    except np.linalg.LinAlgError:
        raise refusal from None
    whitened = np.linalg.solve(y_root, np.linalg.solve(x_root, xy).T).T
    left, correlations, right = np.linalg.svd(whitened, full_matrices=False)
    if correlations[0] > 1 + 1e-9:
        raise refusal
    a, b = np.linalg.solve(x_root.T, left), np.linalg.solve(y_root.T, right.T)
    sign = np.sign(b[np.abs(b).argmax(axis=0), np.arange(b.shape[1])])
    return Canonical(correlations, a * sign, b * sign, yy @ b * sign)
