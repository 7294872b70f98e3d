"""Copies of the database in the folder `backups` beside it. None of this needs the database to open.

A backup is the database with one more table, which holds the files of the kept analyses.
"""

import shutil
import sqlite3
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from metdesk.errors import InputError
from metdesk.store import sqlite
from metdesk.store.drafts import write_durably
from metdesk.store.errors import DamagedStore

_STAMP = "%Y%m%dT%H%M%S.%fZ"
DAILY, BEFORE_RESTORE = "daily", "before-restore"
ANALYSES = "analyses"  # the folder beside the database, and the table in a backup
Copier = Callable[[Path], None]  # writes the record into a new SQLite file


@dataclass(frozen=True)
class Backup:
    path: Path
    made: datetime
    reason: str


def listing(database: Path) -> list[Backup]:
    """Return the backups, newest first."""
    found = []
    for path in (database.parent / "backups").glob("*.sqlite"):
        stamp, _, reason = path.stem.partition("-")
        with suppress(ValueError):
            found.append(Backup(path, datetime.strptime(stamp, _STAMP), reason))
    return sorted(found, key=lambda backup: backup.made, reverse=True)


def make(database: Path, reason: str, target: Path | None = None, copier: Copier | None = None) -> Path:
    """Copy the database while others use it. The copy takes its name only once it is whole and checked."""
    target = target or _new_path(database, reason, ".sqlite")
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with _explained(target):
            target.parent.mkdir(parents=True, exist_ok=True)
        with _explained(target, damaged=database):
            (copier or _file_copier(database))(partial)
            with closing(sqlite3.connect(partial)) as copy:
                copy.execute("PRAGMA journal_mode = DELETE")  # one file, which opens on read-only media too
                _require_sound(copy, database)
                _pack_analyses(copy, database.with_name(ANALYSES))
            partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()
    return target


def _pack_analyses(copy: sqlite3.Connection, folder: Path) -> None:
    with copy:
        copy.execute(f"DROP TABLE IF EXISTS {ANALYSES}")
        copy.execute(f"CREATE TABLE {ANALYSES} (name TEXT PRIMARY KEY, content BLOB NOT NULL)")
        for path in sorted(folder.glob("[!.]*")):
            if path.suffix in (".nc", ".json") and path.is_file():
                copy.execute(f"INSERT INTO {ANALYSES} VALUES (?, ?)", (path.name, path.read_bytes()))


def _unpack_analyses(restored: sqlite3.Connection, folder: Path) -> None:
    """A file that is still there may be newer, and stays."""
    if restored.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [ANALYSES]).fetchall():
        for name, content in restored.execute(f"SELECT name, content FROM {ANALYSES}"):
            if not (path := folder / Path(name).name).exists():
                write_durably(path, content)
        restored.execute(f"DROP TABLE {ANALYSES}")


def _file_copier(database: Path) -> Copier:
    def copy(path: Path) -> None:
        with closing(sqlite.connect(database)) as source, closing(sqlite3.connect(path)) as target:
            source.backup(target)

    return copy


def make_daily(database: Path, keep: int, copier: Copier | None = None) -> Path | None:
    """Make today's backup unless there is one, and then drop daily backups beyond the newest `keep`."""
    dailies = [backup for backup in listing(database) if backup.reason == DAILY]
    if any(backup.made.date() == datetime.now(UTC).date() for backup in dailies):
        return None
    made = make(database, DAILY, copier=copier)
    with _explained(made):
        for old in dailies[max(keep - 1, 0) :]:
            old.path.unlink(missing_ok=True)
    return made


def restore(database: Path, backup: Path) -> Path | None:
    """Put a backup in the database's place, and return where what it replaced has been kept."""
    from metdesk.store.database import check_version

    if not backup.is_file():
        raise InputError(f"{backup}: no such file")
    if database.exists() and backup.samefile(database):
        raise InputError(f"{backup} is the desk's own database, not a backup")
    with closing(sqlite3.connect(f"{backup.absolute().as_uri()}?mode=ro", uri=True)) as source:
        try:
            _require_sound(source, backup)
            version = _version(source)
        except (sqlite3.DatabaseError, DamagedStore) as error:
            raise InputError(f"{backup} is damaged or is not a metdesk backup; nothing was changed") from error
        check_version(version, backup)
        with _explained(database):
            database.parent.mkdir(parents=True, exist_ok=True)
            kept = _set_aside(database) if database.exists() else None
            with closing(sqlite.connect(database)) as target:
                source.backup(target)  # one transaction, so another desk that has the file open stays sound
                _unpack_analyses(target, database.with_name(ANALYSES))
            sqlite.use_write_ahead_log(database)
    return kept


def _version(connection: sqlite3.Connection) -> object:
    return connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]


def _set_aside(database: Path) -> Path:
    try:
        return make(database, BEFORE_RESTORE)
    except DamagedStore:
        kept = _new_path(database, "damaged", ".broken")
        for suffix in ("", "-wal", "-shm"):
            if Path(f"{database}{suffix}").exists():
                shutil.move(f"{database}{suffix}", f"{kept}{suffix}")
        return kept


def _new_path(database: Path, reason: str, suffix: str) -> Path:
    return database.parent / "backups" / f"{datetime.now(UTC).strftime(_STAMP)}-{reason}{suffix}"


def _require_sound(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        raise DamagedStore(f"{path} is damaged; `metdesk restore` brings back a backup")


@contextmanager
def _explained(path: Path, damaged: Path | None = None) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        explained = sqlite.explain(error, path)
        if damaged and isinstance(explained, DamagedStore):
            explained = sqlite.explain(error, damaged)
        raise explained or error from error
