"""What a parcel's temperature and humidity become along its path, if it takes no heat from outside."""

import math

import numpy as np
from numpy.typing import NDArray

from metdesk.weather import thermo
from metdesk.weather.constants import CP, KAPPA, LV, RV, ZERO_CELSIUS_K

_LONGEST_STEP_HPA = 5.0


def carried(pressure_hpa: NDArray, temperature_c: float, dewpoint_c: float) -> tuple[float, float]:
    """Return temperature and dew point at the last pressure. What condenses falls out; with no dew point, none does."""
    mixing = float(thermo.mixing_ratio(pressure_hpa[0], np.minimum(dewpoint_c, temperature_c)))
    temperature, now = temperature_c, float(pressure_hpa[0])
    for goal in pressure_hpa[1:]:
        for pressure in np.linspace(now, goal, math.ceil(abs(goal - now) / _LONGEST_STEP_HPA) + 1)[1:].tolist():
            temperature = (temperature + ZERO_CELSIUS_K) * (pressure / now) ** KAPPA - ZERO_CELSIUS_K
            temperature, mixing = _condensed(pressure, temperature, mixing)
            now = pressure
    return temperature, min(float(thermo.dewpoint_from_mixing_ratio(now, mixing)), temperature)


def _condensed(pressure_hpa: float, temperature_c: float, mixing: float) -> tuple[float, float]:
    saturation = float(thermo.mixing_ratio(pressure_hpa, temperature_c))
    if not mixing > saturation:
        return temperature_c, mixing
    slope = LV * saturation / (RV * (temperature_c + ZERO_CELSIUS_K) ** 2)
    water = (mixing - saturation) / (1 + LV / CP * slope)
    return temperature_c + LV / CP * water, mixing - water
