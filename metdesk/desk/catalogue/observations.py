"""The reports of all loaded files as one table."""

from collections.abc import Iterable, Sequence

import pandas as pd

from metdesk.formats.gazetteer import place_reports
from metdesk.weather.reports import merge_reports
from metdesk.weather.station import Station


def merged_reports(parts: Sequence[pd.DataFrame], own: Sequence[Station], listed: Iterable[Station]) -> pd.DataFrame:
    """Merge those with a time. The desk's `own` stations set positions; lists and other reports fill the gaps."""
    reports = merge_reports(part[part["time"].notna()] for part in parts)
    reports = place_reports(place_reports(reports, listed), own, override=True)
    if reports["lat"].isna().any():
        place = ["lat", "lon", "elev_m"]
        reports[place] = reports[place].fillna(reports.groupby("station")[place].transform("last"))
    return reports


def without(reports: pd.DataFrame, hidden: frozenset) -> pd.DataFrame:
    return reports[~pd.MultiIndex.from_frame(reports[["station", "time"]]).isin(hidden)] if hidden else reports
