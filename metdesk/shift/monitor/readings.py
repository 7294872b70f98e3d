"""The observations of the last day: each station's reports, or else its rows of an opened station table."""

from collections.abc import Collection
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdesk.cases import truth
from metdesk.desk.desk import Desk
from metdesk.guidance.sources import opened_tables
from metdesk.shift.journal.observed import Observed
from metdesk.shift.settings import shift_settings
from metdesk.weather.reports import LONGEST_GAP
from metdesk.weather.times import REPORT_WINDOW

_LOOK_BACK = timedelta(days=1)


class Reading(NamedTuple):
    station: str
    time: datetime
    value: float


class Readings:
    """Simulated and real observations are never mixed. `observed` says what they make of a period."""

    def __init__(self, desk: Desk, now: datetime, since: datetime, *, simulated: bool) -> None:
        # A routine report is often stamped with the hour that it is sent just ahead of.
        first, last = min(since - LONGEST_GAP.item(), now - _LOOK_BACK), desk.clock.set_time or now + REPORT_WINDOW
        reports = desk.catalogue.reports(first, last)
        is_own = reports["simulated"] == simulated
        self.reports = reports if is_own.all() else reports[is_own]
        # Not a method: a cycle through `observed` would keep every past board's reports until a full collection.
        self._frame = partial(_observations, desk, self.reports, simulated, first, last)
        self._series: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]] = {}
        self.observed = Observed(self._frame, shift_settings(desk).largest_gap_h)

    def between(self, name: str, station: str, start: datetime, end: datetime) -> list[Reading]:
        """An element's readings in order of time, both ends included."""
        times, values = self._of(name, station)
        rows = slice(times.searchsorted(np.datetime64(start)), times.searchsorted(np.datetime64(end), "right"))
        return [Reading(station, *one) for one in zip(times[rows].tolist(), values[rows].tolist(), strict=True)]

    def latest(self, name: str, station: str) -> Reading | None:
        times, values = self._of(name, station)
        return Reading(station, times[-1].item(), float(values[-1])) if len(times) else None

    def last_heard(self, stations: Collection[str], names: Collection[str]) -> datetime | None:
        return max((one.time for at in stations for name in names if (one := self.latest(name, at))), default=None)

    def _of(self, name: str, station: str) -> tuple[np.ndarray, np.ndarray]:
        if name not in self._series:
            self._series[name] = {}
            if (frame := self._frame(name)) is not None:
                times, values = frame["valid_time"].to_numpy("datetime64[us]"), frame["obs"].to_numpy(float)
                groups = frame.groupby("station").indices.items()
                self._series[name] = {str(key): (times[rows], values[rows]) for key, rows in groups}
        return self._series[name].get(station) or (np.empty(0, "datetime64[us]"), np.empty(0))


def _observations(
    desk: Desk, reports: pd.DataFrame, simulated: bool, first: datetime, last: datetime, name: str
) -> pd.DataFrame | None:
    tables = [one for one in opened_tables(desk)[0] if one.simulated == simulated]
    parts = [truth.as_observations(reports, name)] if len(reports) else []
    for table in (one for one in tables if one.element == name):
        seen = truth.tabled(table.rows(table.frame["valid_time"] >= first))
        seen = seen[seen["valid_time"].between(first, last)]
        # A table may repeat a report under a rounded time, so a station has one source.
        parts.append(seen[~seen["station"].isin([key for one in parts for key in one["station"].unique()])])
    parts = [one for one in parts if len(one)]
    return pd.concat(parts).sort_values("valid_time", kind="stable") if parts else None


def newest_observation(desk: Desk) -> datetime | None:
    """Of the reports and the opened tables, up to the desk's time."""
    now = desk.clock.now()
    columns = [one.frame["valid_time"][one.frame["obs"].notna()] for one in opened_tables(desk)[0]]
    known = [times[times <= now] for times in (desk.catalogue.reports()["time"], *columns)]
    return max((times.max().to_pydatetime() for times in known if len(times)), default=None)
