from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QApplication

from metdesk.gui.shell.tabs import TAB_NAMES
from metdesk.shift.monitor.chances import Chance
from tests.support.shift import STATIONS, hour
from tests.support.window import settle


def test_a_report_lights_the_board_and_amend_opens_that_cell_with_the_new_guidance(shift, open_window):
    shift.run("ICON", 0, dict.fromkeys(range(0, 25, 6), (1000, 19)))
    shift.forecast(18, {"wind": 5, "pressure": 1001}, start=6, place="B")
    window = open_window(shift.at(9).desk, tab="monitor")
    tab = window.tabs.current
    assert (TAB_NAMES[0], tab.view.current[0].state) == ("monitor", "silent")
    shift.report(9, "B", wind_speed=18.6, mslp=999)
    window.context.refresh_data()
    settle(window)
    assert "1 bust" in tab.headline.text()
    assert "issued highest 5.0 m/s" in tab.detail.text()
    assert {getattr(layer, "label", "") for layer in tab.plot.plots[0].layers} >= {"issued", "reports", "guidance"}
    assert {target.station.id for target in tab.map.frame.targets} == {"04018", "B"}
    tab.pages.setCurrentWidget(tab.reports)
    QApplication.sendEvent(tab.reports, QFocusEvent(QEvent.Type.FocusIn, Qt.FocusReason.TabFocusReason))
    assert tab.reports.current is None  # turning to the page picks no station
    assert tab.reports.text_at(1, "wind_speed") == "18.6"
    window.context.set_station(STATIONS[0])
    tab.view.go_to(STATIONS[0].id)
    tab.pages.setCurrentWidget(tab.changes)
    settle(window)
    assert (tab.view.current[0].place.id, window.context.station) == ("B", STATIONS[0])
    assert "1 departure from what was issued" in tab.changes.caption.text()
    assert tab.change_map.chart.title == "Wind, change in m/s"
    tab.amend_button.click()
    settle(window)
    page, slot = window.tabs.current.forecast, ("B", (hour(6), hour(18)))
    assert page.grid.current == (slot, "wind")
    values = page.sheet.cell(slot, page.editor.edits).values
    assert (round(values["wind"]), values["pressure"]) == (19, 1001)


def test_amend_puts_in_the_value_that_the_latest_report_leads_to(shift, open_window, monkeypatch):
    updated = Chance(0.7, calibrated=True, updated_from=hour(9), instead=1004.5)
    monkeypatch.setattr(
        "metdesk.shift.monitor.lights.chance_of_failure",
        lambda element, *_: updated if element.key == "pressure" else None,
    )
    shift.run("ICON", 0, dict.fromkeys(range(0, 25, 6), (1000, 5)))
    shift.forecast(18, {"wind": 5, "pressure": 1000}, start=6, place="B")
    shift.at(9).report(9, "B", wind_speed=5, mslp=1002)
    window = open_window(shift.desk, tab="monitor")
    window.tabs.current.view.go_to("B", "pressure")
    window.tabs.current.amend_button.click()
    settle(window)
    page = window.tabs.current.forecast
    cell = page.sheet.cell(("B", (hour(6), hour(18))), page.editor.edits)  # a degree south of the 1000 hPa
    assert (cell.values["pressure"], cell.courses["pressure"]) == (1004.5, ((0, 999), (6, 999), (12, 1004.5)))
