"""One output time of WRF-ARW: its grid, its variables at the mass points, and what is derived from them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.layout import Layout
from metdesk.formats.netcdf import geometry, wrf_columns
from metdesk.formats.netcdf.file import File
from metdesk.weather import thermo
from metdesk.weather.constants import EPSILON, RD, ZERO_CELSIUS_K, G
from metdesk.weather.grid import ProjectedGrid, projection

_BASE_THETA_K = 300.0
_KAPPA = 2 / 7  # the model's own
_PROJECTIONS = {
    1: "+proj=lcc +lat_1={true} +lat_2={second} +lat_0={true}",
    2: "+proj=stere +lat_0={pole} +lat_ts={true}",
    3: "+proj=merc +lat_ts={true}",
}
RAIN = ("RAINNC", "RAINC", "RAINSH")
# Each derived variable on pressure levels, and what it needs besides P and PB.
NEEDS = {
    "height": ("PH", "PHB", "T"),
    "temperature": ("T",),
    "u": ("U", "V"),
    "v": ("U", "V"),
    "specific_humidity": ("QVAPOR",),
    "rh": ("QVAPOR", "T"),
    "omega": ("W", "T"),
}


@dataclass(frozen=True)
class State:
    file: File
    step: int

    def stored(self, name: str, *level: int) -> NDArray:
        """Return a variable, or one level of it, with the horizontal staggering taken out."""
        variable = self.file.variables[name]
        timed = variable.dimensions[0] == "Time"
        values = self.file.values(variable, (self.step, *level) if timed else level)
        if variable.dimensions[-1].endswith("_stag"):
            values = (values[..., 1:] + values[..., :-1]) / 2
        if variable.dimensions[-2].endswith("_stag"):
            values = (values[..., 1:, :] + values[..., :-1, :]) / 2
        return values

    def layout(self) -> Layout:
        """A nest may move, so its positions are read at each time."""
        lat, lon, header = self.stored("XLAT"), self.stored("XLONG"), self.file.header
        words = _PROJECTIONS.get(int(header.number("MAP_PROJ") or 0))
        true, second, meridian, dx, dy = map(header.number, ("TRUELAT1", "TRUELAT2", "STAND_LON", "DX", "DY"))
        if words and true is not None and dx and dy:
            second = true if second is None or abs(second) > 90 else second
            centre = round(float(lon[0, lon.shape[1] // 2])) if "merc" in words else meridian
            proj = f"{words.format(true=true, second=second, pole=90 if true > 0 else -90)} +lon_0={centre} +R=6370000"
            x, y = projection(proj)(lon[0, 0], lat[0, 0])
            layout = Layout(ProjectedGrid(y + dy * np.arange(lat.shape[0]), x + dx * np.arange(lat.shape[1]), proj))
            if geometry.agrees(layout, lat, lon):
                return layout
        if not np.ptp(lat) > 0:
            raise InputError("this WRF run has no place on the Earth; it is an idealised one")
        return geometry.from_positions(lat, lon)

    def precipitation_mm(self) -> NDArray:
        total = sum(self.stored(name) for name in RAIN if name in self.file.variables)
        bucket_mm = max(self.file.header.number("BUCKET_MM") or 0, 0)
        emptied = sum(self.stored(name) for name in ("I_RAINNC", "I_RAINC") if name in self.file.variables)
        return np.asarray(total + bucket_mm * emptied)

    def sea_level_pressure_hpa(self) -> NDArray:
        pressure = _column(self, "pressure")
        if {"PSFC", "HGT"} <= self.file.variables.keys():
            ground = self.stored("PSFC") / 100, self.stored("HGT")
        else:
            ground = pressure[0], _column(self, "height")[0]
        return wrf_columns.sea_level_pressure(*ground, _column(self, "virtual"), pressure)

    def top_hpa(self) -> float:
        top = self.file.variables["P"].shape[1] - 1
        return float(np.fmin.reduce(self.stored("P", top) + self.stored("PB", top), axis=None)) / 100

    def on_level(self, variable: str, level_hpa: float) -> NDArray:
        """Return one of `NEEDS` in the desk's units; winds still lie along the grid."""
        pressure = _column(self, "pressure")
        if variable == "height":
            return wrf_columns.height_at(_column(self, "height"), _column(self, "virtual"), pressure, level_hpa)
        if variable == "temperature":
            return wrf_columns.temperature_at(_column(self, "temperature"), pressure, level_hpa) - ZERO_CELSIUS_K
        return wrf_columns.at_pressure(_column(self, variable), pressure, level_hpa)


@lru_cache(maxsize=6)
def _column(state: State, name: str) -> NDArray[np.float32]:
    """Return a quantity on all mass levels; each serves a dozen pressure levels, so the latest are kept."""
    return _computed(state, name).astype(np.float32)


def _computed(state: State, name: str) -> NDArray:
    if name == "pressure":
        return (state.stored("P") + state.stored("PB")) / 100
    if name == "height":
        return _between_levels(state.stored("PH") + state.stored("PHB")) / G
    if name == "temperature":
        return (state.stored("T") + _BASE_THETA_K) * (_column(state, "pressure") / 1000) ** _KAPPA
    if name in ("u", "v"):
        return state.stored(name.upper())
    if name == "omega":
        return (
            -G
            * 100
            * _column(state, "pressure")
            / (RD * _column(state, "virtual"))
            * _between_levels(state.stored("W"))
        )
    mixing = np.maximum(state.stored("QVAPOR"), 0) if "QVAPOR" in state.file.variables else np.zeros(())
    if name == "specific_humidity":
        return mixing / (1 + mixing)
    celsius = _column(state, "temperature") - ZERO_CELSIUS_K
    if name == "virtual":
        return thermo.kelvin(thermo.virtual_temperature(celsius, mixing))
    return 100 * _column(state, "pressure") * mixing / (EPSILON + mixing) / thermo.saturation_vapour_pressure(celsius)


def _between_levels(values: NDArray) -> NDArray:
    return (values[1:] + values[:-1]) / 2
