"""Which chart to show: those that the data offer, the one above or below, and the one for an open request."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from msgspec import structs

from metdesk.charts.map.layers import AnyLayer, FieldLayer
from metdesk.charts.map.observed import fullest_report_hour
from metdesk.charts.map.recipes import Recipe, load_recipes
from metdesk.charts.map.selection import (
    Selection,
    any_field_recipe,
    can_draw,
    needs_reports,
    shows_warnings,
    with_run,
)
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.desk import Desk
from metdesk.errors import MissingData
from metdesk.progress import Progress
from metdesk.weather.field import PRESSURE

_GROUND_HPA = 1100.0


def choose(desk: Desk, recipe: Recipe | None, asked: Selection) -> tuple[Recipe, Selection]:
    """Return the first recipe, model and time that go together: the newest run, from its start."""
    catalogue = desk.catalogue
    if not (catalogue.models() or catalogue.has_reports or (recipe and shows_warnings(recipe))):
        raise MissingData("there are no fields or surface reports to draw")
    fallback = None
    for candidate in [recipe] if recipe else load_recipes(desk.folder)[0].values():
        for selection in _selections(candidate, catalogue, asked):
            if can_draw(candidate, catalogue, selection):
                return candidate, with_run(candidate, catalogue, selection)
            fallback = fallback or (candidate, selection)
    assert fallback is not None
    return recipe or any_field_recipe(catalogue, fallback[1]) or fallback[0], fallback[1]


def _selections(recipe: Recipe, catalogue: Catalogue, asked: Selection) -> Iterator[Selection]:
    """Yield at least one."""
    of_reports = needs_reports(recipe)
    valid = asked.valid or (fullest_report_hour(catalogue) if of_reports else None)
    models = [asked.model] if asked.model else catalogue.models()
    if valid:
        models.sort(key=lambda model: max(catalogue.runs(model, valid), default=valid.min), reverse=True)
        yield from (replace(asked, model=model, valid=valid) for model in models)
    else:
        runs = [(run, model) for model in models for run in catalogue.runs(model) if asked.run in (None, run)]
        for run, model in sorted(runs, key=lambda pair: (not catalogue.is_product(pair[1]), pair[0]), reverse=True):
            yield from (replace(asked, model=model, run=run, valid=time) for time in catalogue.times(model, run))
    yield replace(asked, valid=valid)


@dataclass(frozen=True)
class Survey:
    """`any_field` is a chart for data that suit no recipe; `levels` are the stored pressure levels."""

    drawable: list[str] = field(default_factory=list)
    any_field: Recipe | None = None
    members: list[int] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)


def survey(recipes: dict[str, Recipe], catalogue: Catalogue, selection: Selection, progress: Progress) -> Survey:
    drawable = [name for name in progress.each(recipes) if can_draw(recipes[name], catalogue, selection)]
    keys = [ref.key for ref in catalogue.refs(selection.model, selection.run, selection.valid)]
    return Survey(
        drawable,
        None if drawable else any_field_recipe(catalogue, selection),
        sorted({key.member for key in keys if key.member is not None}),
        sorted({key.level for key in keys if key.level_type == PRESSURE and key.level is not None}),
    )


def beyond_the_model(
    recipes: dict[str, Recipe], catalogue: Catalogue, selection: Selection, progress: Progress
) -> set[str]:
    """Return the charts that the model cannot draw at the start, the first step or the end of its run."""
    runs = catalogue.runs(selection.model) if selection.model else []
    run = selection.run or (runs[-1] if runs else None)
    times = catalogue.times(selection.model, run) if run else []
    samples = [replace(selection, run=run, valid=time, window_h=None) for time in {*times[:2], *times[-1:]}]
    return {
        name
        for name in progress.each(recipes)
        if not any(can_draw(recipes[name], catalogue, sample) for sample in samples or [selection])
    }


def _pressure_of(layer: AnyLayer) -> float | None:
    if isinstance(layer, FieldLayer) and layer.level_type in (None, PRESSURE) and not layer.stand_in:
        return layer.level if layer.level_top is None else None
    return None


def _level_of(recipe: Recipe) -> float:
    return next(filter(None, map(_pressure_of, recipe.layers)), _GROUND_HPA)


def _beyond(levels: Sequence[float], level: float, direction: int) -> float | None:
    ahead = [other for other in levels if (level - other) * direction > 0]
    return min(ahead, key=lambda other: abs(other - level), default=None)


def next_chart(recipes: dict[str, Recipe], name: str, drawable: Sequence[str], direction: int) -> str | None:
    """Return the first drawable chart of the next level up (+1) or down (-1)."""
    levels = {other: _level_of(recipes[other]) for other in drawable if other in recipes}
    wanted = _beyond(list(levels.values()), _level_of(recipes[name]), direction)
    return next((other for other, level in levels.items() if level == wanted), None)


def next_level(recipe: Recipe, levels: Sequence[float], direction: int) -> Recipe:
    """Return the same layers on the next of the pressure levels."""
    here = _level_of(recipe)
    there = _beyond(levels, here, direction)
    if there is None or here == _GROUND_HPA:
        return recipe
    layers = (structs.replace(each, level=there) if _pressure_of(each) == here else each for each in recipe.layers)
    return Recipe(recipe.title.replace(f"{here:g} hPa", f"{there:g} hPa"), tuple(layers), recipe.order)
