"""The WMO symbols for present weather, cloud cover and pressure tendency, built from weather_symbols.toml."""

import re
import tomllib
from functools import cache
from typing import Any

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainterPath, QTransform

from metdesk.charts.map.marks import Fill, Mark, Stamp, Stroke
from metdesk.resources import resource_path

CIRCLE_RADIUS = 5.0
_REACH = 11
# The customary colours: fog and dust brown, thunder and freezing red, snow blue, other precipitation green.
_RED = {13, 17, 18, 19, 24, 29, 56, 57, 66, 67, *range(91, 100)}
_BLUE = {22, 26, 36, 37, 38, 39, *range(70, 80), 85, 86}
_BROWN = {*range(4, 13), 28, *range(30, 36), *range(40, 50)}


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(resource_path("weather_symbols.toml").read_text("utf-8"))


def weather_words(code: int) -> str:
    return _table()["weather"].get(str(code), [""])[0]


def weather_ink(code: int) -> str:
    return "red" if code in _RED else "blue" if code in _BLUE else "brown" if code in _BROWN else "green"


@cache
def weather_symbol(code: int, colour: str) -> Stamp | None:
    if str(code) not in _table()["weather"]:
        return None
    marks = []
    for part in _table()["weather"][str(code)][1].split():
        name, _, placing = part.partition(":")
        marks += _marks(_table()["parts"][name], colour, *(map(float, placing.split(",")) if placing else ()))
    return Stamp(marks, _REACH)


@cache
def tendency_symbol(code: int, colour: str) -> Stamp | None:
    outline = _table()["tendency"].get(str(code))
    return Stamp(_marks(outline, colour), _REACH) if outline else None


@cache
def cloud_symbol(oktas: int | None, colour: str, paper: str) -> Stamp:
    """Return the station circle. A cover that was not observed has its own sign, for an empty circle is a clear sky."""
    circle, clouds = _path(f"O 0 0 {CIRCLE_RADIUS}"), _table()["cloud"]
    cover = _marks(clouds.get(str(oktas), clouds["unknown"]), colour)
    return Stamp([Fill(circle, paper), *cover, Stroke(circle, colour, 1.2)], _REACH)


@cache
def shape_symbol(outline: str, fill: str, edge: str, reach: int) -> Stamp:
    path = _path(outline)
    return Stamp([Fill(path, fill), Stroke(path, edge, 1.0)], reach)


def _marks(outline: str, colour: str, x: float = 0.0, y: float = 0.0, scale: float = 1.0) -> list[Mark]:
    placing = QTransform(scale, 0, 0, scale, x, y)
    lines, _, filled = outline.partition("|")
    return [Stroke(placing.map(_path(lines)), colour, 1.2), Fill(placing.map(_path(filled)), colour)]


def _path(outline: str) -> QPainterPath:
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    for command, text in re.findall(r"([MLCO])([^MLCO]+)", outline):
        numbers = [float(number) for number in text.split()]
        points = [QPointF(x, y) for x, y in zip(numbers[::2], numbers[1::2], strict=False)]
        if command == "M":
            path.moveTo(points[0])
        elif command == "C":
            path.cubicTo(points[0], points[1], points[2])
        elif command == "O":
            path.addEllipse(points[0], numbers[2], numbers[2])
        else:
            for point in points:
                path.lineTo(point)
    return path
