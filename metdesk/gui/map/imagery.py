"""The radar and satellite loop of a map: its small control, and the frames that it keeps on show."""

import logging
from collections import Counter
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QObject, QRectF, Qt, QTimer
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QMenu, QSlider, QToolButton, QWidget

from metdesk.charts.map.colours import MapColours
from metdesk.charts.map.drawing import Chart, Key
from metdesk.charts.map.furniture import legend_strip
from metdesk.charts.map.imagery import Imagery, adding_imagery, warp
from metdesk.charts.map.marks import Box, paint_all
from metdesk.charts.map.view import View
from metdesk.errors import MetdeskError
from metdesk.gui.jobs import Priority
from metdesk.gui.widgets.basic import Label, row, sentence
from metdesk.operations import imagery
from metdesk.operations.imagery import Channel, Shot
from metdesk.operations.imagery_loop import TOO_LATE, Loop, caption, loop_end

if TYPE_CHECKING:
    from metdesk.gui.map.canvas import MapCanvas

_FRAME_MS, _DWELL_MS, _RENEW_MS = 350, 1200, 60_000
_CAPTION_WIDTH, _NARROW_CAPTION, _GAP = 330, 270, 6
_SMALL_MAP = 500  # pixels high
_CORNER = 70  # the caption takes the lower corner that has fewer stations within this height
_MOST_FAILURES = 2  # frames of a channel, after which it is left alone until the next renewal

_log = logging.getLogger(__name__)


class ImageryLoop(QWidget):
    """Lies in a corner of its map. Each channel is fetched by itself, so that a dead one holds up no other."""

    def __init__(self, canvas: "MapCanvas") -> None:
        super().__init__(canvas)
        self._canvas, self._desk, self._jobs = canvas, canvas.context.desk, canvas.context.jobs
        self.channels: list[Channel] = []
        self.steps: list[datetime] = []
        self.frames: dict[str, tuple[Channel, Shot, Imagery]] = {}
        self._length = timedelta(0)
        self._end: datetime | None = None
        self._held: datetime | None = None  # None rests at the newest observation
        self._valid: datetime | None = None
        self._shots: dict[str, list[Shot]] = {}
        self._awaited: dict[str, tuple[Shot, View]] = {}
        self._listing: set[str] = set()
        self._dead: set[str] = set()
        self._failures: Counter[str] = Counter()
        self._beat = QTimer(self, singleShot=True)
        self._beat.timeout.connect(self._advance)
        self._renewal = QTimer(self, interval=_RENEW_MS)
        self._renewal.timeout.connect(self.renew)
        self._renewal.start()
        self._arrange()
        canvas.installEventFilter(self)
        canvas.drawn.connect(self._on_drawn)
        canvas.context.data_changed.connect(self.renew)
        canvas.context.settings_changed.connect(self.renew)
        self.show()
        self.renew()

    def _arrange(self) -> None:
        self.menu, self.chooser, self.play = QMenu(self), QToolButton(), QToolButton()
        self.chooser.setText("Imagery")
        self.chooser.setToolTip("Tick the radar and satellite pictures to show under the chart")
        self.chooser.setMenu(self.menu)
        self.chooser.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.play.setText("Play")
        self.play.setCheckable(True)
        self.play.setToolTip("Play the frames; the chart keeps its time")
        self.play.toggled.connect(self._on_play)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(1)
        self.slider.setAccessibleName("Imagery frame")
        self.slider.setFixedWidth(110)
        self.slider.valueChanged.connect(self._on_slid)
        self._why = Label(TOO_LATE, "muted")
        self._why.setIndent(_GAP)
        self.setLayout(row(self._why, self.play, self.slider, self.chooser))
        self.setAutoFillBackground(True)
        self.setCursor(Qt.CursorShape.ArrowCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)

    def _fill_menu(self) -> None:
        self.menu.clear()
        for kind in ("radar", "satellite"):
            self.menu.addSeparator()
            for channel in (channel for channel in self.channels if channel.kind == kind):
                action = self.menu.addAction(channel.name.replace("&", "&&"))
                action.setCheckable(True)
                action.setChecked(channel.shown)
                action.toggled.connect(partial(self.tick, channel.key))

    def tick(self, key: str, shown: bool) -> None:
        try:
            imagery.tick(self._desk, key, shown)
        except MetdeskError as error:
            self._canvas.context.status.emit(sentence(error))
        self._canvas.context.settings_changed.emit()

    @property
    def _shown(self) -> list[Channel]:
        return [channel for channel in self.channels if channel.shown]

    @property
    def _loop(self) -> Loop | None:
        return Loop(self._end, self._shown, self._shots) if self._end else None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Show:
            self.renew()
        elif event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _on_drawn(self) -> None:
        if self._canvas.chart.valid != self._valid:
            self.renew()
        else:
            self._show()

    def renew(self) -> None:
        """Take in the clock, the chart's time, the ticks and any new frames."""
        desk, self._valid = self._desk, self._canvas.chart.valid
        before, self._end = self._end, loop_end(self._valid, desk.clock.now())
        if not (before and self._end and timedelta(0) <= self._end - before <= timedelta(minutes=5)):
            self._shots, self._held = {}, None
            self._listing = {channel.key for channel in self._shown}
        self._failures.clear()
        self._show()
        if self._canvas.isVisible():
            self._jobs.submit(
                lambda _: (imagery.channels(desk), imagery.loop_length(desk)),
                lambda found: self._take_channels(*found),
                on_error=partial(_log.warning, "%s"),
                key=self,
                owner=self,
            )

    def _take_channels(self, channels: list[Channel], length: timedelta) -> None:
        self.channels, self._length, end = channels, length, self._end
        for channel in self._shown if end else ():
            assert end
            self._listing.add(channel.key)
            self._jobs.submit(
                partial(imagery.shots, self._desk, channel, end),
                partial(self._take_shots, channel, end),
                on_error=partial(self._on_dead, channel),
                key=(self, "list", channel.key),
                priority=_priority(channel),
                owner=self,
                coalesce=True,
            )
        self._show()

    def _take_shots(self, channel: Channel, end: datetime, shots: list[Shot]) -> None:
        if self._end and timedelta(0) <= self._end - end <= timedelta(minutes=5):
            self._shots[channel.key] = shots
            self._listing.discard(channel.key)
            self._dead.discard(channel.key)
            self._show()

    def _on_dead(self, channel: Channel, error: Exception) -> None:
        """Frames that are already known stay, until they are stale."""
        imagery.report_trouble(self._desk, channel, error)
        self._dead.add(channel.key)
        self._listing.discard(channel.key)
        self._show()

    def _show(self) -> None:
        loop, frame = self._loop, self._canvas.frame
        self.steps = loop.steps(self._length) if loop else []
        self._held = self._held if self._held in self.steps else None
        wanted = {one.key: loop.at(one, self._held or loop.end) for one in self._shown} if loop else {}
        self.frames = {key: held for key, held in self.frames.items() if wanted.get(key)}
        for key in [key for key in self._awaited if not wanted.get(key)]:
            self._jobs.drop((self, "frame", key))
            del self._awaited[key]
        for channel in self._shown:
            if frame and (shot := wanted.get(channel.key)) and self._canvas.isVisible():
                self._ask(channel, shot, frame.view)
        self._canvas.set_layered(any(self._shots.get(key) for key in wanted))
        self._show_controls()
        self._canvas.update()

    def _ask(self, channel: Channel, shot: Shot, view: View) -> None:
        key, held = channel.key, self.frames.get(channel.key)
        if self._awaited.get(key) == (shot, view):
            return
        self._jobs.drop((self, "frame", key))
        self._awaited.pop(key, None)
        if held and (held[1], held[2].view) == (shot, view):
            return
        if self._failures[key] >= _MOST_FAILURES:
            self.frames.pop(key, None)
            return

        def done(drawn: Imagery) -> None:
            del self._awaited[key]
            self.frames[key], self._failures[key] = (channel, shot, drawn), 0
            self._canvas.update()

        def failed(error: Exception) -> None:
            del self._awaited[key]
            self.frames.pop(key, None)
            self._failures[key] += 1
            imagery.report_trouble(self._desk, channel, error)
            self._canvas.update()

        self._awaited[key] = shot, view
        work = partial(warp, self._desk, channel, shot, view)
        self._jobs.submit(
            work, done, on_error=failed, key=(self, "frame", key), priority=_priority(channel), owner=self
        )

    def _show_controls(self) -> None:
        self.slider.blockSignals(True)
        self.slider.setRange(0, max(len(self.steps) - 1, 0))
        self.slider.setValue(self.steps.index(self._held or self._end) if self._end else 0)
        self.slider.blockSignals(False)
        for control in (self.play, self.slider):
            control.setVisible(len(self.steps) > 1)
        self._why.setVisible(bool(self._shown) and self._end is None)
        self._place()

    def _place(self) -> None:
        frame = self._canvas.frame
        self.adjustSize()
        left, chart = self._canvas.width() - self.width() - _GAP, self._canvas.chart
        beside_title = not chart.valid and 1.4 * self.fontMetrics().horizontalAdvance(chart.title) + 20 < left
        self.move(left, 0 if beside_title or not frame else round(frame.margins[0]) + _GAP)

    def _on_slid(self, position: int) -> None:
        self.play.setChecked(False)
        self._go_to(position)

    def _go_to(self, position: int) -> None:
        self._held = None if self.steps[position] == self._end else self.steps[position]
        self._show()

    def _on_play(self, playing: bool) -> None:
        if playing:
            self._advance()
        else:
            self._beat.stop()
            self._held = None
            self._show()

    def _advance(self) -> None:
        if len(self.steps) > 1 and not self._awaited and self._canvas.isVisible():
            self._go_to((self.slider.value() + 1) % len(self.steps))
        self._beat.start(_FRAME_MS if self._held else _DWELL_MS)

    def _in_order(self) -> list[tuple[Channel, Shot, Imagery]]:
        return [self.frames[channel.key] for channel in self._shown if channel.key in self.frames]

    def notes(self, now: datetime | None) -> list[str]:
        """Say why a ticked channel shows nothing, for an empty map would pass for a dry one."""
        loop, found = self._loop, []
        for channel in self._shown:
            key = channel.key
            if loop is None or key in self.frames:
                continue
            if self._failures[key] or key in self._dead:
                found.append(f"{channel.name}: unavailable; see Problems")
            elif key in self._awaited or (key in self._listing and key not in self._shots):
                found.append(f"{channel.name}: reading…")
            else:
                found.append(loop.why_none(channel, self._held or loop.end, now))
        return found

    def added_to(self, chart: Chart) -> Chart:
        return adding_imagery(chart, self._in_order(), self.notes(None))

    def paint_frames(self, painter: QPainter, kind: str, view: View, colours: MapColours) -> None:
        for *_, drawn in self._in_order():
            paint_all(painter, drawn.marks(view, colours) if drawn.kind == kind else [])

    def paint_caption(self, painter: QPainter, bottom: float, colours: MapColours) -> None:
        """A small map has room for the colour bar only while the pointer is on the control."""
        canvas, frames, now = self._canvas, self._in_order()[::-1], self._desk.clock.now()
        if not (frames or self.notes(now)):
            return
        roomy = canvas.height() >= _SMALL_MAP or self.underMouse()
        keys = list({drawn.bar.text: drawn.bar for *_, drawn in frames if drawn.bar and roomy}.values())
        keys += [Key(caption(channel, shot, now)) for channel, shot, _ in frames if not shot.issued]
        nowcasts = [caption(channel, shot, now) for channel, shot, _ in frames if shot.issued]
        credit = "  ·  ".join(dict.fromkeys(channel.credit for channel, *_ in frames if channel.credit))
        width = min(_CAPTION_WIDTH if roomy else _NARROW_CAPTION, canvas.width())
        strip = legend_strip(keys, [*nowcasts, *self.notes(now)], credit, width, colours)
        targets = [target for target in canvas.frame.targets if target.y > bottom - _CORNER] if canvas.frame else []
        left = min((0, canvas.width() - width), key=lambda x: sum(x <= one.x <= x + width for one in targets))
        edges = [Box(QRectF(x, 0, 1, strip.height), colours.coast) for x in (-1, width)]
        painter.save()
        painter.translate(left, bottom - strip.height)
        paint_all(painter, [*strip.marks, *edges])
        painter.restore()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Enter, QEvent.Type.Leave):
            self._canvas.update()
        return super().event(event)


def _priority(channel: Channel) -> Priority:
    """A slow service must not take the threads that draw."""
    return Priority.BACKGROUND if channel.service else Priority.SCREEN
