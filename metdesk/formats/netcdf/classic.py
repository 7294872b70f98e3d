"""Checks the header of a classic NetCDF file, and finds how much of each variable the file really holds.

The library trusts the header, and returns zeros for whatever a cut file lacks.
"""

import math
import os
from pathlib import Path
from typing import BinaryIO

from metdesk.errors import InputError

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_MAX_NAME_BYTES = 256
_MAX_LIST = 100_000


def cut_variables(path: Path) -> dict[str, int]:
    """Return the variables that are cut off, each with the count of whole slices along its first dimension."""
    with path.open("rb") as file:
        header = _Header(file)
        records = header.count()
        lengths = [header.dimension() for _ in header.items(_DIMENSIONS)]
        header.skip_attributes()
        variables = [header.variable(lengths) for _ in header.items(_VARIABLES)]
    record_sizes = [size * math.prod(shape[1:]) for _, shape, size, _ in variables if shape[:1] == [0]]
    record_bytes = sum(map(_padded, record_sizes)) if len(record_sizes) > 1 else sum(record_sizes)
    cut = {}
    for name, shape, size, begin in variables:
        slice_bytes = size * math.prod(shape[1:])
        stated, stride = (records, record_bytes) if shape[:1] == [0] else (shape[0] if shape else 1, slice_bytes)
        whole = max((header.size - begin - slice_bytes) // stride + 1, 0)
        if whole < stated:
            cut[name] = whole
    return cut


def _padded(length: int) -> int:
    return -(-length // 4) * 4


def _require(sound: bool) -> None:
    if not sound:
        raise InputError("its NetCDF header is cut off or damaged")


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self.size = file, file.seek(0, os.SEEK_END)
        file.seek(3)
        self._version = self._integer(1)

    def _integer(self, octets: int) -> int:
        data = self._file.read(octets)
        _require(len(data) == octets)
        return int.from_bytes(data)

    def count(self) -> int:
        count = self._integer(8 if self._version == 5 else 4)
        _require(count < 2**62)
        return count

    def items(self, tag: int) -> range:
        found, count = self._integer(4), self.count()
        _require((found == tag or found == count == 0) and count <= _MAX_LIST)
        return range(count)

    def _name(self) -> str:
        length = self.count()
        _require(0 < length <= _MAX_NAME_BYTES)
        name = self._file.read(_padded(length))[:length]
        _require(b"\0" not in name)
        return name.decode(errors="replace")

    def _type_bytes(self) -> int:
        code = self._integer(4)
        _require(1 <= code <= (11 if self._version == 5 else 6))
        return _TYPE_BYTES[code]

    def dimension(self) -> int:
        self._name()
        return self.count()

    def skip_attributes(self) -> None:
        for _ in self.items(_ATTRIBUTES):
            self._name()
            length = _padded(self._type_bytes() * self.count())
            _require(self._file.tell() + length <= self.size)
            self._file.seek(length, os.SEEK_CUR)

    def variable(self, lengths: list[int]) -> tuple[str, list[int], int, int]:
        """Return the name, the shape (0 for the record dimension), the bytes of one value, and the offset."""
        name, rank = self._name(), self.count()
        _require(rank <= 32)
        dimensions = [self.count() for _ in range(rank)]
        _require(all(dimension < len(lengths) for dimension in dimensions))
        shape = [lengths[dimension] for dimension in dimensions]
        _require(all(shape[1:]))
        self.skip_attributes()
        size = self._type_bytes()
        self.count()
        return name, shape, size, self._integer(4 if self._version == 1 else 8)
