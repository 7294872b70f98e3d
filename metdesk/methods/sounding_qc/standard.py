"""Reads an ascent at its standard levels, and estimates those from its other levels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.sounding.levels import ground_level
from metdesk.methods.sounding.profile import heights_above_first
from metdesk.methods.sounding_qc.column import Column
from metdesk.methods.sounding_qc.tables import STANDARD_HPA, zone_of
from metdesk.weather.sounding import LevelKind, Sounding
from metdesk.weather.wind import wind_components

_STANDARD = np.array(STANDARD_HPA, dtype=float)
_SCALE_HEIGHT_M = 7000.0
_WIDEST_GAP_M = 6000.0
# Beyond these a value is no slip of a digit, and arithmetic on it may overflow.
_ABSURD = {"height": 1e6, "temperature": 200.0, "depression": 400.0, "u": 1e3, "v": 1e3}
_TEMPERATURE_TURN = LevelKind.SIGNIFICANT_TEMPERATURE | LevelKind.TROPOPAUSE | LevelKind.SURFACE
_WIND_TURN = LevelKind.SIGNIFICANT_WIND | LevelKind.MAXIMUM_WIND | LevelKind.SURFACE


class Reading:
    """The checked variables of a tidy ascent, on its levels from the ground up."""

    def __init__(self, ascent: Sounding) -> None:
        above = slice(ground_level(ascent), None)
        self.zone = zone_of(ascent.station.lat)
        self.pressure = ascent.pressure[above]
        self.speed, self.direction = ascent.wind_speed[above], ascent.wind_direction[above]
        self.kind = np.zeros(len(self.pressure), dtype=int) if ascent.kind is None else ascent.kind[above]
        u, v = wind_components(self.speed, self.direction)
        temperature = ascent.temperature[above]
        values = {
            "height": ascent.height[above],
            "temperature": temperature,
            "depression": temperature - ascent.dewpoint[above],
            "u": u,
            "v": v,
        }
        self.values = {name: np.where(np.abs(x) < _ABSURD[name], x, np.nan) for name, x in values.items()}
        self.is_standard = np.isin(self.pressure, _STANDARD)

    def standard(self, variable: str) -> dict[float, float]:
        known = self.is_standard & np.isfinite(self.values[variable])
        return dict(zip(self.pressure[known].tolist(), self.values[variable][known].tolist(), strict=True))

    def standard_row(self, variable: str) -> NDArray:
        """Return the values at `STANDARD_HPA`, NaN where there is none."""
        values = self.standard(variable)
        return np.array([values.get(level, np.nan) for level in STANDARD_HPA])

    def from_significant(self, variable: str) -> dict[float, float]:
        """Interpolate to each standard level between the nearest other levels (eq. 2.67-2.71)."""
        values, log = self.values[variable], -np.log(self.pressure)
        other = np.isfinite(values) & ~self.is_standard
        other[:1] = np.isfinite(values[:1])
        # The profile bends at a standard level that is also a significant one, so nothing can be interpolated to it.
        wanted = self.is_standard & ~other & (self.kind & (_WIND_TURN if variable in "uv" else _TEMPERATURE_TURN) == 0)
        if other.sum() < 2:
            return {}
        gaps = np.diff(log[other], prepend=-np.inf, append=np.inf)[np.searchsorted(log[other], log[wanted])]
        estimate = np.where(
            gaps * _SCALE_HEIGHT_M < _WIDEST_GAP_M, np.interp(log[wanted], log[other], values[other]), np.nan
        )
        return dict(zip(self.pressure[wanted].tolist(), estimate.tolist(), strict=True))

    def column(self) -> Column:
        height, temperature = self.values["height"], self.values["temperature"]
        rows = np.flatnonzero(self.is_standard & np.isfinite(height + temperature))
        pressure = tuple(self.pressure[rows].tolist())
        estimates = self.from_significant("temperature")

        def full_thickness(standard_temperatures: Sequence[float]) -> Sequence[float]:
            current = temperature.copy()
            current[rows] = standard_temperatures
            dewpoint = np.clip(current - self.values["depression"], -150, 40)
            return np.diff(heights_above_first(self.pressure, current, dewpoint)[rows]).tolist()

        return Column(
            pressure,
            tuple(height[rows].tolist()),
            tuple(temperature[rows].tolist()),
            self.zone,
            tuple(estimates.get(level, np.nan) for level in pressure),
            full_thickness,
        )
