"""Loss matrices, the probability at which to protect, and relative value (Murphy 1977; Richardson 2000)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import InputError


@dataclass(frozen=True)
class Expenses:
    """Mean loss per occasion under each way of deciding; `advice[k]` is the best action after forecast k."""

    trusting: float
    best_use: float
    climate: float
    perfect: float
    advice: tuple[int, ...]
    occasions: float

    def value(self, expense: float) -> float:
        """1 for a perfect forecast, 0 for one no better than climate; NaN if there is no decision to make."""
        room = self.climate - self.perfect
        return (self.climate - expense) / room if room > 1e-12 * abs(self.climate) else math.nan

    def saving(self, expense: float) -> float:
        return self.occasions * (self.climate - expense)


def expenses(counts: ArrayLike, losses: ArrayLike) -> Expenses:
    """Weigh `counts[weather][forecast]` by `losses[weather][action]`; trusting forecast k means taking action k."""
    counts, losses = np.asarray(counts, dtype=float), np.asarray(losses, dtype=float)
    if counts.ndim != 2 or losses.ndim != 2 or len(counts) != len(losses):
        raise InputError("The counts and the losses need one row each for every kind of weather")
    if not (np.isfinite(counts).all() and np.isfinite(losses).all()) or counts.min() < 0 or counts.sum() == 0:
        raise InputError("The counts and the losses must be numbers, the counts not negative and not all zero")
    joint = counts / counts.sum()
    climate, by_action = joint.sum(axis=1), joint.T @ losses
    return Expenses(
        trusting=float((joint * losses).sum()) if joint.shape == losses.shape else math.nan,
        best_use=float(by_action.min(axis=1).sum()),
        climate=float((climate @ losses).min()),
        perfect=float(climate @ losses.min(axis=1)),
        advice=tuple(int(action) for action in by_action.argmin(axis=1)),
        occasions=float(counts.sum()),
    )


def protection_threshold(*, hit: float, false_alarm: float, miss: float, quiet: float = 0.0) -> float:
    """The probability from which protecting pays, given the loss in each outcome; NaN if one action always wins."""
    wasted, avoided = false_alarm - quiet, miss - hit
    return wasted / (wasted + avoided) if wasted > 0 and avoided > 0 else math.nan


def relative_value(
    hits: ArrayLike, false_alarms: ArrayLike, events: float, cases: float, cost_loss: ArrayLike
) -> NDArray:
    """Share of a perfect forecast's saving that acting on the warnings brings; the arguments broadcast."""
    ratio = np.asarray(cost_loss, dtype=float)
    ratio = np.where((ratio > 0) & (ratio < 1) & (0 < events < cases), ratio, np.nan)
    climate = np.minimum(ratio * cases, events)
    acting = ratio * np.add(hits, false_alarms) + events - np.asarray(hits)
    return (climate - acting) / (climate - ratio * events)


@dataclass(frozen=True)
class ValueCurve:
    """`face`: protecting when the probability reaches the ratio. `potential`: at the best cut in hindsight."""

    cost_loss: NDArray
    face: NDArray
    potential: NDArray
    cases: int


def value_curve(probability: ArrayLike, issued: ArrayLike, events: ArrayLike, cost_loss: ArrayLike) -> ValueCurve:
    """Each `probability` was given `issued` times and followed by `events` events. A cut of infinity never warns."""
    ratio = np.atleast_1d(np.asarray(cost_loss, dtype=float))
    levels, index = np.unique(probability, return_inverse=True)
    cuts = np.append(levels, np.inf)
    warned, hits = (np.bincount(index, np.asarray(c), len(cuts))[::-1].cumsum()[::-1] for c in (issued, events))
    values = relative_value(hits[:, None], (warned - hits)[:, None], hits[0], warned[0], ratio)
    face = values[np.minimum(np.searchsorted(cuts, ratio), len(levels)), np.arange(len(ratio))]
    return ValueCurve(ratio, face, values.max(axis=0), int(warned[0]))
