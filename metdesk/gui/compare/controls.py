"""The column of choices; each view shows only those that it uses."""

import math
import re
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QListWidget, QVBoxLayout, QWidget

from metdesk.charts.compare.comparison import STATISTICS, VIEWS, Comparison
from metdesk.charts.compare.defaults import Comparable
from metdesk.charts.compare.groups import percentile_name
from metdesk.charts.map.quantities import Quantity, level_text
from metdesk.diagnostics.compare.mean import member_name
from metdesk.diagnostics.compare.section import SHADED
from metdesk.diagnostics.compare.sources import Source
from metdesk.gui.compare.state import AS_FIRST, ONE_FIELD, PANELS, Choices
from metdesk.gui.context import Context
from metdesk.gui.widgets.basic import MARGIN, STRETCH, TIGHT, Label, column, panel, row, tooltip
from metdesk.gui.widgets.choice import Picker
from metdesk.weather.times import short_label
from metdesk.weather.variables import describe
from metdesk.weather.wording import capitalised

_MOST_RUNS = _MOST_TIMES = 200
_PERCENTILES = (0, 10, 25, 50, 75, 90, 100)
_COUNTS = {1: "One", 2: "Two", 4: "Four"}
_ROW_NAMES = {"difference": ("This", "Minus"), "runs": ("Model",)}


class SourceRow(QWidget):
    chosen = Signal(object)
    chart_chosen = Signal(object)

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._source = context, Source("")
        self.models = Picker("Model", lambda model: self.chosen.emit(Source(model)))
        self.runs = Picker("Run", lambda run: self.chosen.emit(replace(self._source, run=run)))
        self.members = Picker("Member", lambda member: self.chosen.emit(replace(self._source, member=member)))
        self.charts = Picker("Chart of this panel", self.chart_chosen.emit)
        self.models.box.setPlaceholderText("None")
        for picker in (self.models, self.charts, self.runs, self.members):
            picker.box.setMinimumContentsLength(4)
        layout = column(self.models.box, row(self.runs.box, self.members.box), self.charts.box)
        layout.setSpacing(TIGHT)
        self.setLayout(layout)

    def show_source(
        self,
        source: Source | None,
        models: list[str],
        ensembles: dict[str, list[int]],
        *,
        with_member: bool,
        may_follow: bool,
    ) -> None:
        catalogue, self._source = self._context.catalogue, source or Source("")
        model, run, member = self._source.model, self._source.run, self._source.member
        runs = dict.fromkeys([*catalogue.runs(model)[::-1][:_MOST_RUNS], *filter(None, [run])])
        following = [("As panel 1", AS_FIRST.model)] if may_follow else []
        self.models.show([*following, *((name, name) for name in models)], model if source else None)
        self.runs.show([("Newest", None), *((short_label(one), one) for one in runs)], run)
        self.members.show(
            [("Typical", None), *((capitalised(member_name(n)), n) for n in ensembles.get(model, ()))], member
        )
        self.runs.box.setVisible(len(runs) > 1 or run is not None)
        self.members.box.setVisible(with_member and (model in ensembles or member is not None))


class Controls(QWidget):
    """Edits `choices` in place and emits `changed`; `show_comparison` then brings the widgets up to date."""

    changed = Signal()
    area_wanted = Signal()  # that on the screen, for the scenarios

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self.choices = context, Choices()
        self._sources: tuple[Source, ...] = ()
        self._field_title, self._quantity = "", Quantity(1, 1, "", 1)
        self.views = QListWidget()
        self.views.setAccessibleName("View")
        self.views.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.views.addItems([kind.title for kind in VIEWS.values()])
        self.views.setFixedHeight(self.views.sizeHintForRow(0) * len(VIEWS) + 2 * self.views.frameWidth() + 2)
        self.views.currentRowChanged.connect(lambda place: self._set("view", list(VIEWS)[place]))
        self.counts = Picker(
            "Panels", lambda count: self._set("counts", {**self.choices.counts, self.choices.view: count})
        )
        self.charts = Picker("Chart", self._on_shared_chart)
        self.fields, self.over, self.analyses, self.shaded, self.percentiles, self.stories, self.starts, self.ends = (
            Picker(name, partial(self._set, key))
            for name, key in (
                ("Field", "field_title"),
                ("Over", "over"),
                ("Analysis", "analysis"),
                ("Shading", "shaded"),
                ("Show", "percentile"),
                ("Number", "stories"),
                ("From", "start"),
                ("To", "end"),
            )
        )
        self.boxes = Picker("Area", self._on_box)
        self.sides = Picker("Side", lambda below: self._set("below", {**self.choices.below, self._field_title: below}))
        self.sides.box.setMinimumContentsLength(1)
        self.threshold, self._units = QLineEdit(), Label()
        self.threshold.setAccessibleName("Threshold")
        self.threshold.setPlaceholderText("automatic")
        self.threshold.editingFinished.connect(self._on_threshold)
        self._threshold_row = panel(row(self.sides.box, self.threshold, self._units))
        self.rows = [SourceRow(context) for _ in range(PANELS)]
        for place, source_row in enumerate(self.rows):
            source_row.chosen.connect(partial(self._on_source, place))
            source_row.chart_chosen.connect(partial(self._on_own_chart, place))
        self.ticks: dict[str, QCheckBox] = {}
        self._tick_list: QVBoxLayout = column()
        self._tick_list.setSpacing(TIGHT)
        self._tick_panel = panel(self._tick_list)
        self._arrange()

    def _arrange(self) -> None:
        self._form = form = QFormLayout()
        form.setVerticalSpacing(MARGIN)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._of_scenarios = (self.starts, self.ends, self.boxes, self.stories)
        of_maps = (self.counts, self.charts, self.fields, self.shaded, self.analyses, self.percentiles)
        for choice in (*of_maps, *self._of_scenarios):
            form.addRow(choice.box.accessibleName(), choice.box)
        form.addRow("Value", self._threshold_row)
        form.addRow("Over", self.over.box)
        self._row_labels = [Label() for _ in self.rows]
        for label, source_row in zip(self._row_labels, self.rows, strict=True):
            form.addRow(label, source_row)
        form.addRow(Label(), self._tick_panel)
        self.setLayout(column(self.views, form, STRETCH, margin=MARGIN))

    def _set(self, key: str, value: object) -> None:
        if getattr(self.choices, key) != value:
            setattr(self.choices, key, value)
            self.changed.emit()

    def _on_shared_chart(self, name: str) -> None:
        self.choices.chart, self.choices.own_charts = name, [None] * PANELS
        self.changed.emit()

    def _on_own_chart(self, place: int, name: str | None) -> None:
        self._set("own_charts", [name if at == place else own for at, own in enumerate(self.choices.own_charts)])

    def _on_box(self, which: str) -> None:
        if which == "screen":
            self.area_wanted.emit()
        elif which == "usual":
            self._set("box", None)

    def _on_source(self, place: int, source: Source) -> None:
        if place == 0:
            self._context.set_model(source.model, source.run, source.member)
        else:
            # The others stay as they are seen, or a stand-in would move to another panel.
            seen = zip(self._sources[1:], self.choices.others, strict=False)
            others: list[Source | None] = [*(own if own == AS_FIRST else one for one, own in seen), *[None] * PANELS]
            others[place - 1] = source
            self._set("others", others[: PANELS - 1])

    def _on_threshold(self) -> None:
        if not self.threshold.isModified():
            return
        self.threshold.setModified(False)
        text, thresholds = self.threshold.text().strip(), dict(self.choices.thresholds)
        thresholds.pop(self._field_title, None)
        try:
            if text:
                value = float(re.sub("[−–]", "-", text).replace(",", "."))
                if not (math.isfinite(value) and abs(value) < 1e20):
                    raise ValueError(text)
                thresholds[self._field_title] = value / self._quantity.factor
        except ValueError:
            self._context.status.emit(f"{text!r} is not a number")
            thresholds = self.choices.thresholds
        self.choices.thresholds = thresholds
        self.threshold.clearFocus()
        self.changed.emit()

    def _on_tick(self) -> None:
        unticked = [model for model, tick in self.ticks.items() if not tick.isChecked()]
        self._set("left_out", [*unticked, *(model for model in self.choices.left_out if model not in self.ticks)])

    def show_comparison(self, asked: Comparison, found: Comparable) -> None:
        view, kind, models = asked.view, VIEWS[asked.view], self._context.catalogue.models()
        self._field_title, grouped = self.choices.field_among(found), not kind.counts
        self._sources = asked.sources
        self.views.setCurrentRow(list(VIEWS).index(view))
        self.counts.show(((_COUNTS[count], count) for count in sorted(kind.counts)), asked.count)
        charts = [(recipe.title, name) for name, recipe in found.recipes.items()]
        own_charts = self.choices.own_charts[: asked.count] if view == "panels" else []
        self.charts.box.setPlaceholderText("Each its own")
        shared = None if own_charts and all(own_charts) else self.choices.chart_among(found)
        self.charts.show([*charts, ("One field", ONE_FIELD)], shared)
        self.percentiles.show(((percentile_name(level), level) for level in _PERCENTILES), asked.percentile)
        if view == "scenarios":
            self._show_scenario_choices(asked)
        self.fields.show(((title, title) for title in found.fields), self._field_title)
        self.fields.box.setToolTip(tooltip(self._field_title))
        self.shaded.show(((capitalised(describe(name).name), name) for name in SHADED), asked.shaded)
        self.analyses.show([("The best loaded", None), *((model, model) for model in models)], asked.analysis)
        self.over.show((("Models", "models"), ("Ensemble members", "members"), ("Successive runs", "runs")), asked.over)
        self._show_threshold(asked)
        self._show_ticks(asked, models)
        by_chart = view in ("panels", "runs")
        shown: dict[QWidget, bool] = {
            self.counts.box: len(kind.counts) > 1,
            self.charts.box: by_chart,
            self.fields.box: view not in ("tracks", "section") and not (by_chart and asked.recipe),
            self.shaded.box: view == "section",
            self.analyses.box: view == "error",
            self._threshold_row: view in ("spaghetti", "probability", "meteogram"),
            self.percentiles.box: view == "percentile",
            self.over.box: grouped and view != "scenarios",
            self._tick_panel: grouped and asked.over == "models",
        }
        for picker in self._of_scenarios:
            shown[picker.box] = view == "scenarios"
        names = _ROW_NAMES.get(view, "1234"[: asked.count])
        if grouped:
            names = () if asked.over == "models" else ("Of",)
        for place, source_row in enumerate(self.rows):
            shown[source_row] = place < len(names)
            if place < len(names):
                self._row_labels[place].setText(names[place] if len(names) > 1 or grouped else "Model")
                source = asked.sources[place] if place < len(asked.sources) else None
                follows = place > 0 and self.choices.others[place - 1] == AS_FIRST
                source_row.show_source(
                    AS_FIRST if follows else source, models, found.ensembles,
                    with_member=not (grouped and asked.over == "members"), may_follow=place > 0,
                )  # fmt: skip
                own = self.choices.own_charts[place]
                lacking = (
                    [(found.every_recipe[own].title, own)] if own in found.every_recipe.keys() - found.recipes else []
                )
                source_row.charts.show([("Chart as above", None), *charts, *lacking], own)
                source_row.charts.box.setVisible(view == "panels")
        for widget, visible in shown.items():
            self._form.setRowVisible(widget, visible)

    def _show_scenario_choices(self, asked: Comparison) -> None:
        (start, end), times = asked.period, self._context.times
        nearest = sorted(sorted(times, key=lambda time: abs(time - asked.valid))[:_MOST_TIMES])
        starts = sorted({*nearest, *filter(None, [start])} - {time for time in nearest if end and time > end})
        ends = sorted({*nearest, *filter(None, [end])} - {time for time in nearest if start and time < start})
        self.starts.show([("Now", None), *((short_label(time), time) for time in starts)], start)
        self.ends.show([("Two days later", None), *((short_label(time), time) for time in ends)], end)
        own = [("As outlined", "own")] if asked.box else []
        areas = [("Around the desk", "usual"), *own, ("Take what is on screen", "screen")]
        self.boxes.show(areas, "own" if own else "usual")
        self.stories.show([("As many as there are", None), ("Two", 2), ("Three", 3), ("Four", 4)], asked.stories)

    def _show_threshold(self, asked: Comparison) -> None:
        variable = asked.query.variable
        self._quantity = Quantity.of(variable, describe(variable).units, asked.units)
        self._units.setText(self._quantity.units)
        self.sides.show((("≥", False), ("≤", True)), asked.below)
        self.threshold.setPlaceholderText("add a line" if asked.view == "meteogram" else "automatic")
        self.sides.box.setVisible(asked.view == "probability")
        if not self.threshold.isModified():
            self.threshold.setText(
                "" if asked.threshold is None else level_text(asked.threshold * self._quantity.factor)
            )

    def _show_ticks(self, asked: Comparison, models: list[str]) -> None:
        if list(self.ticks) != models:
            for tick in self.ticks.values():
                tick.hide()
                tick.deleteLater()
            self.ticks = {model: QCheckBox(model.replace("&", "&&")) for model in models}
            for tick in self.ticks.values():
                tick.setFocusPolicy(Qt.FocusPolicy.TabFocus)
                tick.setMinimumWidth(1)
                tick.clicked.connect(self._on_tick)
                self._tick_list.addWidget(tick)
        catalogue = self._context.catalogue
        forecasts = sum(not (catalogue.is_product(model) or catalogue.is_analysis(model)) for model in asked.models)
        for model, tick in self.ticks.items():
            dependent = catalogue.is_product(model) or (forecasts > 1 and catalogue.is_analysis(model))
            tick.setChecked(model in asked.models)
            tick.setVisible(not (asked.view in STATISTICS and dependent))
