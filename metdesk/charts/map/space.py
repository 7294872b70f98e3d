"""The room on a map: which parts already carry text, and which of many stations fit."""

import numpy as np
from numpy.typing import NDArray

from metdesk.cache import CachePerOwner
from metdesk.charts.map.view import View

_CELL = 3

_chosen: CachePerOwner[NDArray] = CachePerOwner(1)  # not in the drawing, which is sent to another process for export


class Space:
    def __init__(self, width: int, height: int) -> None:
        self._width, self._height = width, height
        self._taken = np.zeros((height // _CELL + 1, width // _CELL + 1), bool)

    def claim(self, x: float, y: float, width: float, height: float) -> bool:
        """Take the box centred on a point, if it is free and wholly on the map."""
        if not (width / 2 <= x <= self._width - width / 2 and height / 2 <= y <= self._height - height / 2):
            return False
        cells = self._cells(x, y, width, height)
        if np.count_nonzero(cells):
            return False
        cells[:] = True
        return True

    def take(self, x: float, y: float, width: float, height: float) -> None:
        self._cells(x, y, width, height)[:] = True

    def is_taken(self, x: NDArray, y: NDArray) -> NDArray:
        cells = (y * (1 / _CELL)).astype(int), (x * (1 / _CELL)).astype(int)
        return self._taken.take(np.ravel_multi_index(cells, self._taken.shape, mode="clip"))

    def _cells(self, x: float, y: float, width: float, height: float) -> NDArray:
        top, bottom = max(int((y - height / 2) / _CELL), 0), max(int((y + height / 2) / _CELL) + 1, 0)
        left, right = max(int((x - width / 2) / _CELL), 0), max(int((x + width / 2) / _CELL) + 1, 0)
        return self._taken[top:bottom, left:right]


class Thinning:
    """Places in order of preference. The choice follows the scale alone, so that it holds while the map is dragged."""

    def __init__(self, lat: NDArray, lon: NDArray, width: float, height: float) -> None:
        self._lat, self._lon, self._width, self._height = lat, lon, width, height

    def in_view(self, view: View, always: tuple[int, ...] = ()) -> tuple[list[int], list[float], list[float]]:
        """Return the indices and pixel positions of places that lie a box apart, led by those `always` shown."""
        kept = _chosen.of(self).get((view.projection, view.m_per_pixel), lambda: self._choose(view))
        kept = led_by(always, kept)
        x, y = view.to_screen(self._lat[kept], self._lon[kept])
        shown = view.contains(x, y)
        return kept[shown].tolist(), x[shown].tolist(), y[shown].tolist()

    def _choose(self, view: View) -> NDArray:
        x, y = view.to_screen(self._lat, self._lon)
        origin_x, origin_y = view.from_metres(0, 0)
        return spread_out((x - origin_x) / self._width, (y - origin_y) / self._height)


def led_by(first: tuple[int, ...], others: NDArray) -> NDArray:
    return np.concatenate([np.array(first, int), others[~np.isin(others, first)]])


def spread_out(x: NDArray, y: NDArray) -> NDArray:
    """Return the indices of points that lie at least 1 apart in x or in y, the earlier ones preferred."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    firsts = np.unique(np.floor(x[known] * 3) + 1j * np.floor(y[known] * 3), return_index=True)[1]
    candidates = known[np.sort(firsts)]
    neighbours: dict[tuple[float, float], list[tuple[float, float]]] = {}
    kept = []
    for index, here_x, here_y in zip(candidates.tolist(), x[candidates].tolist(), y[candidates].tolist(), strict=True):
        column, row = here_x // 1, here_y // 1
        for other_x, other_y in neighbours.get((column, row), ()):
            if abs(other_x - here_x) < 1 and abs(other_y - here_y) < 1:
                break
        else:
            kept.append(index)
            for across in (-1, 0, 1):
                for down in (-1, 0, 1):
                    neighbours.setdefault((column + across, row + down), []).append((here_x, here_y))
    return np.array(kept, int)
