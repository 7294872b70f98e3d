"""Geometry on the spherical Earth. Angles are in degrees; every function broadcasts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.weather.constants import EARTH_RADIUS_M, OMEGA

EARTH_RADIUS_KM = EARTH_RADIUS_M / 1000
KM_PER_DEGREE = 111.2
_GEOSTROPHIC_LIMIT_DEG = 10.0


def wrap_longitude(lon: ArrayLike) -> NDArray:
    """Bring longitudes, or differences of directions, into -180 to 180."""
    return (np.asarray(lon, dtype=float) + 180.0) % 360.0 - 180.0


def coriolis(lat: ArrayLike) -> NDArray:
    return 2 * OMEGA * np.sin(np.radians(lat))


def balanced_coriolis(lat: ArrayLike) -> NDArray:
    """The Coriolis parameter, missing near the equator, where the geostrophic balance fails."""
    return np.where(np.abs(lat) >= _GEOSTROPHIC_LIMIT_DEG, coriolis(lat), np.nan)


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> NDArray:
    """Positions on the unit sphere; the last axis is x, y, z."""
    phi, lam = np.broadcast_arrays(np.radians(lat, dtype=float), np.radians(lon, dtype=float))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def latlon_of(vectors: NDArray) -> tuple[NDArray, NDArray]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def east_north(lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray, NDArray]:
    """The local east and north unit vectors; the last axis is x, y, z."""
    phi, lam = np.broadcast_arrays(np.radians(lat, dtype=float), np.radians(lon, dtype=float))
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    north = np.stack([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)], axis=-1)
    return east, north


def distance_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> NDArray:
    return km_of_chord(np.linalg.norm(unit_vectors(lat1, lon1) - unit_vectors(lat2, lon2), axis=-1))


def km_of_chord(chord: NDArray) -> NDArray:
    """The distance along the ground between two unit vectors that lie this far apart."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0))


def bearing(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> NDArray:
    """Initial direction of the great circle from the first point to the second, clockwise from north."""
    east, north = east_north(lat1, lon1)
    target = unit_vectors(lat2, lon2)
    return np.degrees(np.arctan2((target * east).sum(-1), (target * north).sum(-1))) % 360


def displace(lat: ArrayLike, lon: ArrayLike, east_km: ArrayLike, north_km: ArrayLike) -> tuple[NDArray, NDArray]:
    """The point reached along the great circle that starts with the given eastward and northward offset."""
    east, north = east_north(lat, lon)
    step = (np.asarray(east_km)[..., None] * east + np.asarray(north_km)[..., None] * north) / EARTH_RADIUS_KM
    angle = np.linalg.norm(step, axis=-1, keepdims=True)
    return latlon_of(unit_vectors(lat, lon) * np.cos(angle) + step * np.sinc(angle / np.pi))


def position_label(lat: float, lon: float, decimals: int = 1) -> str:
    """Such as '59.4°N 24.8°E'."""
    lon = float(wrap_longitude(lon))
    return f"{abs(lat):.{decimals}f}°{'S' if lat < 0 else 'N'} {abs(lon):.{decimals}f}°{'W' if lon < 0 else 'E'}"
