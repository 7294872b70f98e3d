"""CF's grid mappings as PROJ strings."""

from metdesk.formats.netcdf.file import Variable
from metdesk.weather.constants import EARTH_RADIUS_M

_PROJECTIONS = {
    "lambert_conformal_conic": "lcc",
    "albers_conical_equal_area": "aea",
    "polar_stereographic": "stere",
    "stereographic": "stere",
    "mercator": "merc",
    "transverse_mercator": "tmerc",
    "lambert_azimuthal_equal_area": "laea",
    "azimuthal_equidistant": "aeqd",
    "geostationary": "geos",
}
_TERMS = {
    "latitude_of_projection_origin": "lat_0",
    "longitude_of_projection_origin": "lon_0",
    "longitude_of_central_meridian": "lon_0",
    "straight_vertical_longitude_from_pole": "lon_0",
    "scale_factor_at_projection_origin": "k_0",
    "scale_factor_at_central_meridian": "k_0",
    "perspective_point_height": "h",
}


def proj_string(mapping: Variable, metres_per_unit: float) -> str | None:
    """The false origin is in the unit of the axes. Returns None for a kind of mapping that is not known here."""
    kind = _PROJECTIONS.get(mapping.text("grid_mapping_name"))
    if kind is None:
        return None
    terms: dict[str, float | str] = {"proj": kind}
    terms |= {term: value for name, term in _TERMS.items() if (value := mapping.number(name)) is not None}
    if parallels := [float(str(parallel)) for parallel in mapping.numbers("standard_parallel")]:
        terms.pop("k_0", None)
        terms |= {"lat_1": parallels[0], "lat_2": parallels[-1]} if kind in ("lcc", "aea") else {"lat_ts": parallels[0]}
        if kind == "stere":
            terms.setdefault("lat_0", 90.0 if parallels[0] > 0 else -90.0)
    if kind == "geos":
        terms["sweep"] = (
            "x" if mapping.text("sweep_angle_axis") == "x" or mapping.text("fixed_angle_axis") == "y" else "y"
        )
    for name, term in (("false_easting", "x_0"), ("false_northing", "y_0")):
        if offset := mapping.number(name):
            terms[term] = offset * metres_per_unit
    return " ".join(f"+{term}={value}" for term, value in (terms | _earth(mapping)).items())


def _earth(mapping: Variable) -> dict[str, float]:
    major = mapping.number("semi_major_axis") or mapping.number("earth_radius") or EARTH_RADIUS_M
    major *= 1000 if major < 10_000 else 1  # old THREDDS servers give kilometres
    minor, flattening = mapping.number("semi_minor_axis"), mapping.number("inverse_flattening")
    if minor and minor != major:
        return {"a": major, "b": minor}
    return {"a": major, "rf": flattening} if flattening else {"R": major}


def south_pole(mapping: Variable) -> tuple[float, float] | None:
    """Return the latitude and longitude of a rotated grid's south pole."""
    if mapping.number("north_pole_grid_longitude") or mapping.number("grid_south_pole_angle"):
        return None
    lat, lon = mapping.number("grid_north_pole_latitude"), mapping.number("grid_north_pole_longitude")
    if lat is not None and lon is not None:
        return -lat, lon + 180
    lat, lon = mapping.number("grid_south_pole_latitude"), mapping.number("grid_south_pole_longitude")
    return None if lat is None or lon is None else (lat, lon)
