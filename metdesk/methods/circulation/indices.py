"""Indices of zonal and meridional circulation (Kondratovich, Martynyuk and Chanilova, 1985, after Kats)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Indices:
    """Mean gradients: without regard to sign, and net, which are positive for westerly and southerly flow."""

    zonal: float
    net_zonal: float
    meridional: float
    net_meridional: float

    @property
    def kats(self) -> float:
        return self.meridional / self.net_zonal if self.net_zonal > 0 else math.nan

    @property
    def ratio(self) -> float:
        return self.meridional / self.zonal if self.zonal > 0 else math.nan


def circulation_indices(values: NDArray, dy: float, dx: ArrayLike, *, southern: bool = False) -> Indices:
    """Rows of pressure or height run from south to north; `dx` may be a column with one spacing for each."""
    sign = -1 if southern else 1
    westerly, southerly = -sign * np.diff(values, axis=0) / dy, sign * np.diff(values, axis=1) / np.asarray(dx)
    westerly, southerly = westerly[np.isfinite(westerly)], southerly[np.isfinite(southerly)]
    if not (westerly.size and southerly.size):
        return Indices(*[math.nan] * 4)
    return Indices(*(float(part.mean()) for part in (abs(westerly), westerly, abs(southerly), southerly)))
