"""Invented case tables whose errors a test can shape."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from metdesk.weather.cases import CaseTable

START = datetime(2024, 1, 1)


def day(number):
    return START + timedelta(days=number)


def invented_cases(errors, *, stations=8, days=80, leads=(12, 24), seed=0, element="mslp"):
    """`errors(frame, random)` returns each model's forecast minus the truth; it may add x_ columns to the frame.

    The frame that it is given also has `day` and `place`, the numbers of the run and of the station.
    """
    random = np.random.default_rng(seed)
    run, place, lead = (axis.ravel() for axis in np.meshgrid(range(days), range(stations), leads, indexing="ij"))
    weather = 1010 + random.normal(0, 6, (days * 24 + max(leads) + 1, stations))
    init_time = START + pd.to_timedelta(run, unit="D")
    frame = pd.DataFrame(
        {
            "station": pd.array([f"{number:05d}" for number in range(stations)], dtype="str")[place],
            "init_time": init_time,
            "lead_h": lead.astype(float),
            "valid_time": init_time + pd.to_timedelta(lead, unit="h"),
            "obs": weather[run * 24 + lead, place],
            "obs_init": weather[run * 24, place],
            "day": run,
            "place": place,
        }
    )
    forecasts = {model: frame["obs"] + error for model, error in errors(frame, random).items()}
    frame = frame.drop(columns=["day", "place"]).assign(**forecasts)
    predictors = tuple(column for column in frame if column.startswith("x_"))
    return CaseTable(frame, tuple(forecasts), predictors, element, name="invented")


def noise(frame, random, sigma=0.5):
    return random.normal(size=len(frame)) * sigma


def station_biases(frame, random):
    """Two models that share a bias of up to 2 hPa at each station."""
    bias = 2 * np.cos(frame["place"])
    return {"A": bias + noise(frame, random), "B": bias + 0.5 + noise(frame, random)}
