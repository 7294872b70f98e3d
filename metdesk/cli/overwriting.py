"""Stops a slip in an output's name from destroying what the command reads, or a desk's record."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from metdesk.errors import InputError

_OUTPUT_FLAGS = ("output", "matches")
_DESK_FILES = ("desk.sqlite", "desk.toml")
_REPORT_SUFFIXES = (".csv", ".html", ".pdf")  # what a report's name without a suffix stands for


def check_outputs(given: Mapping[str, Any]) -> None:
    """`given` holds a command's arguments by name; every path that is not an output counts as an input."""
    inputs = [path for name, value in given.items() if name not in _OUTPUT_FLAGS for path in _paths(value)]
    for output in (path for name in _OUTPUT_FLAGS for path in _paths(given.get(name))):
        written = [output, *(Path(f"{output}{suffix}") for suffix in _REPORT_SUFFIXES if not output.suffix)]
        for path in filter(Path.is_file, written):
            if path.resolve().name in _DESK_FILES:
                raise InputError(f"{output} belongs to a desk; give the output another name")
            if any(source.is_file() and source.samefile(path) for source in inputs):
                raise InputError(f"{path} is an input of this command; give the output another name")


def _paths(value: Any) -> Iterator[Path]:
    return (each for each in (value if isinstance(value, list | tuple) else [value]) if isinstance(each, Path))
