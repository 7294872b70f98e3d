"""The objective analysis of the chosen hour's reports: the map on the left, the evidence on the right."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox, QSplitter

from metdesk.charts.analysis import analysis_chart, region_lines
from metdesk.charts.map.drawing import Chart
from metdesk.diagnostics.analysis import saved
from metdesk.diagnostics.analysis.analysis import Analysis, analyse
from metdesk.diagnostics.analysis.observed import reported_hour
from metdesk.diagnostics.analysis.request import ALOFT, AT_SURFACE, AUTO, CLIMATE, OWN_ANALYSIS, THICKNESS, Request
from metdesk.diagnostics.analysis.results import analysis_result
from metdesk.gui.analysis.areas_panel import AreasPanel, area_choice
from metdesk.gui.analysis.network_panel import NetworkPanel
from metdesk.gui.analysis.reports_panel import ReportsPanel
from metdesk.gui.context import Context
from metdesk.gui.jobs import Priority
from metdesk.gui.map.view import MapView
from metdesk.gui.page import Page
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.basic import MARGIN, STRETCH, button, column, panel, row, sentence
from metdesk.gui.widgets.choice import Choice
from metdesk.gui.widgets.empty import Remedies
from metdesk.gui.widgets.exporting import export_file
from metdesk.gui.widgets.results import ResultView
from metdesk.gui.widgets.score_sheet import ScoreSheet
from metdesk.progress import Progress
from metdesk.results.result import Result
from metdesk.weather.station import Station

_LEVELS = (925, 850, 700, 500, 300, 200)
_CORRELATIONS = {"auto": "Fitted if possible", "archive": "From the archive", "preset": "Preset"}
_NOTHING_LOADED = "Open surface reports or ascents to analyse them."


class AnalysisPage(Page):
    """`analysis` is the one on the map; it is None while another is being made."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.analysis: Analysis | None = None
        requests = [*map(Request, AT_SURFACE), *(Request(name, level) for level in _LEVELS for name in ALOFT)]
        requests.insert(len(AT_SURFACE), Request(THICKNESS))
        self.element = Choice({request: request.title for request in requests}, "Element", letters=17)
        self.area, self.guess = area_choice("All the reports"), Choice(title="First guess", letters=14)
        self.correlation = Choice(_CORRELATIONS, "Correlation")
        self.with_error = QCheckBox("Error map")
        self.keep_button = button("Keep on the desk", self._keep, f"Offer it in every tab as “{OWN_ANALYSIS}”")
        self.save_button = button("Save NetCDF…", self._save)
        self.map = MapView(context, shares_point=False)
        self.reports, self.areas = ReportsPanel(context), AreasPanel(context, self.map)
        self.network = NetworkPanel(context)
        self._arrange()
        self.follow(context.valid_changed, context.data_changed)
        self.follow(*(box.changed for box in (self.element, self.area, self.guess, self.correlation)))
        self.area.changed.connect(lambda: setattr(self, "_refit", True))
        self._refit = False
        for signal in (self.with_error.toggled, self.areas.changed, context.display_changed):
            signal.connect(self._draw)
        context.display_changed.connect(lambda: self._show(self.analysis))
        self.reports.ruled.connect(self._rule)
        self.reports.pointed.connect(self._mark)
        self.map.picked.connect(self._on_pick)

    def _arrange(self) -> None:
        details = ScoreSheet()
        panels = {"Reports": self.reports, "Areal means": self.areas, "Network": self.network, "Details": details}
        self.evidence = ResultView(self.context, panels, details)
        splitter = QSplitter()
        splitter.addWidget(self.map)
        splitter.addWidget(panel(column(self.evidence, row(self.keep_button, self.save_button), margin=MARGIN)))
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([92 * self.fontMetrics().averageCharWidth(), 86 * self.fontMetrics().averageCharWidth()])
        choices = self.element, self.area, "First guess", self.guess, "Correlation", self.correlation
        layout = column(row(*choices, self.with_error, STRETCH, margin=MARGIN), splitter)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def refresh(self) -> None:
        context, desk = self.context, self.context.desk
        models = {model: model for model in context.catalogue.models() if model != OWN_ANALYSIS}
        self.guess.offer({AUTO: "Automatic", CLIMATE: "Climate"} | models)
        if not (context.catalogue.has_reports or context.catalogue.soundings()):
            context.jobs.drop((self, "analyse"))
            self._fail(_NOTHING_LOADED)
            return
        choices = {"area": self.area.value, "guess": self.guess.value, "correlation": self.correlation.value}
        request = replace(self.element.value, valid=context.valid, **choices)

        def work(progress: Progress) -> Analysis:
            return analyse(
                desk, saved.with_rulings(desk, replace(request, valid=reported_hour(desk, request))), progress
            )

        self._show(None)
        self.map.wait()
        context.jobs.submit(
            work, self._take, on_error=self._fail,
            on_cancel=partial(self._fail, "Cancelled", {"Try again": self.invalidate}),
            key=(self, "analyse"), title="Analysing", priority=Priority.PREFETCH, owner=self,
        )  # fmt: skip

    def _fail(self, error: Exception | str, remedies: Remedies | None = None) -> None:
        self._show(None)
        self.map.show_chart(Chart(message=sentence(error)), remedies=remedies)

    def _take(self, analysis: Analysis) -> None:
        self._show(analysis)
        self._draw()
        (self.map.fit_data if self._refit else self.map.find_data)()
        self._refit = False

    def _show(self, analysis: Analysis | None) -> None:
        self.analysis = analysis
        result = analysis_result(analysis, self.context.units, wanted=self.context.valid) if analysis else Result()
        self.evidence.show_result(replace(result, tables=()))  # the reports have a panel of their own
        for control in (self.keep_button, self.save_button):
            control.setEnabled(analysis is not None)
        self.reports.show_analysis(analysis)
        for part in (self.areas, self.network):
            part.show_checked(analysis.checked if analysis else None)

    def _draw(self, *_: object) -> None:
        if analysis := self.analysis:
            units, with_error, regions = self.context.units, self.with_error.isChecked(), self.areas.regions
            self.map.show_chart(
                lambda _: analysis_chart(analysis, units, with_error=with_error).adding(*region_lines(regions))
            )

    def _rule(self, stations: list[str], use: bool | None) -> None:
        if analysis := self.analysis:
            desk, found = self.context.desk, analysis.checked
            self._show(None)
            self.context.jobs.submit(
                lambda _: saved.overrule_check(desk, found, stations, use),
                self.invalidate,
                on_error=self._fail,
                owner=self,
            )

    def _on_pick(self, place: Station) -> None:
        self.reports.select(place.id)
        self.network.show_place(place)
        self._mark(place)

    def _mark(self, place: Station) -> None:
        self.map.show_cursor((place.lat, place.lon))

    def _keep(self) -> None:
        context, desk = self.context, self.context.desk

        def kept(_: object) -> None:
            context.refresh_data()
            context.status.emit(f"The analysis is now among the models, as “{OWN_ANALYSIS}”")

        if analysis := self.analysis:
            context.jobs.submit(lambda _: saved.save_on_desk(desk, analysis), kept, on_error=self._tell, owner=self)

    def _save(self) -> None:
        if analysis := self.analysis:
            export_file(self, self.context, "Save the analysis", "analysis", {"CF NetCDF": ".nc"}, analysis.write)

    def _tell(self, error: Exception) -> None:
        dialogs.tell(self, "The analysis was not kept", sentence(error))

    def export(self) -> None:
        self.map.export()

    def copy_picture(self) -> None:
        self.map.copy_picture()
