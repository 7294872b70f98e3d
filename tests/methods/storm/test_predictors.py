from datetime import datetime, timedelta

import numpy as np
import pytest

from metdesk.methods.storm.predictors import storm_predictors
from metdesk.weather.field import Field, FieldKey
from metdesk.weather.grid import LatLonGrid

NOON = datetime(2025, 1, 10, 12)
KM_PER_DEGREE = 111.199


def fields(centre_lat=60.0, valid=NOON, **planes):
    """Each keyword, such as height_850, is (value, change per 500 km eastward, northward) about 25°E."""
    grid = LatLonGrid(centre_lat + np.arange(-6, 6.1, 0.25), np.arange(15, 35.1, 0.25))
    lat, lon = grid.latlon()
    east, north = (lon - 25) * KM_PER_DEGREE * np.cos(np.radians(lat)), (lat - centre_lat) * KM_PER_DEGREE
    made = {}
    for name, (value, eastward, northward) in planes.items():
        variable, _, level = name.partition("_")
        values = value + (eastward * east + northward * north) / 500
        made[variable, int(level) if level else None] = Field(FieldKey("M", NOON, valid, variable), grid, values, "")
    return made


def at_centre(given, lat=60.0, **options):
    found = storm_predictors(given, lat, 25.0, **options)
    return {name: float(values[0]) for name, values in found.values.items()}, found


def test_gradient_components_and_tendency():
    before = fields(valid=NOON - timedelta(hours=6), mslp=(1004, 15, 0))
    values, found = at_centre(fields(mslp=(1000, 15, -20)), earlier=before)
    expected = {
        "gradient": 5,
        "gradient_around": 5,
        "gradient_east": 3,
        "gradient_north": -4,
        "pressure": 1000,
        "tendency": -2,
        "isallobaric": 2,
    }
    assert values == pytest.approx(expected, abs=0.01)
    assert found.missing["adv850"] == "no 850 hPa height or 850 hPa temperature"
    assert set(found.columns("M")) == {f"x_{name}@M" for name in expected}


@pytest.mark.parametrize("lat", [60.0, -60.0])
def test_advection_matches_the_chart_rule_in_both_hemispheres(lat):
    poleward = np.sign(lat)
    given = fields(
        lat,
        height_850=(1400, 0, -100 * poleward),
        temperature_850=(0, -5, 0),
        height_700=(2900, 0, -100 * poleward),
        height_500=(5400, 80, 0),
        height_1000=(100, 0, 0),
    )
    values, found = at_centre(given, lat)
    assert values["adv850"] == pytest.approx(0.134 * 10 * 5, rel=0.01)
    assert values["adv_layer"] == pytest.approx(-0.066 * 10 * 8, rel=0.01)
    assert values["v850"] == pytest.approx(15.53, abs=0.02)
    assert "geostrophic" in found.notes[0]


def test_gradient_from_1000_hpa_height_says_so():
    values, found = at_centre(fields(height_1000=(-80, 0, 200), temperature_1000=(0, 0, 0)))
    assert (values["gradient"], values["pressure"]) == pytest.approx((5.0, 990.0), abs=0.02)
    assert "1000 hPa height" in found.notes[0]


def test_what_does_not_fit_the_grid_is_missing_and_named():
    given = fields(mslp=(1000, 15, 0), height_850=(1400, 0, 9), temperature_850=(0, 1, 0), u=(3, 0, 0), v=(4, 0, 0))
    found = storm_predictors(given, [60, 64.5, 70], [25, 25, 25])
    assert list(np.isnan(found.values["gradient"])) == [False, False, True]
    assert list(np.isnan(found.values["adv850"])) == [False, True, True]
    assert "500 km do not fit the grid" in found.missing["adv850"]
    assert found.columns("M")["M"][:2] == pytest.approx(5)


def test_no_advection_at_the_equator():
    _, found = at_centre(fields(2.0, height_850=(1400, 0, 9), temperature_850=(0, 1, 0)), 2.0)
    assert "equator" in found.missing["adv850"]
