"""The area of a warning: stations, districts and a polygon, as the journal keeps them."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from metdesk.desk.desk import Desk
from metdesk.errors import InputError
from metdesk.shift.journal.places import find_places, known_stations
from metdesk.shift.settings import shift_settings
from metdesk.store.entry import Entry
from metdesk.weather.sphere import position_label
from metdesk.weather.station import Station

_NAMED = 6
_REPORTING = timedelta(days=1)


def area_details(desk: Desk, wanted: Sequence[str], polygon: str, name: str) -> dict[str, Any]:
    """`stations` verify the warning. Those that lie in none of its `polygons` have `circles`."""
    from metdesk.weather import outlines  # shapely

    places = find_places(desk, list(wanted), unobserved=True)
    stations = {station.id: station for place in places for station in place.stations}
    names, shapes = [place.name for place in places], [place.shape for place in places if place.shape]
    if polygon.strip():
        drawn = outlines.parse_polygon(polygon)
        inside = outlines.stations_inside(drawn, known_stations(desk))
        inside = inside or outlines.stations_inside(drawn, _reporting(desk))
        labels = [one.label for one in inside if one.id not in stations]
        # No words: the name goes into the message in every language.
        names += [*labels[:_NAMED], "…"] if len(labels) > _NAMED else labels
        names = names or [position_label(*outlines.inner_points(drawn)[0])]
        stations |= {one.id: one for one in inside}
        shapes.append(drawn)
    if not (name.strip() or names):
        raise InputError("A warning needs an area: choose stations or a district, draw a polygon, or name it")
    whole, placed = outlines.joined(shapes), [one for one in stations.values() if one.has_position]
    outlined, radius_km = outlines.stations_inside(whole, placed), shift_settings(desk).station_radius_km
    return {
        "name": name.strip() or ", ".join(names),
        "area": name.strip(),
        "places": [place.id for place in places],
        "polygon": outlines.corners_text(outlines.parse_corners(polygon)),
        "stations": list(stations),
        "unplaced": [one.id for one in stations.values() if not one.has_position],
        "circles": [[one.lat, one.lon, radius_km] for one in placed if one not in outlined],
        "polygons": outlines.rings_of(outlines.simplified(whole)),
    }


def area_caution(entry: Entry) -> str:
    """Say so if a warning just issued cannot be outlined whole, or has no station."""
    if unplaced := entry.details["unplaced"]:
        return f"no district or position is known for {', '.join(unplaced)}, so the message's area is incomplete"
    return "" if entry.details["stations"] else "no station lies in the area, so the warning will not be verified"


def _reporting(desk: Desk) -> list[Station]:
    if not desk.catalogue.has_reports:
        return []
    reports = desk.catalogue.reports(desk.clock.now() - _REPORTING).dropna(subset=["lat", "lon"])
    latest = reports.drop_duplicates("station", keep="last")
    return list(map(Station, latest["station"], latest["lat"], latest["lon"]))
