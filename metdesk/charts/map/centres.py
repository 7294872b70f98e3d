"""H and L, with their central values.

Centres are found on the screen's mesh, not on the model's grid: which of them deserve a letter depends on the scale.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from metdesk.charts.map.drawing import Drawing, Sheet
from metdesk.charts.map.isolines import ContouredField, drawable_values
from metdesk.charts.map.marks import Label, Lettering, Mark, Stroke
from metdesk.charts.map.mesh import cell_pixels
from metdesk.charts.paths import path_of_shapes
from metdesk.weather.grid import RectangularGrid
from metdesk.weather.units import format_number

_SYNOPTIC_RADIUS_KM = 550
_REACH_STEPS = 1.5  # by which smoothing may have moved a centre
_MOST_CANDIDATES = 8000
_LEAST_DEPTH = 0.2  # of the interval between isolines
# The letter, the number and the box round both: upright, or in a row where the map's edge leaves no room.
_LAYOUTS = (((0, -16), (0, 12), (0, -5, 32, 50)), ((-15, 0), (23, 0), (7, 0, 66, 20)))
_CROSS = np.array([[[-3, -3], [3, 3]], [[-3, 3], [3, -3]]])


@dataclass(frozen=True, eq=False)
class Centres(Drawing):
    lines: ContouredField
    letters: tuple[str, str] = ("L", "H")
    precedence: ClassVar[int] = 10

    def draw(self, sheet: Sheet) -> list[Mark]:
        values, step = drawable_values(self.lines, sheet), self.lines.step(sheet)
        radius = min(max(_SYNOPTIC_RADIUS_KM / sheet.view.km_per_pixel, 64), 150) / step
        interval = self.lines.interval(sheet)
        # On a map of the world only the marked systems have room.
        least_depth = _LEAST_DEPTH * interval * max(sheet.view.km_per_pixel / 6, 1)
        found = _extremes_of(values, radius, least_depth)
        places, signs = step * np.array([place for place, _ in found], complex), np.array([sign for _, sign in found])
        crosses: dict[str, list[NDArray]] = {}
        extremes = self._extremes(sheet, places, signs)
        for place, sign, value in zip(places.tolist(), signs.tolist(), extremes, strict=True):
            letter, ink = (self.letters[0], "red") if sign > 0 else (self.letters[1], "blue")
            colour = sheet.colours.ink(ink)
            number = format_number(value, 0 if interval >= 1 else 1).replace("-", "−")
            x, y = place.real, place.imag
            for (letter_x, letter_y), (number_x, number_y), (dx, dy, width, height) in _LAYOUTS:
                if sheet.space.claim(x + dx, y + dy, width, height):
                    large, small = (Lettering(size, colour, True, sheet.colours.halo) for size in (24, 12))
                    sheet.labels.append(Label(letter, x + letter_x, y + letter_y, large))
                    sheet.labels.append(Label(number, x + number_x, y + number_y, small))
                    crosses.setdefault(colour, []).append(_CROSS + np.array([x, y]))
                    break
        return [Stroke(path_of_shapes(np.concatenate(shapes)), colour, 1.3) for colour, shapes in crosses.items()]

    def _extremes(self, sheet: Sheet, places: NDArray, signs: NDArray) -> list[float]:
        """Return the model's own extreme value about each centre, which no smoothing has touched."""
        if not len(places):
            return []
        source = self.lines.source
        if isinstance(source.grid, RectangularGrid):
            near = self._in_rows(sheet, places, wraps=source.grid.wraps)
        else:
            near = self._sampled(sheet, places)
        return (signs * np.fmin.reduce(signs[:, None] * near, axis=1) * sheet.quantity(source).factor).tolist()

    def _in_rows(self, sheet: Sheet, places: NDArray, *, wraps: bool) -> NDArray:
        """Every node within reach, and twice as many columns, which may draw together towards a pole."""
        source, step = self.lines.source, self.lines.step(sheet)
        height, width = source.values.shape
        reach = math.ceil(_REACH_STEPS * step / cell_pixels(source.grid, sheet.view))
        corners = sheet.resampler(source, step).linear.index[0]
        rows, columns = np.divmod(corners[(places.imag / step).astype(int), (places.real / step).astype(int)], width)
        rows = np.minimum(np.maximum(rows[:, None] + np.arange(-reach, reach + 2), 0), height - 1)
        columns = columns[:, None] + np.arange(-2 * reach, 2 * reach + 2)
        columns = columns % width if wraps else np.minimum(np.maximum(columns, 0), width - 1)
        return source.values[rows[:, :, None], columns[:, None]].reshape(len(places), -1)

    def _sampled(self, sheet: Sheet, places: NDArray) -> NDArray:
        source, reach, x, y = self.lines.source, _REACH_STEPS * self.lines.step(sheet), places.real, places.imag
        samples = int(np.clip(np.ceil(2 * reach / cell_pixels(source.grid, sheet.view)) + 1, 3, 25))
        dx, dy = _square(reach, samples)
        lat, lon = sheet.view.to_geo(x[:, None] + dx, y[:, None] + dy)
        on_earth = np.isfinite(lat)
        sampler = source.grid.sampler(np.where(on_earth, lat, 0), np.where(on_earth, lon, 0))
        return np.hstack([*np.where(sampler.inside & on_earth, source.values.ravel()[sampler.index], np.nan)])


@lru_cache(maxsize=4)
def _square(reach: float, samples: int) -> NDArray:
    return np.reshape(np.meshgrid(*[np.linspace(-reach, reach, samples)] * 2), (2, -1))


@lru_cache(maxsize=4)
def _rings(radius: float) -> tuple[NDArray, NDArray]:
    """Return the rows and columns from a node to five rings about it."""
    rings = np.array([0.12, 0.25, 0.5, 0.75, 1.0])[:, None] * radius * np.exp(2j * np.pi * np.arange(20) / 20)
    return np.rint(rings.imag).astype(int), np.rint(rings.real).astype(int)


def _turning_points(values: NDArray) -> tuple[NDArray, NDArray]:
    """Return the nodes that none of their four neighbours is below (sign 1) or above (sign -1)."""
    flat, width = values.ravel(), values.shape[1]
    slope = flat[width : 1 - width] - flat[width - 1 : -width]
    nodes = np.flatnonzero(slope[:-1] * slope[1:] <= 0) + width
    rise = flat[nodes + np.array([[-1], [1], [-width], [width]])] - flat[nodes]
    side, at = np.nonzero(np.array([rise.min(axis=0) >= 0, rise.max(axis=0) <= 0]) & ((nodes + 1) % width > 1))
    nodes, signs = nodes[at], 1 - 2 * side
    if len(nodes) > _MOST_CANDIDATES:  # a flat field is all extremes
        kept = np.argsort(signs * (flat[nodes] - flat[nodes].mean()), kind="stable")[:_MOST_CANDIDATES]
        return nodes[kept], signs[kept]
    return nodes, signs


def _extremes_of(values: NDArray, radius: float, least_depth: float) -> list[tuple[complex, int]]:
    """Return the node, as column + i row, and the sign of each extreme within `radius` nodes: lows first, by depth."""
    (nodes, signs), width = _turning_points(values), values.shape[1]
    (rows, columns), here = np.divmod(nodes, width), values.ravel()[nodes]
    down, across = _rings(radius)
    around = values[
        np.minimum(np.maximum(rows[:, None, None] + down, 0), values.shape[0] - 1),
        np.minimum(np.maximum(columns[:, None, None] + across, 0), width - 1),
    ]
    rise = (around - here[:, None, None]) * signs.astype(values.dtype)[:, None, None]
    # A minimum against the edge of the data, or against the ground, may be only a slope.
    enclosed = np.isfinite(rise[:, :2]).all(axis=(1, 2)) & ~(rise[:, :3] < 0).any(axis=(1, 2))
    mean_rise = np.nansum(rise, axis=2) / np.maximum(np.isfinite(rise).sum(axis=2), 1)
    # One that has a deeper neighbour within the radius must be the more marked itself.
    depth = np.where((rise < 0).any(axis=(1, 2)), mean_rise[:, 2] / 2, mean_rise[:, -1])
    found = np.flatnonzero(enclosed & (depth >= least_depth))
    found = found[np.argsort(-depth[found])]
    marked = list(zip((columns + 1j * rows)[found].tolist(), here[found].tolist(), signs[found].tolist(), strict=True))
    return [
        (place, sign)
        for sign in (1, -1)
        for place in _merged([(node, sign * value) for node, value, own in marked if own == sign], radius)
    ]


def _merged(waiting: list[tuple[complex, float]], radius: float) -> list[complex]:
    """The nodes of one flat-bottomed low are one centre, in their midst."""
    centres = []
    while waiting:
        first, near, far = waiting[0][0], list[tuple[complex, float]](), list[tuple[complex, float]]()
        for node in waiting:
            (near if abs(node[0] - first) < radius * 0.7 else far).append(node)
        least = min(value for _, value in near)
        bottom = [place for place, value in near if value == least]
        centres.append(sum(bottom) / len(bottom))
        waiting = far
    return centres
