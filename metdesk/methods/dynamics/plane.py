"""A conformal map with square cells, on which the elliptic equations are solved."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import MissingData
from metdesk.weather import sphere
from metdesk.weather.constants import EARTH_RADIUS_M
from metdesk.weather.grid import ProjectedGrid, RectangularGrid

_TRUE_LAT = 50.0
_OUTER_ROWS = 2


@dataclass(frozen=True, eq=False)
class Plane:
    """Arrays end in (rows, columns). Solutions are zero but `inside`, and cyclic where that reaches an edge."""

    spacing_m: float
    map_factor: NDArray
    coriolis: NDArray
    inside: NDArray[np.bool_]

    @property
    def per_area(self) -> NDArray:
        return (self.map_factor / self.spacing_m) ** 2

    def gradient(self, values: NDArray) -> tuple[NDArray, NDArray]:
        """Along the map's own x and y."""
        per_metre = self.map_factor / (2 * self.spacing_m)
        return per_metre * _across(values, -1), per_metre * _across(values, -2)

    def laplacian(self, values: NDArray) -> NDArray:
        neighbours = sum(np.roll(values, shift, axis) for shift in (1, -1) for axis in (-1, -2))
        return (neighbours - 4 * values) * self.per_area

    def jacobian(self, a: NDArray, b: NDArray) -> NDArray:
        """Arakawa's (1966) form, which keeps energy and enstrophy."""
        a_x, a_y, b_x, b_y = _across(a, -1), _across(a, -2), _across(b, -1), _across(b, -2)
        total = a_x * b_y - a_y * b_x + _across(a * b_y - b * a_y, -1) + _across(b * a_x - a * b_x, -2)
        return total * (self.per_area / 12)

    def helmholtz(self, coefficient: NDArray) -> Any:
        """Return the factors of ∇² + coefficient, whose `solve` takes and gives the values inside."""
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        own = np.arange(self.inside.sum())
        number = np.full(self.inside.shape, -1)
        number[self.inside] = own
        weight = self.per_area[self.inside]
        entries = [(coefficient[self.inside] - 4 * weight, own, own)]
        for shift, axis in ((1, 0), (-1, 0), (1, 1), (-1, 1)):
            other = np.roll(number, shift, axis)[self.inside]
            entries.append((weight[other >= 0], own[other >= 0], other[other >= 0]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return splu(coo_array((values, (rows, columns))).tocsc(), permc_spec="MMD_AT_PLUS_A")


def _across(values: NDArray, axis: int) -> NDArray:
    return np.roll(values, -1, axis) - np.roll(values, 1, axis)


@dataclass(frozen=True, eq=False)
class Modes:
    """Vertical modes: `project` (modes, levels) takes a column to their amplitudes, and `rebuild` takes them back."""

    eigenvalues: NDArray
    project: NDArray
    rebuild: NDArray

    @classmethod
    def of(cls, matrix: NDArray) -> "Modes":
        """Return all the modes, deepest first, from left eigenvectors of unit length."""
        eigenvalues, vectors = np.linalg.eig(matrix.T)
        order = np.argsort(-eigenvalues.real)
        project = vectors.real.T[order]
        return cls(eigenvalues.real[order], project, np.linalg.inv(project))


class ColumnSolver:
    """Solves ∇²q + weight · Aq = forcing, where A couples the levels, as one Helmholtz equation to each mode of A.

    Close it on the thread that made it. SciPy never frees factors that die on another, as they do when an error
    carries them there, and Python then fails as it exits.
    """

    def __init__(self, plane: Plane, modes: Modes, weight: NDArray) -> None:
        self._inside, self._modes = plane.inside, modes
        self._factors = [plane.helmholtz(weight * eigenvalue) for eigenvalue in modes.eigenvalues]

    def __call__(self, forcing: NDArray) -> NDArray:
        amplitudes = self._modes.project @ forcing[:, self._inside]
        solved = [factors.solve(amplitude) for factors, amplitude in zip(self._factors, amplitudes, strict=True)]
        result = np.zeros_like(forcing)
        result[:, self._inside] = self._modes.rebuild @ np.array(solved)
        return result

    def close(self) -> None:
        self._factors.clear()


@dataclass(frozen=True)
class Domain:
    """What a method asks of its area: how near the equator it may reach, how wide it must be, and its cells."""

    least_latitude: float
    least_width_km: float
    spacing_km: float
    most_columns: int = 130

    def grids(self, source: RectangularGrid) -> list[ProjectedGrid]:
        """Return a polar stereographic grid for each hemisphere in which `source` is wide enough."""
        rows, columns = (np.linspace(axis[0], axis[-1], 90) for axis in (source.y, source.x))
        lat, lon = source.from_plane(*np.meshgrid(rows, columns, indexing="ij"))
        middle_lon = round(float(np.nan_to_num(lon[45, 45])))
        found = [grid for sign in (1, -1) if (grid := self._grid(lat, lon, sign, middle_lon, source))]
        if not found:
            raise MissingData(
                f"no area {self.least_width_km:g} km across, more than {self.least_latitude:g}° from the equator"
            )
        return found

    def _grid(
        self, lat: NDArray, lon: NDArray, sign: int, middle_lon: float, source: RectangularGrid
    ) -> ProjectedGrid | None:
        kept = sign * lat >= self.least_latitude
        if not kept.any():
            return None
        depth_km = np.ptp(lat[kept]) * math.radians(sphere.EARTH_RADIUS_KM)
        if depth_km < self.least_width_km and not source.contains(90.0 * sign, 0.0):
            return None
        proj = f"+proj=stere +lat_0={90 * sign} +lat_ts={_TRUE_LAT * sign} +lon_0={middle_lon} +R={EARTH_RADIUS_M}"
        y, x = ProjectedGrid([0], [0], proj).to_plane(lat[kept], lon[kept])
        if min(np.ptp(y), np.ptp(x)) < 1000 * self.least_width_km:
            return None
        step = max(1000 * self.spacing_km, max(np.ptp(y), np.ptp(x)) / self.most_columns)
        axes = (step * np.arange(np.floor(along.min() / step) - 1, np.ceil(along.max() / step) + 2) for along in (y, x))
        return ProjectedGrid(next(axes), next(axes), proj)

    def plane(self, grid: ProjectedGrid, known: NDArray[np.bool_]) -> Plane:
        """Return the plane of one of the `grids`; the two outer rows of what is `known` are its boundary."""
        from scipy.ndimage import binary_erosion

        lat = grid.latlon()[0]
        inside = binary_erosion(known & (np.abs(lat) >= self.least_latitude), np.ones((3, 3)), _OUTER_ROWS)
        if not inside.any():
            raise MissingData("the fields have too many missing values")
        sign = np.sign(lat.flat[np.abs(lat).argmax()])
        held = np.maximum(sign * lat, self.least_latitude / 2)  # the map's corners may cross the equator
        map_factor = (1 + math.sin(math.radians(_TRUE_LAT))) / (1 + np.sin(np.radians(held)))
        return Plane(float(grid.x[1] - grid.x[0]), map_factor, sphere.coriolis(sign * held), inside)
