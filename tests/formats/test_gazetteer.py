import pandas as pd
import pytest

from metdesk.formats.gazetteer import find_station, place_reports, search_stations
from metdesk.weather.reports import as_reports
from metdesk.weather.station import Station


@pytest.mark.parametrize(
    ("key", "position"), [("04018", (63.97, -22.6)), ("EGLL", (51.47, -0.46)), ("DSM", (41.53, -93.66))]
)
def test_wmo_icao_and_american_identifiers(key, position):
    station = find_station(key)
    assert station.id == key
    assert (station.lat, station.lon) == pytest.approx(position, abs=0.03)


def test_an_unknown_station_has_no_position():
    assert find_station("4018") is None


def test_search_by_name():
    assert "EGLL" in [station.id for station in search_stations("heathrow")]


def test_a_reports_own_position_stands_unless_overridden():
    reports = as_reports(pd.DataFrame({"station": ["A", "B"], "lat": [10, None], "lon": [20, None]}))
    stations = [Station("A", 1, 2), Station("B", 3, 4)]
    assert list(place_reports(reports, stations)["lat"]) == [10, 3]
    assert list(place_reports(reports, stations, override=True)["lat"]) == [1, 3]
