"""Postage stamps: a small map of every member, on one colour scale.

The stamps share one base map, and their isolines are traced in one pass over a mosaic of them all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec import structs
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from metdesk.charts.compare.comparison import Comparison, Drawn, source_label
from metdesk.charts.compare.groups import Group
from metdesk.charts.compare.parts import CONTOURED, framed, highest_ground, shading_of
from metdesk.charts.export import export_picture, picture_suffix, render_image
from metdesk.charts.map.areas import Area
from metdesk.charts.map.colours import MapColours, map_colours
from metdesk.charts.map.drawing import Chart, Drawing, Key, Sheet
from metdesk.charts.map.furniture import legend_strip, title_strip
from metdesk.charts.map.geography import feature_path, land_and_sea
from metdesk.charts.map.isolines import ContouredField, trace
from metdesk.charts.map.layers import Isolines
from metdesk.charts.map.marks import Box, Flattened, Label, Labels, Lettering, Mark, Stroke, paint_all
from metdesk.charts.map.mesh import STEP, cell_pixels
from metdesk.charts.map.scales import shared_levels
from metdesk.charts.map.scene import Look
from metdesk.charts.map.shading import Ground, ShadedField, beyond_the_grid
from metdesk.charts.map.space import Space
from metdesk.charts.map.view import View
from metdesk.charts.paths import path_from
from metdesk.charts.theme import SMALL_PIXELS
from metdesk.desk.desk import Desk
from metdesk.diagnostics.compare.ensembles import FLOW, with_members, with_partner
from metdesk.diagnostics.compare.mean import member_name
from metdesk.diagnostics.compare.scenarios import usual_area
from metdesk.diagnostics.compare.sources import Source, gather
from metdesk.errors import LimitError
from metdesk.progress import Progress
from metdesk.weather.field import Field
from metdesk.weather.units import format_significant
from metdesk.weather.variables import describe
from metdesk.weather.wording import capitalised

MOST_STAMPS = 130
_GAP, _CAPTION = 4, 15
_MOST_LINES = 14


@dataclass(frozen=True, eq=False)
class Stamp:
    source: Source
    caption: str
    shaded: Field
    lined: Field | None


@dataclass(frozen=True, eq=False)
class StampSheet:
    """`frame` has the title, the notes, and the first stamp's drawings for the legend. `area` is the usual one."""

    frame: Chart
    stamps: list[Stamp]
    shading: ShadedField
    ground: Field | None
    ground_of_lines: Field | None
    area: Area


def draw_stamps(desk: Desk, asked: Comparison, progress: Progress) -> Drawn:
    catalogue, valid = desk.catalogue, asked.valid
    sources = asked.forecasts(catalogue) if asked.over == "runs" else asked.group(catalogue)
    sources = [member for one in sources for member in with_members(catalogue, one, valid, [asked.query])]
    if asked.over == "members":
        sources = with_partner(catalogue, sources)
    if len(sources) > MOST_STAMPS:
        raise LimitError(f"a sheet holds at most {MOST_STAMPS} stamps, not {len(sources)}; leave a model out")
    group = Group.read(desk, asked, progress, sources=sources)
    fields, sources = group.fields, group.sources
    lined: Sequence[Field | None] = fields if asked.query.variable in CONTOURED else [None] * len(fields)
    for flow in () if lined[0] else FLOW:
        if catalogue.has(sources[-1].ask(flow, valid)):
            refs = {
                Source(one.key.model, one.key.run, one.key.member): one
                for one in gather(catalogue, sources, flow, valid).refs
            }
            lined = [catalogue.read(refs[one]) if one in refs else None for one in progress.each(sources)]
            break
    ensemble = sources[-1].model if asked.over == "members" else ""
    stamps = [
        Stamp(source, _caption(source, sources, ensemble), shaded, lines)
        for source, shaded, lines in zip(sources, fields, lined, strict=True)
    ]
    style = shading_of(asked.query)
    style = structs.replace(style, levels=shared_levels(fields, style))
    ground = highest_ground(catalogue, fields, fields[-1].grid)
    shading = ShadedField(fields[-1], style, ground=ground, peers=tuple(fields))
    members = [field for field in fields if field.key.model == ensemble]
    origin = replace(group, fields=members).origin if len(members) > 1 else group.counted
    if members and len(members) < len(fields):
        origin += f"  ·  high resolution: {source_label(sources[0])}"
    frame = framed(desk, group.name, origin, valid, [shading], fields, group.notes)
    area = Area(*usual_area(desk, frame.focus or fields[-1].grid))
    under_lines = highest_ground(catalogue, [one for one in lined if one], fields[-1].grid)
    return Drawn(stamps=StampSheet(frame, stamps, shading, ground, under_lines, area), numbers={"sources": sources})


def _caption(source: Source, sources: list[Source], ensemble: str) -> str:
    if ensemble:
        return "High res." if source.member is None else capitalised(member_name(source.member))
    if any(one.model == source.model and one.run != source.run for one in sources):
        return source_label(replace(source, member=None))
    return source.model if source.member is None else f"{source.model} {source.member}"


@dataclass(frozen=True, eq=False)
class StampPage:
    """`view` is that of every stamp, and `places` are the top left corners of their maps."""

    sheet: StampSheet
    view: View
    size: tuple[int, int]
    places: list[tuple[int, int]]
    maps: list[list[Mark]]
    beneath: list[Mark]
    above: list[Mark]
    legend: Sequence[Mark]
    legend_top: int

    def paint(self, painter: QPainter, progress: Progress | None = None) -> None:
        paint_all(painter, self.beneath)
        for (left, top), marks in (progress or Progress()).each(list(zip(self.places, self.maps, strict=True))):
            painter.save()
            painter.translate(left, top)
            painter.setClipRect(QRectF(0, 0, *self.view.size), Qt.ClipOperation.IntersectClip)
            paint_all(painter, marks)
            painter.restore()
        paint_all(painter, self.above)
        painter.save()
        painter.translate(0, self.legend_top)
        paint_all(painter, self.legend)
        painter.restore()

    def image(self, ratio: float = 1.0, progress: Progress | None = None) -> QImage:
        return render_image(lambda painter: self.paint(painter, progress), *self.size, ratio)

    def at(self, x: float, y: float) -> tuple[Stamp, float, float] | None:
        """Return the stamp under a pixel, and the pixel within its map."""
        for stamp, (left, top) in zip(self.sheet.stamps, self.places, strict=True):
            if 0 <= x - left < self.view.width and 0 <= y - top < self.view.height:
                return stamp, x - left, y - top
        return None


def lay_out(
    sheet: StampSheet, where: Area | View, width: int, height: int, look: Look, progress: Progress | None = None
) -> StampPage:
    """Fit the stamps to a page. Each shows the area, or as much as the view does."""
    progress, colours, frame = progress or Progress(), map_colours(look.dark), sheet.frame
    title = title_strip(frame, width, colours)
    lowest = sheet.shading.source.key.variable in (*CONTOURED, "visibility_m")

    def fitted(legend_height: int) -> tuple[int, Sheet]:
        room = height - title.height - legend_height - _GAP
        columns, view = _arranged(len(sheet.stamps), where, width - _GAP, room)
        return columns, Sheet(view, colours, look.units, look.ratio, Space(*view.size))

    def legend_for(canvas: Sheet, lines: ContouredField | None) -> list[Key]:
        drawings: list[Drawing] = [sheet.shading, *filter(None, [lines]), *_ground(sheet)]
        keys = [key for drawing in drawings for key in drawing.keys(canvas)]
        numbered = [] if _is_categorical(sheet) else [f"Number: the {'lowest' if lowest else 'highest'} on each map"]
        return [*keys, *map(Key, [*numbered, *frame.remarks])]

    # The legend's height sets the stamps' size, and its entries follow from what they show.
    lined = next((one.lined for one in reversed(sheet.stamps) if one.lined), None)
    columns, canvas = fitted(70)
    lines = _lines_of(lined, canvas) if lined else None
    legend = legend_strip(legend_for(canvas, lines), frame.notes, frame.credit, width, colours)
    if (final := fitted(legend.height))[1].view != canvas.view:
        columns, canvas = final
    view = canvas.view
    across, down = view.width + _GAP, view.height + _CAPTION
    left = (width - columns * across + _GAP) // 2
    places = [
        (left + n % columns * across, title.height + _CAPTION + n // columns * down) for n in range(len(sheet.stamps))
    ]
    base, coast = land_and_sea(view, colours), _coast(view, colours)
    masks = [mark for drawing in _ground(sheet) for mark in drawing.draw(canvas)]
    maps, labels = [], list[Label]()
    for stamp, (x, y) in progress.each(list(zip(sheet.stamps, places, strict=True))):
        shaded = replace(sheet.shading, source=stamp.shaded)
        beyond = beyond_the_grid(canvas.resampler(stamp.shaded), view, colours)
        maps.append([base, *shaded.draw(canvas), *masks, *beyond, coast])
        extreme = "" if _is_categorical(sheet) else _extreme(shaded, canvas, lowest=lowest)
        labels += _caption_labels(stamp, extreme, x, y, view.width, colours)
    above = [*(_isolines(sheet, lines, canvas, places) if lines else []), Labels(labels), *title.marks]
    beneath: list[Mark] = [Box(QRectF(0, 0, width + 1, height + 1), colours.paper)]
    return StampPage(sheet, view, (width, height), places, maps, beneath, above, legend.marks, height - legend.height)


def export_stamps(path: Path, sheet: StampSheet, where: Area | View, width: int, height: int, look: Look) -> None:
    page = lay_out(sheet, where, width, height, look if picture_suffix(path) == ".png" else replace(look, ratio=2.0))
    title = f"{sheet.frame.title}, {sheet.frame.valid_label}"
    export_picture(path, page.paint, width, height, title=title, scale=look.ratio)


def _is_categorical(sheet: StampSheet) -> bool:
    variable = sheet.shading.source.key.variable
    return describe(variable).categorical or variable == "wind_direction"


def _ground(sheet: StampSheet) -> list[Drawing]:
    return [drawing for drawing in sheet.frame.drawings if isinstance(drawing, Ground)]


def _arranged(count: int, where: Area | View, width: int, height: int) -> tuple[int, View]:
    """Return the number of columns that shows the area largest, and the view of one stamp."""
    if isinstance(where, Area):
        whole = where.view(1000, 1000)
        lat, lon = np.meshgrid(np.linspace(where.south, where.north, 13), np.linspace(where.west, where.east, 13))
        x, y = whole.projection.forward(
            np.clip(lat, -80, 80) if whole.projection.kind == "mercator" else lat, _near(lon, whole)
        )
        whole = replace(whole, x_m=float(x.min() + x.max()) / 2, y_m=float(y.min() + y.max()) / 2)
        across_m, down_m = float(np.ptp(x)), float(np.ptp(y))
    else:
        whole, across_m, down_m = where, where.width * where.m_per_pixel, where.height * where.m_per_pixel

    def stamp(columns: int) -> View:
        sides = width // columns - _GAP, height // math.ceil(count / columns) - _CAPTION
        own_width, own_height = (max(side // STEP, 2) * STEP for side in sides)
        scale = max(across_m / own_width, down_m / own_height)
        return replace(whole, width=own_width, height=own_height, m_per_pixel=scale)

    columns = min(range(1, count + 1), key=lambda columns: stamp(columns).m_per_pixel)
    return columns, stamp(columns).limited()


def _near(lon: NDArray, view: View) -> NDArray:
    """Return an area's longitudes in the turn of the earth that the view's projection counts in."""
    return lon - 360 * round((float(lon.mean()) - view.projection.lon) / 360)


def _coast(view: View, colours: MapColours) -> Mark:
    return Flattened([Stroke(feature_path(view, "coast"), colours.coast, 0.7)], view.width, view.height)


def _lines_of(field: Field, canvas: Sheet) -> ContouredField:
    """The usual interval, doubled until the lines of a stamp can be told apart."""
    lines = ContouredField(field, Isolines(width=0.9, labels=False))
    while len(lines.levels(canvas)[0]) > max(_MOST_LINES, canvas.view.height // 10):
        interval = 2 * lines.interval(canvas) / canvas.quantity(field).recipe_factor
        lines = ContouredField(field, Isolines(width=0.9, labels=False, interval=interval))
    return lines


def _on_mesh(field: Field, canvas: Sheet) -> NDArray:
    outside = canvas.resampler(field).outside
    return canvas.resampled(field) if outside is None else np.where(outside, np.nan, canvas.resampled(field))


def _isolines(sheet: StampSheet, lines: ContouredField, canvas: Sheet, places: list[tuple[int, int]]) -> list[Mark]:
    view = canvas.view
    rows, columns = view.height // STEP + 1, view.width // STEP + 1
    interval, level, marks = lines.interval(canvas), lines.source.key.level, list[Mark]()
    # A column of NaN parts the stamps of the mosaic; it is taken out of the lines' positions again.
    mosaic = np.full((rows, len(places), columns + 1), np.nan, np.float32)
    for place, stamp in enumerate(sheet.stamps):
        if stamp.lined:
            mosaic[:, place, :-1] = _on_mesh(stamp.lined, canvas)
    if sheet.ground_of_lines and level:
        buried = canvas.depth_below(sheet.ground_of_lines, level) > 0
        mosaic[:, :, :-1] += np.where(buried, np.nan, 0)[:, None]
    if not np.isfinite(mosaic).any():
        return marks
    multiples = np.arange(math.ceil(np.nanmin(mosaic) / interval), math.floor(np.nanmax(mosaic) / interval) + 1)
    if len(multiples) and (found := trace(mosaic.reshape(rows, -1), multiples * interval)):
        found, pitch = found.simplified(), (columns + 1) * STEP
        owner = ((found.points[:, 0] + STEP / 2) // pitch).astype(int)
        points = found.points + np.array(places)[owner] - np.outer(owner, (pitch, 0))
        marks.append(Stroke(path_from(points, found.first), canvas.colours.ink(), lines.style.width))
    return marks


def _extreme(shaded: ShadedField, canvas: Sheet, *, lowest: bool) -> str:
    """The model's own value at a node in view, which no resampling has flattened."""
    field = shaded.source

    def nodes_in_view() -> NDArray:
        stencil = canvas.resampler(field, shaded.step(canvas)).linear
        lat, lon = field.grid.latlon()
        near = np.unique(stencil.index[:, stencil.inside])
        if cell_pixels(field.grid, canvas.view) < shaded.step(canvas):  # the mesh skips nodes
            south, north = (part(lat.ravel()[near], initial=start) for part, start in ((np.min, 90), (np.max, -90)))
            near = np.flatnonzero((lat >= south) & (lat <= north))
        lat, lon = lat.ravel()[near], lon.ravel()[near]
        return near[canvas.view.contains(*canvas.view.to_screen(lat, lon)) & ~shaded.underground(lat, lon)]

    values = field.values.ravel()[canvas.once(("nodes", field.grid), nodes_in_view)]
    if not np.isfinite(values).any():
        return ""
    value = float(np.nanmin(values) if lowest else np.nanmax(values)) * canvas.quantity(field).factor
    return (f"{value:.0f}" if abs(value) >= 10 else format_significant(value, 2)).replace("-", "−")


def _caption_labels(stamp: Stamp, extreme: str, x: int, y: int, width: int, colours: MapColours) -> list[Label]:
    number = Lettering(SMALL_PIXELS, colours.ink(), True, colours.halo)
    name = Lettering(SMALL_PIXELS, colours.ink("slate" if stamp.source.member else "red"), not stamp.source.member)
    text = stamp.caption if name.width(stamp.caption) <= width else stamp.caption.removeprefix("Member ")
    text = name.elided(text, width)
    middle = y - _CAPTION / 2 + 1
    return [
        Label(text, x + name.width(text) / 2, middle, name),
        Label(extreme, x + width - number.width(extreme) / 2 - 3, y + 9, number),
    ]
