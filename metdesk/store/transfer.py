"""Adds one record to another: a desk's to the office's, or the office's to a backup."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from metdesk.progress import Progress
from metdesk.store import schema
from metdesk.store.backend import Part
from metdesk.store.database import Database
from metdesk.store.errors import StoreError

Row = dict[str, Any]

_PAGE, _PAGE_OF_LARGE_ROWS = 500, 4
# In the order of copying: each table, with the columns that tell whether a row is already there.
_IDENTITIES = {
    schema.attachments: ("digest",),
    schema.entries: ("uid",),
    schema.entry_text: ("entry",),
    schema.outcomes: ("entry", "element", "known", "observed"),
    schema.equations: ("kind", "name", "saved", "payload"),
    schema.charts: ("name", "author", "saved", "valid", "payload"),
    schema.case_batches: ("element", "added", "header", "content"),
}
_WITH_LARGE_ROWS = (schema.attachments, schema.equations, schema.charts, schema.case_batches)
_NAMING_AN_ENTRY = ("amends", "about", "entry")


@dataclass
class Transferred:
    """`added` counts rows by table, and `numbers` gives each entry's number in the target by that in the source."""

    added: dict[str, int] = field(default_factory=dict)
    numbers: dict[int, int] = field(default_factory=dict)


def transfer(source: Database, target: Database, progress: Progress | None = None) -> Transferred:
    """Add whatever the target lacks, all or nothing. Into an empty target, everything keeps its number."""
    progress, done = progress or Progress(), Transferred()
    with source.reading() as reading, target.writing(*Part) as writing:
        for table in progress.each(_IDENTITIES, "Copying the record"):
            there = {_identity(table, row): row.get("id", 0) for row in _rows(writing, table, _IDENTITIES[table])}
            last, fresh, before = max(there.values(), default=0), [], len(there)
            for row in _rows(reading, table, tuple(table.c.keys())):
                progress.check()
                row |= {name: done.numbers[row[name]] for name in _NAMING_AN_ENTRY if row.get(name)}
                if (identity := _identity(table, row)) not in there:
                    there[identity] = last = last + 1
                    fresh.append(row | {"id": last} if "id" in row else row)
                if table is schema.entries:
                    done.numbers[row["id"]] = there[identity]
                if len(fresh) == _page(table):
                    _insert(writing, table, fresh)
                    fresh = []
            _insert(writing, table, fresh)
            done.added[table.name] = len(there) - before
    return done


def _page(table: sa.Table) -> int:
    return _PAGE_OF_LARGE_ROWS if table in _WITH_LARGE_ROWS else _PAGE


def _identity(table: sa.Table, row: Row) -> bytes:
    parts = (row[name] if isinstance(row[name], bytes) else ascii(row[name]).encode() for name in _IDENTITIES[table])
    return hashlib.sha256(b"\0".join(parts)).digest()


def _rows(connection: sa.Connection, table: sa.Table, columns: tuple[str, ...]) -> Iterator[Row]:
    (key,) = table.primary_key
    first = sa.select(*(table.c[name] for name in dict.fromkeys((key.name, *columns)))).order_by(key)
    query = first = first.limit(_page(table))
    while page := connection.execute(query).mappings().all():
        yield from map(dict, page)
        query = first.where(key > page[-1][key.name])


def _insert(connection: sa.Connection, table: sa.Table, rows: list[Row]) -> None:
    amended = [row["amends"] for row in rows if row.get("amends")]
    if amended and (twice := connection.scalar(sa.select(table.c.amends).where(table.c.amends.in_(amended)))):
        raise StoreError(f"Entry {twice} has been amended in both records, so they cannot be joined")
    if rows:
        connection.execute(table.insert(), rows)
