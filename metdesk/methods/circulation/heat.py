"""Advection of heat in a layer by the geostrophic wind (Lavrov, 1985)."""

import numpy as np
from numpy.typing import NDArray

from metdesk.weather import calculus, thermo
from metdesk.weather.constants import CP, G
from metdesk.weather.grid import RectangularGrid

LAYER_HEAT_CAPACITY = CP * 50_000 / G  # J/(m² K), from 1000 to 500 hPa
_TROPICS_DEG = 15


def height_1000_gpm(mslp_hpa: NDArray) -> NDArray:
    return 8 * (mslp_hpa - 1000)


def layer_advection(
    grid: RectangularGrid, bottom_hpa: float, top_hpa: float, lower: NDArray, upper: NDArray
) -> NDArray:
    """Return K/s of the layer's mean temperature, from the heights of its bottom and top."""
    mean = thermo.layer_temperature_k(bottom_hpa, top_hpa, upper - lower)
    return calculus.advection(grid, mean, *calculus.geostrophic_wind(grid, upper))


def heat_input(grid: RectangularGrid, height_1000: NDArray, height_500: NDArray) -> NDArray:
    """Return W/m², positive for warming, and missing in the tropics."""
    heating = LAYER_HEAT_CAPACITY * layer_advection(grid, 1000, 500, height_1000, height_500)
    return np.where(np.abs(grid.latlon()[0]) >= _TROPICS_DEG, heating, np.nan)
