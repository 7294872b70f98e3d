"""Resamples fields onto a mesh of screen points, so that drawing costs the same for any model grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metdesk.charts.map.view import View
from metdesk.weather.grid import Grid, RectangularGrid, Sampler

STEP = 4  # pixels between nodes
_CUBIC_FROM_PIXELS = 9  # grid cells larger than this would show as kinks


@lru_cache(maxsize=4)
def node_positions(view: View, step: int) -> tuple[NDArray, NDArray]:
    """Return latitude and longitude of nodes that start at the top left corner and cover the view."""
    return view.to_geo(*np.meshgrid(np.arange(0, view.width + step, step), np.arange(0, view.height + step, step)))


def cell_pixels(grid: Grid, view: View) -> float:
    return grid.spacing_km / view.km_per_pixel


class _Cells(NamedTuple):
    """Bilinear interpolation from a third of a `Sampler`'s memory, which is what its time goes on.

    Nearly every node has its corners one column and one row from the `first`. The `odd` ones, at an edge or a seam,
    keep a sampler.
    """

    first: NDArray
    across: NDArray
    down: NDArray
    odd: NDArray
    odd_sampler: Sampler
    reach: slice  # one value of every line of the processor's cache that the nodes read

    @classmethod
    def of(cls, linear: Sampler, width: int) -> "_Cells":
        index, weight = linear.index, linear.weight
        is_odd = index[3] - index[0] != width + 1
        odd = np.flatnonzero(is_odd)
        sampler = Sampler(index.reshape(4, -1)[:, odd], weight.reshape(4, -1)[:, odd])
        reach = slice(index.min(), index.max(), 16)
        return cls(np.where(is_odd, 0, index[0]), weight[1] + weight[3], weight[2] + weight[3], odd, sampler, reach)

    def __call__(self, values: NDArray) -> NDArray:
        flat, width = values.ravel(), values.shape[1]
        flat[self.reach].copy()  # memory is far quicker to fetch in its own order than in the screen's
        corners = (0, 1, width, width + 1)  # all within the grid, so the slower check of bounds can be spared
        near, right, far, far_right = (flat[offset:].take(self.first, mode="wrap") for offset in corners)
        for start, end, share in ((near, right, self.across), (far, far_right, self.across), (near, far, self.down)):
            end -= start
            end *= share
            start += end
        if len(self.odd):
            near.ravel()[self.odd] = self.odd_sampler(values)
        return near


@dataclass(frozen=True, eq=False)
class Resampler:
    """Takes one grid to one mesh. Values run a node or two past the grid's edge; `depth` says where that is."""

    step: int
    linear: Sampler
    cubic: Sampler | None
    depth: NDArray | None  # pixels inside the grid's edge, or None if the grid covers the view
    cells: _Cells | None = None  # a quicker `linear`

    def __call__(self, values: NDArray) -> NDArray:
        if self.cubic is None:
            return self.cells(values) if self.cells and values.dtype.kind == "f" else self.linear(values)
        stencil = values.ravel().take(self.cubic.index)
        # A spline overshoots; a chart must not show a deeper low or a stronger gust than the model has.
        smooth = np.clip(np.einsum("kij,kij->ij", stencil, self.cubic.weight), stencil.min(axis=0), stencil.max(axis=0))
        gaps = np.isnan(smooth) & self.linear.inside
        return np.where(gaps, self.linear(values), smooth) if gaps.any() else smooth

    @cached_property
    def outside(self) -> NDArray | None:
        return None if self.depth is None else self.depth < 0


@lru_cache(maxsize=8)
def resampler(grid: Grid, view: View, step: int, nearest: bool) -> Resampler:
    lat, lon = node_positions(view, step)
    on_earth = np.isfinite(lat)
    lat, lon = np.nan_to_num(lat), np.nan_to_num(lon)
    if not isinstance(grid, RectangularGrid) or min(grid.shape) < 2:
        sampler = grid.sampler(lat, lon, nearest=nearest)
        inside = sampler.inside & on_earth
        weight = np.where(inside, sampler.weight, np.nan).astype(np.float32)
        return Resampler(
            step, Sampler(sampler.index, weight), None, None if inside.all() else smoothed(inside - 0.7, 1)
        )

    y, x = grid.to_plane(lat, lon)
    row, rows_in = _position(grid.y, y)
    column, columns_in = _position(np.append(grid.x, grid.x[0] + 360) if grid.wraps else grid.x, x)
    cell = cell_pixels(grid, view)
    closed = grid.wraps or grid.is_global
    # Cells need not be square, so measure the depth by how fast the indices change on the screen.
    depth = _in_pixels(rows_in, step) if closed else np.minimum(_in_pixels(rows_in, step), _in_pixels(columns_in, step))
    depth = np.where(on_earth, depth, -3.0 * step)
    reach = np.where(depth > -2 * step, np.float32(1), np.float32("nan"))

    def stencil(taps: int) -> Sampler:
        (rows, row_weights), (columns, column_weights) = _taps(row, taps), _taps(column, taps)
        height, width = grid.shape
        columns = columns % width if grid.wraps else np.clip(columns, 0, width - 1)
        index = np.clip(rows, 0, height - 1)[:, None] * width + columns
        weight = (row_weights * reach)[:, None] * column_weights
        return Sampler(index.reshape(-1, *lat.shape), weight.reshape(-1, *lat.shape))

    cubic = stencil(4) if cell > _CUBIC_FROM_PIXELS and not nearest else None
    linear = stencil(1 if nearest else 2)
    cells = None if nearest or cubic else _Cells.of(linear, grid.shape[1])
    return Resampler(step, linear, cubic, depth if depth.min() < 0 else None, cells)


def _position(axis: NDArray, coordinate: NDArray) -> tuple[NDArray, NDArray]:
    """Return the fractional index, held to the axis, and the distance inside its nearer end."""
    coordinate = np.where(np.isfinite(coordinate), coordinate, axis[0] - 1e3 * (axis[-1] - axis[0]))
    steps = np.diff(axis)
    if np.ptp(steps) < 1e-6 * steps[0]:
        index = np.clip((coordinate - axis[0]) / steps.mean(), 0, axis.size - 1)
    else:
        index = np.interp(coordinate, axis, np.arange(axis.size))
    return index, np.minimum(coordinate - axis[0], axis[-1] - coordinate)


def _in_pixels(distance: NDArray, step: int) -> NDArray:
    if distance.min() >= 0:
        return np.full(distance.shape, 3.0 * step)
    slope = np.hypot(*np.gradient(distance)) / step
    return np.clip(distance / np.maximum(slope, 1e-30), -3 * step, 3 * step)


def _taps(position: NDArray, count: int) -> tuple[NDArray, NDArray]:
    """Return indices and weights along one axis: nearest, linear, or the cubic of Catmull and Rom (1974)."""
    if count == 1:
        return np.rint(position).astype(np.intp)[None], np.ones((1, *position.shape), np.float32)
    below = position.astype(np.intp)
    t = (position - below).astype(np.float32)
    if count == 2:
        return np.stack([below, below + (t > 0)]), np.stack([1 - t, t])
    weights = [((2 - t) * t - 1) * t, (3 * t - 5) * t * t + 2, ((4 - 3 * t) * t + 1) * t, (t - 1) * t * t]
    return below + np.arange(-1, 3)[:, None, None], np.stack(weights) / 2


def smoothed(values: NDArray, passes: int) -> NDArray:
    """Apply a 1-2-1 filter each way; a node beside a gap or the edge keeps its value."""
    values = np.array(values, order="C")
    flat, width, gaps = values.ravel(), values.shape[1], np.isnan(values).any()
    for _ in range(passes):
        for apart in (width, 1):  # along the flat array, which is quicker than across a transposed one
            sides = values[:, :: width - 1].copy()
            middle = flat[apart:-apart]
            mean = flat[: -2 * apart] + flat[2 * apart :]
            mean *= 0.5
            mean += middle
            np.multiply(mean, 0.5, out=middle, where=np.isfinite(mean) if gaps else True)
            if apart == 1:
                values[:, :: width - 1] = sides
    return values


def _between(start: NDArray, end: NDArray, count: int) -> Iterator[NDArray]:
    """Yield one array again and again, holding the whole numbers at the middle of each of `count` parts of the way."""
    step = end - start
    step += count // 2  # so that the division rounds
    step //= count
    line = start + (step >> 1)
    for _ in range(count):
        yield line
        line += step


def enlarged(nodes: NDArray, factor: int) -> NDArray:
    """Interpolate values of 0 to 127 to `factor` pixels a cell, and return their whole parts as bytes."""
    rows, columns = nodes.shape[0] - 1, nodes.shape[1] - 1
    bits = 15 - max(int(nodes.max(initial=1)), 1).bit_length()  # all that can be spared: broad bands need them
    fixed = np.multiply(nodes, 2**bits, dtype=np.float32).astype(np.int16)
    wide = np.empty((rows + 1, columns, factor), np.int16)
    for k, line in enumerate(_between(fixed[:, :-1], fixed[:, 1:], factor)):
        wide[:, :, k] = line
    lines = wide.reshape(rows + 1, -1)
    pixels = np.empty((rows, factor, columns * factor), np.uint8)
    for k, line in enumerate(_between(lines[:-1], lines[1:], factor)):
        np.right_shift(line, bits, out=pixels[:, k], casting="unsafe")
    return pixels.reshape(rows * factor, -1)
