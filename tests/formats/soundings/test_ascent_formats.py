from datetime import datetime
from math import nan

import pytest

from metdesk.weather.sounding import LevelKind
from tests.support import point_files as files
from tests.support.point_files import causes, level_at, opened

NOON = datetime(2025, 1, 15, 12)
KNOT = 0.514444


def near(*values):
    return pytest.approx(list(values), abs=0.051, nan_ok=True)


def test_wyoming_blanks_do_not_shift_the_columns(tmp_path):
    (ascent,) = opened(tmp_path, files.WYOMING).soundings
    assert (ascent.station.id, ascent.station.name, ascent.station.lat, ascent.time) == (
        "26063",
        "Voejkovo",
        59.95,
        NOON,
    )
    assert level_at(ascent, 1000) == near(32, nan, nan, nan, nan)
    assert level_at(ascent, 500) == near(5150, -37.5, nan, 260, 55 * KNOT)


def test_wyoming_page_with_two_times_and_winds_in_metres_a_second(tmp_path):
    later = files.WYOMING.replace("12Z 15", "00Z 16").replace("SKNT", "SPED").replace("knot", " m/s")
    first, second = opened(tmp_path, f"<HTML><PRE>{files.WYOMING}</PRE><H2>{later}</PRE></HTML>").soundings
    assert (first.time, second.time) == (NOON, datetime(2025, 1, 16))
    assert second.wind_speed[-1] == 55


def test_wyoming_short_row_that_lost_its_spacing_is_not_guessed_at(tmp_path):
    contents = opened(tmp_path, files.WYOMING.replace("  500.0   5150  -37.5" + " " * 25, "500.0 5150 -37.5 "))
    assert list(contents.soundings[0].pressure) == [1000, 995]
    assert "does not fit" in causes(contents)


def test_igra_flags_depression_and_humidity(tmp_path):
    (ascent,) = opened(tmp_path, files.IGRA).soundings
    assert (ascent.station.lat, ascent.station.lon, ascent.time) == (59.95, 30.7, NOON)
    assert level_at(ascent, 995) == near(72, -3.3, -5.1, 180, 5.1)
    assert level_at(ascent, 500)[2] == pytest.approx(-46.1, abs=0.2)  # 40 % at -37.5 °C
    assert (ascent.height[2], ascent.wind_speed[2]) == (6000, 35)
    assert list(ascent.kind) == [LevelKind.SURFACE, LevelKind.STANDARD, 0]


def test_igra_release_time_stands_in_and_lost_levels_are_counted(tmp_path):
    contents = opened(tmp_path, files.IGRA.replace("12 1130    3", "99 1130    4"))
    assert contents.soundings[0].time == datetime(2025, 1, 15, 11, 30)
    assert "only 3 of its 4 levels" in causes(contents)


def test_spc(tmp_path):
    (ascent,) = opened(tmp_path, files.SPC).soundings
    assert (ascent.station.id, ascent.time) == ("OAX", NOON)
    assert level_at(ascent, 1000) == near(34, nan, nan, nan, nan)
    assert level_at(ascent, 965) == near(350, -3.3, -5.1, 180, 10 * KNOT)


def test_iowa_json_keeps_the_profiles_before_a_cut(tmp_path):
    assert [ascent.station.id for ascent in opened(tmp_path, files.IOWA).soundings] == ["KOUN", "KOAX"]
    contents = opened(tmp_path, files.IOWA[:-20])
    (ascent,) = contents.soundings
    assert level_at(ascent, 965) == near(350, -3.3, nan, 180, 10 * KNOT)
    assert ascent.station.lat == pytest.approx(35.24, abs=0.05)
    assert "cut off" in causes(contents)


def test_one_table_holds_many_ascents(tmp_path):
    ascents = opened(tmp_path, files.ASCENT_TABLE).soundings
    assert [(a.station.id, a.time.day, a.station.elev_m) for a in ascents] == [
        ("04018", 15, 52),
        ("04018", 16, 52),
        ("26063", 15, 72),
    ]
    assert all(ascent.simulated for ascent in ascents)
    assert level_at(ascents[0], 500) == near(5250, -33.5, nan, 260, 31)


def test_typed_sounding_in_russian(tmp_path):
    text = "Зонд\nДавление, гПа;Высота;Температура;Скорость ветра, уз\n995,2;72;-3,4;10\n\n850;1310;-9,1;-\n"
    (ascent,) = opened(tmp_path, text.encode("cp1251")).soundings
    assert ascent.time is None
    assert level_at(ascent, 995.2) == near(72, -3.4, nan, nan, 10 * KNOT)


def test_levels_with_their_own_times_are_one_ascent(tmp_path):
    rows = [f"2025-01-15 11:{minute},{1000 - 10 * minute},{-minute}" for minute in range(10, 50)]
    (ascent,) = opened(tmp_path, "\n".join(["time,pressure,temperature", *rows])).soundings
    assert (ascent.time, len(ascent.pressure)) == (datetime(2025, 1, 15, 11, 10), 40)


def test_kelvins_are_asked_about_and_not_taken_for_celsius(tmp_path):
    text = "pressure,height,temperature\n1000,100,283.15\n500,5500,253.15\n"
    assert "temperature (K)" in causes(opened(tmp_path, text))
    (ascent,) = opened(tmp_path, text.replace("temperature", "temperature (K)")).soundings
    assert list(ascent.temperature) == near(10, -20)


def test_bufr_ascent_leaves_out_the_shear_section(tmp_path):
    values = {
        "blockNumber": 4, "stationNumber": 18, "year": 2025, "month": 1, "day": 15, "hour": 11, "minute": 15,
        "latitude": 63.97, "longitude": -22.6, "pressure": [100150.0, 50000.0, 30000.0],
        "extendedVerticalSoundingSignificance": [1 << 17, 1 << 16, 1 << 14],
        "nonCoordinateGeopotentialHeight": [52, 5250], "airTemperature": [276.55, 239.65],
        "#1#dewpointTemperature": 274.35, "windDirection": [240, 260], "windSpeed": [12.5, 31.0],
    }  # fmt: skip
    counts = {"inputExtendedDelayedDescriptorReplicationFactor": [2], "inputDelayedDescriptorReplicationFactor": [1]}
    (ascent,) = opened(tmp_path, files.bufr([309052], values, category=2, replications=counts)).soundings
    assert (ascent.station.id, ascent.time) == ("04018", datetime(2025, 1, 15, 11, 15))
    assert list(ascent.kind) == [LevelKind.SURFACE, LevelKind.STANDARD]
    assert level_at(ascent, 1001.5) == near(52, 3.4, 1.2, 240, 12.5)
    assert level_at(ascent, 500) == near(5250, -33.5, nan, 260, 31)
