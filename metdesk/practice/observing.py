"""What the stations and radiosondes report of the simulated weather, with the errors of real instruments."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pandas as pd

from metdesk.practice.atmosphere import LEVELS
from metdesk.practice.fields import truth
from metdesk.practice.ground import GRID
from metdesk.practice.scenario import SITES, STATIONS, hours_of, random_for
from metdesk.weather import thermo
from metdesk.weather.constants import RD, G
from metdesk.weather.grid import Sampler
from metdesk.weather.wind import wind_direction

_PLACE: dict[str, list] = {
    "station": [station.id for station in STATIONS],
    "lat": [station.lat for station in STATIONS],
    "lon": [station.lon for station in STATIONS],
    "elev_m": [station.elev_m for station in STATIONS],
}
_EXPOSURE = np.array([site.exposure for site in SITES])
_BAROMETER_BIAS_HPA = random_for(2).normal(0, 0.25, len(SITES))
_SNOW, _RAIN, _NONE = 71, 61, 2  # WMO code table 4677; two more is moderate


@cache
def _at_sites() -> Sampler:
    return GRID.sampler(_PLACE["lat"], _PLACE["lon"])


def station_table() -> pd.DataFrame:
    return pd.DataFrame({**_PLACE, "name": [station.name for station in STATIONS], "simulated": True})


def surface_reports(times: Iterable[datetime]) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(_reports_at(time)) for time in times], ignore_index=True)


def _reports_at(time: datetime) -> dict:
    air, at = truth(time), _at_sites()
    noise = random_for(3, hours_of(time)).normal(size=(6, len(SITES)))
    # Cold air over warmer ground mixes more of the wind down.
    mixing = 1 - 0.12 * np.tanh(at(air.advection_k_per_h))
    speed = np.maximum(_EXPOSURE * at(air.balanced_speed) * mixing * np.exp(0.1 * noise[0]) + 0.6 * noise[1], 0)
    direction = wind_direction(*map(at, air.surface_wind)) + 8 * noise[2]
    temperature, rain = at(air.screen_temperature) + 0.7 * noise[3], at(air.precipitation_mm_per_h)
    return {
        **_PLACE,
        "time": time,
        "mslp": (at(air.mslp) + _BAROMETER_BIAS_HPA + 0.25 * noise[4]).round(1),
        "pressure_tendency": at(air.mslp - truth(time - timedelta(hours=3)).mslp).round(1),
        "temperature": temperature.round(1),
        "dewpoint": thermo.dewpoint_from_rh(temperature, at(air.rh(1000))).round(1),
        "wind_direction": (direction.round(-1) - 10) % 360 + 10,
        "wind_speed": speed.round(1),
        "gust": (speed * (1.9 - 0.9 * _EXPOSURE + 0.05 * noise[5]) + 0.5).round(1),
        "cloud_oktas": (at(air.cloud_cover) * 0.08).round(),
        "present_weather": np.where(rain > 0.1, np.where(temperature < 1, _SNOW, _RAIN) + 2 * (rain > 1), _NONE),
        "simulated": True,
    }


def soundings(time: datetime) -> pd.DataFrame:
    """One row per level: the ground, then the standard levels above it."""
    air, at, ground = truth(time), _at_sites(), pd.DataFrame(_reports_at(time))
    ground["pressure"] = ground["mslp"] * np.exp(-G * ground["elev_m"] / (RD * thermo.kelvin(ground["temperature"])))
    levels = [ground.assign(height=ground["elev_m"])]
    for level in LEVELS:
        noise = random_for(4, hours_of(time), level).normal(size=(3, len(SITES)))
        u, v = map(at, air.wind(level))
        temperature = at(air.temperature(level)) + 0.3 * noise[0]
        aloft = ground.assign(
            pressure=level,
            height=at(air.height(level)).round(),
            temperature=temperature,
            dewpoint=thermo.dewpoint_from_rh(temperature, np.clip(at(air.rh(level)) + 5 * noise[1], 2, 100)),
            wind_direction=wind_direction(u, v).round(),
            wind_speed=np.hypot(u, v) * (1 + 0.04 * noise[2]),
        )
        levels.append(aloft[ground["pressure"] > level + 2])
    rows = pd.concat(levels).sort_index(kind="stable")
    measured = ["pressure", "height", "temperature", "dewpoint", "wind_direction", "wind_speed"]
    rows[measured] = rows[measured].round(1)
    return rows.loc[[SITES[site].radiosonde for site in rows.index], [*_PLACE, "time", *measured, "simulated"]]
