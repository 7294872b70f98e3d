"""The case archive, which outlives the model files.

Each addition appends one batch holding only the values that are new, as a matrix of little-endian float64. Loading lays
the batches over each other in order. So nothing is rewritten, and the archive can be read as it stood at any time.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.store.backend import Part
from metdesk.store.database import Database
from metdesk.store.payload import FORMAT, from_json, to_json
from metdesk.store.schema import case_batches as batches
from metdesk.weather.cases import CaseTable

KEY = ["station", "init_time", "valid_time"]
_DESCRIPTIVE = ("obs", "obs_init", "lat", "lon", "elev_m", "period_h", "issue_time")
_BATCH_VALUES = 4_000_000  # 32 MB
_FLOAT = np.dtype("<f8")


class Cases:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, table: CaseTable) -> int:
        """Merge by element, station, run and valid time; return how many rows brought something new.

        A value fills a gap or replaces the one before it. A gap never erases a value.
        """
        if not table.element:
            raise InputError(f"{table.name or 'The case table'} does not say which element it holds, such as mslp")
        new = _as_numbers(table)
        if new.empty:
            return 0
        first, last = _span(new)
        with self._database.writing(Part.ARCHIVE) as connection:
            stored = connection.execute(self._batches(table.element, first, last)).all()
            if stored:
                new = _news(new, _overlay(stored))
            step = max(_BATCH_VALUES // (len(new.columns) + len(KEY)), 1)
            for start in range(0, len(new), step):
                batch = _batch(new.iloc[start : start + step], table)
                connection.execute(batches.insert(), {**batch, "added": self._database.now()})
        return len(new)

    def load(self, element: str, valid_from: datetime | None = None, valid_to: datetime | None = None) -> CaseTable:
        """Return the cases in order of run, station and valid time, as known at the desk's time; none is no error."""
        table = self._load(element, valid_from or datetime.min, valid_to or datetime.max)
        moment = self._database.set_time()
        return table if moment is None else table.known_at(moment)

    def elements(self) -> list[str]:
        query = sa.select(batches.c.element).distinct()
        return self._database.last_known("elements", lambda connection: sorted(connection.scalars(query)))

    def revision(self, element: str) -> int:
        """Return a number that grows whenever the element's cases change, as a key for caches."""
        query = sa.select(sa.func.max(batches.c.id)).filter_by(element=element)
        return self._database.last_known(("cases", element), lambda connection: connection.scalar(query) or 0)

    def _batches(self, element: str, first: datetime, last: datetime) -> sa.Select:
        query = sa.select(batches.c.header, batches.c.content).order_by(batches.c.id)
        return query.where(batches.c.element == element, batches.c.last_valid >= first, batches.c.first_valid <= last)

    def _load(self, element: str, first: datetime, last: datetime) -> CaseTable:
        query = self._batches(element, first, last)
        with self._database.reading() as connection:
            if moment := self._database.set_time():
                began = connection.scalar(sa.select(sa.func.min(batches.c.added)).filter_by(element=element))
                # A time before the archive began is a case study: only the rows' own times can limit it.
                if began and began <= moment:
                    query = query.where(batches.c.added <= moment)
            stored = connection.execute(query).all()
        table = _as_table(stored, element)
        if (first, last) == (datetime.min, datetime.max):
            return table
        return table.rows(table.frame["valid_time"].between(first, last))


def _seconds(times: pd.Series) -> NDArray:
    return (times.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def _times(seconds: Any) -> NDArray:
    return np.round(np.asarray(seconds, float) * 1e6).astype("datetime64[us]")


def _span(numbers: pd.DataFrame) -> tuple[datetime, datetime]:
    valid = _times(numbers.index.get_level_values("valid_time"))
    return valid.min().item(), valid.max().item()


def _as_numbers(table: CaseTable) -> pd.DataFrame:
    frame = table.frame
    names = dict.fromkeys(name for name in (*_DESCRIPTIVE, *table.models, *table.predictors) if name in frame)
    columns = {n: _seconds(frame[n]) if n == "issue_time" else frame[n].to_numpy(float, na_value=np.nan) for n in names}
    keys = {"station": frame["station"].fillna("").astype(str).to_numpy()} | {n: _seconds(frame[n]) for n in KEY[1:]}
    return pd.DataFrame(keys | columns).groupby(KEY).last()


def _news(new: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    changed = new.where(new.ne(known.reindex(index=new.index, columns=new.columns)))
    return changed[changed.notna().any(axis=1) | ~new.index.isin(known.index)].dropna(axis=1, how="all")


def _batch(numbers: pd.DataFrame, table: CaseTable) -> dict[str, Any]:
    codes, stations = pd.factorize(numbers.index.get_level_values("station"))
    times = [numbers.index.get_level_values(name) for name in KEY[1:]]
    header = {
        "format": FORMAT,
        "stations": list(stations),
        "columns": list(numbers.columns),
        "models": [name for name in table.models if name in numbers],
        "predictors": [name for name in table.predictors if name in numbers],
        "simulated": bool(table.simulated),
    }
    first, last = _span(numbers)
    content = np.vstack([codes, *times, numbers.to_numpy(float).T]).astype(_FLOAT, copy=False).tobytes()
    return {
        "element": table.element,
        "first_valid": first,
        "last_valid": last,
        "header": to_json(header),
        "content": content,
    }


def _named(headers: Sequence[dict], part: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for header in headers for name in header[part]))


def _overlay(stored: Sequence[sa.Row]) -> pd.DataFrame:
    headers = [from_json(row.header, "The case archive") for row in stored]
    matrices = [
        np.frombuffer(row.content, _FLOAT).reshape(len(KEY) + len(header["columns"]), -1)
        for row, header in zip(stored, headers, strict=True)
    ]
    stations, columns = sorted(_named(headers, "stations")), _named(headers, "columns")
    station_code = {name: code for code, name in enumerate(stations)}
    column_code = {name: code for code, name in enumerate(columns)}
    keys = np.hstack([np.empty((len(KEY), 0)), *(matrix[: len(KEY)] for matrix in matrices)])
    ends = np.cumsum([matrix.shape[1] for matrix in matrices], dtype=int)
    spans = [slice(end - matrix.shape[1], end) for end, matrix in zip(ends, matrices, strict=True)]
    for header, span in zip(headers, spans, strict=True):
        keys[0, span] = np.array([station_code[name] for name in header["stations"]])[keys[0, span].astype(int)]

    order = np.lexsort((keys[2], keys[0], keys[1]))
    is_first = np.diff(keys[:, order], axis=1, prepend=np.nan).any(axis=0)
    place = np.empty(len(order), int)
    place[order] = np.cumsum(is_first) - 1
    values = np.full((len(columns), int(is_first.sum())), np.nan)
    for header, matrix, span in zip(headers, matrices, spans, strict=True):
        cells = np.ix_(np.array([column_code[name] for name in header["columns"]], int), place[span])
        values[cells] = np.where(np.isnan(matrix[len(KEY) :]), values[cells], matrix[len(KEY) :])
    station, init, valid = keys[:, order[is_first]]
    index = pd.MultiIndex.from_arrays([np.array(stations, object)[station.astype(int)], init, valid], names=KEY)
    return pd.DataFrame(values.T, index=index, columns=list(columns), copy=False)


def _as_table(stored: Sequence[sa.Row], element: str) -> CaseTable:
    numbers = _overlay(stored)
    init, valid = (numbers.index.get_level_values(name).to_numpy(float) for name in KEY[1:])
    keys = {
        "station": pd.array(numbers.index.get_level_values("station"), dtype="str"),
        "init_time": _times(init),
        "lead_h": (valid - init) / 3600,
        "valid_time": _times(valid),
    }
    frame = pd.concat([pd.DataFrame(keys), numbers.reset_index(drop=True)], axis=1)
    if "obs" not in frame:
        frame["obs"] = np.nan
    if "issue_time" in frame:
        frame["issue_time"] = _times(frame["issue_time"])
    headers = [from_json(row.header, "The case archive") for row in stored]
    table = CaseTable(frame, _named(headers, "models"), _named(headers, "predictors"), element)
    return replace(table, simulated=any(header["simulated"] for header in headers), name=f"the archive of {element}")
