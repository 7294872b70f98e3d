"""Finds the messages of a GRIB file and the fields in them, without reading their data.

The framing is done here and not by ecCodes because a damaged message must not end the scan, and because
ecCodes splits multi-field messages only under a process-wide switch.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from metdesk.errors import InputError, LimitError
from metdesk.formats.limits import MAX_MESSAGE_BYTES

Span = tuple[int, int]  # offset and length in the file

END = b"7777"
_SEARCH_BYTES = 1 << 16
_MAX_HEADER_BYTES = 1 << 20
_SHORTEST = {1: 21, 2: 5, 3: 14, 4: 11, 5: 11, 6: 6, 7: 5}
_MAY_FOLLOW = {0: (1,), 1: (2, 3), 2: (3,), 3: (4,), 4: (5,), 5: (6,), 6: (7,), 7: (2, 3, 4)}
_BITMAP_HERE, _BITMAP_AS_BEFORE = 0, 254


@dataclass(frozen=True, slots=True)
class RawField:
    """One field: its header sections by number, and where the bytes are that `assemble` joins to decode it."""

    edition: int
    discipline: int
    sections: dict[int, bytes]
    spans: tuple[Span, ...]


def number(data: bytes, first_octet: int, octets: int = 1) -> int:
    """Read an unsigned integer; octets are counted from 1, as in the WMO manual."""
    return int.from_bytes(data[first_octet - 1 : first_octet - 1 + octets])


def signed(data: bytes, first_octet: int, octets: int = 1) -> int:
    """Read GRIB's sign-and-magnitude integer."""
    value, sign = number(data, first_octet, octets), 1 << (8 * octets - 1)
    return sign - value if value & sign else value


def find_start(data: bytes) -> int:
    """Return the position of the first message's indicator section, or -1."""
    at = data.find(b"GRIB")
    while at >= 0 and data[at + 7 : at + 8] not in (b"\1", b"\2"):
        at = data.find(b"GRIB", at + 1)
    return at


def scan(file: BinaryIO) -> Iterator[tuple[int, RawField | InputError]]:
    """Yield each field, or the fault of a damaged message, with the message's number."""
    size = file.seek(0, os.SEEK_END)
    position = count = 0
    while (start := _next_start(file, position)) is not None:
        count += 1
        if start - position > 40 and (count > 1 or not position) and END in _read(file, start - 4, 4):
            yield count, InputError("its beginning is damaged")
            count += 1
        try:
            edition = _read(file, start + 7, 1)[0]
            length, fields = (_edition_1 if edition == 1 else _edition_2)(file, start, size)
        except InputError as error:
            yield count, error
            following = _next_start(file, start + 4)
            position = size if following is None else following
            continue
        for field in fields:
            yield count, field
        position = start + length
    if size > position:
        tail = _read(file, max(position, size - 8), 8)
        if tail.endswith(END) or _read(file, position, 4) == b"GRIB":
            yield count + 1, InputError("its beginning is damaged or cut off")


def assemble(edition: int, discipline: int, parts: list[bytes]) -> bytes:
    """Join sections into a message of one field."""
    body = b"".join(parts)
    if edition == 1:
        return b"GRIB" + (len(body) + 12).to_bytes(3) + b"\1" + body + END
    return b"GRIB\0\0" + bytes([discipline, 2]) + (len(body) + 20).to_bytes(8) + body + END


def _read(file: BinaryIO, offset: int, length: int) -> bytes:
    file.seek(offset)
    return file.read(length)


def _next_start(file: BinaryIO, position: int) -> int | None:
    length = 16  # nearly always the next message follows at once
    while len(block := _read(file, position, length)) >= 8:
        if (at := find_start(block)) >= 0:
            return position + at
        position += len(block) - 7
        length = _SEARCH_BYTES
    return None


def _check_frame(file: BinaryIO, start: int, length: int, size: int) -> None:
    if start + length > size:
        raise InputError("it is cut off; the download may be incomplete")
    if length > MAX_MESSAGE_BYTES:
        raise LimitError(f"it is larger than the limit of {MAX_MESSAGE_BYTES // 10**6} MB")
    if length < 24 or _read(file, start + length - 4, 4) != END:
        raise InputError("it is cut off or damaged (no end mark)")


def _edition_1(file: BinaryIO, start: int, size: int) -> tuple[int, list[RawField]]:
    head = _read(file, start, 16)
    length, flags = number(head, 5, 3), number(head, 16)
    spans: dict[int, Span] = {}
    at = start + 8
    for section, present in ((1, True), (2, flags & 128), (3, flags & 64), (4, True)):
        if present:
            spans[section] = (at, number(_read(file, at, 3), 1, 3))
            at += spans[section][1]
    data_at, data_length = spans[4]
    if length & 0x800000 and data_length < 120:  # ECMWF counts a message of over 8 MB in units of 120 bytes
        length = (length & 0x7FFFFF) * 120 - data_length + 4
        at = start + length - 4
    _check_frame(file, start, length, size)
    shortest = {1: 28, 2: 32, 3: 6}
    if not data_at + 11 <= at <= start + length - 4 or any(n < shortest.get(s, 0) for s, (_, n) in spans.items()):
        raise InputError("its sections are damaged")
    sections: dict[int, bytes] = {section: _read(file, *spans[section]) for section in (1, 2) if section in spans}
    return length, [RawField(1, 0, sections, ((start, length),))]


def _edition_2(file: BinaryIO, start: int, size: int) -> tuple[int, list[RawField]]:
    head = _read(file, start, 16)
    length = number(head, 9, 8) if len(head) == 16 else size + 1
    _check_frame(file, start, length, size)
    fields = []
    sections: dict[int, bytes] = {}
    spans: dict[int, Span] = {}
    bitmap: Span | None = None
    at, end, previous = start + 16, start + length - 4, 0
    while at < end:
        opening = _read(file, at, 6)
        octets, section = number(opening, 1, 4), number(opening, 5)
        longest = min(end - at, _MAX_HEADER_BYTES) if section in (1, 3, 4) else end - at
        if section not in _MAY_FOLLOW[previous] or not _SHORTEST[section] <= octets <= longest:
            raise InputError("its sections are damaged")
        spans[section] = (at, octets)
        if section <= 4 and octets <= _MAX_HEADER_BYTES:
            sections[section] = _read(file, at, octets)
        elif section == 6 and opening[5] == _BITMAP_HERE:
            bitmap = spans[6]
        elif section == 6 and opening[5] == _BITMAP_AS_BEFORE and bitmap:
            spans[6] = bitmap
        elif section == 7:
            fields.append(RawField(2, head[6], dict(sections), _merged([spans[key] for key in sorted(spans)])))
        at, previous = at + octets, section
    if previous != 7:
        raise InputError("its sections are damaged")
    return length, fields


def _merged(spans: list[Span]) -> tuple[Span, ...]:
    merged = spans[:1]
    for offset, length in spans[1:]:
        if sum(merged[-1]) == offset:
            merged[-1] = (merged[-1][0], merged[-1][1] + length)
        else:
            merged.append((offset, length))
    return tuple(merged)
