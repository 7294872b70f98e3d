from pathlib import Path

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from metdesk.gui.app import application


def test_every_window_wears_the_icon_of_the_desktop_entry(qapp):
    application()
    shown = QWidget().windowIcon().pixmap(256).toImage()
    drawn = QImage(str(Path(__file__).parents[2] / "packaging" / "metdesk.svg"))
    for place in ((30, 128), (122, 100), (132, 150), (2, 2)):
        assert shown.pixelColor(*place).rgba() == drawn.pixelColor(*place).rgba()
    assert shown.size() == drawn.size()
