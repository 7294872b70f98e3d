"""The omega equation on a model's own fields: the ascent that the flow, friction, terrain and latent heat force."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.dynamics.balance import EDDY_VISCOSITY_M2_S
from metdesk.methods.dynamics.omega import OmegaEquation, eddy_heating, q_vector, static_stability
from metdesk.methods.dynamics.plane import Domain
from metdesk.methods.dynamics.scale import resampled
from metdesk.weather import calculus
from metdesk.weather.constants import CP, LV, RD, G
from metdesk.weather.grid import ProjectedGrid, RectangularGrid

DOMAIN = Domain(least_latitude=15, least_width_km=1500, spacing_km=100)
_BOTTOM_PA, _LOWEST_LID_PA = 100_000.0, 20_000.0
_HEATED_PA = (95_000.0, 25_000.0)


@dataclass(frozen=True, eq=False)
class Air:
    """Smoothed fields in SI units, as (levels, rows, columns) from the ground up; `ground_pa` may be all NaN."""

    grid: RectangularGrid
    pressure_pa: NDArray
    height: NDArray
    temperature_k: NDArray
    ground_pa: NDArray


def column_levels_pa(pressure_pa: NDArray) -> NDArray:
    """Return the levels of a diagnosis: a bottom and a lid, and those of the data between them."""
    lid = min(pressure_pa[-1], _LOWEST_LID_PA)
    return np.array([_BOTTOM_PA, *pressure_pa[(pressure_pa < _BOTTOM_PA) & (pressure_pa > lid)], lid])


class Diagnosis:
    """The air of one hemisphere on its map. Results are ω or wind on `levels_pa`."""

    def __init__(self, air: Air, grid: ProjectedGrid) -> None:
        self._air, self.grid = air, grid
        pressure, self.levels_pa = air.pressure_pa, column_levels_pa(air.pressure_pa)
        self._between = np.isin(pressure, self.levels_pa[1:-1])
        self._height, self._temperature = (resampled(air.grid, part, grid) for part in (air.height, air.temperature_k))
        self._aloft = ~(self._here(air.ground_pa) < pressure[:, None, None])
        self.plane = DOMAIN.plane(grid, np.isfinite(self._height[-1] + self._temperature[-1]))
        known = np.ma.masked_invalid(self._temperature[:, self.plane.inside])
        self._mean_k = known.mean(axis=1).filled(np.nan)
        stability = static_stability(pressure, self._mean_k)
        self.equation = OmegaEquation(self.plane, self.levels_pa, stability[self._between])

    def _here(self, values: NDArray) -> NDArray:
        return resampled(self._air.grid, values[None], self.grid)[0]

    def flow(self) -> NDArray:
        """What the model extrapolates under the ground forces nothing."""
        grid, forcing = self.grid, []
        for level in np.flatnonzero(self._between):
            wind = calculus.geostrophic_wind(grid, self._height[level])
            q = q_vector(grid, wind, self._temperature[level], self._air.pressure_pa[level])
            forcing.append(calculus.divergence(grid, *q) * self._aloft[level])
        return self.equation.from_q(np.array(forcing))

    def _from_rising(self, w: NDArray) -> NDArray:
        return self.equation.from_below(-G * _BOTTOM_PA / (RD * self._mean_k[0]) * np.nan_to_num(w))

    def friction(self) -> NDArray:
        """Ekman pumping at the bottom, and the eddy flux of heat above it."""
        f = np.abs(self.plane.coriolis)
        pumping = np.sqrt(EDDY_VISCOSITY_M2_S / (2 * f)) * self.plane.laplacian(G * self._height[0]) / f
        anomaly = self._temperature - self._mean_k[:, None, None]
        mixing = eddy_heating(self._air.pressure_pa, anomaly, EDDY_VISCOSITY_M2_S) * self._aloft
        return self._from_rising(pumping) + self.equation.from_heating(mixing[self._between])[0]

    def terrain(self, height_m: NDArray) -> NDArray:
        wind = calculus.geostrophic_wind(self.grid, self._height[0])
        return self._from_rising(-calculus.advection(self.grid, self._here(height_m), *wind))

    def latent_heat(self, rain_mm_h: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Return ω, u and v. The heat of the precipitation is spread as a parabola from 950 to 250 hPa."""
        levels, (base, top) = self.levels_pa[1:-1], _HEATED_PA
        profile = np.maximum((base - levels) * (levels - top), 0)
        profile /= -np.trapezoid(np.pad(profile, 1), self.levels_pa)
        heating = G * LV / CP * self._here(rain_mm_h) / 3600 * profile[:, None, None]
        omega, potential = self.equation.from_heating(heating)
        u, v = np.swapaxes([calculus.gradient(self.grid, level) for level in potential], 0, 1)
        return omega, u, v


def diagnose(air: Air, part: Callable[[Diagnosis], NDArray]) -> NDArray:
    """Return one `part` of the diagnosis on the air's own grid; missing on and beyond the boundary."""
    result = np.array(np.nan)
    for grid in DOMAIN.grids(air.grid):
        diagnosis = Diagnosis(air, grid)
        with closing(diagnosis.equation.solver):
            values = resampled(grid, np.where(diagnosis.plane.inside, part(diagnosis), np.nan), air.grid)
        result = np.where(np.isnan(values), result, values)
    return result
