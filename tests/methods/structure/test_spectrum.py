import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metdesk.methods.structure.spectrum import energy_ratio, energy_transfer, halved_from, kinetic_spectrum

LAT = np.arange(40.0, 65)
PHI, LAMBDA = np.meshgrid(np.radians(LAT), np.radians(np.arange(360)), indexing="ij")


def test_a_tilted_wave_feeds_the_zonal_flow():
    u, v = 40 * np.cos(PHI) * np.sin(PHI) + 8 * np.cos(6 * LAMBDA), 10 * np.cos(6 * LAMBDA + np.pi / 3)
    assert kinetic_spectrum(u, v)[5, [0, 6]] == pytest.approx([200, 41])
    assert energy_transfer(u, v, LAT, 8)[5] == pytest.approx([-6.278e-5] * 6 + [0] * 3, rel=1e-3, abs=1e-12)


def test_a_triad_of_waves():
    u = 10 * np.sin(2 * LAMBDA) + 6 * np.cos(5 * LAMBDA) + 4 * np.cos(7 * LAMBDA)
    assert kinetic_spectrum(u, 0 * u)[20, [2, 5, 7]] == pytest.approx([25, 9, 4])
    expected = [0, 0, *[-7.534e-5] * 3, 0, 0, 0]
    assert energy_transfer(u, 0 * u, LAT, 7)[20] == pytest.approx(expected, rel=1e-3, abs=1e-12)


@given(st.integers(4, 40))
def test_the_spectrum_holds_all_the_energy(points):
    u, v = np.random.default_rng(points).normal(3, 10, (2, 3, points))
    assert kinetic_spectrum(u, v).sum(axis=1) == pytest.approx((u**2 + v**2).mean(axis=1) / 2)


def test_where_a_spectrum_falls_away():
    flat = np.ones(40)
    assert halved_from(energy_ratio(np.where(np.arange(30) < 20, 1.0, 0.0), flat)) == 20
    assert halved_from(energy_ratio(flat, flat)) is None
    assert halved_from(energy_ratio(np.where(abs(np.arange(40) - 15) < 5, 0.0, 1.0), flat)) is None
