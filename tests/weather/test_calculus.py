import numpy as np
import pytest

from metdesk.errors import MissingData
from metdesk.weather import calculus, sphere
from metdesk.weather.grid import LatLonGrid, ProjectedGrid, RotatedGrid

R = 6_371_229.0
GLOBE = LatLonGrid(np.arange(-90, 91.0), np.arange(360.0))
GRIDS = [
    LatLonGrid(np.arange(40, 70.0), np.arange(160, 200.0)),
    LatLonGrid(40 + np.arange(30) ** 1.1 / 2, np.arange(40.0)),
    ProjectedGrid(*[np.arange(-20, 21) * 1e5] * 2, "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=40 +R=6371229"),
    ProjectedGrid(*[np.arange(-20, 21) * 1e5] * 2, "+proj=lcc +lat_1=-30 +lat_2=-50 +lat_0=-40 +lon_0=140 +R=6371229"),
    RotatedGrid(np.arange(-10, 10.0), np.arange(-15, 15.0), -35, 10),
]
AXIS = np.array([1.0, 2.0, 2.0]) / 3


def test_uniform_winds_turn_and_converge_on_a_sphere():
    ones = np.ones(GLOBE.shape)
    assert GLOBE.sample(calculus.vorticity(GLOBE, 20 * ones, 0 * ones), 60, [0, 77]) == pytest.approx(
        [5.437e-6] * 2, rel=1e-3
    )
    assert GLOBE.sample(calculus.divergence(GLOBE, 0 * ones, 10 * ones), 60, 0) == pytest.approx(-2.719e-6, rel=1e-3)


def test_the_geostrophic_wind_mirrors_in_the_south_and_is_masked_where_it_fails():
    u, v = calculus.geostrophic_wind(GLOBE, -20 * GLOBE.latlon()[0])
    np.testing.assert_allclose(GLOBE.sample(u, [55, -55, 3, 90], 10), [14.76, -14.76, np.nan, np.nan], atol=0.01)
    assert np.nanmax(np.abs(v)) < 1e-6


@pytest.mark.parametrize("grid", GRIDS, ids=lambda grid: type(grid).__name__)
def test_solid_rotation_and_the_first_harmonic_on_any_grid(grid):
    position, (east, north) = sphere.unit_vectors(*grid.latlon()), sphere.east_north(*grid.latlon())
    harmonic, wind = position @ AXIS, 30 * np.cross(AXIS, position)
    u, v = (wind * east).sum(-1), (wind * north).sum(-1)
    inner = np.s_[3:-3, 3:-3]
    np.testing.assert_allclose(
        R * np.array(calculus.gradient(grid, harmonic))[:, *inner],
        [(east @ AXIS)[inner], (north @ AXIS)[inner]],
        atol=2e-3,
    )
    np.testing.assert_allclose(R * calculus.vorticity(grid, u, v)[inner], 60 * harmonic[inner], atol=0.1)
    np.testing.assert_allclose(R * calculus.divergence(grid, u, v)[inner], 0, atol=0.1)
    np.testing.assert_allclose(R * calculus.advection(grid, harmonic, u, v)[inner], 0, atol=0.1)
    np.testing.assert_allclose(R**2 * calculus.laplacian(grid, harmonic)[inner], -2 * harmonic[inner], atol=0.02)


def test_vorticity_divergence_and_advection_agree_with_metpy():
    import metpy.calc
    import pyproj
    from metpy.units import units

    grid = LatLonGrid(np.arange(40, 65, 0.5), np.arange(0, 40, 0.5))
    lat, lon = grid.latlon()
    u, v, t = 15 * np.sin(lat / 4) + lon / 3, 12 * np.cos(lon / 5) * np.sin(lat / 7), np.sin(lon / 6) - lat / 2
    where = {
        "latitude": grid.y * units.deg,
        "longitude": grid.x * units.deg,
        "crs": pyproj.CRS(f"+proj=longlat +R={R}"),
    }
    wind = u * units("m/s"), v * units("m/s")
    for ours, theirs in (
        (calculus.vorticity(grid, u, v), metpy.calc.vorticity(*wind, **where)),
        (calculus.divergence(grid, u, v), metpy.calc.divergence(*wind, **where)),
        (calculus.advection(grid, t, u, v), metpy.calc.advection(t * units.K, *wind, **where)),
    ):
        np.testing.assert_allclose(ours, theirs.magnitude, atol=3e-3 * np.abs(ours).max())


def test_cells_cover_the_earth():
    assert np.broadcast_to(calculus.cell_areas_m2(GLOBE), GLOBE.shape).sum() == pytest.approx(
        4 * np.pi * R**2, rel=1e-3
    )


def test_smoothing_damps_a_wave_as_a_gaussian_does_and_keeps_gaps():
    grid = LatLonGrid(np.arange(-5, 6.0), np.arange(360.0))
    wave = np.cos(np.radians(20 * grid.latlon()[1]))
    damping = np.exp(-0.5 * (20 * 300e3 / R) ** 2)
    np.testing.assert_allclose(calculus.smooth(grid, wave, 300), damping * wave, atol=3e-3)
    holed = np.where(wave > 0.99, np.nan, 7.0)
    np.testing.assert_allclose(calculus.smooth(grid, holed, 300), holed)


def test_a_grid_too_small_for_differences_says_so():
    with pytest.raises(MissingData, match="3 × 3"):
        calculus.gradient(LatLonGrid([0, 1], [0, 1, 2]), np.zeros((2, 3)))
