"""Screening of predictors, and scores of seasonal forecasts (Blazhevich and Ivakina, 1985; Vorobyev, 1985)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SCREENING_Z = 2.15
GRADES = ("good", "satisfactory", "unsatisfactory", "bad")
_CREDIT = 1 - np.abs(np.subtract.outer(np.arange(3), np.arange(3))) / 2


def least_correlation(cases: int) -> float:
    """Return the size that a predictor's correlation must exceed to be kept."""
    return math.tanh(SCREENING_Z / math.sqrt(cases - 3))


def grade(forecast: float, observed: float, past: NDArray) -> int:
    """Return an index into `GRADES`, from the squared error beside the median one of guessing by a past year."""
    error, usual = (forecast - observed) ** 2, float(np.median((past - observed) ** 2))
    return 0 if error < 0.4 * usual or not error else 1 + int(error > usual) + int(error > 2.5 * usual)


class ClassScores(NamedTuple):
    method: float
    always_normal: float
    chance: float


def three_class_scores(counts: NDArray) -> ClassScores:
    """Rows are observed and columns forecast. The right class earns 1, and its neighbour a half."""
    shares = counts / counts.sum()
    observed, forecast = shares.sum(axis=1), shares.sum(axis=0)
    return ClassScores(
        float((shares * _CREDIT).sum()), float(observed @ _CREDIT[:, 1]), float(observed @ _CREDIT @ forecast)
    )


def same_sign(first: NDArray, second: NDArray) -> NDArray:
    """Return +1 where two anomalies agree, -1 where they are opposite and 0 where either is zero; its mean is ρ."""
    return np.sign(first) * np.sign(second)
