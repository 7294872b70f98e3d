"""A model's profile against the observed one. Errors are model minus observed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.sounding.levels import at_pressure
from metdesk.methods.sounding.profile import profile_of
from metdesk.weather.sounding import Sounding


@dataclass(frozen=True, eq=False)
class LevelErrors:
    """Errors at the model's own levels, where the ascent reaches. `wind_vector` is the length of the difference."""

    pressure: NDArray
    height: NDArray
    temperature: NDArray
    dewpoint: NDArray
    wind_speed: NDArray
    wind_vector: NDArray

    def without(self, variable: str, below_hpa: float, above_hpa: float) -> "LevelErrors":
        """Blank the errors that rest on a reported variable between two levels."""
        names = ("wind_speed", "wind_vector") if variable.startswith("wind") else (variable,)
        inside = (self.pressure < below_hpa) & (self.pressure > above_hpa)
        return replace(self, **{n: np.where(inside, np.nan, getattr(self, n)) for n in names if hasattr(self, n)})


def level_errors(model: Sounding, observed: Sounding) -> LevelErrors:
    """Compare two tidy ascents. Heights are compared only where both report one: they are not linear in ln p."""
    ours, theirs = profile_of(model), profile_of(observed)
    inside = (ours.pressure <= theirs.pressure[0]) & (ours.pressure >= theirs.pressure[-1])
    pressure = ours.pressure[inside]
    u, v = theirs.at(theirs.u, pressure), theirs.at(theirs.v, pressure)
    heights = [at_pressure(ascent.pressure, ascent.height, pressure) for ascent in (model, observed)]
    dense = np.isfinite(observed.height).sum() > 200
    reported = dense | np.isin(pressure, observed.pressure[np.isfinite(observed.height)])
    return LevelErrors(
        pressure,
        np.where(reported, heights[0] - heights[1], np.nan),
        ours.temperature[inside] - theirs.at(theirs.temperature, pressure),
        ours.dewpoint[inside] - theirs.at(theirs.dewpoint, pressure),
        np.hypot(ours.u, ours.v)[inside] - np.hypot(u, v),
        np.hypot(ours.u[inside] - u, ours.v[inside] - v),
    )
