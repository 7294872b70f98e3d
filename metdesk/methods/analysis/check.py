"""The horizontal check: each report against the value interpolated from the others (Kobyakova and Rukhovets, 1967)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.analysis.correlation import Statistics
from metdesk.methods.analysis.interpolation import nearest_others, weights_from
from metdesk.progress import Progress

NEIGHBOURS = 20
REACH_KM = 1800.0
_ENOUGH_FOR_SPREAD = 10
_MEDIAN_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Check:
    """`z` is the worst component's departure in standard deviations, and NaN for a station with no neighbour."""

    z: NDArray
    near: NDArray
    used: NDArray


def leave_one_out(
    stations: NDArray, anomalies: NDArray, statistics: Statistics, noise: NDArray, used: NDArray
) -> Check:
    """Estimate each station's anomalies [components, stations] from the nearest `used` others."""
    count = len(stations)
    near = nearest_others(stations, used, min(NEIGHBOURS, count), REACH_KM)
    weights = weights_from(stations, stations, near, statistics.correlation, noise)
    expected = np.array([weights(row) for row in anomalies])
    each = (anomalies - expected) / np.sqrt(statistics.variance * (weights.relative_error + noise))
    z = each[np.abs(each).argmax(axis=0), np.arange(count)]
    # Where all the neighbours disagree, as in mountains or a storm, the field is rougher than the statistics say.
    crowded = (near < count).sum(axis=1) >= _ENOUGH_FOR_SPREAD
    if crowded.any():
        around = np.append(np.abs(each).mean(axis=0), np.nan)[near[crowded]]
        z[crowded] /= np.maximum(_MEDIAN_TO_SIGMA * np.nanmedian(around, axis=1), 1)
    return Check(np.where(near[:, 0] < count, z, np.nan), near, used)


def horizontal_check(
    stations: NDArray,
    anomalies: NDArray,
    statistics: Statistics,
    noise: NDArray,
    limit: float = 4.0,
    dropped: NDArray | None = None,
    progress: Progress | None = None,
) -> Check:
    """Drop the reports beyond `limit`. `dropped` marks those that the forecaster has ruled out.

    A bad report also raises z at its good neighbours, so each round drops only the worst of a neighbourhood.
    """
    nobody = np.zeros(len(stations), bool)
    dropped = nobody if dropped is None else dropped
    used, pardoned = ~dropped, nobody
    while True:
        (progress or Progress()).check()
        check = leave_one_out(stations, anomalies, statistics, noise, used)
        size = np.nan_to_num(np.abs(check.z))
        suspicion = np.append(np.where(used & ~pardoned & (size > limit), size, 0.0), 0.0)
        suspicion *= 1 + 1e-12 * np.arange(len(suspicion))  # of two that accuse each other equally, one goes
        rival = suspicion[check.near].max(axis=1)
        accusers = np.zeros(len(suspicion))
        np.maximum.at(accusers, check.near, suspicion[:-1, None])
        worst = suspicion[:-1] > np.maximum(rival, accusers[:-1])
        # One that was dropped for a bad neighbour's sake comes back for good, so the rounds must end.
        cleared = ~used & ~dropped & (size <= limit)
        if worst.any():
            used = used & ~worst
        elif cleared.any():
            used, pardoned = used | cleared, pardoned | cleared
        else:
            return check
