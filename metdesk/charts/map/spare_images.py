"""Reuses the pixels of pictures that nobody shows any more: fresh memory for one can cost as much as drawing it."""

import weakref
from collections import deque
from contextlib import suppress

from PySide6.QtCore import QSize
from PySide6.QtGui import QImage

_spares: deque[QImage] = deque(maxlen=3)


def opaque_image(size: QSize) -> QImage:
    """Return an image whose pixels may hold anything."""
    with suppress(IndexError):
        while (spare := _spares.pop()).size() != size:
            pass
        return spare
    return QImage(size, QImage.Format.Format_RGB32)


def reuse_after(owner: object, image: QImage) -> None:
    """If somebody still has the image when its owner has gone, Qt copies the pixels before they are painted over."""
    weakref.finalize(owner, _spares.append, QImage(image)).atexit = False
