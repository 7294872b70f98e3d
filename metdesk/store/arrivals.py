"""When each model run and each report first reached the desk."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from metdesk.store.database import Database
from metdesk.store.paging import pages
from metdesk.store.schema import arrivals


class Arrival(NamedTuple):
    name: str
    time: datetime
    arrived: datetime


class Arrivals:
    """`kind` says what arrived, `name` whose it is (a model, a station) and `time` the time that it bears."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def record(self, kind: str, items: Iterable[tuple[str, datetime]], arrived: datetime) -> None:
        """Note the items not seen before; opening a file again does not move its arrival."""
        new = set(items)
        if not new:
            return
        times = [time for _, time in new]
        seen = sa.select(arrivals.c.name, arrivals.c.time).where(
            arrivals.c.kind == kind, arrivals.c.time.between(min(times), max(times))
        )
        with self._database.writing() as connection:
            if new := new - {(name, time) for name, time in connection.execute(seen)}:
                rows = [{"kind": kind, "name": name, "time": time, "arrived": arrived} for name, time in new]
                connection.execute(arrivals.insert(), rows)

    def began(self) -> datetime | None:
        with self._database.reading() as connection:
            return connection.scalar(sa.select(sa.func.min(arrivals.c.arrived)))

    def between(self, kind: str, first: datetime, last: datetime) -> list[Arrival]:
        """Return the items that bear a time from `first` to `last`, whenever they came."""
        return self._read(arrivals.c.kind == kind, arrivals.c.time.between(first, last))

    def outstanding(self, kind: str, moment: datetime) -> list[Arrival]:
        """Return the items dated by `moment` that came only after it."""
        return self._read(arrivals.c.kind == kind, arrivals.c.time <= moment, arrivals.c.arrived > moment)

    def copy_to(self, empty: Database) -> None:
        with self._database.reading() as reading, empty.writing() as writing:
            for page in pages(reading, arrivals):
                writing.execute(arrivals.insert(), page)

    def _read(self, *conditions: sa.ColumnElement[bool]) -> list[Arrival]:
        query = sa.select(arrivals.c.name, arrivals.c.time, arrivals.c.arrived).where(*conditions)
        with self._database.reading() as connection:
            return [Arrival(*row) for row in connection.execute(query.order_by(arrivals.c.time))]
