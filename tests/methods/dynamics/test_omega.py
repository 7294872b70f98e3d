import numpy as np
import pytest

from metdesk.methods.dynamics.omega import OmegaEquation, eddy_heating, kinematic_omega, q_vector, static_stability
from metdesk.weather.constants import KAPPA, RD
from tests.support.planes import cyclic_plane, strip

K, SHEAR = 2 * np.pi / 4e6, 30 / 80_000
F, D2 = 1.2e-4, 0.54e12


def test_the_q_vector_of_a_wave_in_shear():
    grid, y, x = strip(4000)
    temperature = 260 - 60_000 / RD * 1e-4 * SHEAR * y
    east, north = q_vector(grid, (np.full(grid.shape, 15.0), 15 * np.cos(K * x)), temperature, 60_000)
    assert 1e13 * east[2, 1:-1] == pytest.approx(-8.836 * np.sin(K * x[2, 1:-1]), abs=0.02)
    assert 1e13 * north[2] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    "levels", [np.arange(1000, 199, -50), np.array([1000, 950, 900, 850, 700, 600, 500, 400, 300, 200])]
)
def test_a_southerly_in_shear_rises(levels):
    plane, _, x = cyclic_plane(1, 80, 50, 1e-4)
    divergence = -1e-4 * SHEAR * 15 * K**2 * np.cos(K * x) * np.ones((len(levels) - 2, 1, 1))
    omega = OmegaEquation(plane, 100.0 * levels, np.full(len(levels) - 2, 2e-6)).from_q(divergence)
    expected = {900: -0.0756, 700: -0.1570, 600: -0.1668, 500: -0.1570, 300: -0.0756}
    assert omega[np.isin(levels, list(expected)), 0, 0] == pytest.approx(list(expected.values()), rel=0.01)


def test_pumping_from_below_dies_away_upward():
    plane, _, x = cyclic_plane(1, 80, 50, 1e-4)
    pressure, decay = np.arange(100_000.0, 19_999, -2500), K * 2e-6**0.5 / 1e-4
    omega = OmegaEquation(plane, pressure, np.full(len(pressure) - 2, 2e-6)).from_below(-0.1 * np.cos(K * x))
    assert omega[:, 0, 0] == pytest.approx(-0.1 * np.sinh(decay * (pressure - 2e4)) / np.sinh(decay * 8e4), abs=1e-4)


def _column(wavenumber, layers):
    plane, _, x = cyclic_plane(1, 80, 2 * np.pi / wavenumber / 80_000, F)
    pressure = np.linspace(1e5, 0, layers + 1)
    return plane, x, pressure, OmegaEquation(plane, pressure, F**2 * D2 / pressure[1:-1] ** 2)


def test_heating_lifts_the_air_with_inflow_below_and_outflow_above():
    plane, x, _, equation = _column(2 * np.pi / 2e6, 100)
    omega, potential = equation.from_heating(5 / 86_400 * np.cos(2 * np.pi / 2e6 * x) * np.ones((99, 1, 1)))
    assert omega[[15, 50, 70], 0, 0] == pytest.approx([-0.04742, -0.07743, -0.05728], rel=0.002)
    assert plane.gradient(potential)[0][[15, 50, 70], 0, 20] == pytest.approx([-0.7580, 0.1446, 0.4732], rel=0.003)


@pytest.mark.parametrize(
    ("level", "source", "wind", "ascent"),
    [(0.5, 0.7, (-2.756, 2.530), (0.270, -0.153)), (0.85, 0.5, (1.980, 0.610), (0.254, 0.126))],
)
def test_a_thin_mixed_layer_gives_the_kernels_of_pyatygina_and_komorina(level, source, wind, ascent):
    kernels = []
    for order in (2.37, 4.96):
        wavenumber = np.sqrt((order**2 - 0.25) / D2)
        _, x, pressure, equation = _column(wavenumber, 100)
        anomaly = np.where(np.isclose(pressure[1:-1], 1e5 * source), 100.0, 0)[:, None, None] * np.cos(wavenumber * x)
        omega, potential = equation.from_heating(eddy_heating(pressure[1:-1], anomaly, 1.0))
        unit, at = RD / (F * 8000) ** 2, round(100 * (1 - level))
        kernels.append([potential[at, 0, 0] / unit, -omega[at, 0, 0] / (1e5 * unit * wavenumber**2)])
    point_and_ring = np.array([[0.239, 0.761], [1.044, -1.044]]) @ np.array(kernels)
    assert pytest.approx(np.array([wind, ascent]), rel=0.02) == point_and_ring.T


def test_continuity_with_the_correction_of_obrien():
    pressure, divergence = 100.0 * np.array([1000, 850, 700, 500, 300, 200]), np.array([-1, -0.6, -0.1, 0.3, 0.9, 0.4])
    expected = [0, -0.1211, -0.1771, -0.1652, -0.0574, 0]
    assert kinematic_omega(pressure, 1e-5 * divergence) == pytest.approx(expected, abs=1e-4)


def test_the_stability_of_isothermal_air_and_its_floor_in_neutral_air():
    pressure = np.array([85_000.0, 70_000, 50_000])
    assert static_stability(pressure, np.full(3, 250.0)) == pytest.approx(RD * 250 * KAPPA / pressure**2)
    assert static_stability(pressure, 300 * (pressure / 1e5) ** KAPPA) == pytest.approx(2e-7)
