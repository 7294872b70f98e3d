"""Strict JSON for stored payloads, the same on every database."""

import json
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any


def to_json(payload: Any) -> str:
    """Encode numpy values and times as plain JSON; NaN becomes null."""
    return json.dumps(_plain(payload), ensure_ascii=False, allow_nan=False, separators=(",", ":"))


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
