import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from metdesk.errors import InputError
from metdesk.weather import sphere
from metdesk.weather.grid import LatLonGrid, ProjectedGrid, RotatedGrid
from metdesk.weather.irregular_grids import CurvilinearGrid, PointGrid, ReducedGrid

GLOBE = LatLonGrid(np.arange(-90, 91.0), np.arange(360.0))
PACIFIC = LatLonGrid(np.arange(40, 61.0), np.arange(170, 191.0))
ARCTIC = ProjectedGrid(*[np.arange(-20, 21) * 1e5] * 2, "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=40 +R=6371229")
ROTATED = RotatedGrid(np.arange(-10, 10.0), np.arange(-15, 15.0), -35, 10)
COUNTS = np.rint(360 * np.cos(np.radians(np.arange(-89.5, 90)))).astype(int) + 16
REDUCED = ReducedGrid(np.arange(-89.5, 90), COUNTS, np.zeros(180), 360 / COUNTS)
SCATTERED = PointGrid(*(part.ravel() for part in ROTATED.latlon()))
GRIDS = [GLOBE, PACIFIC, ARCTIC, ROTATED, REDUCED, CurvilinearGrid(*ROTATED.latlon()), SCATTERED]


def smooth_field(lat, lon):
    return sphere.unit_vectors(lat, lon) @ [1.0, 2.0, 3.0]


def test_a_global_grid_has_no_seam():
    values = np.full(GLOBE.shape, 1004.0)
    values[:, 359] = 1000
    assert GLOBE.sample(values, 50, [-0.25, 359.75, 720]) == pytest.approx([1003, 1003, 1004])


def test_a_regional_grid_has_edges_and_may_span_the_date_line():
    assert PACIFIC.bounds == (40, 170, 60, 190)
    assert PACIFIC.contains([50, 50, 50, 60, 60.1, np.nan], [-175, -170, -169.9, 170, 180, 180]).tolist() == [
        1,
        1,
        0,
        1,
        0,
        0,
    ]


def test_a_missing_corner_counts_only_if_it_has_weight():
    grid, values = LatLonGrid([0, 1], [0, 1]), np.array([[1, 3], [5, np.nan]])
    np.testing.assert_array_equal(grid.sample(values, [0, 0.5, 0.01], [0.5, 0, 0.01]), [2, 3, np.nan])


def test_categories_take_the_nearest_point():
    assert LatLonGrid([0, 1], [0, 1]).sample(np.array([[1, 3], [5, 8]]), 0.6, 0.4, nearest=True) == 5


@given(st.floats(40, 61), st.floats(0, 30))
def test_interpolation_on_uneven_axes_agrees_with_scipy(lat, lon):
    axes = [40, 42, 47, 55, 61], [0, 1, 5, 30]
    values = np.random.default_rng(0).uniform(size=(5, 4))
    expected = RegularGridInterpolator(axes, values)([lat, lon])[0]
    assert LatLonGrid(*axes).sample(values, lat, lon) == pytest.approx(expected, abs=4e-3)


@pytest.mark.parametrize("grid", GRIDS, ids=lambda grid: type(grid).__name__)
def test_nodes_are_read_exactly_and_a_smooth_field_closely(grid):
    lat, lon = grid.latlon()
    values = smooth_field(lat, lon)
    np.testing.assert_allclose(grid.sample(values, lat, lon), values, atol=1e-6)
    between = sphere.displace(lat.ravel()[::7], lon.ravel()[::7], 37.0, 21.0)
    inside = grid.contains(*between)
    assert inside.mean() > 0.8
    error = (grid.sample(values, *between) - smooth_field(*between))[inside]
    assert np.abs(error).max() < (0.03 if grid in (SCATTERED, REDUCED) else 1e-3)
    assert grid.spacing_km == pytest.approx(110, rel=0.05)


@pytest.mark.parametrize("grid", [PACIFIC, ARCTIC, ROTATED, *GRIDS[5:]], ids=lambda grid: type(grid).__name__)
def test_far_outside_a_regional_grid_is_missing(grid):
    assert np.isnan(grid.sample(np.ones(grid.shape), [-55, 0, -90], [-170, 100, 0])).all()


def test_bounds_take_in_a_pole():
    assert ARCTIC.bounds[1:] == (-180, 90, 180)
    assert GLOBE.is_global and REDUCED.is_global and not ARCTIC.is_global


def test_the_axis_angle_of_a_polar_grid_is_the_distance_from_its_meridian():
    lat, lon = ARCTIC.latlon()
    assert np.abs(sphere.wrap_longitude(ARCTIC.x_axis_angle() + lon - 40))[lat < 90].max() < 1e-3


def test_grids_of_the_same_points_are_equal():
    assert len({PACIFIC, LatLonGrid(PACIFIC.y + 1e-9, PACIFIC.x), LatLonGrid(PACIFIC.y + 1, PACIFIC.x)}) == 2
    assert LatLonGrid([-1e-9, 1], [0, 1]) == LatLonGrid([0, 1], [0, 1])


@pytest.mark.parametrize("lats", [[2, 1], [1, 1], [1, np.nan], []])
def test_axes_must_ascend(lats):
    with pytest.raises(InputError):
        LatLonGrid(lats, [0, 1])
