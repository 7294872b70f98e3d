"""Copies a server's record into a new SQLite file, in whichever version of the tables it is."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from metdesk.progress import Progress
from metdesk.store import sqlite
from metdesk.store.migrate import upgrade
from metdesk.store.paging import pages

_VERSION_TABLE = "alembic_version"


def snapshot(source: sa.Connection, path: Path, progress: Progress | None = None) -> None:
    """The tables are read as they are found, not from `schema`, which describes only this release's."""
    progress, theirs = progress or Progress(), sa.MetaData()
    theirs.reflect(source)
    with closing(sqlite.connect(path)) as file, _files_own_errors():
        engine = sa.create_engine("sqlite://", creator=lambda: file, poolclass=sa.StaticPool)
        with engine.connect() as target:
            target.exec_driver_sql("BEGIN")
            upgrade(target, source.execute(sa.select(theirs.tables[_VERSION_TABLE])).scalar_one())
            ours = set(sa.inspect(target).get_table_names()) - {_VERSION_TABLE}
            for table in progress.each([one for one in theirs.sorted_tables if one.name in ours], "Copying the record"):
                insert = sa.Table(table.name, sa.MetaData(), autoload_with=target).insert()
                for page in pages(source, table):
                    progress.check()
                    target.execute(insert, page)
            target.commit()


@contextmanager
def _files_own_errors() -> Iterator[None]:
    """A full disk here must not be taken for a fault of the server."""
    try:
        yield
    except sa.exc.DBAPIError as error:
        if isinstance(error.orig, sqlite3.Error):
            raise error.orig from None
        raise
