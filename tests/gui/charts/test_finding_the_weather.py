from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt

from metdesk.charts.map.areas import share_in_view
from metdesk.charts.map.fronts import Ghost
from metdesk.charts.map.station_plots import PlottedReports
from metdesk.formats.base import Contents
from metdesk.formats.grib.write import write_grib2
from metdesk.gui.shell.loading import open_in_window
from metdesk.gui.widgets import dialogs
from metdesk.weather.grid import LatLonGrid
from metdesk.weather.station import Station
from tests.support.fields import RUN, contents, field, hours
from tests.support.maps import reports, surface_step
from tests.support.window import settle


def cold_front(lead_h):
    air = field("temperature", lambda lat, lon: -7 * np.tanh((lat - 59 + lead_h / 6) / 1.5), 850, lead_h=lead_h)
    return [*surface_step(lead_h), air, field("u", 5, 850, lead_h=lead_h), field("v", -9, 850, lead_h=lead_h)]


@pytest.fixture
def window(desk, open_window, tmp_path):
    write_grib2(tmp_path / "a.grib2", [*cold_front(0), *cold_front(6)])
    return open_window(desk, tmp_path / "a.grib2")


def test_charts_fold_fields_are_found_and_the_map_goes_to_a_country_and_to_a_file(qtbot, window, tmp_path, monkeypatch):
    tab, context = window.tabs.current, window.context

    def listed():
        return {name for row, name in enumerate(tab.charts.recipes) if not tab.charts.list.isRowHidden(row)}

    assert {"surface", "objective-fronts", "tendency"} <= listed()  # the last can be drawn at the next step
    assert not {"cloud", "500"} & listed()
    tab.charts.unfold.click()
    assert listed() == set(tab.charts.recipes)
    rows = [tab.layers.list.item(row).text().split("\n") for row in range(tab.layers.list.count())]
    assert rows[-1][1].startswith("No precipitation") and ["Isobars"] in rows

    index = replace(field("4lftx", -2, units="K"), description="Best (4-layer) lifted index")
    context.catalogue.add(contents(index, field("cloud_cover", 80), field("cloud_cover", 20, level_type="high_cloud")))
    for typed, name in (("total cloud", "Total cloud cover"), ("4lftx", "Best (4-layer) lifted index")):
        monkeypatch.setattr(dialogs, "_accepted", lambda dialog, typed=typed: type_into(qtbot, dialog, typed))
        tab.charts.any_field.click()
        settle(window)
        assert (tab.map.chart.title, tab.layers.list.item(1).text()) == (name, f"{name}, shaded")

    window.activateWindow()
    tab.area_bar.areas.setFocus()
    settle(window)
    qtbot.keyClicks(tab.area_bar.areas, "estonia")
    qtbot.keyClick(tab.area_bar.areas, Qt.Key.Key_Return)
    settle(window)
    assert window.focusWidget() is tab.map
    assert tab.map.view.middle == pytest.approx((58.5, 25), abs=1)
    assert tab.area_bar.areas.currentText() == "Estonia"

    earlier, corner = RUN - timedelta(days=30), LatLonGrid(np.arange(52.0, 59), np.arange(14.0, 23))
    write_grib2(tmp_path / "b.grib2", surface_step(12, run=earlier, grid=corner))
    open_in_window(context, [tmp_path / "b.grib2"])
    settle(window)
    assert context.valid == earlier + timedelta(hours=12)
    assert tab.map.chart.has_data and share_in_view(tab.map.chart, tab.map.view) > 0.3


def type_into(qtbot, dialog, text):
    dialog.show()
    qtbot.keyClicks(dialog.focusWidget(), text)
    dialog.hide()
    return True


def test_the_editor_starts_from_objective_fronts_over_any_chart_and_a_ghost(window, tmp_path):
    tab, context = window.tabs.current, window.context
    context.set_point(Station("S0", 62.0, 28.0))
    observed = reports(lat=[62.0], lon=[28.0], temperature=[37.0], time=hours(6))
    context.catalogue.add(Contents(tmp_path / "reports", reports=observed))
    tab.edit_chart()
    settle(window)
    editor = tab.editor
    for _ in range(2):  # the second adds nothing
        editor.tools.guess.click()
        settle(window)
    (front,) = editor.session.own_chart.features
    assert front.kind == "cold" and all(57 < lat < 58.5 for lat, _ in front.places)

    context.step_time(1)
    settle(window)
    box = editor.shown.beneath.box
    box.setCurrentText("850 hPa temperature")
    box.activated.emit(box.currentIndex())
    editor.shown.reports.click()
    settle(window)
    drawn = {type(drawing): drawing for drawing in editor.map.chart.drawings}
    assert drawn[Ghost].features == (front,) and PlottedReports in drawn
    assert "37" in [label.text for label in editor.map.frame.labels]
    assert editor.map.chart.fields[0].title == "850 hPa temperature"
    assert not any(isinstance(drawing, Ghost) for drawing in editor.map.chart_with_overlays().drawings)


def test_a_chart_of_reports_for_a_time_to_come_leads_to_the_latest(window):
    tab, context = window.tabs.current, window.context
    context.catalogue.add(Contents(Path("synop"), reports=reports(lat=[58.0], lon=[20.0], temperature=[3.0])))
    context.set_replay(RUN + timedelta(hours=1))
    context.set_valid(RUN + timedelta(hours=6))
    tab.charts.list.setCurrentRow(list(tab.charts.recipes).index("observations"))
    settle(window)
    tab.map.remedies.buttons["Go to the latest reports"].click()
    settle(window)
    assert (context.valid, tab.map.chart.message) == (RUN, "")
