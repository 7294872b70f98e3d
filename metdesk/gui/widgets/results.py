"""The right-hand side of a page: a caption over tabs of results, or advice where there are none."""

from collections.abc import Sequence

from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from metdesk.gui.widgets.basic import Label, column, panel, sentence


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
