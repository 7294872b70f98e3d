import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication, QMessageBox

from metdesk.desk.desk import Desk
from metdesk.formats.grib.write import write_grib2
from metdesk.gui.shell.faults import FaultReporter
from metdesk.gui.shell.keys import help_page
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.table import Column, DataTable
from tests.support.fields import field, hours
from tests.support.window import settle

Key = Qt.Key


@pytest.fixture
def runs(tmp_path):
    path = tmp_path / "runs.grib2"
    steps = [("A", 0), ("A", 6), ("A", 12), ("B", 0), ("B", 12)]
    write_grib2(path, [field("mslp", lambda lat, lon: 940 + lat, model=model, lead_h=h) for model, h in steps])
    return path


def test_keys_step_time_switch_model_and_loop(open_window, desk, runs, qtbot):
    window = open_window(desk, runs)
    context = window.context
    assert (context.model, context.valid) == ("A", hours(0))
    qtbot.keyClick(window, Key.Key_Right)
    assert context.valid == hours(6)
    qtbot.keyClick(window, Key.Key_2)
    assert (context.model, context.valid) == ("B", hours(6))
    qtbot.keyClick(window, Key.Key_Left)
    qtbot.keyClick(window, Key.Key_Right)
    assert context.valid == hours(12)
    qtbot.keyClick(window, Key.Key_Space)
    qtbot.waitUntil(lambda: context.valid == hours(0), timeout=20_000)
    listed = {record["key"] for record in help_page(window, window).findChild(DataTable).records}
    assert {"Left, Right", "Space", "1 to 9", "Ctrl+F", "Ctrl+O"} <= listed


def test_a_click_on_the_time_bar_chooses_the_time(open_window, desk, runs, qtbot):
    window = open_window(desk, runs)
    scale = window.time_bar.scale
    qtbot.mouseClick(scale, Qt.MouseButton.LeftButton, pos=scale.stops()[hours(12)].center().toPoint())
    assert window.context.valid == hours(12)


def test_bad_files_are_named_and_the_rest_of_a_drop_still_loads(open_window, desk, runs, tmp_path):
    bad = {"empty.grib2": b"", "cut.grib2": runs.read_bytes()[:100], "<b>photo.bin": bytes(range(256)) * 9}
    for name, data in bad.items():
        (tmp_path / name).write_bytes(data)
    window, dropped = open_window(desk), QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(str(tmp_path / name)) for name in (*bad, runs.name)])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, dropped, Qt.MouseButton.NoButton, Qt.NoModifier))
    settle(window)
    assert window.context.catalogue.models() == ["A", "B"]
    assert {record["file"] for record in window.problems.table.records} == set(bad)
    assert "problems" in window.alerts.alerts
    assert desk.remembered == [runs]


def test_the_window_asks_for_what_a_file_does_not_say(open_window, desk, tmp_path, monkeypatch):
    path = tmp_path / "metar.txt"
    path.write_text("METAR UUWW 150930Z 24012G18MPS 9999 BKN020 M03/M07 Q1008=\n")
    window = open_window(desk, path)
    assert window.context.catalogue.reports().empty
    monkeypatch.setattr(dialogs, "ask_text", lambda *_: "2025-01")
    window.alerts.alerts["problems"].action()
    settle(window)
    assert str(window.context.catalogue.reports()["time"][0]) == "2025-01-15 09:30:00"
    assert "problems" not in window.alerts.alerts


def test_data_choices_and_units_come_back_after_a_restart(open_window, desk, runs, qtbot):
    window = open_window(desk, runs)
    qtbot.keyClick(window, Key.Key_F, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClicks(window.station_box, "04018")
    qtbot.keyClick(window.station_box, Key.Key_Return)
    settle(window)
    window.context.set_model("B")
    window.context.set_valid(hours(12))
    window.context.set_display(wind="kt", theme="dark")
    window.tabs.show_tab("sounding")
    window.close()
    again = open_window(Desk(desk.folder))
    context = again.context
    assert (again.tabs.current_name, context.model, context.valid) == ("sounding", "B", hours(12))
    assert (context.units.wind, context.theme.dark, round(context.station.lat)) == ("kt", True, 64)


@pytest.mark.parametrize("text", ["{", "[]", '{"tab": "gone", "chosen": {"model": 3}, "tabs": {"charts": 7}}'])
def test_a_damaged_layout_only_means_a_fresh_start(open_window, desk, runs, text):
    (desk.folder / "window.json").write_text(text)
    assert open_window(desk, runs).context.model == "A"


def test_a_fault_is_logged_and_shown_and_the_desk_goes_on(open_window, desk, runs, qtbot):
    window = open_window(desk, runs)
    faults = FaultReporter(window)
    try:
        window.context.jobs.submit(lambda _: 1 / 0)
        qtbot.waitUntil(lambda: faults.count == 1)
    finally:
        faults.remove()
    assert "ZeroDivisionError" in faults.log_path.read_text()
    window.findChild(QMessageBox).accept()
    window.context.step_time(1)
    assert window.context.valid == hours(6)


def test_a_table_sorts_gaps_last_and_copies_text_as_text(qtbot):
    table = DataTable()
    qtbot.addWidget(table)
    records = [{"n": float("nan"), "why": "=1+1"}, {"n": 10.0, "why": "a\tb"}, {"n": -0.04, "why": "<b>"}]
    table.show_records([Column("n", "N"), Column("why", "Why")], records)
    table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
    qtbot.keyClick(table, Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QApplication.clipboard().text() == "N\tWhy\n0.0\t<b>\n10.0\ta b\n–\t'=1+1"
