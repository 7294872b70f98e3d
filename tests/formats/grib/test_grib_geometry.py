import numpy as np
import pytest

from metdesk.formats.companions import Companions, Turned
from metdesk.formats.opening import open_paths
from metdesk.weather import sphere
from metdesk.weather.wind import wind_direction
from tests.support.gridded import U, V, box, eccodes_points, grib, only_field, opened


@pytest.mark.parametrize(
    ("lats", "flags", "north_east", "south_west"),
    [
        ((60, 50), {}, 3, 4),
        ((50, 60), {}, 6, 1),
        ((60, 50), {"jPointsAreConsecutive": 1}, 5, 2),
        ((60, 50), {"alternativeRowScanning": 1}, 3, 6),
    ],
)
def test_scanning_flags_are_obeyed(tmp_path, lats, flags, north_east, south_west):
    field = only_field(tmp_path / "f", grib(grid=box(lats), **flags))
    assert field.at([60, 50], [30, 10]).tolist() == [north_east, south_west]


def test_rows_may_run_westward(tmp_path):
    field = only_field(tmp_path / "f", grib(grid=box(lons=(30, 10)), iScansNegatively=1))
    assert field.at(60, [30, 20, 10]).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("edition", "first", "last", "longitudes"),
    [
        (2, 350, 20, [-10, 0, 10, 20]),
        (1, 170, -170, [170, 175, 180, 185, 190]),
        (1, 0, -1, np.arange(360)),
        (2, 180, 179.75, np.arange(-180, 180, 0.25)),
    ],
)
def test_the_last_longitude_may_be_smaller_than_the_first(tmp_path, edition, first, last, longitudes):
    count = len(longitudes)
    field = only_field(
        tmp_path / "f", grib(range(2 * count), edition=edition, grid=box(lons=(first, last), shape=(2, count)))
    )
    np.testing.assert_allclose(field.at(60, longitudes), range(count), atol=1e-3)


def plane(kind, lat, lon, **keys):
    first = {"latitudeOfFirstGridPointInDegrees": float(lat), "longitudeOfFirstGridPointInDegrees": float(lon)}
    steps = {f"D{axis}InMetres": 90_000 for axis in ("ij" if kind == "mercator" else "xy")}
    return {"gridType": kind, "Ni": 5, "Nj": 4, "jScansPositively": 1, **first, **steps, **keys}


def lambert(lat, lon, first, second, meridian):
    angles = {"Latin1": first, "Latin2": second, "LaD": first, "LoV": meridian}
    return plane("lambert", lat, lon, **{f"{name}InDegrees": float(angle) for name, angle in angles.items()})


def polar(lat, lon, meridian, **keys):
    return plane("polar_stereographic", lat, lon, orientationOfTheGridInDegrees=float(meridian), **keys)


POLE = {"latitudeOfSouthernPoleInDegrees": -40.0, "longitudeOfSouthernPoleInDegrees": 10.0}
LAST = {"latitudeOfLastGridPointInDegrees": 19.4, "longitudeOfLastGridPointInDegrees": 182.4}


@pytest.mark.parametrize(
    ("edition", "grid"),
    [
        (2, lambert(30, 250, 33, 45, 265)),
        (2, lambert(-40, 140, -30, -50, 150) | {"projectionCentreFlag": 128}),
        (1, {key: value for key, value in lambert(50, 5, 63, 63, 15).items() if key != "LaDInDegrees"}),
        (2, polar(50, 20, 350, LaDInDegrees=60.0)),
        (2, polar(-50, 20, 28, LaDInDegrees=-60.0, projectionCentreFlag=128)),
        (1, polar(50, 20, 255)),
        (1, plane("mercator", 17, 179, LaDInDegrees=20.0, **LAST)),
        (2, plane("mercator", 17, 179, LaDInDegrees=20.0, **LAST)),
        (2, {"gridType": "rotated_ll", **box((-3, 3), (356, 4), (4, 5)), **POLE}),
        (1, {"gridType": "rotated_ll", **box((-3, 3), (-4, 4), (4, 5)), **POLE}),
    ],
)
def test_every_node_lies_where_eccodes_puts_it(tmp_path, edition, grid):
    message = grib(range(20), edition=edition, grid=grid)
    lat, lon, values = eccodes_points(message)
    np.testing.assert_allclose(only_field(tmp_path / "f", message).at(lat, lon), values, atol=1e-4)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize(("sample", "points"), [("regular_gg_pl_grib", 8192), ("reduced_gg_pl_32_grib", 6114)])
def test_gaussian_nodes_lie_where_eccodes_puts_them(tmp_path, edition, sample, points):
    message = grib(range(points), edition=edition, grid={}, sample=f"{sample}{edition}")
    lat, lon, values = eccodes_points(message)
    field = only_field(tmp_path / "f", message)
    np.testing.assert_allclose(field.at(lat, lon), values, atol=1e-2)
    assert np.isfinite(field.at([90, -90, 10], [0, 0, 359.9])).all()


@pytest.mark.parametrize("edition", [1, 2])
def test_a_part_of_a_reduced_gaussian_grid_has_edges(tmp_path, edition):
    whole = grib(range(6114), edition=edition, grid={}, sample=f"reduced_gg_pl_32_grib{edition}")
    lat, lon, _ = eccodes_points(whole)
    rows, counts = (column[::-1][10:16] for column in np.unique(lat, return_counts=True))
    inside = np.isin(lat, rows) & (np.abs(sphere.wrap_longitude(lon) - 10) <= 30)
    corners = {key: value for key, value in box(rows[[0, -1]], (340, 40)).items() if "GridPoint" in key}
    part = {"Nj": 6, "pl": counts.tolist(), **corners} | (
        {"numberOfDataPoints": int(inside.sum())} if edition == 2 else {}
    )
    order = np.lexsort((sphere.wrap_longitude(lon[inside]), -lat[inside]))
    values = 100 * lat[inside] + sphere.wrap_longitude(lon[inside])
    message = grib(values[order], edition=edition, grid=part, sample=f"reduced_gg_pl_32_grib{edition}")
    field = only_field(tmp_path / "f", message)
    np.testing.assert_allclose(field.at(lat[inside], lon[inside]), values, atol=1e-2)
    assert field.at(55, 1.3) == pytest.approx(5501.3, abs=0.01)
    assert np.isnan(field.at([55, 80], [60, 0])).all()


STEREOGRAPHIC = polar(60, 70, 40, LaDInDegrees=60.0)


def grid_winds(grid, flags=56):
    return [
        grib(np.full(20, speed), part, grid=grid, resolutionAndComponentFlags=flags)
        for part, speed in ((U, 10), (V, 0))
    ]


@pytest.mark.parametrize(
    ("grid", "flags", "place", "expected", "direction"),
    [
        (STEREOGRAPHIC, 56, (60, 70), (8.660, -5.000), 300),
        (lambert(50, 60, 50, 50, 40), 56, (50, 60), (9.645, -2.642), 285.3),
        (STEREOGRAPHIC, 48, (60, 70), (10, 0), 270),
    ],
)
def test_winds_along_the_grid_are_turned_to_true_north(tmp_path, grid, flags, place, expected, direction):
    fields = opened(tmp_path / "f", b"".join(grid_winds(grid, flags))).fields
    wind = [ref.read().at(*place) for ref in fields]
    assert wind == pytest.approx(expected, abs=2e-3)
    assert wind_direction(*wind) == pytest.approx(direction, abs=0.05)
    assert isinstance(fields[0].load, Turned) == (flags == 56)


def test_a_wind_along_a_rotated_grid_blows_towards_the_next_node(tmp_path):
    messages = grid_winds({"gridType": "rotated_ll", **box((10, 10.3), (20, 20.4), (4, 5)), **POLE})
    lat, lon, _ = eccodes_points(messages[0])
    wind = [ref.read().at(lat[0], lon[0]) for ref in opened(tmp_path / "f", b"".join(messages)).fields]
    assert wind_direction(*wind) == pytest.approx(sphere.bearing(lat[0], lon[0], lat[1], lon[1]) + 180, abs=0.05)


def test_a_lone_component_waits_for_the_file_with_the_other(tmp_path):
    for name, message in zip("uv", grid_winds(STEREOGRAPHIC), strict=True):
        (tmp_path / name).write_bytes(message)
    companions = Companions()
    (alone,) = open_paths([tmp_path / "u"], companions=companions)
    assert not alone.fields and "file that holds v" in alone.problems[0].cause
    both = {contents.path.name: contents for contents in open_paths([tmp_path / "v"], companions=companions)}
    assert both["u"].fields[0].read().at(60, 70) == pytest.approx(8.660, abs=2e-3)


def cells(values, category=3, number=5, uuid="ab" * 16):
    grid = {"gridDefinitionTemplateNumber": 101, "numberOfDataPoints": len(values), "uuidOfHGrid": uuid}
    return grib(values, grid=grid, parameterCategory=category, parameterNumber=number)


@pytest.mark.parametrize(
    ("uuid", "count", "joined"), [("ab" * 16, 25, True), ("cd" * 16, 25, False), ("ab" * 16, 24, False)]
)
def test_triangular_cells_are_placed_only_by_their_own_coordinates(tmp_path, uuid, count, joined):
    lat, lon = (part.ravel() for part in np.meshgrid(np.arange(50, 55.0), np.arange(10, 15.0)))
    (tmp_path / "clat").write_bytes(cells(lat[:count], 191, 1, uuid))
    (tmp_path / "clon").write_bytes(cells(lon[:count], 191, 2, uuid))
    (tmp_path / "data").write_bytes(cells(lat + 100 * lon))
    contents = next(each for each in open_paths([tmp_path]) if each.path.name == "data")
    if joined:
        np.testing.assert_allclose(contents.fields[0].read().at([52, 70], [13, 13]), [1352, np.nan])
    else:
        assert not contents.fields and "CLAT and CLON" in contents.problems[0].cause


def test_spherical_harmonics_are_refused_by_name(tmp_path):
    contents = opened(tmp_path / "f", grib(np.ones(4160), grid={}, sample="sh_pl_grib2"))
    assert "spherical harmonics" in contents.problems[0].cause
