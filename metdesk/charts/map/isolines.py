"""Isolines, traced on the mesh, with labels that sit in gaps of the line and turn with it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np
from contourpy import ContourGenerator, FillType, LineType, SerialContourGenerator, ZInterp
from numpy.typing import NDArray

from metdesk.charts.map.drawing import FieldDrawing, Key, Sheet
from metdesk.charts.map.layers import Isolines
from metdesk.charts.map.marks import DASHES, Label, Lettering, Mark, Stroke, line_sample
from metdesk.charts.map.mesh import STEP, cell_pixels, smoothed
from metdesk.charts.map.quantities import level_text, round_levels, round_step
from metdesk.charts.map.scales import usual_interval
from metdesk.charts.paths import path_from
from metdesk.charts.theme import SMALL_PIXELS

_SHORTEST_RING_PIXELS = 30
_UNSEEN_PIXELS = 0.2
_SMOOTHED_BELOW_PIXELS, _SMOOTHED_STEP = 12, 6  # grid cells as small as this give wiggles too small to draw

_MOST_LEVELS = 80
_LABEL_GAP_PIXELS = 520  # along one line
_STRETCH_PIXELS = 170
_TERRAIN_KM = 6
_CROWDED_KM_PER_PIXEL = 20
_LOCAL_CHART_KM = 1500  # a chart narrower than this gets intermediate lines where it has few


@dataclass(frozen=True, eq=False)
class Lines:
    """Polylines end to end: `first` flags where each starts, and `level` indexes each point's level."""

    points: NDArray
    first: NDArray
    level: NDArray

    def where(self, keep: NDArray) -> "Lines":
        if keep.all():
            return self
        kept = np.flatnonzero(keep)
        return Lines(self.points.take(kept, axis=0), self.first.take(kept), self.level.take(kept))

    @property
    def plane(self) -> NDArray:
        """The points as x + iy."""
        return np.ascontiguousarray(self.points, float).view(complex)[:, 0]

    def distances(self) -> tuple[NDArray, NDArray, NDArray]:
        """Return each point's distance along all the lines, and the distances at which its own line starts and ends."""
        plane, starts = self.plane, np.flatnonzero(self.first)
        steps = np.empty(len(plane))
        np.abs(plane[1:] - plane[:-1], out=steps[1:])
        steps[starts] = 1.0
        along, ends = steps.cumsum(), np.append(starts[1:], len(plane))
        return along, along[starts].repeat(ends - starts), along[ends - 1].repeat(ends - starts)

    def simplified(self) -> "Lines":
        """Drop every second point where the line is straight without it; Qt strokes by the segment."""
        plane = self.plane
        chord, arm = plane[2::2] - plane[:-2:2], plane[1:-1:2] - plane[:-2:2]
        straight = np.abs((arm * chord.conj()).imag) < _UNSEEN_PIXELS * np.abs(chord)
        keep = np.ones(len(plane), bool)
        keep[1:-1:2] = ~straight | self.first[1:-1:2] | self.first[2::2]
        return self.where(keep)


def trace(values: NDArray, levels: NDArray, step: int = STEP) -> Lines | None:
    """Return the isolines at ascending levels, without the specks."""
    parts = list(_searches(values, levels))
    if not parts:
        return None
    points, first, level = map(np.concatenate, zip(*parts, strict=True))
    lines = Lines(points * step, first, level)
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
        generator = _generator(values, np.isnan(values))
        for number, level in enumerate(levels):
            if found := _unpacked(generator.lines(level)):
                yield found[0], found[1], np.full(len(found[0]), number)
        return
    periods = np.subtract(values, levels[0], dtype=np.float64)
    periods *= 1 / (2 * stride * (levels[1] - levels[0]))
    gaps = np.isnan(values)
    wave, whole = np.empty_like(periods), np.empty_like(periods)  # worked in place, to spare copies of the mesh
    for offset in range(stride):
        np.subtract(periods, (offset - stride / 2) / (2 * stride), out=wave)
        wave -= np.rint(wave, out=whole)
        if found := _unpacked(_generator(np.abs(wave, out=wave), gaps).lines(0.25)):
            points, first = found
            columns, rows = np.rint(points.compress(first, axis=0)).astype(int).T
            of_line = np.rint(2 * periods[rows, columns] - offset / stride).astype(int) * stride + offset
            number = of_line[np.cumsum(first) - 1]
            asked = Lines(points, first, number).where((number >= 0) & (number < len(levels)))
            if len(asked.first):
                yield asked.points, asked.first, asked.level


def _generator(values: NDArray, gaps: NDArray) -> ContourGenerator:
    """`contour_generator` would spend as long on a masked array as the search takes."""
    return SerialContourGenerator(
        *_nodes(values.shape),
        values,
        gaps if gaps.any() else np.ma.nomask,  # type: ignore[arg-type]
        corner_mask=True,
        line_type=LineType.ChunkCombinedOffset,
        fill_type=FillType.ChunkCombinedOffset,
        quad_as_tri=False,
        z_interp=ZInterp.Linear,
    )


@lru_cache(maxsize=2)
def _nodes(shape: tuple[int, int]) -> tuple[NDArray, NDArray]:
    x, y = np.meshgrid(np.arange(shape[1], dtype=float), np.arange(shape[0], dtype=float))
    return x, y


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


def _terrain_passes(drawing: "ContouredField", sheet: Sheet) -> int:
    """A fine model's pressure ripples over every hill. Each pass of the filter adds half a node² of variance."""
    synoptic = drawing.style.centres or drawing.source.key.variable == "thickness"
    if not synoptic or drawing.source.grid.spacing_km > _TERRAIN_KM:
        return 0
    passes = min(round(2 * (_TERRAIN_KM / (drawing.step(sheet) * sheet.view.km_per_pixel)) ** 2), 40)
    return passes if passes > 1 else 0


def drawable_values(drawing: "ContouredField", sheet: Sheet) -> NDArray:
    """Return the field on the mesh, missing beyond its grid and under the ground, less wiggles too small to draw."""
    return sheet.once(("drawable", drawing), lambda: _drawable_values(drawing, sheet))


def _drawable_values(drawing: "ContouredField", sheet: Sheet) -> NDArray:
    step = drawing.step(sheet)
    values, outside = sheet.resampled(drawing.source, step), sheet.resampler(drawing.source, step).outside
    if outside is not None:
        values = np.where(outside, np.nan, values)
    if passes := max(_terrain_passes(drawing, sheet), int(step == _SMOOTHED_STEP)):
        values = smoothed(values, passes)
    if drawing.ground is not None and drawing.source.key.level is not None:
        values = np.where(sheet.depth_below(drawing.ground, drawing.source.key.level, step) > 0, np.nan, values)
    return values


@dataclass(frozen=True, eq=False)
class ContouredField(FieldDrawing):
    style: Isolines = field(default_factory=Isolines)
    precedence: ClassVar[int] = 40

    def step(self, sheet: Sheet) -> int:
        """Lines that are smoothed anyway need no finer mesh than the smoothing leaves."""
        return _SMOOTHED_STEP if cell_pixels(self.source.grid, sheet.view) < _SMOOTHED_BELOW_PIXELS else STEP

    def interval(self, sheet: Sheet) -> float:
        """Return the step between the main lines, in printed units."""
        quantity = sheet.quantity(self.source)
        stated = self.style.interval or usual_interval(self.source.key.variable)
        if stated:
            return quantity.interval(stated)
        first, second = round_levels(self.source.values * quantity.factor, 14)[:2]
        return round_step(second - first)

    def levels(self, sheet: Sheet) -> tuple[NDArray, NDArray, str]:
        """Return the levels in view, which of them are intermediate, and the words for that."""
        return sheet.once(("levels", self), lambda: self._levels(sheet))

    def _levels(self, sheet: Sheet) -> tuple[NDArray, NDArray, str]:
        quantity = sheet.quantity(self.source)
        if self.style.levels:
            levels = quantity.levels(np.unique(self.style.levels))
            words = f"{', '.join(map(level_text, levels))} {quantity.units}" if len(levels) <= 4 else quantity.units
            return levels, np.zeros(len(levels), bool), words
        step = self.step(sheet)
        values, (low, high) = sheet.resampled(self.source, step), sheet.span(self.source, step)
        if math.isnan(low):
            return np.empty(0), np.empty(0, bool), quantity.units
        interval = self.interval(sheet)
        while (high - low) / interval > _MOST_LEVELS:
            interval *= 2
        words = f"every {level_text(interval)} {quantity.units}".strip()
        parts = 1
        extent_km = math.sqrt(np.count_nonzero(np.isfinite(values))) * step * sheet.view.km_per_pixel
        if self.style.centres and extent_km < _LOCAL_CHART_KM and (high - low) / interval < 4:
            parts = round(interval / round_step(interval / 5))
            words += f", dashed every {level_text(interval / parts)}"
        multiples = np.arange(math.ceil(low / interval * parts), math.floor(high / interval * parts) + 1)
        if low == 0:  # the edge of a dry or calm area only traces the grid's cells
            multiples = multiples[1:]
        return multiples * interval / parts, multiples % parts != 0, words

    def key(self, sheet: Sheet) -> Key:
        sample = line_sample(sheet.colours.ink(self.style.colour), self.style.width, self.style.dashed)
        smoothed = "smoothed" if _terrain_passes(self, sheet) else ""
        return Key(self.described(self.levels(sheet)[2], smoothed), sample)

    def why_blank(self, sheet: Sheet) -> str:
        (low, high), levels = sheet.span(self.source, self.step(sheet)), self.levels(sheet)[0]
        if math.isnan(low):
            return f"{self.title}: no values in view"
        if ((levels >= low) & (levels <= high) & (low < high)).any():
            return ""
        quantity = sheet.quantity(self.source)
        ends = dict.fromkeys(quantity.text(value / quantity.factor) for value in (low, high))
        return f"{self.title}: no line, as it is {' to '.join(ends)} in view"

    def draw(self, sheet: Sheet) -> list[Mark]:
        levels, intermediate, _ = self.levels(sheet)
        values, step = drawable_values(self, sheet), self.step(sheet)
        top, bottom = (pixels // step for pixels in sheet.covered)
        seen = values[top : len(values) - bottom]
        if len(seen) < 2 or (lines := trace(seen, levels, step)) is None:
            return []
        lines.points[:, 1] += top * step
        style, colour = self.style, sheet.colours.ink(self.style.colour)
        if style.labels:
            lettering = Lettering(SMALL_PIXELS, colour, bold=style.width > 1.1, halo=sheet.colours.halo)
            lines = _labelled(lines, [level_text(level) for level in levels], lettering, sheet)
        lines = lines.simplified()
        bold = np.zeros(len(levels), bool)
        if style.bold:
            bold = np.isclose(levels[:, None], sheet.quantity(self.source).levels(np.unique(style.bold))).any(axis=1)
        main_width = min(style.width, 1.0) if sheet.view.km_per_pixel > _CROWDED_KM_PER_PIXEL else style.width
        pens = [
            (intermediate, min(style.width, 0.8), DASHES),
            (~intermediate & ~bold, main_width, DASHES if style.dashed else ()),
            (~intermediate & bold, main_width + 1.0, ()),
        ]
        chosen = [(lines.where(which[lines.level]), width, dashes) for which, width, dashes in pens if which.any()]
        return [Stroke(path_from(part.points, part.first), colour, width, dashes) for part, width, dashes in chosen]


def _repeats(on_line: Iterable[tuple[float, complex]], on_level: list[complex], distance: float, here: complex) -> bool:
    """Whether a label of the same line is too near, along it or across a ring, or one of the same level is."""
    for other, there in on_line:
        if abs(distance - other) < _LABEL_GAP_PIXELS or abs(here - there) < 220:
            return True
    for there in on_level:  # noqa: SIM110 - a generator would take twice as long
        if abs(here - there) < 60:
            return True
    return False


def _labelled(lines: Lines, texts: list[str], lettering: Lettering, sheet: Sheet) -> Lines:
    """Put labels on straight stretches that are free, and return the lines with gaps cut for them."""
    along, start, end = lines.distances()
    half = np.array([max(lettering.width(text) / 2 + 2.5, 7) for text in texts])[lines.level]
    spots = np.arange(0, len(along), 3)
    behind, ahead, reach = along[::3] - start[::3], end[::3] - along[::3], half[::3]
    spots = spots[(np.minimum(behind, ahead) > reach + 4) & (behind + ahead > 7 * reach)]
    plane = lines.plane
    before, after = (np.interp(along[spots] + side * half[spots], along, plane) for side in (-1, 1))
    chord, middle = after - before, (after + before) / 2
    straightness = np.abs(chord) / (2 * half[spots])
    angle = (np.angle(chord) + np.pi / 2) % np.pi - np.pi / 2
    view = sheet.view
    off_centre = np.maximum(np.abs(middle.real / view.width - 0.5), np.abs(middle.imag / view.height - 0.5))
    merit = 6 * straightness - 0.12 * np.abs(angle) - 6 * np.maximum(off_centre - 0.4, 0)
    usable = np.flatnonzero((straightness > 0.92) & ~sheet.space.is_taken(middle.real, middle.imag))
    # The best spot of each stretch is choice enough.
    starts = np.diff(along[spots[usable]] // _STRETCH_PIXELS, prepend=-1) > 0
    best = np.maximum.reduceat(merit[usable], np.flatnonzero(starts))
    order = usable[merit[usable] == best[starts.cumsum() - 1]]
    order = order[np.argsort(-merit[order])]

    spot, cos, sin = spots[order], np.abs(np.cos(angle[order])), np.abs(np.sin(angle[order]))
    box_width = 2 * half[spot] * cos + lettering.size * sin + 6
    box_height = 2 * half[spot] * sin + lettering.size * cos + 6
    columns = (order, lines.level[spot], start[spot], along[spot], middle[order], box_width, box_height, angle[order])
    on_line: dict[float, list[tuple[float, complex]]] = {}
    on_level: dict[int, list[complex]] = {}
    chosen = []
    for candidate, level, line, distance, here, width, height, turn in zip(*(c.tolist() for c in columns), strict=True):
        neighbours = on_level.setdefault(level, [])
        if _repeats(on_line.get(line, ()), neighbours, distance, here):
            continue
        if not sheet.space.claim(here.real, here.imag, width, height):
            continue
        on_line.setdefault(line, []).append((distance, here))
        neighbours.append(here)
        chosen.append(candidate)
        sheet.labels.append(Label(texts[level], here.real, here.imag, lettering, math.degrees(turn)))

    cut = spots[chosen]
    enter, leave = along.searchsorted([along[cut] - half[cut], along[cut] + half[cut]])
    plane, first, keep = plane.copy(), lines.first.copy(), np.ones(len(along), bool)
    plane[enter], plane[leave - 1], first[leave - 1] = before[chosen], after[chosen], True
    for gap_start, gap_end in zip(enter.tolist(), leave.tolist(), strict=True):
        keep[gap_start + 1 : gap_end - 1] = False
    points = plane.view(float).reshape(-1, 2)
    return Lines(points, first, lines.level).where(keep)
