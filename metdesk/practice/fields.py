"""The models' runs and the analyses, as the fields that a real model would send."""

from collections.abc import Callable, Container, Iterator
from datetime import datetime, timedelta
from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from metdesk.practice.atmosphere import LEVELS, Atmosphere
from metdesk.practice.ground import GRID, land_fraction, terrain_m
from metdesk.practice.scenario import ANALYSIS, hours_of
from metdesk.practice.systems import Model, forecast_systems, true_systems
from metdesk.weather.field import ABOVE_GROUND, PRESSURE, SEA_LEVEL, SURFACE, FieldKey, FieldRef
from metdesk.weather.variables import describe

_RAIN_WINDOW_H = 6
_Name = tuple[str, str, float | None]


def truth(moment: datetime) -> Atmosphere:
    return _atmosphere(None, hours_of(moment), 0)


@lru_cache(maxsize=32)
def _atmosphere(model: Model | None, run_h: float, lead_h: float) -> Atmosphere:
    hour = run_h + lead_h
    return Atmosphere(forecast_systems(model, run_h, lead_h) if model else true_systems(hour), hour)


@cache
def _recipes() -> dict[_Name, Callable[[Atmosphere], NDArray]]:
    recipes: dict[_Name, Callable[[Atmosphere], NDArray]] = {
        ("mslp", SEA_LEVEL, None): lambda air: air.mslp,
        ("surface_pressure", SURFACE, None): lambda air: air.surface_pressure,
        ("cloud_cover", SURFACE, None): lambda air: air.cloud_cover,
        ("temperature", ABOVE_GROUND, 2): lambda air: air.screen_temperature,
        ("rh", ABOVE_GROUND, 2): lambda air: air.rh(1000),
        ("u", ABOVE_GROUND, 10): lambda air: air.surface_wind[0],
        ("v", ABOVE_GROUND, 10): lambda air: air.surface_wind[1],
        ("gust", ABOVE_GROUND, 10): lambda air: air.gust,
    }
    aloft: dict[str, Callable[..., NDArray]] = {
        "height": Atmosphere.height,
        "temperature": Atmosphere.temperature,
        "rh": Atmosphere.rh,
        "omega": Atmosphere.omega,
        "u": lambda air, level: air.wind(level)[0],
        "v": lambda air, level: air.wind(level)[1],
    }
    return recipes | {
        (name, PRESSURE, level): partial(recipe, level=level) for level in LEVELS for name, recipe in aloft.items()
    }


def step_fields(
    model: Model | None, run: datetime, lead_h: int = 0, only: Container | None = None
) -> Iterator[FieldRef]:
    """One step of a model's run, or with no model the analysis; values are worked out when read.

    `only` limits it to some (variable, pressure level or None) pairs.
    """
    name, valid, run_h = model.name if model else ANALYSIS, run + timedelta(hours=lead_h), hours_of(run)

    def ref(key: FieldKey, load: Callable[[], NDArray]) -> FieldRef:
        return FieldRef(key, GRID, describe(key.variable).units, load, simulated=True)

    def values(recipe: Callable[[Atmosphere], NDArray]) -> NDArray:
        return recipe(_atmosphere(model, run_h, lead_h))

    def rain() -> NDArray:
        middles = lead_h - np.arange(0.75, _RAIN_WINDOW_H, 1.5)
        return _RAIN_WINDOW_H * np.mean([_atmosphere(model, run_h, h).precipitation_mm_per_h for h in middles], axis=0)

    for (variable, kind, level), recipe in _recipes().items():
        if only is None or (variable, level if kind == PRESSURE else None) in only:
            yield ref(FieldKey(name, run, valid, variable, kind, level), partial(values, recipe))
    if lead_h == 0:
        yield ref(FieldKey(name, run, valid, "orography"), terrain_m)
        yield ref(FieldKey(name, run, valid, "land_fraction"), land_fraction)
    if lead_h >= _RAIN_WINDOW_H:
        yield ref(FieldKey(name, run, valid, "precipitation", window_h=_RAIN_WINDOW_H, processing="sum"), rain)
