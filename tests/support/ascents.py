"""Ascents for tests: made-up profiles, one real one, and errors planted in them."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np

from metdesk.methods.sounding.levels import VARIABLES, tidy
from metdesk.weather.sounding import Sounding
from metdesk.weather.station import Station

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
