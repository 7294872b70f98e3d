from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from metdesk.errors import InputError
from metdesk.formats.grib.write import write_grib2
from metdesk.formats.netcdf.write import write_netcdf
from metdesk.weather.field import ABOVE_GROUND, PRESSURE, SEA_LEVEL, SURFACE, Field, FieldKey
from metdesk.weather.grid import LatLonGrid, ProjectedGrid, RotatedGrid
from tests.support.gridded import RUN, eccodes_points, opened

STEPS = np.arange(4.0), np.arange(5.0)
GRIDS = [
    LatLonGrid(STEPS[0] + 50, STEPS[1] - 2),
    RotatedGrid(STEPS[0] - 2, STEPS[1] - 2, -40, 10),
    ProjectedGrid(STEPS[0] * 9e4, STEPS[1] * 9e4, "+proj=lcc +lat_1=50 +lat_2=60 +lat_0=50 +lon_0=15 +R=6371229"),
    ProjectedGrid(STEPS[0] * 9e4 - 3e6, STEPS[1] * 9e4, "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=15 +R=6371229"),
]
KINDS = [
    ("hPa", "mslp", SEA_LEVEL),
    ("°C", "temperature", ABOVE_GROUND, 2.0),
    ("°C", "temperature", PRESSURE, 850.0),
    ("°C", "temperature", PRESSURE, 500.0),
    ("m/s", "u", PRESSURE, 850.0, None, "instant", 0),
    ("mm", "precipitation", SURFACE, None, 6.0, "sum"),
    ("m/s", "gust", ABOVE_GROUND, 10.0, 3.0, "max"),
    ("dam", "thickness", "pressure_layer", 1000.0, None, "instant", None, 500.0),
]


def some_fields(grid):
    random = np.random.default_rng(0)
    for hours in (6, 7.5):
        for units, *kind in KINDS:
            values = random.uniform(0, 30, grid.shape).astype(np.float32)
            values[0, 0] = np.nan
            key = FieldKey("Модель 1", RUN, RUN + timedelta(hours=hours), *kind)
            yield Field(key, grid, values, units, simulated=True)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("write", [write_grib2, write_netcdf])
def test_what_is_written_is_read_back(tmp_path, write, grid):
    fields = list(some_fields(grid))
    write(tmp_path / "f", fields)
    contents = opened(tmp_path / "f")
    back = {ref.key: ref.read() for ref in contents.fields}
    assert not contents.problems and len(contents.fields) == len(fields)
    for field in fields:
        assert (back[field.key].units, back[field.key].simulated) == (field.units, True)
        np.testing.assert_allclose(back[field.key].at(*grid.latlon()), field.values, atol=1e-3)


@pytest.mark.parametrize("grid", GRIDS)
def test_eccodes_reads_our_grib_in_the_units_of_the_wmo(tmp_path, grid):
    lat, lon = grid.latlon()
    write_grib2(tmp_path / "f", [replace(next(some_fields(grid)), values=900 + lat + lon)])
    lat, lon, values = eccodes_points((tmp_path / "f").read_bytes())
    np.testing.assert_allclose(values, 100 * (900 + lat + (lon + 180) % 360 - 180), atol=0.1)


def test_xarray_reads_our_netcdf(tmp_path):
    import xarray

    fields = list(some_fields(GRIDS[0]))
    write_netcdf(tmp_path / "f.nc", fields, {"title": "Edited chart"})
    with xarray.open_dataset(tmp_path / "f.nc") as dataset:
        assert dataset.mslp.sel(time="2025-01-10T18:00", lat=51, lon=0) == fields[0].at(51, 0)
        assert dataset.mslp.standard_name == "air_pressure_at_mean_sea_level"
        assert dataset.title == "Edited chart" and "SIMULATED" in dataset.comment


@pytest.mark.parametrize("write", [write_grib2, write_netcdf])
def test_a_failed_write_keeps_the_old_file(tmp_path, write):
    def failing():
        yield next(some_fields(GRIDS[0]))
        raise InputError("a field is damaged")

    (tmp_path / "f").write_text("old")
    with pytest.raises(InputError):
        write(tmp_path / "f", failing())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(InputError, match="cannot be written"):
        write(tmp_path / "absent" / "f", some_fields(GRIDS[0]))
