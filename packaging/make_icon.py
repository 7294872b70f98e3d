"""Render packaging/metdesk.svg as resources/icon.png, which the window and the frozen build use."""

from pathlib import Path

from PySide6.QtGui import QImageReader

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    if not QImageReader(str(HERE / "metdesk.svg")).read().save(str(HERE.parent / "resources" / "icon.png")):
        raise SystemExit("the icon could not be rendered")
