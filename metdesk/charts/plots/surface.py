"""A grid of values over the two axes, filled or contoured: a cross-section, a time-height chart, a spectrum."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metdesk.charts.map.quantities import round_levels

_EPOCH = np.datetime64(0, "s")


def as_numbers(values: Any) -> NDArray:
    """Return floats; times become seconds since 1970, and anything missing NaN."""
    array = np.asarray(values)
    if array.dtype.kind == "O" and any(hasattr(value, "hour") for value in array.flat):
        array = np.array([None if value != value else value for value in array.flat], "M8[s]").reshape(array.shape)
    return (array - _EPOCH) / np.timedelta64(1, "s") if array.dtype.kind == "M" else array.astype(float)


@dataclass(frozen=True, eq=False)
class Outline:
    """Polylines end to end, in data coordinates, for one band or one level."""

    index: int
    points: NDArray
    starts: NDArray


@dataclass(eq=False)
class Surface:
    """`values` are (y, x), in `units`; `x` and `y` are the axes of the grid, or arrays of its shape.

    It is contoured when it is made, so make it off the GUI thread. `scale` names one of the map's colour scales, and
    round `levels` are chosen if none are given. With `filled` off it is labelled lines of one `colour`.
    """

    x: Any
    y: Any
    values: Any
    label: str = ""
    units: str = ""
    _: KW_ONLY
    filled: bool = True
    levels: Sequence[float] | NDArray = ()
    scale: str = "sequential"
    colour: int | str | None = "text"
    width: float = 1.1
    dashed: bool = False
    outlines: list[Outline] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        from contourpy import FillType, LineType, contour_generator

        self.values = np.where(np.isfinite(self.values), self.values, np.nan)
        x, y = as_numbers(self.x), as_numbers(self.y)
        self.x, self.y = np.broadcast_arrays(x, y[:, None] if y.ndim == 1 else y, self.values)[:2]
        chosen = self.levels if len(self.levels) else round_levels(self.values, symmetric=self.scale == "diverging")
        self.levels, self.outlines = np.unique(np.asarray(chosen, float)), []
        if min(self.values.shape) < 2:
            return
        kinds = {"fill_type": FillType.ChunkCombinedOffset, "line_type": LineType.ChunkCombinedOffset}
        generator = contour_generator(self.x, self.y, self.values, **kinds)  # type: ignore[arg-type]
        traced: list[Any]
        if self.filled:
            # A value on a level belongs to the band above it, as on the maps.
            edges = [-np.inf, *np.nextafter(self.levels, -np.inf), np.inf]
            traced = [generator.filled(low, high) for low, high in pairwise(edges)]
        else:
            traced = [generator.lines(level) for level in self.levels]
        for index, ((points,), (offsets,)) in enumerate(traced):
            if points is not None:
                self.outlines.append(Outline(index, points, offsets[:-1]))
