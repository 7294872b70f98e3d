"""What is particular to a database in a SQLite file: connecting, locking, and the meaning of its errors."""

import os
import sqlite3
import time
from pathlib import Path

from metdesk.store.errors import DamagedStore, StoreError

WAIT_FOR_LOCK_S = 30.0


def connect(path: Path) -> sqlite3.Connection:
    """Open with explicit transactions, and commits that are on the disk before they return."""
    address = path.absolute().as_uri()
    if not os.access(path.parent, os.W_OK, effective_ids=os.access in os.supports_effective_ids):
        # Reading a write-ahead log needs side files, which cannot be made here. With no log there is no writer.
        address += "?mode=ro" if Path(f"{path}-wal").exists() else "?mode=ro&immutable=1"
    connection = sqlite3.connect(
        address, uri=True, timeout=WAIT_FOR_LOCK_S, isolation_level=None, check_same_thread=False
    )
    try:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def use_write_ahead_log(path: Path) -> None:
    """Let readers and a writer work at once. The file remembers the setting."""
    deadline = time.monotonic() + WAIT_FOR_LOCK_S
    connection = connect(path)
    try:
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                # This statement does not wait for a lock by itself.
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
    finally:
        connection.close()


def _code(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def explain(error: BaseException, path: Path) -> StoreError | None:
    """Return the fault in a forecaster's words, or None if it is a bug of ours."""
    if isinstance(error, OSError):
        return StoreError(f"Cannot write in {path.parent}: {error.strerror or error}")
    match _code(error):
        case sqlite3.SQLITE_FULL:
            return StoreError(f"Cannot write {path}: the disk is full")
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            return StoreError(f"Cannot write {path}: the file or its folder is read-only")
        case sqlite3.SQLITE_CANTOPEN:
            return StoreError(f"Cannot open {path}: the folder is read-only, full or out of reach")
        case sqlite3.SQLITE_IOERR:
            return StoreError(f"Cannot read or write {path}: the disk is full or failing")
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return StoreError(f"Cannot write {path}: another program keeps it locked")
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
            return DamagedStore(f"{path} is damaged or is not a database; `metdesk restore` brings back a backup")
    return None
