"""Read the tables that the user names one by one: cases, stations, observations, or any other."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from metdesk.errors import InputError
from metdesk.formats.base import ReadOptions, Source
from metdesk.formats.tables.cases import case_table
from metdesk.formats.tables.loading import load_table
from metdesk.formats.tables.stations import station_list
from metdesk.formats.tables.table import Table
from metdesk.formats.text import read_bytes
from metdesk.formats.unpack import sources_in
from metdesk.progress import Progress
from metdesk.weather.cases import CaseColumns, CaseTable
from metdesk.weather.station import Station

_log = logging.getLogger(__name__)


@contextmanager
def _opened(path: Path) -> Iterator[Source]:
    """See through packing, and name the file in every error."""
    try:
        sources, faults = sources_in(path, None, Progress())
        if faults:
            raise InputError(faults[0].cause)
        if len(sources) != 1:
            raise InputError(f"the archive holds {len(sources)} files; unpack the one that is meant")
        yield sources[0]
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from error
    except InputError as error:
        error.args = (f"{path.name}: {error}",)
        raise


@contextmanager
def _table_in(path: Path | str, options: ReadOptions | None) -> Iterator[Table]:
    """Log what was skipped or assumed while the table was in use."""
    with _opened(Path(path)) as source:
        table = load_table(read_bytes(source.path), options or ReadOptions())
        yield table
    for note in dict.fromkeys(table.notes):
        _log.warning("%s: %s", source.origin.name, note)


def read_table(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """Return any table as times, floats and text, under lower-case names with underscores for spaces.

    A column whose header gives a unit, as in `speed (kt)`, is converted to the desk's unit.
    """
    with _table_in(path, options) as table:
        return pd.DataFrame({name: table.typed(name) for name in table.headings})


def read_cases(path: Path | str, columns: CaseColumns | None = None, options: ReadOptions | None = None) -> CaseTable:
    with _table_in(path, options) as table:
        return case_table(table, columns or CaseColumns(), Path(path).name)


def read_stations(path: Path | str, options: ReadOptions | None = None) -> list[Station]:
    with _table_in(path, options) as table:
        return station_list(table)


def read_observations(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    obs: str | None = None,
    time: str | None = None,
    element: str = "",
) -> pd.DataFrame:
    """Return `station`, `valid_time`, `obs` and `simulated`, and `period_h` if the table has it.

    The file is a table or any surface format. `obs` and `time` name columns; without `obs`, the column `obs` is
    taken, or else the reports' `element`, such as `mslp` or `wind_speed`. Rows with no value are left out.
    """
    with _table_in(path, options) as table:
        return _observation_table(table, obs, time, element)


def _observation_table(table: Table, obs: str | None, time: str | None, element: str) -> pd.DataFrame:
    values = table.require(*([obs] if obs else ["obs", element]), advice="name the observations with --obs")
    times = table.times(table.require(time)) if time else table.valid_times()
    if times is None:
        table.require("valid_time", advice="name the column of times with --time")
    station, period = table.find("station"), table.find("period_h")
    frame = pd.DataFrame({
        "station": table.text(station).fillna("") if station else "",
        "valid_time": times,
        "obs": table.measurements(values),
        "simulated": table.simulated(),
        **({"period_h": table.numbers(period)} if period else {}),
    })  # fmt: skip
    wanted = table.keep(frame["valid_time"].notna().to_numpy(), "a time") & frame["obs"].notna().to_numpy()
    if element and not obs and (kinds := table.find("element")):
        wanted &= table.mapped(kinds, lambda cell: cell.lower() in ("", element), np.bool_)
    return frame[wanted].reset_index(drop=True)
