"""One station in full: its hazards, every element, and behind Why the sources, terms and steps of the chosen one."""

import math
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QSizePolicy, QTabWidget, QWidget

from metdesk.charts.plots import Axis, Band, Guide, Line, Plot
from metdesk.charts.station_course import COMPANION_KEY, source_colours
from metdesk.charts.theme import model_colours
from metdesk.gui.context import Context
from metdesk.gui.guidance.glance import CourseView
from metdesk.gui.guidance.parts import fill, text_label
from metdesk.gui.widgets.basic import STRETCH, TIGHT, WIDE, Label, NotesLine, column, panel, row, scrolling
from metdesk.gui.widgets.choice import Choice
from metdesk.gui.widgets.plot_view import PlotView
from metdesk.gui.widgets.score_sheet import fit_height, show_scores
from metdesk.gui.widgets.table import Column, DataTable
from metdesk.guidance.choice.advice import Advice
from metdesk.guidance.forecast import Forecast
from metdesk.guidance.mos.results import terms_table
from metdesk.guidance.station import StationGuidance, record_text
from metdesk.guidance.wording import heading, key_to, short_key, value_text
from metdesk.results.result import SIMULATED_LABEL
from metdesk.weather.cases import BLEND, controls_among
from metdesk.weather.times import day_label, short_label
from metdesk.weather.units import DisplayUnits


class StationView(QWidget):
    time_picked = Signal(object)

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._here: StationGuidance | None = None
        self.title, self.headline, self.chart = text_label("title"), text_label("heading"), text_label()
        self.storm, self.cautions, self.record = text_label(), text_label("muted"), text_label("muted")
        self.summary, self.element = text_label(), Choice(title="Element", letters=12)
        self.sources, self.terms, self.leads = DataTable(), DataTable(), DataTable()
        self.course, self.legend, self.key = CourseView(context, in_full=True), row(), NotesLine()
        self._in_legend: object = None
        self.legend.setSpacing(WIDE)
        self.course.setMinimumHeight(self.fontMetrics().height() * 19)
        self.headline.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.plot = PlotView(context.theme)
        self.plot.setFixedHeight(self.fontMetrics().height() * 15)
        self.element.changed.connect(self._explain)
        self.course.course_read.connect(self._on_course)
        self.leads.opened.connect(lambda record: self.time_picked.emit(record["valid"]))
        self.leads.setToolTip("Double-click a row to go to its time")
        asking = row("Element", self.element, STRETCH)
        self._why = panel(column(self.summary, self.sources, self.plot, self.terms, self.record, self.leads))
        self._evidence = scrolling(panel(column(asking, self._why, self.chart, self.cautions, STRETCH)))
        meteogram = column(self.course, row(self.legend, STRETCH), self.key)
        meteogram.setStretch(0, 1)
        meteogram.setSpacing(TIGHT)
        self.pages = QTabWidget(documentMode=True)
        self.pages.addTab(panel(meteogram), "All elements")
        self.pages.addTab(self._evidence, "Why?")
        self.pages.currentChanged.connect(lambda _: self._explain())
        self.setLayout(column(self.title, self.course.hazards, self.headline, self.pages, self.storm))

    def show_evidence(self) -> None:
        self.pages.setCurrentWidget(self._evidence)

    def show_station(self, one: StationGuidance) -> None:
        self._here, shown = one, self._context.units
        fill(self.title, f"{one.station.label}, {short_label(one.valid)}{one.lead_text}".removeprefix(", "))
        self.headline.setText(one.advice.headline(shown) if one.advice else " ".join(one.cautions))
        fill(self.chart, one.advice.chart_text(shown) if one.advice else "")
        fill(self.storm, one.storm_text(shown), "danger" if one.alarm else "")
        fill(self.cautions, "\n".join([*one.cautions, *key_to(one.elements.values())]))
        self._why.setVisible(bool(one.elements))
        self.element.offer({name: heading(forecast.element) for name, forecast in one.elements.items()})
        self.course.show_station(one)
        self._show_key()
        self._explain()

    def _on_course(self) -> None:
        theme, colours = self._context.theme, {BLEND: "text"} | source_colours(self.course.steps)
        if (theme, colours) != self._in_legend:
            self._in_legend = theme, colours
            while (item := self.legend.takeAt(0)) and (old := item.widget()):
                old.deleteLater()
            controls = controls_among(colours)
            for name, colour in colours.items():
                sample = Label("╍" if name in controls else "━")
                sample.setStyleSheet(f"color: {theme.colour(colour)}")
                entry = panel(row(sample, controls.get(name, name)))
                entry.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
                entry.setMinimumWidth(1)  # many sources must not widen the page
                self.legend.addWidget(entry)
        self._show_key()
        self._explain()

    def _show_key(self) -> None:
        if (one := self._here) is not None:
            companions = [COMPANION_KEY.get(name, "") for strip in self.course.strips for name in strip.elements[1:]]
            mark = f"{SIMULATED_LABEL}." if one.simulated and not self._context.desk.simulated else ""
            notes = dict.fromkeys([mark, short_key(one.elements.values()), *companions])
            self.key.show_notes([note for note in notes if note])

    def _explain(self) -> None:
        name, shown, theme = self.element.value, self._context.units, self._context.theme
        is_seen = self.pages.currentWidget() is self._evidence
        if not is_seen or self._here is None or (forecast := self._here.elements.get(name)) is None:
            return
        advice = Advice(forecast)
        raw = f" The sources' mean is {shown.text(forecast.raw, forecast.element.units)}." if forecast.terms else ""
        self.summary.setText(f"{value_text(forecast, shown)}.{raw} {advice.disagreement(shown)}")
        sources = advice.table()
        if all(math.isnan(one.jump) for one in forecast.sources):  # its room is needed on a small screen
            sources = replace(sources, columns=[one for one in sources.columns if one.key != "jump"])
        show_scores(self.sources, sources, shown, theme)
        self.terms.setVisible(bool(forecast.terms))
        show_scores(self.terms, terms_table(forecast), shown, theme)
        fill(self.record, record_text(forecast, shown))
        steps = [one.elements[name] for one in self.course.steps if name in one.elements]
        for widget in (self.plot, self.leads):
            widget.setVisible(bool(steps))
        if steps:
            self._show_course(steps, forecast, shown)

    def _show_course(self, steps: Sequence[Forecast], here: Forecast, shown: DisplayUnits) -> None:
        values = [{source.name: source.value for source in one.sources} for one in steps]
        names, factor = (
            list(dict.fromkeys(name for own in values for name in own)),
            shown.convert(here.element.units)[0],
        )
        controls = controls_among(names)
        labels = {name: controls.get(name, name) for name in names}
        when = Column("valid", "Valid, UTC", text=lambda time: f"{day_label(time)}, {time:%H:%M}")
        sources = [Column(f"of {name}", labels[name].replace(" ", "\n", 1)) for name in names]
        columns = [when, Column("blend", BLEND), *sources, Column("reason", "Not corrected")]
        records = [
            {"valid": one.valid, "blend": value_text(one, shown), "reason": one.reason}
            | {f"of {name}": value * factor for name, value in own.items()}
            for one, own in zip(steps, values, strict=True)
        ]
        self.leads.show_records(columns if any(one.reason for one in steps) else columns[:-1], records)
        fit_height(self.leads)
        times = [one.valid for one in steps]
        layers: list = [
            Line(
                times,
                [own.get(name, math.nan) for own in values],
                labels[name],
                colour=colour,
                markers=True,
                dashed=name in controls,
            )
            for name, colour in model_colours(names).items()
        ]
        if any(math.isfinite(one.low) for one in steps) and not here.element.circular:
            low, high = [one.low for one in steps], [one.high for one in steps]
            layers.insert(0, Band(times, low, high, "80 % range", colour="muted"))
        layers.append(Line(times, [one.value for one in steps], BLEND, colour="text", width=2.6, markers=True))
        y = Axis.shown_in(shown, heading(here.element), here.element.units)
        self.plot.set_theme(self._context.theme)
        self.plot.set_plots(Plot("", Axis(kind="time"), y, [*layers, Guide(x=here.valid)], simulated=here.simulated))
