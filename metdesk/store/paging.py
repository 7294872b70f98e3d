"""Reading a whole table without holding it in memory."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

Row = dict[str, Any]
_PAGE, _PAGE_OF_LARGE_ROWS = 500, 4
_LARGE_COLUMNS = {"content", "payload"}


def pages(connection: sa.Connection, table: sa.Table, columns: Sequence[str] = ()) -> Iterator[list[Row]]:
    """Yield the rows in order of their key, with that key and these columns, by default all."""
    keys = list(table.primary_key)
    names = dict.fromkeys([*(key.name for key in keys), *(columns or table.c.keys())])
    size = _PAGE if _LARGE_COLUMNS.isdisjoint(names) else _PAGE_OF_LARGE_ROWS
    query = first = sa.select(*(table.c[name] for name in names)).order_by(*keys).limit(size)
    while page := [dict(row) for row in connection.execute(query).mappings()]:
        last = tuple(page[-1][key.name] for key in keys)
        yield page
        query = first.where(sa.tuple_(*keys) > last)
