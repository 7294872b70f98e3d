"""The reach of an edit: a circle on the sphere, the nodes inside it, and weights that fade to its rim."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import MissingData
from metdesk.weather import sphere
from metdesk.weather.grid import RectangularGrid

_ROUNDING = 1e-6  # of a cosine in single precision


class Circle(NamedTuple):
    lat: float
    lon: float
    radius_km: float

    def rim(self, count: int = 96) -> tuple[NDArray, NDArray]:
        angle = np.linspace(0, 2 * np.pi, count + 1)
        return sphere.displace(self.lat, self.lon, self.radius_km * np.sin(angle), self.radius_km * np.cos(angle))


class Nodes(NamedTuple):
    """Flat indices, unit vectors, and distances from the centre as shares of the radius."""

    flat: NDArray
    vectors: NDArray
    reach: NDArray


def nodes_within(grid: RectangularGrid, circle: Circle) -> Nodes:
    centre, angle = sphere.unit_vectors(circle.lat, circle.lon), circle.radius_km / sphere.EARTH_RADIUS_KM
    near = np.flatnonzero(
        np.einsum("i,ij->j", centre.astype(np.float32), node_vectors(grid)) > np.cos(angle) - _ROUNDING
    )
    vectors = sphere.unit_vectors(*(axis.ravel()[near] for axis in grid.latlon()))
    reach = np.arccos(np.clip((vectors * centre).sum(axis=1), -1, 1)) / angle
    inside = reach < 1
    if not inside.any():
        place = sphere.position_label(circle.lat, circle.lon)
        raise MissingData(f"no point of the model's grid lies within {circle.radius_km:g} km of {place}")
    return Nodes(near[inside], vectors[inside], reach[inside])


@lru_cache(maxsize=3)
def node_vectors(grid: RectangularGrid) -> NDArray:
    return np.ascontiguousarray(sphere.unit_vectors(*grid.latlon()).reshape(-1, 3).T, np.float32)


def bell(reach: NDArray) -> NDArray:
    """1 at the centre. At the rim its slope and curvature vanish too, so that wind and ascent show no ring."""
    return (1 - np.minimum(reach, 1) ** 2) ** 3


def dome(reach: NDArray) -> NDArray:
    """As `bell`, but flatter on top."""
    return bell(reach**2)


def plateau(reach: NDArray) -> NDArray:
    """1 out to 0.4 of the radius, and as smooth at the rim as `bell`."""
    rise = np.clip((1 - reach) / 0.6, 0, 1)
    return rise**3 * (10 - 15 * rise + 6 * rise**2)


def carried(vectors: NDArray, start: NDArray, end: NDArray, share: ArrayLike = 1.0) -> NDArray:
    """Turn unit vectors by a share of the rotation that takes `start` to `end` along a great circle."""
    normal = np.cross(start, end)
    sine = np.linalg.norm(normal, axis=-1, keepdims=True)
    axis = normal / np.maximum(sine, 1e-30)
    angle = np.arctan2(sine, (start * end).sum(-1, keepdims=True)) * np.asarray(share)[..., None]
    along = axis * (vectors * axis).sum(-1, keepdims=True)
    return along + (vectors - along) * np.cos(angle) + np.cross(axis, vectors) * np.sin(angle)
