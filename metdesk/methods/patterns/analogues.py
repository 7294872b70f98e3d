"""Past days like today, by the distance between EOF coefficients."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_DAY = np.timedelta64(1, "D")
_YEAR_DAYS = 365.2422


@dataclass(frozen=True)
class Search:
    """Take `count` cases within `season_days` of today's date in the year, over `apart_days` from one another.

    `whitened` gives every mode the same weight, noisy small ones too.
    """

    count: int = 10
    season_days: float = 183
    apart_days: float = 3
    whitened: bool = False


def nearest_cases(
    coefficients: NDArray, times: NDArray, today: NDArray, date: np.datetime64, search: Search
) -> tuple[NDArray, NDArray]:
    """Return the rows of [cases, modes] most like `today`, best first, and their distances; there may be too few.

    The cases are in order of time, and it is for the caller to offer only those whose outcome is known.
    """
    days = (times - date) / _DAY
    in_season = np.abs((days + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2) <= search.season_days + 0.5
    differences = coefficients - today
    if search.whitened:
        differences /= np.nanstd(coefficients, axis=0, ddof=1)
    distance = np.sqrt(np.einsum("nm,nm->n", differences, differences))
    candidates = np.flatnonzero(in_season & np.isfinite(distance))
    chosen: list[int] = []
    free = np.ones(len(days), bool)
    for case in candidates[np.argsort(distance[candidates], kind="stable")]:
        if free[case]:
            chosen.append(case)
            if len(chosen) == search.count:
                break
            first = np.searchsorted(days, days[case] - search.apart_days - 1e-6)
            free[first : np.searchsorted(days, days[case] + search.apart_days + 1e-6)] = False
    rows = np.array(chosen, np.intp)
    return rows, distance[rows]


def adjusted_mean(states: NDArray, outcomes: NDArray, today: NDArray) -> NDArray:
    """The mean of the outcomes [cases, points], plus the part that lasts of today's difference from the analogues.

    No archive holds a close likeness of a large area (van den Dool, 1994). The part that lasts is measured on the
    analogues themselves, as the share of their differences from one another that their outcomes kept.
    """
    before, after = states - states.mean(axis=0), outcomes - outcomes.mean(axis=0)
    lasting = np.clip(np.nansum(before * after) / max(np.nansum(before**2), 1e-30), 0, 1)
    return outcomes.mean(axis=0) + lasting * (today - states.mean(axis=0))
