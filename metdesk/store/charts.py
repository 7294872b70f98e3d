"""The forecasters' own charts. Saving again adds a version; work in progress belongs in `Store.drafts`."""

import builtins
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from metdesk.errors import InputError
from metdesk.store.database import Database
from metdesk.store.payload import to_json
from metdesk.store.schema import charts


@dataclass(frozen=True)
class SavedChart:
    id: int
    name: str
    author: str
    saved: datetime
    valid: datetime
    payload: dict[str, Any]


class Charts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, name: str, author: str, valid: datetime, payload: Mapping[str, Any], content: bytes = b"") -> int:
        """Keep a chart: its edits and fronts in `payload`, and its field in `content`, to outlive the model's file."""
        insert = charts.insert().values(
            name=name, author=author, saved=self._database.now(), valid=valid, payload=to_json(payload), content=content
        )
        with self._database.writing() as connection:
            return connection.execute(insert).inserted_primary_key[0]  # type: ignore[index]

    def list(self, valid_from: datetime = datetime.min) -> builtins.list[SavedChart]:
        """Return every version, newest first, without the fields."""
        query = sa.select(*(charts.c[name] for name in SavedChart.__dataclass_fields__)).order_by(charts.c.id.desc())
        query = query.where(charts.c.valid >= valid_from, self._database.known(charts.c.saved))
        rows = self._database.last_known(("charts", valid_from), lambda connection: connection.execute(query).all())
        return [SavedChart(r.id, r.name, r.author, r.saved, r.valid, json.loads(r.payload)) for r in rows]

    def content(self, chart_id: int) -> bytes:
        with self._database.reading() as connection:
            content = connection.scalar(sa.select(charts.c.content).where(charts.c.id == chart_id))
        if content is None:
            raise InputError(f"There is no saved chart {chart_id}")
        return content
