"""What the loaded data give to compare. Only headers are read."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

from metdesk.charts.compare.comparison import STATISTICS, Over
from metdesk.charts.compare.parts import capital
from metdesk.charts.map.recipes import Recipe, load_recipes
from metdesk.charts.map.selection import Selection, can_draw, query_for_any_time
from metdesk.desk.catalogue import Catalogue, Query
from metdesk.desk.desk import Desk
from metdesk.progress import Progress
from metdesk.weather.field import field_title
from metdesk.weather.variables import VARIABLES

_USUAL = (
    Query("mslp"),
    Query("wind_speed"),
    Query("gust"),
    Query("temperature"),
    Query("height", 500),
    Query("temperature", 850),
    Query("height", 1000),
    Query("precipitation", window_h=6),
)
_RUNS_SEARCHED = 3
_NOT_OF_MODELS = ("observations", "departures")


@dataclass(frozen=True)
class Offers:
    """`fields` and `recipes` are best first; `ensembles` gives the members of the models that have several."""

    fields: dict[str, Query] = field(default_factory=dict)
    recipes: dict[str, Recipe] = field(default_factory=dict)
    ensembles: dict[str, list[int]] = field(default_factory=dict)

    def next_level(self, here: Query, direction: int) -> str | None:
        """Return the title of the same variable on the next level up (+1) or down (-1)."""

        def height(query: Query) -> float:
            return -(query.level or 0) if query.on_pressure_level else -math.inf

        alike = sorted(
            (
                title
                for title, query in self.fields.items()
                if query.variable == here.variable
                and query.level_top is None
                and (query.on_pressure_level or query in _USUAL)
            ),
            key=lambda title: direction * height(self.fields[title]),
        )
        return next(
            (title for title in alike if direction * height(self.fields[title]) > direction * height(here)), None
        )


def offers(desk: Desk, progress: Progress | None = None) -> Offers:
    catalogue, progress = desk.catalogue, progress or Progress()
    recipes = {name: recipe for name, recipe in load_recipes(desk.folder)[0].items() if name not in _NOT_OF_MODELS}
    usual: Counter[Query] = Counter()
    computed: Counter[Query] = Counter()  # products only settle which of equally common fields comes first
    others, drawable, ensembles = {}, set[str](), {}
    # A product with a base model has little of its own, and the base is searched anyway.
    for model in progress.each([model for model in catalogue.models() if not catalogue.base_of(model)]):
        moments = _moments(catalogue, model)
        (computed if catalogue.is_product(model) else usual).update(
            q for q in _USUAL if any(catalogue.has(replace(q, model=model, run=m.run, valid=m.valid)) for m in moments)
        )
        for moment in moments:
            progress.check()
            for ref in catalogue.refs(model, moment.run, moment.valid):
                progress.check()
                query = query_for_any_time(ref.key)
                others[field_title(replace(ref.key, window_h=query.window_h), ref.description)] = query
            drawable |= {name for name in recipes.keys() - drawable if can_draw(recipes[name], catalogue, moment)}
            if len(members := catalogue.members(model, moment.run, moment.valid)) > 1:
                ensembles[model] = members
        if moments and (last := moments[-1]).valid:
            others |= {capital(query.title): query for query in catalogue.derivable(model, last.run, last.valid)}
    ranked = sorted(usual + computed, key=lambda q: (-usual[q], -computed[q], _USUAL.index(q)))
    first = {capital(query.title): query for query in ranked}
    rest = {
        title: query for title, query in sorted(others.items(), key=lambda item: _order(item[1])) if title not in first
    }
    return Offers(first | rest, {name: recipe for name, recipe in recipes.items() if name in drawable}, ensembles)


def _moments(catalogue: Catalogue, model: str) -> list[Selection]:
    """The start of a run lacks sums, and its end may come in a file of its own."""
    moments = []
    for run in catalogue.runs(model)[-_RUNS_SEARCHED:]:
        times = catalogue.times(model, run)
        moments += [Selection(model, run, time) for time in dict.fromkeys([*times[:2], *times[-1:]])]
    return moments


def _order(query: Query) -> tuple:
    return (
        query.variable not in VARIABLES,
        query.variable.casefold(),
        query.on_pressure_level,
        -(query.level or 0),
        query.window_h or 0,
    )


def usual_group(catalogue: Catalogue, found: Offers, view: str, model: str) -> Over:
    """Statistics are of an ensemble unless there are models enough; a model that is alone has its earlier runs."""
    models = catalogue.models(products=False)
    if found.ensembles and (len(models) == 1 or (view in STATISTICS and (model in found.ensembles or len(models) < 3))):
        return "members"
    alone = len(models) == 1 and not catalogue.is_analysis(model) and view not in ("meteogram", "tracks")
    return "runs" if alone and len(catalogue.runs(model)) > 1 else "models"
