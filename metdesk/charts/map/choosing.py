"""Completes a request for a chart that leaves the recipe, the model or the time open."""

from collections.abc import Iterator
from dataclasses import replace

from metdesk.charts.map.layers import Departures, StationPlots
from metdesk.charts.map.observed import fullest_report_hour
from metdesk.charts.map.recipes import Recipe, load_recipes
from metdesk.charts.map.selection import Selection, any_field_recipe, can_draw, is_essential, with_run
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.desk import Desk
from metdesk.errors import MissingData


def choose(desk: Desk, recipe: Recipe | None, asked: Selection) -> tuple[Recipe, Selection]:
    """Return the first recipe, model and time that go together: the newest run, from its start."""
    catalogue = desk.catalogue
    if not (catalogue.models() or catalogue.has_reports):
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
    of_reports = any(isinstance(layer, StationPlots | Departures) and is_essential(layer) for layer in recipe.layers)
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
