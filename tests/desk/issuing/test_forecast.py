import math

import pytest

from metdesk.desk.issuing.guidance import PlaceGuidance, form_guidance
from metdesk.desk.journal.places import find_places
from metdesk.desk.journal.settings import ShiftSettings
from metdesk.errors import InputError
from tests.support.shift import hour


@pytest.mark.parametrize(
    ("values", "more", "cause"),
    [
        ({"pressure": 99400}, {}, "Harbour: pressure 99400 hPa is impossible"),
        ({"wind": math.nan}, {}, "impossible"),
        ({"wind": -1}, {}, "impossible"),
        ({"gale_probability": 64}, {}, "impossible"),
        ({"wind": 15, "gust": 14}, {}, "gust is below"),
        ({"precipitation": 3}, {}, "needs a period"),
        ({}, {"rationale": " \n"}, "rationale is required"),
        ({}, {"rationale": "x" * 200_001}, "at most"),
        ({}, {"author": ""}, "author"),
        ({}, {"start": 13}, "ends before it starts"),
        ({}, {"rejected": ("ICON",)}, "both chosen and rejected"),
        ({}, {"amends": 7}, "no entry 7"),
    ],
)
def test_a_faulty_forecast_is_refused(shift, values, more, cause):
    with pytest.raises(InputError, match=cause):
        shift.forecast(12, values, **more)
    assert shift.journal.count() == 0


def test_a_draft_sent_twice_is_stored_once_unless_it_was_edited(shift):
    first = shift.forecast(12, {"wind": 10}, token="draft")
    assert shift.forecast(12, {"wind": 10}, token="draft", amends=first) == first
    assert shift.forecast(12, {"wind": 11}, token="draft", amends=first) != first


def test_bytes_that_are_no_text_do_not_stop_an_entry(shift):
    number = shift.forecast(12, {}, rationale="gale \udcff\0")
    assert shift.journal.get(number).rationale == "gale \ufffd\ufffd"


def test_guidance_for_a_period_comes_from_the_newest_run_that_covers_it(shift):
    shift.desk.settings.write("shift", ShiftSettings(districts={"Coast": ("04018", "B"), "Far": ("B", "unplaced")}))
    shift.run("ICON", 0, {0: (1010, 30), 6: (1005, 8), 12: (1000, 17), 18: (995, 11), 24: (990, 25)})
    shift.run("ICON", 12, {12: (1001, 1), 18: (996, 2)})
    shift.run("GFS", 0, {6: (1000, 5)})
    places = find_places(shift.desk, ["Harbour", "Coast", "Far"])
    found = form_guidance(shift.desk, places, hour(6), hour(18))
    assert found.runs == {"ICON": hour(0)}
    assert found.places["04018"].suggested("ICON", True) == pytest.approx({"pressure": 995, "wind": 17})
    assert found.places["Coast"].suggested("ICON", True) == pytest.approx({"pressure": 994.5, "wind": 17})
    assert found.places["Far"].suggested("ICON", True) == {}
    assert form_guidance(shift.desk, places, hour(18), hour(18)).runs == {"ICON": hour(12)}


def test_a_corrected_wind_takes_its_gust_along():
    found = PlaceGuidance(models={"ICON": {"pressure": 1000, "wind": 12, "gust": 18}}, mos={"wind": 19})
    assert found.suggested("ICON", corrected=True) == {"pressure": 1000, "wind": 19, "gust": 25}
    assert found.suggested("ICON", corrected=False) == {"pressure": 1000, "wind": 12, "gust": 18}
