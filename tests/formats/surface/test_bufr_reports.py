from datetime import datetime

import pytest

from tests.support.point_files import bufr, causes, opened

DESCRIPTORS = [301001, 301011, 301012, 301021, 10051, 10061, 10063, 12101, 11001, 11002]
VALUES = {
    "blockNumber": [4, 27], "stationNumber": [18, 612], "year": [2025] * 2, "month": [1] * 2, "day": [15] * 2,
    "hour": [12] * 2, "minute": [0] * 2, "latitude": [63.97, 55.83], "longitude": [-22.6, 37.62],
    "pressureReducedToMeanSeaLevel": [96530.0, -1e100], "3HourPressureChange": [-450.0, 120.0],
    "characteristicOfPressureTendency": [7, 2], "airTemperature": [276.55, 267.95],
    "windDirection": [240, 0], "windSpeed": [22.5, 2.0],
}  # fmt: skip


@pytest.mark.parametrize("compressed", [False, True])
def test_subsets_with_their_positions(tmp_path, compressed):
    contents = opened(
        tmp_path, b"ISMD01 XXXX 151200\r\r\n" + bufr(DESCRIPTORS, VALUES, subsets=2, compressed=compressed)
    )
    columns = ["mslp", "pressure_tendency", "temperature", "wind_direction", "wind_speed"]
    assert contents.reports[columns].fillna(-1).to_numpy().tolist() == [
        [965.3, -4.5, 3.4, 240, 22.5],
        [-1, 1.2, -5.2, -1, 2],
    ]
    assert set(contents.reports["time"]) == {datetime(2025, 1, 15, 12)}
    assert [(station.id, station.lat) for station in contents.stations] == [("04018", 63.97), ("27612", 55.83)]


def test_temperature_is_that_of_the_screen_and_not_of_the_grass(tmp_path):
    values = {key: value[0] for key, value in list(VALUES.items())[:9]}
    values |= {"heightOfSensorAboveLocalGroundOrDeckOfMarinePlatform": [0.05, 2.0], "airTemperature": [263.15, 270.15]}
    message = bufr([*DESCRIPTORS[:4], 7032, 12101, 7032, 12101], values)
    assert list(opened(tmp_path, message).reports["temperature"]) == [-3]


@pytest.mark.parametrize(
    "descriptors", ["8343 0b02", "be1f 0b02", "4131 1f00", "9600 4101 021f", "4100 cf02 0b02", "9600 4100 1f02 1e1f"]
)
def test_descriptors_that_crash_eccodes_never_reach_it(tmp_path, descriptors):
    good, damage = bufr(DESCRIPTORS, VALUES, subsets=2), bytes.fromhex(descriptors)
    end = good.index(bytes([11, 1, 11, 2])) + 4
    contents = opened(tmp_path, good[: end - len(damage)] + damage + good[end:] + good)
    assert len(contents.reports) == 2
    assert "descriptors are damaged" in causes(contents)


def test_more_subsets_than_bytes_would_hang_eccodes(tmp_path):
    good = bufr(DESCRIPTORS, VALUES, subsets=2)
    count = 8 + int.from_bytes(good[8:11]) + 4
    assert good[count : count + 2] == bytes([0, 2])
    contents = opened(tmp_path, good[:count] + b"\x23" + good[count + 1 :] + good)
    assert len(contents.reports) == 2
    assert "more subsets than it can hold" in causes(contents)


def test_a_section_that_reaches_past_its_message_is_refused(tmp_path):
    good = bufr(DESCRIPTORS, VALUES, subsets=2)
    contents = opened(tmp_path, good[:9] + b"\x7f" + good[10:] + good)
    assert len(contents.reports) == 2
    assert "lengths of its sections" in causes(contents)


def test_damaged_messages_do_not_spoil_the_rest(tmp_path, capfd):
    good = bufr(DESCRIPTORS, VALUES, subsets=2)
    last = good.index(bytes([11, 1, 11, 2]))
    unknown, runaway = (good[:last] + descriptor + good[last + 2 :] for descriptor in (b"\x3e\xfa", b"\x55\x1f"))
    contents = opened(tmp_path, good[:60] + unknown + runaway + good)
    assert len(contents.reports) == 2
    assert [problem.cause[:14] for problem in contents.problems] == [f"BUFR message {number}" for number in (1, 2, 3)]
    assert "descriptors are damaged" in causes(contents)
    assert capfd.readouterr().err == ""
