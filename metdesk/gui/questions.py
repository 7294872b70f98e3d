"""Asks the user what a file does not say."""

import math
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from metdesk.desk.desk import Desk
from metdesk.formats.base import ReadOptions
from metdesk.gui.widgets import dialogs

_OPTIONS = {option.name: option for option in fields(ReadOptions)}
_FLAG = re.compile(r"( with)? ?--([a-z][a-z-]*)")


def without_flags(text: str) -> str:
    """Put words for the command line's reading options: "give --assume-units" becomes "give the units"."""

    def words(flag: re.Match[str]) -> str:
        if not can_ask(flag[2].replace("-", "_")):
            return flag[0]
        return "" if flag[1] else " the " + flag[2].removeprefix("assume-").replace("-", " ").replace("utc", "UTC")

    return _FLAG.sub(words, text).lstrip()


def can_ask(option: str) -> bool:
    return option in _OPTIONS


def ask_option(parent: QWidget, desk: Desk, path: Path, cause: str, option: str) -> bool:
    """Ask for one reading option and keep the answer for that path; the caller then opens it again."""
    if not can_ask(option):
        return False
    options, described = desk.options_for(path), _OPTIONS[option]
    question, before = f"{without_flags(cause)}\n\n{described.metadata['help']}", getattr(options, option)
    while answer := dialogs.ask_text(parent, path.name, question, "" if before is None else str(before)):
        value: Any = _number(answer) if described.type == float | None else answer
        if value is not None:
            desk.remember([path], replace(options, **{option: value}))
            return True
        question = f"{answer} is not a number.\n\n{described.metadata['help']}"
    return False


def _number(text: str) -> float | None:
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
