"""Wind barbs for maps and soundings, all of a layer's barbs in one path.

A half feather is 5 knots, a feather 10 and a pennant 50; calm is a ring. The feathers point towards low
pressure, so they change sides south of the equator.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from metdesk.charts.paths import path_of_shapes

_KNOT_M_S = 1852 / 3600
_FASTEST_KNOTS = 400  # anything faster is a coding error, and would sprout feathers without end
# As fractions of the shaft's length:
_FEATHER, _LEAN, _GAP, _PENNANT_BASE, _CALM_RADIUS = 0.40, 0.14, 0.135, 0.20, 0.11
_RING = np.exp(1j * np.linspace(0, 2 * np.pi, 17))


@dataclass(frozen=True)
class Barbs:
    """Barb outlines in painter coordinates, each array shaped (count, points, 2)."""

    shafts: NDArray
    feathers: NDArray
    pennants: NDArray
    calms: NDArray

    def line_path(self) -> QPainterPath:
        path = path_of_shapes(np.concatenate([self.shafts, self.feathers]))
        for shapes in filter(len, (self.calms, self.pennants)):
            path.addPath(path_of_shapes(shapes))
        return path

    def pennant_path(self) -> QPainterPath:
        return path_of_shapes(self.pennants)

    def paint(self, painter: QPainter, colour: QColor | str, width: float = 1.0) -> None:
        painter.fillPath(self.pennant_path(), QColor(colour))
        pen = QPen(QColor(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)
        painter.strokePath(self.line_path(), pen)


def make_barbs(
    x: ArrayLike,
    y: ArrayLike,
    u_m_s: ArrayLike,
    v_m_s: ArrayLike,
    *,
    length: float = 24.0,
    north_rad: ArrayLike = 0.0,
    southern: ArrayLike = False,
    inset: float = 0.0,
) -> Barbs:
    """Lay out barbs at pixel positions (y down) for earth-relative winds; a missing wind gives none.

    `north_rad` is where north points, clockwise from the top of the page. `inset` is the radius of a
    station circle, which the shaft starts from and the calm ring surrounds.
    """
    columns = np.array(np.broadcast_arrays(*map(np.atleast_1d, (x, y, u_m_s, v_m_s, north_rad, southern))), float)
    x, y, u, v, north, south = columns[:, np.isfinite(columns).all(axis=0)]
    knots = np.minimum(np.hypot(u, v) / _KNOT_M_S, _FASTEST_KNOTS)
    origin, calm = x + 1j * y, knots < 0.5
    calms = origin[calm, None] + (inset + _CALM_RADIUS * length) * _RING
    origin, mirrored, fives = origin[~calm], south[~calm] > 0, np.floor(knots[~calm] / 5 + 0.5).astype(int)
    along = -1j * length * np.exp(1j * (np.arctan2(-u, -v) + north)[~calm])

    def placed(outlines: NDArray) -> NDArray:
        barb, part = np.nonzero(~np.isnan(outlines[fives, :, 0]))
        own = outlines[fives[barb], part]
        return origin[barb, None] + along[barb, None] * np.where(mirrored[barb, None], own.conj(), own)

    tips, feathers, pennants = _outlines()
    shafts = np.column_stack([origin + along * (inset / length), origin + along * tips[fives]])
    return Barbs(
        *(part.view(float).reshape(*part.shape, 2) for part in (shafts, placed(feathers), placed(pennants), calms))
    )


@cache
def _outlines() -> tuple[NDArray, NDArray, NDArray]:
    """For each number of five knots, the tip, the feathers and the pennants of a barb that lies along the real axis."""
    count = _FASTEST_KNOTS // 5 + 1
    tips, feathers = np.empty(count), np.full((count, 5, 2), np.nan, complex)
    pennants = np.full((count, count // 10, 4), np.nan, complex)
    for fives in range(count):
        flags, marks = fives // 10, (fives % 10 + 1) // 2
        flagged = flags * _PENNANT_BASE + (_GAP * 0.7 if flags else 0)
        tip = tips[fives] = max(1, flagged + marks * _GAP + 0.25)
        for place in range(flags):
            pennants[fives, place] = tip - place * _PENNANT_BASE + np.array([0, 1j * _FEATHER, -_PENNANT_BASE, 0])
        feather = 1j * _FEATHER + (_LEAN * 0.7 if flags else _LEAN)
        for place in range(marks):
            # A lone half feather is set in from the tip, or it would read as a whole one.
            root = tip - flagged - (place + (fives == 1)) * _GAP
            is_half = fives % 2 and place == marks - 1
            feathers[fives, place] = root, root + (feather / 2 if is_half else feather)
    return tips, feathers, pennants
