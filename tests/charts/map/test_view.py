import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metdesk.charts.map.areas import Area, named_areas, parse_area, view_of_grid
from metdesk.charts.map.view import PROJECTION_NAMES, Projection, View
from metdesk.errors import InputError
from metdesk.weather.grid import LatLonGrid
from metdesk.weather.sphere import distance_km


@given(
    st.sampled_from(list(PROJECTION_NAMES)), st.floats(-75, 70), st.floats(-180, 180), st.floats(0, 1), st.floats(0, 1)
)
def test_a_place_in_an_area_is_on_the_map_and_comes_back(kind, south, west, up, across):
    view = Area(south, west, south + 10, west + 25).view(800, 600, kind)
    lat, lon = south + 10 * up, west + 25 * across
    x, y = view.to_screen(lat, lon)
    assert view.contains(x, y, margin=-1)
    assert distance_km(lat, lon, *view.to_geo(x, y)) < 0.01


def test_polar_stereographic_distances_follow_the_formula():
    view = View(Projection("stereographic", 90, 0), 0, 0, 10_000, 1000, 1000)
    x, y = view.to_screen(60, 90)
    assert (x - 500, y - 500) == pytest.approx((2 * 637.1229 * np.tan(np.radians(15)), 0), abs=1e-6)
    assert np.degrees(view.north_rad(60, 90)) == pytest.approx(-90)


def test_zooming_keeps_the_place_under_the_cursor():
    view = parse_area("baltic").view(800, 600)
    assert view.zoomed(2, 100, 450).to_geo(100, 450) == pytest.approx(np.array(view.to_geo(100, 450)))


def test_an_old_picture_is_placed_where_its_places_now_are():
    old = parse_area("baltic").view(800, 600)
    new = old.panned(30, -20).zoomed(1.5, 200, 100)
    left, top, scale = new.place_of(old)
    x, y = old.to_screen(59, 25)
    assert (left + x * scale, top + y * scale) == pytest.approx(new.to_screen(59, 25))


def test_a_grid_across_the_date_line_is_fitted_in_one_piece():
    view = view_of_grid(LatLonGrid(np.arange(-50.0, -29), np.arange(160.0, 201)), 800, 600)
    x, _ = view.to_screen([-40, -40, -40], [160, 180, -160])
    assert 0 < x[0] < x[1] < x[2] < 800
    assert x[2] - x[0] > 500


def test_areas_are_read_by_name_or_corners():
    assert parse_area("North Atlantic") == named_areas()["north-atlantic"]
    assert parse_area("-50,170,-30,-170") == Area(-50, 170, -30, 190)


@pytest.mark.parametrize("text", ["atlantis", "60,0,50,10", "1,2,3", "50,nan,60,10", "50,10,60,10", "50,0,95,10"])
def test_a_wrong_area_is_refused(text):
    with pytest.raises(InputError, match="the area"):
        parse_area(text)
