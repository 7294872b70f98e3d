"""Reads a user's table on the pool, and asks whatever the file does not say."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from metdesk.errors import NeedsOption
from metdesk.formats.base import ReadOptions
from metdesk.gui.page import Page
from metdesk.gui.questions import ask_option

T = TypeVar("T")


def open_table(
    page: Page,
    path: Path,
    read: Callable[[Path, ReadOptions], T],
    take: Callable[[T], object],
    fail: Callable[[Exception], object],
) -> None:
    desk = page.context.desk

    def ask_or_fail(error: Exception) -> None:
        if isinstance(error, NeedsOption) and ask_option(page, desk, path, str(error), error.option):
            open_table(page, path, read, take, fail)
        else:
            fail(error)

    page.context.jobs.submit(
        lambda _: read(path, desk.options_for(path)),
        take,
        on_error=ask_or_fail,
        key=(page, "table"),
        title="Reading",
        owner=page,
    )
