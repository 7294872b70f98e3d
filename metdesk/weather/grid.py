"""Grids: where a field's values lie, and how to read them at any latitude and longitude."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import InputError
from metdesk.weather import sphere

# A position typed to a few decimals must read a node exactly, even on the edge or beside a missing value.
SNAP_CELLS = 2e-3


@dataclass(frozen=True)
class Sampler:
    """Indices and weights that take values from one grid to fixed points; make once, apply to many fields.

    Both arrays are (corners, *points). A point outside the grid has NaN weights. A corner of zero weight
    repeats the index of a corner that counts, so that a missing value there does no harm.
    """

    index: NDArray[np.integer]
    weight: NDArray[np.floating]

    def __call__(self, values: NDArray) -> NDArray:
        flat = values.ravel()
        total = flat.take(self.index[0]) * self.weight[0]
        for index, weight in zip(self.index[1:], self.weight[1:], strict=True):
            total += flat.take(index) * weight
        return np.asarray(total)

    @property
    def inside(self) -> NDArray[np.bool_]:
        return np.isfinite(self.weight[0])


class Grid(ABC):
    """Any arrangement of points. Grids are immutable, and equal when they describe the same points."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]: ...

    @abstractmethod
    def _identity(self) -> Hashable: ...

    @abstractmethod
    def latlon(self) -> tuple[NDArray, NDArray]:
        """Positions of all points, in the grid's shape, with longitudes in -180 to 180."""

    @abstractmethod
    def sampler(self, lat: ArrayLike, lon: ArrayLike, *, nearest: bool = False) -> Sampler: ...

    @property
    @abstractmethod
    def spacing_km(self) -> float:
        """Typical distance between neighbouring points."""

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """South, west, north, east. East exceeds west, so it passes 180 on a grid that spans the date line."""
        lat, lon = self._outline()
        south, north = float(lat.min()), float(lat.max())
        has_south, has_north = self.contains([-90.0, 90.0], [0.0, 0.0])
        if has_south or has_north:
            return -90.0 if has_south else south, -180.0, 90.0 if has_north else north, 180.0
        ordered = np.unique(lon)
        gaps = np.diff(ordered, append=ordered[0] + 360)
        widest = int(gaps.argmax())
        west = float(ordered[(widest + 1) % ordered.size])
        return south, west, north, west + 360 - float(gaps[widest])

    def _outline(self) -> tuple[NDArray, NDArray]:
        return self.latlon()

    @property
    def is_global(self) -> bool:
        south, west, north, east = self.bounds
        return east - west > 350 and north - south > 160

    def rectangular(self) -> "RectangularGrid":
        """This grid if it has rows and columns, else a latitude-longitude grid as fine as it; for derivatives."""
        south, west, north, east = self.bounds
        step = self.spacing_km / sphere.KM_PER_DEGREE
        lats = np.linspace(south, north, max(round((north - south) / step), 2) + 1)
        columns = max(round((east - west) / step), 2) + 1
        return LatLonGrid(lats, np.linspace(west, east, columns, endpoint=east - west < 360))

    def sample(self, values: NDArray, lat: ArrayLike, lon: ArrayLike, *, nearest: bool = False) -> NDArray:
        """Interpolate; NaN outside the grid and wherever a point that counts is missing."""
        return self.sampler(lat, lon, nearest=nearest)(values)

    def contains(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
        return self.sampler(lat, lon).inside

    @cached_property
    def _key(self) -> Hashable:
        return type(self).__name__, self._identity()

    def __getstate__(self) -> dict[str, object]:
        """What is cached is large, and is soon made again by the process that is sent the grid."""
        kind = type(self)
        return {
            key: value for key, value in vars(self).items() if not isinstance(getattr(kind, key, None), cached_property)
        }

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Grid) and self._key == other._key)

    def __hash__(self) -> int:
        return hash(self._key)


class RectangularGrid(Grid):
    """Rows and columns along two ascending axes of some plane: row 0 is the lowest y, column 0 the lowest x."""

    def __init__(self, y: ArrayLike, x: ArrayLike) -> None:
        self.y, self.x = np.array(y, dtype=float, ndmin=1), np.array(x, dtype=float, ndmin=1)
        for axis in (self.y, self.x):
            if axis.ndim != 1 or not axis.size or not np.isfinite(axis).all() or (np.diff(axis) <= 0).any():
                raise InputError("the grid's coordinates are missing or out of order")
            axis.flags.writeable = False

    @abstractmethod
    def to_plane(self, lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
        """Return y, x."""

    @abstractmethod
    def from_plane(self, y: ArrayLike, x: ArrayLike) -> tuple[NDArray, NDArray]:
        """Return latitude, longitude."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size

    @property
    def wraps(self) -> bool:
        """Whether the first column follows the last, round the globe."""
        return False

    def _identity(self) -> Hashable:
        return _rounded(self.y, 5), _rounded(self.x, 5)

    def rectangular(self) -> "RectangularGrid":
        return self

    def latlon(self) -> tuple[NDArray, NDArray]:
        return _node_positions(self)

    def _outline(self) -> tuple[NDArray, NDArray]:
        rows, columns = self.shape
        y = np.concatenate([self.y, self.y, np.repeat(self.y[[0, -1]], columns)])
        x = np.concatenate([np.repeat(self.x[[0, -1]], rows), self.x, self.x])
        lat, lon = self.from_plane(y, x)
        if np.isfinite(lat).all():
            return lat, lon
        # The edges of a satellite's picture lie in space.
        lat, lon = self.from_plane(*np.meshgrid(self.y[:: rows // 200 + 1], self.x[:: columns // 200 + 1]))
        return lat[np.isfinite(lat)], lon[np.isfinite(lat)]

    @cached_property
    def spacing_km(self) -> float:
        if self.y.size > 1:
            middle = self.y.size // 2
            lat, lon = self.from_plane(self.y[middle - 1 : middle + 1], np.full(2, self.x[self.x.size // 2]))
        else:
            lat, lon = self.from_plane(self.y[[0, 0]], self.x[[0, min(1, self.x.size - 1)]])
        return max(float(sphere.distance_km(lat[0], lon[0], lat[1], lon[1])), 1e-3)

    def indices(self, lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
        """Fractional row and column; NaN outside. On a grid that wraps the column runs up to the column count."""
        y, x = self.to_plane(*np.broadcast_arrays(np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)))
        x_axis = np.append(self.x, self.x[0] + 360) if self.wraps else self.x
        return _fractional_index(self.y, y), _fractional_index(x_axis, x)

    def sampler(self, lat: ArrayLike, lon: ArrayLike, *, nearest: bool = False) -> Sampler:
        row, column = self.indices(lat, lon)
        outside = np.isnan(row) | np.isnan(column)
        row, column = np.where(outside, 0.0, row), np.where(outside, 0.0, column)
        one = np.where(outside, np.float32("nan"), np.float32(1))
        width = self.x.size
        if nearest:
            index = np.rint(row).astype(np.intp) * width + np.rint(column).astype(np.intp) % width
            return Sampler(np.asarray(index)[None], one[None])
        lower, upper = row.astype(np.intp) * width, np.ceil(row).astype(np.intp) * width
        left, right = column.astype(np.intp) % width, np.ceil(column).astype(np.intp) % width
        up, across = (row % 1).astype(np.float32) * one, (column % 1).astype(np.float32)
        return Sampler(
            np.stack([lower + left, lower + right, upper + left, upper + right]),
            np.stack([(1 - up) * (1 - across), (1 - up) * across, up * (1 - across), up * across]),
        )

    def x_axis_angle(self) -> NDArray:
        """Degrees by which the grid's x axis lies anticlockwise of east at each node.

        `wind.rotate` by this angle turns grid-relative winds to true east and north.
        """
        y, x = np.meshgrid(self.y, self.x, indexing="ij")
        nudge = 1e-3 * (self.x[-1] - self.x[0] or 1.0) / self.x.size
        along = sphere.unit_vectors(*self.from_plane(y, x + nudge)) - sphere.unit_vectors(
            *self.from_plane(y, x - nudge)
        )
        east, north = sphere.east_north(*self.latlon())
        return np.degrees(np.arctan2((along * north).sum(-1), (along * east).sum(-1)))


class LatLonGrid(RectangularGrid):
    """Ascending latitudes and longitudes, evenly spaced or not; longitudes may run past 180."""

    @cached_property
    def wraps(self) -> bool:
        if self.x.size < 3:
            return False
        step = float(np.diff(self.x).mean())
        return bool(abs(self.x[0] + 360 - self.x[-1] - step) < 0.25 * step)

    @cached_property
    def _reaches_poles(self) -> tuple[bool, bool]:
        """A global grid whose outer rows stop short of the poles still covers them."""
        if self.y.size < 2 or not (self.wraps or self.x[-1] - self.x[0] >= 360):
            return False, False
        return self.y[0] + 90 < 0.99 * (self.y[1] - self.y[0]), 90 - self.y[-1] < 0.99 * (self.y[-1] - self.y[-2])

    def to_plane(self, lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
        south, north = self._reaches_poles
        y = np.clip(lat, self.y[0] if south else -np.inf, self.y[-1] if north else np.inf)
        west = self.x[0] if self.wraps else (self.x[0] + self.x[-1]) / 2 - 180
        with np.errstate(invalid="ignore"):
            return y, (np.asarray(lon) - west) % 360 + west

    def from_plane(self, y: ArrayLike, x: ArrayLike) -> tuple[NDArray, NDArray]:
        return np.asarray(y, dtype=float), sphere.wrap_longitude(x)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        if self.wraps or self.x[-1] - self.x[0] >= 360:
            return float(self.y[0]), -180.0, float(self.y[-1]), 180.0
        west = float(sphere.wrap_longitude(self.x[0]))
        return float(self.y[0]), west, float(self.y[-1]), west + float(self.x[-1] - self.x[0])


class RotatedGrid(RectangularGrid):
    """Latitudes and longitudes, in degrees, of a sphere whose south pole was moved to the given place."""

    def __init__(self, y: ArrayLike, x: ArrayLike, south_pole_lat: float, south_pole_lon: float) -> None:
        super().__init__(y, x)
        self.south_pole_lat, self.south_pole_lon = float(south_pole_lat), float(sphere.wrap_longitude(south_pole_lon))
        origin = (90 + self.south_pole_lat, self.south_pole_lon)
        self._axes = np.stack([sphere.unit_vectors(*origin), *sphere.east_north(*origin)])

    def _identity(self) -> Hashable:
        return super()._identity(), round(self.south_pole_lat, 5), round(self.south_pole_lon, 5)

    def to_plane(self, lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
        with np.errstate(invalid="ignore"):
            y, x = sphere.latlon_of(sphere.unit_vectors(lat, lon) @ self._axes.T)
        middle = (self.x[0] + self.x[-1]) / 2
        return y, sphere.wrap_longitude(x - middle) + middle

    def from_plane(self, y: ArrayLike, x: ArrayLike) -> tuple[NDArray, NDArray]:
        return sphere.latlon_of(sphere.unit_vectors(y, x) @ self._axes)


class ProjectedGrid(RectangularGrid):
    """Axes in metres on the plane of a PROJ string: Lambert, polar stereographic, Mercator and others."""

    def __init__(self, y: ArrayLike, x: ArrayLike, proj: str) -> None:
        super().__init__(y, x)
        self.proj = proj

    def _identity(self) -> Hashable:
        return _rounded(self.y, 1), _rounded(self.x, 1), self.proj

    def to_plane(self, lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
        x, y = projection(self.proj)(np.array(lon, dtype=float), np.array(lat, dtype=float))
        if "+proj=geos" in self.proj:  # on a sphere, PROJ also maps the side that the satellite cannot see
            with np.errstate(invalid="ignore"):
                x = np.where(sphere.distance_km(lat, lon, *self.from_plane(y, x)) < 10, x, np.nan)
        return np.asarray(y), np.asarray(x)

    def from_plane(self, y: ArrayLike, x: ArrayLike) -> tuple[NDArray, NDArray]:
        lon, lat = projection(self.proj)(np.array(x, dtype=float), np.array(y, dtype=float), inverse=True)
        return np.asarray(lat), np.asarray(lon)


@lru_cache(maxsize=64)
def projection(proj: str) -> Any:
    """The `pyproj.Proj` of a PROJ string; it is safe to share between threads."""
    import pyproj

    try:
        return pyproj.Proj(proj)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"the projection {proj!r} is not valid") from error


@lru_cache(maxsize=6)
def _node_positions(grid: RectangularGrid) -> tuple[NDArray, NDArray]:
    lat, lon = grid.from_plane(*np.meshgrid(grid.y, grid.x, indexing="ij"))
    lat.flags.writeable = lon.flags.writeable = False
    return lat, lon


@lru_cache(maxsize=4)
def regridder(source: Grid, target: Grid, nearest: bool = False) -> Sampler:
    return source.sampler(*target.latlon(), nearest=nearest)


def _rounded(axis: NDArray, decimals: int) -> bytes:
    return (axis.round(decimals) + 0.0).tobytes()  # adding zero turns -0.0 into 0.0


def _fractional_index(axis: NDArray, position: NDArray) -> NDArray:
    if axis.size == 1:
        return np.where(np.abs(position - axis[0]) < 1e-3, 0.0, np.nan)
    steps = np.diff(axis)
    if np.ptp(steps) < 1e-9 * steps[0]:
        index = (position - axis[0]) / steps.mean()
    else:
        padded = np.concatenate([[axis[0] - steps[0]], axis, [axis[-1] + steps[-1]]])
        index = np.interp(position, padded, np.arange(-1.0, axis.size + 1))
    with np.errstate(invalid="ignore"):
        node = np.rint(index)
        index = np.where(np.abs(index - node) < SNAP_CELLS, node, index)
    return np.where((index >= 0) & (index <= axis.size - 1), index, np.nan)
