import math
from dataclasses import replace

import metpy.calc as mpcalc
import numpy as np
import pytest
from metpy.units import units
from pytest import approx

from metdesk.errors import LimitError
from metdesk.methods.sounding import clouds
from metdesk.methods.sounding.analysis import analyse, column_vapour_mm
from metdesk.methods.sounding.boundary_layer import akima, boundary_layer
from metdesk.methods.sounding.comparison import level_errors
from metdesk.methods.sounding.levels import at_pressure, tidy, with_level_moved
from metdesk.methods.sounding.profile import profile_of
from metdesk.weather.station import Station
from tests.support.ascents import ascent, finely_sampled, nizhny, unstable
from tests.support.printed import printed

NAN = math.nan
# Norman, 22 May 2011, 12 UTC: height, temperature, dew point.
NORMAN = np.array(
    [
        [345, 462, 720, 995, 1054, 1222, 1454, 1955, 3096],
        [22.2, 21.4, 20.4, 18.8, 20.0, 23.2, 22.0, 18.2, 7.6],
        [21.0, 20.7, 20.4, 18.8, 20.0, 13.2, 6.0, -3.8, -9.4],
    ]
)


def test_untidy_levels_are_ordered_and_merged():
    levels = ascent(
        [1000, 985, 925, 925, 700, 850],
        [NAN, 12, 8, NAN, -6, 3],
        wind_direction=[NAN, 360, NAN, 270, NAN, NAN],
        wind_speed=[NAN, 4, NAN, 10, NAN, NAN],
    )
    assert levels.pressure.tolist() == [985, 925, 850, 700]
    assert (levels.temperature[1], levels.wind_speed[1]) == (8, 10)
    assert "put in order" in levels.notes[0]
    profile = profile_of(levels)
    assert profile.v[0] == approx(-4)
    assert np.isfinite(profile.temperature).all()


def test_too_many_levels_are_refused():
    with pytest.raises(LimitError, match="100,000 levels"):
        tidy(finely_sampled(unstable(), 100_001))


def test_interpolation_is_in_log_pressure_and_never_beyond_the_data():
    found = at_pressure(np.array([850.0, 500]), np.array([0.0, -20]), [700, 400])
    assert found == approx([-7.32, NAN], abs=0.005, nan_ok=True)


def test_column_vapour():
    assert [column_vapour_mm(np.array([1000.0, 850, 700, 500]), np.array([12.0, 4, -6, -28]))] == printed("22.82")


def test_akima_profile():
    assert list(akima(*NORMAN[:2], np.array([500, 900, 1100, 1300, 2500]))) == printed(
        "21.221 18.751 20.968 23.378 13.358"
    )
    low = boundary_layer(profile_of(ascent([1000, 900], [10, 4], [10, 4])))
    assert (low.temperature[0], low.rh[1]) == (10, 100)
    assert math.isnan(low.temperature[-1])


@pytest.mark.parametrize(
    ("case", "cover"),
    [
        ((5, 1.5, 800), "60–80"),
        ((5, 1.5, 300), "80–100"),
        ((-5, 3, 800), "20–60"),
        ((-30, 4, 800), "60–80"),
        ((-30, 7, 800), "0–20"),
    ],
)
def test_cloud_cover(case, cover):
    assert clouds.cloud_cover(*case) == f"{cover} %"


def test_cloud_layers_of_norman():
    layers = clouds.candidate_layers(*NORMAN)
    assert [(layer.base_m, layer.top_m, layer.cover) for layer in layers] == [
        (475, 525, clouds.OVERCAST),
        (775, 825, clouds.OVERCAST),
        (1500, 1800, clouds.CLEAR),
    ]
    assert [layer.depression_c for layer in layers] == printed("0.53 0.16 16.49")


def test_cloud_ends_at_the_tropopause():
    temperature = np.array([5, -3, -12, -30, -54, -60, -58, -57])
    depression = np.array([9, 9, 12, 14, 8, 2, 12, 30])
    profile = profile_of(ascent([1000, 850, 700, 500, 300, 250, 200, 100], temperature, temperature - depression))
    tropopause_m = profile.height_at(250)
    assert clouds.candidate_layers(profile.height, profile.temperature, profile.dewpoint)[-1].top_m > tropopause_m
    assert clouds.cloud_layers(profile)[-1].top_m == tropopause_m


def test_freezing_level_inversion_and_tropopause():
    analysis = analyse(nizhny())
    assert analysis.indices["freezing_level"] == approx(850 * (700 / 850) ** (2.8 / 7.1), abs=0.5)
    assert analysis.indices["tropopause"] == 200
    (inversion,) = analyse(ascent([1000, 950, 900, 700], [-5, -7, 1, -10])).inversions
    assert (inversion.strength_c, inversion.base_m) == (8, approx(401, abs=1))


def test_shear_storm_motion_and_helicity_agree_with_metpy():
    analysis = analyse(finely_sampled(unstable(), 300))
    profile, found = analysis.profile, analysis.indices
    p, z, u, v = (
        profile.pressure * units.hPa,
        profile.height * units.m,
        profile.u * units("m/s"),
        profile.v * units("m/s"),
    )
    shear = mpcalc.bulk_shear(p, u, v, height=z, depth=6 * units.km)
    assert found["shear_0_6km"] == approx(math.hypot(shear[0].m, shear[1].m), abs=0.05)
    # MetPy weights the mean wind by pressure.
    assert analysis.kinematics.storm_motion == approx(mpcalc.bunkers_storm_motion(p, u, v, z)[0].m, abs=1.5)
    storm_u, storm_v = analysis.kinematics.storm_motion * units("m/s")
    helicity = mpcalc.storm_relative_helicity(z, u, v, 3 * units.km, storm_u=storm_u, storm_v=storm_v)[2]
    assert found["helicity_0_3km"] == approx(helicity.m, rel=0.01)
    assert (found["max_wind_speed"], found["max_wind_pressure"]) == approx((41, 200), rel=0.005)


def test_the_southern_hemisphere_mirrors():
    north = unstable()
    south = replace(north, station=Station("S", -56.27, 44), wind_direction=(180 - north.wind_direction) % 360)
    ours, theirs = analyse(north).indices, analyse(south).indices
    assert (theirs["sbcape"], theirs["shear_0_6km"]) == approx((ours["sbcape"], ours["shear_0_6km"]))
    assert theirs["helicity_0_3km"] == approx(-ours["helicity_0_3km"], rel=1e-4)


def test_mixing_reaches_the_lid_and_brings_down_the_wind_under_it():
    adiabatic_c = 288.15 * 0.9**0.2857 - 273.15
    levels = ascent(
        [1000, 900, 895, 700], [15, adiabatic_c, 22, 8], wind_direction=[270] * 4, wind_speed=[8, 18, 18, 40]
    )
    found = analyse(levels).indices
    assert (found["mixing_height_agl_m"], found["mixing_gust"]) == (approx(890, abs=25), approx(18))


def test_a_moved_level_keeps_its_dew_point_below_its_temperature():
    moved = with_level_moved(unstable(), "temperature", 0, 15)
    assert (moved.temperature[:2].tolist(), moved.dewpoint[:2].tolist()) == ([15, 22], [15, 16])


def test_errors_are_model_minus_observed():
    model = ascent([1050, 700, 100], [30, 9, -60], wind_direction=[0, 60, 0], wind_speed=[0, 17, 0])
    errors = level_errors(model, unstable())
    assert [*errors.pressure, *errors.temperature, *errors.wind_speed, *errors.wind_vector] == approx([700, 2, 0, 34])
