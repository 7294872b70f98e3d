"""What sea-level pressure implies: its gradient, the geostrophic wind, and the ascent that friction forces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.storm.predictors import GRADIENT_SPAN_KM
from metdesk.weather import calculus
from metdesk.weather.constants import G
from metdesk.weather.grid import RectangularGrid
from metdesk.weather.smoothing import smooth_evenly
from metdesk.weather.thermo import hpa_per_metre

EDDY_VISCOSITY_M2_S = 5.0
GRADIENT_SIGMA_KM = GRADIENT_SPAN_KM / 12**0.5  # as smooth as a difference across the span
ASCENT_SIGMA_KM = 100.0


@dataclass(frozen=True, eq=False)
class Balance:
    """`pressure` is in hPa. Winds and ascent are missing within 10° of the equator."""

    grid: RectangularGrid
    pressure: NDArray

    @cached_property
    def _slope_hpa_m(self) -> tuple[NDArray, NDArray]:
        return calculus.gradient(self.grid, self._smoothed(GRADIENT_SIGMA_KM))

    def gradient(self) -> NDArray:
        """In hPa per 100 km."""
        return 1e5 * np.hypot(*self._slope_hpa_m)

    @cached_property
    def wind(self) -> tuple[NDArray, NDArray]:
        """The eastward and northward geostrophic wind, k × ∇p / (ρ f), in m/s."""
        east, north = self._slope_hpa_m
        factor = G / (hpa_per_metre() * calculus.balanced_coriolis(self.grid))
        return -factor * north, factor * east

    def speed(self) -> NDArray:
        return np.hypot(*self.wind)

    def frictional_ascent(self) -> NDArray:
        """Ekman pumping (Charney and Eliassen, 1949): ω = -g k ∇²p / |f| with k = √(K / 2|f|), in Pa/s."""
        coriolis = np.abs(calculus.balanced_coriolis(self.grid))
        laplacian = calculus.laplacian(self.grid, 100 * self._smoothed(ASCENT_SIGMA_KM))
        return -G * np.sqrt(EDDY_VISCOSITY_M2_S / (2 * coriolis)) * laplacian / coriolis

    def _smoothed(self, sigma_km: float) -> NDArray:
        """A coarse grid is smooth enough as it is."""
        coarse = self.grid.spacing_km >= 2 * sigma_km or min(self.grid.shape) < 3
        return self.pressure if coarse else smooth_evenly(self.grid, self.pressure, sigma_km)
