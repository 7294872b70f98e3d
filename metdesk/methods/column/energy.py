"""The energy of a layer and its flux across a latitude (Belov and Ukhanov, 1985); fluxes from the sea."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metdesk.weather import thermo
from metdesk.weather.constants import CP, LV, RD, G

QUANTITIES = ("mass", "internal", "potential", "kinetic", "latent")
STORM_DRAG = 3e-3


def per_kilogram(
    height: NDArray, temperature_c: NDArray, specific_humidity: NDArray, u: NDArray, v: NDArray
) -> NDArray:
    """Return `QUANTITIES` along a new first axis: 1, and then J/kg."""
    internal = (CP - RD) * thermo.kelvin(temperature_c)
    return np.array([np.ones(u.shape), internal, G * height, (u**2 + v**2) / 2, LV * specific_humidity])


def over_layer(pressure_hpa: NDArray, values: NDArray, ground_hpa: NDArray | float = np.inf) -> NDArray:
    """Return (1/g)∫ dp along the last axis by trapezoids, without those that reach below the ground."""
    layers = (values[..., 1:] + values[..., :-1]) / 2 * -100 * np.diff(pressure_hpa) / G
    return np.where(pressure_hpa[:-1] > np.asarray(ground_hpa)[..., None], 0.0, layers).sum(axis=-1)


class SeaFluxes(NamedTuple):
    sensible: NDArray  # W/m², upward
    latent: NDArray
    stress: NDArray  # Pa


def sea_fluxes(density: NDArray, speed: NDArray, warmer_k: NDArray, moister: NDArray, drag: float) -> SeaFluxes:
    """Bulk formulas (Panin and Ngo, 1985), from the sea's excess of temperature and of humidity over the air."""
    exchange = density * drag * speed
    return SeaFluxes(exchange * CP * warmer_k, exchange * LV * moister, exchange * speed)
