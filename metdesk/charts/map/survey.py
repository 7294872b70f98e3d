"""What the loaded data offer at one time, for the lists beside the map."""

from dataclasses import dataclass, field

from metdesk.charts.map.recipes import Recipe
from metdesk.charts.map.selection import Selection, any_field_recipe, can_draw
from metdesk.desk.catalogue import Catalogue
from metdesk.progress import Progress
from metdesk.weather.field import PRESSURE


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
