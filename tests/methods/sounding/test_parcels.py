import math

import metpy.calc as mpcalc
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from metpy.units import units
from pytest import approx

from metdesk.methods.sounding import adiabats
from metdesk.methods.sounding.analysis import analyse
from metdesk.weather.constants import RD
from tests.support.ascents import ascent, finely_sampled, unstable


def with_levels(extra=(), top=0):
    base = unstable()
    rows = [row for row in zip(base.pressure, base.temperature, base.dewpoint, strict=True) if row[0] >= top]
    return ascent(*zip(*rows, *extra, strict=True))


def for_metpy(levels):
    return levels.pressure * units.hPa, levels.temperature * units.degC, levels.dewpoint * units.degC


def test_surface_parcel_with_virtual_temperature():
    found = analyse(unstable()).indices
    assert [found[name] for name in ("lcl", "lfc", "el", "sbcape", "sbcin")] == [
        approx(876, abs=2),
        approx(821, abs=10),
        approx(223, abs=5),
        approx(1720, rel=0.04),
        approx(-30, abs=5),
    ]


def test_the_curves_handed_to_the_diagram_are_the_ones_integrated():
    parcel = analyse(with_levels([(600, 6, -14)])).parcels["sb"]
    free = (parcel.pressure <= parcel.lfc) & (parcel.pressure >= parcel.el)
    area = -RD * np.trapezoid((parcel.virtual - parcel.environment)[free], np.log(parcel.pressure[free]))
    assert area == approx(parcel.cape)


def test_no_free_convection_leaves_cin_undefined():
    found = analyse(
        ascent([1000, 925, 850, 700, 500, 300], [-10, -5, -6, -14, -30, -52], [-12, -10, -13, -24, -42, -65])
    ).indices
    assert (found["lcl"], found["sbcape"]) == (approx(968, abs=2), 0)
    assert np.isnan([found["lfc"], found["el"], found["sbcin"]]).all()


def test_buoyancy_below_the_lcl_is_not_cape():
    found = analyse(
        ascent([1000, 975, 850, 700, 500, 300], [30, 26, 18, 10, -4, -28], [2, 1, -4, -12, -28, -48])
    ).indices
    assert (found["lcl"], found["sbcape"]) == (approx(662, abs=2), 0)
    assert np.isnan([found["lfc"], found["el"]]).all()


def test_several_crossings_give_the_net_area():
    found = analyse(with_levels([(600, 6, -14)])).indices
    assert (found["sbcape"], found["el"]) == (approx(1382, rel=0.02), approx(223, abs=5))


def test_a_buoyant_sliver_does_not_hide_the_lid_above_it():
    levels = ascent(
        [1000, 950, 920, 850, 700, 500, 300, 200],
        [24, 19.6, 18, 21, 8, -11, -39, -55],
        [21, 19, 17, 8, -3, -26, -54, -70],
    )
    parcel = analyse(levels).parcels["sb"]
    assert (parcel.virtual > parcel.environment)[parcel.pressure == 920]
    assert parcel.lfc < 850
    assert parcel.cin < -50


def test_bad_humidity_in_the_stratosphere_makes_no_el():
    found = analyse(with_levels([(50, -60, -80), (7, -40, -70), (5, -38, -38), (4, -119, -119)])).indices
    assert found["el"] == approx(223, abs=5)


def test_a_short_ascent_gives_a_lower_bound():
    analysis = analyse(with_levels(top=500))
    assert analysis.indices["sbcape"] == approx(480, rel=0.04)
    assert {"sbcape", "precipitable_water"} <= analysis.lower_bounds
    assert np.isnan([analysis.indices["el"], analysis.indices["tropopause"]]).all()
    assert math.isnan(analyse(with_levels(top=700)).indices["k_index"])


def test_parcels_and_indices_agree_with_metpy():
    fine = finely_sampled(unstable(), 200)
    found, levels = analyse(fine).indices, for_metpy(fine)
    path = mpcalc.parcel_profile(levels[0], levels[1][0], levels[2][0])
    assert found["mlcape"] == approx(mpcalc.mixed_layer_cape_cin(*levels)[0].m, rel=0.04)
    assert found["lifted_index"] == approx(mpcalc.lifted_index(*levels[:2], path).m.item(), abs=0.2)
    assert found["showalter_index"] == approx(mpcalc.showalter_index(*levels).m.item(), abs=0.2)
    assert found["k_index"] == approx(mpcalc.k_index(*levels).m, abs=0.1)
    assert found["total_totals"] == approx(mpcalc.total_totals_index(*levels).m, abs=0.1)
    assert found["precipitable_water"] == approx(mpcalc.precipitable_water(levels[0], levels[2]).m, rel=0.02)


def test_the_most_unstable_parcel_is_found_above_a_cold_layer():
    night = ascent(
        [1000, 925, 850, 700, 500, 300, 200], [12, 22, 17, 7, -11, -39, -55], [11, 18, 11, -3, -26, -54, -70]
    )
    found = analyse(night).indices
    assert (found["sbcape"], found["mu_parcel_start"]) == (0, 925)
    assert found["mucape"] == approx(
        mpcalc.most_unstable_cape_cin(*for_metpy(finely_sampled(night, 600)))[0].m, rel=0.05
    )


def test_wet_bulb_agrees_with_metpy():
    levels = unstable()
    expected = mpcalc.wet_bulb_temperature(*for_metpy(levels)).m
    assert adiabats.wet_bulb(levels.pressure, levels.temperature, levels.dewpoint) == approx(expected, abs=0.15)


_VALUES = st.lists(st.floats(-130, 90) | st.just(math.nan), min_size=9, max_size=9)


@given(_VALUES, _VALUES)
@pytest.mark.filterwarnings("error")
def test_cape_is_never_negative_nor_cin_positive(temperature, depression):
    levels = ascent(unstable().pressure, temperature, np.subtract(temperature, np.abs(depression) / 5), height=[0] * 9)
    for parcel in filter(None, analyse(levels).parcels.values()):
        assert not parcel.cape < 0
        assert not parcel.cin > 0
