from datetime import datetime, timedelta

import netCDF4
import numpy as np
import pyproj
import pytest

from metdesk.weather.wind import wind_direction
from tests.support.gridded import RUN, netcdf, only_field, opened, without_padding

HOURS = {"units": "hours since 2025-01-10 12:00"}
PLACE = {
    "lat": ("lat", [60.0, 50], {"units": "degrees_north"}),
    "lon": ("lon", [10.0, 20, 30], {"units": "degrees_east"}),
}
AXES = {"time": ("time", [6.0], HOURS), **PLACE}
SIX = np.arange(1.0, 7).reshape(1, 2, 3)
PASCALS = {"units": "Pa"}


def test_packed_values_are_unpacked_and_fill_is_missing(tmp_path):
    stored = np.array([[[-32767, 0, 1250]] * 2], "i2")
    words = {"units": "hPa", "_FillValue": -32767, "scale_factor": 0.01, "add_offset": 1000.0}
    field = only_field(netcdf(tmp_path / "f", AXES | {"msl": ("time lat lon", stored, words)}))
    np.testing.assert_allclose(field.at(55, [10, 15, 20, 30]), [np.nan, np.nan, 1000, 1012.5])


@pytest.mark.parametrize(
    ("stored", "words", "expected"),
    [
        (np.array([-32767, 5, 6], "i2"), {}, [np.nan, 5, 6]),
        (np.array([-999.9, 5, 6], "f4"), {"missing_value": -999.9}, [np.nan, 5, 6]),
        (
            np.array([-1, 5, 99], "i2"),
            {"valid_range": np.array([0, 10], "i2"), "add_offset": 100.0},
            [np.nan, 105, np.nan],
        ),
        (
            np.array([-1, 5, 99], "i2"),
            {"valid_range": np.array([90, 110], "f4"), "add_offset": 100.0},
            [99, 105, np.nan],
        ),
        (np.array([-56, 5, -1], "i1"), {"_Unsigned": "true", "_FillValue": -1}, [200, 5, np.nan]),
    ],
)
def test_each_way_to_mark_missing_values(tmp_path, stored, words, expected):
    field = only_field(netcdf(tmp_path / "f", AXES | {"index": ("time lat lon", [[stored] * 2], words)}))
    np.testing.assert_array_equal(field.values[0], expected)


def test_dimensions_may_come_in_any_order_and_direction(tmp_path):
    variables = AXES | {
        "lon": ("lon", [10.0, 0, 350], PLACE["lon"][2]),
        "msl": ("lon time lat", 100 * SIX.transpose(2, 0, 1), PASCALS),
    }
    assert only_field(netcdf(tmp_path / "f", variables)).at([60, 60, 50], [10, -5, -10]).tolist() == [1, 2.5, 6]


@pytest.mark.parametrize(
    ("name", "words", "expected"),
    [
        ("TMP_850mb", {"short_name": "TMP_850mb", "level": "850 mb", "units": "K"}, ("temperature", "pressure", 850)),
        (
            "UGRD_10maboveground",
            {"short_name": "u", "level": "10 m above ground", "units": "m/s"},
            ("u", "height_above_ground", 10),
        ),
        (
            "TMP_30M0mbaboveground",
            {"short_name": "t", "level": "30-0 mb above ground", "units": "K"},
            ("temperature", "30_0_mb_above_ground", None),
        ),
        ("PRMSL_meansealevel", {"short_name": "p", "level": "mean sea level", **PASCALS}, ("mslp", "mean_sea", None)),
        ("PRES_surface", {"short_name": "p", "level": "surface", **PASCALS}, ("surface_pressure", "surface", None)),
        (
            "Pressure_reduced_to_MSL_msl",
            {"long_name": "Pressure reduced to MSL @ Mean sea level", **PASCALS},
            ("mslp", "mean_sea", None),
        ),
        (
            "Temperature_tropopause",
            {"long_name": "Temperature @ Tropopause", "units": "K"},
            ("temperature", "tropopause", None),
        ),
        (
            "air",
            {"long_name": "4xDaily Air temperature at 2 m", "units": "degK"},
            ("temperature", "height_above_ground", 2),
        ),
        (
            "air",
            {"long_name": "Air temperature at sigma level 995", "level_desc": "Surface", "units": "degK"},
            ("temperature", "sigma", 0.995),
        ),
        ("slp", {"level_desc": "Sea Level", "units": "Pascals"}, ("mslp", "mean_sea", None)),
        ("t2m", {"long_name": "2 metre temperature", "units": "K"}, ("temperature", "height_above_ground", 2)),
        ("z500", {"units": "m**2 s**-2"}, ("height", "pressure", 500)),
        ("z", {"GRIB_typeOfLevel": "surface", "units": "m**2 s**-2"}, ("orography", "surface", None)),
        ("PRMSL_P0_L101_GLL0", PASCALS, ("mslp", "mean_sea", None)),
        ("u", {"standard_name": "eastward_sea_water_velocity", "units": "m/s"}, ("u_raw", "surface", None)),
        ("msl", {"units": "furlongs"}, ("msl", "surface", None)),
    ],
)
def test_names_and_levels_in_each_dialect(tmp_path, name, words, expected):
    key = only_field(netcdf(tmp_path / "f", AXES | {name: ("time lat lon", SIX, words)})).key
    assert (key.variable, key.level_type, key.level) == expected


@pytest.mark.parametrize(
    ("words", "value", "expected"),
    [
        ({"units": "Pa"}, 85000, ("pressure", 850)),
        ({"units": "millibars"}, 850, ("pressure", 850)),
        ({"units": "m", "positive": "up"}, 2, ("height_above_ground", 2)),
        (
            {"units": "m", "positive": "up", "long_name": "Specific altitude above mean sea level"},
            1829,
            ("height_above_sea", 1829),
        ),
        (
            {"units": "Pa", "long_name": "Level at specified pressure difference from ground"},
            3000,
            ("hpa_above_ground", 30),
        ),
        (
            {"positive": "down", "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"},
            0.9,
            ("model_level", 0.9),
        ),
    ],
)
def test_vertical_coordinates(tmp_path, words, value, expected):
    variables = AXES | {"k": ("k", [value], words), "t": ("time k lat lon", SIX[None], {"units": "K"})}
    key = only_field(netcdf(tmp_path / "f", variables)).key
    assert (key.level_type, key.level) == expected


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ({"time": ("time", [6.0], HOURS), "run": ("", 0.0, HOURS | {"standard_name": "forecast_reference_time"})}, {}),
        (
            {
                "time": ("time", [0.0], HOURS | {"standard_name": "forecast_reference_time"}),
                "step": ("", 0.25, {"units": "days"}),
            },
            {},
        ),
        ({"time": ("time", [6.0], HOURS | {"reference_time": 1736510400.0, "reference_time_type": 3})}, {}),
        (
            {"time": ("time", [6.0], {"units": "Hour since 2025-01-10T12:00:00Z"})},
            {"Grib_Variable_Id": "VAR_0-3-1_L101"},
        ),
        ({"time": ("time", [6], {"units": "hours"})}, {"initial_time": "01/10/2025 (12:00)"}),
        (
            {
                "time": ("time", [6.0], {"units": "hours since 2025-01-10 15:00:00 +03:00"}),
                "reftime": ("time", [0.0], HOURS),
            },
            {},
        ),
    ],
)
def test_the_run_in_each_dialect(tmp_path, times, words):
    key = only_field(netcdf(tmp_path / "f", PLACE | times | {"msl": ("time lat lon", SIX, PASCALS | words)})).key
    assert (key.run, key.valid) == (RUN, RUN + timedelta(hours=6))


def test_a_run_that_is_not_stated_is_said_to_be_so_and_can_be_given(tmp_path):
    path = netcdf(tmp_path / "f", AXES | {"msl": ("time lat lon", SIX, PASCALS)})
    assert "does not state its run" in only_field(path).note
    assert only_field(path, assume_run="2025-01-10T12:00").key.lead_h == 6


def test_a_day_that_only_a_model_calendar_has_is_counted_and_skipped(tmp_path):
    time = ("time", [57.0, 59, 60], {"units": "days since 2001-01-01", "calendar": "360_day"})
    contents = opened(
        netcdf(tmp_path / "f", PLACE | {"time": time, "msl": ("time lat lon", SIX.repeat(3, 0), PASCALS)})
    )
    assert [ref.key.valid for ref in contents.fields] == [datetime(2001, 2, 28), datetime(2001, 3, 1)]
    assert "skipped" in contents.problems[0].cause


def test_a_sum_takes_its_period_from_bounds_or_from_the_user(tmp_path):
    rain = {"tp": ("time lat lon", SIX / 1000, {"units": "m"})}
    bounded = {"time": ("time", [3.0], HOURS | {"bounds": "ends"}), "ends": ("time two", [[0.0, 6]], {})}
    field = only_field(netcdf(tmp_path / "a", PLACE | bounded | rain))
    assert (field.key.window_h, field.key.valid.hour, field.at(60, 30)) == (6, 18, pytest.approx(3))
    contents = opened(netcdf(tmp_path / "b", AXES | rain))
    assert contents.fields[0].key.window_h is None and contents.problems[0].option == "assume_window"
    assert only_field(tmp_path / "b", assume_window="1").key.window_h == 1


def test_final_and_provisional_era5_are_joined(tmp_path):
    values = np.stack([[SIX[0], SIX[0] * np.nan], [SIX[0] * np.nan, 2 * SIX[0]]])
    variables = {
        "time": ("time", [0.0, 1], HOURS),
        "expver": ("expver", [1, 5], {}),
        "msl": ("time expver lat lon", 100 * values, PASCALS),
    }
    assert [ref.read().at(60, 30) for ref in opened(netcdf(tmp_path / "f", PLACE | variables)).fields] == [3, 6]


def test_all_that_a_bare_file_lacks_is_asked_at_once(tmp_path):
    bare = {name: (*axis[:2], {}) for name, axis in AXES.items()} | {"t": ("time lat lon", SIX + 273.15, {})}
    contents = opened(netcdf(tmp_path / "f", bare))
    assert not contents.fields
    assert {problem.option for problem in contents.problems} == {"assume_units", "assume_time", "assume_level"}
    answers = {"assume_time": "hours since 2025-01-10", "assume_level": "t=850"}
    assert "cannot be 'Pa'" in opened(tmp_path / "f", assume_units="Pa", **answers).problems[0].cause
    field = only_field(tmp_path / "f", assume_units="K", **answers)
    assert (field.key.level, field.key.valid.hour, field.at(60, 30)) == (850, 6, pytest.approx(3))


def test_the_user_may_say_what_a_variable_is(tmp_path):
    path = netcdf(tmp_path / "f", AXES | {"druck": ("time lat lon", SIX, PASCALS)})
    assert only_field(path, assume_variable="druck=mslp").units == "hPa"
    assert opened(path, assume_variable="druck=air pressure").problems[0].option == "assume_variable"


EARTH = {"earth_radius": 6371229.0}
POLAR = {"grid_mapping_name": "polar_stereographic", "latitude_of_projection_origin": 90.0, "standard_parallel": 60.0}
POLAR |= {"straight_vertical_longitude_from_pole": 40.0, **EARTH}
ORIGIN = {"latitude_of_projection_origin": 50.0, "longitude_of_central_meridian": 15.0}


def projected(mapping, variables, *, with_mapping=True, x0=1500.0):
    """Return a file's variables on axes in kilometres, rows southward, and the positions of its nodes."""
    x, y = x0 + np.array([0, 50, 100]), np.array([-2598.076, -2648.076])
    lon, lat = pyproj.Proj(pyproj.CRS.from_cf(mapping))(*np.meshgrid(x * 1000, y * 1000), inverse=True)
    axes = {"x": ("x", x, {"units": "km"}), "y": ("y", y, {"units": "km"}), "crs": ("", 0, mapping)}
    if not with_mapping:
        axes = {"lat": ("y x", lat, {}), "lon": ("y x", lon, {})}
    return {"time": AXES["time"], **axes, **variables}, lat, lon


@pytest.mark.parametrize(
    "mapping",
    [
        POLAR,
        {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": [40.0, 60.0], **ORIGIN, **EARTH},
        {"grid_mapping_name": "mercator", "standard_parallel": 20.0, "longitude_of_projection_origin": 100.0, **EARTH},
    ],
)
@pytest.mark.parametrize("with_mapping", [True, False])
def test_projected_nodes_lie_where_pyproj_puts_them(tmp_path, mapping, with_mapping):
    variables, lat, lon = projected(mapping, {"msl": ("time y x", 100 * SIX, PASCALS)}, with_mapping=with_mapping)
    np.testing.assert_allclose(only_field(netcdf(tmp_path / "f", variables)).at(lat, lon), SIX[0], atol=1e-4)


def test_stored_positions_overrule_a_mapping_that_contradicts_them(tmp_path):
    variables, lat, lon = projected(POLAR, {"msl": ("time y x", 100 * SIX, PASCALS)})
    variables |= {"lat": ("y x", lat, {}), "lon": ("y x", lon + 20, {})}
    np.testing.assert_allclose(only_field(netcdf(tmp_path / "f", variables)).at(lat, lon + 20), SIX[0], atol=1e-4)


def test_a_satellite_disk_has_bounds_though_its_corners_are_in_space(tmp_path):
    angles = np.linspace(-0.15, 0.15, 31)
    mapping = {"grid_mapping_name": "geostationary", "perspective_point_height": 35786023.0, "sweep_angle_axis": "x"}
    variables = {name: (name, angles, {"units": "rad"}) for name in "xy"} | {"t": ("", 0.0, HOURS)}
    variables |= {
        "crs": ("", 0, mapping | {"longitude_of_projection_origin": -75.0}),
        "CMI": ("y x", np.eye(31), {"units": "K"}),
    }
    field = only_field(netcdf(tmp_path / "f", variables))
    np.testing.assert_allclose(field.at(0, [-75, 105]), [1, np.nan])
    assert field.grid.bounds == pytest.approx((-75, -150, 75, 0), abs=8)


@pytest.mark.parametrize("with_mapping", [True, False])
@pytest.mark.parametrize(
    ("names", "answer", "direction"),
    [(("x_wind", "y_wind"), None, 300), (("eastward_wind", "northward_wind"), None, 270), (("", ""), "grid", 300)],
)
def test_winds_are_turned_if_they_lie_along_the_grid(tmp_path, with_mapping, names, answer, direction):
    winds = {
        part: ("time y x", np.full(SIX.shape, speed), {"units": "m/s", "standard_name": name})
        for part, speed, name in zip(("u10", "v10"), (10.0, 0.0), names, strict=True)
    }
    variables, lat, lon = projected(POLAR, winds, with_mapping=with_mapping)
    path = netcdf(tmp_path / "f", variables)
    wind = [ref.read().at(lat[0, 0], lon[0, 0]) for ref in opened(path, assume_winds=answer).fields]
    assert wind_direction(*wind) == pytest.approx(direction, abs=0.1)
    assert [problem.option for problem in opened(path).problems] == (["assume_winds"] if answer else [])


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", ["time", None])
def test_a_cut_classic_file_gives_its_whole_fields_and_no_zeros(tmp_path, kind, unlimited):
    variables = PLACE | {
        "time": ("time", [0.0, 6, 12], HOURS),
        "msl": ("time lat lon", 100 * SIX.repeat(3, 0), PASCALS),
    }
    path = netcdf(tmp_path / "f", variables, kind=kind, unlimited=unlimited)
    assert not opened(path, without_padding(path, 600)).problems
    contents = opened(path, without_padding(path, 600)[:-8])
    assert [ref.read().values.min() for ref in contents.fields] == [1, 1]
    assert "cut off" in contents.problems[0].cause


@pytest.mark.parametrize(("sizes", "limit"), [((1, 100_000, 100_000), "50,000,000"), ((10**9, 2, 2), "1,000,000")])
def test_a_file_that_declares_too_much_is_refused_unread(tmp_path, sizes, limit):
    with netCDF4.Dataset(tmp_path / "f", "w") as root:
        for name, size in zip(AXES, sizes, strict=True):
            root.createDimension(name, size)
            root.createVariable(name, "f4", name, zlib=True).setncatts(AXES[name][2])
        root.createVariable("msl", "f4", tuple(AXES), zlib=True).units = "Pa"
    assert limit in opened(tmp_path / "f").problems[0].cause


def test_a_file_without_a_grid_says_so(tmp_path):
    contents = opened(netcdf(tmp_path / "f", {"time": AXES["time"], "msl": ("time", [1e5], PASCALS)}))
    assert "no values on a grid" in contents.problems[0].cause
