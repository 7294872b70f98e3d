"""The sheet as a spreadsheet: a row for each place, and under each period a column for each element."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QPoint, QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QKeyEvent, QKeySequence, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import (
    QApplication,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from metdesk.gui.context import Context
from metdesk.gui.widgets.basic import tooltip
from metdesk.gui.widgets.painted_table import BOLD, ITALIC, PLAIN, Block, PaintedTable, write
from metdesk.shift.issuing.checks import Fault, faults
from metdesk.shift.issuing.edits import WEATHER_KEY
from metdesk.shift.issuing.guidance import Span
from metdesk.shift.journal.cell import Cell
from metdesk.shift.sheet.changing import Selection, shown_text
from metdesk.shift.sheet.columns import VIEWS, heading, keys_shown, widest_text
from metdesk.shift.sheet.sheet import Edits, Sheet, Slot
from metdesk.weather.elements import JOURNAL_ELEMENTS

_Index = QModelIndex | QPersistentModelIndex
_Align, _Role = Qt.AlignmentFlag, Qt.ItemDataRole
_EDITABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsEditable
_ROOT = QModelIndex()
GUIDANCE, STANDING, CHANGED = "guidance", "standing", "changed"
_FACES = {GUIDANCE: ITALIC, STANDING: PLAIN, CHANGED: BOLD}
Texts = dict[Slot, dict[str, str]]


class SheetModel(QAbstractTableModel):
    def __init__(self, context: Context, parent: QWidget) -> None:
        super().__init__(parent)
        self.context = context
        self.sheet: Sheet | None = None
        self.edits: Edits = {}
        self.rows: list[str] = []
        self.columns: list[tuple[Span, str]] = []
        self._cells: dict[Slot, tuple[Cell, list[Fault]]] = {}

    def show(self, sheet: Sheet, edits: Edits, view: str) -> bool:
        """Return whether the rows or columns are other ones."""
        columns = [(span, key) for span, period in sheet.periods.items() for key in keys_shown(view, period)]
        is_reshaped = (list(sheet.places), columns) != (self.rows, self.columns)
        if is_reshaped:
            self.beginResetModel()
        self.sheet, self.edits, self.rows, self.columns, self._cells = sheet, edits, list(sheet.places), columns, {}
        if is_reshaped:
            self.endResetModel()
        return is_reshaped

    def at(self, row: int, column: int) -> tuple[Slot, str]:
        span, key = self.columns[column]
        return (self.rows[row], span), key

    def checked(self, slot: Slot) -> tuple[Cell, list[Fault]]:
        assert self.sheet is not None
        if slot not in self._cells:
            cell = self.sheet.cell(slot, self.edits)
            self._cells[slot] = cell, faults(cell, self.context.units) if slot in self.edits else []
        return self._cells[slot]

    def state(self, slot: Slot, key: str) -> str:
        assert self.sheet is not None
        if slot in self.edits:
            cell, base = self.checked(slot)[0], self.sheet.bases[slot]
            is_new = (
                cell.weather != base.weather if key == WEATHER_KEY else cell.values.get(key) != base.values.get(key)
            )
            if is_new or key in self.edits[slot].values:
                return CHANGED
        return STANDING if slot in self.sheet.standing else GUIDANCE

    def text(self, row: int, column: int) -> str:
        slot, key = self.at(row, column)
        return shown_text(self.checked(slot)[0], key, self.context.units)

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.columns)

    def flags(self, index: _Index) -> Qt.ItemFlag:
        return _EDITABLE

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        if role in (_Role.DisplayRole, _Role.EditRole):
            return self.text(index.row(), index.column())
        if role == _Role.ToolTipRole:
            slot, key = self.at(index.row(), index.column())
            cell, found = self.checked(slot)
            source = [f"From: {cell.sources[key]}"] if key in cell.sources else []
            return tooltip("\n".join([*(one.cause for one in found if key in one.keys), *source]))
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.DisplayRole and orientation == Qt.Orientation.Vertical and self.sheet:
            return self.sheet.places[self.rows[section]].name
        return None


class _Typing(QStyledItemDelegate):
    def __init__(self, grid: "SheetGrid") -> None:
        super().__init__(grid)
        self._grid = grid

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: _Index) -> QWidget:
        return QLineEdit(parent, frame=False)

    def setModelData(self, editor: QWidget, model: object, index: _Index) -> None:
        if isinstance(editor, QLineEdit) and editor.isModified():
            editor.setModified(False)
            self._grid.enter(index.row(), index.column(), editor.text())


class _Periods(QHeaderView):
    """Three lines: the period, which stays in sight while any of it is, the element and its unit."""

    def __init__(self, model: SheetModel, parent: QWidget) -> None:
        super().__init__(Qt.Orientation.Horizontal, parent)
        self._model = model
        self.setSectionsClickable(True)
        self.setMinimumSectionSize(20)

    def sizeHint(self) -> QSize:
        return QSize(0, 3 * self.fontMetrics().height() + 8)

    def paintEvent(self, event: QPaintEvent) -> None:
        model, painter, line = self._model, QPainter(self.viewport()), self.fontMetrics().height()
        theme, extents = model.context.theme, dict[Span, QRect]()
        painter.fillRect(self.viewport().rect(), QColor(theme.panel))
        if model.sheet is None:
            return
        for column, (span, key) in enumerate(model.columns):
            box = QRect(self.sectionViewportPosition(column), line + 6, self.sectionSize(column), line)
            extents[span] = extents.get(span, box) | box
            if box.right() >= 0 and box.left() <= self.width():
                side = _Align.AlignLeft if key == WEATHER_KEY else _Align.AlignRight
                for text, colour in zip(
                    heading(key, model.sheet.gale, model.context.units), (theme.text, theme.muted), strict=True
                ):
                    painter.setPen(QColor(colour))
                    painter.drawText(box.adjusted(2, 0, -4, 0), side, text)
                    box = box.translated(0, line)
        bold = QFont(self.font())
        bold.setBold(True)
        painter.setFont(bold)
        painter.setPen(QColor(theme.text))
        for span, box in extents.items():
            painter.fillRect(box.left(), 0, 1, self.height(), QColor(theme.muted))
            title = QRect(QPoint(max(box.left(), 0) + 6, 3), QPoint(box.right(), line + 3))
            if title.isValid():
                painter.drawText(title, _Align.AlignLeft, model.sheet.periods[span].title)
        painter.fillRect(0, self.height() - 1, self.width(), 1, QColor(theme.muted))


class SheetGrid(PaintedTable):
    """It changes nothing itself: `entered` carries typed or pasted texts, and `nudged` a number of steps."""

    entered = Signal(object)
    nudged = Signal(int)
    moved = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.cells, self.view = SheetModel(context, self), next(iter(VIEWS))
        self.setHorizontalHeader(_Periods(self.cells, self))
        self.setModel(self.cells)
        self.setItemDelegate(_Typing(self))
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalScrollBar().valueChanged.connect(lambda _: self.horizontalHeader().viewport().update())
        places = self.verticalHeader()
        places.setDefaultSectionSize(round(self.fontMetrics().height() * 1.35))
        places.setHighlightSections(False)
        places.setTextElideMode(Qt.TextElideMode.ElideRight)
        places.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.selectionModel().currentChanged.connect(lambda *_: self.moved.emit())

    def show_sheet(self, sheet: Sheet, edits: Edits) -> None:
        current, metrics, shown = self.current, self.fontMetrics(), self.cells.context.units
        if self.cells.show(sheet, edits, self.view):
            widths = {}
            for column, (_, key) in enumerate(self.cells.columns):
                if key not in widths:
                    texts = (*heading(key, sheet.gale, shown), widest_text(key))
                    widths[key] = max(map(metrics.horizontalAdvance, texts)) + 9
                self.setColumnWidth(column, widths[key])
            longest = max((place.name for place in sheet.places.values()), key=len, default="")
            self.verticalHeader().setFixedWidth(metrics.horizontalAdvance(longest[:26]) + 20)
            if not (current and self.go_to(*current)):
                self.setCurrentIndex(self.cells.index(0, 0))
        self.viewport().update()
        self.horizontalHeader().viewport().update()

    def paint_cell(self, painter: QPainter, box: QRect, row: int, column: int, *, selected: bool) -> None:
        """Guidance is in italics, what stands is upright, a change is bold, and a fault is boxed."""
        model = self.cells
        (slot, key), context = model.at(row, column), model.context
        (cell, found), state, theme = model.checked(slot), model.state(slot, key), context.theme
        text = shown_text(cell, key, context.units) or ("–" if state == CHANGED else "")
        is_faulty = any(key in one.keys for one in found)
        colour = theme.danger if is_faulty else {GUIDANCE: theme.muted, CHANGED: theme.accent}.get(state, theme.text)
        if selected:
            painter.fillRect(box, QColor(theme.background))
            painter.fillRect(box, QColor(f"#38{theme.accent[1:]}"))
        write(painter, box.adjusted(3, 0, -4, 0), text, _FACES[state], colour, right=key != WEATHER_KEY)
        if is_faulty or (row, column) == self.focused_cell:
            painter.setPen(QPen(QColor(theme.danger if is_faulty else theme.accent), 2))
            painter.drawRect(box.adjusted(1, 1, -1, -1))
        if not column or model.columns[column - 1][0] != slot[1]:
            painter.fillRect(box.x(), box.y(), 1, box.height() + 1, QColor(theme.muted))
            if model.sheet and slot in model.sheet.overlapping:
                painter.fillRect(box.x() + 1, box.y(), 5, 5, QColor(theme.warning))

    @property
    def current(self) -> tuple[Slot, str] | None:
        index = self.currentIndex()
        return self.cells.at(index.row(), index.column()) if index.isValid() else None

    def go_to(self, slot: Slot, key: str = "") -> bool:
        """Go to that element or, if it is not shown, to its cell; return whether the cell is on the sheet."""
        own = {name: at for at, (span, name) in enumerate(self.cells.columns) if span == slot[1]}
        if not own or slot[0] not in self.cells.rows:
            return False
        index = self.cells.index(self.cells.rows.index(slot[0]), own.get(key, min(own.values())))
        self.selectionModel().setCurrentIndex(index, self.selectionModel().SelectionFlag.ClearAndSelect)
        return True

    def _blocks(self) -> list[Block]:
        row, column = self.currentIndex().row(), self.currentIndex().column()
        return self.selected_blocks() or ([(range(row, row + 1), range(column, column + 1))] if row >= 0 else [])

    def selection(self) -> Selection:
        found: dict[Slot, frozenset[str]] = {}
        for rows, columns in self._blocks():
            keys: dict[Span, frozenset[str]] = {}
            for span, key in self.cells.columns[columns.start : columns.stop]:
                keys[span] = keys.get(span, frozenset()) | {key}
            for place in self.cells.rows[rows.start : rows.stop]:
                found |= {(place, span): found.get((place, span), own) | own for span, own in keys.items()}
        return found

    def enter(self, row: int, column: int, text: str) -> None:
        """What is typed goes to every selected value of the same element."""
        slot, key = self.cells.at(row, column)
        alike = [one for one, keys in self.selection().items() if key in keys]
        self.entered.emit({one: {key: text} for one in (alike if slot in alike else [slot])})

    def finish_typing(self) -> None:
        if self.state() == QTableView.State.EditingState and (editor := self.indexWidget(self.currentIndex())):
            self.commitData(editor)
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)

    def copy(self) -> None:
        for rows, columns in self._blocks()[:1]:
            lines = ("\t".join(self.cells.text(row, column) for column in columns) for row in rows)
            QApplication.clipboard().setText("\n".join(lines))

    def paste(self) -> None:
        """A block goes in from the selection's corner, and is repeated over a selection that is larger."""
        block = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
        texts: Texts = {}
        for rows, columns in self._blocks() if block else ():
            width = max(map(len, block))
            for row in range(rows.start, min(rows.start + max(len(rows), len(block)), len(self.cells.rows))):
                line = block[(row - rows.start) % len(block)]
                for column in range(
                    columns.start, min(columns.start + max(len(columns), width), len(self.cells.columns))
                ):
                    if (at := (column - columns.start) % width) < len(line):
                        slot, key = self.cells.at(row, column)
                        texts.setdefault(slot, {})[key] = line[at]
        self.entered.emit(texts)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys, is_alt = QKeySequence.StandardKey, event.modifiers() & Qt.KeyboardModifier.AltModifier
        if event.matches(keys.Copy):
            self.copy()
        elif event.matches(keys.Paste):
            self.paste()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.entered.emit({slot: dict.fromkeys(own, "") for slot, own in self.selection().items()})
        elif event.text() in ("+", "=") or (is_alt and event.key() == Qt.Key.Key_Up):
            self.nudged.emit(1)
        elif (event.text() == "-" and not self._takes_minus(self.selection())) or (
            is_alt and event.key() == Qt.Key.Key_Down
        ):
            self.nudged.emit(-1)
        else:
            super().keyPressEvent(event)

    @staticmethod
    def _takes_minus(selection: Mapping[Slot, Any]) -> bool:
        """On one temperature, a minus begins a number."""
        keys = [key for own in selection.values() for key in own]
        return len(keys) == 1 and keys[0] in JOURNAL_ELEMENTS and JOURNAL_ELEMENTS[keys[0]].bounds[0] < 0
