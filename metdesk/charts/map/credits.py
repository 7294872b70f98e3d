"""The line that credits the providers of a chart's data."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from metdesk.resources import resource_path


@cache
def _credits() -> dict[str, str]:
    providers = tomllib.loads(resource_path("credits.toml").read_text("utf-8"))["provider"]
    return {model: provider["credit"] for provider in providers for model in provider["models"]}


def credit_line(models: Iterable[str], year: int) -> str:
    words = (word for model in models for word in re.findall(r"[A-Z0-9]+", model.upper()))
    found = dict.fromkeys(_credits()[word] for word in words if word in _credits())
    return "  ·  ".join(found).replace("{year}", str(year))


def downloaded_from(paths: Iterable[Path | None]) -> list[str]:
    """Return the keys of the sources that these files were downloaded from, which `credit_line` takes as models."""
    return sorted({path.parent.name for path in paths if path and path.parent.parent.name == "downloads"})
