"""Entries that wait for the server, each parcel in a file of its own. Sending one twice stores it once."""

from dataclasses import dataclass
from pathlib import Path

import msgspec

from metdesk.store.drafts import Drafts
from metdesk.store.entry import Entry
from metdesk.store.errors import NewerStore, StoreError

_PREFIX = "outbox-"


@dataclass(frozen=True)
class Parcel:
    """Entries that are stored together, already stamped with the time of their writing, and their attachments."""

    entries: list[Entry]
    attached: list[bytes]
    format: int = 1


class Outbox:
    def __init__(self, desk_folder: Path) -> None:
        self._drafts = Drafts(desk_folder)

    def put(self, parcel: Parcel) -> None:
        self._drafts.save(_name(parcel), msgspec.json.decode(msgspec.json.encode(parcel)))

    def remove(self, parcel: Parcel) -> None:
        self._drafts.discard(_name(parcel))

    def parcels(self) -> list[Parcel]:
        """Return those that can be read, oldest first."""
        found = filter(None, map(self._read, self._drafts.names(_PREFIX)))
        return sorted(found, key=lambda parcel: parcel.entries[0].issued)

    def check(self) -> None:
        """Raise if a file cannot be read; it is left where it is."""
        for name in self._drafts.names(_PREFIX):
            if self._read(name) is None and self._drafts.names(name):  # not just sent by another process
                if isinstance(found := self._drafts.load(name), dict) and found.get("format", 1) != Parcel.format:
                    raise NewerStore(f"The waiting entry drafts/{name}.json needs a newer metdesk to send it")
                raise StoreError(f"The waiting entry drafts/{name}.json is damaged: type it again, and delete the file")

    def _read(self, name: str) -> Parcel | None:
        try:
            parcel = msgspec.convert(self._drafts.load(name), Parcel)
        except msgspec.ValidationError:
            return None
        return parcel if parcel.entries and parcel.format == Parcel.format else None


def _name(parcel: Parcel) -> str:
    return _PREFIX + parcel.entries[0].uid
