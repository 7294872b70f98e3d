"""The standard's tests of significance. They take cases as independent, which forecasts seldom are: see bootstrap."""

import math

import numpy as np
from numpy.typing import ArrayLike

from metdesk.methods.verification.contingency import Contingency
from metdesk.methods.verification.sample import complete, ratio


def correlation_error(correlation: float, n: int) -> float:
    """One standard error of a correlation."""
    return ratio(1 - correlation**2, math.sqrt(n))


def relative_error_error(correlation: float, n: int) -> float:
    """One standard error of the relative error that goes with a tendency correlation."""
    return ratio(correlation_error(correlation, n) * abs(correlation), math.sqrt(1 - correlation**2))


def fisher_z(correlation: float, n: int) -> tuple[float, float]:
    """Return Fisher's Z and its standard error, with the standard's divisor n - 4 (eqs. 87-88)."""
    z = math.atanh(correlation) if abs(correlation) < 1 else math.nan
    return z, 1 / math.sqrt(n - 4) if n > 4 else math.nan


def sign_agreement_limit(mean_agreement: float, n: int) -> float:
    """The standard deviation of n forecasts' sign agreement below which their mean differs from zero."""
    return abs(mean_agreement) * math.sqrt(n) / 1.96


def accuracy_p(table: Contingency) -> float:
    """Chance of being right as often, or more, at random (binomial; eq. 68)."""
    from scipy.special import bdtrc

    return float(bdtrc(table.correct - 1, table.n, table.random_accuracy)) if table.n else math.nan


def accuracy_z(table: Contingency) -> float:
    """The normal shortcut to `accuracy_p`; above 2 is significant."""
    chance = table.random_accuracy
    return ratio(table.correct - table.n * chance, math.sqrt(table.n * chance * (1 - chance)))


def rare_event_p(table: Contingency) -> float:
    """Chance of as many hits, or more, at random (Poisson)."""
    from scipy.special import pdtrc

    if not table.n:
        return math.nan
    return float(pdtrc(table.hits - 1, table.warnings * table.events / table.n)) if table.hits else 1.0


def correct_to_beat(rival_correct: int, n: int) -> float:
    """The number of right forecasts that a method must exceed to beat its rival (section 2.2.7)."""
    return rival_correct + 2 * math.sqrt(rival_correct * (1 - ratio(rival_correct, n)))


def mcnemar_p(first_right: ArrayLike, second_right: ArrayLike) -> float:
    """Exact two-sided test (McNemar 1947) on the cases that only one of two methods had right."""
    from scipy.special import bdtr

    first, second = complete(first_right, second_right)
    wins, losses = int(np.sum(first > second)), int(np.sum(first < second))
    if not first.size:
        return math.nan
    return min(1.0, 2 * float(bdtr(min(wins, losses), wins + losses, 0.5))) if wins + losses else 1.0
