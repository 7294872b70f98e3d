"""Fields that need another field, perhaps from another file, before they can be used.

A wind component along a grid's axis needs the other to be turned to true north; ICON's cells need their positions.
"""

import threading
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import InputError, MissingData
from metdesk.formats.base import Contents, Problem
from metdesk.weather.field import FieldKey, FieldRef
from metdesk.weather.grid import Grid, LatLonGrid, ProjectedGrid, RectangularGrid, Sampler
from metdesk.weather.irregular_grids import PointGrid
from metdesk.weather.wind import rotate

CELL_LATITUDE, CELL_LONGITUDE = "clat", "clon"
_VECTORS = {"u": "v", "ugust": "vgust", "ugst": "vgst", "ustm": "vstm"}
_OTHER = _VECTORS | {y: x for x, y in _VECTORS.items()}

Load = Callable[[], NDArray[np.floating]]


@dataclass(frozen=True, slots=True)
class AlongGrid:
    """Marks the loader of a vector component that lies along an axis of its grid."""

    load: Load

    def __call__(self) -> NDArray[np.floating]:
        raise MissingData("a wind component along the grid's axes cannot be read without the other")


@dataclass(frozen=True, slots=True)
class Turned:
    """The loader of an eastward (0) or northward (1) component that its file gives along the grid's axes."""

    grid: Grid
    along_x: Load
    along_y: Load
    component: int

    def __call__(self) -> NDArray[np.floating]:
        return rotate(self.along_x(), self.along_y(), _axis_angle(self.grid))[self.component]


def needs_turning(variable: str, grid: Grid) -> bool:
    """Whether it is a vector's component, on a grid whose axes do not point east and north."""
    upright = isinstance(grid, LatLonGrid) or (isinstance(grid, ProjectedGrid) and "+proj=merc" in grid.proj)
    return variable in _OTHER and isinstance(grid, RectangularGrid) and not upright


def along_grid(load: Load, variable: str, grid: Grid) -> Load:
    """Mark the loader of a field that is given along its grid's axes, if that matters."""
    return AlongGrid(load) if needs_turning(variable, grid) else load


class UnplacedCells(Grid):
    """A list of cells whose positions come in other messages, those with the same identifier and count."""

    def __init__(self, uuid: str, count: int) -> None:
        self.uuid, self.count = uuid, count

    @property
    def shape(self) -> tuple[int]:
        return (self.count,)

    @property
    def need(self) -> str:
        return (
            f"its {self.count:,} triangular cells have no positions; open it together with the CLAT and CLON files "
            f"of the same grid (UUID {self.uuid})"
        )

    def _identity(self) -> Hashable:
        return self.uuid, self.count

    def latlon(self) -> tuple[NDArray, NDArray]:
        raise MissingData(self.need)

    def sampler(self, lat: ArrayLike, lon: ArrayLike, *, nearest: bool = False) -> Sampler:
        raise MissingData(self.need)

    @property
    def spacing_km(self) -> float:
        raise MissingData(self.need)


class Companions:
    """Remembers what files lack and offer. Keep one for as long as files may complete each other."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._components: dict[tuple[FieldKey, Grid], Load] = {}
        self._coordinates: dict[tuple[Grid, str], Load] = {}
        self._placed: dict[Grid, Grid] = {}
        self._waiting: dict[Path, tuple[Contents, int | None]] = {}  # with the count of incomplete fields last told

    def admit(self, contents: Contents) -> Contents | None:
        """Return a file's contents if they are complete in themselves; otherwise keep them for `release`."""
        own = _components_of(contents.fields)
        contents = replace(contents, fields=[_turned(ref, own) for ref in contents.fields])
        with self._lock:
            self._waiting.pop(contents.path, None)
            if not any(map(_is_incomplete, contents.fields)):
                return contents
            self._components |= _components_of(contents.fields)
            for ref in contents.fields:
                if isinstance(ref.grid, UnplacedCells) and ref.key.variable in (CELL_LATITUDE, CELL_LONGITUDE):
                    self._coordinates[ref.grid, ref.key.variable] = ref.load
            self._waiting[contents.path] = contents, None
        return None

    def release(self) -> Iterator[Contents]:
        """Yield the contents kept back, completed as far as can be, and again those of earlier files that gained."""
        ready = []
        with self._lock:
            for path, (contents, told) in list(self._waiting.items()):
                completed = self._complete(contents)
                self._waiting[path] = contents, len(completed.incomplete)
                if not completed.incomplete:
                    del self._waiting[path]
                if len(completed.incomplete) != told:
                    ready.append(completed)
        yield from ready

    def _complete(self, contents: Contents) -> Contents:
        completed = replace(contents, fields=[], incomplete=[])
        needs = {}
        for ref in contents.fields:
            ref = _turned(ref, self._components)
            if isinstance(ref.load, AlongGrid):
                needs[
                    f"{ref.key.variable} lies along the grid's axes; to turn it to true north, open it together with "
                    f"the file that holds {_OTHER[ref.key.variable]}"
                ] = True
            elif isinstance(ref.grid, UnplacedCells):
                try:
                    ref = replace(ref, grid=self._place(ref.grid))
                except (InputError, MissingData) as error:
                    needs[str(error)] = True
            (completed.incomplete if _is_incomplete(ref) else completed.fields).append(ref)
        completed.problems = [*contents.problems, *(Problem(contents.path, need) for need in needs)]
        return completed

    def _place(self, cells: UnplacedCells) -> Grid:
        if cells not in self._placed:
            lat, lon = (self._coordinates.get((cells, name)) for name in (CELL_LATITUDE, CELL_LONGITUDE))
            if lat is None or lon is None:
                raise MissingData(cells.need)
            self._placed[cells] = PointGrid(lat(), lon())
        return self._placed[cells]


def _is_incomplete(ref: FieldRef) -> bool:
    return isinstance(ref.load, AlongGrid) or isinstance(ref.grid, UnplacedCells)


def _components_of(fields: list[FieldRef]) -> dict[tuple[FieldKey, Grid], Load]:
    return {(ref.key, ref.grid): ref.load.load for ref in fields if isinstance(ref.load, AlongGrid)}


def _turned(ref: FieldRef, components: dict[tuple[FieldKey, Grid], Load]) -> FieldRef:
    if not isinstance(ref.load, AlongGrid):
        return ref
    other = components.get((replace(ref.key, variable=_OTHER[ref.key.variable]), ref.grid))
    if other is None:
        return ref
    is_x = ref.key.variable in _VECTORS
    pair = (ref.load.load, other) if is_x else (other, ref.load.load)
    return replace(ref, load=Turned(ref.grid, *pair, 0 if is_x else 1))


@lru_cache(maxsize=4)
def _axis_angle(grid: RectangularGrid) -> NDArray[np.float32]:
    return grid.x_axis_angle().astype(np.float32)
