"""Filled bands of colour, the ground that rises through a level, and the edge of a model's area."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np
from contourpy import FillType, LineType, contour_generator
from numpy.typing import NDArray
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage

from metdesk.charts.map.colours import MapColours
from metdesk.charts.map.drawing import Drawing, FieldDrawing, Key, Sheet
from metdesk.charts.map.layers import Shading
from metdesk.charts.map.marks import Box, Fill, Flattened, Mark, Raster, Stroke
from metdesk.charts.map.mesh import STEP, Resampler, cell_pixels, enlarged
from metdesk.charts.map.scales import ColourScale, colour_scale, usual_scale
from metdesk.charts.map.view import View
from metdesk.charts.paths import path_from
from metdesk.weather.field import PRESSURE, Field
from metdesk.weather.variables import describe

_LONGEST_WHOLE_LEGEND = 18


@dataclass(frozen=True, eq=False)
class ShadedField(FieldDrawing):
    style: Shading = field(default_factory=Shading)
    peers: tuple[Field, ...] = field(default=(), kw_only=True)  # the fields of all the panels that share its legend
    under_coast: ClassVar[bool] = True

    def scale(self, sheet: Sheet) -> ColourScale:
        quantity = sheet.quantity(self.source)
        return colour_scale(self.style, self.usual_scale(), self.source.values, quantity, sheet.colours.dark)

    def usual_scale(self) -> str:
        key = self.source.key
        return usual_scale(key.variable, key.level if key.level_type == PRESSURE else None)

    def key(self, sheet: Sheet) -> Key:
        scale = self.scale(sheet)
        trimmed = len(scale.levels) > _LONGEST_WHOLE_LEGEND and not self.style.levels
        shown = (self.peers or (self.source,)) if trimmed else ()
        values = np.array([sheet.resampled(source, self.step(sheet)) for source in shown])
        if np.isfinite(values).any():
            # The colours are fixed, but a legend of every temperature on earth could not be read.
            low, high = scale.band(np.array([np.nanmin(values), np.nanmax(values)]))
            low, high = max(low - 2, 0), high + 2
            scale = ColourScale(scale.levels[low:high], scale.colours[low : high + 1])
        return Key(self.described(sheet.quantity(self.source).units), scale=scale)

    def draw(self, sheet: Sheet) -> list[Mark]:
        scale, step = self.scale(sheet), self.step(sheet)
        values = sheet.resampled(self.source, step)
        factor = max(round(step * sheet.ratio), 1)
        missing = np.isnan(values)
        if describe(self.source.key.variable).categorical:
            nodes = np.where(missing, 0, scale.band(values) + 1).astype(np.uint8)
            pixels = nodes[:-1, :-1].repeat(factor, axis=0).repeat(factor, axis=1)
        else:
            pixels = enlarged(_band_positions(values, scale.levels, missing), factor)
            if missing.any():
                known = ~(missing[1:, 1:] | missing[1:, :-1] | missing[:-1, 1:] | missing[:-1, :-1])
                pixels.reshape(len(known), factor, -1)[:] *= known.repeat(factor, axis=1)[:, None]
        resampler = sheet.resampler(self.source, step)
        if resampler.depth is not None:
            pixels *= _within_grid(resampler, factor)
        height, width = pixels.shape
        indexed = QImage(pixels.data, width, height, width, QImage.Format.Format_Indexed8)
        indexed.setColorTable([0, *scale.colours])
        image = indexed.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
        return [Raster(image, QRectF(0, 0, width * step / factor, height * step / factor))]

    def step(self, sheet: Sheet) -> int:
        return STEP if cell_pixels(self.source.grid, sheet.view) >= 2.5 else 2


def _band_positions(values: NDArray, levels: NDArray, missing: NDArray) -> NDArray:
    """Return 1 + the band of each value, with a fraction that lets band edges be interpolated between nodes."""
    gaps = np.diff(levels) if len(levels) > 1 else np.ones(1)
    # Single precision must not put a value that equals a level into the band below.
    edges = np.concatenate([[levels[0] - gaps[0]], levels, [levels[-1] + gaps[-1]]]) - 1e-4 * gaps.min()
    if np.ptp(gaps) < 1e-9 * gaps[0]:
        position = (values - np.float32(edges[0])) * np.float32(1 / gaps[0]) + 1
    else:
        position = np.interp(values, edges, np.arange(1, len(edges) + 1))
    position[missing] = 1
    return np.clip(position, 1.1, len(levels) + 1.9)


@lru_cache(maxsize=4)
def _within_grid(resampler: Resampler, factor: int) -> NDArray:
    assert resampler.depth is not None
    return enlarged(resampler.depth / (3.5 * resampler.step) + 1, factor)


@dataclass(frozen=True, eq=False)
class Ground(Drawing):
    """Covers the places where the surface pressure is lower than a level's."""

    surface_pressure: Field
    level_hpa: float
    under_coast: ClassVar[bool] = True

    def key(self, sheet: Sheet) -> Key | None:
        if not (sheet.depth_below(self.surface_pressure, self.level_hpa) > 0).any():
            return None
        return Key(
            f"Ground above {self.level_hpa:g} hPa",
            lambda x, y: [Box(QRectF(x - 9, y - 5, 18, 10), sheet.colours.ground)],
        )

    def draw(self, sheet: Sheet) -> list[Mark]:
        return _filled(sheet.depth_below(self.surface_pressure, self.level_hpa), sheet.colours.ground)


@lru_cache(maxsize=4)
def beyond_the_grid(resampler: Resampler, view: View, colours: MapColours) -> list[Mark]:
    """Dim what a model does not cover, so that a blank there is not read as fine weather."""
    if resampler.depth is None:
        return []
    marks = _filled(-resampler.depth, colours.beyond_data)
    edge = contour_generator(z=resampler.depth, line_type=LineType.ChunkCombinedOffset).lines(0)
    points, offsets = (part[0] for part in edge)
    if points is not None and offsets is not None:
        marks.append(Stroke(path_from(points * STEP, offsets[:-1]), colours.faint, 0.8))
    return [Flattened(marks, view.width, view.height)]


def _filled(values: NDArray, colour: str) -> list[Mark]:
    """Return the area where mesh values are positive."""
    generator = contour_generator(z=values, fill_type=FillType.ChunkCombinedOffset)
    points, offsets = (part[0] for part in generator.filled(0, np.inf))
    return [] if points is None or offsets is None else [Fill(path_from(points * STEP, offsets[:-1]), colour)]
