"""Writing a file, or drawing for the clipboard, on the pool."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QWidget

from metdesk.gui.context import Context
from metdesk.gui.widgets import dialogs


def export_file(
    parent: QWidget, context: Context, title: str, name: str, kinds: Mapping[str, str], write: Callable[[Path], object]
) -> None:
    """Ask where to save, call `write` on a worker, and say so in the status bar; an error becomes an alert."""
    if path := dialogs.save_path(parent, title, name, kinds):
        context.jobs.submit(lambda _: write(path), lambda _: context.status.emit(f"Saved {path.name}"), title="Saving")


def is_for_paper(path: Path) -> bool:
    """Such a picture is drawn on white, whatever the theme."""
    return path.suffix.lower() == ".pdf"


def copy_image(context: Context, what: str, draw: Callable[[], QImage]) -> None:
    def done(image: QImage) -> None:
        QApplication.clipboard().setImage(image)
        context.status.emit(f"Copied {what}")

    context.jobs.submit(lambda _: draw(), done)
