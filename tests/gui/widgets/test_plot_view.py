import pytest
from PySide6.QtCore import QPoint, Qt

from metdesk.charts.plots import Axis, Plot, Points
from metdesk.gui.widgets.plot_view import PlotView


@pytest.fixture
def view(qtbot):
    view = PlotView()
    qtbot.addWidget(view)
    view.set_plots(Plot("", Axis(), Axis(inverted=True), [Points([0, 4, 10], [0, 6, 10], names=["a", "b", "c"])]))
    view.resize(600, 400)
    view.show()
    qtbot.waitExposed(view)
    return view


def pixel(view, x, y):
    return QPoint(round(float(view.frames[0].x.pixels(x))), round(float(view.frames[0].y.pixels(y))))


def test_a_click_names_the_point(view, qtbot):
    with qtbot.waitSignal(view.picked) as signal:
        qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=pixel(view, 4, 6))
    assert (signal.args[0].index, signal.args[0].text) == (1, "b\n4: 6")


def test_dragging_a_box_zooms_to_it_and_a_double_click_undoes_that(view, qtbot):
    full, start, end = view.frames[0].x.span, pixel(view, 2, 5), pixel(view, 6, 8)
    with qtbot.assertNotEmitted(view.picked):
        qtbot.mousePress(view.viewport(), Qt.MouseButton.LeftButton, pos=start)
        for step in ((start + end) / 2, end):
            qtbot.wait(20)
            qtbot.mouseMove(view.viewport(), step)
        qtbot.mouseRelease(view.viewport(), Qt.MouseButton.LeftButton, pos=end)
    assert (*view.frames[0].x.span, *view.frames[0].y.span) == pytest.approx((2, 6, 5, 8), abs=0.1)
    qtbot.mouseDClick(view.viewport(), Qt.MouseButton.LeftButton, pos=start)
    assert view.frames[0].x.span == full


def test_a_plot_may_go_away_while_a_box_is_dragged_on_it(view, qtbot):
    start, end = pixel(view, 2, 5), pixel(view, 6, 8)
    qtbot.mousePress(view.viewport(), Qt.MouseButton.LeftButton, pos=start)
    for step in ((start + end) / 2, end):
        qtbot.wait(20)
        qtbot.mouseMove(view.viewport(), step)
    view.show_message("Working…")
    with qtbot.captureExceptions() as raised:
        qtbot.mouseRelease(view.viewport(), Qt.MouseButton.LeftButton, pos=end)
    assert raised == []
