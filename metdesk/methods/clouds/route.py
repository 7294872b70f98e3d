"""The chance that a straight route with an overcast start lies wholly under that sheet of cloud (Shuster, 1985)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Climate(NamedTuple):
    """The chance falls as exp(-decay · length); `overcast` is the frequency of overcast at a point."""

    decay_per_km: float
    overcast: float


FITTED_KM = 3000
CUMULUS = Climate(0.815, np.nan)
# By the centre of the region: the decay per 1000 km in January and July, then the overcast in per cent.
_PUBLISHED = {
    "55N35E": (0.553, 1.656, 66, 22),
    "45N65E": (0.744, 1.785, 52, 15),
    "60N80E": (0.445, 1.500, 57, 35),
    "55N110E": (0.630, 1.500, 49, 42),
    "60N140E": (0.882, 1.200, 35, 42),
    "40N125W": (0.780, 0.900, 30, 36),
    "40N108W": (0.670, 1.656, 17, 14),
    "43N87W": (0.602, 1.550, 30, 13),
    "35N77W": (0.666, 1.550, 30, 10),
}
REGIONS = {
    name: {month: Climate(row[at] / 1000, row[at + 2] / 100) for at, month in enumerate(("january", "july"))}
    for name, row in _PUBLISHED.items()
}


def under_discs(length: ArrayLike, radii: NDArray, shares: NDArray) -> NDArray:
    """For round sheets of these radii, in the shares in which an observer at a point meets them."""
    k = np.minimum(np.asarray(length, float)[..., None] / radii, 2)
    return (2 / np.pi * np.arccos(k / 2) - k / (2 * np.pi) * np.sqrt(4 - k**2)) @ shares / shares.sum()
