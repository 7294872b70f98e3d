"""The public Python interface: open files, sample fields, train and apply equations, verify.

Only the names in `__all__` are kept stable; every other module of metdesk is private. Times are UTC, missing is NaN.
"""

import tempfile
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from metdesk.desk import desk as _desk
from metdesk.desk import mos, storm
from metdesk.desk.cases import with_element
from metdesk.desk.catalogue import Query
from metdesk.desk.mos.equations import with_corrections
from metdesk.desk.mos.tables import training_summary
from metdesk.desk.storm.tables import apply_to_table, equation_records
from metdesk.desk.storm.training import training_options
from metdesk.desk.verification import scorecard
from metdesk.desk.verification.sample import Contest, Selection, select
from metdesk.errors import InputError, MetdeskError, MissingData
from metdesk.formats.base import ReadOptions
from metdesk.formats.tables import read_cases
from metdesk.progress import Progress
from metdesk.weather.cases import CaseColumns, CaseTable
from metdesk.weather.times import parse_time

__all__ = ["Cases", "Desk", "InputError", "MetdeskError", "MetdeskWarning", "MissingData", "Sample", "verify"]

_Time = datetime | str
_Table: TypeAlias = pd.DataFrame | Path | str
_LISTED = ("model", "run", "valid", "variable", "level_type", "level", "window_h", "processing", "member")


class MetdeskWarning(UserWarning):
    """Something that the reader of a result must know, such as a file that was left out."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Values in the shape of the positions asked for, and the field that gave them."""

    values: NDArray[np.floating]
    units: str
    model: str
    run: datetime
    valid: datetime
    note: str
    simulated: bool


class Cases:
    """A case table from a file or a data frame. `options` are the flags of `metdesk verify` that describe a table."""

    def __init__(self, source: _Table, **options: Any) -> None:
        named = {one.name: options.pop(one.name) for one in fields(CaseColumns) if one.name in options}
        named |= {key: _names(named[key]) for key in ("models", "predictors") if named.get(key) is not None}
        columns, reading = CaseColumns(**named), ReadOptions(**options)
        if not isinstance(source, pd.DataFrame):
            self._table = with_element(read_cases(source, columns, reading))
            return
        with tempfile.TemporaryDirectory() as scratch:  # so that a frame gets every check that a file does
            path = Path(scratch, "data frame")
            source.to_csv(path, index=any(source.index.names))
            self._table = with_element(read_cases(path, columns, replace(reading, decimal=".", encoding="utf-8")))

    @classmethod
    def _holding(cls, table: CaseTable) -> Self:
        cases = cls.__new__(cls)
        cases._table = table
        return cases

    def __len__(self) -> int:
        return len(self._table)

    def to_frame(self) -> pd.DataFrame:
        return _described(self._table.frame, self._table)

    def split(self, moment: _Time) -> tuple[Self, Self]:
        """Return the earlier runs with only the observations known by `moment`, and the runs from then on."""
        table, start = self._table, _time(moment)
        later = table.frame["init_time"] >= start
        return self._holding(table.rows(~later).known_at(start)), self._holding(table.rows(later))


class Desk:
    """Opened files and trained equations. With no `folder`, it is a scratch desk that is deleted on closing."""

    def __init__(self, folder: Path | str | None = None) -> None:
        self._closing = ExitStack()
        home = folder or self._closing.enter_context(tempfile.TemporaryDirectory(prefix="metdesk-"))
        self._desk = self._closing.enter_context(_desk.Desk(home))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.close()

    def open(self, *paths: Path | str, **options: Any) -> None:
        """Add files, folders and archives. What cannot be read is a warning, or an error if nothing could be."""
        opened = self._desk.open(paths, ReadOptions(**options))
        problems = [
            f"{problem} (give {problem.option}=...)" if problem.option else str(problem)
            for contents in opened
            for problem in contents.problems
        ]
        if problems and not any(contents.holds_data or contents.incomplete for contents in opened):
            raise InputError("; ".join(problems[:5]))
        _warn(problems)

    def fields(self) -> pd.DataFrame:
        """Return a row for each field of the opened files."""
        refs = self._desk.catalogue.refs()
        rows = [(*(getattr(ref.key, name) for name in _LISTED), ref.units, ref.simulated) for ref in refs]
        return pd.DataFrame(rows, columns=[*_LISTED, "units", "simulated"])

    def sample(
        self,
        variable: str,
        lat: ArrayLike,
        lon: ArrayLike,
        *,
        level: float | None = None,
        level_type: str | None = None,
        model: str | None = None,
        run: _Time | None = None,
        valid: _Time | None = None,
        window_h: float | None = None,
        member: int | None = None,
    ) -> Sample:
        """Interpolate a stored or derived field to positions; outside its grid the value is NaN."""
        catalogue = self._desk.catalogue
        if model is None and len(models := catalogue.models()) > 1:
            raise InputError(f"name the model, one of {', '.join(models)}")
        north, east = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
        if (np.abs(north) > 90).any():
            raise InputError("a latitude lies beyond 90°; give the latitude first")
        query = Query(variable, level, model=model, window_h=window_h, member=member, level_type=level_type)
        query = replace(query, run=_time(run) if run else None, valid=_time(valid) if valid else None)
        field = catalogue.field(query)
        values = catalogue.sample(query, north.ravel(), east.ravel()).reshape(north.shape)
        return Sample(values, field.units, field.key.model, field.key.run, field.key.valid, field.note, field.simulated)

    def train_mos(self, cases: Cases | _Table) -> pd.DataFrame:
        """Fit and keep MOS equations; return, for each station, whether it is corrected and its held-out record."""
        table = _table_of(cases)
        summary = training_summary(mos.train(self._desk, table))
        _warn(summary["notes"])
        return _described(pd.DataFrame(summary["stations"]), table)

    def apply_mos(self, cases: Cases | _Table) -> pd.DataFrame:
        """Return the cases with `mos`, its 80 % interval `mos_low` to `mos_high`, and `mos_note` where it is raw."""
        table = _table_of(cases)
        equations, corrections = mos.apply(self._desk, table)
        if seen := int((table.frame["valid_time"] < equations.as_of).sum()):
            _warn([f"{seen:,} cases are older than the end of the training, so their scores would flatter MOS"])
        return _described(with_corrections(table, corrections), table)

    def train_storm(
        self, cases: Cases | _Table, *, thresholds: Sequence[float] = (), form: str | None = None
    ) -> pd.DataFrame:
        """Fit and keep storm-wind equations; return each one's scores on held-out days."""
        table = _table_of(cases)
        equations = storm.train(self._desk, table, training_options(self._desk, thresholds, form))
        records = pd.DataFrame(equation_records(equations)).drop(columns=["tests", "tried"], errors="ignore")
        return _described(records, table)

    def apply_storm(
        self, cases: Cases | _Table, *, threshold: float | None = None, cost_loss: float | None = None
    ) -> pd.DataFrame:
        """Return the cases with `probability`, `warning`, `speed` with its interval, and a `remark`."""
        table = _table_of(cases)
        return _described(apply_to_table(self._desk, table, cost_loss, threshold), table)


def verify(
    cases: Cases | _Table, forecasts: str | Sequence[str] = (), *, threshold: float | None = None
) -> pd.DataFrame:
    """Score forecast columns on their common cases, a row for each; with `threshold`, also the event of reaching it."""
    sample = select(Contest.of(_table_of(cases)), Selection(_names(forecasts), threshold=threshold))
    found = scorecard.verify(sample, Progress())
    _warn(found.warnings)
    rows: dict[str, dict[str, Any]] = {}
    for card, *_ in found.tables.values():
        for row in card.rows:
            entry = rows.setdefault(row["competitor"], {})
            entry |= {key: value for key, value in row.items() if key not in entry and key != "competitor"}
    return pd.DataFrame.from_dict(rows, orient="index").assign(simulated=sample.simulated)


def _table_of(cases: Cases | _Table) -> CaseTable:
    return (cases if isinstance(cases, Cases) else Cases(cases))._table


def _described(frame: pd.DataFrame, table: CaseTable) -> pd.DataFrame:
    """A frame carries its element and the mark of simulation with it, into a file or back into `verify`."""
    marks = {"element": table.element, "simulated": table.simulated}
    return frame.assign(**{name: value for name, value in marks.items() if value})


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _time(moment: _Time) -> datetime:
    return parse_time(str(moment))


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, MetdeskWarning, stacklevel=3)
