"""An invented global 0.25° run with detail at every scale, and reports to go with it."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from metdesk.weather.field import ABOVE_GROUND, SEA_LEVEL, Field, FieldKey
from metdesk.weather.grid import LatLonGrid
from metdesk.weather.reports import as_reports

GRID = LatLonGrid(np.linspace(-90, 90, 721), np.arange(1440) / 4)
RUN = datetime(2025, 1, 1)


def weather(seed, slope):
    """Noise of unit variance whose amplitude falls as wavenumber to the power `slope` beyond the size of a cyclone."""
    rng = np.random.default_rng(seed)
    wavenumber = np.hypot(2 * np.fft.fftfreq(721, 1 / 721)[:, None], np.arange(721))
    spectrum = np.exp(2j * np.pi * rng.random(wavenumber.shape)) / (wavenumber**2 + 64) ** (slope / 2)
    values = np.fft.irfft2(spectrum, GRID.shape)
    return ((values - values.mean()) / values.std()).astype(np.float32)


def steps(count, model="Global"):
    """Return the fields of each step: the same weather, moving east."""
    warmth = 30 * np.cos(np.radians(GRID.y, dtype=np.float32))[:, None] - 10
    patterns = [
        ("mslp", SEA_LEVEL, None, "hPa", 1010 + 12 * weather(1, 3.0)),
        ("temperature", ABOVE_GROUND, 2, "°C", warmth + 5 * weather(2, 2.0)),
        ("u", ABOVE_GROUND, 10, "m/s", 8 * weather(3, 2.0)),
        ("v", ABOVE_GROUND, 10, "m/s", 8 * weather(4, 2.0)),
    ]
    return [
        [
            Field(
                FieldKey(model, RUN, RUN + timedelta(hours=3 * step), name, kind, level),
                GRID,
                np.roll(values, 7 * step, 1),
                units,
                simulated=True,
            )
            for name, kind, level, units, values in patterns
        ]
        for step in range(count)
    ]


def reports(count, time):
    """Full reports, all within Europe and the North Atlantic."""
    rng = np.random.default_rng(5)
    ranges = {
        "lat": (35, 72), "lon": (-40, 35), "mslp": (980, 1030), "temperature": (-10, 20), "dewpoint": (-15, -10),
        "wind_speed": (0, 20), "wind_direction": (1, 360), "pressure_tendency": (-4, 4), "tendency_code": (0, 8),
        "cloud_oktas": (0, 8), "present_weather": (0, 99),
    }  # fmt: skip
    columns = {name: rng.uniform(*limits, count) for name, limits in ranges.items()}
    return as_reports(
        pd.DataFrame({"station": [f"S{n}" for n in range(count)], "time": time, "simulated": True, **columns})
    )
