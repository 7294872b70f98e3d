"""The few things a map is made of. Marks are prepared off the GUI thread and paint on any QPainter.

On a bitmap they take short cuts (hairlines, cached text); in SVG and PDF they are true strokes and text.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPaintEngine, QPainter, QPainterPath, QPen

from metdesk.charts.paths import path_of_shapes

DASHES = (6.0, 4.0)
_WIDEST_HAIRLINE_BUNDLE = 4.5
_TURN_STEP_DEG = 5  # so that turned labels repeat from one chart to the next


class Mark(Protocol):
    def paint(self, painter: QPainter) -> None: ...


def paint_all(painter: QPainter, marks: Sequence[Mark]) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for mark in marks:
        mark.paint(painter)


def bitmap(marks: Sequence[Mark], width: float, height: float, ratio: float, opaque: bool = False) -> QImage:
    """Paint marks on a new image; an opaque one must be covered by them."""
    size = QSize(math.ceil(width * ratio), math.ceil(height * ratio))
    image = QImage(size, QImage.Format.Format_RGB32 if opaque else QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    if not opaque:
        image.fill(0)
    with QPainter(image) as painter:
        paint_all(painter, marks)
    return image


def is_vector(painter: QPainter) -> bool:
    return _pixels_per_unit(painter) is None


def _pixels_per_unit(painter: QPainter) -> float | None:
    """Return None on a vector device."""
    if painter.paintEngine().type() != QPaintEngine.Type.Raster:
        return None
    return painter.deviceTransform().m11()


@dataclass(frozen=True)
class Stroke:
    path: QPainterPath
    colour: str
    width: float = 1.0
    dashes: tuple[float, ...] = ()  # lengths in pixels, on and off

    def paint(self, painter: QPainter) -> None:
        scale = _pixels_per_unit(painter)
        if scale is None or self.width * scale > _WIDEST_HAIRLINE_BUNDLE:
            pen = QPen(QColor(self.colour), self.width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
            if self.dashes:
                pen.setCapStyle(Qt.PenCapStyle.FlatCap)
                pen.setDashPattern([dash / self.width for dash in self.dashes])
            painter.strokePath(self.path, pen)
            return
        # Qt strokes a hairline some seventy times faster than a wider line, so a wide line is a bundle of them.
        colour = QColor(self.colour)
        colour.setAlphaF(colour.alphaF() * min(self.width * scale, 1.0))
        pen = QPen(colour, 0)
        if self.dashes:
            pen.setDashPattern([dash * scale for dash in self.dashes])
        for dx, dy in _bundle(self.width * scale):
            painter.translate(dx / scale, dy / scale)
            painter.strokePath(self.path, pen)
            painter.translate(-dx / scale, -dy / scale)


@lru_cache(maxsize=32)  # the same function each time, by which a legend is seen to be unchanged
def line_sample(colour: str, width: float, dashed: bool) -> Callable[[float, float], list[Mark]]:
    """Return what draws a short stretch of line in a legend."""
    dashes = DASHES if dashed else ()
    return lambda x, y: [Stroke(path_of_shapes(np.array([[[x - 11, y], [x + 11, y]]])), colour, width, dashes)]


@lru_cache(maxsize=64)
def _bundle(width: float) -> list[tuple[float, float]]:
    if width <= 1.05:
        return [(0, 0)]
    if width <= 1.35:
        return [(-0.06, -0.06), (0.06, 0.06)]
    if width <= 1.55:
        return [(-0.2, -0.2), (0.2, 0.2)]
    radius = (width - 1.3) / 2
    count = max(3, math.ceil(2 * math.pi * radius / 0.8))
    ring = [
        (radius * math.cos(2 * math.pi * k / count), radius * math.sin(2 * math.pi * k / count)) for k in range(count)
    ]
    return [*ring, (0, 0)] if radius > 0.45 else ring


@dataclass(frozen=True)
class Fill:
    path: QPainterPath
    colour: str
    smooth: bool = True

    def paint(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self.smooth)
        painter.fillPath(self.path, QColor(self.colour))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)


@dataclass(frozen=True)
class Box:
    rect: QRectF
    colour: str

    def paint(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillRect(self.rect, QColor(self.colour))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)


@dataclass(frozen=True)
class Faded:
    marks: Sequence[Mark]
    opacity: float

    def paint(self, painter: QPainter) -> None:
        painter.setOpacity(self.opacity)
        paint_all(painter, self.marks)
        painter.setOpacity(1.0)


@dataclass(frozen=True)
class Raster:
    image: QImage
    rect: QRectF
    opacity: float = 1.0

    def paint(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setOpacity(self.opacity)
        painter.drawImage(self.rect, self.image)
        painter.setOpacity(1.0)


@dataclass(frozen=True)
class Flattened:
    """Marks that outlive a time step, such as the coast: painted once for each screen scale, then copied."""

    marks: Sequence[Mark]
    width: int
    height: int
    opaque: bool = False
    _images: dict[float, QImage] = field(default_factory=dict, compare=False)

    def paint(self, painter: QPainter) -> None:
        scale = _pixels_per_unit(painter)
        if scale is None:
            paint_all(painter, self.marks)
            return
        painter.drawImage(0, 0, self.image(scale))

    def image(self, scale: float) -> QImage:
        image = self._images.get(scale)
        if image is None:
            image = bitmap(self.marks, self.width, self.height, scale, self.opaque)
            self._images.clear()
            self._images[scale] = image
        return image


@dataclass(frozen=True, eq=False)
class Stamp:
    """A small symbol: marks that lie within `reach` pixels of the origin."""

    marks: Sequence[Mark]
    reach: int


@dataclass(frozen=True)
class Stamps:
    placed: Sequence[tuple[Stamp, float, float]]

    def paint(self, painter: QPainter) -> None:
        scale = _pixels_per_unit(painter)
        for stamp, x, y in self.placed:
            if scale is None:
                painter.translate(x, y)
                paint_all(painter, stamp.marks)
                painter.translate(-x, -y)
            else:
                corner = QPointF(round((x - stamp.reach) * scale) / scale, round((y - stamp.reach) * scale) / scale)
                painter.drawImage(corner, _imprint(stamp, scale))


@lru_cache(maxsize=1024)
def _imprint(stamp: Stamp, scale: float) -> QImage:
    image = bitmap([], 2 * stamp.reach, 2 * stamp.reach, scale)
    with QPainter(image) as painter:
        painter.translate(stamp.reach, stamp.reach)
        paint_all(painter, stamp.marks)
    return _pixels_alone(image)


def _pixels_alone(image: QImage) -> QImage:
    """An image keeps the engine that painted it, whose buffers far outweigh a small picture; a copy has none."""
    return image.copy()


class Lettering(NamedTuple):
    size: int
    colour: str
    bold: bool = False
    halo: str = ""

    def width(self, text: str) -> float:
        return _advance(text, self.size, self.bold)

    def wrapped(self, text: str, width: float) -> list[str]:
        lines = [""]
        for word in text.split():
            if lines[-1] and self.width(f"{lines[-1]} {word}") > width:
                lines.append("")
            lines[-1] = self.elided(f"{lines[-1]} {word}".strip(), width)
        return lines

    def elided(self, text: str, width: float) -> str:
        if self.width(text) <= width:
            return text
        return QFontMetricsF(_font(self.size, self.bold)).elidedText(text, Qt.TextElideMode.ElideRight, width)


class Label(NamedTuple):
    """Text centred on a point."""

    text: str
    x: float
    y: float
    lettering: Lettering
    angle_deg: float = 0.0


@dataclass(frozen=True)
class Labels:
    labels: Sequence[Label]

    def paint(self, painter: QPainter) -> None:
        scale = _pixels_per_unit(painter)
        upright = painter.transform()
        for text, x, y, lettering, angle_deg in self.labels:
            if scale is None:
                painter.translate(x, y)
                painter.rotate(angle_deg)
                _write(painter, text, lettering)
                painter.setTransform(upright)
                continue
            turn_deg = round(angle_deg / _TURN_STEP_DEG) * _TURN_STEP_DEG
            image, left, top = (
                _turned(text, lettering, scale, turn_deg) if turn_deg else _sprite(text, lettering, scale)
            )
            painter.drawImage(QPointF(round((x + left) * scale) / scale, round((y + top) * scale) / scale), image)


def _font(size: int, bold: bool) -> QFont:
    font = QFont()
    font.setPixelSize(size)
    font.setBold(bold)
    # Widths must not depend on the device, and a transparent bitmap cannot hold sub-pixel colours.
    font.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    return font


@lru_cache(maxsize=8192)
def _advance(text: str, size: int, bold: bool) -> float:
    return QFontMetricsF(_font(size, bold)).horizontalAdvance(text)


def _write(painter: QPainter, text: str, lettering: Lettering) -> None:
    """Draw text centred on the origin."""
    font = _font(lettering.size, lettering.bold)
    baseline = QPointF(-lettering.width(text) / 2, round(lettering.size * 0.36))
    if lettering.halo:
        outline = QPainterPath()
        outline.addText(baseline, font, text)
        painter.strokePath(outline, QPen(QColor(lettering.halo), 3, j=Qt.PenJoinStyle.RoundJoin))
    painter.setFont(font)
    painter.setPen(QColor(lettering.colour))
    painter.drawText(baseline, text)


def _sprite(text: str, lettering: Lettering, scale: float) -> tuple[QImage, float, float]:
    """Return the text as a bitmap, and where its corner lies from the centre."""
    return (_kept_numbers if len(text) <= _LONGEST_NUMBER else _kept_captions)(text, lettering, scale)


def _new_sprite(text: str, lettering: Lettering, scale: float) -> tuple[QImage, float, float]:
    left, top = math.ceil(lettering.width(text) / 2 + 3), math.ceil(lettering.size * 0.6 + 3)
    image = bitmap([], 2 * left, 2 * top, scale)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(left, top)
        _write(painter, text, lettering)
    return _pixels_alone(image), -left, -top


@lru_cache(maxsize=1024)
def _turned(text: str, lettering: Lettering, scale: float, angle_deg: float) -> tuple[QImage, float, float]:
    fine, left, top = _sprite(text, lettering, scale * 2)  # turning blurs a bitmap, so start from a finer one
    cos, sin = abs(math.cos(math.radians(angle_deg))), abs(math.sin(math.radians(angle_deg)))
    across, down = math.ceil(-left * cos - top * sin), math.ceil(-left * sin - top * cos)
    image = bitmap([], 2 * across, 2 * down, scale)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.translate(across, down)
        painter.rotate(angle_deg)
        painter.drawImage(QPointF(left, top), fine)
    return _pixels_alone(image), -across, -down


# Captions are large and change with every chart, so they are kept apart from the many small numbers.
_LONGEST_NUMBER = 6
_kept_numbers, _kept_captions = lru_cache(maxsize=2048)(_new_sprite), lru_cache(maxsize=128)(_new_sprite)
