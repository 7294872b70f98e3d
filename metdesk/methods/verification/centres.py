"""Pressure centres: finding them on a chart, following them in time, and matching forecast with observed ones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.grid import LatLonGrid, RectangularGrid
from metdesk.weather.sphere import distance_km
from metdesk.weather.times import hours_between

Kind = Literal["low", "high"]

SEPARATION_KM = 400.0
MATCH_LIMIT_KM = 1000.0
TOP_SPEED_KM_H = 100.0
# An isoline that does not close within this distance belongs to a belt of pressure, not to a centre.
_REACH_KM = 2500.0
_SEARCH_STEP_KM = 75.0
_POLE_LAT = 88.0


@dataclass(frozen=True)
class Centre:
    kind: Kind
    lat: float
    lon: float
    value: float
    closed: bool = True  # whether one of the chart's isolines closes round it


def find_centres(
    grid: RectangularGrid, values: NDArray, *, interval: float = 5.0, kinds: Iterable[Kind] = ("low", "high")
) -> list[Centre]:
    """Return the lows and highs, strongest first, placed between the nodes by a parabola.

    `interval` is that of the chart's isolines. A centre is at least a fifth of it deep, and clear of the grid's edge,
    of missing values and of a stronger centre.
    """
    centres: list[Centre] = []
    for kind in kinds:
        sign = 1 if kind == "low" else -1
        signed = sign * np.asarray(values, dtype=float)
        found: list[Centre] = []
        for row, column in _minima(grid, signed):
            bottom = signed[row, column]
            if not _is_enclosed(grid, signed, row, column, bottom + interval / 5):
                continue
            lat, lon, value = _refine(grid, signed, row, column)
            if found and distance_km(lat, lon, *_positions(found)).min() < SEPARATION_KM:
                continue
            isoline = (math.floor(bottom / interval) + 1) * interval
            closed = isoline <= bottom + interval / 5 or _is_enclosed(grid, signed, row, column, isoline)
            found.append(Centre(kind, lat, lon, sign * value, bool(closed)))
        centres += found
    return centres


def _minima(grid: RectangularGrid, values: NDArray) -> list[tuple[int, int]]:
    from scipy.ndimage import label, minimum_filter

    filled = np.where(np.isfinite(values), values, np.inf)
    size = 2 * max(int(SEPARATION_KM / 2 / grid.spacing_km), 1) + 1
    lowest = filled == minimum_filter(filled, size, mode=("nearest", "wrap" if grid.wraps else "nearest"))
    lowest &= np.isfinite(filled)
    # Rounded values make flat bottoms, of which one node will do.
    rows, columns = np.nonzero(lowest)
    first = np.unique(label(lowest, np.ones((3, 3)))[0][lowest], return_index=True)[1]
    first = first[np.argsort(filled[rows[first], columns[first]], kind="stable")]
    return list(zip(rows[first].tolist(), columns[first].tolist(), strict=True))


def _is_enclosed(grid: RectangularGrid, values: NDArray, row: int, column: int, level: float) -> bool:
    """Whether the isoline at `level` closes round the node, with nothing lower inside."""
    from scipy.ndimage import label

    height, width = grid.shape
    stride = max(int(_SEARCH_STEP_KM / grid.spacing_km), 1)
    up = across = max(int(_REACH_KM / grid.spacing_km / stride), 2)
    if isinstance(grid, LatLonGrid):
        across = min(int(up / max(math.cos(math.radians(grid.y[row])), 0.05)), width // stride // 2 + 1)
    rows, columns = row + stride * np.arange(-up, up + 1), column + stride * np.arange(-across, across + 1)
    rows = rows.clip(0, height - 1)
    window = values[np.ix_(rows, columns % width if grid.wraps else columns.clip(0, width - 1))]
    regions = label(~(window >= level), np.ones((3, 3)))[0]
    inside = regions == regions[up, across]
    round_the_pole = grid.wraps and 2 * across * stride >= width
    edges = [inside[end] for end in (0, -1) if not (round_the_pole and abs(grid.y[rows[end]]) > _POLE_LAT)]
    if not round_the_pole:
        edges += [inside[:, 0], inside[:, -1]]
    return not any(edge.any() for edge in edges) and bool((window[inside] >= values[row, column]).all())


def _refine(grid: RectangularGrid, values: NDArray, row: int, column: int) -> tuple[float, float, float]:
    height, width = grid.shape
    value = float(values[row, column])
    near = np.arange(-1, 2)
    lines = values[(row + near).clip(0, height - 1), column], values[row, (column + near) % width]
    position = []
    for axis, index, (before, middle, after) in zip((grid.y, grid.x), (row, column), lines, strict=True):
        curvature = before - 2 * middle + after
        shift = 0.0
        at_pole = axis is grid.y and row in (0, height - 1)  # no parabola fits through one side alone
        if curvature > 0 and not at_pole:
            shift = (before - after) / (2 * curvature)
            value -= (before - after) * shift / 4
        position.append(np.clip(axis[index] + shift * np.gradient(axis)[index], *_limits(grid, axis)))
    lat, lon = grid.from_plane(*position)
    return float(lat), float(lon), float(value)


def _limits(grid: RectangularGrid, axis: NDArray) -> tuple[float, float]:
    return (-math.inf, math.inf) if grid.wraps and axis is grid.x else (axis[0], axis[-1])


def _positions(centres: Sequence[Centre]) -> tuple[NDArray, NDArray]:
    return np.array([centre.lat for centre in centres]), np.array([centre.lon for centre in centres])


def pair_centres(first: Sequence[Centre], second: Sequence[Centre], limit_km: float) -> dict[Centre, Centre]:
    """Pair centres of a kind, one to one and within the limit, at the least total distance."""
    from scipy.optimize import linear_sum_assignment

    if not first or not second:
        return {}
    lat, lon = _positions(first)
    distances = distance_km(lat[:, None], lon[:, None], *_positions(second))
    allowed = (distances <= limit_km) & np.array([[one.kind == other.kind for other in second] for one in first])
    pairs = zip(*linear_sum_assignment(np.where(allowed, distances, limit_km + 1)), strict=True)
    return {first[one]: second[other] for one, other in pairs if allowed[one, other]}


def _travel_limit_km(hours: float) -> float:
    return max(TOP_SPEED_KM_H * hours, SEPARATION_KM)


Track = dict[datetime, Centre]


def link_tracks(charts: Mapping[datetime, Sequence[Centre]]) -> list[Track]:
    """Follow centres from each chart to the next; every centre is on one track, which may have only that point."""
    tracks: list[Track] = []
    alive: dict[Centre, Track] = {}
    before = None
    for moment in sorted(charts):
        limit = _travel_limit_km(hours_between(before or moment, moment))
        earlier = pair_centres(charts[moment], list(alive), limit)
        alive = {centre: alive[earlier[centre]] if centre in earlier else {} for centre in charts[moment]}
        for centre, track in alive.items():
            if not track:
                tracks.append(track)
            track[moment] = centre
        before = moment
    return tracks


@dataclass(frozen=True)
class Match:
    """One system on the initial, forecast and verifying charts; None where a chart lacks it."""

    initial: Centre | None
    forecast: Centre | None
    observed: Centre | None

    @property
    def kind(self) -> Kind:
        return next(centre.kind for centre in (self.observed, self.forecast, self.initial) if centre)


def match_centres(
    initial: Sequence[Centre],
    forecast: Sequence[Centre],
    observed: Sequence[Centre],
    lead_h: float,
    *,
    limit_km: float = MATCH_LIMIT_KM,
    origins: Mapping[Centre, Centre] | None = None,
) -> list[Match]:
    """Match the three charts, keeping the systems with a closed isoline (the standard, section 1.1.2.2).

    `origins` gives the initial centre of each observed one, from tracks through the analyses in between. Without
    it the nearest is taken, which can mistake one fast low for the next of its family.
    """
    travel = _travel_limit_km(lead_h)
    if origins is None:
        origins = pair_centres(observed, initial, travel)
    foreseen = pair_centres(observed, forecast, limit_km)
    # A forecast centre that lies where one began is that centre: neither a birth nor, for the old one, a decay.
    stayed = pair_centres(forecast, initial, SEPARATION_KM)
    origins = {centre: stayed[twin] for centre, twin in foreseen.items() if twin in stayed} | dict(origins)
    matches = [Match(origins.get(centre), foreseen.get(centre), centre) for centre in observed]
    spare = [centre for centre in forecast if centre not in foreseen.values()]
    alive = {match.initial for match in matches} | set(stayed.values())
    gone = [centre for centre in initial if centre not in alive]
    kept_alive = pair_centres([centre for centre in spare if centre not in stayed], gone, travel) | stayed
    matches += [Match(kept_alive.get(centre), centre, None) for centre in spare]
    matches += [Match(centre, None, None) for centre in gone if centre not in kept_alive.values()]
    return [match for match in matches if _has_closed_isoline(match)]


def _has_closed_isoline(match: Match) -> bool:
    later = [centre for centre in (match.forecast, match.observed) if centre]
    return any(centre.closed for centre in later or filter(None, [match.initial]))
