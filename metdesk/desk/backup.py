"""Backing a desk's record up, and bringing it back."""

from pathlib import Path

from metdesk.desk.desk import Desk
from metdesk.desk.journal.settings import shift_settings
from metdesk.errors import InputError
from metdesk.store import backups


def back_up(desk: Desk, target: Path | None = None) -> Path:
    if not desk.database_path.exists():
        raise InputError(f"{desk.folder} has no record to back up yet")
    if target and target.exists():
        raise InputError(f"{target} already exists; name a new file")
    return backups.make(desk.database_path, "manual", target)


def back_up_daily(desk: Desk) -> Path | None:
    """Make today's backup, unless there is one or there is nothing to keep."""
    if desk.simulated or not desk.database_path.exists():
        return None
    return backups.make_daily(desk.database_path, shift_settings(desk).daily_backups)


def restore(desk: Desk, backup: Path | None = None) -> tuple[Path, Path | None]:
    """Bring back a backup, by default the newest; return it, and where the record that it replaced is kept."""
    if backup is None:
        made = [one.path for one in backups.listing(desk.database_path) if one.reason != backups.BEFORE_RESTORE]
        if not made:
            raise InputError(f"{desk.folder} has no backups")
        backup = made[0]
    desk.close()
    return backup, backups.restore(desk.database_path, backup)
