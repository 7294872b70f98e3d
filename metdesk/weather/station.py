"""A named place on the ground."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from metdesk.weather.sphere import distance_km, position_label


@dataclass(frozen=True)
class Station:
    """The identifier is text, so 04018 keeps its zero. An unknown position or height is NaN."""

    id: str
    lat: float = math.nan
    lon: float = math.nan
    name: str = ""
    elev_m: float = field(default=math.nan, compare=False)

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def has_position(self) -> bool:
        return math.isfinite(self.lat) and math.isfinite(self.lon)

    @classmethod
    def at_point(cls, lat: float, lon: float) -> "Station":
        """A place picked on the map, named by its position."""
        return cls(position_label(lat, lon, 2), lat, lon)


def nearest_station(stations: Sequence[Station], lat: float, lon: float) -> tuple[Station, float] | None:
    """The nearest station on the sphere, and its distance in km."""
    placed = [station for station in stations if station.has_position]
    if not placed:
        return None
    distances = distance_km(lat, lon, [station.lat for station in placed], [station.lon for station in placed])
    nearest = int(np.argmin(distances))
    return placed[nearest], float(distances[nearest])
