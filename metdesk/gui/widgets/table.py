"""A read-only table of records that can be sorted and copied."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from functools import partial
from numbers import Integral, Real
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QRect, Qt, Signal
from PySide6.QtGui import QColor, QFocusEvent, QKeyEvent, QKeySequence, QPainter, QPen, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea, QApplication, QTableView

from metdesk.gui.widgets.basic import MARGIN, TIGHT, tooltip
from metdesk.gui.widgets.painted_table import BOLD, PLAIN, PaintedTable, write
from metdesk.results.table import Table
from metdesk.weather.times import long_label
from metdesk.weather.units import DASH, DisplayUnits, format_number

Record = Mapping[str, Any]
_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_LEFT, _RIGHT = (
    side | Qt.AlignmentFlag.AlignVCenter for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
)
_SAMPLED_ROWS = 30
_MOST_LETTERS, _LEAST_STRETCHED_LETTERS = 50, 20
_PROSE_LETTERS, _LEAST_PROSE_LETTERS = 30, 14  # a longer text is no time or name, and may be cut to so few


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    decimals: int = 1
    _: KW_ONLY
    signed: bool = False
    tip: str = ""
    text: Callable[[Any], str] | None = None  # in place of the usual spelling of a value


@dataclass(frozen=True)
class Cell:
    """A value with a look of its own; colours are '#rrggbb'."""

    value: Any
    _: KW_ONLY
    text: str | None = None
    colour: str = ""
    background: str = ""
    bold: bool = False
    tip: str = ""


def _cell(record: Record, column: Column) -> Cell:
    value = record.get(column.key)
    return value if isinstance(value, Cell) else Cell(value)


def _missing(value: Any) -> bool:
    return value is None or (isinstance(value, Real | datetime) and value != value)


def _text(cell: Cell, column: Column) -> str:
    value = cell.value
    if cell.text is not None or _missing(value):
        return DASH if cell.text is None else cell.text
    if column.text:
        return column.text(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return format_number(float(value), 0 if isinstance(value, Integral) else column.decimals, signed=column.signed)
    return long_label(value) if isinstance(value, datetime) else str(value)


def _holds_text(column: Column, records: Sequence[Record]) -> bool:
    values = (_cell(record, column).value for record in records[:_SAMPLED_ROWS])
    return not isinstance(next((value for value in values if not _missing(value)), 0), Real)


def _holds_prose(column: Column, records: Sequence[Record]) -> bool:
    values = (_cell(record, column).value for record in records[:_SAMPLED_ROWS])
    return any(isinstance(value, str) and len(value) > _PROSE_LETTERS for value in values)


class _Model(QAbstractTableModel):
    columns: Sequence[Column] = ()
    textual: Sequence[bool] = ()  # by column: its heading and its gaps then keep to the left
    records: Sequence[Record] = ()
    arrows: Mapping[int, str] = {}  # on the column that they are sorted by

    def rowCount(self, parent: _Index | None = None) -> int:
        return len(self.records)

    def columnCount(self, parent: _Index | None = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == _Role.TextAlignmentRole and self.records:
            return _LEFT if self.textual[section] else _RIGHT
        heading = column.heading + self.arrows.get(section, "")
        return {_Role.DisplayRole: heading, _Role.ToolTipRole: tooltip(column.tip)}.get(_Role(role))

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        column = self.columns[index.column()]
        cell = _cell(self.records[index.row()], column)
        if role == _Role.DisplayRole:
            return _text(cell, column)
        if role == _Role.ToolTipRole:
            may_be_cut = isinstance(cell.value, str) and len(cell.value) > _LEAST_PROSE_LETTERS
            return tooltip(cell.tip or (cell.value if may_be_cut else ""))
        return None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if not 0 <= column < len(self.columns):
            return
        pairs = [(_cell(record, self.columns[column]).value, record) for record in self.records]
        known = [pair for pair in pairs if not _missing(pair[0])]
        known.sort(key=lambda pair: (isinstance(pair[0], str), pair[0]), reverse=order != Qt.SortOrder.AscendingOrder)
        self.beginResetModel()
        self.arrows = {column: " ↑" if order == Qt.SortOrder.AscendingOrder else " ↓"}
        self.records = [record for _, record in known] + [record for value, record in pairs if _missing(value)]
        self.endResetModel()


class DataTable(PaintedTable):
    """Both signals carry a record: `picked` on selection, `opened` on a double click or Enter.

    Where the cells' colours are the answer, `framed` marks the selection by a frame, which does not hide them.
    """

    picked = Signal(object)
    opened = Signal(object)

    def __init__(self, *, sortable: bool = True, framed: bool = False) -> None:
        super().__init__()
        self._model, self._framed = _Model(self), framed
        self._prose: dict[int, int] = {}  # the width that each such column would like
        self.setModel(self._model)
        # Its own, for the columns are often sized before it has a parent.
        self.setStyleSheet(f"QHeaderView::section {{ padding: {TIGHT}px {MARGIN}px; }}")
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(round(self.fontMetrics().height() * 1.5))
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setMaximumSectionSize(self.fontMetrics().averageCharWidth() * 400)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(sortable)
        header.setSortIndicatorShown(False)  # every column would keep room for it; the heading shows the order
        self.selectionModel().currentRowChanged.connect(self._on_current)
        header.sectionClicked.connect(self._widen)
        self.activated.connect(self._on_activated)

    def show_records(self, columns: Sequence[Column], records: Sequence[Record], *, stretch: bool = False) -> None:
        """A last column of text takes the remaining width; with `stretch`, any last column does."""
        self._model.beginResetModel()
        self._model.columns, self._model.records, self._model.arrows = columns, records, {}
        self._model.textual = [_holds_text(column, records) for column in columns]
        self._model.endResetModel()
        header = self.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setStretchLastSection(False)
        self.resizeColumnsToContents()
        stretched = bool(columns and records) and (stretch or isinstance(_cell(records[0], columns[-1]).value, str))
        for section in range(len(columns)):
            letters = _LEAST_STRETCHED_LETTERS if stretched and section == len(columns) - 1 else _MOST_LETTERS
            header.resizeSection(
                section, min(header.sectionSize(section), self.fontMetrics().averageCharWidth() * letters)
            )
        self._prose = {at: header.sectionSize(at) for at, one in enumerate(columns) if _holds_prose(one, records)}
        header.setStretchLastSection(stretched)
        self._cut_prose()

    def _cut_prose(self) -> None:
        """Rather than push the other columns out of sight. A tooltip has the whole text."""
        header, letter = self.horizontalHeader(), self.fontMetrics().averageCharWidth()
        if not self._prose:
            return
        stretched = header.stretchLastSection()
        header.setStretchLastSection(False)
        room = self.viewport().width() - header.length() + sum(map(header.sectionSize, self._prose))
        least = {section: min(wanted, _LEAST_PROSE_LETTERS * letter) for section, wanted in self._prose.items()}
        spare, asked = room - sum(least.values()), sum(self._prose.values()) - sum(least.values())
        share = min(max(spare, 0) / max(asked, 1), 1)
        for section, wanted in self._prose.items():
            header.resizeSection(section, least[section] + int(share * (wanted - least[section])))
        header.setStretchLastSection(stretched)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():  # not for a scroll bar, when the user widens a column
            self._cut_prose()

    def show_table(self, table: Table, units: DisplayUnits) -> None:
        """Its rows are the records. A cell is spelt only when it comes into view, so the table may be long."""
        columns = [
            Column(
                one.key,
                heading.replace(", ", ",\n", 1),
                tip=one.tip,
                text=partial(table.cell_text, one=one, shown=units),
            )
            for one, heading in zip(table.columns, table.headings(units), strict=True)
        ]
        self.show_records(columns, table.rows)

    def sizeHintForColumn(self, column: int) -> int:
        one = self._model.columns[column]
        cells = (_cell(record, one) for record in self.records[:_SAMPLED_ROWS])
        return (
            max(((BOLD if cell.bold else PLAIN).width(_text(cell, one)) for cell in cells), default=0) + 2 * MARGIN + 2
        )

    def paint_cell(self, painter: QPainter, box: QRect, row: int, column: int, *, selected: bool) -> None:
        model, palette = self._model, self.palette()
        one = model.columns[column]
        cell = _cell(model.records[row], one)
        ink = cell.colour if cell.colour and self.isEnabled() else palette.text().color().name()
        if selected and not self._framed:
            painter.fillRect(box, palette.highlight())
            ink = palette.highlightedText().color().name()
        elif cell.background:
            painter.fillRect(box, QColor(cell.background))
        inner, face = box.adjusted(MARGIN, 0, -MARGIN, 0), BOLD if cell.bold else PLAIN
        write(painter, inner, _text(cell, one), face, ink, right=not model.textual[column])
        if selected and self._framed:
            painter.setPen(QPen(palette.text(), 2))
            painter.drawRect(box.adjusted(1, 1, -1, -1))
        elif not selected and (row, column) == self.focused_cell:
            painter.setPen(palette.highlight().color())
            painter.drawRect(box.adjusted(0, 0, -1, -1))

    @property
    def records(self) -> Sequence[Record]:
        return self._model.records

    @property
    def current(self) -> Record | None:
        index = self.currentIndex()
        return self.records[index.row()] if index.isValid() else None

    @property
    def selected(self) -> list[Record]:
        return [self.records[row] for row in sorted({index.row() for index in self.selectedIndexes()})]

    def text_at(self, row: int, key: str) -> str:
        column = next(column for column in self._model.columns if column.key == key)
        return _text(_cell(self.records[row], column), column)

    def texts(self) -> list[list[str]]:
        return [[_text(_cell(record, column), column) for column in self._model.columns] for record in self.records]

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Qt would make the first row current, so that merely turning to a page picked its first record."""
        QAbstractScrollArea.focusInEvent(self, event)
        self.viewport().update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        columns = self._model.columns
        lines = [[_for_spreadsheet(Cell(column.heading), column) for column in columns]]
        lines += [[_for_spreadsheet(_cell(record, c), c) for c in columns] for record in self.selected or self.records]
        QApplication.clipboard().setText("\n".join("\t".join(line) for line in lines))

    def _widen(self, section: int) -> None:
        header = self.horizontalHeader()
        header.resizeSection(section, max(header.sectionSize(section), header.sectionSizeHint(section)))

    def _on_current(self, index: QModelIndex) -> None:
        if index.isValid():
            self.picked.emit(self.records[index.row()])

    def _on_activated(self, index: QModelIndex) -> None:
        self.opened.emit(self.records[index.row()])


def _for_spreadsheet(cell: Cell, column: Column) -> str:
    if not isinstance(cell.value, str):
        return _text(cell, column)
    text = " ".join((cell.text or cell.value).split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@", '"')) else text
