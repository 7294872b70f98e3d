"""The reports of all loaded files as one table."""

from collections.abc import Sequence

import pandas as pd

from metdesk.formats.gazetteer import place_reports
from metdesk.weather.reports import merge_reports
from metdesk.weather.station import Station


def merged_reports(parts: Sequence[pd.DataFrame], stations: Sequence[Station]) -> pd.DataFrame:
    """Merge them; the user's stations set positions, and a report without one takes it from the station's others."""
    reports = place_reports(merge_reports(parts), stations, override=True)
    if reports["lat"].isna().any():
        place = ["lat", "lon", "elev_m"]
        reports[place] = reports[place].fillna(reports.groupby("station")[place].transform("last"))
    return reports


def without(reports: pd.DataFrame, hidden: frozenset) -> pd.DataFrame:
    return reports[~pd.MultiIndex.from_frame(reports[["station", "time"]]).isin(hidden)] if hidden else reports
