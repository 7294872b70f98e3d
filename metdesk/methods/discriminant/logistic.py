"""Logistic regression by Newton's method, light enough to be fitted thousands of times in cross-validation."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.methods.discriminant.gaussian import Function


def probability_of(log_odds: ArrayLike) -> NDArray:
    return 0.5 + 0.5 * np.tanh(0.5 * np.asarray(log_odds))


def logistic(cases: NDArray, event: NDArray, *, penalty: ArrayLike = 0.0, start: Function | None = None) -> Function:
    """Return the log odds that maximise the likelihood less `penalty` × weight² / 2, the constant going free.

    `event` may hold fractions. With classes that do not overlap, only a penalty or fractions keep the answer finite.
    """
    design = np.vstack([np.ones(len(cases)), cases.T])
    ridge = np.full(len(design), 1e-9)
    ridge[1:] += penalty
    if start is None:
        beta = np.zeros(len(design))
        beta[0] = np.log((event.sum() + 0.5) / (len(event) - event.sum() + 0.5))
    else:
        beta = np.concatenate([[start.constant], start.weights])
    for _ in range(60):
        chance = probability_of(beta @ design)
        slope = design @ (event - chance) - ridge * beta
        step = np.linalg.solve((design * (chance * (1 - chance))) @ design.T + np.diag(ridge), slope)
        # A full step overshoots when it moves the log odds of the cases a long way.
        reach = float(np.sqrt(np.mean((step @ design) ** 2)))
        beta = beta + step / max(1.0, reach / 2)
        if reach < 5e-3:
            break
    return Function(float(beta[0]), beta[1:])
