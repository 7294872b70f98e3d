"""Refuses what the format forbids and ecCodes does not survive: it crashes, hangs or takes all the memory there is."""

from collections.abc import Container

_FACTORS = (31000, 31001, 31002, 31011, 31012)
_BITMAP_OPENERS = (222000, 223000, 224000, 225000, 232000, 236000)
_DEFINE_BITMAP, _REUSE_BITMAP, _PRESENCE = 236000, 237000, 31031
# Table C: each operator with the operands that it can take. A new reference value has at most 32 bits.
_OPERANDS: dict[int, Container[int]] = {
    **dict.fromkeys((1, 2, 4, 5, 6, 7, 8, 21), range(256)),
    **dict.fromkeys((23, 24, 25, 32, 37, 41, 42, 43), (0, 255)),
    **dict.fromkeys((22, 35, 36), (0,)),
    3: (*range(33), 255),
}
_COMPRESSED = 64


def check_message(message: bytes) -> None:
    """Raise ValueError for a damaged message."""
    description, data = _last_sections(message)
    if not description[6] & _COMPRESSED and int.from_bytes(description[4:6]) > len(data):
        raise ValueError("it counts more subsets than it can hold")
    pairs = zip(description[7::2], description[8::2], strict=False)
    descriptors = [(head >> 6) * 100_000 + (head & 63) * 1000 + low for head, low in pairs]
    if not _are_sound(descriptors):
        raise ValueError("its descriptors are damaged")


def _last_sections(message: bytes) -> tuple[bytes, bytes]:
    """Return sections 3 and 4; ecCodes follows a length that points outside the message."""
    has_section_2 = message[17 if message[7] == 4 else 15] & 128
    starts = [8]
    for shortest in (17, *[4] * bool(has_section_2), 9, 4):
        length = int.from_bytes(message[starts[-1] : starts[-1] + 3])
        starts.append(starts[-1] + length)
        if length < shortest or starts[-1] > len(message) - 4:
            raise ValueError("the lengths of its sections are damaged")
    return message[starts[-3] : starts[-2]], message[starts[-2] : starts[-1]]


def _are_sound(descriptors: list[int]) -> bool:
    """A replication stays within those around it and has a factor only if delayed; an operator is one of table C."""
    ends = [len(descriptors)]
    for index, descriptor in enumerate(descriptors):
        while ends[-1] <= index:
            ends.pop()
        kind, x, y = descriptor // 100_000, descriptor // 1000 % 100, descriptor % 1000
        following = [*descriptors[index + 1 : index + 4], 0, 0, 0]
        if kind == 1:
            ends.append(index + 1 + (y == 0) + x)
            if ends[-1] > ends[-2] or (y == 0) != (following[0] in _FACTORS):
                return False
        elif (kind == 2 and y not in _OPERANDS.get(x, ())) or (
            descriptor in _BITMAP_OPENERS and not _is_bitmap(following)
        ):
            return False
    return True


def _is_bitmap(descriptors: list[int]) -> bool:
    first = descriptors[0]
    if first // 100_000 == 1:
        return descriptors[1 + (first % 1000 == 0)] == _PRESENCE
    return first in (_DEFINE_BITMAP, _REUSE_BITMAP, _PRESENCE) or first // 100_000 == 3
