"""The storm page: today's risk, and the equations behind it."""

from PySide6.QtWidgets import QTabWidget

from metdesk.gui.context import Context
from metdesk.gui.page import Page
from metdesk.gui.storm.equations_page import EquationsPage
from metdesk.gui.storm.risk_page import RiskPage
from metdesk.gui.widgets.basic import column


class StormPage(Page):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.risk, self.equations = RiskPage(context), EquationsPage(context)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(self.risk, "Risk")
        self.tabs.addTab(self.equations, "Train and try")
        self.setLayout(column(self.tabs))

    def export(self) -> None:
        (self.risk, self.equations)[self.tabs.currentIndex()].export()
