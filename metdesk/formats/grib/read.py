"""Lists the fields of a GRIB file, and decodes one when it is asked for."""

import io
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import msgspec
import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.companions import Load, along_grid
from metdesk.formats.grib import messages
from metdesk.formats.grib.geometry import make_layout, winds_follow_grid
from metdesk.formats.grib.index import Index, Kind, build_index, header_checksum
from metdesk.formats.grib.messages import RawField, Span
from metdesk.formats.grib.packing import decode
from metdesk.formats.index_cache import cached_index
from metdesk.formats.layout import Layout
from metdesk.formats.quantities import Quantity
from metdesk.progress import Progress
from metdesk.weather.field import FieldKey, FieldRef

_INDEX_FORMAT = 3


class _Place(msgspec.Struct, array_like=True):
    message: int
    spans: tuple[Span, ...]
    discipline: int | None
    checksum: int


@dataclass(frozen=True, slots=True)
class _Loader:
    source: Source
    place: bytes  # a `_Place`, packed: a folder may hold a million fields
    layout: Layout
    quantity: Quantity

    def __call__(self) -> NDArray[np.float32]:
        place = msgspec.msgpack.decode(self.place, type=_Place)
        try:
            stored = decode(self._message(place), math.prod(self.layout.grid.shape))
        except OSError as error:
            raise InputError(f"{self.source.name}: it can no longer be read ({error.strerror})") from error
        except InputError as error:
            raise InputError(f"{self.source.name}: message {place.message}: {error}") from error
        return self.quantity.convert(self.layout.arrange(stored))

    def _message(self, place: _Place) -> bytes:
        parts = []
        with self.source.path.open("rb") as file:
            for offset, length in place.spans:
                file.seek(offset)
                parts.append(file.read(length))
        discipline = place.discipline
        message = parts[0] if discipline is None else messages.assemble(2, discipline, parts)
        _, field = next(messages.scan(io.BytesIO(message)), (0, None))
        if not isinstance(field, RawField) or header_checksum(field) != place.checksum:
            raise InputError("the file has changed since it was opened; open it again")
        return message


def _recognises(source: Source) -> bool:
    """A bulletin heading may come first; a tar archive of GRIB files is unpacked before it gets here."""
    return messages.find_start(source.head) >= 0


@lru_cache(maxsize=64)
def _shared_layout(keys: bytes) -> Layout:
    return make_layout(msgspec.json.decode(keys))


@lru_cache(maxsize=4096)
def _shared_kind(kind: Kind) -> Kind:
    """Indexes read from disk each bring their own copies, which would double a large folder's memory."""
    return kind


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    index = cached_index(source, Index, _INDEX_FORMAT, lambda: build_index(source.path, progress))
    layouts: list[Layout | str] = []
    for keys in index.grids:
        try:
            layouts.append(_shared_layout(msgspec.json.encode(keys)))
        except InputError as error:
            layouts.append(str(error))
    contents = Contents(source.origin)
    faults, kinds = list(index.faults), list(map(_shared_kind, index.kinds))
    times: dict = {}  # one object for each time, as a folder may hold a million fields
    for entry in index.entries:
        kind, layout = kinds[entry.kind], layouts[entry.grid]
        if isinstance(layout, str):
            faults.append((entry.message, layout))
            continue
        entry.run, entry.valid = times.setdefault(entry.run, entry.run), times.setdefault(entry.valid, entry.valid)
        quantity, level = kind.quantity, kind.level
        place = quantity.variable, level.kind, level.value
        key = FieldKey(
            kind.model, entry.run, entry.valid, *place, entry.window_h, kind.processing, entry.member, level.top
        )
        where = msgspec.msgpack.encode(_Place(entry.message, entry.spans, entry.discipline, entry.checksum))
        load: Load = _Loader(source, where, layout, quantity)
        if winds_follow_grid(index.grids[entry.grid]):
            load = along_grid(load, quantity.variable, layout.grid)
        words = quantity.description, kind.simulated, quantity.note
        contents.fields.append(
            FieldRef(key, layout.grid, quantity.units, load, *words, source.origin, quantity.native_name)
        )
    contents.problems = _problems(source, faults)
    return contents


def _problems(source: Source, faults: list[tuple[int, str]]) -> list[Problem]:
    """One problem for each cause, with the messages that it spoiled."""
    by_cause = defaultdict(list)
    for message, cause in sorted(set(faults)):
        by_cause[cause].append(str(message))
    problems = []
    for cause, spoiled in by_cause.items():
        others = f" (and {len(spoiled) - 1} more)" if len(spoiled) > 1 else ""
        text = f"GRIB message {spoiled[0]}{others} was skipped: {cause}"
        problems.append(Problem(source.origin, text, f"Messages {', '.join(spoiled)}" if others else ""))
    return problems


FORMATS = (Format("GRIB", _recognises, _read),)
