"""Any cut or altered file gives data or our own error."""

import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metdesk.errors import MetdeskError
from tests.support.gridded import box, grib, netcdf, opened, repacked, without_padding

VALUES = 5000.0 + np.arange(600).reshape(20, 30) % 7
GRID = box((40, 59), (0, 29), (20, 30))
NETCDF = {
    "lat": ("lat", np.arange(40.0, 60), {"units": "degrees_north"}),
    "lon": ("lon", np.arange(30.0), {"units": "degrees_east"}),
    "level": ("level", [500], {"units": "hPa"}),
    "time": ("time", [0.0], {"units": "hours since 2025-01-10"}),
    "gh": ("time level lat lon", VALUES[None, None], {"units": "m"}),
}
KINDS = [
    "grib1",
    "simple",
    "complex_spatial_differencing",
    "jpeg",
    "png",
    "ccsds",
    "gzip",
    "NETCDF3_CLASSIC",
    "NETCDF4",
]


@pytest.fixture(scope="module", params=KINDS)
def sound(request, tmp_path_factory):
    """A folder to write in, and the bytes of a sound file."""
    folder, kind = tmp_path_factory.mktemp("damage"), request.param
    if kind.startswith("NETCDF"):
        path = netcdf(folder / "sound", NETCDF, kind=kind, unlimited="time")
        return folder, path.read_bytes() if kind == "NETCDF4" else without_padding(path, VALUES[-1, -1])
    message = grib(VALUES, grid=GRID, bitsPerValue=8, edition=1 if kind == "grib1" else 2)
    if kind == "gzip":
        return folder, gzip.compress(message, mtime=0)
    return folder, message if kind == "grib1" else repacked(message, f"grid_{kind}")


def read_all(path, data):
    path.unlink(missing_ok=True)
    contents = opened(path, data)
    assert all("\n" not in str(problem) for problem in contents.problems)
    fields = []
    for ref in contents.fields:
        with suppress(MetdeskError):
            fields.append(ref.read())
            assert fields[-1].values.shape == ref.grid.shape
            fields[-1].at(42, 3)
    return contents, fields


@given(share=st.floats(0, 0.999))
def test_a_cut_file_is_reported_and_gives_no_wrong_value(sound, share):
    folder, data = sound
    contents, fields = read_all(folder / "cut", data[: int(share * len(data))])
    assert contents.problems
    for field in fields:
        np.testing.assert_allclose(field.values, VALUES, atol=0.1)


@given(
    changes=st.lists(
        st.tuples(st.integers(0, 250) | st.integers(0, 10**5), st.integers(0, 255)), min_size=1, max_size=3
    )
)
def test_an_altered_file_gives_data_or_our_own_error(sound, changes):
    folder, data = sound
    altered = bytearray(data)
    for position, byte in changes:
        altered[position % len(data)] = byte
    contents, _ = read_all(folder / "altered", altered)
    assert contents.fields or contents.problems
