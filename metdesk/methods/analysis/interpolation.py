"""Optimal interpolation (Gandin, 1963) of anomalies on the sphere, for many targets at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import InputError
from metdesk.progress import Progress
from metdesk.weather.sphere import EARTH_RADIUS_KM, unit_vectors

Correlation = Callable[[NDArray], NDArray]  # of distance in km; 1 at zero
_MATRIX_ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Weights:
    """What each target takes from its neighbours; make once, apply to every field that has the same stations.

    `index` and `weight` are (*targets, neighbours), with weight zero in an empty place. `relative_error` is the
    variance of the analysis error over that of the field.
    """

    index: NDArray
    weight: NDArray
    relative_error: NDArray

    def __call__(self, anomalies: ArrayLike) -> NDArray:
        return (np.append(anomalies, 0.0)[self.index] * self.weight).sum(axis=-1)


def solve_weights(
    among: NDArray, target: NDArray, present: NDArray, *, unbiased: bool = False
) -> tuple[NDArray, NDArray]:
    """Return the weights [n, k] and relative error variances [n] of n interpolations from up to k values each.

    `among[n, k, k]` holds the correlations between the values, with each one's relative error variance added on the
    diagonal, and `target[n, k]` their correlations with the target. `unbiased` makes the weights sum to 1 (Kagan),
    for use without a norm; a target with no value is then NaN.
    """
    among = np.where(present[:, :, None] & present[:, None, :], among, np.eye(present.shape[1]))
    target = np.where(present, target, 0.0)
    try:
        np.linalg.cholesky(among)
    except np.linalg.LinAlgError:
        raise InputError(
            "the correlation model is not valid for these stations: give the observations an error above zero"
        ) from None
    solved = np.linalg.solve(among, np.stack([target, present], axis=-1) if unbiased else target[..., None])
    weight = solved[..., 0]
    error = np.maximum(1 - (weight * target).sum(axis=1), 0.0)
    if not unbiased:
        return weight, error
    lack = 1 - weight.sum(axis=1)
    multiplier = lack / np.where(present.any(axis=1), solved[..., 1].sum(axis=1), np.nan)
    return weight + multiplier[:, None] * solved[..., 1], error + multiplier * lack


def optimal_weights(
    station_lat: ArrayLike,
    station_lon: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    correlation: Correlation,
    *,
    noise: ArrayLike,
    neighbours: int = 6,
    radius_km: float = 1800.0,
    unbiased: bool = False,
    progress: Progress | None = None,
) -> Weights:
    """Weigh the nearest stations within `radius_km` of each target; with none there, the anomaly is zero.

    `noise` is the variance of the observation error over that of the field, for all stations or for each.
    """
    from scipy.spatial import KDTree

    stations, targets = unit_vectors(station_lat, station_lon).reshape(-1, 3), unit_vectors(lat, lon)
    shape, targets = targets.shape[:-1], targets.reshape(-1, 3)
    count = max(min(neighbours, len(stations)), 1)
    # The tree marks an empty place with the index one past the end, so both arrays get a spare entry.
    padded, noises = np.vstack([stations, np.zeros(3)]), np.append(np.broadcast_to(noise, len(stations)), 0.0)
    tree, reach = KDTree(stations), 2 * np.sin(min(radius_km / EARTH_RADIUS_KM, np.pi) / 2)
    index, weight = np.empty((len(targets), count), np.intp), np.zeros((len(targets), count))
    error = np.empty(len(targets))
    batch = max(_MATRIX_ENTRIES_AT_ONCE // count**2, 1)
    for start in (progress or Progress()).each(range(0, len(targets), batch), "Interpolating"):
        part = slice(start, start + batch)
        chords, near = tree.query(targets[part], k=range(1, count + 1), distance_upper_bound=reach)
        between = np.sqrt(np.maximum(2 - 2 * padded[near] @ padded[near].swapaxes(1, 2), 0.0)) * (1 - np.eye(count))
        among = correlation(_arc_km(between)) + noises[near][..., None] * np.eye(count)
        index[part] = near
        weight[part], error[part] = solve_weights(
            among, correlation(_arc_km(chords)), near < len(stations), unbiased=unbiased
        )
    return Weights(index.reshape(*shape, count), weight.reshape(*shape, count), error.reshape(shape))


def _arc_km(chord: NDArray) -> NDArray:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0))
