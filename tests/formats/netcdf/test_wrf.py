"""A WRF file of the ICAO standard atmosphere over a mountain, whose derived fields are known exactly."""

import numpy as np
import pyproj
import pytest

from tests.support.gridded import RUN, netcdf, opened

HEADER = {"SIMULATION_START_DATE": "2025-01-10_12:00:00", "MAP_PROJ": 1, "TRUELAT1": 50.0, "TRUELAT2": 50.0}
HEADER |= {"STAND_LON": 40.0, "DX": 1e4, "DY": 1e4, "BUCKET_MM": 100.0}
MASS = "Time bottom_top south_north west_east"
FLAT = "Time south_north west_east"


def standard_pa(height_m):
    return 101325 * (1 - 0.0065 * height_m / 288.15) ** 5.25588


@pytest.fixture(scope="module")
def fields(tmp_path_factory):
    lambert = pyproj.Proj("+proj=lcc +lat_1=50 +lat_2=50 +lat_0=50 +lon_0=40 +R=6370000")
    x, y = lambert(60, 50)
    lon, lat = lambert(*np.meshgrid(x + 1e4 * np.arange(3), y + 1e4 * np.arange(2)), inverse=True)
    ground = np.array([[1500.0, 700, 0]] * 2)
    faces = ground + np.linspace(0, 1, 41)[:, None, None] * (10_000 - ground)
    height = (faces[1:] + faces[:-1]) / 2
    pressure = standard_pa(height)
    theta = (288.15 - 0.0065 * height) * (1e5 / pressure) ** (2 / 7)
    arrays = {
        **{"XLAT": (FLAT, lat, ""), "XLONG": (FLAT, lon, ""), "HGT": (FLAT, ground, "m")},
        **{"PSFC": (FLAT, standard_pa(ground), "Pa"), "T": (MASS, theta - 300, "K")},
        **{"P": (MASS, pressure / 4, "Pa"), "PB": (MASS, pressure * 3 / 4, "Pa")},
        **dict.fromkeys(("PH", "PHB"), (MASS.replace("top", "top_stag"), faces * 9.80665 / 2, "m2 s-2")),
        "U": (MASS + "_stag", np.broadcast_to([8.0, 12, 16, 20], (40, 2, 4)), "m s-1"),
        "V": (MASS.replace("north", "north_stag"), np.zeros((40, 3, 3)), "m s-1"),
        **{
            name: (FLAT, np.full((2, 3), value), "mm")
            for name, value in (("RAINNC", 3.0), ("RAINC", 2.0), ("I_RAINNC", 1))
        },
    }
    variables = {
        name: (dimensions, values[None], {"units": units}) for name, (dimensions, values, units) in arrays.items()
    }
    variables["Times"] = ("Time DateStrLen", np.frombuffer(b"2025-01-10_18:00:00", "S1")[None], {})
    contents = opened(netcdf(tmp_path_factory.mktemp("wrf") / "out", variables, HEADER))
    assert not contents.problems
    return {(ref.key.variable, ref.key.level): ref for ref in contents.fields if ref.key.level_type != "model_level"}


@pytest.mark.parametrize(
    ("variable", "level", "expected", "tolerance"),
    [
        ("mslp", None, 1013.25, 0.05),
        ("height", 500, 5574.4, 1),
        ("height", 1000, 110.9, 1),
        ("temperature", 500, -21.23, 0.02),
        ("temperature", 1000, 14.28, 0.02),
        ("precipitation", None, 105, 0),
    ],
)
def test_derived_fields_are_those_of_the_standard_atmosphere(fields, variable, level, expected, tolerance):
    np.testing.assert_allclose(fields[variable, level].read().values, expected, atol=tolerance)


def test_winds_are_unstaggered_and_turned(fields):
    assert [fields[part, 700].read().at(50, 60) for part in "uv"] == pytest.approx([9.645, -2.642], abs=2e-3)


def test_nothing_is_offered_above_the_model_top(fields):
    assert ("height", 300) in fields and ("height", 250) not in fields


def test_rain_is_summed_from_the_start(fields):
    key = fields["precipitation", None].key
    assert (key.model, key.run, key.window_h) == ("WRF", RUN, 6)
