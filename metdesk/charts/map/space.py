"""Keeps track of the parts of a map that already carry text, so that nothing is written over it."""

import numpy as np
from numpy.typing import NDArray

_CELL = 3


class Space:
    def __init__(self, width: int, height: int) -> None:
        self._width, self._height = width, height
        self._taken = np.zeros((height // _CELL + 1, width // _CELL + 1), bool)

    def claim(self, x: float, y: float, width: float, height: float) -> bool:
        """Take the box centred on a point, if it is free and wholly on the map."""
        if not (width / 2 <= x <= self._width - width / 2 and height / 2 <= y <= self._height - height / 2):
            return False
        cells = self._cells(x, y, width, height)
        if cells.any():
            return False
        cells[:] = True
        return True

    def take(self, x: float, y: float, width: float, height: float) -> None:
        self._cells(x, y, width, height)[:] = True

    def is_taken(self, x: NDArray, y: NDArray) -> NDArray:
        rows = np.clip(y // _CELL, 0, self._taken.shape[0] - 1).astype(int)
        columns = np.clip(x // _CELL, 0, self._taken.shape[1] - 1).astype(int)
        return self._taken[rows, columns]

    def _cells(self, x: float, y: float, width: float, height: float) -> NDArray:
        top, bottom = max(int((y - height / 2) / _CELL), 0), max(int((y + height / 2) / _CELL) + 1, 0)
        left, right = max(int((x - width / 2) / _CELL), 0), max(int((x + width / 2) / _CELL) + 1, 0)
        return self._taken[top:bottom, left:right]
