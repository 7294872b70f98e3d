"""Invented model runs over the Baltic, whose errors are known exactly."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from metdesk.formats.base import Contents
from metdesk.weather.field import SEA_LEVEL, Field, FieldKey, FieldRef
from metdesk.weather.grid import LatLonGrid
from metdesk.weather.reports import as_reports
from metdesk.weather.station import Station
from tests.support.case_tables import START

GRID = LatLonGrid(np.arange(30.0, 81, 2), np.arange(-20.0, 71, 2))
PLACES = [Station("04018", 60.0, 24.0, "North"), Station("2", 56.0, 20.0, "South"), Station("3", 58.0, 30.0, "East")]
BIASES = {"Good": 1.0, "Poor": 3.0}


def true_pressure(time: datetime, lat):
    return 1000 + 8 * np.sin((time - START) / timedelta(hours=17)) + 0.5 * (np.asarray(lat) - 60)


def pressure(model, run, lead_h, error=0.0):
    valid = run + timedelta(hours=lead_h)
    values = true_pressure(valid, GRID.latlon()[0]) + error
    return Field(FieldKey(model, run, valid, "mslp", SEA_LEVEL), GRID, values.astype(np.float32), "hPa")


def run_fields(run, models=BIASES):
    """Each model starts from the truth and then has its bias."""
    return [pressure(model, run, lead, BIASES[model] * bool(lead)) for model in models for lead in (0, 12, 24)]


def load_runs(desk, days, models=BIASES):
    for number in days:
        fields = run_fields(START + timedelta(days=number), models)
        desk.catalogue.add(Contents(desk.folder / f"{number}{len(models)}.grib2", [*map(FieldRef.holding, fields)]))


def report_rows(last_day, column="mslp"):
    times = [START + timedelta(hours=12 * step) for step in range(2 * last_day + 1)]
    rows = [{"station": p.id, "time": time, column: true_pressure(time, p.lat)} for time in times for p in PLACES]
    return pd.DataFrame(rows)


def load_reports(desk, last_day, column="mslp"):
    desk.catalogue.add(Contents(desk.folder / "reports.csv", reports=as_reports(report_rows(last_day, column))))


def working_desk(desk, days=20):
    """So many days of runs and reports; the last run has yet to be verified."""
    desk.set_stations(PLACES)
    load_runs(desk, range(days + 1))
    load_reports(desk, days)
    return desk
