"""Small made-up fields, and a catalogue that holds them."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from metdesk.desk.catalogue import Catalogue
from metdesk.formats.base import Contents
from metdesk.weather.field import ABOVE_GROUND, PRESSURE, SEA_LEVEL, SURFACE, Field, FieldKey, FieldRef
from metdesk.weather.grid import LatLonGrid
from metdesk.weather.variables import describe

RUN = datetime(2025, 1, 10)
GRID = LatLonGrid(np.arange(50.0, 66.0), np.arange(10.0, 36.0))


def hours(count):
    return RUN + timedelta(hours=count)


def field(variable, values, level=None, *, model="A", run=RUN, lead_h=0, grid=GRID, units=None, **key):
    """`values` is a number, an array, or a function of latitude and longitude."""
    values = values(*grid.latlon()) if callable(values) else values
    height = describe(variable).near_ground_m
    kind = PRESSURE if level else ABOVE_GROUND if height else SEA_LEVEL if variable.startswith("mslp") else SURFACE
    valid = run + timedelta(hours=lead_h)
    key = FieldKey(model, run, valid, variable, key.pop("level_type", kind), level or height, **key)
    return Field(key, grid, np.broadcast_to(values, grid.shape).astype(np.float32), units or describe(variable).units)


def contents(*fields, name="made.grib2"):
    return Contents(Path("/made") / name, [FieldRef.holding(one) for one in fields])


def catalogue_of(*fields):
    catalogue = Catalogue()
    catalogue.add(contents(*fields))
    return catalogue
