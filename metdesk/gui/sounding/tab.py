"""The Sounding tab: the ascent and the models' profiles at the chosen place and time."""

from dataclasses import replace
from functools import partial
from typing import Any, cast

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QSplitter, QStackedWidget, QTabBar

from metdesk.desk.ascents import hour_of, named
from metdesk.diagnostics.soundings.analysed import OBSERVED
from metdesk.diagnostics.soundings.decisions import Checked, Decision, decide
from metdesk.diagnostics.soundings.profiles import (
    NOTHING_LOADED,
    ModelChoice,
    ProfileSearch,
    StationProfiles,
    search_profiles,
)
from metdesk.diagnostics.soundings.summary import checks_text
from metdesk.gui.context import Context
from metdesk.gui.page import Page
from metdesk.gui.sounding import details
from metdesk.gui.sounding.findings import FindingsPanel
from metdesk.gui.sounding.network import NetworkPage
from metdesk.gui.sounding.view import TOPS_HPA, SoundingView
from metdesk.gui.widgets.basic import MARGIN, STRETCH, NotesLine, button, column, row, sentence
from metdesk.gui.widgets.empty import EmptyState, getting_data, getting_places
from metdesk.methods.sounding.analysis import PARCEL_NAMES
from metdesk.weather.sounding import Sounding
from metdesk.weather.station import Station
from metdesk.weather.times import long_label

_OPTIONS: dict[str, dict[str, Any]] = {
    "emagram": {"Skew-T": False, "Emagram": True},
    "top_hpa": {f"To {top} hPa": top for top in TOPS_HPA},
    "parcel": {f"{name} parcel": prefix for prefix, name in PARCEL_NAMES.items()},
}


class SoundingTab(Page):
    key_help = {  # noqa: RUF012
        "+, −, ], [": "Sounding: change the temperature or dew point of the level under the cursor",
        "Esc": "Sounding: undo the edits",
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.view, self.findings, self.network = (
            SoundingView(context, ""),
            FindingsPanel(context),
            NetworkPage(context),
        )
        makers = {
            "Levels": details.levels,
            "Boundary layer": details.boundary_layer,
            "Model errors": details.model_errors,
        }
        self.details = {name: details.DetailPage(context, make) for name, make in makers.items()}
        self.places, self.times, self.sources = (
            self._box(name, width) for name, width in (("Station", 24), ("Time", 26), ("Profile to analyse", 9))
        )
        self.options = {name: QComboBox() for name in _OPTIONS}
        self.reset_button = button("Reset", self._reset, "Undo the edits made by dragging (Esc)")
        self.notes = NotesLine()
        self._found: ProfileSearch | None = None
        self._place, self._observed_first = context.point, True
        self.empty = EmptyState(NOTHING_LOADED)
        self.view.setLayout(column(self.empty))
        self.answer = self.view
        self._lay_out()
        self.setFocusProxy(self.view)

        self.places.activated.connect(lambda: self._choose_place(self.places.currentData()))
        self.times.activated.connect(lambda at: context.set_valid(self._found.times[at]) if self._found else None)
        self.sources.textActivated.connect(self._choose_source)
        for name, box in self.options.items():
            box.addItems(list(_OPTIONS[name]))
            box.textActivated.connect(lambda text, name=name: self.view.set_options(**{name: _OPTIONS[name][text]}))
        self.view.shown.connect(self._on_drawn)
        self.findings.decided.connect(self._decide)
        self.network.picked.connect(self._choose_place)
        self.network.opened.connect(lambda: self.pages.setCurrentIndex(0))
        self.network.learnt.connect(self._start_afresh)
        context.point_changed.connect(lambda: self._move_to(context.point))
        context.station_changed.connect(lambda: self._move_to(context.station))
        self.follow(
            context.valid_changed,
            context.model_changed,
            context.data_changed,
            context.display_changed,
            context.settings_changed,
        )
        self._on_drawn()

    @staticmethod
    def _box(name: str, characters: int) -> QComboBox:
        box = QComboBox(placeholderText=name, minimumContentsLength=characters)
        box.setAccessibleName(name)
        box.setToolTip(name)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        return box

    def _lay_out(self) -> None:
        self.pages, self._stack = (
            QTabBar(drawBase=False, expanding=False, usesScrollButtons=False),
            QStackedWidget(),
        )
        for name, page in {"Diagram": self.view, **self.details, "Network": self.network}.items():
            self.pages.addTab(name)
            self._stack.addWidget(page)
        self.pages.currentChanged.connect(self._on_page)
        splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        splitter.addWidget(self._stack)
        splitter.addWidget(self.findings)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([1000, self.fontMetrics().averageCharWidth() * 56])
        self.findings.hide()
        controls = row(
            self.places,
            self.times,
            self.sources,
            STRETCH,
            *self.options.values(),
            self.reset_button,
            button("Export…", self.export),
        )
        foot = row(self.pages, self.notes)
        foot.setStretch(1, 1)
        layout = column(controls, splitter, foot, margin=MARGIN)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def _on_page(self, index: int) -> None:
        self._stack.setCurrentIndex(index)
        for box in self.options.values():
            box.setEnabled(self._page is self.view)

    @property
    def _page(self) -> SoundingView | Page:
        return cast(SoundingView | Page, self._stack.currentWidget())

    def show_ascent(self, ascent: Sounding) -> None:
        """Turn to a loaded ascent's place and hour."""
        self._observed_first = True
        self._move_to(named(ascent))
        self.context.set_valid(hour_of(ascent) or self.context.valid)

    def refresh(self) -> None:
        context, checker, place = self.context, self._found.checker if self._found else None, self._place
        desk, valid = context.desk, context.valid
        choice = ModelChoice(context.model, context.run, context.member, self._observed_first)
        context.jobs.submit(
            lambda progress: search_profiles(desk, checker, place, valid, choice, progress),
            self._show,
            on_error=lambda error: self._show_profiles(None, sentence(error)),
            on_cancel=lambda: self._show_profiles(None, "Cancelled."),
            key=self,
            title="Sounding",
            owner=self,
        )

    def _show(self, found: ProfileSearch) -> None:
        self._found, profiles = found, found.profiles
        place = profiles.analysed.main.ascent.station if profiles else found.place
        self.places.clear()
        stations = found.checker.ascents.stations
        for station in [place, *stations] if place and place not in stations else stations:
            self.places.addItem("  ".join(dict.fromkeys((station.id, station.name))).strip(), station)
            if station == place:
                self.places.setCurrentIndex(self.places.count() - 1)
        self.times.clear()
        observed = found.checker.ascents.series(place) if place else {}
        latest = max(filter(None, observed), default=None)
        ways = {}
        if latest and latest != self.context.valid:
            ways["Go to the latest ascent"] = partial(self.context.set_valid, latest)
        for page in self.details.values():
            page.ways_to_an_ascent = ways
        self.times.addItems(
            [f"{long_label(time)}, ascent" if time in observed else long_label(time) for time in found.times]
        )
        valid = hour_of(profiles.checked.reported) if profiles and profiles.checked else self.context.valid
        self.times.setCurrentIndex(found.times.index(valid) if valid in found.times else -1)
        self.network.show_checker(found.checker)
        self._show_profiles(profiles, sentence(found.lack))

    def _show_profiles(self, profiles: StationProfiles | None, lack: str) -> None:
        self._found = self._found and replace(self._found, profiles=profiles)
        self.findings.show_checked(profiles.checked if profiles else None)
        self.sources.clear()
        notes = profiles.notes if profiles else []
        if profiles and profiles.checked:
            notes.insert(0, checks_text(profiles.checked))
        self.notes.show_notes(notes)
        self.empty.setVisible(profiles is None)
        if profiles is None:
            self.view.show_message("")
            context = self.context
            lacks_place = context.catalogue.models() and context.place is None
            self.empty.say(lack, getting_places(context) if lacks_place else getting_data(context))
            return
        self.sources.addItems(
            sorted((trace.name for trace in profiles.analysed.traces), key=lambda name: (name != OBSERVED, name))
        )
        self.sources.setCurrentText(profiles.analysed.main.name)
        # Data arriving in the background must not undo what the forecaster is trying out.
        if not (self.view.edited and self.view.analysed and self.view.analysed.subject == profiles.analysed.subject):
            self.view.show_analysed(profiles.analysed)

    def _on_drawn(self) -> None:
        analysed, profiles = self.view.analysed, self._found and self._found.profiles
        if analysed:
            self.empty.hide()
        self.reset_button.setEnabled(bool(analysed and analysed.original))
        for name, box in self.options.items():
            box.setCurrentIndex(list(_OPTIONS[name].values()).index(getattr(self.view.options, name)))
        for page in self.details.values():
            page.show_profiles(replace(profiles, analysed=analysed) if profiles and analysed else None)

    def _move_to(self, place: Station | None) -> None:
        self._place = place
        self.invalidate()

    def _choose_place(self, station: Station) -> None:
        self._move_to(station)
        if station.has_position:
            self.context.set_point(station)
        hours = [hour for hour in self._found.checker.ascents.series(station) if hour] if self._found else []
        valid = self.context.valid
        if hours and valid and valid not in self.context.catalogue.times():
            self.context.set_valid(min(hours, key=lambda hour: abs(hour - valid)))

    def _choose_source(self, name: str) -> None:
        self._observed_first = name == OBSERVED
        if name not in (OBSERVED, self.context.model):
            self.context.set_model(name)
        self.invalidate()

    def _decide(self, checked: Checked, key: str, decision: Decision) -> None:
        desk = self.context.desk

        def done(_: None) -> None:
            self.network.invalidate()
            self.invalidate()

        self.context.jobs.submit(lambda _: decide(desk, checked, [key], decision), done, owner=self)

    def _reset(self) -> None:
        if self._found and self._found.profiles:
            self.view.show_analysed(self._found.profiles.analysed)

    def _start_afresh(self) -> None:
        self._found = None
        self.invalidate()

    def step_level(self, direction: int) -> None:
        self.view.step_level(direction)

    def export(self) -> None:
        self._page.export()

    def copy_picture(self) -> None:
        self._page.copy_picture()

    def save_state(self) -> dict[str, Any]:
        return {name: getattr(self.view.options, name) for name in _OPTIONS}

    def restore_state(self, state: dict[str, Any]) -> None:
        self.view.set_options(**{name: state[name] for name in _OPTIONS if state.get(name) in _OPTIONS[name].values()})
        self._on_drawn()
