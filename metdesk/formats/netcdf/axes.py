"""Finds out what each coordinate of a variable means: by CF's attributes first, then by its usual names."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from metdesk.formats.netcdf.file import File, Variable
from metdesk.formats.quantities import conversion


class Role(Enum):
    LATITUDE = auto()
    LONGITUDE = auto()
    Y = auto()
    X = auto()
    VALID = auto()
    RUN = auto()
    LEAD = auto()
    MEMBER = auto()
    LEVEL = auto()


_STANDARD_NAMES = {
    **{"latitude": Role.LATITUDE, "longitude": Role.LONGITUDE, "realization": Role.MEMBER},
    **dict.fromkeys(("grid_latitude", "projection_y_coordinate", "projection_y_angular_coordinate"), Role.Y),
    **dict.fromkeys(("grid_longitude", "projection_x_coordinate", "projection_x_angular_coordinate"), Role.X),
    **{"forecast_reference_time": Role.RUN, "forecast_period": Role.LEAD},
}
_NAMES = {
    Role.LATITUDE: r"(x|c|nav_|grid|g\d_)?lat(itude)?s?(_?\d*)",
    Role.LONGITUDE: r"(x|c|nav_|grid|g\d_)?lon(g|gitude)?s?(_?\d*)",
    Role.Y: r"(rlat|yc?)_?\d*",
    Role.X: r"(rlon|xc?)_?\d*",
    Role.RUN: r"(reftime|run|init(ial)?_time|(forecast_)?reference_time)\d*(_hours)?",
    Role.LEAD: r"(step|lead(_?time)?|forecast_(time|hour|period)|prediction_timedelta)\d*",
    Role.MEMBER: r"(number|member|ens(emble)?(_member)?|realization)_?\d*",
    Role.VALID: r"(valid_?|date)?time(s|step)?_?\d*|t|date",
    Role.LEVEL: r"(p?lev(el|elist)?s?|height|isobaric\w*|pressure(_level)?|lv_\w+|z)_?\d*",
}
_AXES = {"X": Role.X, "Y": Role.Y, "Z": Role.LEVEL, "T": Role.VALID}
_HORIZONTAL = (Role.LATITUDE, Role.LONGITUDE, Role.Y, Role.X)
_REFERRING = ("coordinates", "bounds", "grid_mapping", "climatology")


@dataclass(frozen=True)
class Axes:
    """The coordinates of one variable. `plane` holds its horizontal dimensions, rows first; `others` the rest."""

    coordinates: dict[Role, Variable]
    plane: tuple[str, ...]
    others: dict[str, int]


def role_of(coordinate: Variable) -> Role | None:
    if role := _STANDARD_NAMES.get(coordinate.standard_name):
        return role
    units, name = coordinate.units.lower(), coordinate.name.rpartition("/")[2].lower()
    named = next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
    if direction := re.fullmatch(r"degrees?[_ ]?(n|e)(orth|ast)?", units):
        rotated = name.startswith(("rlat", "rlon"))
        return named if rotated else Role.LATITUDE if direction[1] == "n" else Role.LONGITUDE
    if " since " in units or " as %y" in units:
        return Role.RUN if named is Role.RUN else Role.VALID
    if "positive" in coordinate.attributes or conversion(units, "hPa"):
        return Role.LEVEL
    return named or _AXES.get(coordinate.text("axis").upper())


def data_variables(file: File) -> list[Variable]:
    """Return the variables that are not coordinates, bounds or other helpers of another."""
    referred = {name for each in file.variables.values() for key in _REFERRING for name in each.text(key).split()}
    return [
        variable
        for variable in file.variables.values()
        if variable.numeric
        and variable.dimensions
        and variable.name not in (*referred, *variable.dimensions)
        and role_of(variable) not in (Role.LATITUDE, Role.LONGITUDE)
    ]


def axes_of(file: File, variable: Variable) -> Axes | None:
    """Return None for a variable that is not spread over the Earth."""
    if len(set(variable.dimensions)) < len(variable.dimensions):
        return None
    # Of two coordinates in one role, the dimension's own comes first. Time and place may also go unreferenced.
    named = [*variable.dimensions, *variable.text("coordinates").split()]
    candidates = [
        (role, each)
        for each in (*(file.variables[name] for name in named if name in file.variables), *_unreferenced(file))
        if each.numeric and set(each.dimensions) <= set(variable.dimensions) and (role := role_of(each))
        if each.name in named or role not in (Role.LEVEL, Role.MEMBER, Role.X, Role.Y)
    ][::-1]
    coordinates = {role: each for role, each in candidates if role in _HORIZONTAL and each.dimensions}
    plane = _plane(coordinates)
    if not plane:
        return None
    coordinates |= {
        role: each for role, each in candidates if role not in _HORIZONTAL and set(each.dimensions).isdisjoint(plane)
    }
    others = {name: size for name, size in zip(variable.dimensions, variable.shape, strict=True) if name not in plane}
    return Axes(coordinates, plane, others)


def _unreferenced(file: File) -> list[Variable]:
    return [each for each in file.variables.values() if len(each.dimensions) <= 2 and each.name not in each.dimensions]


def _plane(coordinates: dict[Role, Variable]) -> tuple[str, ...]:
    for pair in ((Role.Y, Role.X), (Role.LATITUDE, Role.LONGITUDE)):
        if all(role in coordinates for role in pair):
            dimensions = tuple(dict.fromkeys(name for role in pair for name in coordinates[role].dimensions))
            if len(dimensions) <= 2:
                return dimensions
    return ()
