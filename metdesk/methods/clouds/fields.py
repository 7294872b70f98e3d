"""Cloud in a model's water (Soldatenko, 1985) and in an infrared picture (German and Stepanov, 1985)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.weather import thermo


def excess_water(total: ArrayLike, pressure_hpa: float, temperature_c: ArrayLike, *, over_ice: bool = False) -> NDArray:
    """Return vapour and condensate less saturation, in kg/kg; there is cloud where it is above zero."""
    dewpoint = np.asarray(temperature_c)
    if over_ice:
        dewpoint = np.minimum(dewpoint, thermo.dewpoint_from_rh(temperature_c, 100, over_ice=True))
    return np.asarray(total) - thermo.specific_humidity(pressure_hpa, dewpoint)


def relief(values: NDArray, step: float, lowest: float) -> NDArray:
    """Return +1, 0 or -1 where the quantised value rises, stays or falls along the last axis."""
    counts = np.floor((values.astype(float) - lowest) / step + 1e-9)
    return np.sign(np.diff(counts, prepend=counts[..., :1]))
