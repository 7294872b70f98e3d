"""Grids that are not two axes on a plane: rows of unequal length, scattered cells, and warped rows and columns."""

from collections.abc import Hashable
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import InputError
from metdesk.weather import sphere
from metdesk.weather.grid import SNAP_CELLS, Grid, LatLonGrid, RectangularGrid, Sampler


class ReducedGrid(Grid):
    """Rows of latitude, south to north, each with its own count of evenly spaced points; values are one flat list."""

    def __init__(self, lats: ArrayLike, counts: ArrayLike, first_lons: ArrayLike, steps: ArrayLike) -> None:
        self.lats, self.first_lons, self.steps = (np.array(row, dtype=float) for row in (lats, first_lons, steps))
        self.counts = np.array(counts, dtype=np.intp)
        self._starts = np.cumsum(self.counts) - self.counts
        self._round_the_globe = self.counts * self.steps > 360 - self.steps / 2
        # One column of the same rows finds the row of a latitude, polar caps included if the rows are whole circles.
        self._rows = LatLonGrid(self.lats, [0.0, 120.0, 240.0] if self._round_the_globe.any() else [0.0])

    @property
    def shape(self) -> tuple[int]:
        return (int(self.counts.sum()),)

    def _identity(self) -> Hashable:
        return _digest(self.lats, self.counts, self.first_lons, self.steps)

    def latlon(self) -> tuple[NDArray, NDArray]:
        row = np.repeat(np.arange(self.lats.size), self.counts)
        column = np.arange(row.size) - self._starts[row]
        return self.lats[row], sphere.wrap_longitude(self.first_lons[row] + column * self.steps[row])

    @property
    def spacing_km(self) -> float:
        return self._rows.spacing_km

    def sampler(self, lat: ArrayLike, lon: ArrayLike, *, nearest: bool = False) -> Sampler:
        lat, lon = np.broadcast_arrays(np.asarray(lat, dtype=float), np.asarray(lon, dtype=float))
        row = self._rows.indices(lat, np.zeros_like(lat))[0]
        outside = np.isnan(row) | ~np.isfinite(lon)
        row, lon = np.where(outside, 0.0, np.rint(row) if nearest else row), np.where(outside, 0.0, lon)
        index, weight = [], []
        for side, share in ((np.floor(row).astype(np.intp), 1 - row % 1), (np.ceil(row).astype(np.intp), row % 1)):
            count, step = self.counts[side], self.steps[side]
            column = ((lon - self.first_lons[side]) / step + SNAP_CELLS) % (360 / step) - SNAP_CELLS
            column = np.where(nearest | (np.abs(column - np.rint(column)) <= SNAP_CELLS), np.rint(column), column)
            outside = outside | ((column > count - 1) & ~self._round_the_globe[side])
            for corner, part in ((np.floor(column), 1 - column % 1), (np.ceil(column), column % 1)):
                index.append(self._starts[side] + corner.astype(np.intp) % np.maximum(count, 1))
                weight.append(share * part)
        return Sampler(np.where(outside, 0, index), np.where(outside, np.nan, weight).astype(np.float32))


class PointGrid(Grid):
    """Cell centres in no order, as on ICON's triangles. A cell without a position is never read."""

    def __init__(self, lat: ArrayLike, lon: ArrayLike) -> None:
        self._lat, self._lon = np.array(lat, dtype=float), sphere.wrap_longitude(lon)
        self._placed = np.flatnonzero((np.abs(self._lat) <= 90) & np.isfinite(self._lon))
        if self._placed.size < 4:
            raise InputError("the cells have no usable positions")

    @property
    def shape(self) -> tuple[int]:
        return (self._lat.size,)

    def _identity(self) -> Hashable:
        return _digest(self._lat, self._lon)

    def latlon(self) -> tuple[NDArray, NDArray]:
        return self._lat, self._lon

    def _outline(self) -> tuple[NDArray, NDArray]:
        return self._lat[self._placed], self._lon[self._placed]

    @cached_property
    def _tree(self) -> Any:
        return _search_tree(*self._outline())

    @cached_property
    def _gaps(self) -> NDArray:
        """Distances, in Earth radii, from a sample of cells to their nearest neighbours."""
        return self._tree.query(self._tree.data[:: self._placed.size // 2000 + 1], k=2)[0][:, 1]

    @property
    def spacing_km(self) -> float:
        return max(float(np.median(self._gaps)) * sphere.EARTH_RADIUS_KM, 1e-3)

    def sampler(self, lat: ArrayLike, lon: ArrayLike, *, nearest: bool = False) -> Sampler:
        """Weigh the three nearest cells as Franke and Nielson (1980) do, which leaves no jumps between cells."""
        gap = max(float(np.percentile(self._gaps, 95)), 1e-9)
        distance, found = self._tree.query(_search_points(lat, lon), k=4, distance_upper_bound=4 * gap)
        distance, found = np.moveaxis(np.minimum(distance, 4 * gap), -1, 0), np.moveaxis(found, -1, 0)
        near = np.maximum(distance[:3], 1e-12)
        weight = ((distance[3] * 1.001 - near) / near) ** 2 * (found[:3] < self._placed.size)
        only_first = nearest | (distance[0] < SNAP_CELLS * gap)
        weight = np.stack([np.maximum(weight[0], 1e-12), *np.where(only_first, 0.0, weight[1:])])
        weight = np.where(distance[0] > 1.2 * gap, np.nan, weight / weight.sum(0))
        index = self._placed[np.where(weight > 0, found[:3], found[0]) % self._placed.size]
        return Sampler(index, weight.astype(np.float32))


class CurvilinearGrid(RectangularGrid):
    """Rows and columns known only by the position of each node; its plane is that of the indices."""

    def __init__(self, lat: ArrayLike, lon: ArrayLike) -> None:
        self._lat, self._lon = np.array(lat, dtype=float), sphere.wrap_longitude(lon)
        if min(self._lat.shape) < 2 or not ((np.abs(self._lat) <= 90) & np.isfinite(self._lon)).all():
            raise InputError("some of the grid's points have no position")
        super().__init__(np.arange(self._lat.shape[0]), np.arange(self._lat.shape[1]))

    def _identity(self) -> Hashable:
        return self.shape, _digest(self._lat, self._lon)

    def latlon(self) -> tuple[NDArray, NDArray]:
        return self._lat, self._lon

    def rectangular(self) -> RectangularGrid:
        """Derivatives need axes at right angles, which these need not be."""
        return Grid.rectangular(self)

    @cached_property
    def _tree(self) -> Any:
        return _search_tree(self._lat.ravel(), self._lon.ravel())

    def _surface(self, y: NDArray, x: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """The bilinear surface through the nodes, continued past the edges, and its slopes along y and x."""
        nodes = self._tree.data.reshape(*self.shape, 3)
        row = np.clip(np.nan_to_num(y), 0, self.shape[0] - 2).astype(np.intp)
        column = np.clip(np.nan_to_num(x), 0, self.shape[1] - 2).astype(np.intp)
        up, across = np.asarray(y - row)[..., None], np.asarray(x - column)[..., None]
        low, high = nodes[row, column], nodes[row + 1, column]
        low_step, high_step = nodes[row, column + 1] - low, nodes[row + 1, column + 1] - high
        low, high = low + across * low_step, high + across * high_step
        return low + up * (high - low), high - low, low_step + up * (high_step - low_step)

    def from_plane(self, y: ArrayLike, x: ArrayLike) -> tuple[NDArray, NDArray]:
        return sphere.latlon_of(self._surface(np.asarray(y, dtype=float), np.asarray(x, dtype=float))[0])

    def to_plane(self, lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
        target = _search_points(lat, lon)
        reach = 5 * self.spacing_km / sphere.EARTH_RADIUS_KM
        distance, node = self._tree.query(target, distance_upper_bound=reach)
        y, x = np.divmod(np.where(np.isfinite(distance), node, np.nan), self.shape[1])
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(3):  # Newton's method, until the point of the surface lies on the target's ray
                point, along_y, along_x = self._surface(y, x)
                across_x, across_y = np.cross(along_x, target), np.cross(along_y, target)
                y = y - (point * across_x).sum(-1) / (along_y * across_x).sum(-1)
                x = x - (point * across_y).sum(-1) / (along_x * across_y).sum(-1)
        return y, x


def _digest(*arrays: NDArray) -> bytes:
    return blake2b(b"".join(array.astype(np.float32).tobytes() for array in arrays), digest_size=16).digest()


def _search_tree(lat: NDArray, lon: NDArray) -> Any:
    from scipy.spatial import KDTree

    return KDTree(sphere.unit_vectors(lat, lon), balanced_tree=False)


def _search_points(lat: ArrayLike, lon: ArrayLike) -> NDArray:
    """Unit vectors; an undefined position is put far from every grid."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(sphere.unit_vectors(lat, lon), nan=9.0)
