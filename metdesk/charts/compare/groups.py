"""One map of many sources: their isolines together, and their mean, spread and share beyond a threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from metdesk.charts.compare.comparison import Comparison, Drawn, repeated, source_colours, source_label
from metdesk.charts.compare.parts import (
    CONTOURED,
    background_lines,
    departure_shading,
    fewer,
    framed,
    highest_ground,
    in_a_sentence,
    shading_of,
)
from metdesk.charts.map.binding import field_drawings, ground_under
from metdesk.charts.map.drawing import Drawing, Key, Sheet
from metdesk.charts.map.isolines import ContouredField
from metdesk.charts.map.layers import Isolines, Shading
from metdesk.charts.map.quantities import Quantity, level_text, round_levels
from metdesk.charts.map.scales import ColourScale, usual_interval
from metdesk.charts.map.shading import ShadedField
from metdesk.charts.theme import DARK, LIGHT, model_colours
from metdesk.desk.desk import Desk
from metdesk.diagnostics.compare.ensembles import with_partner
from metdesk.diagnostics.compare.fields import exceedance, mean_and_spread, percentile_of, require_amount
from metdesk.diagnostics.compare.sources import Source, gather
from metdesk.errors import MissingData
from metdesk.progress import Progress
from metdesk.weather.field import Field
from metdesk.weather.times import short_label
from metdesk.weather.units import DisplayUnits
from metdesk.weather.wording import counted, jointly

MOST_NAMED = 12
_FEW = 10
_USUAL_THRESHOLDS: dict[tuple[str, float | None], float] = {
    **{("mslp", None): 1000, ("temperature", 2): 0, ("temperature", 850): 0, ("precipitation", None): 5},
    **{("wind_speed", 10): 15, ("gust", 10): 20, ("gust", None): 20, ("height", 500): 5520},
}


@dataclass(frozen=True)
class Group:
    desk: Desk
    asked: Comparison
    fields: list[Field]
    notes: list[str]

    @classmethod
    def read(
        cls, desk: Desk, asked: Comparison, progress: Progress, least: int = 2, sources: list[Source] | None = None
    ) -> "Group":
        found = gather(desk.catalogue, sources or asked.forecasts(desk.catalogue), asked.query, asked.valid)
        refs = list({ref.key: ref for ref in found.refs}.values())
        if len(refs) < least:
            causes, needed = fewer(jointly(found.lacking), 2), "and this view needs two models, members or runs"
            if refs and asked.over == "runs":
                causes = [f"only {source_label(Source(refs[0].key.model, refs[0].key.run))} has it, {needed}"]
            elif refs:
                causes.append(f"only {refs[0].key.model} has it, {needed}")
            raise MissingData("; ".join(causes) or "no model is chosen")
        return cls(desk, asked, [desk.catalogue.read(ref) for ref in progress.each(refs)], fewer(found.notes))

    @property
    def sources(self) -> list[Source]:
        return [Source(field.key.model, field.key.run, field.key.member) for field in self.fields]

    @property
    def name(self) -> str:
        return in_a_sentence(self.fields[0])

    @property
    def counted(self) -> str:
        """Such as '51 members'."""
        models, runs = ({getattr(source, part) for source in self.sources} for part in ("model", "run"))
        count = len(self.fields)
        kind = (
            "model" if len(models) == count else "forecast" if len(models) > 1 else "run" if len(runs) > 1 else "member"
        )
        return counted(count, kind)

    @property
    def origin(self) -> str:
        keys = [field.key for field in self.fields]
        if self.counted.endswith("members"):
            return f"{self.counted} of {keys[0].model}  ·  run {short_label(keys[0].run)}  ·  {keys[0].lead_h:+g} h"
        if self.counted.endswith("runs"):
            return f"{self.counted} of {keys[0].model}: {', '.join(f'{key.lead_h:+g} h' for key in keys)}"
        several = {key.model for key in keys if len(self.desk.catalogue.members(key.model, key.run, key.valid)) > 1}
        names = (source.name if source.model in several else source.model for source in self.sources)
        return (
            f"{self.counted}: {', '.join(f'{name} {key.lead_h:+g} h' for name, key in zip(names, keys, strict=True))}"
        )

    def printed(self, desk_value: float, units: DisplayUnits) -> tuple[float, str]:
        quantity = Quantity.of(self.fields[0].key.variable, self.fields[0].units, units)
        return desk_value * quantity.factor, quantity.units

    def threshold(self, *, in_range: bool) -> float:
        """Return that asked for, or the usual one, or else a round value in the midst of the field."""
        if self.asked.threshold is not None:
            return self.asked.threshold
        first = self.fields[0]
        usual = _USUAL_THRESHOLDS.get((first.key.variable, first.key.level or None))
        if usual is not None and (not in_range or (first.values < usual).any() & (first.values > usual).any()):
            return usual
        levels = round_levels(first.values)
        return float(levels[len(levels) // 2])

    def words(self, threshold: float) -> str:
        value, units = self.printed(threshold, self.asked.units)
        return f"{level_text(float(f'{value:.5g}'))} {units}".strip()

    def drawn(self, title: str, drawings: list[Drawing], *notes: str, **numbers: object) -> Drawn:
        chart = framed(self.desk, title, self.origin, self.asked.valid, drawings, self.fields, [*self.notes, *notes])
        return Drawn([chart], numbers={"sources": self.sources, **numbers})

    def strands(self, kind: type[ContouredField], crowded: type[ContouredField], **style: Any) -> list[Drawing]:
        """Return each source's isolines in its own colour; where they are too many to tell apart, in one."""
        catalogue, theme = self.desk.catalogue, DARK if self.asked.dark else LIGHT
        colours, named, drawings = source_colours(self.sources), len(self.fields) <= MOST_NAMED, []
        dashed, of_model = repeated(colours, theme), model_colours(source.model for source in self.sources)
        for field, source in zip(self.fields, self.sources, strict=True):
            look: dict[str, Any] = {"colour": theme.colour(colours[source]), "dashed": source in dashed, "width": 1.5}
            crowd = {"colour": theme.colour(of_model[source.model]), "width": 0.8, "labels": False}
            lines = Isolines(**(look if named else crowd) | style)
            ground = ground_under(field if named else self.fields[0], catalogue)
            drawings.append((kind if named else crowded)(field, lines, ground=ground, name=source_label(source)))
        return [*drawings]


class _Unnamed(ContouredField):
    def key(self, sheet: Sheet) -> Key | None:  # type: ignore[override]
        return None

    def read(self, lat: float, lon: float, units: DisplayUnits) -> str:
        return ""


class _Exact(ContouredField):
    """Its one level is not rounded in other units, and the title names it."""

    def levels(self, sheet: Sheet) -> tuple[np.ndarray, np.ndarray, str]:
        return np.array(self.style.levels) * sheet.quantity(self.source).recipe_factor, np.zeros(1, bool), ""


class _ExactUnnamed(_Exact, _Unnamed):
    pass


class _FewShares(ShadedField):
    """Each share that can occur has one band, or the slope between two nodes would show shares that cannot."""

    def key(self, sheet: Sheet) -> Key:
        scale = self.scale(sheet)
        shares = np.rint(np.arange(1, len(scale.levels) + 1) * 100 / len(scale.levels))
        return Key(self.described("%"), scale=ColourScale(shares, scale.colours))


def overlay(desk: Desk, asked: Comparison, progress: Progress) -> Drawn:
    group = Group.read(desk, asked, progress, least=1)
    first = group.fields[0]
    require_amount(first.key.variable, "isolines")
    low, high = round_levels(first.values * group.printed(1, DisplayUnits())[0], 8)[:2]
    drawings = group.strands(ContouredField, _Unnamed, interval=usual_interval(first.key.variable) or high - low)
    return group.drawn(group.name, drawings)


def spaghetti(desk: Desk, asked: Comparison, progress: Progress) -> Drawn:
    group = Group.read(desk, asked, progress)
    average, threshold = mean_and_spread(group.fields, progress)[0], group.threshold(in_range=True)
    level = (group.printed(threshold, DisplayUnits())[0],)
    drawings = group.strands(_Exact, _ExactUnnamed, levels=level, labels=False)
    ground = highest_ground(desk.catalogue, group.fields, average.grid)
    for name, field, look in _leading(group):
        lines = Isolines(levels=level, width=2.0, labels=False, **look)
        drawings.append(_Exact(field, lines, ground=ground, name=name))
    drawings.append(_Exact(average, Isolines(levels=level, width=2.4, labels=False), ground=ground, name="Mean"))
    crossed = sum(bool((one.values < threshold).any() and (one.values >= threshold).any()) for one in group.fields)
    without = len(group.fields) - crossed
    notes = [f"{without} of the {group.counted} have no such line"] if without else []
    return group.drawn(f"{group.name}: the {group.words(threshold)} line", drawings, *notes, threshold=threshold)


def _leading(group: Group) -> list[tuple[str, Field, dict[str, Any]]]:
    """The control and the high-resolution forecast of an ensemble, with the look that sets each off."""
    asked, catalogue, found = group.asked, group.desk.catalogue, []
    if not group.counted.endswith("members"):
        return []
    if len(group.fields) > MOST_NAMED and group.fields[0].key.member == 0:
        found.append(("Control", group.fields[0], {"colour": "red", "dashed": True}))
    for ref in gather(catalogue, with_partner(catalogue, group.sources[:1])[:-1], asked.query, asked.valid).refs:
        if (ref.units, ref.key.window_h) == (group.fields[0].units, group.fields[0].key.window_h):
            name = f"High resolution: {source_label(Source(ref.key.model, ref.key.run))}"
            own = model_colours([ref.key.model, group.sources[0].model])[ref.key.model]
            found.append((name, catalogue.read(ref), {"colour": (DARK if asked.dark else LIGHT).colour(own)}))
    return found


def percentile_name(level: float) -> str:
    named: dict[float, str] = {0: "Lowest", 50: "Median", 100: "Highest"}
    endings: dict[float, str] = {} if 10 < level < 14 else {1: "st", 2: "nd", 3: "rd"}
    return named.get(level, f"{level:g}{endings.get(level % 10, 'th')} percentile")


def percentile(desk: Desk, asked: Comparison, progress: Progress) -> Drawn:
    group = Group.read(desk, asked, progress)
    field, level = percentile_of(group.fields, asked.percentile, progress), asked.percentile
    word = percentile_name(level)
    name, ground = f"{word} of {group.name}", highest_ground(desk.catalogue, group.fields, field.grid)
    drawings = field_drawings(field, shading_of(asked.query), ground=ground, name=name)
    if background_lines(field):  # with no centres: it is no chart of any one forecast
        drawings += field_drawings(field, Isolines(width=1.1), ground=ground, name=name)
    return group.drawn(name, drawings, "Taken point by point, and not calibrated", percentile=level)


def mean(desk: Desk, asked: Comparison, progress: Progress) -> Drawn:
    group = Group.read(desk, asked, progress)
    average, name = mean_and_spread(group.fields, progress)[0], f"Mean of {group.name}"
    ground = highest_ground(desk.catalogue, group.fields, average.grid)
    drawings = field_drawings(average, shading_of(asked.query), ground=ground, name=name)
    if lines := background_lines(average):
        drawings += field_drawings(average, lines, ground=ground, name=name)
    return group.drawn(name, drawings)


def spread(desk: Desk, asked: Comparison, progress: Progress) -> Drawn:
    group = Group.read(desk, asked, progress)
    average, deviation = mean_and_spread(group.fields, progress)
    ground = highest_ground(desk.catalogue, group.fields, average.grid)
    style = departure_shading([deviation], signed=False)
    drawings = field_drawings(deviation, style, ground=ground, name="Standard deviation")
    if usual_interval(average.key.variable):
        drawings += field_drawings(
            average, background_lines(average) or Isolines(width=0.9), ground=ground, name="Mean"
        )
    return group.drawn(f"Spread of {group.name}", drawings)


def probability(desk: Desk, asked: Comparison, progress: Progress) -> Drawn:
    group = Group.read(desk, asked, progress)
    threshold = group.threshold(in_range=False)
    share = exceedance(group.fields, threshold, below=asked.below, progress=progress)
    ground = highest_ground(desk.catalogue, group.fields, share.grid)
    name = f"Share of the {group.counted}, not calibrated"
    drawings: list[Drawing] = [ShadedField(share, Shading(scale="probability"), ground=ground, name=name)]
    if (count := len(group.fields)) <= _FEW:
        halfway = tuple(((np.arange(count) + 0.5) * 100 / count).tolist())
        drawings = [_FewShares(share, Shading(scale="probability", levels=halfway), ground=ground, name=name)]
    if group.fields[0].key.variable in CONTOURED:
        drawings += field_drawings(mean_and_spread(group.fields)[0], Isolines(width=0.9), ground=ground, name="Mean")
    title = f"Probability of {group.name} {'≤' if asked.below else '≥'} {group.words(threshold)}"
    notes = [] if (share.values > 0).any() else [f"None of the {group.counted} has that anywhere"]
    return group.drawn(title, drawings, *notes, threshold=threshold, below=asked.below)
