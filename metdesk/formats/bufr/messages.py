"""Finds the messages of a BUFR file, and reads what their first section says."""

import re
from collections.abc import Iterator
from datetime import datetime

from metdesk.formats.tables.dates import full_year

_START = re.compile(rb"BUFR...[\x02-\x04]", re.DOTALL)


def holds_bufr(head: bytes) -> bool:
    return _START.search(head[:1024]) is not None


def split_messages(data: bytes) -> Iterator[tuple[int, bytes | None]]:
    """Yield each message's offset and bytes, or None for one that is cut off."""
    position = 0
    while found := _START.search(data, position):
        start = found.start()
        end = start + int.from_bytes(data[start + 4 : start + 7])
        whole = end > start + 40 and data[end - 4 : end] == b"7777"
        yield start, data[start:end] if whole else None
        position = end if whole else start + 4


def data_category(message: bytes) -> int:
    """BUFR table A: 0 land surface, 1 sea surface, 2 soundings."""
    return message[18 if message[7] == 4 else 16]


def nominal_time(message: bytes) -> datetime:
    """The time in section 1, typical of the whole message."""
    if message[7] == 4:
        return datetime(int.from_bytes(message[23:25]), message[25], message[26], message[27], message[28])
    return datetime(full_year(message[20] % 100), message[21], message[22], message[23], message[24])
