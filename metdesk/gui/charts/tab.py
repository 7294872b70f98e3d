"""The Charts tab: what to draw on the left, the map in the middle, guidance for the chosen station on the right."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QFormLayout, QSplitter, QStackedLayout, QWidget

from metdesk.charts.map.binding import bind
from metdesk.charts.map.choosing import Survey, beyond_the_model, next_chart, next_level, survey
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.recipes import Recipe
from metdesk.charts.map.selection import Selection, has_period, needs_reports, usual_period_h
from metdesk.desk.settings import Practice
from metdesk.diagnostics.compare.mean import member_name
from metdesk.gui.charts.chart_list import ANY_FIELD, ChartList
from metdesk.gui.charts.layer_panel import LayerPanel
from metdesk.gui.context import Context
from metdesk.gui.jobs import Priority, after_preloading
from metdesk.gui.map.area_bar import AreaBar
from metdesk.gui.map.frames import Build
from metdesk.gui.map.view import MAP_KEYS, MapView
from metdesk.gui.page import Page
from metdesk.gui.veil import UPDATING
from metdesk.gui.widgets.basic import (
    MARGIN,
    STRETCH,
    Label,
    button,
    column,
    panel,
    restore_splitter,
    splitter_state,
    toolbar,
)
from metdesk.gui.widgets.choice import Picker
from metdesk.weather.times import short_label
from metdesk.weather.wording import capitalised

if TYPE_CHECKING:
    from metdesk.gui.editor.page import EditorPage

_PERIODS_H = (1, 3, 6, 12, 24, 48, 72)
_MOST_RUNS = 200
_CARD_WAITS_MS = 60  # at most, for the map of a new time: they would only slow each other

_MAKING = "Making the practice shift: about 20 seconds, the first time only…"
_NOTHING_LOADED = "Open GRIB, NetCDF or observation files, or drop them here."


class ModelBox(QWidget):
    period_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.models = Picker("Model", context.set_model)
        self.runs = Picker("Run", lambda run: context.set_model(context.model, run, context.member))
        self.members = Picker("Member", lambda member: context.set_model(context.model, context.run, member))
        self.periods = Picker("Period", lambda _: self.period_changed.emit())
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for picker in (self.models, self.runs, self.members, self.periods):
            form.addRow(picker.box.accessibleName(), picker.box)
        self.models.box.setPlaceholderText("None loaded")
        self.periods.box.setToolTip("The hours, up to the valid time, of precipitation, gusts and tendency")
        self._show_periods(None, None)
        context.model_changed.connect(self._show_models)
        context.data_changed.connect(self._show_models)
        self._show_models()
        self.offer_members([])

    @property
    def window_h(self) -> float | None:
        return self.periods.value

    def offer_members(self, members: list[int]) -> None:
        """The rows stay where they are, so that the list of charts does not jump under the mouse."""
        usual = "Mean" if len(members) > 1 else "Single forecast"
        entries = [(usual, None), *((capitalised(member_name(member)), member) for member in members)]
        self.members.show(entries, self._context.member)
        self.members.box.setEnabled(len(members) > 1 or self._context.member is not None)

    def offer_periods(self, recipe: Recipe) -> None:
        self.periods.box.setEnabled(has_period(recipe))
        self._show_periods(usual_period_h(recipe), self.window_h)

    def _show_periods(self, usual_h: float | None, chosen_h: float | None) -> None:
        usual = f"Up to {usual_h:g} h" if usual_h else "The model's step"
        self.periods.show([(usual, None), *((f"{hours} h", hours) for hours in _PERIODS_H)], chosen_h)

    def _show_models(self) -> None:
        context = self._context
        models = context.catalogue.models()
        self.models.show(
            [(f"{n}  {name}" if n < 10 else name, name) for n, name in enumerate(models, 1)], context.model
        )
        runs = context.catalogue.runs(context.model)[::-1][:_MOST_RUNS] if context.model else []
        self.runs.show([("Newest", None), *((short_label(run), run) for run in runs)], context.run)


class ChartsTab(Page):
    key_help = MAP_KEYS

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.map = MapView(context)
        self.models, self.charts, self.layers = ModelBox(context), ChartList(context), LayerPanel(context)
        self.area_bar = AreaBar(self.map)
        self.edit_button = button("Edit chart", self.edit_chart, "Move and deepen lows, and draw fronts")
        self.editor: EditorPage | None = None
        self._toolbar = toolbar(self.area_bar, STRETCH, self.edit_button, button("Export…", self.export))
        self._survey = Survey()
        self._folded_for: Hashable = None
        self._edition = 0
        self._addition: Callable[[Chart], Chart] | None = None
        self._files: frozenset = frozenset()
        self._new_files = self._card_asked = self._surveyed = self._opened = False
        self._early = QTimer(self, interval=20)
        self._early.timeout.connect(self._draw_early)
        self._card_turn = QTimer(self, singleShot=True)
        self._arrange()
        for signal in (context.data_changed, context.settings_changed, context.record_changed):
            signal.connect(self._on_data)
        context.data_changed.connect(self._on_loaded)
        context.files_opened.connect(self._on_opened)
        context.settings_changed.connect(self.charts.reload)
        context.model_changed.connect(self.map.find_data)
        self.layers.edited.connect(self.charts.edit)
        self.map.drawn.connect(self._on_drawn, Qt.ConnectionType.QueuedConnection)
        context.valid_changed.connect(self._on_valid)
        self.follow(context.model_changed, self.charts.changed, self.models.period_changed)
        self.setFocusProxy(self.map)
        self._on_data()
        if context.loaded:  # the window began on another tab
            self._on_loaded()

    def _arrange(self) -> None:
        left = column(
            self.models, Label("Charts", "heading"), self.charts, Label("Layers", "heading"), self.layers, margin=MARGIN
        )
        left.setStretch(2, 5)
        left.setStretch(4, 2)
        middle = column(self._toolbar, self.map)
        middle.setSpacing(0)
        middle.setStretch(1, 1)
        self._card_advice = Label("Guidance for a station appears here.", "empty")
        self._card_holder = column(self._card_advice)
        self._splitter = QSplitter()
        for layout in (left, middle, self._card_holder):
            self._splitter.addWidget(panel(layout))
        self._splitter.setStretchFactor(1, 1)
        self._splitter.setCollapsible(1, False)
        letter = self.fontMetrics().averageCharWidth()
        self._splitter.setSizes([37 * letter, 60 * letter, 44 * letter])
        self._modes = QStackedLayout(self)
        self._modes.addWidget(self._splitter)

    @property
    def selection(self) -> Selection:
        context = self.context
        return Selection(context.model, context.run, context.valid, context.member, self.models.window_h, mean=True)

    def _on_valid(self) -> None:
        """The map is begun at once, and not behind all else that follows the time."""
        if self.map.isVisible() and self.context.loaded:
            self._card_turn.start(_CARD_WAITS_MS)
            self._show_map()
        else:
            self._card_turn.start(0)
            self.invalidate()

    def _on_loaded(self) -> None:
        if not (self.context.times or self._card_asked):  # the card has the buttons that fill an empty desk
            self._ask_for_card()

    def _on_opened(self) -> None:
        self._opened = True

    def _on_data(self) -> None:
        self._edition += 1
        files = frozenset(contents.path for contents in self.context.catalogue.files)
        if self._opened or files - self._files:
            self._new_files = True
            self.map.find_data(new=True, asked_for=self._opened)
        self._files, self._opened = files, False
        self.invalidate()

    def refresh(self) -> None:
        self.layers.show_recipe(self.charts.recipe)
        self.models.offer_periods(self.charts.recipe)
        self._show_map()

    def _show_map(self) -> None:
        context = self.context
        if not context.times and context.catalogue.composites:
            from metdesk.charts.map.imagery import radar_chart

            desk = context.desk
            self.map.show_chart(lambda _: radar_chart(desk))
            return
        if context.valid is None or not context.times:
            loading = not context.loaded and context.jobs.busy()
            making = context.desk.simulated and not context.desk.settings.read("practice", Practice).ready
            if loading:
                self.map.wait(_MAKING if making else UPDATING)
            else:
                self.map.show_chart(Chart(message=_NOTHING_LOADED))
            if loading and context.model and context.valid:
                self._early.start()
            return
        self._surveyed = False
        own_times, valid = context.model_times, context.valid
        remedies = None
        if own_times and valid not in own_times:
            nearest = min(own_times, key=lambda time: abs(time - valid))
            remedies = {"Go to the nearest time": partial(context.set_valid, nearest)}
        elif needs_reports(self.charts.recipe) and context.catalogue.has_reports:
            now = context.desk.clock.now()
            if valid > now >= context.times[0]:
                latest = max(time for time in context.times if time <= now)
                remedies = {"Go to the latest reports": partial(context.set_valid, latest)}
        self.map.show_chart(*self._request(valid), remedies)

    def _draw_early(self) -> None:
        """Bring back the last chart as soon as its model is indexed, for reports can take seconds more to read."""
        context = self.context
        if context.loaded or not (context.model and context.valid):
            self._early.stop()
        elif context.catalogue.runs(context.model, context.valid):
            self._early.stop()
            build, _ = self._request(context.valid)
            self.map.show_chart(lambda progress: chart if (chart := build(progress)).has_data else Chart())

    def _on_drawn(self) -> None:
        """What is not the map waits for it, and for the drawing of the next time to be begun."""
        context = self.context
        if self._card_turn.isActive():
            self._card_turn.start(0)
        self.layers.show_undrawn(self.map.chart.undrawn)
        if self._surveyed or not context.times:
            return
        self._surveyed = True
        self.map.prefetch(self._request(time) for way in (1, -1) if (time := context.neighbour_time(way)))
        if not self._card_asked:
            self._ask_for_card()
        work = partial(survey, self.charts.recipes, context.catalogue, self.selection)
        priority = Priority.SCREEN if self._new_files else Priority.PREFETCH
        context.jobs.submit(work, self._take_survey, key=(self, "survey"), priority=priority, owner=self)
        if (folded_for := (context.model, context.run, self._edition, *self.charts.recipes)) != self._folded_for:
            self._folded_for = folded_for
            sift = partial(beyond_the_model, self.charts.recipes, context.catalogue, self.selection)
            context.jobs.submit(sift, self.charts.fold_away, key=(self, "fold"), priority=Priority.PREFETCH, owner=self)

    def _request(self, valid: datetime) -> tuple[Build, Hashable]:
        recipe, selection = self.charts.recipe, replace(self.selection, valid=valid)
        key = recipe, selection, self._edition, self.context.catalogue.revision
        build, addition = partial(bind, recipe, self.context.desk, selection), self._addition
        return (lambda progress: addition(build(progress))) if addition else build, key

    def add_to_charts(self, addition: Callable[[Chart], Chart] | None) -> None:
        """Have every chart pass through a function, on a worker, that draws something over it."""
        self._addition = addition
        self._edition += 1
        self.invalidate()

    def _take_survey(self, found: Survey) -> None:
        self._survey = found
        self.charts.grey_out(self.charts.recipes.keys() - set(found.drawable))
        self.models.offer_members(found.members)
        if self._new_files and self.charts.name not in found.drawable:
            if found.drawable:
                self.charts.choose(found.drawable[0])
            elif found.any_field:
                self.charts.edit(found.any_field, ANY_FIELD)
        self._new_files = False

    def step_level(self, direction: int) -> None:
        charts = self.charts
        if charts.name == ANY_FIELD:
            charts.edit(next_level(charts.recipe, self._survey.levels, direction))
        elif name := next_chart(charts.recipes, charts.name, self._survey.drawable, direction):
            charts.choose(name)

    def _ask_for_card(self) -> None:
        self._card_asked = True

        def load(_: object) -> Any:
            from metdesk.gui.guidance.card import GuidanceCard

            return GuidanceCard

        def show(card: type) -> None:
            self._card_advice.hide()
            made = card(self.context)
            self._card_holder.addWidget(made)
            self.context.valid_changed.disconnect(made.invalidate)
            self._card_turn.timeout.connect(made.invalidate)

        jobs = self.context.jobs
        after_preloading(jobs, lambda: jobs.submit(load, show, priority=Priority.BACKGROUND, owner=self))

    def edit_chart(self) -> None:
        """Turn the tab into the chart editor, on the area in sight."""

        def load(_: object) -> Any:
            # Or the first front and the first drag would wait for them.
            import scipy.interpolate
            import scipy.ndimage  # noqa: F401

            from metdesk.gui.editor.page import EditorPage

            return EditorPage

        self.context.jobs.submit(load, self._show_editor, key=(self, "editor"), title="Opening the editor", owner=self)

    def _show_editor(self, kind: type["EditorPage"]) -> None:
        if self.editor is None:
            self.editor = kind(self.context)
            self.editor.closed.connect(self._close_editor)
            self._modes.addWidget(self.editor)
        self._modes.setCurrentWidget(self.editor)
        if self.map.placed or self.map.chart.has_data:
            self.editor.map.set_view(self.map.view)
        self.setFocusProxy(self.editor)
        self.setFocus()

    def _close_editor(self) -> None:
        self._modes.setCurrentIndex(0)
        self.setFocusProxy(self.map)
        self.setFocus()

    def export(self) -> None:
        (self.editor if self.editor and self.editor.isVisible() else self.map).export()

    def copy_picture(self) -> None:
        (self.editor if self.editor and self.editor.isVisible() else self.map).copy_picture()

    def save_state(self) -> dict[str, Any]:
        panels = splitter_state(self._splitter)
        return {"charts": self.charts.save_state(), "map": self.area_bar.save_state(), "panels": panels}

    def restore_state(self, state: dict[str, Any]) -> None:
        restore_splitter(self._splitter, state["panels"])
        self.area_bar.restore_state(state["map"])
        self.charts.restore_state(state["charts"])
