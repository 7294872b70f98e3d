"""Small pieces that the guidance pages share."""

from collections.abc import Sequence

import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLayout, QScrollArea, QWidget

from metdesk.desk.verification.tables import SIMULATED_NOTE, ScoreTable, long_frame
from metdesk.gui.widgets.basic import Label, Role, column, panel
from metdesk.gui.widgets.table import Cell, Column, DataTable
from metdesk.weather.units import DisplayUnits

_MOST_ROWS_SHOWN = 14


def text_label(role: Role = "") -> Label:
    label = Label("", role, wrap=True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setAlignment(Qt.AlignmentFlag.AlignTop)
    return label


def fill(label: Label, text: str, role: Role | None = None) -> None:
    """An empty label takes no room."""
    label.show_text(text, role)
    label.setVisible(bool(text))


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(panel(layout))
    return area


def fit_height(view: DataTable) -> None:
    """Make a table as tall as its rows, up to a screenful, with room for a scroll bar."""
    rows = min(len(view.records), _MOST_ROWS_SHOWN) * view.verticalHeader().defaultSectionSize()
    chrome = view.horizontalHeader().sizeHint().height() + view.horizontalScrollBar().sizeHint().height()
    view.setFixedHeight(rows + chrome + 2 * view.frameWidth())


def show_scores(view: DataTable, table: ScoreTable, units: DisplayUnits) -> None:
    pairs = zip(table.columns, table.headings(units), strict=True)
    columns = [Column(one.key, heading, tip=one.tip) for one, heading in pairs]
    records = [
        {one.key: Cell(row.get(one.key, ""), text=text) for one, text in zip(columns, cells, strict=True)}
        for row, cells in zip(table.rows, table.cells(units), strict=True)
    ]
    view.show_records(columns, records)
    view.horizontalHeader().setStretchLastSection(False)
    fit_height(view)


def scores_frame(tables: Sequence[ScoreTable], *, simulated: bool) -> pd.DataFrame:
    return long_frame(tables).assign(**({"simulated": True} if simulated else {}))


class Report(QWidget):
    """Tables of scores one above another, or a message in their place."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: Sequence[ScoreTable] = ()
        self.views: list[DataTable] = []
        self.message = Label("", "empty")
        self._area = scrolling(column())
        self.setLayout(column(self.message, self._area))

    def show_message(self, text: str) -> None:
        self.tables, self.views = (), []
        fill(self.message, text)
        self._area.hide()

    def show_tables(
        self, tables: Sequence[ScoreTable], units: DisplayUnits, notes: Sequence[str] = (), *, simulated: bool = False
    ) -> None:
        self.tables, self.views = tables, [DataTable() for _ in tables]
        body = column(*([Label(SIMULATED_NOTE, "warning")] if simulated else []))
        for table, view in zip(tables, self.views, strict=True):
            show_scores(view, table, units)
            note = [Label(table.note, "muted", wrap=True)] if table.note else []
            body.addLayout(column(Label(table.title, "heading"), *note, view))
            body.addSpacing(self.fontMetrics().height() // 2)
        for text in notes:
            body.addWidget(Label(text, wrap=True))
        body.addStretch(1)
        self._area.setWidget(panel(body))
        self.message.hide()
        self._area.show()
