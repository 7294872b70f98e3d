"""Ascents for tests: made-up profiles, one real one, and errors planted in them."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from metdesk.methods.sounding.levels import VARIABLES, tidy
from metdesk.weather.sounding import Sounding
from metdesk.weather.station import Station
from metdesk.weather.wind import wind_components
from tests.support.fields import field

NOON = datetime(2008, 12, 8, 12)
NIZHNY = Station("27459", 56.27, 44.0, "Nizhny Novgorod")


def ascent(pressure, temperature, dewpoint=None, *, station=NIZHNY, time=NOON, model="", **columns):
    given = {"temperature": temperature, "dewpoint": dewpoint, **columns}
    missing = [math.nan] * len(pressure)
    arrays = {name: np.array(missing if given.get(name) is None else given[name], dtype=float) for name in VARIABLES}
    return tidy(Sounding(station, time, np.array(pressure, dtype=float), model=model, **arrays))


def unstable(**options):
    """A summer afternoon with about 1720 J/kg, and a wind that veers with height."""
    return ascent(
        [1000, 925, 850, 700, 500, 400, 300, 200, 150],
        [28, 22, 17, 7, -11, -23, -39, -55, -56],
        [19, 16, 11, -3, -26, -38, -54, -70, -75],
        wind_direction=[160, 190, 215, 240, 255, 260, 265, 270, 270],
        wind_speed=[5, 11, 14, 17, 23, 28, 35, 41, 30],
        **options,
    )


def finely_sampled(coarse, levels):
    pressure = np.geomspace(coarse.pressure[0], coarse.pressure[-1], levels)
    log, known = -np.log(pressure), -np.log(coarse.pressure)
    columns = {name: np.interp(log, known, getattr(coarse, name)) for name in VARIABLES}
    return replace(coarse, pressure=pressure, kind=np.zeros(levels, dtype=int), **columns)


def nizhny(**options):
    """The standard levels of Nizhny Novgorod on 8 December 2008, 12 UTC."""
    return ascent(
        [925, 850, 700, 500, 400, 300, 250, 200, 150, 100],
        [2.4, 2.8, -4.3, -21.3, -33.9, -49.9, -59.3, -64.5, -60.1, -61.9],
        height=[704, 1392, 2947, 5520, 7120, 9070, 10240, 11610, 13390, 15910],
        **options,
    )


def with_value(original, variable, pressure, value):
    return replace(original, **{variable: np.where(original.pressure == pressure, value, getattr(original, variable))})


def with_noise(smooth):
    """The jitter of a sonde's sensors."""
    noise = np.random.default_rng(1).normal(size=(3, len(smooth.pressure)))
    return replace(
        smooth,
        temperature=smooth.temperature + 0.05 * noise[0],
        dewpoint=smooth.dewpoint + 0.3 * noise[1],
        wind_speed=smooth.wind_speed + 0.3 * noise[2],
    )


def write_ascents(path, *ascents):
    columns = ("pressure", *VARIABLES)
    lines = [",".join(("station", "lat", "lon", "time", *columns))]
    for one in ascents:
        place = f"{one.station.id},{one.station.lat},{one.station.lon},{one.time:%Y-%m-%dT%H:%M}"
        for row in zip(*(getattr(one, name) for name in columns), strict=True):
            lines.append(",".join([place, *("" if math.isnan(value) else f"{value:g}" for value in row)]))
    path.write_text("\n".join(lines) + "\n")
    return path


def warmed(original, degrees):
    """Warmer at every level, with the heights that go with it."""
    rise = 29.27 * degrees * np.log(original.pressure[0] / original.pressure)
    return replace(original, temperature=original.temperature + degrees, height=original.height + rise)


def winters(years, sigma=3.0, persistence=0.8):
    """Two ascents a day through December, whose warmth is a first-order autoregression."""
    random, anomaly, base = np.random.default_rng(4), 0.0, nizhny()
    for year in range(2000, 2000 + years):
        for step in range(62):
            anomaly = persistence * anomaly + sigma * math.sqrt(1 - persistence**2) * random.normal()
            yield replace(warmed(base, anomaly), time=datetime(year, 12, 1) + timedelta(hours=12 * step))


def model_fields(model="A", *, warmer=0.0, surface_hpa=1000.0, humidity="dewpoint", **key):
    """The `unstable` profile everywhere on the test grid, its lowest level also given at the ground."""
    levels = unstable()
    u, v = wind_components(levels.wind_speed, levels.wind_direction)
    moisture = levels.dewpoint if humidity == "dewpoint" else np.full(9, 100.0)
    columns = {"temperature": levels.temperature + warmer, humidity: moisture, "u": u, "v": v}
    made = [field("surface_pressure", surface_hpa, model=model, **key)] if surface_hpa else []
    for name, values in columns.items():
        made.append(field(name, values[0], model=model, **key))
        made += [field(name, value, p, model=model, **key) for p, value in zip(levels.pressure, values, strict=True)]
    return made
