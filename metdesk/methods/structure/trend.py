"""A trend from single, unevenly spaced observations (Alduchov and Chernykh, 2013, eqs. 6.17 and 6.25)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError

LEAST_VALUES = 10


@dataclass(frozen=True)
class Trend:
    """In the units of the values and the times."""

    slope: float
    error: float
    independent_error: float  # what the standard error would be if the values had no memory
    memory: float
    freedom: float

    @property
    def margin(self) -> float:
        """Half the width of the 95 % interval."""
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, 0.975) * self.error)


def fit_trend(times: NDArray, values: NDArray, memory: float | None = None) -> Trend:
    """Fit by least squares to rising times. Departures are correlated as exp(-lag/memory).

    Without a `memory` it comes from the correlation of neighbouring departures.
    """
    if len(values) < LEAST_VALUES:
        raise InputError(f"a trend needs at least {LEAST_VALUES} values, and there are {len(values)}")
    u, gaps = times - times.mean(), np.diff(times)
    slope = u @ values / (u @ u)
    residual = values - values.mean() - slope * u
    if memory is None:
        memory = _memory(gaps, residual)
    carried = np.exp(-gaps / memory) if memory > 0 else np.zeros(len(gaps))
    inflation = _correlated_square(u, carried) / (u @ u)
    # The line itself takes up as much of the variance as two independent values would.
    spent = inflation + _correlated_square(np.ones(len(u)), carried) / len(u)
    variance = residual @ residual / (u @ u)
    error = math.sqrt(variance * inflation / max(len(u) - spent, 1))
    freedom = max(2 * len(u) / spent - 2, 1)
    return Trend(float(slope), error, math.sqrt(variance / (len(u) - 2)), memory, freedom)


def _memory(gaps: NDArray, residual: NDArray) -> float:
    from scipy.optimize import brentq

    total = residual @ residual
    neighbours = residual[1:] @ residual[:-1] / total if total else 0.0
    if neighbours < 0.01:
        return 0.0
    low, high = math.log(gaps.min() / 10), math.log(gaps.sum() * len(residual))
    return math.exp(brentq(lambda log: np.exp(-gaps / math.exp(log)).mean() - neighbours, low, high + 10))


def _correlated_square(weights: NDArray, carried: NDArray) -> float:
    """Return ΣΣ w_j w_k μ_jk in one pass, which an exponential μ allows."""
    total = behind = 0.0
    for before, now, share in zip(weights[:-1].tolist(), weights[1:].tolist(), carried.tolist(), strict=True):
        behind = (behind + before) * share
        total += now * behind
    return float(weights @ weights + 2 * total)
