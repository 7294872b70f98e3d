"""Bring back a backup of the desk's record."""

from pathlib import Path
from typing import Annotated

import typer

from metdesk.cli.command import command, new_app
from metdesk.cli.session import Session
from metdesk.desk import backup

app = new_app()


@command(app)
def restore(
    session: Session,
    path: Annotated[Path | None, typer.Argument(help="A backup; by default the newest.", metavar="FILE")] = None,
) -> None:
    """Bring back a backup. The record that it replaces is kept among the backups."""
    restored, kept = backup.restore(session.desk, path)
    session.show(
        {"restored": restored, "kept": kept}, f"Restored {restored}", f"What it replaced is in {kept}" if kept else ""
    )
