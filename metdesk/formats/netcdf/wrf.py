"""Lists the fields of WRF-ARW output, which is not CF, with sea-level pressure and pressure levels derived."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.base import Contents, Problem
from metdesk.formats.companions import along_grid
from metdesk.formats.layout import Layout
from metdesk.formats.limits import check_field_count, check_grid_points
from metdesk.formats.netcdf.file import File, Variable
from metdesk.formats.netcdf.wrf_state import NEEDS, RAIN, State
from metdesk.formats.quantities import Level, Quantity, identify
from metdesk.progress import Progress
from metdesk.weather.field import ABOVE_GROUND, PRESSURE, SEA_LEVEL, SURFACE, FieldKey, FieldRef
from metdesk.weather.times import hours_between, parse_time
from metdesk.weather.variables import VARIABLES

_LEVELS_HPA = (1000, 975, 950, 925, *range(900, 99, -50), 70, 50)
_GROUND, _SCREEN, _MAST = Level(SURFACE), Level(ABOVE_GROUND, 2.0), Level(ABOVE_GROUND, 10.0)
_KNOWN = {
    **{"T2": ("temperature", _SCREEN), "Q2": ("specific_humidity", _SCREEN), "U10": ("u", _MAST), "V10": ("v", _MAST)},
    **{"PSFC": ("surface_pressure", _GROUND), "HGT": ("orography", _GROUND), "TSK": ("skin_temperature", _GROUND)},
    **{"SST": ("sea_temperature", _GROUND), "LANDMASK": ("land_fraction", _GROUND), "U": ("u", None), "V": ("v", None)},
}
_KINDS = {"bottom_top": "model_level", "bottom_top_stag": "model_half_level", "soil_layers_stag": "soil_level"}
_INTERPOLATED = "interpolated from model levels, and extended below the ground"


@dataclass(frozen=True, slots=True)
class _Loader:
    name: str
    compute: Callable[[], NDArray]
    layout: Layout
    quantity: Quantity

    def __call__(self) -> NDArray[np.float32]:
        try:
            with np.errstate(all="ignore"):
                return self.quantity.convert(self.layout.arrange(self.compute()))
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error
        except (ValueError, IndexError) as error:
            raise InputError(f"{self.name}: the shapes of its variables do not fit each other") from error


def is_wrf(file: File) -> bool:
    return {"Times", "XLAT", "XLONG"} <= file.variables.keys() and _is_gridded(file.variables["XLAT"], least=2)


def _is_gridded(variable: Variable, least: int = 3) -> bool:
    plane = tuple(name.removesuffix("_stag") for name in variable.dimensions[-2:])
    timed = least == 2 or variable.dimensions[:1] == ("Time",)
    return variable.numeric and timed and least <= len(variable.shape) <= 4 and plane == ("south_north", "west_east")


def read_wrf(file: File, progress: Progress) -> Contents:
    variables = {
        name: each
        for name, each in file.variables.items()
        if _is_gridded(each) and not name.startswith(("XLAT", "XLONG"))
    }
    check_grid_points(math.prod(file.variables["XLAT"].shape[-2:]))
    check_field_count(sum(math.prod(each.shape[:-2]) for each in variables.values()))
    stamps = file.texts(file.variables["Times"])
    whole = min([len(stamps), *file.cut.values()])
    run = _time(file.header.text("SIMULATION_START_DATE", "START_DATE"))
    domain = int(file.header.number("GRID_ID") or 1)
    model = "WRF" if domain == 1 else f"WRF d{domain:02}"
    contents = Contents(file.source.origin)
    if whole < len(stamps):
        contents.problems.append(
            Problem(file.source.origin, f"the file is cut off after {whole} of {len(stamps)} times")
        )
    layout = None
    for step in progress.each(range(whole), file.source.name):
        state, valid = State(file, step), _time(stamps[step])
        moved = state.layout()
        layout = layout if layout and layout.grid == moved.grid else moved
        for quantity, level, compute in (*_stored(state, variables), *_derived(state, variables)):
            period = (hours_between(run, valid), "sum") if quantity.variable == "precipitation" else (None, "instant")
            key = FieldKey(model, run, valid, quantity.variable, level.kind, level.value, *period)
            load = along_grid(_Loader(file.source.name, compute, layout, quantity), quantity.variable, layout.grid)
            words = quantity.description, False, quantity.note
            contents.fields.append(
                FieldRef(key, layout.grid, quantity.units, load, *words, contents.path, quantity.native_name)
            )
    return contents


def _time(stamp: str) -> datetime:
    return parse_time(stamp.replace("_", "T", 1).replace("_", ":"))


def _stored(state: State, variables: dict[str, Variable]) -> Iterator[tuple[Quantity, Level, Callable[[], NDArray]]]:
    for name, variable in variables.items():
        known, level = _KNOWN.get(name, (None, None))
        native = Quantity(name, variable.units or ("1" if name == "LANDMASK" else ""), name, variable.long_name)
        if len(variable.shape) == 3:
            compute = partial(_specific_humidity if name == "Q2" else State.stored, state, name)
            yield *identify(known, native, level or _GROUND), compute
            continue
        kind = _KINDS.get(variable.dimensions[1], f"{variable.dimensions[1]}_axis")
        for number in range(variable.shape[1]):
            yield *identify(known, native, Level(kind, number + 1.0)), partial(state.stored, name, number)


def _specific_humidity(state: State, name: str) -> NDArray:
    mixing = state.stored(name)
    return mixing / (1 + mixing)


def _derived(state: State, variables: dict[str, Variable]) -> Iterator[tuple[Quantity, Level, Callable[[], NDArray]]]:
    def quantity(variable: str, note: str = "") -> Quantity:
        return Quantity(variable, VARIABLES[variable].units, "", note=note)

    if RAIN[0] in variables:
        yield quantity("precipitation"), _GROUND, state.precipitation_mm
    columns = {name for name, each in variables.items() if len(each.shape) == 4 and each.shape[1] > 1}
    if not {"P", "PB"} <= columns:
        return
    if {*NEEDS["height"]} <= columns:
        yield quantity("mslp", "reduced from model levels"), Level(SEA_LEVEL), state.sea_level_pressure_hpa
    top_hpa = state.top_hpa()
    for variable, needs in NEEDS.items():
        for level in _LEVELS_HPA:
            if {*needs} <= columns and level >= top_hpa:
                yield (
                    quantity(variable, _INTERPOLATED),
                    Level(PRESSURE, float(level)),
                    partial(state.on_level, variable, level),
                )
