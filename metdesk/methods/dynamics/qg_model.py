"""The quasi-geostrophic forecast model of Mutalov and Rukhovets (1974): dry, and with no terrain."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import MissingData
from metdesk.methods.dynamics import qg_levels
from metdesk.methods.dynamics.balance import EDDY_VISCOSITY_M2_S
from metdesk.methods.dynamics.plane import ColumnSolver, Domain, Plane
from metdesk.methods.dynamics.qg_levels import COUPLING, GROUND_COUPLING, LEVELS_HPA, between_levels
from metdesk.methods.dynamics.scale import nearest_filled, resampled
from metdesk.progress import Progress
from metdesk.weather.constants import G
from metdesk.weather.grid import RectangularGrid

DOMAIN = Domain(least_latitude=20, least_width_km=2500, spacing_km=170)
_COURANT = 0.3
_LONGEST_STEP_S = 900.0
_FASTEST_WIND_MS = 250.0
_SPONGE_ROWS = 3
_SPONGE_S = 3 * 3600.0
_OMEGA_LEVELS_HPA = np.arange(100.0, 1001.0, 100.0)


class Model:
    """Geopotential is (10, rows, columns). `beta` is the gradient of f along the plane's x and y.

    The static stability is the same everywhere, so the coupling of the levels grows as f².
    """

    def __init__(
        self,
        plane: Plane,
        beta: tuple[NDArray, NDArray],
        *,
        three_parameters: bool = False,
        viscosity_m2_s: float = EDDY_VISCOSITY_M2_S,
    ) -> None:
        self._plane, self._beta = plane, beta
        self._weight = (plane.coriolis / qg_levels.REFERENCE_CORIOLIS) ** 2
        self.solver = ColumnSolver(plane, qg_levels.vertical_modes(three_parameters), self._weight)
        self._stretching = qg_levels.stretching()
        f = np.abs(plane.coriolis)
        self._pumping = GROUND_COUPLING * self._weight * G * np.sqrt(viscosity_m2_s / (2 * f)) / f

    def _thermal(self, geopotential: NDArray) -> NDArray:
        return self._plane.jacobian(geopotential[:-1], np.diff(geopotential, axis=0)) / self._plane.coriolis

    def tendency(self, geopotential: NDArray) -> NDArray:
        plane = self._plane
        laplacian, (along_x, along_y) = plane.laplacian(geopotential), plane.gradient(geopotential)
        forcing = along_y * self._beta[0] - along_x * self._beta[1]
        forcing -= plane.jacobian(geopotential, laplacian) / plane.coriolis
        forcing -= self._weight * np.tensordot(self._stretching, self._thermal(geopotential), 1)
        forcing[-1] -= self._pumping * laplacian[-1]
        return self.solver(forcing)

    def omega(self, geopotential: NDArray) -> NDArray:
        """In Pa/s, at 100, 200, ... 900 hPa."""
        warming = np.diff(self.tendency(geopotential), axis=0) + self._thermal(geopotential)
        return -1e4 * COUPLING[:, None, None] * warming / qg_levels.REFERENCE_CORIOLIS**2

    def run(self, start: NDArray, hours: Sequence[float], progress: Progress) -> Iterator[NDArray]:
        """Yield the geopotential at each of the rising `hours`: a forward step, then Adams-Bashforth."""
        state, sponge, now = start.copy(), self._sponge(), 0.0
        before: tuple[NDArray, float] | None = None
        for hour in hours:
            steps = math.ceil((hour - now) * 3600 / self._stable_step_s(state))
            for done in range(steps):
                progress.report((now + (hour - now) * done / steps) / hours[-1], "Running the quasi-geostrophic model")
                step_s = (hour - now) * 3600 / steps
                rate = self.tendency(state) - sponge * (state - start)
                state += step_s * (rate + (rate - before[0]) * step_s / (2 * before[1]) if before else rate)
                before = rate, step_s
            now = hour
            self._stable_step_s(state)
            yield state.copy()

    def _stable_step_s(self, geopotential: NDArray) -> float:
        plane = self._plane
        speed = (np.hypot(*plane.gradient(geopotential)) / np.abs(plane.coriolis))[:, plane.inside]
        if not speed.max() < _FASTEST_WIND_MS:
            raise MissingData(f"the model cannot go on: its heights imply winds above {_FASTEST_WIND_MS:g} m/s")
        cells_per_s = (speed * plane.map_factor[plane.inside]).max() / plane.spacing_m
        return _COURANT / max(cells_per_s, _COURANT / _LONGEST_STEP_S)

    def _sponge(self) -> NDArray:
        """Beside a fixed boundary changes are damped, or what flows out would pile up against it."""
        from scipy.ndimage import distance_transform_edt

        inside = self._plane.inside
        if inside.all():
            return np.zeros(inside.shape)
        return np.clip(1 - (distance_transform_edt(inside) - 1) / _SPONGE_ROWS, 0, 1) ** 2 / _SPONGE_S


@dataclass(frozen=True, eq=False)
class Outlook:
    """Both are (hours, levels, rows, columns), in gpm and Pa/s, and missing on and beyond the model's boundary."""

    height_change: NDArray
    omega: NDArray


def forecast(
    grid: RectangularGrid,
    levels_hpa: NDArray,
    height_gpm: NDArray,
    hours: Sequence[float],
    *,
    three_parameters: bool = False,
    progress: Progress | None = None,
) -> Outlook:
    """Run the model from smooth heights, ground first, in each hemisphere that they cover widely enough."""
    progress, maps = progress or Progress(), DOMAIN.grids(grid)
    result = np.full((len(hours), 2 * len(levels_hpa), *grid.shape), np.nan, np.float32)
    for number, on_map in enumerate(maps):
        heights = resampled(grid, _continued_down(height_gpm), on_map)
        plane = DOMAIN.plane(on_map, np.isfinite(heights).all(axis=0))
        heights = np.nan_to_num(heights - heights[:, plane.inside].mean(axis=1)[:, None, None])
        start = G * between_levels(levels_hpa, heights, LEVELS_HPA)
        model = Model(plane, plane.gradient(plane.coriolis), three_parameters=three_parameters)
        part = progress.part(number / len(maps), (number + 1) / len(maps))
        with closing(model.solver):
            for out, state in zip(result, model.run(start, hours, part), strict=True):
                change = between_levels(LEVELS_HPA, (state - start) / G, levels_hpa)
                omega = np.pad(model.omega(state), ((0, 1), (0, 0), (0, 0)))
                fields = np.concatenate([change, between_levels(_OMEGA_LEVELS_HPA, omega, levels_hpa)])
                values = resampled(on_map, np.where(plane.inside, fields, np.nan), grid)
                np.copyto(out, values, where=np.isfinite(values), casting="same_kind")
    return Outlook(*np.split(result, 2, axis=1))


def _continued_down(height: NDArray) -> NDArray:
    """Fill the levels that a file leaves out under the ground, with the nearest known thickness."""
    filled = height.copy()
    for level in range(len(height) - 2, -1, -1):
        filled[level] = filled[level + 1] - nearest_filled(height[level + 1] - height[level])
    return filled
