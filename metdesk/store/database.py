"""The connection to one database: transactions, the schema version, and the desk's idea of now."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import sqlalchemy as sa

from metdesk.store import backups, schema, sqlite
from metdesk.store.errors import DamagedStore, NewerStore
from metdesk.weather.times import utc_now


class Database:
    """Safe to share between threads. `set_time` gives the time that the desk's clock is set to, or None if live."""

    def __init__(self, path: Path, set_time: Callable[[], datetime | None]) -> None:
        self.path = path
        self.set_time = set_time
        self._engine = sa.create_engine(
            "sqlite://", creator=lambda: sqlite.connect(path), poolclass=sa.QueuePool, max_overflow=-1
        )
        try:
            with self._explained():
                self._prepare()
        except BaseException:
            self.close()
            raise

    def now(self) -> datetime:
        return self.set_time() or utc_now()

    def known(self, stamp: sa.ColumnElement) -> sa.ColumnElement[bool]:
        """Return the condition that hides rows stamped after the time being replayed."""
        moment = self.set_time()
        return sa.true() if moment is None else stamp <= moment

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._explained(), self._engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """Run one transaction. Writers take turns from the start, so what one has read stays true until it commits."""
        with self._explained(), self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sa.exc.DBAPIError, sqlite3.Error, OSError) as error:
            if explained := sqlite.explain(getattr(error, "orig", error), self.path):
                raise explained from error
            raise

    def _prepare(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.reading() as connection:
            version = self._version(connection)
        if version == schema.VERSION:
            return
        if version is not None:
            backups.make(self.path, f"before-upgrade-from-{version}")
        from metdesk.store.migrate import upgrade

        sqlite.use_write_ahead_log(self.path)
        with self.writing() as connection:
            upgrade(connection)

    def _version(self, connection: sa.Connection) -> str | None:
        tables = sa.inspect(connection).get_table_names()
        if not tables:
            return None
        if "alembic_version" not in tables:
            raise DamagedStore(f"{self.path} is a database of some other program")
        version = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        check_version(version, self.path)
        return str(version)


def check_version(version: object, path: Path) -> None:
    """Revisions are numbered, so a later one is recognised without loading Alembic."""
    if not (isinstance(version, str) and version.isdecimal() and len(version) == 4 and version <= schema.VERSION):
        raise NewerStore(
            f"{path} was written by a newer metdesk (format {version}; this one reads up to {schema.VERSION}). "
            "It has not been changed: upgrade metdesk to open it"
        )
