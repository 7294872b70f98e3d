"""A restless forecaster at the practice desk, who seldom waits for an answer."""

import importlib
import shutil
import time
from datetime import timedelta
from functools import partial

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QListWidget, QMenu, QTabWidget

from metdesk.charts.compare.comparison import VIEWS
from metdesk.gui.app import settle
from metdesk.gui.jobs import Priority
from metdesk.gui.shell.research import show_scores
from metdesk.gui.shell.tabs import TAB_NAMES
from tests.soak import hands

# Each method, and how often it is chosen.
ACTIONS = {
    "step": 10, "choose_model": 2, "choose_station": 2, "zoom": 7, "pan": 5, "switch_tab": 4, "turn_page": 4,
    "use_control": 49, "use_menu": 2, "edit_chart": 3, "cancel": 2, "lose_file": 0.6, "receive_file": 0.8,
    "change_display": 0.2, "resize": 0.4, "move_clock": 0.2, "close_side_windows": 1.8, "edit_sheet": 3,
    "use_alerts": 1, "loop_imagery": 1, "weigh_scenarios": 1, "right_click": 1,
}  # fmt: skip
_PATIENCE_S, _OPENING_S = 0.6, 180


def pause(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, lambda: loop.quit())  # PySide leaks the name of a slot of Qt's own each time
    loop.exec()


class Forecaster:
    def __init__(self, window, rng, spare_folder):
        """`spare_folder` holds a copy of each data file, from which those that were lost arrive again."""
        self.window, self.context, self.rng, self._spares = window, window.context, rng, spare_folder
        self._inbox = self.context.desk.folder / "simulated"

    def act(self, name):
        getattr(self, name)()
        deadline = time.monotonic() + _PATIENCE_S * (self.rng.random() < 0.4)
        pause(1)
        while self.context.jobs.busy(Priority.SCREEN) and time.monotonic() < deadline:
            pause(4)

    def await_first_map(self):
        deadline = time.monotonic() + _OPENING_S
        while not self.window.tabs.current.map.chart.has_data:
            assert time.monotonic() < deadline, "no chart was drawn"
            pause(20)

    def tour(self):
        """Show every page, chart and tool once. First use builds it and loads its libraries, which is no leak."""
        for library in ("netCDF4", "openpyxl"):  # which the first export would load
            importlib.import_module(library)
        settle(self.window)
        for name in TAB_NAMES:
            self._leaf_through(self.window.tabs.show_tab(name))
        for name in ("charts", "compare", "tools"):
            self._go_down_list(self.window.tabs.show_tab(name))
        self._go_down_list(show_scores(self.window))
        self.close_side_windows()
        for action in [*self.window.menus["analysis"].actions(), *self.window.menus["research"].actions()]:
            action.trigger()
            for opened in self._side_windows():
                self._leaf_through(opened)
            self.close_side_windows()
        QTest.keyClicks(self.window.station_box, "EETN")
        QTest.keyClick(self.window.station_box, Qt.Key.Key_Return)
        self.window.clock.advance()
        for action in (self.loop_imagery, self.use_alerts, self.edit_sheet, self.edit_chart, self.edit_chart):
            action()
            settle(self.window)

    def _leaf_through(self, page):
        settle(self.window)
        for book in page.findChildren(QTabWidget):
            for place in range(book.count() if book.isVisible() else 0):
                book.setCurrentIndex(place)
                self._leaf_through(book.widget(place))

    def _go_down_list(self, tab):
        longest = max(tab.findChildren(QListWidget), key=QListWidget.count)
        for place in [*range(longest.count()), longest.currentRow()]:
            if longest.item(place).flags() & Qt.ItemFlag.ItemIsEnabled:
                longest.setCurrentRow(place)
                settle(self.window)

    def step(self):
        if self.rng.random() < 0.2:
            self.window.tabs.current.step_level(self.rng.choice([-1, 1]))
        elif self.rng.random() < 0.2 and self.context.times:
            self.context.set_valid(self.rng.choice(self.context.times))
        else:
            self.context.step_time(self.rng.choice([-1, 1]))

    def choose_model(self):
        if models := self.context.catalogue.models():
            model = self.rng.choice(models)
            self.context.set_model(model, self.rng.choice([None, None, *self.context.catalogue.runs(model)]))

    def choose_station(self):
        if self.context.stations:
            self.context.set_station(self.rng.choice(self.context.stations))

    def zoom(self):
        hands.turn_wheel(self.rng, self._canvas())

    def pan(self):
        view = self._canvas()
        hands.drag(self.rng, view)
        if self.rng.random() < 0.4:
            QTest.keyClick(view, Qt.Key.Key_Home)

    def _canvas(self):
        """A map, plot or diagram of this tab; on a tab without, sometimes the chart, or else a table to scroll."""
        seen = hands.usable(self.window.tabs.current)
        if not any(map(hands.is_canvas, seen)) and (not seen or self.rng.random() < 0.2):
            seen = hands.usable(self.window.tabs.show_tab("charts"))
        return self.rng.choice([one for one in seen if hands.is_canvas(one)] or [self.window.tabs.current])

    def switch_tab(self):
        self.window.tabs.show_tab(self.rng.choice(TAB_NAMES))

    def turn_page(self):
        if books := [book for book in self.window.tabs.current.findChildren(QTabWidget) if book.isVisible()]:
            hands.work(self.rng, self.rng.choice(books).tabBar())

    def use_control(self):
        place = self.rng.choice(self._side_windows() or [self.window.tabs.current])
        controls = hands.usable(place if self.rng.random() < 0.9 else self.window) or hands.usable(self.window)
        hands.work(self.rng, self.rng.choice(controls))

    def _side_windows(self):
        return [
            one
            for one in QApplication.topLevelWidgets()
            if one.isVisible() and one is not self.window and one.windowType() in (Qt.Window, Qt.Dialog)
        ]

    def close_side_windows(self):
        for one in self._side_windows():
            one.close()

    def use_menu(self):
        hands.choose(self.rng, self.rng.choice(list(self.window.menus.values())))

    def right_click(self):
        hands.right_click(self.rng, self._canvas())
        if isinstance(menu := QApplication.activePopupWidget(), QMenu):
            hands.choose(self.rng, menu)

    def loop_imagery(self):
        loop, now = self.window.tabs.show_tab("charts").map.imagery, self.context.desk.clock.now()
        if self.context.times:  # a forecast chart has no pictures
            self.context.set_valid(min(self.context.times, key=lambda time: abs(time - now)))
        if loop:
            hands.work(self.rng, self.rng.choice([loop.play, loop.slider]))

    def weigh_scenarios(self):
        tab = self.window.tabs.show_tab("compare")
        if buttons := hands.usable(tab.stories):
            hands.work(self.rng, self.rng.choice(buttons))
        else:
            tab.controls.views.setCurrentRow(list(VIEWS).index(self.rng.choice(["stamps", "scenarios"])))

    def edit_chart(self):
        tab = self.window.tabs.show_tab("charts")
        if not (tab.editor and tab.editor.isVisible()):
            tab.edit_button.click()
        elif self.rng.random() < 0.15:
            tab.editor.done.click()
        else:
            hands.work(self.rng, self.rng.choice(hands.usable(tab.editor.tools)))
            hands.drag(self.rng, tab.editor.map, lambda: pause(10))
            if self.rng.random() < 0.4:
                self.rng.choice([tab.editor.undo, tab.editor.undo, tab.editor.redo]).click()

    def edit_sheet(self):
        tab = self.window.tabs.show_tab("issue")
        tab.show_page(page := tab.forecast)
        if page.sheet and page.isEnabled():
            hands.work(self.rng, page.grid)
            hands.press(self.rng, page.grid)
            if self.rng.random() < 0.3:
                self.rng.choice([partial(page.editor.take, "Blend"), partial(page.editor.delay, 3), page.issue])()

    def use_alerts(self):
        shown = self.window.alerts.show_list()
        shown.author.setText("Soak")
        if rows := list(shown.rows.values()):
            row = self.rng.choice(rows)
            self.rng.choice([row.toggle, row.act or row.toggle]).click()
        shown.hide()

    def cancel(self):
        if not any(job.title for job in self.context.jobs.jobs):
            self.window.open([self._inbox.with_name("simulated-cases")])
            pause(self.rng.randrange(30))
        self.window.status.cancel.click()

    def lose_file(self):
        """The desk is not told, as when another program tidies the folder."""
        if files := sorted(self._inbox.iterdir()):
            self.rng.choice(files).unlink(missing_ok=True)

    def receive_file(self):
        spares = sorted(self._spares.iterdir())
        lacking = [one for one in spares if _size(self._inbox / one.name) != _size(one)]
        spare = self.rng.choice(lacking or spares)
        arrived = self._inbox / spare.name
        arrived.unlink(missing_ok=True)
        if self.rng.random() < 0.2:
            arrived.write_bytes(spare.read_bytes()[: self.rng.randrange(_size(spare))])
        else:
            shutil.copyfile(spare, arrived)
        self.window.open([arrived])

    def change_display(self):
        choices = {"theme": ["light", "dark"], "wind": ["m/s", "kt"], "pressure": ["hPa", "mm Hg"]}
        setting = self.rng.choice(list(choices))
        self.context.set_display(**{setting: self.rng.choice(choices[setting])})

    def resize(self):
        self.window.resize(self.rng.randint(1200, 1400), self.rng.randint(700, 800))

    def move_clock(self):
        clock = self.context.desk.clock
        if clock.replaying:
            self.context.set_replay(None)
        elif self.rng.random() < 0.5:
            self.context.set_replay(clock.now() - timedelta(hours=self.rng.randint(1, 60)))
        else:
            self.window.clock.advance()


def _size(path):
    return path.stat().st_size if path.exists() else None


def answer_dialog(rng):
    """Call it from a timer, since a question stops the action that asked it."""
    if isinstance(popup := QApplication.activePopupWidget(), QMenu):
        QTimer.singleShot(0, popup, partial(hands.choose, rng, popup))  # what it asks must find this timer free
    elif popup:
        popup.close()
    if isinstance(dialog := QApplication.activeModalWidget(), QDialog):
        rng.choice([dialog.accept, dialog.reject])()
