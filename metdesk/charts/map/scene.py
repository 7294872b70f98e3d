"""Lays a chart out on a view. The scene that results paints the same picture on a screen, a file or a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from metdesk.charts.export import export_picture, picture_suffix, render_image
from metdesk.charts.map.bands import Bands
from metdesk.charts.map.colours import map_colours
from metdesk.charts.map.drawing import Chart, Key, Sheet, Target
from metdesk.charts.map.furniture import Strip, legend_strip, message_box, title_strip
from metdesk.charts.map.geography import edge_labels, land_and_sea, outlines
from metdesk.charts.map.marks import Label, Labels, Mark, bitmap, paint_all
from metdesk.charts.map.pictures import PictureField, Underlay
from metdesk.charts.map.shading import beyond_the_grid
from metdesk.charts.map.space import Space
from metdesk.charts.map.view import View
from metdesk.progress import Progress
from metdesk.weather.units import DisplayUnits

_COAST_ON_PICTURES = "#d99a00"  # seen on both white cloud and dark sea

_VECTOR_SHADING_RATIO = 2.0  # what stays a bitmap must bear being printed


@dataclass(frozen=True)
class Look:
    """`ratio` is the number of device pixels to a logical one, which sets how finely shading is worked out.

    The `chosen` station and the `alerted` ones are never thinned away.
    """

    dark: bool = False
    units: DisplayUnits = DisplayUnits()  # noqa: RUF009 - immutable
    ratio: float = 1.0
    chosen: str = ""
    alerted: frozenset[str] = frozenset()
    layered: bool = False  # keeps the ground, the shading and the lines apart, so that imagery can loop between


@dataclass(frozen=True, eq=False)
class Frame:
    """A scene as bitmaps. Title and legend are kept apart, so that they can stay while the map is dragged."""

    chart: Chart
    view: View
    look: Look
    image: QImage
    title: QImage | None
    legend: QImage | None
    targets: Sequence[Target]
    labels: Sequence[Label]
    layers: Sequence[QImage] = ()  # if the look is layered: the shading and the lines, which `image` then lacks

    @property
    def margins(self) -> tuple[float, ...]:
        """The heights of the title and the legend."""
        return tuple(strip.deviceIndependentSize().height() if strip else 0 for strip in (self.title, self.legend))


@dataclass(frozen=True, eq=False)
class Scene:
    chart: Chart
    view: View
    look: Look
    marks: Sequence[Mark]
    title: Strip
    legend: Strip
    targets: Sequence[Target]
    labels: Sequence[Label]
    first_line: int  # of the marks; those before it are land, sea and shading

    def paint(self, painter: QPainter) -> None:
        """Paint the view's width by its height, from the painter's origin."""
        painter.save()
        painter.setClipRect(QRectF(0, 0, self.view.width, self.view.height), Qt.ClipOperation.IntersectClip)
        paint_all(painter, [*self.marks, *self.title.marks])
        painter.translate(0, self.view.height - self.legend.height)
        paint_all(painter, self.legend.marks)
        painter.restore()

    def rasterise(self) -> Frame:
        width, height, ratio = self.view.width, self.view.height, self.look.ratio
        title, legend = (strip.image(width, ratio) for strip in (self.title, self.legend))
        marks, coast = self.marks, self.first_line
        if self.look.layered:
            image = bitmap(marks[:1], width, height, ratio, opaque=True)
            layers = [bitmap(part, width, height, ratio) for part in (marks[1:coast], marks[coast:])]
        else:
            image, layers = _base_image(marks[: coast + 1], self.view, self.look), []
            with QPainter(image) as painter:
                paint_all(painter, marks[coast + 1 :])
        return Frame(self.chart, self.view, self.look, image, title, legend, self.targets, self.labels, layers)


def _base_image(marks: Sequence[Mark], view: View, look: Look) -> QImage:
    """Paint land and sea, the shading and the coast."""
    bands = marks[1]
    image = bands.over_land_and_sea(view, map_colours(look.dark)) if isinstance(bands, Bands) else None
    if image is None:
        return bitmap(marks, view.width, view.height, look.ratio, opaque=True)
    with QPainter(image) as painter:
        paint_all(painter, marks[2:])
    return image


def prepare(chart: Chart, view: View, look: Look, progress: Progress | None = None) -> Scene:
    """Do all the resampling, contouring and placing of labels; safe on any thread."""
    progress = progress or Progress()
    colours = map_colours(look.dark)
    sheet = Sheet(view, colours, look.units, look.ratio, Space(view.width, view.height), look.chosen, look.alerted)
    keys = [key for drawing in chart.drawings if chart.keyed for key in drawing.keys(sheet)]
    keys += [Key(why) for drawing in chart.drawings if chart.keyed and (why := drawing.why_blank(sheet))]
    keys += [Key(remark) for remark in chart.remarks]
    title = title_strip(chart, view.width, colours)
    legend = legend_strip(keys, chart.notes, chart.credit, view.width, colours)
    sheet.covered = title.height, legend.height
    sheet.space.take(view.width / 2, title.height / 2, view.width, title.height)
    sheet.space.take(view.width / 2, view.height - legend.height / 2, view.width, legend.height)
    for label in edge_labels(view, colours, title.height, view.height - legend.height):
        if sheet.space.claim(label.x, label.y, label.lettering.width(label.text) + 2, 10):
            sheet.labels.append(label)

    marks: list[Mark] = [land_and_sea(view, colours)]
    for drawing in chart.drawings:
        progress.check()
        marks += drawing.draw(sheet) if drawing.under_coast else []
    if len({source.grid for source in chart.fields}) == 1:
        marks += beyond_the_grid(sheet.resampler(chart.fields[0]), view, colours)
    first_line = len(marks)
    pictured = any(isinstance(drawing, Underlay | PictureField) for drawing in chart.drawings)
    marks.append(outlines(view, replace(colours, coast=_COAST_ON_PICTURES) if pictured else colours))

    drawn = {}
    top_first = (drawing for drawing in reversed(chart.drawings) if not drawing.under_coast)
    for drawing in sorted(top_first, key=lambda drawing: drawing.precedence):
        progress.check()
        drawn[id(drawing)] = drawing.draw(sheet)
    marks += [mark for drawing in chart.drawings if not drawing.under_coast for mark in drawn[id(drawing)]]
    marks.append(Labels(sheet.labels))
    if chart.message:
        marks += message_box(chart.message, view.width, view.height, colours)
    return Scene(chart, view, look, marks, title, legend, sheet.targets, sheet.labels, first_line)


def export_chart(path: Path, chart: Chart, view: View, look: Look) -> None:
    """Write PNG, SVG or PDF, as the suffix says; a PNG has `look.ratio` pixels to each of the view's."""
    vector = picture_suffix(path) != ".png"
    scene = prepare(chart, view, replace(look, ratio=_VECTOR_SHADING_RATIO) if vector else look)
    title = ", ".join(filter(None, [chart.title, chart.valid_label]))
    export_picture(path, scene.paint, view.width, view.height, title=title, scale=look.ratio)


def chart_image(chart: Chart, view: View, look: Look) -> QImage:
    return render_image(prepare(chart, view, look).paint, view.width, view.height, look.ratio)
