"""The blend's meteogram: every element with its range, in strips slim enough for the card beside the map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from metdesk.charts.plots import Axis, Band, Bars, Guide, Labels, Layer, Line, Plot, Points
from metdesk.charts.plots.brushes import Lettering, layer_colours, pen
from metdesk.charts.plots.layout import Frame, Heading
from metdesk.charts.plots.marks import Marks
from metdesk.charts.plots.scale import Scale, as_time, full_span
from metdesk.charts.theme import FINE_PIXELS, SMALL_PIXELS, Theme, model_colours
from metdesk.guidance.forecast import Forecast
from metdesk.guidance.station import StationGuidance
from metdesk.guidance.wording import Phrase, heading, in_a_column, short_heading
from metdesk.weather.cases import controls_among
from metdesk.weather.times import day_label, hour_label
from metdesk.weather.units import DASH, DisplayUnits
from metdesk.weather.wind import compass_point

# The elements that share a strip; the first that is given leads it. Any other has a strip of its own.
_STRIPS = (
    ("wind_speed", "gust", "wind_direction"),
    ("temperature", "tmax", "tmin", "dewpoint"),
    ("precipitation",),
    ("cloud_oktas",),
    ("visibility_m",),
)
_ONLY_IN_FULL = ("wind_direction", "tmax", "tmin")
_COLOURS = {"gust": "danger", "tmax": "danger", "tmin": "accent", "dewpoint": "good"}
COMPANION_KEY = {"gust": "Red: gusts.", "dewpoint": "Green: dew point."}
COMPANION_KEY |= dict.fromkeys(("tmax", "tmin"), "Diamonds: max and min.")
_WIND = "Wind"
_WATER = "#8dbbdc"
_DIRECTIONS_ROOM = 0.3  # of the strongest wind, kept free below zero
_GUTTER, _GAP = 30.0, 3.0
_NO_HEADING = Heading([], [], [], 0.0)


@dataclass(frozen=True, eq=False)
class Strip:
    elements: tuple[str, ...]
    plot: Plot


def strips(steps: Sequence[StationGuidance], shown: DisplayUnits, *, in_full: bool = False) -> list[Strip]:
    """`in_full` adds what a slim strip has no room for: each model's own line, wind directions and extremes."""
    given = list(dict.fromkeys(name for step in steps for name in step.elements))
    groups = [own for group in _STRIPS if (own := tuple(name for name in group if name in given))]
    groups += [(name,) for name in given if not any(name in group for group in _STRIPS)]
    colours, found = source_colours(steps) if in_full else {}, []
    for group in groups:
        is_slim = not in_full and group[0] not in _ONLY_IN_FULL
        drawn = tuple(name for name in group if not (is_slim and name in _ONLY_IN_FULL))
        found.append(Strip(group, _plot(steps, drawn, shown, colours)))
    return found


def source_colours(steps: Sequence[StationGuidance]) -> dict[str, int | str]:
    return model_colours(source.name for step in steps for one in step.elements.values() for source in one.sources)


def _plot(
    steps: Sequence[StationGuidance], names: tuple[str, ...], shown: DisplayUnits, colours: dict[str, int | str]
) -> Plot:
    lead, *companions = ([step.elements[name] for step in steps if name in step.elements] for name in names)
    element = lead[0].element
    layers: list[Layer] = []
    floor = 0.0
    for course in companions:
        if course[0].element.circular:
            speeds = [
                end for own in (lead, *companions) if own is not course for one in own for end in (one.value, one.high)
            ]
            floor = -_DIRECTIONS_ROOM * float(np.nanmax([*speeds, 1.0]))
            layers.append(Labels([one.valid for one in course], floor, [compass_point(one.value) for one in course]))
        else:
            layers += _course(course, _COLOURS[course[0].element.name], width=1.1)
    controls, largest = controls_among(colours), 0.0
    for name, colour in colours.items():
        values = [next((source.value for source in one.sources if source.name == name), math.nan) for one in lead]
        largest = float(np.nanmax([largest, *values]))
        if element.needs_period or element.circular:
            layers.append(Points([one.valid for one in lead], values, colour=colour, size=5))
        else:
            layers.append(Line([one.valid for one in lead], values, colour=colour, width=1.1, dashed=name in controls))
    # Bars would hide the models' own values.
    layers = [*_course(lead, "text"), *layers] if element.over_period == "sum" else [*layers, *_course(lead, "text")]
    highest = max(one.high if math.isfinite(one.high) else one.value for one in lead)
    if element.warned_by:
        layers += [Guide(y=one, colour="warning") for one in steps[0].thresholds.get(names[0], ()) if one <= highest]
    top = 360 if element.circular else element.ceiling and 1.05 * element.ceiling
    if element.over_period == "sum" and max(highest, largest) < 1:
        top = 1  # or drizzle would fill the strip
    limits = (floor, top) if element.never_negative else None
    axis = Axis.shown_in(shown, "", element.units, limits=limits)
    if element.units == "m":
        axis = Axis("", "km", limits=limits, factor=0.001)
    title = short_heading(element) if element.name == "temperature" else heading(element)  # it has most to say
    return Plot(_WIND if names[0] in _STRIPS[0] else title, Axis(kind="time"), axis, layers)


def _course(course: list[Forecast], colour: str, width: float = 1.8) -> list[Layer]:
    element, values = course[0].element, [one.value for one in course]
    times, low, high = [one.valid for one in course], [one.low for one in course], [one.high for one in course]
    if element.circular:  # a line would cross the whole scale at north
        return [Points(times, values, colour=colour, size=4)]
    if not element.needs_period:
        ranged = Band(times, low, high, colour="accent" if colour == "text" else colour)
        return [ranged, Line(times, values, colour=colour, width=width)]
    # The periods of neighbouring steps may overlap, so a sum or an extreme stands at the end of its own.
    if element.over_period == "sum":
        return [Bars(times, values, colour=_WATER), Points(times, values, colour=colour, size=3, low=low, high=high)]
    return [Points(times, values, colour=colour, symbol="diamond", size=5, low=low, high=high)]


def lay_out_strips(drawn: Sequence[Strip], area: QRectF) -> list[Frame]:
    """Each has a line of text above it, and the days are written below the last."""
    if not drawn:
        return []
    line = Lettering().height
    pitch = (area.height() - line - _GAP) / len(drawn)
    # A lone bar is given a whole day, which would squeeze a short run.
    spanning = [one.plot for one in drawn if not _has_a_lone_bar(one.plot)]
    across, frames = full_span(spanning or [one.plot for one in drawn], "x"), []
    for place, one in enumerate(drawn):
        outer = QRectF(area.left(), area.top() + place * pitch, area.width(), pitch)
        inner = outer.adjusted(_GUTTER, line + _GAP + 1, 0, 0)
        x = Scale(one.plot.x, across, inner.left(), inner.right())
        y = Scale(one.plot.y, full_span([one.plot], "y"), inner.bottom(), inner.top())
        frames.append(Frame(one.plot, outer, inner, _NO_HEADING, x, y))
    return frames


def _has_a_lone_bar(plot: Plot) -> bool:
    return any(isinstance(layer, Bars) and np.size(layer.y) == 1 for layer in plot.layers)


def paint_strips(painter: QPainter, frames: Sequence[Frame], theme: Theme) -> None:
    """Paint all that stays while the time bar moves."""
    ticks = Lettering(FINE_PIXELS)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for frame in frames:
        inner = frame.inner
        painter.fillRect(inner, QColor(theme.background))
        written = math.inf
        for distance, label in frame.y.ticks(1.3 * ticks.height):
            y = float(frame.y.place(distance))
            if written - y < ticks.height or (distance < 0 and frame.plot.title == _WIND):
                continue
            written = y
            painter.setPen(pen(theme.grid, 0.5))
            painter.drawLine(QLineF(inner.left(), y, inner.right(), y))
            within = min(max(y, inner.top() + 4), inner.bottom() - 3)
            ticks.put(painter, label, inner.left() - 3, within, theme.muted, 1)
        painter.setPen(pen(theme.grid, 1))
        for x, _ in _midnights(frame):
            painter.drawLine(QLineF(x, inner.top(), x, inner.bottom()))
        painter.save()
        painter.setClipRect(inner.adjusted(0, -1, 0, 1))
        marks = Marks(painter, frame, theme)
        for layer, colour in zip(frame.plot.layers, layer_colours(frame.plot, theme), strict=True):
            marks.paint(layer, colour)
        marks.finish()
        painter.restore()
    if frames:
        _paint_days(painter, frames[-1], theme)


def _midnights(frame: Frame) -> list[tuple[float, datetime]]:
    first, last = (frame.x.value_at(x) for x in (frame.inner.left(), frame.inner.right()))
    assert isinstance(first, datetime) and isinstance(last, datetime)
    start = first.replace(hour=0, minute=0, second=0)
    days = [start + timedelta(days=count) for count in range(1, (last - start).days + 1)]
    return [(float(frame.x.pixels([day])[0]), day) for day in days]


def _paint_days(painter: QPainter, frame: Frame, theme: Theme) -> None:
    """From the right, so that a day with no room is left out rather than seem to cover the next."""
    small, ticks, inner = Lettering(SMALL_PIXELS), Lettering(FINE_PIXELS), frame.inner
    first, y = frame.x.value_at(inner.left()), inner.bottom() + _GAP + small.height / 2
    assert isinstance(first, datetime)
    ticks.put(painter, "UTC", frame.outer.left(), y, theme.muted)
    written: list[QRectF] = []

    def write(lettering: Lettering, text: str, box: QRectF, colour: str) -> None:
        if box.right() <= inner.right() and not any(box.adjusted(-3, 0, 3, 0).intersects(one) for one in written):
            written.append(box)
            lettering.write(painter, text, box, colour)

    for x, day in reversed([(inner.left(), first), *_midnights(frame)]):
        write(small, day_label(day), small.box(day_label(day), x + 2, y), theme.text)
    for distance, _ in frame.x.ticks(2 * ticks.width("00")):
        moment = as_time(distance)
        if moment.hour and moment.hour % 3 == 0 and not moment.minute:
            text = hour_label(moment)
            write(ticks, text, ticks.box(text, float(frame.x.place(distance)), y, 0.5), theme.muted)


def strip_texts(drawn: Sequence[Strip], here: StationGuidance, shown: DisplayUnits) -> list[list[str]]:
    """What to write above each strip, from the fullest to the shortest."""
    phrases = {one.element: one for one in here.phrases(shown)}
    return [_texts(one, [phrases[name] for name in one.elements if name in phrases], here, shown) for one in drawn]


def _texts(strip: Strip, said: list[Phrase], here: StationGuidance, shown: DisplayUnits) -> list[str]:
    if not said:
        return [DASH]
    first = said[0]
    named = "" if first.element == strip.elements[0] else f"{first.heading.lower()} "
    rest = [f"{one.heading.lower()} {one.value}" for one in said[1:]]
    others = [here.elements[one.element] for one in said[1:]]
    brief = [f"{short_heading(one.element).lower()} {in_a_column(one, shown)[1]}" for one in others]
    shortened = [", ".join([first.text, *brief[:count]]) for count in range(len(brief), -1, -1)]
    return [named + text for text in ("; ".join([first.text, *rest]), *shortened, first.value)]


def paint_moment(
    painter: QPainter, frame: Frame, texts: Sequence[str], valid: datetime, colour: str, theme: Theme
) -> None:
    """Mark the valid time, and write the strip's name and the fullest of its `texts` that fits."""
    plain, outer, inner = Lettering(), frame.outer, frame.inner
    y, room = inner.top() - plain.height / 2, outer.width() - plain.width(frame.plot.title) - 8
    plain.put(painter, frame.plot.title, outer.left(), y, theme.muted)
    fitting = ((one, text) for one in (plain, Lettering(FINE_PIXELS)) for text in texts if one.width(text) <= room)
    lettering, text = next(fitting, (plain, plain.elided(texts[-1], room)))
    lettering.put(painter, text, outer.right(), y, colour, 1)
    x = float(frame.x.pixels([valid])[0])
    if inner.left() <= x <= inner.right():
        painter.setPen(pen(theme.accent, 1.5))
        painter.drawLine(QPointF(x, inner.top()), QPointF(x, inner.bottom()))
