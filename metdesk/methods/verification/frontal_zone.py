"""The upper frontal zone, read as the latitude of a 500 hPa contour (the standard, eqs. 13-14), and fronts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.methods.verification.continuous import tendency_scores
from metdesk.methods.verification.sample import Floats, mean
from metdesk.weather import sphere
from metdesk.weather.grid import Grid

MERIDIAN_STEP = 20
CATCHES_CHANGES = 0.6
# The standard names six natural seasons and their contours in dam, but not their dates: the months are our reading.
_MARKER_BY_MONTH = (536, 536, 544, 544, 560, 560, 572, 572, 566, 544, 544, 536)


def marker_contour_dam(month: int) -> int:
    return _MARKER_BY_MONTH[month - 1]


def contour_latitudes(
    grid: Grid, values: NDArray, level: float, meridians: ArrayLike, *, south: bool = False
) -> Floats:
    """Return where the contour crosses each meridian of a hemisphere; NaN unless it does so exactly once."""
    step = 0.1
    latitudes = np.arange(0, 90 + step / 2, step) * (-1 if south else 1)
    above = grid.sample(values, latitudes[None, :], np.asarray(meridians, dtype=float)[:, None]).astype(float) - level
    crossed = ((above[:, 1:] > 0) != (above[:, :-1] > 0)) & np.isfinite(above[:, 1:] + above[:, :-1])
    index, rows = crossed.argmax(axis=1), np.arange(len(above))
    before, after = above[rows, index], above[rows, index + 1]
    fraction = before / np.where(crossed.sum(axis=1) == 1, before - after, np.nan)
    return latitudes[index] + fraction * (latitudes[1] - latitudes[0])


@dataclass(frozen=True)
class FrontalZoneScores:
    n: int
    skipped: int
    latitude_error: float  # degrees
    relative_error: float
    actual_change: float  # degrees


def frontal_zone_scores(forecast: ArrayLike, observed: ArrayLike, initial: ArrayLike) -> FrontalZoneScores:
    scores = tendency_scores(forecast, observed, initial)
    skipped = np.size(forecast) - scores.n
    return FrontalZoneScores(scores.n, skipped, scores.mae, scores.relative_error, scores.actual_variability)


def line_distance_km(line: ArrayLike, analysed: ArrayLike) -> float:
    """Return the mean shortest distance from a front or jet axis to the analysed one; both are (lat, lon) rows."""
    return mean(line_distances_km(line, analysed))


def line_distances_km(line: ArrayLike, analysed: ArrayLike) -> Floats:
    """Return the shortest distance to the analysed line from evenly spaced points along the other."""
    from scipy.spatial import KDTree

    points, targets = _every_few_km(line), _every_few_km(analysed)
    if not len(points) or not len(targets):
        return np.empty(0)
    return sphere.km_of_chord(KDTree(targets).query(points)[0])


def _every_few_km(line: ArrayLike) -> Floats:
    corners = sphere.unit_vectors(*np.reshape(line, (-1, 2)).T)
    corners = corners[np.isfinite(corners).all(axis=1)]
    if len(corners) < 2:
        return corners
    along = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    steps = np.linspace(0, along[-1], 2000)
    points = np.column_stack([np.interp(steps, along, axis) for axis in corners.T])
    return points / np.linalg.norm(points, axis=1, keepdims=True)
