"""Surface reports are rows of one DataFrame with these columns, in the desk's units."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

MEASURED = {
    "mslp": "hPa",
    "surface_pressure": "hPa",
    "qnh": "hPa",
    "pressure_tendency": "hPa",  # over 3 h, signed
    "tendency_code": "",  # WMO code table 0200
    "temperature": "°C",
    "dewpoint": "°C",
    "rh": "%",
    "wind_direction": "degrees",
    "wind_speed": "m/s",
    "gust": "m/s",
    "cloud_oktas": "",  # 9 is a hidden sky
    "visibility_m": "m",
    "present_weather": "",  # WMO code table 4677
    "precipitation": "mm",
    "precipitation_period_h": "h",
}
COLUMNS = ["station", "time", "lat", "lon", "elev_m", *MEASURED, "corrected", "simulated"]


def as_reports(rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """Complete a reader's rows to all the columns, with their types."""
    frame = (pd.DataFrame() if rows is None else rows).reindex(columns=COLUMNS)
    for flag in ("corrected", "simulated"):
        frame[flag] = frame[flag].eq(True)
    numbers = dict.fromkeys(["lat", "lon", "elev_m", *MEASURED], np.float64)
    held = frame.dtypes.to_dict()
    for name, kind in {"station": "str", "time": "datetime64[us]", **numbers}.items():
        if name == "station" or held[name] != kind:  # converting them all is far slower
            frame[name] = frame[name].astype(kind)
    return frame.reset_index(drop=True)


def merge_reports(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One row per station and time, in time order.

    A correction replaces the original whole; otherwise, of repeated values the one read last stands.
    Reports whose time is not yet known, for want of a month or a UTC offset, come last.
    """
    filled = [part for part in parts if len(part)]
    if not filled:
        return as_reports()
    frame = as_reports(pd.concat(filled, ignore_index=True))
    undated, frame = frame[frame["time"].isna()], frame[frame["time"].notna()]
    key = ["time", "station"]
    replaced = frame.groupby(key, dropna=False)["corrected"].transform("any") & ~frame["corrected"]
    repeats = frame[~replaced].groupby(key, as_index=False, dropna=False)
    merged = repeats.last().assign(simulated=repeats["simulated"].any()["simulated"])
    return as_reports(pd.concat([merged, undated.drop_duplicates()]))
