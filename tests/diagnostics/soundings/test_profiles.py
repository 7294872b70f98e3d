import math
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest
from pytest import approx

from metdesk.desk.ascents import Ascents, nominal_time
from metdesk.desk.desk import Desk
from metdesk.diagnostics.soundings.checking import Checker, learn_statistics
from metdesk.diagnostics.soundings.decisions import decide
from metdesk.diagnostics.soundings.profiles import ModelChoice, profiles_at, times_at
from metdesk.errors import MissingData
from metdesk.formats.base import Contents
from metdesk.progress import Progress
from metdesk.weather.station import Station
from tests.support.ascents import NIZHNY, NOON, ascent, model_fields, nizhny, unstable, winters, with_value
from tests.support.fields import RUN, contents, field, hours

HERE = Station("26038", 59.4, 24.6)


def load(desk, *ascents):
    desk.catalogue.add(Contents(Path("/made/ascents"), soundings=list(ascents)))


def profiles(desk, station=HERE, valid=RUN, **choice):
    return profiles_at(Checker(desk), station, valid, Progress(), ModelChoice(**choice))


def test_a_model_profile_starts_at_the_models_ground(desk):
    desk.catalogue.add(contents(*model_fields(surface_hpa=870)))
    profile = profiles(desk).reported
    assert profile.pressure[:3].tolist() == [870, 850, 700]
    assert [*profile.temperature[:2], profile.wind_direction[2], profile.wind_speed[2]] == approx([28, 17, 240, 17])


def test_without_surface_pressure_the_ground_comes_from_the_terrain_or_is_said_to_be_unknown(desk):
    fields = [*model_fields(surface_hpa=None), field("height", 800, 925), field("height", 1530, 850)]
    desk.catalogue.add(contents(*fields))
    assert "ground is unknown" in profiles(desk).notes[0]
    assert "No surface data" in profiles(desk).analysed.caution
    desk.catalogue.add(contents(*fields, field("orography", 1000)))
    assert profiles(desk).reported.pressure[0] == approx(925 * (850 / 925) ** (200 / 730), abs=0.5)


@pytest.mark.parametrize(("model", "depression"), [("GFS", 2.6), ("ICON", 0)])
def test_relative_humidity_is_over_ice_for_the_models_that_mean_it_so(desk, model, depression):
    desk.catalogue.add(contents(*model_fields(model, humidity="rh")))
    profile = profiles(desk).reported
    assert (profile.temperature - profile.dewpoint)[profile.pressure == 400] == approx(depression, abs=0.15)


def test_what_is_lacking_is_named(desk):
    desk.catalogue.add(contents(*model_fields(), field("mslp", 1000, model="B")))
    assert profiles(desk).absent == ["B has temperature on fewer than 3 pressure levels for Fri 10 Jan 00:00 UTC"]
    with pytest.raises(MissingData, match="outside the area of A"):
        profiles(desk, Station.at_point(10, 10))
    with pytest.raises(MissingData, match="A and B have nothing for Fri 10 Jan 06:00 UTC"):
        profiles(desk, valid=hours(6))


def test_every_model_is_compared_with_the_ascent_at_its_own_hour_only(desk):
    desk.catalogue.add(contents(*model_fields(warmer=1), *model_fields("B", warmer=-2), *model_fields(lead_h=1)))
    load(desk, unstable(station=HERE, time=hours(-0.75)))
    analysed = profiles(desk, Station.at_point(59.45, 24.7)).analysed
    assert [trace.name for trace in analysed.traces] == ["Observed", "A", "B"]
    assert [trace.errors.temperature.tolist() for trace in analysed.others] == [
        approx([x] * 9, abs=1e-4) for x in (1, -2)
    ]
    assert profiles(desk, model="B", observed_first=False).analysed.main.name == "B"
    assert profiles(desk, valid=hours(1)).checked is None
    assert times_at(Checker(desk), HERE) == [RUN, hours(1)]


def test_no_model_is_judged_by_a_questioned_value(desk):
    desk.catalogue.add(contents(*model_fields()))
    load(desk, with_value(unstable(station=HERE, time=RUN), "temperature", 500, 111))
    (model,) = profiles(desk).analysed.others
    assert model.errors.temperature[3:6] == approx([0, math.nan, 0], nan_ok=True, abs=1e-4)


def test_a_decision_is_kept_and_lapses_when_the_report_changes(desk):
    garbled = with_value(nizhny(), "temperature", 500, 21.3)
    load(desk, garbled)
    first = profiles(desk, NIZHNY, NOON)
    assert (first.analysed.main.ascent.temperature[3], first.checked.status) == (21.3, "error")
    assert "questioned" in first.analysed.caution
    decide(desk, first.checked, first.checked.groups, "accepted")
    with Desk(desk.folder) as next_day:
        load(next_day, garbled)
        again = profiles(next_day, NIZHNY, NOON)
        assert (again.analysed.main.ascent.temperature[3], again.reported.temperature[3]) == (-21.3, 21.3)
        load(next_day, with_value(nizhny(), "temperature", 500, -51.3))
        assert profiles(next_day, NIZHNY, NOON).checked.status == "error"


def test_statistics_from_an_igra_archive_serve_the_same_wmo_station_later(desk):
    load(desk, *(replace(one, station=replace(NIZHNY, id="RSM00027459")) for one in winters(1)))
    (learnt,) = learn_statistics(desk, Checker(desk).ascents, Progress())
    assert (learnt.ascents, learnt.months_covered) == (62, 1)
    whole = nizhny()
    load(desk, ascent(whole.pressure[:6], whole.temperature[:6], height=whole.height[:6]))
    found = profiles(desk, NIZHNY, NOON)
    assert {"climate", "vertical"} <= set(found.checked.report.checks)
    assert [level.value for level in found.analysed.continued] == approx(whole.temperature[6:], abs=0.3)


@pytest.mark.parametrize(("launch", "hour"), [("10:36", 12), ("13:00", 12), ("19:00", 18), ("23:02", 0), ("05:15", 6)])
def test_a_launch_belongs_to_its_synoptic_hour(launch, hour):
    assert nominal_time(datetime.fromisoformat(f"2025-01-10T{launch}")).hour == hour


def test_of_two_reports_of_one_ascent_the_fuller_is_used():
    (kept,) = Ascents([nizhny(), ascent([925, 850], [2, 3])]).at_hour(NOON)
    assert len(kept.pressure) == 10
