"""A vector field as arrows whose length shows its size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.charts.map.drawing import Key, Sheet
from metdesk.charts.map.marks import Mark, Stroke
from metdesk.charts.map.wind import WindField
from metdesk.charts.paths import path_of_shapes
from metdesk.weather.units import DisplayUnits

_HEAD = 6.0 * np.exp(1j * np.radians([155, -155]))
_LONGEST_SPACINGS = 2.0
_SAMPLE_PIXELS = 22.0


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
        x, y, lat, lon, north, u, v, _ = self._winds(sheet, 0.0)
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
