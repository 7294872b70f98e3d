"""What the commands that write to the journal share."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from metdesk.cli.output import table
from metdesk.cli.session import Session
from metdesk.desk.journal import wording
from metdesk.desk.journal.export import entry_json
from metdesk.store.drafts import Drafts
from metdesk.store.entry import Entry
from metdesk.store.errors import NewerStore, StoreError

Author = Annotated[str, typer.Option(help="Who writes it.", show_default=False)]
Rationale = Annotated[str, typer.Option(help="Why.", show_default=False)]
EntryNumber = Annotated[int, typer.Argument(help="The entry's number.", metavar="ID")]


@contextmanager
def keeping(session: Session, **typed: Any) -> Iterator[None]:
    """If the journal cannot be written, save what was typed and say where."""
    try:
        yield
    except NewerStore:
        raise
    except StoreError as error:
        try:
            kept = f"is kept in {Drafts(session.desk.folder).save(f'unsent-{uuid.uuid4().hex[:8]}', typed)}"
        except StoreError:
            kept = f"was: {typed['rationale']}"
        raise StoreError(f"{error}. Nothing was logged; the text {kept}") from error


def show_entries(session: Session, entries: list[Entry], when_empty: str, **more: Any) -> None:
    shown = session.desk.settings.display.units
    rows = [] if session.json else [wording.entry_row(entry, shown) for entry in entries]
    text = table(dict(zip(wording.HEADINGS, row, strict=True)) for row in rows) if rows else when_empty
    session.show({"entries": [entry_json(entry) for entry in entries], **more}, text)


def table_text(one: wording.TextTable) -> str:
    rows = [dict(zip(one.headings, row, strict=True)) for row in one.rows]
    return f"{one.title}\n{table(rows) if rows else one.when_empty}"
