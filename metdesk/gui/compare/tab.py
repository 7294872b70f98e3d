"""The Compare tab: the view and its sources on the left; linked maps, or one map beside plots, on the right."""

from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import msgspec
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from metdesk.charts.compare.comparison import VIEWS, Comparison
from metdesk.charts.compare.defaults import Comparable, find_comparable
from metdesk.charts.compare.layouts import Layout
from metdesk.charts.compare.parts import box_in, surroundings
from metdesk.charts.compare.views import draw, maps_of
from metdesk.charts.map.areas import Area
from metdesk.charts.map.choosing import next_chart
from metdesk.charts.map.drawing import Chart
from metdesk.diagnostics.compare.scenarios import Scenarios
from metdesk.diagnostics.compare.section import Place
from metdesk.diagnostics.compare.sources import Source
from metdesk.gui.compare.controls import Controls
from metdesk.gui.compare.layout_bar import LayoutBar
from metdesk.gui.compare.line_tool import LineTool, paint_line
from metdesk.gui.compare.panel_grid import Batch, PanelGrid
from metdesk.gui.compare.plot_pane import PlotPane
from metdesk.gui.compare.stamp_pane import StampPane
from metdesk.gui.compare.state import Choices
from metdesk.gui.compare.story_pane import StoryPane
from metdesk.gui.context import Context
from metdesk.gui.map.area_bar import AreaBar
from metdesk.gui.map.view import MAP_KEYS
from metdesk.gui.page import Page
from metdesk.gui.widgets.basic import (
    MARGIN,
    Label,
    button,
    column,
    panel,
    restore_splitter,
    row,
    scrolling,
    splitter_state,
    toolbar,
)
from metdesk.weather.station import Station

_NOTHING_LOADED = "Open the GRIB or NetCDF files of two models, two runs or an ensemble."
_LEAST_WIDTH = 242
_HINTS = {
    "meteogram": "Click a place, or a time on the plots",
    "stamps": "Click a stamp to see it large",
    "section": "Drag a line; the middle button pans",
}


class CompareTab(Page):
    key_help = {**MAP_KEYS, "Esc": "Give up the line of a cross-section"}  # noqa: RUF012 - never changed

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.controls, self.maps, self.plots = Controls(context), PanelGrid(context), PlotPane(context)
        self.area_bar, self._hint = AreaBar(self.maps.panels[0]), Label(role="muted", wrap=True)
        self.stamps, self.stories = StampPane(context, self.maps.panels[0]), StoryPane(context)
        self.layouts = LayoutBar(context, lambda: self.choices.layout(context, self._comparable or Comparable()))
        self._own_area: dict[str, Any] | None = None  # to return to, while a view looks at a place of its own
        self._lent_to: object = None
        self._asked: Comparison | None = None
        self._line_tool = LineTool(self._on_line)
        self._comparable: Comparable | None = None
        self._comparable_stale, self._edition = True, 0
        self._files: frozenset = frozenset()
        self._first: Source | None = None
        self._view = ""
        self._arrange()
        for signal in (context.data_changed, context.settings_changed):
            signal.connect(self._on_data)
        context.point_changed.connect(self._on_point)
        context.model_changed.connect(self._on_model)
        self.plots.time_picked.connect(self._on_time)
        self.stamps.picked.connect(self._on_stamp)
        self.stories.sorted.connect(self._on_sorted)
        self.layouts.chosen.connect(self._on_layout)
        self.controls.area_wanted.connect(self._sort_what_is_on_screen)
        self.area_bar.areas.activated.connect(self.stamps.follow_map)
        self.follow(context.valid_changed, context.display_changed, self.controls.changed)
        self.setFocusProxy(self.maps.panels[0])
        self._on_model()
        self._on_data()

    def _arrange(self) -> None:
        left, maps = scrolling(self.controls), scrolling(self.maps)
        for area in (left, maps):
            area.setMinimumWidth(_LEAST_WIDTH)
        left.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._hint.setIndent(MARGIN)
        bar = toolbar(
            self.area_bar, self._hint, self.layouts, button("Copy", self.copy_picture), button("Export…", self.export)
        )
        bar.setStretch(1, 1)
        self._pictures, self._splitter = QSplitter(), QSplitter()
        self._pictures.addWidget(maps)
        self._pictures.addWidget(self.plots)
        beside = row(self._pictures, self.stamps, self.stories)
        beside.setSpacing(0)
        beside.setStretch(0, 3)
        beside.setStretch(1, 3)
        self.answer = panel(beside)
        right = column(bar, self.answer)
        right.setSpacing(0)
        right.setStretch(1, 1)
        self._splitter.addWidget(left)
        self._splitter.addWidget(panel(right))
        letter = self.fontMetrics().averageCharWidth()
        self._splitter.setStretchFactor(1, 1)
        for splitter, sizes in ((self._splitter, (40, 100)), (self._pictures, (300, 700))):
            splitter.setChildrenCollapsible(False)
            splitter.setSizes([size * letter for size in sizes])
        for pane in (self.plots, self.stamps, self.stories):
            pane.hide()
        self.setLayout(column(self._splitter))

    @property
    def choices(self) -> Choices:
        return self.controls.choices

    def _on_data(self) -> None:
        self._comparable_stale = True
        self._edition += 1
        self.invalidate()

    def _on_point(self) -> None:
        if self.choices.view == "meteogram":
            self.invalidate()

    def _on_model(self) -> None:
        """A source that moves to the first panel changes places with the one that was there."""
        context = self.context
        first = Source(context.model, context.run, context.member) if context.model else None
        self.choices.others = [self._first if one and one == first else one for one in self.choices.others]
        self._first = first
        self.maps.panels[0].find_data()
        self.invalidate()

    def _on_stamp(self, source: Source) -> None:
        self.choices.view = "panels"
        self.context.set_model(source.model, source.run, source.member)
        self.invalidate()

    def _on_layout(self, layout: Layout) -> None:
        self.choices.show_layout(layout)
        self.invalidate()

    def _sort_what_is_on_screen(self) -> None:
        self.choices.box = box_in(self.maps.panels[0].view)
        self.invalidate()

    def _on_sorted(self, found: Scenarios | None) -> None:
        """Only now is the number of panels known."""
        assert self._asked is not None
        if found:
            valid = self._asked.valid
            if found.box != self._lent_to and not found.times[0] <= valid <= found.times[-1]:
                self._on_time(found.times[0])  # the charts would not show what the words tell of
            self._look_at(found.box, Area(*found.box, "Area of the scenarios"))
        self._show_maps(replace(self._asked, count=len(found.stories) if found else 1))

    def _look_at(self, reason: object, area: Area) -> None:
        """Go there once for each reason, so that the forecaster can still move the map."""
        if reason != self._lent_to:
            if self._own_area is None:
                self._own_area = self.area_bar.save_state()
            self._lent_to = reason
            self.maps.panels[0].show_area(area)

    def _look_back(self) -> None:
        own, self._own_area, self._lent_to = self._own_area, None, None
        if own:
            canvas = self.maps.panels[0]
            self.area_bar.restore_state(own)
            if canvas.area is None:  # it was saved at the size that the panel had then
                canvas.view = canvas.view.resized(canvas.width(), canvas.height())
                canvas.set_view(canvas.view)
        elif own is not None:
            self.maps.panels[0].fit_data()

    def _locate(self, place: Station | None) -> None:
        """The meteogram's map shows the place's surroundings, and moves only for a place that is out of sight."""
        view = self.maps.panels[0].view
        if place is None or not place.has_position:
            return
        if self._lent_to is None or not view.contains(*view.to_screen(place.lat, place.lon)):
            self._look_at(object(), surroundings(place))

    def _on_line(self, line: tuple[Place, ...]) -> None:
        self.choices.line = line
        self.invalidate()

    def _on_time(self, moment: datetime) -> None:
        context = self.context
        context.set_valid(min(context.times, key=lambda time: abs(time - moment), default=context.valid))

    def _take_comparable(self, found: Comparable) -> None:
        files = frozenset(contents.path for contents in self.context.catalogue.files)
        if files - self._files:
            self.maps.panels[0].find_data()
        self._comparable, self._files = found, files
        self.invalidate()

    def refresh(self) -> None:
        context = self.context
        if self._comparable_stale:
            self._comparable_stale = False
            context.jobs.submit(
                partial(find_comparable, context.desk), self._take_comparable, key=self, owner=self, coalesce=True
            )
        found = self._comparable or Comparable()
        asked = self.choices.comparison(context, found, context.valid or context.desk.clock.now())
        self.controls.show_comparison(asked, found)
        self._show_tools(asked)
        if self._comparable is None:
            return
        if context.valid is None or not (asked.sources or asked.view == "meteogram"):
            self.maps.show_batch(1, Batch(lambda _: [Chart(message=_NOTHING_LOADED)], None))
            for pane in (self.plots, self.stamps, self.stories):
                pane.withdraw()
                pane.hide()
            self._pictures.show()
            return
        self._asked = asked
        if asked.view == "stamps":
            self.stamps.show_stamps(partial(draw, context.desk, asked), self._batch(asked).key)
        elif asked.view == "scenarios":
            self.stories.show_scenarios(asked)
        else:
            self._show_maps(asked)

    def _show_maps(self, asked: Comparison) -> None:
        context, plotted = self.context, VIEWS[asked.view].plotted
        if asked.view == "meteogram":
            self._locate(asked.place)
        neighbours = filter(None, map(context.neighbour_time, (1, -1)))
        ahead = [self._batch(replace(asked, valid=time)) for time in neighbours if asked.view != "scenarios"]
        self.maps.show_batch(1 if plotted else asked.count, self._batch(asked), ahead)
        if plotted:
            self.plots.show_drawn(partial(draw, context.desk, asked))

    def _batch(self, asked: Comparison) -> Batch:
        asked = replace(asked, place=None, line=())
        return Batch(
            partial(maps_of, self.context.desk, asked), (asked, self._edition, self.context.catalogue.revision)
        )

    def _show_tools(self, asked: Comparison) -> None:
        first, cutting = self.maps.panels[0], asked.view == "section"
        first.set_overlay("line", partial(paint_line, asked.line) if cutting and asked.line else None)
        if asked.view != self._view:
            self._view = asked.view
            first.set_tool(self._line_tool if cutting else None)
            self._hint.setText(_HINTS.get(asked.view, ""))
            self._look_back()
            for pane in (self.plots, self.stamps, self.stories):
                pane.withdraw()
            self.setFocusProxy(self.stamps if asked.view == "stamps" else first)
        self.plots.setVisible(VIEWS[asked.view].plotted)
        self.stories.setVisible(asked.view == "scenarios")
        self._pictures.setVisible(asked.view != "stamps")
        self.stamps.setVisible(asked.view == "stamps")

    def step_level(self, direction: int) -> None:
        choices, found = self.choices, self._comparable or Comparable()
        name, here = choices.chart_among(found), found.fields.get(choices.field_among(found))
        if choices.view == "panels" and (own := choices.own_charts[0]) in found.recipes:
            choices.own_charts[0] = next_chart(found.recipes, own, list(found.recipes), direction) or own
        elif choices.view in ("panels", "runs") and name:
            choices.chart = next_chart(found.recipes, name, list(found.recipes), direction) or name
        elif here:
            choices.field_title = found.next_level(here, direction) or choices.field_title
        self.invalidate()

    def _in_view(self) -> PanelGrid | PlotPane | StampPane:
        return self.stamps if self.stamps.isVisible() else self.plots if self.plots.isVisible() else self.maps

    def export(self) -> None:
        self._in_view().export()

    def copy_picture(self) -> None:
        self._in_view().copy_picture()

    def save_state(self) -> dict[str, Any]:
        sizes = [splitter_state(one) for one in (self._splitter, self._pictures)]
        area = self.area_bar.save_state() if self._own_area is None else self._own_area
        return {"choices": msgspec.to_builtins(self.choices), "map": area, "panels": sizes}

    def restore_state(self, state: dict[str, Any]) -> None:
        for splitter, sizes in zip((self._splitter, self._pictures), state["panels"], strict=True):
            restore_splitter(splitter, sizes)
        self.area_bar.restore_state(state["map"])
        self.controls.choices = msgspec.convert(state["choices"], Choices)
