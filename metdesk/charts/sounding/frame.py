"""Where a temperature and a pressure lie on the page."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QRectF

from metdesk.charts.sounding.style import Style
from metdesk.methods.sounding.profile import Profile

SKEW_C = 35.0  # by which an isotherm leans over one e-folding of pressure


@dataclass(frozen=True)
class Frame:
    """A box in pixels, the pressures of its lower and upper edge, and the temperatures of its lower corners."""

    left: int
    top: int
    width: int
    height: int
    bottom_hpa: float
    top_hpa: float
    cold_c: float
    warm_c: float
    skew_c: float

    @classmethod
    def fitted(cls, box: QRectF, profile: Profile, style: Style) -> "Frame":
        """Keep the customary scale, and move it in steps of ten degrees only where the ascent would leave it."""
        skew = 0.0 if style.emagram else SKEW_C
        bottom = max(1050.0, math.ceil(profile.pressure[0] / 25) * 25.0)
        shown = profile.pressure >= style.top_hpa
        upright = (profile.temperature + skew * np.log(bottom / profile.pressure))[shown]
        upright = upright[np.isfinite(upright)]
        low, high = (upright.min(), upright.max()) if len(upright) else (0.0, 0.0)
        if style.top_hpa > 200:
            cold, warm = 10 * math.floor(low / 10) - 20, 10 * math.ceil(high / 10) + 10
        else:
            cold, warm = (-90, 40) if style.emagram else (-40, 50)
            cold, warm = min(cold, 10 * math.floor(low / 10) - 10 * (skew > 0)), max(warm, 10 * math.ceil(high / 10))
        return cls(*box.toRect().getRect(), bottom, style.top_hpa, cold, warm, skew)  # type: ignore[call-arg, misc]

    @property
    def rect(self) -> QRectF:
        return QRectF(self.left, self.top, self.width, self.height)

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def bottom(self) -> int:
        return self.top + self.height

    def holds(self, pressure_hpa: float) -> bool:
        return self.top_hpa <= pressure_hpa <= self.bottom_hpa

    def y(self, pressure_hpa: ArrayLike) -> NDArray:
        return self.bottom - self.height * self._rise(pressure_hpa) / self._rise(self.top_hpa)

    def x(self, temperature_c: ArrayLike, pressure_hpa: ArrayLike) -> NDArray:
        upright = np.asarray(temperature_c) + self.skew_c * self._rise(pressure_hpa)
        return self.left + self.width * (upright - self.cold_c) / (self.warm_c - self.cold_c)

    def xy(self, temperature_c: ArrayLike, pressure_hpa: ArrayLike) -> tuple[NDArray, NDArray]:
        return self.x(temperature_c, pressure_hpa), self.y(pressure_hpa)

    def pressure_at(self, y: float) -> float:
        return self.bottom_hpa * (self.top_hpa / self.bottom_hpa) ** ((self.bottom - y) / self.height)

    def temperature_at(self, x: float, pressure_hpa: float) -> float:
        upright = self.cold_c + (x - self.left) / self.width * (self.warm_c - self.cold_c)
        return upright - self.skew_c * math.log(self.bottom_hpa / pressure_hpa)

    def _rise(self, pressure_hpa: ArrayLike) -> NDArray:
        return np.log(self.bottom_hpa / np.asarray(pressure_hpa))
