"""Finds a station by its name or identifier."""

import math

from metdesk.desk.desk import Desk
from metdesk.formats.gazetteer import listed_stations, search_stations
from metdesk.weather.station import Station


def find_stations(desk: Desk, text: str, limit: int = 15) -> list[Station]:
    """The desk's own stations first, then those of its soundings and reports, then the world's lists."""
    wanted = text.strip().casefold()
    known = [*desk.stations, *(s.station for s in desk.catalogue.soundings()), *desk.catalogue.positions.values()]
    found = [station for station in known if wanted in station.name.casefold() or wanted in station.id.casefold()]
    listed = search_stations(wanted, limit)
    if wanted and desk.catalogue.has_reports:
        reports = desk.catalogue.reports().drop_duplicates("station", keep="last")
        names = {station.id: station.name for station in listed}
        reports = reports[reports["station"].str.casefold().str.startswith(wanted) | reports["station"].isin(names)]
        sites = reports.head(limit)[["station", "lat", "lon", "elev_m"]].itertuples(name=None, index=False)
        found += [
            Station(one, lat, lon, names.get(one, ""), elev_m) for one, lat, lon, elev_m in sites if math.isfinite(lat)
        ]
    unique: dict[str, Station] = {}
    for station in (*found, *listed):
        unique.setdefault(station.id, station)
    return list(unique.values())[:limit]


def sample_stations(desk: Desk, count: int = 12) -> list[Station]:
    """A few listed stations spread over the newest run's grid, for a desk that has none of its own."""
    newest = next(iter(desk.catalogue.refs()), None)
    if newest is None:
        return []
    listed = sorted((station for station in listed_stations() if station.id.isdigit()), key=lambda station: station.id)
    covered = newest.grid.contains([station.lat for station in listed], [station.lon for station in listed])
    inside = [station for station, is_inside in zip(listed, covered, strict=True) if is_inside]
    return inside[:: math.ceil(len(inside) / count) or 1]
