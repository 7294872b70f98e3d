"""One element at one place across the sheet, over the guidance's range. Its points can be dragged."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QResizeEvent
from PySide6.QtWidgets import QWidget

from metdesk.gui.context import Context
from metdesk.shift.journal.cell import Course
from metdesk.shift.sheet.sheet import Edits, Sheet, Slot
from metdesk.weather.elements import JOURNAL_ELEMENTS, Element
from metdesk.weather.times import day_label, hour_label, hours_between
from metdesk.weather.wind import compass_point

_REACH_PX = 24
_Align = Qt.AlignmentFlag
Points = list[tuple[float, float]]  # hours from the sheet's start, and a value in the desk's units


@dataclass(frozen=True)
class _Stretch:
    """One period. Without a course, its one value is drawn level across it."""

    slot: Slot
    key: str
    own: Points
    blend: Points
    band: Points
    has_course: bool

    @property
    def handles(self) -> Points:
        if self.has_course or not self.own:
            return self.own
        return [((self.own[0][0] + self.own[1][0]) / 2, self.own[0][1])]


class Meteogram(QWidget):
    """`dragged` gives the slot, the element, the step of its course or None, and the new value."""

    dragged = Signal(object, str, object, float)

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._stretches: list[_Stretch] = []
        self._element: Element | None = None
        self._title, self._limits = "", list[tuple[float, str]]()
        self._lowest, self._highest = 0.0, 1.0
        self._held: tuple[_Stretch, int] | None = None
        self._value: float | None = None
        self._frame = QRectF(self.rect())
        self.setMinimumSize(260, 130)
        self.setMouseTracking(True)

    def show_place(self, sheet: Sheet, edits: Edits, place: str, key: str) -> None:
        self._element = element = JOURNAL_ELEMENTS.get(key) or JOURNAL_ELEMENTS["precipitation"]
        origin, self._stretches, self._held = min(sheet.periods)[0], [], None
        # Maxima and minima take turns.
        alike = (
            [one.key for one in JOURNAL_ELEMENTS.values() if one.extreme_of] if element.extreme_of else [element.key]
        )
        for span in sheet.periods:
            self._stretches += [
                _stretch(sheet, edits, (place, span), one, hours_between(origin, span[0])) for one in alike
            ]
        limits = sorted({time for span in sheet.periods for time in span})
        local = {hours_between(origin, time): sheet.settings.local(time) for time in limits}
        self._limits = [(hours, f"{day_label(time).split()[0]} {hour_label(time)}") for hours, time in local.items()]
        units = "" if element.circular else f", {element.scale(self._context.units)[1]}"
        self._title = (
            f"{sheet.places[place].name}: {'max and min' if element.extreme_of else element.heading.lower()}{units}"
        )
        values = [value for one in self._stretches for _, value in (*one.own, *one.blend, *one.band)]
        values = [value for value in values if element.bounds[0] <= value <= element.bounds[1]]
        lowest, highest = (
            min(values, default=max(element.bounds[0], 0.0)),
            max(values, default=max(element.bounds[0], 0.0)),
        )
        room = max(0.25 * (highest - lowest), 0.1 if element.is_chance else 2.0)
        self._lowest = 0.0 if element.never_negative else lowest - room
        self._highest = 360.0 if element.circular else min(highest + room, element.bounds[1])
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        line, gutter = self.fontMetrics().height(), self.fontMetrics().horizontalAdvance("000000")
        self._frame = QRectF(self.rect()).adjusted(gutter, line + 8, -26, -line - 8)

    def point(self, hours: float, value: float) -> QPointF:
        frame, length_h = self._frame, self._limits[-1][0]
        value = min(max(value, self._lowest), self._highest)
        x = frame.left() + frame.width() * (hours / length_h if length_h else 0.5)
        return QPointF(x, frame.bottom() - frame.height() * (value - self._lowest) / (self._highest - self._lowest))

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, theme = QPainter(self), self._context.theme
        painter.fillRect(self.rect(), QColor(theme.background))
        if self._element is None:
            return
        self._paint_axes(painter, self._element)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for one in self._stretches:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(f"#40{theme.muted[1:]}"))
            painter.drawPolygon(self._line(one.band))
            held_at = self._held[1] if self._held and self._held[0] is one and self._value is not None else None
            own, handles = (self._as_held(points, held_at, one.has_course) for points in (one.own, one.handles))
            if not self._element.circular:  # a line would cross the whole scale at north
                painter.setPen(QPen(QColor(theme.muted), 1, Qt.PenStyle.DashLine))
                painter.drawPolyline(self._line(one.blend))
                painter.setPen(QPen(QColor(theme.accent), 2))
                painter.drawPolyline(self._line(own))
            painter.setPen(QPen(QColor(theme.accent), 1.5))
            painter.setBrush(QColor(theme.background))
            for handle in handles:
                painter.drawEllipse(self.point(*handle), 3.5, 3.5)

    def _as_held(self, points: Points, at: int | None, has_course: bool) -> Points:
        if at is None or self._value is None:
            return points
        return [(hours, self._value if n == at or not has_course else value) for n, (hours, value) in enumerate(points)]

    def _line(self, points: Points) -> QPolygonF:
        return QPolygonF([self.point(*one) for one in points])

    def _paint_axes(self, painter: QPainter, element: Element) -> None:
        theme, frame, line, shown = self._context.theme, self._frame, self.fontMetrics().height(), self._context.units
        factor, top = element.scale(shown)[0], QRectF(6, 2, self.width() - 12, line)
        painter.setPen(QColor(theme.text))
        painter.drawText(top, _Align.AlignLeft, self._title)
        painter.setPen(QColor(theme.muted))
        has_band = any(one.band for one in self._stretches)
        hint = "grey: 80 % range" if has_band else "drag a point"
        painter.drawText(top, _Align.AlignRight, hint if self._value is None else element.text(self._value, shown))
        step = 90.0 if element.circular else _round_step((self._highest - self._lowest) * factor / 4)
        for tick in range(math.ceil(self._lowest * factor / step), math.floor(self._highest * factor / step) + 1):
            y = self.point(0, tick * step / factor).y()
            painter.fillRect(QRectF(frame.left(), round(y), frame.width(), 1), QColor(theme.grid))
            label = compass_point(tick * step) if element.circular else f"{tick * step:g}"
            painter.drawText(QRectF(0, y - line / 2, frame.left() - 6, line), _Align.AlignRight, label)
        free_from = -math.inf
        for hours, label in self._limits:
            x, width = self.point(hours, 0).x(), self.fontMetrics().horizontalAdvance(label) + 4
            painter.fillRect(QRectF(round(x), frame.top(), 1, frame.height()), QColor(theme.grid))
            if x - width / 2 >= free_from:
                painter.drawText(QRectF(x - width / 2, frame.bottom() + 6, width, line), _Align.AlignHCenter, label)
                free_from = x + width / 2

    def _handle_near(self, position: QPointF) -> tuple[_Stretch, int] | None:
        reach = [
            ((self.point(*handle) - position).manhattanLength(), one, at)
            for one in self._stretches
            for at, handle in enumerate(one.handles)
        ]
        nearest = min(reach, key=lambda found: found[0], default=None)
        return nearest[1:] if nearest and nearest[0] <= _REACH_PX else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = self._handle_near(event.position()) if event.button() == Qt.MouseButton.LeftButton else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is None or self._element is None:
            is_near = self._handle_near(event.position())
            self.setCursor(Qt.CursorShape.SizeVerCursor if is_near else Qt.CursorShape.ArrowCursor)
            return
        share = (self._frame.bottom() - event.position().y()) / self._frame.height()
        lowest, highest = self._element.bounds
        self._value = min(max(self._lowest + share * (self._highest - self._lowest), lowest), highest)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        held, value, self._held, self._value = self._held, self._value, None, None
        if held and value is not None:
            self.dragged.emit(held[0].slot, held[0].key, held[1] if held[0].has_course else None, value)
        self.update()


def _stretch(sheet: Sheet, edits: Edits, slot: Slot, key: str, offset_h: float) -> _Stretch:
    cell, blend, guidance = sheet.cell(slot, edits), sheet.offered(slot), sheet.guidance_at(slot)
    element, length_h = JOURNAL_ELEMENTS[key], hours_between(*slot[1])
    is_sum = element.over_period == "sum"

    def points(value: float | None, course: Course | None) -> Points:
        if course and not is_sum:
            return [(offset_h + hours, one) for hours, one in course]
        return [] if value is None else [(offset_h, value), (offset_h + length_h, value)]

    low, high = (points(one.values.get(key), one.courses.get(key)) for one in (guidance.low, guidance.high))
    return _Stretch(
        slot,
        key,
        points(cell.values.get(key), cell.courses.get(key)),
        points(blend.values.get(key), blend.courses.get(key)),
        [*low, *reversed(high)] if low and high and key in blend.values and not element.circular else [],
        key in cell.courses and not is_sum,
    )


def _round_step(least: float) -> float:
    power = 10 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
