import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from metdesk.weather import sphere, wind
from metdesk.weather.constants import EARTH_RADIUS_M
from metdesk.weather.station import Station, nearest_station

GLOBE = Geod(a=EARTH_RADIUS_M, f=0)


def test_nearest_means_on_the_sphere():
    stations = [Station("unplaced"), Station("north", 70.5, 30), Station("east", 70, 31)]
    nearest, distance = nearest_station(stations, 70, 30)
    assert (nearest.id, distance) == ("east", pytest.approx(38.0, abs=0.05))
    assert nearest_station(stations[:1], 70, 30) is None


@given(st.floats(-89, 89), st.floats(-360, 360), st.floats(0, 360), st.floats(1, 15_000))
def test_distance_bearing_and_displacement_agree_with_proj(lat, lon, azimuth, km):
    end_lon, end_lat, _ = GLOBE.fwd(lon, lat, azimuth, km * 1000)
    assert sphere.distance_km(lat, lon, end_lat, end_lon) == pytest.approx(km)
    assert sphere.wrap_longitude(sphere.bearing(lat, lon, end_lat, end_lon) - azimuth) == pytest.approx(0, abs=1e-5)
    reached = sphere.displace(lat, lon, km * np.sin(np.radians(azimuth)), km * np.cos(np.radians(azimuth)))
    assert sphere.distance_km(*reached, end_lat, end_lon) < 1e-4


def test_coriolis_and_labels_in_the_south_and_west():
    assert sphere.coriolis(-30) == pytest.approx(-7.292115e-5)
    assert sphere.position_label(-33.94, 337.4) == "33.9°S 22.6°W"


def test_direction_is_where_the_wind_comes_from_and_calm_has_none():
    assert wind.wind_direction([0, 5, 0], [-5, 0, 0]) == pytest.approx([360, 270, np.nan], nan_ok=True)
    assert wind.wind_components(0, np.nan) == (0, 0)


def test_halfway_between_350_and_10_is_north():
    u, v = np.mean(wind.wind_components(10, [350, 10]), axis=1)
    assert (wind.wind_direction(u, v), np.hypot(u, v)) == pytest.approx((360, 9.85), abs=0.005)


@given(st.floats(0.1, 100), st.floats(0, 360), st.floats(-180, 180))
def test_turning_anticlockwise_backs_the_wind(speed, direction, angle):
    turned = wind.wind_direction(*wind.rotate(*wind.wind_components(speed, direction), angle))
    assert sphere.wrap_longitude(turned - direction + angle) == pytest.approx(0, abs=1e-5)


def test_compass_points():
    assert [wind.compass_point(value) for value in (11, 12, 247.5, 349, 360, np.nan)] == [
        "N",
        "NNE",
        "WSW",
        "N",
        "N",
        "",
    ]
