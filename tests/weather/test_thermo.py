import metpy.calc as mpcalc
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from metpy.units import units

from metdesk.weather import thermo
from tests.support.printed import printed

P, T, TD = np.array([1000.0, 850, 700, 500, 300]), np.array([32.0, 15, 2, -15, -38]), np.array([25.0, 9, -8, -25, -40])
HPA, AIR, DEW = P * units.hPa, T * units.degC, TD * units.degC


def test_humidities_agree_with_metpy():
    assert thermo.relative_humidity(T, TD) == pytest.approx(
        100 * mpcalc.relative_humidity_from_dewpoint(AIR, DEW).m, rel=0.004
    )
    assert thermo.mixing_ratio(P, TD) == pytest.approx(mpcalc.saturation_mixing_ratio(HPA, DEW).m, rel=0.006)
    assert thermo.specific_humidity(P, TD) == pytest.approx(
        mpcalc.specific_humidity_from_dewpoint(HPA, DEW).m, rel=0.006
    )


def test_temperatures_agree_with_metpy():
    mixing = mpcalc.saturation_mixing_ratio(HPA, DEW)
    assert thermo.virtual_temperature(T, mixing.m) == pytest.approx(
        mpcalc.virtual_temperature(AIR, mixing).m_as("degC"), abs=1e-3
    )
    assert thermo.potential_temperature_k(P, T) == pytest.approx(mpcalc.potential_temperature(HPA, AIR).m, abs=1e-3)
    assert thermo.equivalent_potential_temperature_k(P, T, TD) == pytest.approx(
        mpcalc.equivalent_potential_temperature(HPA, AIR, DEW).m, abs=0.1
    )


def test_thickness_agrees_with_metpy():
    expected = mpcalc.thickness_hydrostatic([1000, 500] * units.hPa, [260, 260] * units.K).m
    assert thermo.thickness_m(1000, 500, 260) == pytest.approx(expected, abs=0.01)
    assert thermo.layer_temperature_k(1000, 500, expected) == pytest.approx(260)


def test_magnus_values():
    water, ice = thermo.saturation_vapour_pressure([20, -20]), thermo.saturation_vapour_pressure(-20, over_ice=True)
    assert [*water, ice] == printed("23.3344 1.2578 1.0313")
    virtual_k = thermo.kelvin(thermo.virtual_temperature(10, thermo.mixing_ratio(850, 4)))
    assert [thermo.relative_humidity(10, 4), virtual_k] == printed("66.29 284.18")
    assert 1000 * thermo.specific_humidity(850, 4) == pytest.approx(5.969, abs=0.001)


def test_humidity_may_be_over_ice_zero_or_above_saturation():
    assert [thermo.dewpoint_from_rh(-20, 100), thermo.dewpoint_from_rh(-20, 100, over_ice=True)] == printed(
        "-20.0 -22.3"
    )
    assert np.isnan(thermo.dewpoint_from_rh(-20, 0))
    assert -20 < thermo.dewpoint_from_rh(-20, 103) < -19.5


@given(st.floats(200, 1050), st.floats(-80, 35), st.floats(0, 30))
def test_conversions_come_back(pressure, dewpoint, depression):
    air = dewpoint + depression
    back = [
        thermo.dewpoint_from_rh(air, thermo.relative_humidity(air, dewpoint)),
        thermo.dewpoint_from_specific_humidity(pressure, thermo.specific_humidity(pressure, dewpoint)),
        thermo.dewpoint_from_mixing_ratio(pressure, thermo.mixing_ratio(pressure, dewpoint)),
        thermo.temperature_from_potential(pressure, thermo.potential_temperature_k(pressure, dewpoint)),
    ]
    assert back == pytest.approx([dewpoint] * 4, abs=1e-6)
