"""Yes/no forecasts (the standard, eqs. 22-39, 67-71, 111-113 and 131)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metdesk.errors import InputError
from metdesk.methods.verification.sample import SLACK, Floats, pieces, ratio, skill_score


def is_event(values: ArrayLike, threshold: float) -> Floats:
    """Return 1 at or above the threshold and 0 below it; a missing value stays missing, and is not "no event"."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array >= threshold - SLACK, np.nan)


@dataclass(frozen=True)
class Contingency:
    """The four counts of a yes/no forecast. Tables add up, and every score is a property."""

    hits: int = 0
    false_alarms: int = 0
    misses: int = 0
    correct_negatives: int = 0

    @classmethod
    def from_values(cls, forecast: ArrayLike, observed: ArrayLike, threshold: float) -> "Contingency":
        """Count the cases, where the event is a value at or above the threshold."""
        n = warned = happened = hits = 0
        for forecasts, observations in pieces(forecast, observed):
            present = np.isfinite(forecasts) & np.isfinite(observations)
            yes = (forecasts >= threshold - SLACK) & present
            event = (observations >= threshold - SLACK) & present
            n += int(np.count_nonzero(present))
            warned += int(np.count_nonzero(yes))
            happened += int(np.count_nonzero(event))
            hits += int(np.count_nonzero(yes & event))
        return cls(hits, warned - hits, happened - hits, n - warned - happened + hits)

    @classmethod
    def from_events(cls, forecast: ArrayLike, observed: ArrayLike) -> "Contingency":
        """Count the cases from booleans, or from 1, 0 and NaN."""
        return cls.from_values(forecast, observed, 0.5)

    def __add__(self, other: "Contingency") -> "Contingency":
        return Contingency(
            self.hits + other.hits,
            self.false_alarms + other.false_alarms,
            self.misses + other.misses,
            self.correct_negatives + other.correct_negatives,
        )

    @property
    def n(self) -> int:
        return self.hits + self.false_alarms + self.misses + self.correct_negatives

    @property
    def events(self) -> int:
        return self.hits + self.misses

    @property
    def warnings(self) -> int:
        return self.hits + self.false_alarms

    @property
    def correct(self) -> int:
        return self.hits + self.correct_negatives

    @property
    def base_rate(self) -> float:
        return ratio(self.events, self.n)

    @property
    def accuracy(self) -> float:
        return ratio(self.correct, self.n)

    @property
    def probability_of_detection(self) -> float:
        return ratio(self.hits, self.events)

    @property
    def miss_rate(self) -> float:
        return ratio(self.misses, self.events)

    @property
    def success_ratio(self) -> float:
        return ratio(self.hits, self.warnings)

    @property
    def false_alarm_ratio(self) -> float:
        """Share of the warnings that were false."""
        return ratio(self.false_alarms, self.warnings)

    @property
    def false_alarm_rate(self) -> float:
        """Share of the quiet cases that had a warning: the probability of false detection."""
        return ratio(self.false_alarms, self.n - self.events)

    @property
    def specificity(self) -> float:
        return ratio(self.correct_negatives, self.n - self.events)

    @property
    def negative_predictive_value(self) -> float:
        return ratio(self.correct_negatives, self.n - self.warnings)

    @property
    def frequency_bias(self) -> float:
        return ratio(self.warnings, self.events)

    @property
    def csi(self) -> float:
        """Critical success index, or threat score."""
        return ratio(self.hits, self.events + self.false_alarms)

    @property
    def peirce(self) -> float:
        """Peirce (1884) skill score; the standard's T, which is also Obukhov's Q."""
        return self.probability_of_detection - self.false_alarm_rate

    @property
    def random_accuracy(self) -> float:
        """Accuracy of as many warnings given at random."""
        return ratio(self.warnings * self.events + (self.n - self.warnings) * (self.n - self.events), self.n**2)

    @property
    def heidke(self) -> float:
        """Heidke (1926) skill score; the standard's H, after Bagrov."""
        return skill_score(self.accuracy, self.random_accuracy, perfect=1.0)

    @property
    def qualitative_correlation(self) -> float:
        return 2 * self.accuracy - 1

    @property
    def matthews(self) -> float:
        margins = self.warnings * (self.n - self.warnings) * self.events * (self.n - self.events)
        return ratio(self.hits * self.correct_negatives - self.false_alarms * self.misses, math.sqrt(margins))

    def expenses(self, cost: float, loss: float) -> tuple[float, float, float]:
        """Return the mean expense per case with this forecast, with climate alone and with a perfect forecast.

        Protection costs `cost` at every warning, and an event without one costs `loss`.
        """
        if not 0 < cost < loss:
            raise InputError("The cost of protection must be above zero and below the loss that it prevents")
        if not self.n:
            return math.nan, math.nan, math.nan
        own = (cost * self.warnings + loss * self.misses) / self.n
        return own, min(cost, self.base_rate * loss), self.base_rate * cost

    def economic_value(self, cost: float, loss: float) -> float:
        """Relative economic value (Richardson 2000): 1 is perfect, 0 no better than climate."""
        own, climate, perfect = self.expenses(cost, loss)
        return skill_score(own, climate, perfect=perfect)
