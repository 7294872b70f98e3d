"""What lies under the pointer on a plot."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from metdesk.charts.plots.layout import Frame, shading_of
from metdesk.charts.plots.marks import bar_width, positions
from metdesk.charts.plots.plot import Bars, Layer, Line, Plot, Points

_REACH_PIXELS = 14.0


@dataclass(frozen=True)
class Pick:
    """The pointer's place on the axes; and the layer and index of the nearest point, if one is in reach."""

    plot: Plot
    x: float | datetime
    y: float | datetime
    text: str
    layer: Layer | None = None
    index: int | None = None


def pick(frame: Frame, x: float, y: float) -> Pick:
    nearest: tuple[float, Line | Points | Bars, int] | None = None
    for layer in frame.plot.layers:
        if not isinstance(layer, Line | Points | Bars) or not np.size(layer.x):
            continue
        across, up = (positions(frame, layer) - (x, y)).T
        distances = np.hypot(across, up)
        if isinstance(layer, Bars):
            on_bar = (np.abs(across) <= bar_width(frame) / 2) & (up * (frame.y.pixels(0.0) - y) <= 0)
            distances = np.where(on_bar, 0.0, distances)
        index = int(np.nan_to_num(distances, nan=np.inf).argmin())
        if distances[index] <= (nearest[0] if nearest else _REACH_PIXELS):
            nearest = distances[index], layer, index
    at = frame.x.value_at(x), frame.y.value_at(y)
    if nearest is None:
        return Pick(frame.plot, *at, f"{frame.x.text(at[0])}: {frame.y.text(at[1])}{_shaded_value(frame, x, y)}")
    _, layer, index = nearest
    name = layer.names[index] if isinstance(layer, Points) and len(layer.names) else ""
    own_x, own_y = (values.flat[index] for values in np.broadcast_arrays(np.asarray(layer.x), np.asarray(layer.y)))
    lines = [layer.label, name, f"{frame.x.text(own_x)}: {frame.y.text(own_y)}"]
    return Pick(frame.plot, *at, "\n".join(filter(None, lines)), layer, index)


def _shaded_value(frame: Frame, x: float, y: float) -> str:
    surface = shading_of(frame.plot)
    if surface is None or not surface.values.size:
        return ""
    distances = np.hypot(frame.x.pixels(surface.x) - x, frame.y.pixels(surface.y) - y)
    value = surface.values.flat[np.nan_to_num(distances, nan=np.inf).argmin()]
    return f"\n{surface.label} at the nearest node: {value:.4g} {surface.units}" if np.isfinite(value) else ""
