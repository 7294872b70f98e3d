"""Every call into ecCodes that reading makes: one message at a time, under the shared lock."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.eccodes_lock import ECCODES_LOCK, silence_eccodes
from metdesk.formats.grib.messages import RawField, assemble

_MISSING = 2.0**120  # exact in single precision and beyond any measure, unlike ecCodes' own 9999
_NO_DATA_1 = (12).to_bytes(3) + bytes(9)
_NO_DATA_2 = [(21).to_bytes(4) + b"\5" + bytes(16), (6).to_bytes(4) + b"\6\xff", (5).to_bytes(4) + b"\7"]


def header_keys(field: RawField, keys: Iterable[str]) -> dict[str, Any]:
    """Return those of the keys (`name:type`, as in ecCodes' tools) that the field's header defines."""
    parts = [field.sections[section] for section in sorted(field.sections)]
    if field.edition == 1:
        parts[0] = parts[0][:7] + bytes([parts[0][7] & ~64]) + parts[0][8:]  # the bitmap is left out
    parts += [_NO_DATA_1] if field.edition == 1 else _NO_DATA_2
    found = {}
    with _opened(assemble(field.edition, field.discipline, parts)) as (eccodes, handle):
        for key in keys:
            name, kind = key.split(":")
            if not eccodes.codes_is_defined(handle, name):
                continue
            if kind == "array":
                found[name] = eccodes.codes_get_array(handle, name).tolist()
            elif kind == "s" or not eccodes.codes_is_missing(handle, name):
                found[name] = eccodes.codes_get(handle, name, {"i": int, "d": float, "s": str}[kind])
    return found


def unpack_values(message: bytes, points: int) -> NDArray[np.float64]:
    """Return a message's values in the order stored, NaN where it marks them missing."""
    with _opened(message) as (eccodes, handle):
        if eccodes.codes_get_size(handle, "values") != points:
            raise InputError("its count of values does not match its grid; the message is damaged")
        eccodes.codes_set(handle, "missingValue", _MISSING)
        values = eccodes.codes_get_values(handle)
    values[~(np.abs(values) < _MISSING)] = np.nan
    return values


@contextmanager
def _opened(message: bytes) -> Iterator[tuple[Any, int]]:
    import eccodes

    with ECCODES_LOCK:
        silence_eccodes()
        handle = None
        try:
            handle = eccodes.codes_new_from_message(message)
            yield eccodes, handle
        except (eccodes.CodesInternalError, UnicodeDecodeError) as error:
            raise InputError(f"it is damaged (ecCodes: {error})") from error
        finally:
            if handle is not None:
                eccodes.codes_release(handle)
