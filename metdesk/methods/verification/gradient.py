"""The S1 score of gradients (Teweles and Wobus 1954; the standard, eq. 7)."""

import numpy as np
from numpy.typing import ArrayLike

from metdesk.methods.verification.sample import grade, ratio


def s1_score(
    forecast: ArrayLike, observed: ArrayLike, *, weights: ArrayLike | None = None, periodic: bool = False
) -> float:
    """Return S1 of a two-dimensional field: 0 is perfect, 200 the worst.

    All neighbours along rows and columns are paired, so the score depends on the grid step. A pair weighs the mean of
    its two points. `periodic` also pairs the last column with the first.
    """
    fields = [np.asarray(forecast, dtype=float), np.asarray(observed, dtype=float)]
    fields.append(np.broadcast_to(np.asarray(1.0 if weights is None else weights, dtype=float), fields[0].shape))
    pairs: list[tuple] = [(np.s_[1:, :], np.s_[:-1, :]), (np.s_[:, 1:], np.s_[:, :-1])]
    if periodic:
        pairs.append((np.s_[:, :1], np.s_[:, -1:]))
    wrong = largest = 0.0
    for ahead, behind in pairs:
        foreseen, actual = (field[ahead] - field[behind] for field in fields[:2])
        weight = fields[2][ahead] + fields[2][behind]
        error = np.abs(foreseen - actual) * weight
        present = np.isfinite(error)
        wrong += error.sum(where=present)
        largest += (np.maximum(np.abs(foreseen), np.abs(actual)) * weight).sum(where=present)
    return 100 * ratio(wrong, largest)


def s1_grade(s1: float, *, upper_air: bool = False) -> str:
    """Return the standard's grade; aloft it names only the two ends of the scale."""
    if upper_air:
        return grade(s1, (15, 60), ("excellent", "", "useless"))
    return grade(s1, (20, 40, 70), ("excellent", "good", "satisfactory", "useless"))
