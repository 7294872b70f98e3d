"""The right-hand side of a page: a caption over tabs of results, or advice where there are none."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QStackedWidget, QTabWidget, QWidget

from metdesk.charts.map.drawing import Chart
from metdesk.gui.context import Context
from metdesk.gui.map.view import MapView
from metdesk.gui.verify.controls import Choice
from metdesk.gui.widgets.basic import STRETCH, Label, column, panel, row, sentence


class Results(QStackedWidget):
    def __init__(self, tabs: dict[str, QWidget]) -> None:
        super().__init__()
        self.advice, self.caption, self.warnings = (
            Label(role="empty"),
            Label(wrap=True),
            Label(role="warning", wrap=True),
        )
        self.tabs = QTabWidget(tabBarAutoHide=True)
        for title, widget in tabs.items():
            self.tabs.addTab(widget, title)
        body = column(self.caption, self.warnings, self.tabs, margin=4)
        body.setStretch(2, 1)
        self.addWidget(self.advice)
        self.addWidget(panel(body))

    def say(self, advice: str | Exception) -> None:
        self.advice.setText(advice if isinstance(advice, str) else sentence(advice))
        self.setEnabled(True)
        self.setCurrentIndex(0)

    def present(self, caption: str, warnings: Sequence[str]) -> None:
        self.caption.setText(caption)
        self.warnings.setText(" ".join(warnings))
        self.warnings.setVisible(bool(warnings))
        self.setEnabled(True)
        self.setCurrentIndex(1)

    def wait(self, doing: str = "Scoring…") -> None:
        """Grey out what is shown, for it no longer answers to the controls."""
        if self.currentIndex():
            self.setEnabled(False)
        else:
            self.say(doing)


def stacked(upper: QWidget, lower: QWidget, shares: tuple[int, int] = (1, 1)) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
    splitter.addWidget(upper)
    splitter.addWidget(lower)
    splitter.setSizes([1000 * share for share in shares])
    return splitter


class ErrorMap(QWidget):
    """A map with a choice of competitor and score. `draw(competitor, score)` runs on a worker."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.map, self.competitor, self.score = MapView(context, shares_point=False), Choice(), Choice()
        self._draw: Callable[[str, str], Chart] | None = None
        self._scores: dict[str, dict[str, str]] = {}
        self._subject: object = None
        self.competitor.setMinimumContentsLength(18)
        self.score.setMinimumContentsLength(12)
        self.competitor.changed.connect(self._show)
        self.score.changed.connect(self._show)
        layout = column(row("Competitor", self.competitor, "Score", self.score, STRETCH), self.map, margin=4)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def offer(self, scores: dict[str, dict[str, str]], draw: Callable[[str, str], Chart], subject: object) -> None:
        """`scores` are those of each competitor; the view is fitted anew when `subject` changes."""
        self._scores, self._draw = scores, draw
        self.competitor.offer({name: name for name in scores})
        self._show()
        if subject != self._subject:
            self._subject = subject
            self.map.fit_data()

    def _show(self) -> None:
        self.score.offer(self._scores[self.competitor.value])
        draw, name, key = self._draw, self.competitor.value, self.score.value
        if draw:
            self.map.show_chart(lambda _: draw(name, key))
