"""The grid of a GRIB message. Positions are worked out from the corners, which are right when the steps are not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.companions import UnplacedCells
from metdesk.formats.grib.library import header_keys
from metdesk.formats.grib.messages import RawField, number
from metdesk.formats.layout import Layout
from metdesk.formats.limits import check_grid_points
from metdesk.weather.constants import EARTH_RADIUS_M
from metdesk.weather.grid import Grid, LatLonGrid, ProjectedGrid, RotatedGrid, projection
from metdesk.weather.irregular_grids import ReducedGrid

Keys = dict[str, Any]

_ANGLES = (
    *(
        f"{axis}Of{point}"
        for axis in ("latitude", "longitude")
        for point in ("FirstGridPoint", "LastGridPoint", "SouthernPole")
    ),
    *(
        "angleOfRotation",
        "LoV",
        "LaD",
        "Latin1",
        "Latin2",
        "orientationOfTheGrid",
        "standardParallel",
        "centralLongitude",
    ),
)
_KEYS = (
    *("gridType:s", "uuidOfHGrid:s", "pl:array", "radius:d"),
    *(f"{key}:i" for key in ("Ni", "Nj", "Nx", "Ny", "N", "scanningMode", "resolutionAndComponentFlags")),
    *(
        "projectionCentreFlag:i",
        "earthIsOblate:i",
        "xDirectionGridLengthInMillimetres:d",
        "yDirectionGridLengthInMillimetres:d",
    ),
    *(f"{key}InDegrees:d" for key in _ANGLES),
    *(f"{key}InMetres:d" for key in ("Dx", "Dy", "Di", "Dj", "earthMajorAxis", "earthMinorAxis")),
)
_WESTWARD, _NORTHWARD, _BY_COLUMNS, _ZIGZAG, _STAGGERED = 128, 64, 32, 16, 15
_MAX_GAUSSIAN_ROWS = 16_000


def grid_section(field: RawField) -> bytes:
    section = field.sections.get(2 if field.edition == 1 else 3)
    if section is None:
        raise InputError("it names its grid only by a centre's catalogue number, which is not read")
    return section


def grid_keys(field: RawField) -> Keys:
    keys = {key.removesuffix("InDegrees"): value for key, value in header_keys(field, _KEYS).items()}
    if field.edition == 2:
        keys["points"] = number(grid_section(field), 7, 4)
    return keys


def winds_follow_grid(keys: Keys) -> bool:
    return bool(keys.get("resolutionAndComponentFlags", 0) & 8)


def make_layout(keys: Keys) -> Layout:
    check_grid_points(keys.get("points", 0))
    try:
        layout = _layout(keys)
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise InputError("its grid definition is incomplete or damaged") from error
    points = int(np.prod(layout.grid.shape))
    if keys.get("points", points) != points or not points:
        raise InputError("its grid definition does not match its count of points")
    return layout


def _layout(keys: Keys) -> Layout:
    kind, scanning = keys["gridType"], keys.get("scanningMode", 0)
    if kind == "unstructured_grid":
        return Layout(UnplacedCells(keys["uuidOfHGrid"], keys["points"]))
    if kind in ("reduced_gg", "reduced_ll"):
        return _reduced(keys)
    if kind == "sh":
        raise InputError("it holds spherical harmonics; ask its provider for values on a grid")
    if kind not in (*_DEGREE_GRIDS, *_PLANE_GRIDS) or keys.get("angleOfRotation") or scanning & _STAGGERED:
        raise InputError(f"its kind of grid ({kind}) is not read")
    rows, columns = keys.get("Ny") or keys["Nj"], keys.get("Nx") or keys["Ni"]
    check_grid_points(rows * columns)
    if keys.get("points", rows * columns) != rows * columns:
        raise ValueError
    grid: Grid
    southward = not scanning & _NORTHWARD
    if kind in _PLANE_GRIDS:
        grid = _projected(keys, rows, columns)
    else:
        lats, southward = _latitudes(keys, rows)
        lons = np.linspace(*_longitude_range(keys, columns), columns)
        if kind.startswith("rotated"):
            grid = RotatedGrid(lats, lons, keys["latitudeOfSouthernPole"], keys["longitudeOfSouthernPole"])
        else:
            grid = LatLonGrid(lats, lons)
    return Layout(grid, southward, bool(scanning & _WESTWARD), bool(scanning & _BY_COLUMNS), bool(scanning & _ZIGZAG))


_DEGREE_GRIDS = ("regular_ll", "regular_gg", "rotated_ll", "rotated_gg")
_PLANE_GRIDS = ("lambert", "lambert_lam", "polar_stereographic", "mercator", "lambert_azimuthal_equal_area")


def _latitudes(keys: Keys, rows: int) -> tuple[NDArray, bool]:
    """Return the rows' latitudes in ascending order, and whether they are stored southward."""
    first, last = keys["latitudeOfFirstGridPoint"], keys["latitudeOfLastGridPoint"]
    south, north = sorted((first, last))
    southward = not keys.get("scanningMode", 0) & _NORTHWARD
    if south < -90.01 or north > 90.01:
        raise ValueError
    if rows > 1 and southward != (first > last):
        raise InputError("its corners and its scanning flags disagree on whether rows run north or south")
    if not keys["gridType"].endswith("gg"):
        return np.linspace(south, north, rows), southward
    from scipy.special import roots_legendre

    if not 0 < 2 * keys["N"] <= _MAX_GAUSSIAN_ROWS:
        raise ValueError
    every = np.degrees(np.arcsin(roots_legendre(2 * keys["N"])[0]))
    lats = every[np.abs(every - south).argmin() : np.abs(every - north).argmin() + 1]
    if lats.size != rows:
        raise ValueError
    return lats, southward


def _longitude_range(keys: Keys, columns: int) -> tuple[float, float]:
    west, east = keys["longitudeOfFirstGridPoint"], keys["longitudeOfLastGridPoint"]
    if keys.get("scanningMode", 0) & _WESTWARD:
        west, east = east, west
    span = (east - west) % 360 or (360.0 if columns > 1 else 0.0)
    west = (west + 180) % 360 - 180
    return west, west + span


def _reduced(keys: Keys) -> Layout:
    """`pl` gives the points of each whole circle of latitude, even where the grid is a part of the globe."""
    circle = np.array(keys["pl"], dtype=np.int64)
    if keys.get("scanningMode", 0) & ~_NORTHWARD or not circle.any():
        raise ValueError
    lats, southward = _latitudes(keys, circle.size)
    west, east = _longitude_range(keys, 2)
    steps = 360 / np.maximum(circle, 1)
    if east - west > 360 - 1.5 * steps.min():
        counts, firsts = circle, np.full(circle.size, west)
    elif keys["gridType"] == "reduced_ll":  # here the counts are those of the rows themselves
        counts, firsts, steps = circle, np.full(circle.size, west), (east - west) / np.maximum(circle - 1, 1)
    else:
        for slack in (1e-9, 1e-6, 1e-3):  # the corners may have been rounded to micro- or millidegrees
            first_index = np.ceil((west - slack) / steps)
            counts = np.minimum(np.floor((east + slack) / steps) - first_index + 1, circle).astype(np.int64)
            if keys.get("points", counts.sum()) == counts.sum():
                break
        firsts = first_index * steps
    check_grid_points(int(counts.sum()))
    if not southward:
        return Layout(ReducedGrid(lats, counts, firsts, steps))
    order = np.concatenate(np.split(np.arange(counts.sum()), np.cumsum(counts)[:-1])[::-1])
    return Layout(ReducedGrid(lats, counts[::-1], firsts[::-1], steps[::-1]), column_order=order)


def _projected(keys: Keys, rows: int, columns: int) -> ProjectedGrid:
    proj = f"{_projection(keys, columns)} {_earth(keys)}"
    first_x, first_y = projection(proj)(keys["longitudeOfFirstGridPoint"], keys["latitudeOfFirstGridPoint"])
    x, y = np.arange(columns) * _step_m(keys, "x", "i"), np.arange(rows) * _step_m(keys, "y", "j")
    scanning = keys.get("scanningMode", 0)
    x += first_x - (x[-1] if scanning & _WESTWARD else 0)
    y += first_y - (0 if scanning & _NORTHWARD else y[-1])
    return ProjectedGrid(y, x, proj)


def _step_m(keys: Keys, axis: str, index: str) -> float:
    in_metres = keys.get(f"D{axis}InMetres") or keys.get(f"D{index}InMetres")
    return abs(in_metres or keys[f"{axis}DirectionGridLengthInMillimetres"] / 1000)


def _projection(keys: Keys, columns: int) -> str:
    kind = keys["gridType"]
    if kind == "polar_stereographic":
        pole = -1 if keys.get("projectionCentreFlag", 0) & 128 else 1
        true_at = pole * abs(keys.get("LaD", 60.0))
        return f"+proj=stere +lat_0={pole * 90} +lat_ts={true_at} +lon_0={keys['orientationOfTheGrid']}"
    if kind == "mercator":
        return f"+proj=merc +lat_ts={keys['LaD']} +lon_0={sum(_longitude_range(keys, columns)) / 2}"
    if kind == "lambert_azimuthal_equal_area":
        return f"+proj=laea +lat_0={keys['standardParallel']} +lon_0={keys['centralLongitude']}"
    return f"+proj=lcc +lat_1={keys['Latin1']} +lat_2={keys['Latin2']} +lat_0={keys['Latin1']} +lon_0={keys['LoV']}"


def _earth(keys: Keys) -> str:
    if keys.get("earthIsOblate"):
        return f"+a={keys['earthMajorAxisInMetres']} +b={keys['earthMinorAxisInMetres']}"
    radius = keys.get("radius", 0)
    return f"+R={radius if 6.3e6 < radius < 6.4e6 else EARTH_RADIUS_M}"
