"""How the order of values in a file is turned into that of a grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.grid import Grid


@dataclass(frozen=True)
class Layout:
    """A grid, and the steps that bring stored values to its order: rows south to north, columns west to east."""

    grid: Grid
    flip_rows: bool = False
    flip_columns: bool = False
    by_columns: bool = False  # the file runs down a column before going on to the next
    zigzag: bool = False  # every second run is stored backwards
    column_order: NDArray[np.intp] | None = None  # for a flat list of values, the order of all of them

    def arrange(self, stored: NDArray) -> NDArray:
        shape = self.grid.shape
        values = stored.reshape(shape[::-1] if self.by_columns else shape)
        if self.zigzag:
            values = values.copy()
            values[1::2] = values[1::2, ::-1]
        if self.by_columns:
            values = values.T
        if self.flip_rows:
            values = values[::-1]
        if self.flip_columns:
            values = values[..., ::-1]
        return values if self.column_order is None else values[..., self.column_order]
