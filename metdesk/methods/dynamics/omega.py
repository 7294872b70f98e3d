"""Vertical motion from the omega equation and from continuity. SI units; levels run from the ground up."""

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.dynamics.plane import ColumnSolver, Modes, Plane
from metdesk.methods.dynamics.winds import Vector
from metdesk.weather import calculus
from metdesk.weather.constants import KAPPA, RD
from metdesk.weather.grid import RectangularGrid

_LEAST_STABILITY = 2e-7
_SCALE_HEIGHT_M = 8000.0


def q_vector(grid: RectangularGrid, wind: Vector, temperature: NDArray, pressure_pa: float) -> Vector:
    """Hoskins, Draghici and Davies (1978), from the geostrophic wind. Where it converges, air is forced to rise."""
    du_dx, du_dy, dv_dx, dv_dy = calculus.vector_gradient(grid, *wind)
    east, north = calculus.gradient(grid, temperature * (-RD / pressure_pa))
    return du_dx * east + dv_dx * north, du_dy * east + dv_dy * north


def static_stability(pressure_pa: NDArray, mean_temperature_k: NDArray) -> NDArray:
    """σ = -(RT/p) ∂lnθ/∂p, in m² s⁻² Pa⁻²."""
    log_pressure = np.log(pressure_pa)
    slope = np.gradient(np.log(mean_temperature_k) - KAPPA * log_pressure, log_pressure)
    return np.maximum(-RD * mean_temperature_k * slope / pressure_pa**2, _LEAST_STABILITY)


def eddy_heating(pressure_pa: NDArray, temperature_anomaly: NDArray, viscosity_m2_s: float) -> NDArray:
    """The heating in K/s by vertical mixing, in the form of Pyatygina and Komorina (1974)."""
    height = _SCALE_HEIGHT_M * np.log(pressure_pa)
    return np.gradient(np.gradient(viscosity_m2_s * temperature_anomaly, height, axis=0), height, axis=0)


class OmegaEquation:
    """σ∇²ω + f² ω_pp = forcing, with ω zero at the top and the sides.

    `pressure_pa` includes the bottom and the top, and so do the results. The stability and every forcing are given
    on the levels between them.
    """

    def __init__(self, plane: Plane, pressure_pa: NDArray, stability: NDArray) -> None:
        self._plane, self._pressure, self._stability = plane, pressure_pa, stability[:, None, None]
        below, above = -np.diff(pressure_pa)[:-1], -np.diff(pressure_pa)[1:]
        down, up = 2 / (below * (below + above)), 2 / (above * (below + above))
        second_difference = np.diag(down[1:], -1) - np.diag(down + up) + np.diag(up[:-1], 1)
        self._bottom_weight = down[0]
        self.solver = ColumnSolver(plane, Modes.of(second_difference / stability[:, None]), plane.coriolis**2)

    def _solved(self, forcing: NDArray) -> NDArray:
        return np.pad(self.solver(np.nan_to_num(forcing) / self._stability), ((1, 1), (0, 0), (0, 0)))

    def from_q(self, q_divergence: NDArray) -> NDArray:
        return self._solved(-2 * q_divergence)

    def from_below(self, bottom_omega: NDArray) -> NDArray:
        """Return the motion that a given one at the bottom, such as Ekman pumping, brings about aloft."""
        forcing = np.zeros((len(self._stability), *bottom_omega.shape))
        forcing[0] = -(self._plane.coriolis**2) * self._bottom_weight * bottom_omega
        omega = self._solved(forcing)
        omega[0] = bottom_omega
        return omega

    def from_heating(self, heating_k_s: NDArray) -> tuple[NDArray, NDArray]:
        """Return ω, and the potential whose gradient is the ageostrophic wind (Pyatygina and Komorina 1974)."""
        flux_potential = self._solved(RD * heating_k_s / self._pressure[1:-1, None, None])
        wind_potential = np.gradient(flux_potential, self._pressure, axis=0, edge_order=2)
        return -self._plane.laplacian(flux_potential), wind_potential


def kinematic_omega(pressure_pa: NDArray, divergence: NDArray) -> NDArray:
    """Integrate continuity up from no motion at the first level, and adjust it to none at the last (O'Brien 1970)."""
    column = pressure_pa.reshape(-1, *[1] * (divergence.ndim - 1))
    layers = (divergence[:-1] + divergence[1:]) / 2 * -np.diff(column, axis=0)
    omega = np.concatenate([np.zeros_like(divergence[:1]), np.cumsum(layers, axis=0)])
    return omega - omega[-1] * ((column[0] - column) / (column[0] - column[-1])) ** 2
