"""The bar of valid times, with its step and loop buttons."""

from bisect import bisect_left
from datetime import datetime, timedelta
from itertools import pairwise

from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QToolButton, QWidget

from metdesk.gui.context import Context
from metdesk.gui.icons import ICON_SIZE
from metdesk.gui.jobs import Priority
from metdesk.gui.widgets.basic import MARGIN, Label, row
from metdesk.weather.times import day_label, hour_label, long_label, month_label

_MAP_FIRST_MS = 33  # two frames of a screen
_FRAME_MS = 450
_GAP = timedelta(days=10)  # after a longer one, weekday and date would not tell the month


def _is_daily(times: list[datetime]) -> bool:
    return len(times) > 7 and all(later.date() != earlier.date() for earlier, later in pairwise(times))


def _after_gaps(times: list[datetime]) -> set[datetime]:
    return {later for earlier, later in pairwise(times) if later - earlier > _GAP}


def captions(times: list[datetime]) -> dict[datetime, str]:
    """Return what is written above the stops at which a day starts or, in a daily series, a month."""
    label_of, gaps = month_label if _is_daily(times) else day_label, _after_gaps(times)
    starts = [later for earlier, later in pairwise(times) if later in gaps or label_of(later) != label_of(earlier)]
    by_month = gaps | set(times[:1] if gaps else ())
    return {time: month_label(time) if time in by_month else label_of(time) for time in times[:1] + starts}


class TimeScale(QWidget):
    """Stops are evenly spaced; those that the chosen model lacks are faint. A long series shows a page at a time.

    Where the times lie weeks apart, a rule parts them and the month is named. A daily series shows days, not hours.
    """

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._first = 0
        self._own: set[datetime] = set()
        self._painted: dict[datetime, QRectF] = {}
        self._marked: set[datetime | None] = set()  # the stops that may show the mark
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(round(self.fontMetrics().height() * 2.3))
        context.data_changed.connect(self._on_model)
        context.model_changed.connect(self._on_model)
        self._turn = QTimer(self, singleShot=True, interval=_MAP_FIRST_MS)
        self._turn.timeout.connect(self._mark)
        context.valid_changed.connect(self._on_valid)
        self._on_model()

    def _on_model(self) -> None:
        self._own = set(self._context.model_times or self._context.times)
        self.update()

    def _on_valid(self) -> None:
        """The mark moves with the map, which would otherwise wait for the interpreter while the mark is painted."""
        if not self._turn.isActive():
            self._turn.start()

    def _mark(self) -> None:
        """A step within the page repaints only two stops."""
        times = self._marked | {self._context.valid}
        boxes = [self._painted[time] for time in times if time in self._painted]
        self._marked = {self._context.valid}
        if len(boxes) < len(times):
            self.update()
        for box in boxes:
            self.update(box.toRect().adjusted(1, 0, -1, 0))

    def stops(self) -> dict[datetime, QRectF]:
        times, valid = self._context.times, self._context.valid
        unit = self.fontMetrics().horizontalAdvance("13:30" if any(time.minute for time in times[:50]) else "00") + 8
        length = self.width() - max(self.fontMetrics().horizontalAdvance("May 2026 0") - unit, 0)  # the last date fits
        room = max(length // unit, 1)
        here = bisect_left(times, valid) if valid else 0
        if not self._first <= here < self._first + room:
            self._first = here - room // 2
        self._first = max(min(self._first, len(times) - room), 0)
        shown = times[self._first : self._first + room]
        width, half = min(length / max(len(shown), 1), unit * 3), self.height() / 2
        return {time: QRectF(place * width, half, width, half) for place, time in enumerate(shown)}

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, painter, stops = self._context.theme, QPainter(self), self.stops()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        now = self._context.desk.clock.now()
        daily = _is_daily(list(stops))
        past = [box for time, box in stops.items() if time <= now]
        self._painted, area = stops, event.region()
        self._marked.add(self._context.valid)
        for time, box in stops.items():
            if not area.intersects(box.toRect()):
                continue
            current = time == self._context.valid
            fill = theme.accent if current else theme.background if time in self._own else theme.panel
            painter.setPen(QPen(QColor(theme.grid), 1))
            painter.setBrush(QColor(fill))
            painter.drawRoundedRect(box.adjusted(1.5, 0.5, -1.5, -0.5), 3, 3)
            painter.setPen(QColor(theme.background if current else theme.text if time in self._own else theme.muted))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(time.day) if daily else hour_label(time))
        if area.boundingRect().top() < self.height() // 2:
            painter.setPen(QColor(theme.muted))
            self._paint_dates(painter, stops)
        if 0 < len(past) < len(stops):
            painter.setPen(QPen(QColor(theme.danger), 2))
            painter.drawLine(past[-1].topRight(), past[-1].bottomRight())
        painter.end()

    def _paint_dates(self, painter: QPainter, stops: dict[datetime, QRectF]) -> None:
        """From the right, so that a date with no room is left out rather than seem to cover the next day."""
        free_to = float(self.width())
        for time in _after_gaps(list(stops)):
            painter.drawLine(QPointF(stops[time].left(), stops[time].top() - 3), stops[time].bottomLeft())
        for time, label in reversed(captions(list(stops)).items()):
            left = stops[time].left() + 3
            if left + self.fontMetrics().horizontalAdvance(label) <= free_to:
                painter.drawText(QPointF(left, stops[time].top() - 4), label)
                free_to = left - 5

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for time, box in self.stops().items():
            if box.left() <= event.position().x() < box.right():
                self._context.set_valid(time)

    mouseMoveEvent = mousePressEvent

    def wheelEvent(self, event: QWheelEvent) -> None:
        if turn := event.angleDelta().y():
            self._context.step_time(-1 if turn > 0 else 1)


class TimeBar(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._next_frame)
        back, forward = (
            _tool(context, "backward-step", "Earlier (Left)"),
            _tool(context, "forward-step", "Later (Right)"),
        )
        self.loop = _tool(context, "play", "Play the times in a loop (Space)")
        self.loop.setCheckable(True)
        back.clicked.connect(lambda: context.step_time(-1))
        forward.clicked.connect(lambda: context.step_time(1))
        self.loop.toggled.connect(lambda on: self._timer.start() if on else self._timer.stop())
        self.scale = TimeScale(context)
        self._label = Label(role="heading")
        # With a fixed size, a step in time does not lay the window out anew.
        width = round(self.fontMetrics().horizontalAdvance("Wed 28 May 2026 00:00 UTC") * 1.18)
        self._label.setFixedSize(width, self.scale.height())
        self._label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setLayout(row(back, self.loop, forward, self.scale, self._label, margin=MARGIN))
        context.valid_changed.connect(self._on_valid)
        self._on_valid()

    def _on_valid(self) -> None:
        self._label.setText(long_label(self._context.valid) if self._context.valid else "")

    def _next_frame(self) -> None:
        context = self._context
        if not self.isVisible() or context.jobs.busy(Priority.SCREEN):
            return  # every frame is seen, however slow the drawing
        if times := context.model_times or context.times:
            context.set_valid(next((time for time in times if context.valid and time > context.valid), times[0]))


def _tool(context: Context, icon: str, tip: str) -> QToolButton:
    tool = QToolButton()
    context.icons.give(tool.setIcon, icon)
    tool.setIconSize(ICON_SIZE)
    tool.setAccessibleName(tip)
    tool.setToolTip(tip)
    tool.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return tool
