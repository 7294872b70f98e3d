"""The grid of a NetCDF variable. A projection is believed only if it agrees with the positions stored beside it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.layout import Layout
from metdesk.formats.netcdf import mappings
from metdesk.formats.netcdf.axes import Axes, Role
from metdesk.formats.netcdf.file import File, Variable
from metdesk.weather import sphere
from metdesk.weather.grid import LatLonGrid, ProjectedGrid, RectangularGrid, RotatedGrid, projection
from metdesk.weather.irregular_grids import CurvilinearGrid, PointGrid

_METRES = {"m": 1.0, "meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0, "km": 1000.0, "kilometers": 1000.0}
_AGREEMENT_CELLS = 0.1


def mapping_of(file: File, variable: Variable) -> Variable | None:
    name = variable.text("grid_mapping").partition(":")[0].strip()
    only = [each for each in file.variables.values() if each.text("grid_mapping_name")]
    return file.variables.get(name) or (only[0] if len(only) == 1 else None)


def make_layout(file: File, axes: Axes, mapping: Variable | None) -> Layout:
    """The layout takes values whose dimensions are in the order of `axes.plane`."""
    positions = _positions(file, axes)
    if positions and len(axes.plane) == 1:
        return Layout(PointGrid(*positions))
    if positions and positions[0].ndim == 1:
        return _geographic(*positions)
    if mapping and Role.X in axes.coordinates and Role.Y in axes.coordinates:
        for layout in _mapped(file, axes, mapping, checkable=bool(positions)):
            if not positions or agrees(layout, *positions):
                return layout
    if positions:
        return from_positions(*positions)
    kind = f"its grid mapping ({mapping.text('grid_mapping_name')}) is not read" if mapping else "no grid mapping"
    raise InputError(f"it has no latitudes and longitudes, and {kind}")


def from_positions(lat: NDArray, lon: NDArray) -> Layout:
    """Return the layout of rows and columns that are known by the position of each node."""
    if np.ptp(lat, axis=1).max() < 1e-4 and np.ptp(lon, axis=0).max() < 1e-4:
        return _geographic(lat[:, 0], lon[0])
    if min(lat.shape) < 2:
        raise InputError("its grid is a single line of points")
    row, column = (size // 2 - 1 for size in lat.shape)
    node, ahead, above = (
        sphere.unit_vectors(lat[at], lon[at]) for at in ((row, column), (row, column + 1), (row + 1, column))
    )
    southward = bool(np.cross(ahead - node, above - node) @ node < 0)
    return Layout(CurvilinearGrid(*(array[::-1] if southward else array for array in (lat, lon))), southward)


def agrees(layout: Layout, lat: NDArray, lon: NDArray) -> bool:
    grid = layout.grid
    assert isinstance(grid, RectangularGrid)
    if grid.shape != lat.shape:
        return False
    rows, columns = np.ix_(*([0, size // 2, size - 1] for size in grid.shape))
    ours = grid.from_plane(*np.broadcast_arrays(grid.y[rows], grid.x[columns]))
    with np.errstate(invalid="ignore"):
        apart = sphere.distance_km(*ours, *(layout.arrange(array)[rows, columns] for array in (lat, lon)))
    known = np.isfinite(apart)
    return bool(known.any() and (apart[known] < _AGREEMENT_CELLS * grid.spacing_km).all())


def _positions(file: File, axes: Axes) -> tuple[NDArray, NDArray] | None:
    found = []
    for role in (Role.LATITUDE, Role.LONGITUDE):
        coordinate = axes.coordinates.get(role)
        if coordinate is None or not set(coordinate.dimensions) <= set(axes.plane):
            return None
        values = file.values(coordinate)
        values = np.degrees(values) if coordinate.units.lower().startswith("radian") else values
        found.append(values.T if coordinate.dimensions == axes.plane[::-1] else values)
    return (found[0], found[1]) if found[0].ndim == found[1].ndim else None


def _geographic(lat: NDArray, lon: NDArray) -> Layout:
    if not (np.abs(lat) <= 90.001).all() or not (np.abs(lon) <= 720).all():
        raise InputError("its latitudes or longitudes are missing or impossible")
    (y, southward), (x, westward) = _ascending(lat), _ascending(np.unwrap(lon, period=360))
    return Layout(LatLonGrid(y, x - 360 * np.floor((x[:1] + 180) / 360)), southward, westward)


def _ascending(axis: NDArray) -> tuple[NDArray, bool]:
    """Also takes out the rounding of single precision from an axis that is meant to be even."""
    backward = bool(axis.size > 1 and axis[0] > axis[-1])
    axis = axis[::-1] if backward else axis
    if axis.size > 2 and np.isfinite(axis).all():
        first, last = (float(f"{end:.7g}") if end == np.float32(end) else end for end in axis[[0, -1]])
        even = np.linspace(first, last, axis.size)
        if np.abs(even - axis).max() < 2e-3 * (even[1] - even[0]):
            return even, backward
    return axis, backward


def _mapped(file: File, axes: Axes, mapping: Variable, *, checkable: bool) -> Iterator[Layout]:
    x_axis, y_axis = axes.coordinates[Role.X], axes.coordinates[Role.Y]
    kind = mapping.text("grid_mapping_name")
    if kind == "latitude_longitude":
        yield _geographic(file.values(y_axis), file.values(x_axis))
    elif pole := mappings.south_pole(mapping):
        (y, southward), (x, westward) = (
            _ascending(file.values(y_axis)),
            _ascending(np.unwrap(file.values(x_axis), period=360)),
        )
        yield Layout(RotatedGrid(y, x, *pole), southward, westward)
    else:
        units = x_axis.units.lower()
        scan_angles = kind == "geostationary" and units.startswith("rad")
        metres = mapping.number("perspective_point_height") if scan_angles else _METRES.get(units, float(checkable))
        if not metres:
            raise InputError(f"the unit of its axis {x_axis.name} is neither metres nor kilometres")
        (y, southward), (x, westward) = _ascending(file.values(y_axis)), _ascending(file.values(x_axis))
        stated = mapping.text("proj4", "proj4_params", "proj4_string")
        by_cf = mappings.proj_string(mapping, metres)
        # A PROJ string may measure in another unit than the axes, so it is used only where it can be checked.
        for proj in filter(None, (stated if checkable and "+init" not in stated else "", by_cf)):
            with suppress(InputError):
                projection(proj)
                yield Layout(ProjectedGrid(y * metres, x * metres, proj), southward, westward)
