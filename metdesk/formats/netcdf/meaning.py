"""What a NetCDF variable holds. Whatever the file leaves open is asked, never guessed."""

from dataclasses import dataclass, replace

from metdesk.formats.companions import needs_turning
from metdesk.formats.netcdf import levels, names, periods
from metdesk.formats.netcdf.assumptions import Assumptions
from metdesk.formats.netcdf.axes import Axes, Role
from metdesk.formats.netcdf.file import File, Variable
from metdesk.formats.quantities import UNSTATED, Level, Quantity, conversion, desk_variable, identify
from metdesk.weather.field import SURFACE
from metdesk.weather.grid import Grid
from metdesk.weather.variables import VARIABLES

_ALONG_GRID = ("x_wind", "y_wind", "grid_eastward_wind", "grid_northward_wind")


@dataclass(frozen=True)
class Meaning:
    variable: str | None  # the desk's name
    native: Quantity
    level: Level  # unless a coordinate gives it
    processing: str
    along_grid: bool = False
    note: str = ""
    exact: bool = False  # written by metdesk, in its own names and units

    def at(self, level: Level, label: str = "") -> tuple[Quantity, Level]:
        if self.exact:
            return self.native, level
        native = replace(self.native, variable=self.native.variable + label)
        quantity, level = identify(None if label else self.variable, native, level)
        if level.kind == UNSTATED and quantity.variable not in VARIABLES:
            level = Level(SURFACE)  # as in GRIB, for a quantity that no calculation takes up
        return quantity, level


def meaning_of(file: File, variable: Variable, axes: Axes, grid: Grid, assumptions: Assumptions) -> Meaning | None:
    """Return None if the numbers cannot be used until a question is answered; all questions are put at once."""
    name, level = variable.name, levels.stated_level(variable)
    if own := variable.text("metdesk_variable"):
        native = Quantity(own, variable.text("metdesk_units"), name, variable.text("metdesk_description"))
        return Meaning(
            own, native, level, periods.processing_of(variable, None), note=variable.text("comment"), exact=True
        )
    found, told = names.variable_of(variable), assumptions.given("assume_variable", name, by_name_only=True)
    found = desk_variable(told) or told if desk_variable(told) or told in VARIABLES else found
    usable = not told or found == (desk_variable(told) or told)
    if not usable:
        assumptions.ask("assume_variable", name, f"{{}} cannot be {told!r}; name one of {', '.join(VARIABLES)}")
    units = variable.units or assumptions.given("assume_units", name)
    notes = [f"in {units}, as the user stated"] if units and not variable.units else []
    if found and not variable.units and not conversion(units, VARIABLES[found].units):
        wrong = f"cannot be {units!r}" if units else "is not stated"
        assumptions.ask("assume_units", name, f"the unit of {{}} {wrong}; give --assume-units, such as Pa or t=K,z=m")
        usable = False
    processing = periods.processing_of(variable, found)
    if found == "temperature" and processing in ("max", "min"):
        found = f"temperature_{processing}"
    native = Quantity(name, units, name, variable.long_name.partition(" @ ")[0])
    if found and Role.LEVEL not in axes.coordinates and _needs_level(found, native, level):
        if answer := assumptions.given("assume_level", name):
            level = levels.assumed_level(answer)
        else:
            question = "the level of {} is not stated; give --assume-level: 500 (hPa), 2m, surface or sea"
            assumptions.ask("assume_level", name, question)
    along_grid = _lies_along_grid(file, variable, assumptions, notes) if needs_turning(found or "", grid) else False
    if along_grid is None or not usable:
        return None
    return Meaning(found, native, level, processing, along_grid, "; ".join(notes))


def _needs_level(variable: str, native: Quantity, level: Level) -> bool:
    in_desk_units = replace(native, units=VARIABLES[variable].units)
    return identify(variable, in_desk_units, level)[1].kind == UNSTATED


def _lies_along_grid(file: File, variable: Variable, assumptions: Assumptions, notes: list[str]) -> bool | None:
    if (flag := variable.number("GRIB_uvRelativeToGrid")) is not None:
        return bool(flag)
    # cfgrib calls every u an eastward wind, so its standard name proves nothing.
    if variable.standard_name and "GRIB_shortName" not in variable.attributes:
        return variable.standard_name in _ALONG_GRID
    if (answer := assumptions.given("assume_winds", variable.name).lower()) in ("grid", "earth"):
        return answer == "grid"
    centre = file.header.text("Originating_or_generating_Center") + file.header.text("GRIB_centre")
    if ("NCEP" in centre or centre == "kwbc") and names.model_of(file, variable) in ("GFS", "NAM", "RAP", "HRRR"):
        notes.append("taken to lie along the grid's axes, as in NCEP's GRIB files")
        return True
    question = (
        "it is not stated whether {} lie along the grid or point east and north; give --assume-winds grid or earth"
    )
    assumptions.ask("assume_winds", variable.name, question)
    return None
