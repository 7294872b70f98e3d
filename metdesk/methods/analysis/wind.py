"""Winds interpolated as vectors, with the covariances of geostrophic flow (Krichak, 1967; Shnaidman, 1967)."""

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.analysis.correlation import WindComponent
from metdesk.methods.analysis.interpolation import nearest, solve_weights
from metdesk.progress import Progress
from metdesk.weather.sphere import bearing, distance_km, unit_vectors

_TARGETS_AT_ONCE = 400
_SAME_PLACE_KM = 1e-3


def component_correlations(along: NDArray, across: NDArray, here: NDArray, there: NDArray) -> NDArray:
    """Return [[uu, uv], [vu, vv]] as blocks of the last two axes.

    On the sphere the line between two points meets the east at a different angle at either end: `here` and `there`,
    in radians.
    """
    cos1, sin1, cos2, sin2 = np.cos(here), np.sin(here), np.cos(there), np.sin(there)
    return np.block(
        [
            [along * cos1 * cos2 + across * sin1 * sin2, along * cos1 * sin2 - across * sin1 * cos2],
            [along * sin1 * cos2 - across * cos1 * sin2, along * sin1 * sin2 + across * cos1 * cos2],
        ]
    )


def _between(first: tuple[NDArray, NDArray], second: tuple[NDArray, NDArray], model: WindComponent) -> NDArray:
    km = distance_km(*first, *second)
    here, there = np.radians(90 - bearing(*first, *second)), np.radians(270 - bearing(*second, *first))
    return component_correlations(*model.along_and_across(km), here, np.where(km < _SAME_PLACE_KM, here, there))


def interpolate_wind(
    stations: tuple[NDArray, NDArray],
    anomalies: NDArray,
    targets: tuple[NDArray, NDArray],
    model: WindComponent,
    noise: NDArray,
    near: NDArray | None = None,
    progress: Progress | None = None,
) -> tuple[NDArray, NDArray]:
    """Return u and v [2, targets], each from both components at the neighbours, and their mean relative error.

    Positions are (latitudes, longitudes); `near` replaces the choice of the twelve nearest stations.
    """
    count = len(noise)
    if near is None:
        near = nearest(unit_vectors(*stations), unit_vectors(*targets), min(12, count))
    wind, error = np.empty((2, len(near))), np.empty((2, len(near)))
    for start in (progress or Progress()).each(range(0, len(near), _TARGETS_AT_ONCE), "Interpolating"):
        part = slice(start, start + _TARGETS_AT_ONCE)
        present, chosen = np.tile(near[part] < count, 2), near[part] % count
        involved, local = np.unique(chosen, return_inverse=True)
        lat, lon = stations[0][involved], stations[1][involved]
        table = _between((lat[:, None], lon[:, None]), (lat, lon), model) + np.diag(np.tile(noise[involved], 2))
        rows = np.hstack([local, local + len(involved)])
        at = targets[0][part, None, None], targets[1][part, None, None]
        towards = _between(at, (lat[local][:, None], lon[local][:, None]), model)
        among, values = table[rows[:, :, None], rows[:, None]], anomalies[:, involved].ravel()[rows]
        for component in (0, 1):
            weight, error[component, part] = solve_weights(among, towards[:, component], present)
            wind[component, part] = (weight * values).sum(axis=1)
    return wind, error.mean(axis=0)
