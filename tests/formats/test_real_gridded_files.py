"""Providers' files against counts and values that ecCodes and xarray gave."""

import json
from datetime import datetime

import numpy as np
import pytest

from metdesk.formats.companions import Turned
from metdesk.weather.times import parse_time
from tests.support.gridded import opened

# From the file's unit to the desk's, for the variables that the desk converts.
CONVERSIONS = {
    ("Pa", "hPa"): lambda value: value / 100,
    ("K", "°C"): lambda value: value - 273.15,
    ("m**2 s**-2", "gpm"): lambda value: value / 9.80665,
    ("kg m**-2 s**-1", "mm/h"): lambda value: value * 3600,
}


def expectations(data_dir, folder):
    files = json.loads((data_dir / "formats" / "expected.json").read_text())["files"]
    return {name: facts for name, facts in files.items() if name.startswith(folder) and "fields" in facts}


def check(ref, probe, others):
    """A turned wind is turned back, by the bearing of the grid's own row."""
    place, value = (probe["lat"], probe["lon"]), ref.read().at(probe["lat"], probe["lon"])
    if isinstance(ref.load, Turned):
        import pyproj

        pair = {"u": "v", "v": "u"}[ref.key.variable]
        key = ref.key
        other = next(
            o for o in others if (o.key.variable, o.key.valid, o.key.level_label) == (pair, key.valid, key.level_label)
        )
        u, v = (value, other.read().at(*place))[:: 1 if pair == "v" else -1]
        y, x = ref.grid.to_plane(*place)
        lat, lon = ref.grid.from_plane(y + 100 * (pair == "u"), x + 100 * (pair == "v"))
        bearing = np.radians(pyproj.Geod(ellps="sphere").inv(*place[::-1], lon, lat)[0])
        value = u * np.sin(bearing) + v * np.cos(bearing)
    expected = CONVERSIONS.get((probe["unit"], ref.units), float)(probe["value"])
    assert value == pytest.approx(expected, rel=1e-5, abs=1e-3), (ref.source.name, probe)
    assert (ref.key.valid, ref.key.member) == (parse_time(probe["valid"]), probe.get("member", ref.key.member))


def test_grib_files(data_dir):
    expected = expectations(data_dir, "grib/")
    assert len(expected) > 30
    for name, facts in expected.items():
        contents = opened(data_dir / "formats" / name)
        refs = contents.fields + contents.incomplete
        assert len(refs) == facts["fields"], name
        assert len(contents.problems) == (facts["grid"] == ["unstructured_grid"]), name
        assert {ref.key.run for ref in refs} == set(map(parse_time, facts["runs"])), name
        assert len({ref.key.valid for ref in refs}) == facts["valid_times"], name
        for probe in facts.get("probes", ()):
            ref = refs[probe["field"] - 1]
            check(ref, probe, refs)
            if "missing_points_in_field" in probe:
                assert np.isnan(ref.read().values).sum() == probe["missing_points_in_field"]


def test_netcdf_files(data_dir):
    expected = expectations(data_dir, "netcdf/")
    assert len(expected) > 10
    for name, facts in expected.items():
        contents = opened(data_dir / "formats" / name)
        stored = [ref for ref in contents.fields if ref.native_name]
        assert (len(stored), contents.problems) == (facts["fields"], []), name
        assert {ref.native_name for ref in stored} == set(facts["variables"]), name
        for probe in facts["probes"]:
            wanted = probe["variable"], parse_time(probe["valid"]), probe.get("member")
            (ref,) = (
                r
                for r in stored
                if (r.native_name, r.key.valid, r.key.member) == wanted and probe["level"] in (None, r.key.level)
            )
            check(ref, probe, stored)


def test_archives_without_units_or_times_open_once_they_are_given(data_dir):
    france = data_dir / "archives" / "ncep_france_hgt" / "NCEP_R1_lthe_hgt_500hPa.nc"
    assert not opened(france).fields
    by_time = {
        ref.key.valid: ref for ref in opened(france, assume_units="m", assume_time="hours since 0001-01-01").fields
    }
    assert (min(by_time), len(by_time)) == (datetime(1962, 1, 1), 14610)
    assert np.isnan(by_time[datetime(1985, 3, 28)].read().values).all()
    answers = {"assume_units": "Pa", "assume_time": "hours since 1996-01-05", "assume_level": "sea"}
    storm = opened(data_dir / "archives" / "storm_jan1996" / "Pstorm.cdf", **answers).fields
    assert (len(storm), storm[0].key.variable) == (64, "mslp")
    assert np.isnan(storm[0].read().values).mean() == pytest.approx(0.19, abs=0.01)
