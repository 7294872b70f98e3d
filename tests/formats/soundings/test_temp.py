from datetime import datetime
from math import nan

import numpy as np
import pytest

from metdesk.weather.sounding import LevelKind
from tests.support.point_files import TEMP, causes, level_at, opened

KNOT = 0.514444


@pytest.fixture
def decode(tmp_path):
    def decoded(text):
        contents = opened(tmp_path, text, month="2025-01")
        assert not contents.problems
        (ascent,) = contents.soundings
        return ascent

    return decoded


@pytest.mark.parametrize(
    ("pressure", "expected"),
    [
        (1000, [-32, nan, nan, nan, nan]),
        (995, [nan, -3.3, -5.1, 180, 10 * KNOT]),
        (925, [580, -5.7, -8.7, 205, 20 * KNOT]),
        (900, [nan, -4.1, -4.1, 210, 25 * KNOT]),
        (850, [1235, -9.1, -15.1, 220, 30 * KNOT]),
        (700, [2705, -17.5, -27.5, 245, 40 * KNOT]),
        (300, [8500, -55.9, -61.9, 275, 104 * KNOT]),
        (295, [nan, nan, nan, 275, 112 * KNOT]),
        (250, [9650, -54.3, -64.3, 270, 90 * KNOT]),
        (100, [15530, -56.3, -86.3, 270, 40 * KNOT]),
    ],
)
def test_parts_a_and_b_make_one_ascent(decode, pressure, expected):
    assert level_at(decode(TEMP), pressure) == pytest.approx(expected, abs=0.01, nan_ok=True)


def test_levels_go_upwards_and_say_why_they_were_reported(decode):
    ascent = decode(TEMP)
    assert ascent.time == datetime(2025, 1, 15, 12)
    assert (np.diff(ascent.pressure) < 0).all()
    assert ascent.pressure[ascent.kind & LevelKind.TROPOPAUSE > 0] == [290]
    assert ascent.pressure[ascent.kind & LevelKind.SURFACE > 0] == [995]


def test_a_day_without_50_means_metres_a_second(decode):
    assert level_at(decode(TEMP.replace(" 6512", " 1512")), 850)[4] == 30


def test_levels_above_the_last_wind_have_two_groups(decode):
    ascent = decode(
        "TTAA 15128 26063 99012 03318 18010 00132 03718 18010 92780 05730 20520 85435 09156 22030 "
        "70905 17560 50535 37560 88999 77999="
    )
    assert level_at(ascent, 1012)[1] == -3.3
    assert level_at(ascent, 500) == pytest.approx([5350, -37.5, -47.5, nan, nan], nan_ok=True)


def test_parts_above_100_hpa_and_pilot_winds(decode):
    ascent = decode(
        TEMP + "TTCC 65125 26063 70780 58380 27030 50990 60380 27020 88999 77999=\n"
        "TTDD 6512/ 26063 11855 57180=\n"
        "PPBB 65120 26063 90012 18010 19015 20020 9105/ 24035 25040=\n"
    )
    assert level_at(ascent, 70)[:2] == [17800, -58.3]
    assert level_at(ascent, 50)[0] == 19900
    assert level_at(ascent, 85.5)[1] == -57.1
    by_height = np.isnan(ascent.pressure)
    assert list(ascent.height[by_height]) == [300, 600, 3000, 4500]
    assert list(ascent.wind_direction[by_height]) == [190, 200, 240, 250]


def test_a_correction_stands_wherever_it_comes(decode):
    corrected = "USRS01 RUMS 151200 CCA\n" + TEMP.replace("37560", "39560")
    assert level_at(decode(corrected + "USRS01 RUMS 151200\n" + TEMP + "TTAA 26075 NIL="), 500)[1] == -39.5


def test_a_ship_gives_its_own_position(decode):
    ascent = decode("UUAA DBLK 15120 99655 70123 21952 99012 03318 18010 00132 03718 18010 88999 77999=")
    assert (ascent.station.id, ascent.station.lat, ascent.station.lon) == ("DBLK", 65.5, -12.3)
    assert list(ascent.pressure) == [1012, 1000]


@pytest.mark.parametrize("lost", ["50515 ", "37560 ", "26055 ", "04100 "])
def test_a_lost_group_gives_no_wrong_value(tmp_path, decode, lost):
    whole = decode(TEMP)
    contents = opened(tmp_path, TEMP.replace(lost, ""), month="2025-01")
    (ascent,) = contents.soundings
    assert "out of step" in causes(contents)
    assert 850 in ascent.pressure
    for pressure in ascent.pressure:
        for value, right in zip(level_at(ascent, pressure), level_at(whole, pressure), strict=True):
            assert np.isnan(value) or value == right


def test_the_month_is_asked_for(tmp_path):
    contents = opened(tmp_path, TEMP)
    assert contents.soundings[0].time is None
    assert [problem.option for problem in contents.problems] == ["month"]
