"""Parcel ascent. sharplib's CM1 lifter (Bryan and Fritsch 2004) does the work, pseudo-adiabatic over water.

Its default Wobus lifter is not used: it runs up to 1 K warm aloft and adds 10-40 % to a thin CAPE.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from nwsspc.sharp.calc import parcel as sharp_parcel
from nwsspc.sharp.calc import thermo as sharp_thermo

from metdesk.weather import thermo
from metdesk.weather.constants import ZERO_CELSIUS_K


def single(values: ArrayLike) -> NDArray[np.float32]:
    """The array type that sharplib takes."""
    return np.ascontiguousarray(values, dtype=np.float32)


def _lifter() -> sharp_parcel.lifter_cm1:
    # A lifter holds the state of one ascent, so threads cannot share one.
    lifter = sharp_parcel.lifter_cm1()
    lifter.ma_type = sharp_thermo.adiabat.pseudo_liq
    return lifter


def condensation_level_hpa(pressure_hpa: float, temperature_c: float, dewpoint_c: float) -> float:
    level_pa, _ = sharp_thermo.drylift(100 * pressure_hpa, temperature_c + ZERO_CELSIUS_K, dewpoint_c + ZERO_CELSIUS_K)
    return min(level_pa / 100, pressure_hpa)


def lifted_virtual_temperature(pressure_hpa: NDArray, temperature_c: float, dewpoint_c: float) -> NDArray:
    """Return the virtual temperature in °C of a parcel that starts at the first pressure and rises through the rest."""
    pascals = single(100 * pressure_hpa)
    parcel = sharp_parcel.Parcel.surface_parcel(
        float(pascals[0]), temperature_c + ZERO_CELSIUS_K, dewpoint_c + ZERO_CELSIUS_K
    )
    return parcel.lift_parcel(_lifter(), pascals).astype(float) - ZERO_CELSIUS_K


def saturated_temperature(pressure_hpa: ArrayLike, virtual_c: NDArray) -> NDArray:
    """Return the temperature of saturated air of a given virtual temperature."""
    temperature = virtual_c
    for _ in range(6):
        excess = thermo.virtual_temperature(temperature, thermo.mixing_ratio(pressure_hpa, temperature)) - temperature
        # Newton's step: the excess grows by about 6 % a degree.
        temperature = temperature - (temperature + excess - virtual_c) / (1 + 0.06 * excess)
    return temperature


def moist_adiabat(pressure_hpa: NDArray, temperature_c: float) -> NDArray:
    """Return the temperatures of a parcel that is saturated at the first pressure."""
    return saturated_temperature(pressure_hpa, lifted_virtual_temperature(pressure_hpa, temperature_c, temperature_c))


def wet_bulb(pressure_hpa: NDArray, temperature_c: NDArray, dewpoint_c: NDArray) -> NDArray:
    """Return the adiabatic wet-bulb temperature (Normand's rule); NaN where an input is."""
    result = np.full(len(pressure_hpa), np.nan)
    known = np.isfinite(temperature_c + dewpoint_c)
    if known.any():
        inputs = 100 * pressure_hpa[known], thermo.kelvin(temperature_c[known]), thermo.kelvin(dewpoint_c[known])
        result[known] = sharp_thermo.wetbulb(_lifter(), *map(single, inputs)) - ZERO_CELSIUS_K
    return np.clip(result, dewpoint_c, temperature_c)
