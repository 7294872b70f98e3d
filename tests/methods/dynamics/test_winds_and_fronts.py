import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metdesk.methods.dynamics import fronts, winds
from metdesk.methods.dynamics.scale import Scale, resampled
from metdesk.weather import calculus
from metdesk.weather.constants import EARTH_RADIUS_M
from metdesk.weather.grid import LatLonGrid, ProjectedGrid
from tests.support.planes import strip

GLOBE = LatLonGrid(np.arange(-90.0, 91), np.arange(0.0, 360))


def test_the_geostrophic_wind_of_a_planetary_wave():
    lat, lon = np.radians(GLOBE.latlon())
    height = 5800 - 600 * np.sin(lat) ** 2 + 100 * np.cos(lat) * np.sin(4 * lon)
    wind = [GLOBE.sample(part, 50, 0) for part in calculus.geostrophic_wind(GLOBE, height)]
    assert wind == pytest.approx([8.139, 5.507], abs=0.002)


def test_the_advective_and_isallobaric_winds_in_a_moving_ridge():
    grid, _, x = strip(4000)
    k, ridge = 2 * np.pi / 4e6, (2, 20)
    u, (before, v, after) = np.full(grid.shape, 30.0), (15 * np.cos(k * (x - 10 * s)) for s in (-1800, 0, 1800))
    advective = winds.ageostrophic_wind(winds.advective_acceleration(grid, u, v), 1e-4)
    isallobaric = winds.ageostrophic_wind((0 * u, (after - before) / 3600), 1e-4)
    assert [advective[0][ridge], isallobaric[0][ridge]] == pytest.approx([7.069, -2.356], rel=0.003)
    assert advective[1][ridge] == pytest.approx(0, abs=0.01)


def test_the_gradient_wind_round_a_low_a_high_and_too_sharp_a_ridge():
    speeds = winds.gradient_wind([20, 20, 30], [1e-6, -1e-6, -1e-6], 1e-4)
    assert speeds == pytest.approx([17.082, 27.639, np.nan], abs=1e-3, nan_ok=True)


@given(st.floats(0.1, 80), st.floats(-5e-6, 5e-6), st.sampled_from([1e-4, -1e-4, 4e-5]))
def test_the_gradient_wind_balances_the_three_forces(geostrophic, curvature, f):
    speed = winds.gradient_wind(geostrophic, curvature, f)
    if np.isfinite(speed):
        assert speed**2 * curvature + abs(f) * speed == pytest.approx(abs(f) * geostrophic)


@pytest.mark.parametrize("lat", [60, -60])
def test_a_westerly_circles_either_pole_cyclonically(lat):
    curvature = winds.cyclonic_curvature(GLOBE, np.full(GLOBE.shape, 20.0), np.zeros(GLOBE.shape))
    assert GLOBE.sample(curvature, lat, 0) == pytest.approx(np.tan(np.radians(60)) / EARTH_RADIUS_M, rel=1e-3)


def test_confluence_sharpens_a_front_and_the_front_lies_on_the_warm_edge():
    grid, y, x = strip(4000, 10)
    across = (x - 2e6) / 2e5
    theta = 290 + 5 * np.tanh(across)
    sharpening = fronts.frontogenesis(grid, theta, -1e-5 * (x - 2e6), 1e-5 * y)
    assert sharpening[2, 200] == pytest.approx(1e-5 * 5 / 2e5, rel=0.002)
    parameter = fronts.thermal_front_parameter(grid, theta)[2]
    assert across[2, parameter.argmax()] == pytest.approx(np.arctanh(3**-0.5), abs=0.05)
    assert parameter.max() == pytest.approx(5 / 2e5**2 * 4 / 3**1.5, rel=0.01)


def test_even_air_has_no_front():
    grid, y, x = strip(500)
    assert not fronts.thermal_front_parameter(grid, 0 * x).any()
    assert not fronts.frontogenesis(grid, 0 * x, x, y).any()


def test_a_fine_grid_is_smoothed_and_thinned_and_a_coarse_one_left_alone():
    fine = LatLonGrid(np.arange(30, 70, 0.25), np.arange(0, 360, 0.25))
    scale = Scale(fine, 100)
    assert scale.grid.wraps and scale.grid.shape == (80, 720)
    assert scale(fine.latlon()[0]) == pytest.approx(scale.grid.latlon()[0])
    assert not Scale(LatLonGrid(np.arange(30, 70, 2), np.arange(0, 40, 2)), 100).note


def test_resampling_keeps_second_derivatives_and_gaps():
    coarse = LatLonGrid(np.arange(20.0, 90.1, 2.5), np.arange(0.0, 360, 2.5))
    axis = np.arange(-3.95e6, 4e6, 1e5)
    polar = ProjectedGrid(axis, axis, f"+proj=stere +lat_0=90 +R={EARTH_RADIUS_M}")

    def harmonic(grid):
        lat, lon = np.radians(grid.latlon())
        return np.cos(lat) ** 4 * np.cos(4 * lon)

    holed = np.where(coarse.latlon()[0] == 60, np.nan, 1.0)
    smooth, gapped = resampled(coarse, np.array([harmonic(coarse), holed]), polar)
    laplacian = calculus.laplacian(polar, smooth) * EARTH_RADIUS_M**2
    assert np.std((laplacian + 20 * harmonic(polar))[3:-3, 3:-3]) < 0.01 * np.std(laplacian)
    assert np.isnan(gapped[np.abs(polar.latlon()[0] - 60) < 2.4]).all()
