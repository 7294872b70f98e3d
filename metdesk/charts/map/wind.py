"""Vector fields as barbs or arrows, on a lattice that keeps its spacing on the screen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from metdesk.charts.barbs import Barbs, make_barbs
from metdesk.charts.map.drawing import FieldDrawing, Key, Sheet, vector_title
from metdesk.charts.map.layers import Wind
from metdesk.charts.map.marks import Fill, Mark, Stroke
from metdesk.charts.map.view import View
from metdesk.charts.paths import path_of_shapes
from metdesk.weather.constants import KNOT_MS
from metdesk.weather.field import Field
from metdesk.weather.grid import Grid, Sampler
from metdesk.weather.units import DASH, DisplayUnits, format_number
from metdesk.weather.wind import wind_direction

_LENGTH = 23.0
_SIDE_STEPS = np.array([[0.0], [0.3], [-0.3]])  # down the screen, in spacings
_ALONG_SHAFT = np.linspace(0, _LENGTH, 4)[:, None, None]

_HEAD = 6.0 * np.exp(1j * np.radians([155, -155]))
_LONGEST_SPACINGS = 2.0
_SAMPLE_PIXELS = 22.0


def barb_marks(barbs: Barbs, colour: str, width: float = 1.0) -> list[Mark]:
    return [Fill(barbs.pennant_path(), colour), Stroke(barbs.line_path(), colour, width)]


@lru_cache(maxsize=16)
def _sample_barb(colour: str) -> Callable[[float, float], list[Mark]]:
    return lambda x, y: barb_marks(make_barbs(x + 11, y + 3, 10 * KNOT_MS, 0, length=20), colour)


def wind_text(speed_m_s: float, direction: float, units: DisplayUnits) -> str:
    if np.isnan(speed_m_s):
        return DASH
    if speed_m_s == 0:
        return "calm"
    bearing = "variable" if np.isnan(direction) else f"{int(format_number(direction, 0)) or 360:03d}°"
    return f"{bearing} {units.text(speed_m_s, 'm/s')}"


@dataclass(frozen=True, eq=False)
class WindField(FieldDrawing):
    """`source` is the eastward component, on the same grid as the other."""

    northward: Field
    style: Wind = field(default_factory=Wind)
    precedence: ClassVar[int] = 60

    @property
    def title(self) -> str:
        return self.name or vector_title(self.source)

    def barbs(self, sheet: Sheet) -> Barbs:
        places, sampler = _lattice(sheet.view, self.style.spacing, self.source.grid)
        x, y, _, _, north = places
        u, v = sampler(self.source.values), sampler(self.northward.values)
        bearing = np.arctan2(-u, -v) + north.astype(np.float32)  # in which a sine is several times quicker
        bearing[np.isnan(bearing)] = 0
        free = ~sheet.space.is_taken(x + _ALONG_SHAFT * np.sin(bearing), y - _ALONG_SHAFT * np.cos(bearing)).any(axis=0)
        # A barb that would cross some text steps aside, for the strongest wind is often where the most is written.
        placed = np.flatnonzero(free.any(axis=0))
        shift = free.argmax(axis=0)[placed]
        (x, y, lat, lon, north), u, v = places[:, shift, placed], u[shift, placed], v[shift, placed]
        shown = ~self.underground(lat, lon) & (np.hypot(u, v) >= self.style.least)
        return make_barbs(
            x[shown], y[shown], u[shown], v[shown], length=_LENGTH, north_rad=north[shown], southern=lat[shown] < 0
        )

    def draw(self, sheet: Sheet) -> list[Mark]:
        return barb_marks(self.barbs(sheet), sheet.colours.ink(self.style.colour))

    def key(self, sheet: Sheet) -> Key:
        sample = _sample_barb(sheet.colours.ink(self.style.colour))
        feather = "feather 10 kt" if sheet.units.wind == "kt" else "feather 10 kt (5 m/s)"
        least = f"from {sheet.units.text(self.style.least, 'm/s', 0)}" if self.style.least else ""
        return Key(self.described(least, feather), sample)

    def why_blank(self, sheet: Sheet) -> str:
        sampler = _lattice(sheet.view, self.style.spacing, self.source.grid)[1]
        if not self.style.least and sampler.inside.any():
            return ""
        strongest = np.fmax.reduce(
            np.hypot(sampler(self.source.values), sampler(self.northward.values)), axis=None, initial=np.nan
        )
        if np.isnan(strongest):
            return f"{self.title}: no values in view"
        least = sheet.units.text(self.style.least, self.source.units, 0)
        return f"{self.title}: under {least} in view" if strongest < self.style.least else ""

    def read(self, lat: float, lon: float, units: DisplayUnits) -> str:
        if self.underground(lat, lon):
            return super().read(lat, lon, units)
        u, v = float(self.source.at(lat, lon)), float(self.northward.at(lat, lon))
        return f"{self.title} {wind_text(float(np.hypot(u, v)), float(wind_direction(u, v)), units)}"


@lru_cache(maxsize=8)
def _lattice(view: View, spacing: float, grid: Grid) -> tuple[NDArray, Sampler]:
    """Return x, y, latitude, longitude and the bearing of north, by side step and point, and the grid's sampler."""
    origin_x, origin_y = view.from_metres(0, 0)
    rise = spacing * 0.87
    rows = np.arange(np.ceil(-origin_y / rise), (view.height - origin_y) / rise)[:, None]
    x = (origin_x % spacing + (np.arange(-1, view.width / spacing + 1) + rows % 2 / 2) * spacing).ravel()
    y = (origin_y + rows * rise).repeat(len(x) // max(len(rows), 1))
    on_map = view.contains(x, y)
    x, y = np.broadcast_arrays(x[on_map], y[on_map] + _SIDE_STEPS * spacing)
    lat, lon = view.to_geo(x, y)
    return np.array([x, y, lat, lon, view.north_rad(lat, lon)]), grid.sampler(lat, lon)


def _arrows(middle: NDArray, shaft: NDArray, colour: str) -> list[Mark]:
    """Places and shafts are complex numbers of pixels."""
    tip = middle + shaft / 2
    left, right = (tip + barb * shaft / np.maximum(np.abs(shaft), 12) for barb in _HEAD)
    points = np.stack([tip - shaft, tip, left, tip, right], axis=-1)
    return [Stroke(path_of_shapes(np.stack([points.real, points.imag], axis=-1)), colour, 1.2)]


@dataclass(frozen=True, eq=False)
class ArrowField(WindField):
    """No arrow is longer than two spacings."""

    @property
    def _pixels_per_unit(self) -> float:
        return _SAMPLE_PIXELS / (self.style.arrow or 1.0)

    def draw(self, sheet: Sheet) -> list[Mark]:
        places, sampler = _lattice(sheet.view, self.style.spacing, self.source.grid)
        x, y, lat, lon, north = places[:, 0]
        u, v = sampler(self.source.values)[0], sampler(self.northward.values)[0]
        size = np.hypot(u, v)
        length = np.minimum(size * self._pixels_per_unit, _LONGEST_SPACINGS * self.style.spacing)
        shaft = -1j * length * np.exp(1j * np.nan_to_num(np.arctan2(u, v) + north))
        shown = (size >= self.style.least) & ~self.underground(lat, lon) & ~sheet.space.is_taken(x, y)
        return _arrows((x + 1j * y)[shown], shaft[shown], sheet.colours.ink(self.style.colour))

    def key(self, sheet: Sheet) -> Key:
        colour = sheet.colours.ink(self.style.colour)
        size = sheet.units.text(self.style.arrow, self.source.units).replace(" 10⁻", " × 10⁻")
        return Key(
            self.described(f"this arrow {size}"),
            lambda x, y: _arrows(np.array([complex(x, y)]), np.array([_SAMPLE_PIXELS + 0j]), colour),
        )

    def read(self, lat: float, lon: float, units: DisplayUnits) -> str:
        if self.source.units == "m/s" or self.underground(lat, lon):
            return super().read(lat, lon, units)
        size = float(np.hypot(self.source.at(lat, lon), self.northward.at(lat, lon)))
        return f"{self.title} {units.text(size, self.source.units)}"
