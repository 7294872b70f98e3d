"""The flags that commands with a picture share."""

import re

import typer

from metdesk.errors import LimitError

_SMALLEST_SIDE, _LARGEST_SIDE = 320, 6000


def picture_size(text: str, scale: float = 1.0) -> tuple[int, int]:
    if not (sides := re.fullmatch(r"(\d{1,6})\s*[x×,]\s*(\d{1,6})", text.strip().lower())):
        raise typer.BadParameter(f"{text!r} is not a size such as 1400x940")
    width, height = int(sides[1]), int(sides[2])
    if min(width, height) < _SMALLEST_SIDE or max(width, height) * scale > _LARGEST_SIDE:
        raise LimitError(f"each side of a chart must have from {_SMALLEST_SIDE} to {_LARGEST_SIDE} pixels")
    return width, height
