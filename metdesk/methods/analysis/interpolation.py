"""Optimal interpolation (Gandin, 1963) of anomalies on the sphere, for many targets at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import InputError
from metdesk.progress import Progress
from metdesk.weather.sphere import EARTH_RADIUS_KM, unit_vectors

Correlation = Callable[[NDArray], NDArray]  # of distance in km; 1 at zero
_ENTRIES_AT_ONCE = 250_000  # few enough to stay in the processor's cache
_INVALID = "the correlation model is not valid for these stations: give the observations an error above zero"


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


class Coupling(NamedTuple):
    """Marks the stations that report a second field, which correlates by `rho` with the analysed one at one place.

    Both share one shape of correlation (Khatamkulov, 1967). Scale the second's anomalies to the first's variance.
    """

    second: NDArray
    rho: float

    def between(self, first: NDArray, other: NDArray) -> NDArray:
        second = np.append(self.second, False)
        return np.where(second[first] == second[other], 1.0, self.rho)


def solve_weights(
    among: NDArray, target: NDArray, present: NDArray, *, unbiased: bool = False
) -> tuple[NDArray, NDArray]:
    """Return the weights [n, k] and relative error variances [n] of n interpolations from up to k values each.

    `among[n, k, k]` holds the correlations between the values, with each one's relative error variance added on the
    diagonal, and `target[n, k]` their correlations with the target. `unbiased` makes the weights sum to 1 (Kagan),
    for use without a norm; a target with no value is then NaN.
    """
    if not present.all():
        among = np.where(present[:, :, None] & present[:, None, :], among, np.eye(present.shape[1]))
        target = np.where(present, target, 0.0)
    solved = _solve(among, np.stack([target, present], axis=-1) if unbiased else target[..., None])
    weight = solved[..., 0]
    error = np.maximum(1 - (weight * target).sum(axis=1), 0.0)
    if not unbiased:
        return weight, error
    lack = 1 - weight.sum(axis=1)
    multiplier = lack / np.where(present.any(axis=1), solved[..., 1].sum(axis=1), np.nan)
    return weight + multiplier[:, None] * solved[..., 1], error + multiplier * lack


def _solve(among: NDArray, sides: NDArray) -> NDArray:
    """Cholesky's method. LAPACK spends its time on the calls if the systems are small, so those go side by side."""
    size = among.shape[1]
    if size > len(among):
        return np.array([_solve_one(*system) for system in zip(among, sides, strict=True)]).reshape(sides.shape)
    matrix, solved = among.transpose(1, 2, 0), sides.transpose(1, 2, 0).astype(float, order="C")
    lower = np.empty(matrix.shape)
    for j in range(size):
        column = matrix[j:, j] - np.einsum("ikn,kn->in", lower[j:, :j], lower[j, :j])
        if not (column[0] > 1e-12).all():
            raise InputError(_INVALID)
        lower[j:, j] = column / np.sqrt(column[0])
        solved[j] = (solved[j] - np.einsum("kn,krn->rn", lower[j, :j], solved[:j])) / lower[j, j]
    for j in reversed(range(size)):
        solved[j] = (solved[j] - np.einsum("kn,krn->rn", lower[j + 1 :, j], solved[j + 1 :])) / lower[j, j]
    return solved.transpose(2, 0, 1)


def _solve_one(among: NDArray, sides: NDArray) -> NDArray:
    # numpy's factorisation lets other threads run meanwhile, and scipy's does not.
    from scipy.linalg import cho_solve

    try:
        lower = np.linalg.cholesky(among)
    except np.linalg.LinAlgError:
        raise InputError(_INVALID) from None
    if not (lower.diagonal() > 1e-6).all():
        raise InputError(_INVALID)
    return cho_solve((lower.T, False), sides, check_finite=False)


def nearest(stations: NDArray, targets: NDArray, count: int, radius_km: float = np.inf) -> NDArray:
    """Return [targets, count] indices of unit vectors, nearest first; an empty place holds `len(stations)`."""
    from scipy.spatial import KDTree

    reach = 2 * np.sin(min(radius_km / EARTH_RADIUS_KM, np.pi) / 2) + 1e-12
    return KDTree(stations).query(targets, k=range(1, count + 1), distance_upper_bound=reach)[1]


def nearest_others(stations: NDArray, usable: NDArray, count: int, radius_km: float = np.inf) -> NDArray:
    """As `nearest`, for each station among the `usable` ones but itself."""
    numbers = np.append(np.flatnonzero(usable), len(stations))
    near = numbers[nearest(stations[usable], stations, count + 1, radius_km)]
    own_last = np.argsort(near == np.arange(len(stations))[:, None], axis=1, kind="stable")
    return np.take_along_axis(near, own_last[:, :count], axis=1)


def weights_from(
    stations: NDArray,
    targets: NDArray,
    near: NDArray,
    correlation: Correlation,
    noise: ArrayLike,
    *,
    unbiased: bool = False,
    coupling: Coupling | None = None,
    progress: Progress | None = None,
) -> Weights:
    """Weigh the stations `near[target]`. Positions are unit vectors, one to a row."""
    padded, noises = np.vstack([stations, [1.0, 0, 0]]), np.append(np.broadcast_to(noise, len(stations)), 0.0)
    count = near.shape[1]
    weight, error, diagonal = np.zeros(near.shape), np.empty(len(targets)), np.arange(count)
    batch = max(_ENTRIES_AT_ONCE // count**2, 200)
    for start in (progress or Progress()).each(range(0, len(targets), batch), "Interpolating"):
        part = slice(start, start + batch)
        chosen = np.ascontiguousarray(near[part].T)
        among = _among(padded, chosen, correlation)
        target = correlation(arc_km(np.einsum("knx,nx->kn", padded[chosen], targets[part])))
        if coupling:
            among *= coupling.between(chosen[:, None], chosen)
            target *= coupling.between(chosen, np.array(len(stations)))
        among[diagonal, diagonal] = 1 + noises[chosen]
        weight[part], error[part] = solve_weights(
            among.transpose(2, 0, 1), target.T, near[part] < len(stations), unbiased=unbiased
        )
    return Weights(near, weight, error)


def _among(stations: NDArray, chosen: NDArray, correlation: Correlation) -> NDArray:
    """Return [k, k, targets]. Neighbouring nodes of a grid share their stations, so each pair is worked out once."""
    involved = np.flatnonzero(np.bincount(chosen.ravel()))
    if len(involved) ** 2 > chosen.size * len(chosen):
        return correlation(arc_km(np.einsum("inx,jnx->ijn", stations[chosen], stations[chosen])))
    place = np.empty(len(stations), np.intp)
    place[involved] = np.arange(len(involved))
    table, local = correlation(arc_km(stations[involved] @ stations[involved].T)), place[chosen]
    return table.ravel().take(local[:, None] * len(involved) + local)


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
    stations, targets = unit_vectors(station_lat, station_lon).reshape(-1, 3), unit_vectors(lat, lon)
    shape, targets = targets.shape[:-1], targets.reshape(-1, 3)
    count = max(min(neighbours, len(stations)), 1)
    near = nearest(stations, targets, count, radius_km)
    found = weights_from(stations, targets, near, correlation, noise, unbiased=unbiased, progress=progress)
    return Weights(
        near.reshape(*shape, count), found.weight.reshape(*shape, count), found.relative_error.reshape(shape)
    )


def interpolate_from_all(
    stations: NDArray,
    anomalies: NDArray,
    targets: NDArray,
    correlation: Correlation,
    noise: ArrayLike,
    *,
    coupling: Coupling | None = None,
    progress: Progress | None = None,
) -> NDArray:
    """Let all stations enter one system: a choice of neighbours puts steps in a field, and so in its gradient.

    Distances are chords here, with which a model that is valid in space is valid round the whole globe.
    """
    from scipy.spatial.distance import cdist

    count, progress = len(stations), progress or Progress()
    if not count:
        return np.zeros(len(targets))
    places, batch, numbers = stations * EARTH_RADIUS_KM, max(_ENTRIES_AT_ONCE // 8 // count, 1), np.arange(count)
    among = np.empty((count, count))
    for start in progress.part(0, 0.2).each(range(0, count, batch), "Interpolating"):
        part = slice(start, start + batch)
        among[part] = correlation(cdist(places[part], places))
        if coupling:
            among[part] *= coupling.between(numbers[part, None], numbers)
    among[numbers, numbers] += np.asarray(noise)
    # The system is symmetric, so solving it for the anomalies serves every target at once.
    strengths = _solve_one(among, anomalies) * (coupling.between(numbers, np.array(count)) if coupling else 1)
    field = np.empty(len(targets))
    for start in progress.part(0.3, 1).each(range(0, len(targets), batch), "Interpolating"):
        part = slice(start, start + batch)
        field[part] = correlation(cdist(targets[part] * EARTH_RADIUS_KM, places)) @ strengths
    return field


def arc_km(cosine: NDArray) -> NDArray:
    """The distance between two unit vectors, from their scalar product."""
    return EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1.0, 1.0))
