"""Shows the chosen station, and finds another as its name is typed."""

from PySide6.QtCore import QModelIndex, QStringListModel, Qt, QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QCompleter, QLineEdit

from metdesk.gui.context import Context
from metdesk.progress import Progress
from metdesk.weather.station import Station


class StationBox(QLineEdit):
    def __init__(self, context: Context) -> None:
        super().__init__(placeholderText="Find a station")
        self.setToolTip("Find a station by name or number (Ctrl+F)")
        self._context = context
        self._found: list[Station] = []
        self._names = QStringListModel(self)
        self._completer = QCompleter(self._names, self)
        self._completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self._completer.setMaxVisibleItems(15)
        self._completer.setWidget(self)
        self._completer.activated[QModelIndex].connect(self._on_activated)  # type: ignore[index]
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFixedWidth(self.fontMetrics().averageCharWidth() * 28)
        self.textEdited.connect(lambda: self._search(take_first=False))
        self.returnPressed.connect(self._on_return)
        self.editingFinished.connect(self._show_chosen)
        context.station_changed.connect(self._show_chosen)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() == Qt.FocusReason.MouseFocusReason:
            QTimer.singleShot(0, self, self.selectAll)

    def _on_return(self) -> None:
        popup = self._completer.popup()
        if not (popup and popup.isVisible() and popup.currentIndex().isValid()):
            self._search(take_first=True)

    def _search(self, *, take_first: bool) -> None:
        desk, text, listed = self._context.desk, self.text(), self._context.stations

        def search(_: Progress) -> list[Station]:
            from metdesk.desk.station_search import find_stations

            wanted = text.strip().casefold()
            found = {one.id: one for one in listed if wanted in one.id.casefold() or wanted in one.name.casefold()}
            found |= {one.id: one for one in find_stations(desk, text) if one.id not in found}
            return sorted(found.values(), key=lambda one: wanted not in (one.id.casefold(), one.name.casefold()))

        def offer(found: list[Station]) -> None:
            self._found = found
            self._names.setStringList([_caption(station) for station in found])
            if not found:
                self._context.status.emit(f"No station is called {text}")
            elif take_first:
                self._choose(found[0])
            elif self.hasFocus():
                wide = self.rect()
                wide.setWidth(self.fontMetrics().averageCharWidth() * 50)
                self._completer.complete(wide)

        self._context.jobs.submit(search, offer, key=self, owner=self)

    def _on_activated(self, index: QModelIndex) -> None:
        self._context.jobs.drop(self)
        self._choose(self._found[index.row()])

    def _choose(self, station: Station) -> None:
        if popup := self._completer.popup():
            popup.hide()
        self._context.set_station(station)
        self.clearFocus()
        self._show_chosen()

    def _show_chosen(self) -> None:
        self.setText(self._context.station.label if self._context.station else "")
        self.setCursorPosition(0)


def _caption(station: Station) -> str:
    return f"{station.name} ({station.id})" if station.name not in ("", station.id) else station.id
