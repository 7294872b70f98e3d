"""Parallels and meridians, and their labels along the edges of the map."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from metdesk.charts.map.colours import MapColours
from metdesk.charts.map.marks import Label, Lettering, Mark, Stroke
from metdesk.charts.map.view import View
from metdesk.charts.paths import path_of_shapes

_STEPS_DEG = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30)
_LEAST_GAP_PIXELS = 110


def graticule(view: View, colours: MapColours) -> Mark:
    lat_step, lon_step = _steps(view)
    lat, lon = _sample(view)
    south, north = max(lat.min() - lat_step, -90), min(lat.max() + lat_step, 90)
    west, east = lon.min() - lon_step, lon.max() + lon_step
    if not view.projection.cylindrical:
        west, east = max(west, view.projection.lon - 180), min(east, view.projection.lon + 180)
        # Meridians would crowd into a blot at the pole.
        reach = 90 - min(lat_step, 10)
        south, north = max(south, -reach), min(north, reach)
    along = np.linspace(0, 1, 181)
    lines = [(parallel + 0 * along, west + (east - west) * along) for parallel in _multiples(south, north, lat_step)]
    lines += [
        (south + (north - south) * along, meridian + 0 * along) for meridian in _multiples(west, east - 1e-6, lon_step)
    ]
    lat, lon = np.array(lines).reshape(-1, 2, len(along)).transpose(1, 0, 2)
    points = np.stack(view.from_metres(*view.projection.forward(lat, lon)), axis=-1)
    far = 20 * max(view.width, view.height)  # a line through the antipode of a stereographic map leaps across it
    points = points[(np.abs(points) < far).all(axis=(1, 2)) | (view.projection.kind != "stereographic")]
    return Stroke(path_of_shapes(points), colours.graticule, 0.7)


@lru_cache(maxsize=8)
def edge_labels(view: View, colours: MapColours, top: float, bottom: float) -> list[Label]:
    """Return latitudes down the left edge and longitudes along the bottom, between the rows `top` and `bottom`."""
    lat_step, lon_step = _steps(view)
    lettering = Lettering(10, colours.faint, halo=colours.halo)
    labels = []
    if view.projection.kind == "latlon":
        bottom = min(bottom, float(view.to_screen(-90, 0)[1]))
    y, x = np.arange(top + 10, bottom - 20, 2.0), np.arange(40, view.width - 20, 2.0)
    for index, value in _crossings(view.to_geo(18, y)[0], lat_step):
        labels.append(Label(_degrees(value, "N", "S"), 20, y[index], lettering))
    for index, value in _crossings(view.to_geo(x, bottom - 9)[1], lon_step):
        labels.append(Label(_degrees(value, "E", "W"), x[index], bottom - 9, lettering))
    return labels


def _sample(view: View) -> tuple[NDArray, NDArray]:
    x, y = np.meshgrid(np.linspace(0, view.width, 25), np.linspace(0, view.height, 25))
    lat, lon = view.projection.inverse(*view.to_metres(x, y))
    on_earth = np.isfinite(lat)
    return (lat[on_earth], lon[on_earth]) if on_earth.any() else (np.zeros(1), np.full(1, view.projection.lon))


def _steps(view: View) -> tuple[float, float]:
    least_deg = _LEAST_GAP_PIXELS * view.km_per_pixel / 111.2
    lat, lon = _sample(view)
    narrowing = 1.0 if view.projection.kind == "latlon" else np.cos(np.radians(np.median(np.abs(lat))))
    least_lon_deg = max(0.8 * least_deg / max(narrowing, 1e-3), np.ptp(lon) / 19)
    return (
        next((step for step in _STEPS_DEG if step >= least_deg * 0.8), 30),
        next((step for step in _STEPS_DEG if step >= least_lon_deg), 30),
    )


def _multiples(low: float, high: float, step: float) -> NDArray:
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step


def _crossings(degrees: NDArray, step: float) -> list[tuple[int, float]]:
    known = np.flatnonzero(np.isfinite(degrees))
    band = np.floor(np.unwrap(degrees[known], period=360) / step)
    return [(int(known[i]), max(band[i], band[i + 1]) * step) for i in np.flatnonzero(np.abs(np.diff(band)) == 1)]


def _degrees(value: float, positive: str, negative: str) -> str:
    value = round((value + 180) % 360 - 180, 2)
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else positive if value > 0 else negative)
