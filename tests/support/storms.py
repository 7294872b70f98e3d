"""Invented wind cases and pressure fields in which the wind is 4 m/s for each hPa per 100 km."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from metdesk.formats.base import Contents
from metdesk.weather.cases import CaseTable
from metdesk.weather.field import ABOVE_GROUND, PRESSURE, SEA_LEVEL, Field, FieldKey, FieldRef
from metdesk.weather.grid import LatLonGrid
from metdesk.weather.station import Station

START = datetime(2024, 1, 1)
RUN = datetime(2025, 1, 10)
NOISE_MS = 1.5
GRID = LatLonGrid(np.arange(48.0, 68.1, 0.5), np.arange(-10.0, 40.1, 1.0))
CAPE = Station("00001", 57.0, 5.0, "Cape <b>One</b>")
TALLINN = Station("26038", 59.44, 24.75, "Tallinn")
OPEN_SEA = Station("00009", 56.0, 0.0, "Open sea")


def wind_cases(*, days=200, stations=(CAPE.id,), leads=(12, 24), models=("A", "B"), seed=0):
    """With no models the table has the true gradient, as from analyses."""
    random = np.random.default_rng(seed)
    run, place, lead = (a.ravel() for a in np.meshgrid(range(days), range(len(stations)), leads, indexing="ij"))
    shape = (days * 24 + max(leads) + 1, len(stations))
    gradient = random.gamma(4, 0.65, shape)
    obs = np.maximum(4 * gradient + random.normal(0, NOISE_MS, shape), 0)[run * 24 + lead, place]
    gradient, init = gradient[run * 24 + lead, place], START + pd.to_timedelta(run, unit="D")
    frame = pd.DataFrame(
        {
            "station": pd.array(stations, dtype="str")[place],
            "init_time": init,
            "lead_h": lead.astype(float),
            "valid_time": init + pd.to_timedelta(lead, unit="h"),
            "obs": obs,
        }
    )
    for model in models:
        seen = np.abs(gradient + random.normal(0, 0.3, len(obs)))
        frame[model], frame[f"x_gradient@{model}"] = np.abs(3.5 * seen + random.normal(0, 0.3, len(obs))), seen
    if not models:
        frame["x_gradient"] = gradient
    predictors = tuple(column for column in frame if column.startswith("x_"))
    return CaseTable(frame, tuple(models), predictors, "wind_speed", name="invented")


def pressure_field(model, lead_h, gradient, run=RUN):
    """Pressure that falls northward by `gradient` hPa per 100 km."""
    values = 1000 - gradient * 1.112 * (GRID.latlon()[0] - 58)
    return Field(FieldKey(model, run, run + timedelta(hours=lead_h), "mslp", SEA_LEVEL), GRID, values, "hPa")


def load_model(desk, model, gradients, *, wind_factor=3.5, run=RUN):
    """Add a run with one gradient for each lead, and the winds that go with it."""
    fields = []
    for lead_h, gradient in gradients.items():
        fields.append(pressure_field(model, lead_h, gradient, run))
        for kind, level, factor in ((ABOVE_GROUND, 10, wind_factor), (PRESSURE, 850, 6)):
            key = FieldKey(model, run, fields[-1].key.valid, "wind_speed", kind, level)
            fields.append(Field(key, GRID, np.full(GRID.shape, factor * gradient), "m/s"))
    desk.catalogue.add(Contents(Path(f"{model}-{run:%d%H}.grib2"), fields=[FieldRef.holding(f) for f in fields]))
