"""What a map shows: a projection, a place in it, a scale and a size in logical pixels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from pyproj import Proj

ProjectionKind = Literal["stereographic", "lambert", "mercator", "latlon"]
PROJECTION_NAMES: dict[ProjectionKind, str] = {
    "stereographic": "Stereographic",
    "lambert": "Lambert conformal",
    "mercator": "Mercator",
    "latlon": "Latitude-longitude",
}

_RADIUS_M = 6_371_229.0
_EQUATOR_M = 2 * math.pi * _RADIUS_M
_FINEST_M_PER_PIXEL = 40.0
_FURTHEST_CENTRE_M = 12e6


@dataclass(frozen=True)
class Projection:
    """`lon` is the meridian that stands upright; `lat` is the centre, or the standard parallel of a cone."""

    kind: ProjectionKind
    lat: float
    lon: float

    @property
    def cylindrical(self) -> bool:
        return self.kind in ("mercator", "latlon")

    def forward(self, lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
        """Return metres east and north. Longitudes are taken as they come: 190 lies east of 180."""
        south, north = self._latitude_range
        lat, lon = np.broadcast_arrays(np.clip(lat, south, north), np.asarray(lon, float))
        x, y = _proj(self)(lon - self.lon, lat)
        return np.asarray(x), np.asarray(y)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray, NDArray]:
        """Return latitude and unwrapped longitude; NaN off the edge of the world."""
        x, y = np.broadcast_arrays(x, y)
        lon, lat = map(np.asarray, _proj(self)(x, y, inverse=True))
        on_earth = (np.abs(lat) <= 90 + 1e-9) & (np.abs(lon) <= (1e4 if self.cylindrical else 180))
        return np.where(on_earth, np.clip(lat, -90, 90), np.nan), np.where(on_earth, lon + self.lon, np.nan)

    @property
    def _latitude_range(self) -> tuple[float, float]:
        """A pole that lies at infinity is pulled in, so that shapes which reach it stay finite."""
        if self.kind == "mercator":
            return -89.9, 89.9
        if self.kind == "lambert" or (self.kind == "stereographic" and abs(self.lat) > 85):
            return (-80, 90) if self.lat >= 0 else (-90, 80)
        return -90, 90


@lru_cache(maxsize=32)
def _proj(projection: Projection) -> "Proj":
    from pyproj import Proj

    parallel = math.copysign(min(max(abs(projection.lat), 5), 85), projection.lat)  # else the cone degenerates
    definition = {
        "stereographic": f"stere +lat_0={projection.lat}",
        "lambert": f"lcc +lat_0={parallel} +lat_1={parallel}",
        "mercator": "merc",
        "latlon": "eqc",
    }[projection.kind]
    return Proj(f"+proj={definition} +R={_RADIUS_M} +over")


@dataclass(frozen=True)
class View:
    """Immutable and hashable, so it keys every cache. Pixel y runs down."""

    projection: Projection
    x_m: float
    y_m: float
    m_per_pixel: float
    width: int
    height: int

    def to_screen(self, lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
        """Return the pixel position of places, whichever way their longitudes are counted."""
        return self.from_metres(*self.projection.forward(lat, self.unwrapped(lon)))

    def unwrapped(self, lon: ArrayLike) -> NDArray:
        """Return longitudes counted so that they jump only at the seam of this map."""
        middle = self.projection.lon + (math.degrees(self.x_m / _RADIUS_M) if self.projection.cylindrical else 0)
        return (np.asarray(lon, float) - middle + 180) % 360 - 180 + middle

    def to_geo(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray, NDArray]:
        """Return latitude and longitude (-180 to 180) under pixel positions; NaN off the edge of the world."""
        lat, lon = self.projection.inverse(*self.to_metres(x, y))
        return lat, (lon + 180) % 360 - 180

    def from_metres(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[NDArray, NDArray]:
        return (
            (np.asarray(x_m) - self.x_m) / self.m_per_pixel + self.width / 2,
            (self.y_m - np.asarray(y_m)) / self.m_per_pixel + self.height / 2,
        )

    def to_metres(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray, NDArray]:
        return (
            self.x_m + (np.asarray(x) - self.width / 2) * self.m_per_pixel,
            self.y_m - (np.asarray(y) - self.height / 2) * self.m_per_pixel,
        )

    def contains(self, x: NDArray, y: NDArray, margin: float = 0.0) -> NDArray:
        return (x >= margin) & (x <= self.width - margin) & (y >= margin) & (y <= self.height - margin)

    def north_rad(self, lat: ArrayLike, lon: ArrayLike) -> NDArray:
        """Return where north points on the screen, clockwise from straight up."""
        lat = np.clip(lat, -89.98, 89.98)
        (x0, y0), (x1, y1) = self.to_screen(lat - 0.01, lon), self.to_screen(lat + 0.01, lon)
        with np.errstate(invalid="ignore"):
            return np.arctan2(x1 - x0, y0 - y1)

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def middle(self) -> tuple[float, float]:
        lat, lon = self.to_geo(self.width / 2, self.height / 2)
        return (float(lat), float(lon)) if np.isfinite(lat) else (self.projection.lat, self.projection.lon)

    def place_of(self, other: "View") -> tuple[float, float, float]:
        """Return where the top left corner of a view in the same projection lies, and its magnification."""
        shift_m = other.x_m - self.x_m
        if self.projection.cylindrical:
            shift_m = (shift_m + _EQUATOR_M / 2) % _EQUATOR_M - _EQUATOR_M / 2
        scale = other.m_per_pixel / self.m_per_pixel
        left = shift_m / self.m_per_pixel + (self.width - other.width * scale) / 2
        return left, (self.y_m - other.y_m) / self.m_per_pixel + (self.height - other.height * scale) / 2, scale

    @cached_property
    def km_per_pixel(self) -> float:
        """Distance on the ground at the middle of the map."""
        lat, lon = np.radians(self.to_geo(self.width / 2, np.array([0, 1]) + self.height / 2))
        turn = (lon[1] - lon[0] + np.pi) % (2 * np.pi) - np.pi
        metres = _RADIUS_M * float(np.hypot(lat[1] - lat[0], turn * np.cos(lat[0])))
        return (metres if 0 < metres < 2 * self.m_per_pixel else self.m_per_pixel) / 1000

    def panned(self, dx: float, dy: float) -> "View":
        """Return the view after the map is dragged by so many pixels."""
        return replace(self, x_m=self.x_m - dx * self.m_per_pixel, y_m=self.y_m + dy * self.m_per_pixel).limited()

    def zoomed(self, factor: float, x: float | None = None, y: float | None = None) -> "View":
        """Return the view magnified by `factor` about a pixel, by default the middle."""
        scale = replace(self, m_per_pixel=self.m_per_pixel / factor).limited().m_per_pixel
        change = self.m_per_pixel - scale
        dx, dy = (0 if x is None else x - self.width / 2), (0 if y is None else y - self.height / 2)
        return replace(self, x_m=self.x_m + dx * change, y_m=self.y_m - dy * change, m_per_pixel=scale).limited()

    def centred_on(self, lat: float, lon: float) -> "View":
        x, y = self.to_screen(lat, lon)
        return self.panned(self.width / 2 - float(x), self.height / 2 - float(y))

    def resized(self, width: int, height: int) -> "View":
        """Return about the same area at another size."""
        width, height = max(width, 1), max(height, 1)
        scale = self.m_per_pixel * math.sqrt(self.width * self.height / (width * height))
        return replace(self, width=width, height=height, m_per_pixel=scale).limited()

    def limited(self) -> "View":
        """Return the nearest view that shows the world at most once and has not slid off it."""
        if self.projection.cylindrical:
            scale = min(max(self.m_per_pixel, _FINEST_M_PER_PIXEL), _EQUATOR_M / self.width)
            top_m = _EQUATOR_M / (4 if self.projection.kind == "latlon" else 2)
            x_m, reach = (self.x_m + _EQUATOR_M / 2) % _EQUATOR_M - _EQUATOR_M / 2, top_m
        else:
            scale = min(max(self.m_per_pixel, _FINEST_M_PER_PIXEL), 50e6 / math.hypot(self.width, self.height))
            x_m, reach = min(max(self.x_m, -_FURTHEST_CENTRE_M), _FURTHEST_CENTRE_M), _FURTHEST_CENTRE_M
        return replace(self, x_m=x_m, y_m=min(max(self.y_m, -reach), reach), m_per_pixel=scale)
