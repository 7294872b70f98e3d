"""Evaluates one equation on cases that may have gaps, or lie beyond anything that it was trained on.

Beyond the training range every input is held at the edge, and only a measure of strength goes on acting, and only
upward. A missing input is replaced by its regression on the known ones, and its scatter widens the answer.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.discriminant.gaussian import Function
from metdesk.methods.discriminant.logistic import probability_of
from metdesk.methods.storm.equations import Equation, EventEquation
from metdesk.methods.storm.names import COMPONENTS, EXPOSURE, column_name, split_column

# The known inputs must carry this share of what the whole equation explains.
_LEAST_SIGNAL = 0.25
_LEAST_DOUBT = 1e-4
_MOST_MOVING = 6


def scaled_lead(lead_h: NDArray, leads_h: tuple[float, float]) -> NDArray:
    first, last = leads_h
    if last <= first:
        return np.zeros(len(lead_h))
    scaled = np.minimum(np.maximum(2 * (lead_h - first) / (last - first) - 1, -1), 1)
    return np.where(np.isnan(scaled), 0.0, scaled)


def held_at_peak(function: Function, anomalies: NDArray, strength: NDArray) -> NDArray:
    """Hold each measure of strength where a quadratic peaks, so that a violent storm is never called calm."""
    if function.curvature is None:
        return anomalies
    held = anomalies.copy()
    for index in np.flatnonzero(strength & (np.diag(function.curvature) < 0)):
        slope = function.weights[index] + 2 * held @ function.curvature[index]
        peak = held[:, index] - slope / (2 * function.curvature[index, index])
        held[:, index] = np.minimum(held[:, index], np.maximum(peak, 0))
    return held


def highest_on_the_way(function: Function, anomalies: NDArray, strength: NDArray) -> NDArray:
    """A quadratic's largest value with each measure of strength anywhere between its mean and where it stands.

    That box only grows as they do, so the value cannot fall however they move together. The maximum lies where each
    is at an end or has no slope, and every such point is tried.
    """
    curvature = function.curvature
    assert curvature is not None
    moving = np.flatnonzero(strength & curvature.any(axis=0))[:_MOST_MOVING]
    floor, best = np.minimum(anomalies, 0), function(anomalies)
    for states in product(("end", "mean", "free"), repeat=len(moving)):
        lowered, free = (moving[[state == kind for state in states]] for kind in ("mean", "free"))
        point = anomalies.copy()
        point[:, lowered] = floor[:, lowered]
        if len(free):
            slope = function.weights[free] + 2 * point @ curvature[:, free]
            level = point[:, free] - slope @ np.linalg.pinv(2 * curvature[np.ix_(free, free)], hermitian=True)
            point[:, free] = np.clip(level, floor[:, free], anomalies[:, free])
        best = np.maximum(best, function(point))
    return best


def component_pairs(inputs: list[str]) -> list[list[int]]:
    """Where each model's two components of the gradient stand among the inputs."""
    return _component_pairs(tuple(inputs))


@lru_cache(maxsize=256)
def _component_pairs(inputs: tuple[str, ...]) -> list[list[int]]:
    pairs = [[column_name(name, model) for name in COMPONENTS] for model in {split_column(name)[1] for name in inputs}]
    return [[inputs.index(name) for name in pair] for pair in pairs if set(pair) <= set(inputs)]


@dataclass(frozen=True)
class Evaluation:
    """An equation set up for cases that all lack the same inputs."""

    equation: Equation
    anomalies: NDArray  # within the training range, with the gaps filled
    excess: NDArray  # of each measure of strength over its training range
    stand_in: NDArray  # how each input follows the known ones
    doubt: NDArray  # covariance of what the known inputs leave open
    known: NDArray

    @classmethod
    def of(cls, equation: Equation, values: NDArray) -> "Evaluation":
        known, covariance = np.isfinite(values[0]), np.array(equation.covariance)
        values = np.where(known, values, equation.mean)
        excess = np.maximum(values - equation.high, 0) * equation.strength
        for pair in component_pairs(equation.inputs):
            # Shortened as a vector, or a growing gradient would seem to turn as one component met its limit.
            length = np.hypot(*values[:, pair].T)
            values[:, pair] /= np.maximum(length / equation.longest_gradient, 1)[:, None]
            excess[:, pair] = 0
        stand_in = np.eye(len(known))
        if not known.all():
            scale = np.sqrt(np.diag(covariance))
            correlation = covariance / np.outer(scale, scale)
            inverse = np.linalg.pinv(correlation * np.outer(known, known), rcond=1e-6, hermitian=True)
            stand_in = np.where(known[:, None], stand_in, correlation @ inverse * np.outer(scale, known / scale))
        anomalies = (np.clip(values, equation.low, equation.high) - equation.mean) @ stand_in.T
        return cls(equation, anomalies, excess, stand_in, covariance - stand_in @ covariance @ stand_in.T, known)

    def expected_error(self) -> float:
        """Mean squared error of the speed to expect from these inputs; infinite if they say too little."""
        equation = self.equation
        weather = np.array([name != column_name(EXPOSURE) for name in equation.inputs])
        weights = np.array(equation.speed.lines["all"].weights) * weather
        lost, signal = weights @ self.doubt @ weights, weights @ np.array(equation.covariance) @ weights
        if not (self.known & weather).any() or lost > (1 - _LEAST_SIGNAL) * signal:
            return np.inf
        return float((equation.speed.rmse**2 + lost) * (1 + 10 / equation.cases))

    def probability(self, event: EventEquation, lead_h: NDArray) -> NDArray:
        score, variance = self._apply(event.score.function())
        lead = scaled_lead(lead_h, self.equation.leads_h)
        constant, slope, shift, fading = event.calibration
        slopes = slope + fading * lead
        # The mean of a logistic over a normal score (MacKay 1992).
        odds = (constant + shift * lead + slopes * score) / np.sqrt(1 + np.pi * slopes**2 * variance / 8)
        return np.clip(probability_of(odds), _LEAST_DOUBT, (event.storms + 1) / (event.storms + 2))

    def speed(self) -> NDArray:
        """Rows: the speed, and the low and high ends of its interval."""
        fitted = self.equation.speed
        if fitted.advection is None or not self.known[fitted.advection]:
            speed, variance = self._apply(fitted.lines["all"].function())
        else:
            cold = self.anomalies[:, fitted.advection] + self.equation.mean[fitted.advection] < -1e-12
            speed, variance = np.where(cold, *(self._apply(fitted.lines[name].function()) for name in ("cold", "warm")))
        speed = np.maximum(speed, 0)
        size = (fitted.spread[0] + fitted.spread[1] * speed) * np.sqrt(1 + variance / max(fitted.rmse**2, 1e-6))
        return np.maximum(speed + np.outer([0, *fitted.quantiles], size), 0)

    def _apply(self, function: Function) -> tuple[NDArray, NDArray]:
        """Return the function's value, and its variance from the missing inputs."""
        anomalies = held_at_peak(function, self.anomalies, np.array(self.equation.strength))
        if function.curvature is None:
            value = function(anomalies) + self.excess @ np.maximum(function.weights @ self.stand_in, 0)
            return value, np.full(len(value), max(function.weights @ self.doubt @ function.weights, 0))
        slopes = function.weights + 2 * anomalies @ function.curvature
        value, beyond = function(anomalies), self.excess.any(axis=1)
        if beyond.any():
            highest = highest_on_the_way(function, self.anomalies[beyond], np.array(self.equation.strength))
            value[beyond] = np.maximum(value[beyond], highest)
        return value, np.maximum(((slopes @ self.doubt) * slopes).sum(axis=1), 0)
