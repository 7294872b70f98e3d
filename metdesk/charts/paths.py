"""Turns whole arrays into Qt paths, with no Python loop over the points."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QByteArray, QDataStream
from PySide6.QtGui import QPainterPath

_ELEMENT = np.dtype([("kind", "<i4"), ("x", "<f8"), ("y", "<f8")])


def path_from(points: NDArray, starts: NDArray | slice) -> QPainterPath:
    """Return one path through finite `points` (n, 2); the pen is lifted to reach the points indexed by `starts`."""
    path = QPainterPath()
    if len(points):
        elements = np.empty(len(points), _ELEMENT)
        elements["kind"] = 1
        elements["kind"][starts] = 0
        elements["kind"][0] = 0
        elements["x"], elements["y"] = points[:, 0], points[:, 1]
        # Qt's serial form: the count, the elements, the start of the last subpath and the fill rule.
        content = QByteArray(len(points).to_bytes(4, "little") + elements.tobytes() + bytes(8))
        stream = QDataStream(content)
        stream.setByteOrder(QDataStream.ByteOrder.LittleEndian)
        stream >> path
    return path


def path_of_shapes(shapes: NDArray) -> QPainterPath:
    """Return one path of equally long polylines, given as (shapes, points, 2)."""
    return path_from(shapes.reshape(-1, 2), slice(None, None, shapes.shape[1]))
