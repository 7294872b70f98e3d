"""Traces the isolines of mesh values, as arrays of pixel positions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from contourpy import ContourGenerator, LineType, contour_generator
from numpy.typing import NDArray

from metdesk.charts.map.mesh import STEP

_SHORTEST_RING_PIXELS = 30
_UNSEEN_PIXELS = 0.12


@dataclass(frozen=True, eq=False)
class Lines:
    """Polylines end to end: `first` flags where each starts, and `level` indexes each point's level."""

    points: NDArray
    first: NDArray
    level: NDArray

    def where(self, keep: NDArray) -> "Lines":
        return Lines(self.points[keep], self.first[keep], self.level[keep])

    def distances(self) -> tuple[NDArray, NDArray, NDArray]:
        """Return each point's distance along all the lines, and the distances at which its own line starts and ends."""
        steps = np.concatenate([[0.0], np.hypot(*np.diff(self.points, axis=0).T)])
        along = np.cumsum(np.where(self.first, 1.0, steps))
        line = np.cumsum(self.first) - 1
        return along, along[self.first][line], along[np.roll(self.first, -1)][line]

    def simplified(self) -> "Lines":
        """Drop every second point where the line is straight without it; Qt strokes by the segment."""
        plane = self.points[:, 0] + 1j * self.points[:, 1]
        chord, arm = plane[2::2] - plane[:-2:2], plane[1:-1:2] - plane[:-2:2]
        straight = np.abs((arm * chord.conj()).imag) < _UNSEEN_PIXELS * np.abs(chord)
        keep = np.ones(len(plane), bool)
        keep[1:-1:2] = ~straight | self.first[1:-1:2] | self.first[2::2]
        return self.where(keep)


def trace(values: NDArray, levels: NDArray) -> Lines | None:
    """Return the isolines at ascending levels, without the specks."""
    parts = list(_searches(values, levels))
    if not parts:
        return None
    lines = Lines(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    _, start, end = lines.distances()
    long_enough = end - start >= _SHORTEST_RING_PIXELS
    return lines.where(long_enough) if long_enough.any() else None


def _searches(values: NDArray, levels: NDArray) -> Iterator[tuple[NDArray, NDArray, NDArray]]:
    """Each search of the mesh costs the same, so evenly spaced levels are found many at a time.

    Folded into a triangular wave, the field is zero at every `stride`-th level. If the folds lie further from those
    levels than the field changes within a cell, the crossings are exactly where they were.
    """
    stride = _stride(values, levels)
    if 2 * stride >= len(levels):
        generator = _generator(values)
        for number, level in enumerate(levels):
            if found := _unpacked(generator.lines(level)):
                yield found[0] * STEP, found[1], np.full(len(found[0]), number)
        return
    numbers = np.subtract(values, levels[0], dtype=np.float64)
    numbers /= levels[1] - levels[0]
    wave, whole = np.empty_like(numbers), np.empty_like(numbers)  # worked in place, to spare copies of the mesh
    for offset in range(stride):
        np.subtract(numbers, offset - stride / 2, out=wave)
        wave /= 2 * stride
        wave -= np.rint(wave, out=whole)
        if found := _unpacked(_generator(np.abs(wave, out=wave)).lines(0.25)):
            points, first = found
            columns, rows = np.rint(points[first]).astype(int).T
            number = (np.rint((numbers[rows, columns] - offset) / stride) * stride + offset)[np.cumsum(first) - 1]
            asked = (number >= 0) & (number < len(levels))
            if asked.any():
                yield points[asked] * STEP, first[asked], number[asked].astype(int)


def _generator(values: NDArray) -> ContourGenerator:
    x, y = _nodes(values.shape)
    return contour_generator(x, y, values, line_type=LineType.ChunkCombinedOffset)


@lru_cache(maxsize=1)
def _nodes(shape: tuple[int, int]) -> tuple[NDArray, ...]:
    return np.meshgrid(np.arange(shape[1], dtype=float), np.arange(shape[0], dtype=float))


def _stride(values: NDArray, levels: NDArray) -> int:
    gaps = np.diff(levels)
    if len(levels) < 3 or np.ptp(gaps) > 1e-9 * gaps[0]:
        return len(levels)
    steepest = [np.fmax.reduce(np.abs(np.diff(values, axis=axis)), axis=None, initial=0) for axis in (0, 1)]
    # Only beside a gap does a line cross a cell's diagonal.
    change = sum(steepest) if np.isnan(values).any() else max(steepest)
    return int(min(2 * float(change) / gaps[0], len(levels))) + 1


def _unpacked(found: tuple | list) -> tuple[NDArray, NDArray] | None:
    (points,), (offsets,) = found
    if points is None:
        return None
    first = np.zeros(len(points), bool)
    first[offsets[:-1]] = True
    return points, first
