"""What GRIB has no code for, kept as JSON in the local-use section of the messages that metdesk writes."""

from functools import lru_cache

import msgspec

from metdesk.errors import InputError
from metdesk.formats.quantities import Level

_MARK = b"metdesk:"


class Label(msgspec.Struct, frozen=True, omit_defaults=True):
    """`variable`, `units` and `level` are given only where the WMO's codes cannot say them."""

    format: int
    model: str
    simulated: bool = False
    description: str = ""
    note: str = ""
    variable: str = ""
    units: str = ""
    level: Level | None = None


def label_bytes(label: Label) -> bytes:
    return _MARK + msgspec.json.encode(label)


@lru_cache(maxsize=256)
def _decoded(text: bytes) -> Label:
    try:
        return msgspec.json.decode(text, type=Label)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError("its label (model name and origin) is damaged") from error


def read_label(section: bytes) -> Label | None:
    return _decoded(section[5 + len(_MARK) :]) if section.startswith(_MARK, 5) else None
