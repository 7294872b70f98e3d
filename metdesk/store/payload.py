"""Strict JSON for stored payloads, the same on every database."""

import json
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from metdesk.store.errors import NewerStore

FORMAT = 1


def to_json(payload: Any) -> str:
    """Encode numpy values and times as plain JSON; NaN becomes null."""
    return json.dumps(_plain(payload), ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def from_json(text: str | bytes, what: str) -> dict[str, Any]:
    """Decode a payload of this release's format. A colleague's newer release may write to a shared record."""
    payload = json.loads(text)
    if (found := payload.pop("format")) != FORMAT:
        raise NewerStore(f"{what} was written by a newer metdesk (format {found}): upgrade metdesk to read it")
    return payload


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
