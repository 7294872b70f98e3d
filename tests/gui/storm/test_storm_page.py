from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTableWidgetItem

from metdesk.desk.settings import Customer, read_settings
from metdesk.formats.tables.writing import write_table
from metdesk.gui.storm.settings_dialog import edit_settings
from metdesk.gui.widgets import dialogs
from metdesk.guidance.storm.training import train
from metdesk.shift.warnings.issuing import issue_warning
from metdesk.store.entry import Kind
from metdesk.store.journal import Filter
from metdesk.weather.field import ABOVE_GROUND
from tests.support.fields import contents
from tests.support.storms import CAPE, OPEN_SEA, RUN, load_model, pressure_field, wind_cases
from tests.support.window import settle


@pytest.fixture
def opened(desk, open_window):
    def open_page(*paths):
        window = open_window(desk, *paths)
        page = window.context.show_tab("guidance")
        page.show_page("storm")
        settle(window)
        return window, page

    return open_page


@pytest.fixture
def gale(desk):
    desk.clock.replay_time = RUN
    desk.set_stations([CAPE, OPEN_SEA])
    for model in "AB":
        load_model(desk, model, {6: 1.0, 12: 4.2, 18: 1.0}, wind_factor=3.4)


def click_cell(qtbot, window, table, row, column):
    centre = table.visualRect(table.model().index(row, column)).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=centre)
    settle(window)


def storm_alerts(window):
    return [alert for key, alert in window.context.alerts.items() if key.startswith("storm")]


def test_a_click_on_the_board_explains_the_risk_and_a_slider_changes_only_the_what_if(desk, gale, opened, qtbot):
    train(desk, wind_cases())
    window, page = opened()
    risk, explorer = page.storm, page.storm.explorer
    click_cell(qtbot, window, risk.table, 0, 2)
    assert window.context.valid == RUN + timedelta(hours=12)
    assert [risk.table.text_at(0, key)[0] for key in "012"] == ["<", "▲", "<"]
    assert risk.table.text_at(1, "1") == "raw 14 m/s"
    assert [record["model"] for record in risk.verdicts.records] == ["Blend", "A", "B"]
    assert risk.verdicts.records[0]["false_alarms"] > 0
    assert [layer.label[:5] for layer in explorer.scatter.plots[0].layers] == ["calms", "storm", "warn ", "today"]
    assert "Protect from 20 %" in explorer.losses.answer.text()
    heading = risk.heading.text()
    for slider in explorer.sliders.sliders.values():
        qtbot.keyClick(slider, Qt.Key.Key_Home)
    settle(window)
    assert "<1 %" in explorer.answer.text()
    assert risk.heading.text() == heading
    click_cell(qtbot, window, risk.table, 1, 2)
    assert "uncalibrated" in risk.heading.text()
    assert not explorer.scatter.plots


def test_a_models_own_gusts_are_shown_before_a_wind_inferred_from_its_isobars(desk, opened):
    desk.clock.replay_time = RUN
    desk.set_stations([CAPE])
    pressure = pressure_field("A", 6, 4.0, RUN)
    key = replace(pressure.key, variable="gust", level_type=ABOVE_GROUND, level=10)
    gust = replace(pressure, key=key, values=0 * pressure.values + 29, units="m/s")
    desk.catalogue.add(contents(pressure, gust))
    risk = opened()[1].storm
    assert risk.threshold.value == ("gust", 20)
    assert "29 m/s" in risk.table.text_at(0, "0")


def test_the_alert_only_drafts_and_goes_once_the_warning_is_issued(desk, gale, open_window):
    train(desk, wind_cases())
    window, drafts = open_window(desk), []
    window.context.draft_warning.connect(drafts.append)
    assert len(storm_alerts(window)) == 1
    window.alerts.show_list().rows["wind"].act.click()
    settle(window)
    assert (drafts[0].stations, drafts[0].threshold) == ((CAPE.id,), 15)
    assert not list(desk.store.journal.each(Filter(kind=Kind.WARNING)))
    issue_warning(desk, "AB", replace(drafts[0], rationale="Tight gradient", text="Gale"))
    window.context.record_changed.emit()
    settle(window)
    assert not storm_alerts(window)


def test_train_try_and_apply_a_table_that_names_no_station(desk, gale, opened, tmp_path, monkeypatch):
    write_table(wind_cases().frame.drop(columns="station"), tmp_path / "mine.csv")
    window, page = opened(tmp_path / "mine.csv")
    equations = page.equations
    page.tabs.setCurrentWidget(equations)
    settle(window)
    equations.station.setCurrentIndex(equations.station.findData(CAPE.id))
    results = []
    for control in (equations.apply_button, equations.trial_button, equations.classes_button, equations.train_button):
        control.click()
        settle(window)
        results.append((equations.view.advice.text(), equations.view.result and equations.view.result.tables[0].rows))
    assert "train them first" in results[0][0]
    assert results[1][1][0]["peirce"] > 0.6
    assert len(results[2][1]) == 3
    assert {record["station"] for record in results[3][1]} == {CAPE.label}
    assert storm_alerts(window)
    equations.apply_button.click()
    settle(window)
    for shown, name in ((equations, "rows.csv"), (page.storm, "board.csv")):
        page.tabs.setCurrentWidget(shown)
        settle(window)
        monkeypatch.setattr(dialogs, "save_path", lambda *_, name=name: tmp_path / name)
        page.export()
        settle(window)
    assert pd.read_csv(tmp_path / "rows.csv")["probability"].count() == 400
    assert pd.read_csv(tmp_path / "board.csv")["probability_15"].count() == 12


def test_a_mistyped_customer_is_asked_for_again(desk, opened, monkeypatch):
    window, page = opened()
    assert "Open a model run" in page.storm.advice.text()
    typed, problems = iter(["3", "0,3"]), []

    def form(_parent, _title, _speeds, _gusts, ratios, _advice, problem):
        problems.append(problem.text())
        ratios.setItem(0, 0, QTableWidgetItem("Port"))
        ratios.setItem(0, 1, QTableWidgetItem(next(typed)))
        return True

    monkeypatch.setattr(dialogs, "form", form)
    edit_settings(page, window.context)
    assert "between 0 and 1" in problems[1]
    assert read_settings(desk).customers == (Customer("Port", 0.3),)


def test_thresholds_are_typed_in_knots_and_those_left_alone_do_not_move(desk, open_window, monkeypatch):
    window = open_window(desk)
    window.context.set_display(wind="kt")

    def form(parent, title, speeds, *_):
        assert speeds.item(0, 1).text() == "29.2"
        speeds.item(1, 1).setText("34")
        return True

    monkeypatch.setattr(dialogs, "form", form)
    edit_settings(window, window.context)
    assert read_settings(desk).speeds == (15, 17.49, 25)
