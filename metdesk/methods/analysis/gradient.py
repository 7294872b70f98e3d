"""The optimal gradient, and the spacing of stations that pays best for it (Gandin and Kagan, 1967).

Places are complex numbers on a plane: km to the east, and to the north as the imaginary part.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.methods.analysis.correlation import Yudin
from metdesk.methods.analysis.interpolation import solve_weights

_LATTICE = np.array([complex(x, y) - 1.5 - 1.5j for x in range(4) for y in range(4) if x % 3 or y % 3])
_IN_CELL = np.array([complex(x, y) / 12 for x in (1, 3, 5) for y in (1, 3, 5)])


def gradient_weights(places: NDArray, model: Yudin, noise: ArrayLike) -> tuple[NDArray, NDArray]:
    """Return the weights [n, 2, k], per km, of the eastward and northward gradient at the origin of `places[n, k]`,
    and the error variances [n, 2] over the variance of the gradient."""
    scaled = places / model.length_km
    among = model(np.abs(places[:, :, None] - places[:, None])) + np.eye(places.shape[1]) * np.asarray(noise)
    towards, present = scaled * np.exp(-np.abs(scaled)), np.ones(places.shape, bool)
    weights, errors = zip(*(solve_weights(among, part, present) for part in (towards.real, towards.imag)), strict=True)
    return np.stack(weights, axis=1) / model.length_km, np.stack(errors, axis=1)


def lattice_error(spacing_km: ArrayLike, model: Yudin, noise: float) -> NDArray:
    """The mean relative error variance of the gradient in a square network, from the twelve nearest stations."""
    places = np.multiply.outer(spacing_km, _LATTICE - _IN_CELL[:, None])
    errors = gradient_weights(places.reshape(-1, len(_LATTICE)), model, noise)[1]
    return errors.reshape(*np.shape(spacing_km), -1).mean(axis=-1)


@dataclass(frozen=True)
class Economy:
    """`benefit` is the net saving at each spacing, as a share of what a perfect analysis would save.

    The three results are NaN if no spacing pays.
    """

    spacing_km: NDArray
    error: NDArray
    benefit: NDArray
    break_even_km: float
    best_km: float
    best_benefit: float


def economic_spacing(model: Yudin, noise: float, cost: float) -> Economy:
    """`cost` is a station's yearly cost over the yearly saving from a perfect analysis of a million km²."""
    spacing = np.geomspace(5, 4000, 1500)
    error = lattice_error(spacing, model, noise)
    benefit = 1 - error - cost / (spacing / 1000) ** 2
    best = int(benefit.argmax())
    if benefit[best] <= 0:
        return Economy(spacing, error, benefit, np.nan, np.nan, np.nan)
    first = int((benefit > 0).argmax())
    return Economy(spacing, error, benefit, float(spacing[first]), float(spacing[best]), float(benefit[best]))
