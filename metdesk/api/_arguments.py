"""How the public functions take their arguments, and how they warn."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any

from metdesk.errors import InputError
from metdesk.formats.base import ReadOptions
from metdesk.weather.times import parse_time

_PACKAGE = str(Path(__file__).parent)


class MetdeskWarning(UserWarning):
    """Something that the reader of a result must know, such as a file that was left out."""


def warn(messages: Iterable[str]) -> None:
    """Warn at the line of the user's script."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, MetdeskWarning, stacklevel=level)


def reading_options(given: Mapping[str, Any]) -> ReadOptions:
    known = [option.name for option in fields(ReadOptions)]
    if unknown := given.keys() - known:
        raise InputError(f"there is no option {min(unknown)}; the reading options are {', '.join(known)}")
    return ReadOptions(**given)


def as_names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def as_time(moment: datetime | str) -> datetime:
    return parse_time(str(moment))
