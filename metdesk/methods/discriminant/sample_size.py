"""How many cases a classifier needs (Remenson 1985)."""

import math

import numpy as np

_PREDICTORS = (3, 5, 8, 12, 20)
_CASES = {
    "euclidean": (5, 7, 10, 13, 19),
    "independent": (10, 12, 16, 20, 30),
    "linear": (20, 26, 43, 53, 106),
    "piecewise-linear": (40, 49, 70, 96, 237),
    "quadratic": (35, 55, 90, 135, 240),
    "nonparametric": (125, 275, 670, 990, 1580),
}


def cases_needed(classifier: str, predictors: int) -> int:
    """Interpolate in the table. Fewer than 3 predictors need as much as 3; past 20 the need grows in proportion."""
    row = _CASES[classifier]
    return math.ceil(float(np.interp(predictors, _PREDICTORS, row)) * max(1.0, predictors / _PREDICTORS[-1]) - 1e-9)


def predictors_allowed(classifier: str, cases: int, wanted: int) -> int:
    """The most predictors, up to `wanted`, that so many cases support; 0 if they do not support the classifier."""
    return next((count for count in range(wanted, 0, -1) if cases_needed(classifier, count) <= cases), 0)
