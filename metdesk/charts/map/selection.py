"""Which data a chart is drawn from, and what of a recipe they can supply. Only headers are read here."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from metdesk.charts.map.layers import (
    AnyLayer,
    Departures,
    FieldLayer,
    Fronts,
    Isolines,
    Picture,
    Places,
    Shading,
    StationPlots,
    Warnings,
    Wind,
)
from metdesk.charts.map.recipes import Recipe
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.query import Query
from metdesk.weather.field import ABOVE_GROUND, SEA_LEVEL, SURFACE, FieldKey, field_title
from metdesk.weather.variables import describe

_OVER_A_PERIOD = ("precipitation", "snowfall", "gust", "pressure_tendency")
_UNDER_FRONTS = Shading(variable="temperature", level=850)


@dataclass(frozen=True)
class Selection:
    """With no `run`, the newest that can supply the chart is taken. `window_h` is the period of sums and changes.

    With no `member`, an ensemble gives its `mean` if that is asked for, and otherwise its first member.
    """

    model: str | None = None
    run: datetime | None = None
    valid: datetime | None = None
    member: int | None = None
    window_h: float | None = None
    mean: bool = False


def query_of(layer: FieldLayer, selection: Selection) -> Query:
    pinned = layer.model is not None
    window_h = selection.window_h if selection.window_h and layer.variable in _OVER_A_PERIOD else layer.window_h
    return Query(
        layer.variable,
        layer.level,
        model=layer.model if pinned else selection.model,
        run=layer.run or (None if pinned else selection.run),
        valid=selection.valid,
        member=layer.member if pinned or layer.member is not None else selection.member,
        window_h=window_h,
        level_type=layer.level_type,
        level_top=layer.level_top,
        processing=layer.processing,
        description=layer.description,
    )


def slots(recipe: Recipe) -> list[list[AnyLayer]]:
    """Return each layer together with the stand-ins that follow it."""
    grouped: list[list[AnyLayer]] = []
    for layer in recipe.layers:
        if layer.stand_in and grouped:
            grouped[-1].append(layer)
        else:
            grouped.append([layer])
    return grouped


def is_essential(layer: AnyLayer) -> bool:
    return layer.visible and not layer.optional and not isinstance(layer, Places | Warnings)


def needs_reports(recipe: Recipe) -> bool:
    return any(isinstance(layer, StationPlots | Departures) and is_essential(layer) for layer in recipe.layers)


def shows_warnings(recipe: Recipe) -> bool:
    """Such a chart is worth drawing even with no other data."""
    return any(isinstance(layer, Warnings) and layer.visible for layer in recipe.layers)


def is_empty_sum(key: FieldKey) -> bool:
    """Some models give the precipitation of no time at all at +0 h, which must not pass for a dry day."""
    return key.processing == "sum" and key.window_h == 0


def supplied(recipe: Recipe, catalogue: Catalogue, selection: Selection) -> int:
    """Return how many of a recipe's essential layers the data hold."""

    def held(layer: AnyLayer) -> bool:
        if isinstance(layer, StationPlots | Departures) and not catalogue.has_reports:
            return False
        if isinstance(layer, Fronts):
            layer = _UNDER_FRONTS
        if not isinstance(layer, FieldLayer):
            return True
        ref = catalogue.find(query_of(layer, selection))
        return ref is not None and not is_empty_sum(ref.key)

    return sum(any(map(held, slot)) for slot in slots(recipe) if is_essential(slot[0]))


def with_run(recipe: Recipe, catalogue: Catalogue, selection: Selection) -> Selection:
    """Settle on one run for all layers, so that a chart never mixes two under one caption."""
    if selection.run is not None or selection.model is None:
        return selection
    runs = catalogue.runs(selection.model, selection.valid)
    if len(runs) == 1:
        return replace(selection, run=runs[0])
    needed = sum(is_essential(slot[0]) for slot in slots(recipe))
    best, most = selection, -1
    for run in reversed(runs):
        candidate = replace(selection, run=run)
        if (count := supplied(recipe, catalogue, candidate)) > most:
            best, most = candidate, count
        if count == needed:
            break
    return best


def can_draw(recipe: Recipe, catalogue: Catalogue, selection: Selection) -> bool:
    return supplied(recipe, catalogue, with_run(recipe, catalogue, selection)) > 0


def usual_period_h(recipe: Recipe) -> float | None:
    """Return the hours that the chart's own recipe asks for; None leaves them to the model."""
    over_a_period = (one for one in recipe.layers if isinstance(one, FieldLayer) and one.variable in _OVER_A_PERIOD)
    return next((layer.window_h for layer in over_a_period), None)


def has_period(recipe: Recipe) -> bool:
    return any(getattr(layer, "variable", "") in _OVER_A_PERIOD for layer in recipe.layers)


def layer_of(kind: type[Shading | Isolines | Wind], query: Query) -> AnyLayer:
    """Return a layer in the usual style, which follows the chart's model and time."""
    if kind is Wind:
        near_ground = query.level_type in (SURFACE, SEA_LEVEL) or (
            query.level_type == ABOVE_GROUND and query.level == 2
        )
        return (
            Wind() if near_ground else Wind(level=query.level, level_top=query.level_top, level_type=query.level_type)
        )
    return kind(
        variable=query.variable,
        description=query.description,
        level=query.level,
        level_top=query.level_top,
        level_type=query.level_type,
        window_h=query.window_h or None,
        processing=query.processing,
    )


def query_for_any_time(key: FieldKey, description: str = "") -> Query:
    """A window that grows from the start of the run is left open, or the layer would fit one time only."""
    from_start = key.window_h is not None and key.window_h == key.lead_h
    query = replace(Query.of(key), model=None, run=None, valid=None, member=None, description=description)
    return replace(query, window_h=None) if from_start else query


def field_recipe(query: Query, title: str = "") -> Recipe:
    """Return the chart of one field, shaded."""
    words = title or query.title
    return Recipe(words[:1].upper() + words[1:], (layer_of(Shading, query), Places()))


def any_field_recipe(catalogue: Catalogue, selection: Selection) -> Recipe | None:
    """Return a chart of the first field held, for data that suit no recipe."""
    refs = catalogue.refs(selection.model, selection.run, selection.valid)
    if not refs:
        return None
    key, description = refs[0].key, refs[0].description
    return field_recipe(query_for_any_time(key, description), field_title(replace(key, window_h=None), description))


def described(catalogue: Catalogue, query: Query) -> Query:
    """Return a typed query under the name that the loaded files give its variable."""
    ref = catalogue.find(query)
    return replace(query, variable=ref.key.variable, description=ref.description) if ref else query


def layer_name(layer: AnyLayer) -> str:
    if isinstance(layer, StationPlots | Places):
        return "Station plots" if isinstance(layer, StationPlots) else "Stations"
    if isinstance(layer, Warnings | Fronts):
        return "Warnings" if isinstance(layer, Warnings) else "Objective fronts"
    if isinstance(layer, Picture):
        return f"Picture: {Path(layer.file).name or layer.description or describe(layer.variable).name}"
    title = query_of(layer, Selection()).title
    if isinstance(layer, Wind):
        name = f"{title.replace('eastward ', '')} {'arrows' if layer.arrow else 'barbs'}"
    elif isinstance(layer, Isolines):
        name = "isobars" if layer.variable == "mslp" else f"{title}, lines"
    else:
        name = f"{title}, shaded" if isinstance(layer, Shading) else f"{title}, observed minus model"
    return name[:1].upper() + name[1:] + (f" ({layer.model})" if layer.model else "")
