"""Types of stations by their frequencies of cloud base: a deterministic k-medoids (Maltsev and Fadeev, 1985)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.progress import Progress

DISTANCES = {"euclidean": "euclidean", "mean": "cityblock", "maximum": "chebyshev"}


@dataclass(frozen=True, eq=False)
class Typing:
    centres: NDArray  # the station that stands for each type
    types: NDArray  # of each station
    scatter: float  # D: that of the loosest type
    criterion: float  # P: the least is best


def typings(frequencies: NDArray, distance: str = "euclidean", progress: Progress | None = None) -> list[Typing]:
    """Return the typing for each number of types that has distinct seeds. Ties go to the earlier station."""
    from scipy.spatial.distance import cdist

    stations, classes = frequencies.shape
    apart = cdist(frequencies, frequencies, DISTANCES[distance])
    scatter = cdist(frequencies, frequencies, "sqeuclidean") / (classes - 1)
    from_end = apart[apart.max(axis=1).argmax()]
    whole = scatter.sum(axis=1)
    found = [Typing(np.array([whole.argmin()]), np.zeros(stations, int), float(whole.min()), 1.0)]
    for count in (progress or Progress()).each(range(2, stations + 1)):
        marks = from_end.max() * (2 * np.arange(count) + 1) / (2 * count)
        seeds = np.abs(from_end - marks[:, None]).argmin(axis=1)
        if len(set(seeds.tolist())) == count:
            centres, types, loosest = _settled(seeds, apart, scatter)
            shares = np.bincount(types) / stations
            entropy = -float(shares @ np.log(shares))
            found.append(Typing(centres, types, loosest, loosest / found[0].scatter + entropy / math.log(stations)))
    return found


def _settled(centres: NDArray, apart: NDArray, scatter: NDArray) -> tuple[NDArray, NDArray, float]:
    seen = set()  # a distance other than the Euclidean can make the centres go round
    while (key := centres.tobytes()) not in seen:
        seen.add(key)
        centres = np.sort(centres)
        types = apart[centres].argmin(axis=0)
        groups = [np.flatnonzero(types == one) for one in range(len(centres))]
        sums = [scatter[np.ix_(members, members)].sum(axis=1) for members in groups]
        centres = np.array([members[own.argmin()] for members, own in zip(groups, sums, strict=True)])
    return centres, types, max(float(own.min()) for own in sums)
