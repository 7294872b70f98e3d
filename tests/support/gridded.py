"""Small GRIB and NetCDF files, made by ecCodes and netCDF4 so that metdesk's own writers prove nothing."""

from datetime import datetime

import eccodes
import netCDF4
import numpy as np

from metdesk.formats.base import ReadOptions
from metdesk.formats.opening import open_paths

RUN = datetime(2025, 1, 10, 12)
TEMPERATURE, U, V, OMEGA = ({"parameterCategory": c, "parameterNumber": n} for c, n in ((0, 0), (2, 2), (2, 3), (2, 8)))
# A quantity that is read without any conversion.
PLAIN = {"parameterCategory": 3, "parameterNumber": 5}


def box(lats=(60, 50), lons=(10, 30), shape=(2, 3)):
    return {
        "Nj": shape[0],
        "Ni": shape[1],
        "jScansPositively": int(lats[1] > lats[0]),
        "latitudeOfFirstGridPointInDegrees": float(lats[0]),
        "latitudeOfLastGridPointInDegrees": float(lats[1]),
        "longitudeOfFirstGridPointInDegrees": float(lons[0]),
        "longitudeOfLastGridPointInDegrees": float(lons[1]),
        "jDirectionIncrementInDegrees": abs(lats[1] - lats[0]) / max(shape[0] - 1, 1),
        "iDirectionIncrementInDegrees": (lons[1] - lons[0]) % 360 / (shape[1] - 1),
    }


def grib(values=range(1, 7), *settings, edition=2, grid=None, sample=None, **keys):
    """One message: by default a height at 500 hPa from NCEP, on 60 and 50 N and 10, 20 and 30 E."""
    handle = eccodes.codes_grib_new_from_samples(sample or f"GRIB{edition}")
    start = {"dataDate": 20250110, "dataTime": 1200, "typeOfLevel": "isobaricInhPa", "level": 500, "bitsPerValue": 24}
    start |= PLAIN if edition == 2 else {"table2Version": 2, "indicatorOfParameter": 7}
    start |= {"centre": 7, "generatingProcessIdentifier": 96}
    values = np.array(values, dtype=float)
    if np.isnan(values).any():
        keys |= {"bitmapPresent": 1, "missingValue": 1e20}
    for group in (start, box() if grid is None else grid, *settings, keys):
        for key, value in group.items():
            (eccodes.codes_set_array if isinstance(value, list) else eccodes.codes_set)(handle, key, value)
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=1e20).ravel())
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def repacked(message, packing):
    handle = eccodes.codes_new_from_message(message)
    eccodes.codes_set(handle, "packingType", packing)
    assert eccodes.codes_get(handle, "packingType") == packing
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def eccodes_points(message):
    """Latitudes, longitudes and values, as ecCodes works them out."""
    handle = eccodes.codes_new_from_message(message)
    points = [eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes", "values")]
    eccodes.codes_release(handle)
    return points


def netcdf(path, variables, attributes=None, *, kind="NETCDF4", unlimited=None):
    """`variables` maps names to (dimensions, stored values, attributes)."""
    with netCDF4.Dataset(path, "w", format=kind) as root:
        root.setncatts(attributes or {})
        for name, (dimensions, values, words) in variables.items():
            values, words = np.asarray(values), dict(words)
            values = values.astype("i4") if values.dtype == np.int64 else values
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in root.dimensions:
                    root.createDimension(dimension, None if dimension == unlimited else size)
            variable = root.createVariable(
                name, values.dtype, dimensions.split(), fill_value=words.pop("_FillValue", None)
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(words)
            variable[...] = values
    return path


def without_padding(path, last_value):
    """The library may fill a small classic file up to a whole block."""
    data, last = path.read_bytes(), np.array(last_value, ">f8").tobytes()
    return data[: data.rindex(last) + len(last)]


def opened(path, data=None, **options):
    """The contents of a file, which is first written if `data` is given."""
    if data is not None:
        path.write_bytes(data)
    (contents,) = open_paths([path], ReadOptions(**options))
    return contents


def only_field(path, data=None, **options):
    contents = opened(path, data, **options)
    assert contents.problems == []
    (ref,) = contents.fields
    return ref.read()
