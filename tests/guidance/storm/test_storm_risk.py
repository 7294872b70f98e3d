import math
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from scipy.stats import norm

from metdesk.desk.desk import Desk
from metdesk.desk.settings import Customer, StormSettings, read_settings, write_settings
from metdesk.errors import InputError
from metdesk.formats.tables.writing import write_table
from metdesk.guidance.blend import blend
from metdesk.guidance.storm.assessment import Assessor
from metdesk.guidance.storm.outlook import outlook_times, pressure_risks, storm_board, storm_outlook, storm_risk
from metdesk.guidance.storm.training import stored_equations, train
from metdesk.results.plain import plain
from metdesk.shift.warnings.issuing import WarningDraft, issue_warning
from metdesk.shift.warnings.storm_alerts import storm_alerts, unwarned
from metdesk.shift.warnings.threats import wind_threats
from metdesk.weather.cases import BLEND
from metdesk.weather.hazards import GUSTS
from metdesk.weather.station import Station
from metdesk.weather.units import DisplayUnits
from tests.support.storms import CAPE, NOISE_MS, OPEN_SEA, RUN, START, TALLINN, load_model, pressure_field, wind_cases

NOON = RUN + timedelta(hours=12)


@pytest.fixture
def trained(desk):
    train(desk, wind_cases())
    return desk


def threats(outlook):
    return wind_threats(outlook, StormSettings())


def test_the_risk_is_that_of_the_law_behind_the_cases(trained):
    load_model(trained, "A", {12: 4.0})
    load_model(trained, "b", {12: 4.0})
    (cell,) = storm_risk(trained, [CAPE], NOON)
    risk = cell.combined
    assert (risk.kind, risk.model, set(cell.by_model)) == ("trained", "combined", {"A", "b"})
    assert risk.low < risk.speed == pytest.approx(16, abs=0.7)
    assert risk.probability == pytest.approx(norm.sf(15, 16, math.hypot(NOISE_MS, 0.85)), abs=0.15)
    assert [chance.name for chance in risk.chances] == ["Near gale", "Gale", "Storm"]
    issued = blend(trained, [CAPE], [NOON]).at(CAPE.id, NOON)["wind_speed"]
    assert (risk.speed, risk.high, risk.chance(20).probability) == (issued.value, issued.high, issued.probability(20))
    assert risk.chances[0].cut == pytest.approx((wind_cases().frame["obs"] >= 15).mean())
    assert risk.chances[0].record.n == 400
    assert plain(cell.to_json())["combined"]["thresholds"][0]["held_out"]["false_alarms"] > 0


def test_each_place_gets_the_best_founded_answer(trained):
    load_model(trained, "A", {12: 4.0})
    stations = [CAPE, TALLINN, OPEN_SEA, Station("far", 10, 100), Station("unplaced")]
    cells = storm_risk(trained, stations, NOON)
    assert [cell.combined.kind for cell in cells] == ["trained", "uncalibrated", "uncalibrated", "none", "none"]
    assert cells[2].combined.summary() == "≥ 15 m/s: 0 of 1 model, expect 14 m/s, uncalibrated"
    assert cells[1].alarming.verdict.storm
    risks = [cell.by_model["A"] for cell in cells]
    assert [risk.kind for risk in risks] == ["trained", "published", "geostrophic", "none", "none"]
    assert risks[1].verdict.discriminant == pytest.approx(2.3 * 4 - 0.04 * 24 - 5.1, abs=0.02)
    assert any("shorter equation" in note for note in risks[1].notes)
    assert risks[2].geostrophic == pytest.approx(4e-3 / 1.24 / 1.209e-4, rel=0.01)
    assert "uncalibrated" in risks[2].summary()
    assert all(math.isnan(risk.probability) for risk in risks[1:])
    assert "outside" in risks[3].notes[0]


def test_a_model_unknown_to_the_equations_still_raises_the_alarm(trained):
    for model, gradient in (("A", 1.0), ("B", 1.0), ("New", 6.0)):
        load_model(trained, model, {12: gradient})
    (cell,) = storm_risk(trained, [CAPE], NOON)
    assert not cell.combined.alarm
    assert any("leaves out New" in note for note in cell.combined.notes)
    assert cell.alarming.model == "New"
    for model in "AB":
        load_model(trained, model, {6: 4.2, 12: 1.0})
    lone, likely = storm_alerts(threats(storm_outlook(trained, [CAPE], outlook_times(trained))), RUN, DisplayUnits())
    assert lone.headline.endswith("New gives 21 m/s, uncalibrated")
    assert (likely.draft.threshold, likely.likely) == (15, True)


def test_an_equation_from_analyses_serves_any_model_and_says_so(desk):
    train(desk, wind_cases(models=(), leads=(0,)))
    load_model(desk, "GFS", {12: 4.5})
    risk = storm_risk(desk, [CAPE], NOON)[0].combined
    assert risk.speed == pytest.approx(18, abs=0.7)
    assert any("trained on analyses" in note for note in risk.notes)


def test_an_edited_pressure_moves_the_blend_by_the_change_that_it_makes(trained):
    load_model(trained, "A", {12: 2.5})
    load_model(trained, "B", {12: 3.5})
    stations = [CAPE, OPEN_SEA]
    before = [cell.combined for cell in storm_risk(trained, stations, NOON)]
    under = pressure_risks(trained, stations, pressure_field("A", 12, 0).key)
    same, deeper = (under(pressure_field("A", 12, gradient)) for gradient in (2.5, 4.5))
    assert [risk.speed for risk in same] == pytest.approx([risk.speed for risk in before], abs=1e-3)
    assert same[0].probability == pytest.approx(before[0].probability, rel=1e-3)
    assert deeper[0].speed - before[0].speed == pytest.approx(8, abs=1)
    assert deeper[1].speed / before[1].speed == pytest.approx(4.5 / 2.5, rel=0.01)
    trained.catalogue.add_product("A edited", [pressure_field("A", 12, 4.5)], base="A", origin="A")
    trained.catalogue.add_product(BLEND, [pressure_field("A", 12, 3.0)], base="A")
    (cell,) = storm_risk(trained, [CAPE], NOON)
    assert set(cell.by_model) == {"A", "B", "A edited"}
    assert cell.by_model["A edited"].speed == pytest.approx(deeper[0].speed, abs=0.01)
    untouched = pressure_field("A", 12, 3.0)
    (from_blend,) = pressure_risks(trained, [CAPE], untouched.key, origin=BLEND)(untouched)
    assert from_blend.speed == pytest.approx(before[0].speed, abs=1e-3)


def test_pressure_corrected_by_mos_is_not_corrected_again_by_its_models_equation(trained):
    for model in "AB":
        load_model(trained, model, {12: 4.5})
    trained.catalogue.add_product("MOS", [pressure_field("A", 12, 2.5)], base="A")
    (cell,) = storm_risk(trained, [CAPE], NOON)
    assert cell.by_model["MOS"].speed == pytest.approx(cell.combined.speed, abs=0.01)


def test_a_calm_model_cancels_no_gale_whether_trained_or_not(trained):
    for model, gradient in (("A", 0.0), ("B", 5.7), ("C", 5.7)):
        load_model(trained, model, {12: gradient})
    train(trained, wind_cases(models=("A", "B", "C"), days=80))
    assert all(cell.combined.alarm for cell in storm_risk(trained, [CAPE, OPEN_SEA], NOON))


def test_a_station_table_reaches_the_board_and_the_alerts_with_no_fields(desk, tmp_path):
    frame = wind_cases(days=60).frame.assign(element="wind_speed")
    frame.loc[frame.index[-1], ["A", "B"]] = 21.0
    write_table(frame.drop(columns=["x_gradient@A", "x_gradient@B"]), tmp_path / "wind.csv")
    desk.open([tmp_path / "wind.csv"])
    desk.clock.replay_time = now = START + timedelta(days=59, hours=1)
    board = storm_board(desk)
    risk = board.cells[CAPE.id, board.times[-1]].combined
    assert (risk.kind, board.models, risk.speed) == ("trained", ["A", "B"], pytest.approx(23, abs=2))
    (alert,) = storm_alerts(threats(list(board.cells.values())), now, DisplayUnits())
    assert (alert.draft.threshold, alert.draft.probability) == (20, risk.chance(20).probability)


def test_st_jude_gives_heathrow_gusts_and_an_alert_until_they_are_warned_of(desk, data_dir, monkeypatch):
    desk.open((data_dir / "formats" / "grib").glob("ifs_stjude_*"))
    desk.set_stations([Station("03772", 51.48, -0.45, "Heathrow")])
    now = datetime(2013, 10, 25, 12)
    monkeypatch.setattr("metdesk.desk.clock.utc_now", lambda: now)
    cells = list(storm_board(desk).cells.values())
    worst = max((cell.gusts.combined for cell in cells if cell.gusts), key=lambda risk: risk.speed)
    assert (worst.kind, worst.chance(25).probability) == ("uncalibrated", (worst.forecast.members >= 25).mean())
    (alert,) = storm_alerts(threats(cells), now, DisplayUnits())
    assert (alert.draft.hazard, alert.likely) == (GUSTS, True)
    issue_warning(desk, "A", replace(alert.draft, rationale="Deep low"))
    assert not storm_alerts(unwarned(desk, threats(cells)), now, DisplayUnits())


def test_what_if_follows_a_predictor_and_tells_of_extrapolation(trained):
    load_model(trained, "A", {12: 2.0})
    risk = storm_risk(trained, [CAPE], NOON)[0].by_model["A"]
    violent = Assessor(trained).what_if(risk, {"A": 50.0, "x_gradient@A": 14.0})
    assert risk.probability < 0.05 < 0.9 < violent.probability
    assert violent.extrapolated
    assert "Beyond anything" in violent.notes[0]


def test_a_customer_sets_the_warning_threshold(trained):
    load_model(trained, "A", {12: 3.7})
    assert storm_risk(trained, [CAPE], NOON)[0].combined.alarm
    write_settings(trained, StormSettings(customers=(Customer("Port", 0.9),), warn_for="Port"))
    risk = storm_risk(trained, [CAPE], NOON)[0].combined
    assert (risk.alarm, risk.chances[0].cut) == (False, 0.9)
    trained.settings.path.write_text('[storm]\nwarn_for = "Nobody"\n')
    with pytest.raises(InputError, match="Nobody"):
        read_settings(trained)


def test_trainings_survive_a_restart_and_keep_other_stations(trained):
    train(trained, wind_cases(stations=("other",), days=60))
    with Desk(trained.folder) as again:
        assert [list(each.sites) for each in stored_equations(again)] == [["other"], [CAPE.id]]
        assert stored_equations(again) == stored_equations(trained)


def test_training_knows_nothing_after_the_desks_time(desk):
    desk.clock.replay_time = START + timedelta(days=100)
    assert train(desk, wind_cases()).last == "2024-04-10T00:00:00Z"


def test_an_alarm_drafts_a_warning_for_its_hours_and_none_for_the_past(trained):
    load_model(trained, "A", {6: 1.0, 12: 4.2, 18: 4.4, 24: 1.0})
    outlook = storm_outlook(trained, [CAPE, OPEN_SEA], outlook_times(trained))
    alert, doubtful = storm_alerts(threats(outlook), RUN, DisplayUnits())
    draft = alert.draft
    assert (draft.stations, draft.threshold, draft.event) == ((CAPE.id,), 15, "Near gale")
    assert (doubtful.draft.stations, doubtful.draft.probability) == ((OPEN_SEA.id,), None)
    assert (draft.onset, draft.end) == (RUN + timedelta(hours=9), RUN + timedelta(hours=21))
    assert "false alarms" in draft.evidence
    assert not storm_alerts(threats(outlook), RUN + timedelta(hours=19), DisplayUnits())


@pytest.mark.parametrize("simulated", [False, True])
def test_only_a_real_warning_silences_a_real_risk(desk, monkeypatch, simulated):
    monkeypatch.setattr("metdesk.desk.clock.utc_now", lambda: RUN)
    load_model(desk, "A", {12: 6.0})
    outlook = storm_risk(desk, [OPEN_SEA], NOON)
    assert outlook[0].alarming
    times = {"onset": RUN, "end": NOON + timedelta(hours=6)}
    issue_warning(
        desk, "A", WarningDraft(stations=(OPEN_SEA.id,), threshold=25, rationale="why", simulated=simulated, **times)
    )
    assert bool(unwarned(desk, threats(outlook))) == simulated
