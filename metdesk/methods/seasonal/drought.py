"""Ped's drought index (Blazhevich and Ivakina, 1985)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import InputError

_TERCILE = 0.43


def ped_index(warmth: ArrayLike, temperature_sd: float, wetness: ArrayLike, precipitation_sd: float) -> NDArray:
    """From the anomalies of temperature and precipitation; positive is hot and dry."""
    if min(temperature_sd, precipitation_sd) < 1e-9:
        raise InputError("the index is undefined unless both temperature and precipitation vary from year to year")
    return np.asarray(warmth) / temperature_sd - np.asarray(wetness) / precipitation_sd


def tercile(anomaly: NDArray, sd: float) -> NDArray:
    """Return 0 below normal, 1 for normal and 2 above."""
    return 1 + (anomaly > _TERCILE * sd).astype(int) - (anomaly < -_TERCILE * sd)
