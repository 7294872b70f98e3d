"""Steps from a chart to the one above or below it."""

from collections.abc import Sequence

from msgspec import structs

from metdesk.charts.map.layers import AnyLayer, FieldLayer
from metdesk.charts.map.recipes import Recipe
from metdesk.weather.field import PRESSURE

_GROUND_HPA = 1100.0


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
