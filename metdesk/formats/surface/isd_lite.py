"""NOAA's ISD-Lite: twelve numbers an hour, with no header."""

import re
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.surface.finishing import report_contents
from metdesk.formats.text import excerpt, head_text, read_text
from metdesk.progress import Progress

_ROW = re.compile(r"(?m)^[ \t]*(?:19|20)\d\d(?:[ \t]+\d\d?){3}(?:[ \t]+-?\d{1,5}){8}[ \t]*$", re.ASCII)
_FILE_NAME = re.compile(r"(?<![0-9A-Z])([0-9A-Z]\d{5})-(\d{5})-\d{4}")


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    lines = [line for line in read_text(source.path, options.encoding).split("\n") if line.strip()]
    unread = [line for line in lines if not _ROW.fullmatch(line)]
    values = np.array([line.split() for line in lines if _ROW.fullmatch(line)], float).reshape(-1, 12)
    values[values == -9999] = np.nan
    temperature, dewpoint, mslp, direction, speed, cloud, one_hour, six_hours = values[:, 4:].T
    times = pd.to_datetime(pd.DataFrame(values[:, :4], columns=["year", "month", "day", "hour"]), errors="coerce")
    amount = np.where(np.isnan(six_hours), one_hour, six_hours)
    station, problems = _station(source, options)
    rows = pd.DataFrame({
        "station": station,
        "time": times,
        "temperature": temperature / 10,
        "dewpoint": dewpoint / 10,
        "mslp": mslp / 10,
        "wind_direction": direction,
        "wind_speed": speed / 10,
        "cloud_oktas": np.where(cloud <= 9, cloud, np.nan),
        "precipitation": np.maximum(amount, 0) / 10,  # -1 is a trace
        "precipitation_period_h": np.select([~np.isnan(six_hours), ~np.isnan(one_hour)], [6, 1], np.nan),
    })  # fmt: skip
    dated = times.notna() & (values[:, 3] < 24)
    if count := len(unread) + (~dated).sum():
        problems.append(Problem(source.origin, f"{count} line(s) cannot be read", excerpt("".join(unread[:1]))))
    return report_contents(source, rows[dated], problems)


def _station(source: Source, options: ReadOptions) -> tuple[str, list[Problem]]:
    """The format keeps the station in the file's name alone. A USAF number is the WMO number with a zero added."""
    if named := _FILE_NAME.search(f"{source.name} {source.origin.name}"):
        return named[1][:5] if re.fullmatch(r"\d{5}0", named[1]) else f"{named[1]}-{named[2]}", []
    if options.assume_station:
        return options.assume_station, []
    stem = PurePosixPath(source.name).stem
    cause = f"ISD-Lite gives its station only in a name like 071470-99999-2014, so this one is listed as {stem}"
    return stem, [Problem(source.origin, cause)]


FORMAT = Format("ISD-Lite", lambda source: bool(_ROW.search(head_text(source.head)[:400])), _read)
