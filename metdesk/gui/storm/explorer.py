"""Looks into one risk: past storms and calms, the speed through time, the warnings' value, and what if."""

import math
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QGridLayout, QScrollArea, QSlider, QTabWidget, QWidget

from metdesk.charts.plots import Plot
from metdesk.gui.context import Context
from metdesk.gui.storm import plots
from metdesk.gui.storm.plots import by_influence
from metdesk.gui.widgets.basic import MARGIN, STRETCH, TIGHT, Label, button, column, panel, row
from metdesk.gui.widgets.plot_view import PlotView
from metdesk.guidance.storm.assessment import Assessor
from metdesk.guidance.storm.losses import in_words, weigh
from metdesk.guidance.storm.outlook import Board
from metdesk.guidance.storm.risk import Risk
from metdesk.methods.decisions import protection_threshold
from metdesk.methods.storm.equations import Record
from metdesk.methods.storm.predictors import GRADIENT, Predictor, describe_column
from metdesk.weather.units import DisplayUnits

_NEEDS_TRAINING = "This needs a discriminant for the station and threshold."

_OUTCOMES = {
    "hit": ("Loss on a hit", 20),
    "false_alarm": ("false alarm", 20),
    "miss": ("miss", 100),
    "quiet": ("quiet day", 0),
}

_STEPS = 200
_PAST_TRAINING = 0.4  # of the training range
_PUBLISHED = {GRADIENT: (0, 8), "v850": (0, 50), "adv850": (-30, 30), "adv_layer": (-30, 30), "lapse": (-10, 20)}


class Explorer(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self._shown: tuple[Assessor, Risk, float, tuple[str, ...]] | None = None
        self.scatter, self.speed, self.value = (PlotView(context.theme) for _ in range(3))
        self.axes = (QComboBox(), QComboBox())
        for box in self.axes:
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(20)
            box.activated.connect(self._work_out)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(self.speed, "Speed")
        self.tabs.addTab(panel(column(self.scatter, row("x", self.axes[0], "y", self.axes[1], STRETCH))), "Past storms")
        self.losses = LossPanel()
        self.tabs.addTab(panel(column(self.value, self.losses)), "Value")
        self.sliders, self.answer = Sliders(), Label(wrap=True)
        self.sliders.moved.connect(self._work_out)
        heading = row(Label("What if: ", "heading"), self.answer, button("Reset", self.sliders.reset))
        heading.setStretch(1, 1)
        self._what_if = panel(heading)
        layout = column(self.tabs, self._what_if, self.sliders)
        layout.setStretch(0, 3)
        layout.setStretch(2, 1)
        self.setLayout(layout)

    def clear(self) -> None:
        self._shown = None
        self.context.jobs.drop(self)
        self.sliders.offer({}, self.context.units)
        self.answer.setText("")
        self.losses.show_record(None)
        for view in (self.scatter, self.speed, self.value):
            view.set_theme(self.context.theme)
            view.show_message("Pick a station and time on the board.")
        for box in self.axes:
            box.clear()

    def show_risk(self, board: Board, risk: Risk, model: str, threshold: float) -> None:
        chosen = [box.currentData() for box in self.axes]
        self.clear()
        station, chance, units = risk.situation.station, risk.chance(threshold), self.context.units
        training = board.assessor.training_at(station.id, risk.element)
        models = training.models if training else ()
        self._shown = (board.assessor, risk, threshold, models)
        self.sliders.offer(scales_for(risk, threshold, models), units)
        self._what_if.setEnabled(bool(self.sliders.sliders))
        cells = [board.cells[station.id, time] for time in board.times]
        self.speed.set_plots(plots.speed_plot(cells, model, risk.element, threshold, units))
        if chance and chance.equation and chance.event:
            record, customers = chance.event.record, board.assessor.settings.customers
            counts = (record.probability, record.issued, record.storms)
            self.value.set_plots(
                plots.value_plot(
                    *counts, customers, note="of the discriminant alone, on held-out days", simulated=risk.simulated
                )
            )
            self.losses.show_record(record)
            names = plots.by_influence(chance.equation, risk)
            for box, name in zip(self.axes, chosen if set(chosen) <= set(names) else (names * 2)[:2], strict=True):
                for offered in names:
                    box.addItem(describe_column(offered, models).label, offered)
                box.setCurrentIndex(names.index(name))
            self.scatter.show_message("")
        else:
            for view in (self.scatter, self.value):
                view.show_message(_NEEDS_TRAINING, {"Storm equations": self._show_equations})
        for box in self.axes:
            box.setEnabled(box.count() > 0)
        self._work_out()

    def _show_equations(self) -> None:
        self.context.show_tab("guidance").show_page("equations")

    def _work_out(self, *_: object) -> None:
        if self._shown:
            axes = list(dict.fromkeys(filter(None, (box.currentData() for box in self.axes))))
            work = partial(_what_if, *self._shown, dict(self.sliders.changed), axes, self.context.units)
            self.context.jobs.submit(lambda _: work(), self._show_answer, key=self, owner=self, coalesce=True)

    def _show_answer(self, found: tuple[str, Plot | None]) -> None:
        text, plot = found
        self.answer.show_text(
            text or "Move a slider; the forecast itself does not change.", "warning" if text else "muted"
        )
        if plot:
            self.scatter.set_plots(plot)


def _what_if(
    assessor: Assessor,
    risk: Risk,
    threshold: float,
    models: tuple[str, ...],
    changed: dict[str, float],
    axes: list[str],
    units: DisplayUnits,
) -> tuple[str, Plot | None]:
    other, chance = assessor.what_if(risk, changed) if changed else None, risk.chance(threshold)
    plot = plots.scatter(risk, chance, axes, models, other, units) if chance and axes else None
    return other.summary(units, threshold) if other else "", plot


class LossPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._record: Record | None = None
        self.boxes = {
            key: QDoubleSpinBox(decimals=0, maximum=999_999, value=loss) for key, (_, loss) in _OUTCOMES.items()
        }
        self.answer = Label(wrap=True)
        line: list[str | QWidget] = []
        for key, box in self.boxes.items():
            box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
            box.valueChanged.connect(self._work_out)
            line += [_OUTCOMES[key][0], box]
        self.setLayout(column(row(*line, STRETCH), self.answer))

    def show_record(self, record: Record | None) -> None:
        self._record = record
        self.setVisible(record is not None)
        self._work_out()

    def _work_out(self, *_: object) -> None:
        if self._record:
            loss = {key: box.value() for key, box in self.boxes.items()}
            cut = protection_threshold(**loss)
            table = self._record.table(0.5 if math.isnan(cut) else cut)
            counts = [[table.hits, table.misses], [table.false_alarms, table.correct_negatives]]
            self.answer.setText(
                "By the discriminant alone: "
                + in_words(weigh(counts, [[loss["hit"], loss["miss"]], [loss["false_alarm"], loss["quiet"]]]))
            )


@dataclass(frozen=True)
class Scale:
    predictor: Predictor
    today: float
    low: float
    high: float

    def value(self, position: int) -> float:
        return self.low + position * (self.high - self.low) / _STEPS

    @property
    def home(self) -> int:
        return round(_STEPS * (self.today - self.low) / (self.high - self.low))


def scales_for(risk: Risk, threshold: float, models: tuple[str, ...]) -> dict[str, Scale]:
    """A scale for each known input that moves the answer, the weightiest first."""
    ranges: dict[str, tuple[float, float]] = dict(_PUBLISHED) if risk.verdict else {GRADIENT: _PUBLISHED[GRADIENT]}
    if (chance := risk.chance(threshold)) and (equation := chance.equation):
        used = equation.used()
        for name in by_influence(equation, risk):
            if name in used or not all(each in risk.inputs for each in used):
                low, high = (edge[equation.inputs.index(name)] for edge in (equation.low, equation.high))
                margin, from_zero = _PAST_TRAINING * (high - low), describe_column(name, models).strength
                ranges[name] = (0 if from_zero else low - margin, high + margin)
    return {
        name: Scale(describe_column(name, models), today, min(low, today), max(high, today))
        for name, (low, high) in ranges.items()
        if math.isfinite(today := risk.inputs.get(name, math.nan))
    }


class Sliders(QScrollArea):
    """`changed` holds the values that differ from today's, and `moved` says when it changes."""

    moved = Signal()

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.changed: dict[str, float] = {}
        self.sliders: dict[str, QSlider] = {}
        self._scales: dict[str, Scale] = {}

    def offer(self, scales: dict[str, Scale], units: DisplayUnits) -> None:
        self.changed, self.sliders, self._scales = {}, {}, scales
        holder = QWidget()
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, MARGIN, 0)
        grid.setVerticalSpacing(TIGHT)
        for line, (name, scale) in enumerate(scales.items()):
            slider = self.sliders[name] = QSlider(Qt.Orientation.Horizontal)
            slider.setMaximum(_STEPS)
            slider.setValue(scale.home)
            slider.setAccessibleName(scale.predictor.label)
            shown = Label(units.text(scale.today, scale.predictor.units))
            shown.setMinimumWidth(self.fontMetrics().horizontalAdvance(f"-00.0 {scale.predictor.units}"))
            slider.valueChanged.connect(partial(self._on_move, name, shown, units))
            for place, widget in enumerate((Label(scale.predictor.label), slider, shown)):
                grid.addWidget(widget, line, place)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(len(scales), 1)
        self.setWidget(holder)

    def reset(self) -> None:
        for name, slider in self.sliders.items():
            slider.setValue(self._scales[name].home)

    def _on_move(self, name: str, shown: Label, units: DisplayUnits, position: int) -> None:
        scale = self._scales[name]
        self.changed.pop(name, None)
        if position != scale.home:
            self.changed[name] = scale.value(position)
        value = self.changed.get(name, scale.today)
        shown.show_text(units.text(value, scale.predictor.units), "warning" if name in self.changed else "")
        self.moved.emit()
