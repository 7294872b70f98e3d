"""The scenarios as a chart for each, and in words."""

from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import structs

from metdesk.charts.compare.comparison import Comparison, Drawn
from metdesk.charts.compare.panels import matched, small_chart
from metdesk.charts.compare.parts import CONTOURED
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.layers import Isolines, Shading
from metdesk.charts.map.overlays import Line
from metdesk.charts.map.recipes import Recipe
from metdesk.charts.map.selection import layer_of
from metdesk.desk.desk import Desk
from metdesk.desk.query import Query
from metdesk.diagnostics.compare.ensembles import FLOW
from metdesk.diagnostics.compare.scenario_words import basis, headline, told
from metdesk.diagnostics.compare.scenarios import Scenarios, find_scenarios
from metdesk.progress import Progress
from metdesk.results.result import Result
from metdesk.weather.box import Box


def scenarios_of(desk: Desk, asked: Comparison, progress: Progress) -> Scenarios:
    return find_scenarios(
        desk, asked.group(desk.catalogue), asked.query, asked.valid,
        box=asked.box, period=asked.period, count=asked.stories, progress=progress,
    )  # fmt: skip


def story_charts(desk: Desk, asked: Comparison, found: Scenarios, progress: Progress) -> list[Chart]:
    """Each representative at the valid time, with the outline of the area that was sorted."""
    recipe, charts = _recipe(asked.query), []
    for story, words in zip(found.stories, told(desk, found, asked.units), strict=True):
        chart = small_chart(desk, recipe, story.representative, asked.valid, progress)
        charts.append(replace(chart, title=words.title, focus=found.mesh).adding(_outline(found.box)))
    return matched(charts)


def draw_scenarios(desk: Desk, asked: Comparison, progress: Progress) -> Drawn:
    found = scenarios_of(desk, asked, progress)
    words, answer = told(desk, found, asked.units), headline(found, asked.units)
    charts = [
        chart if chart.message else replace(chart, notes=(one.weather, *chart.notes))
        for chart, one in zip(story_charts(desk, asked, found, progress), words, strict=True)
    ]
    rows: list[dict[str, Any]] = [
        {
            "name": story.letter,
            "share": story.share,
            "representative": story.representative,
            "sources": story.sources,
            "text": one.weather,
            "fit": story.fit and {**vars(story.fit), "element": story.fit.element.name},
        }
        for story, one in zip(found.stories, words, strict=True)
    ]
    numbers = {
        **{"variable": found.query.variable, "level": found.query.level, "area": list(found.box), "times": found.times},
        **{"headline": answer, "distinct": found.distinct, "scenarios": rows, "notes": found.notes},
    }
    parts = [Result(one.title, notes=[*filter(None, (one.weather, one.members, one.fit))]) for one in words]
    result = Result(answer, parts=parts, notes=[basis(found), *found.notes], simulated=found.simulated)
    return Drawn(charts, result=result, numbers=numbers)


def _recipe(query: Query) -> Recipe:
    """The flow in lines, over the wind or over the field that was sorted. What a time lacks of either is said."""
    contoured = query.variable in CONTOURED
    winds = [Shading(variable="gust"), Shading(variable="wind_speed", stand_in=True)]
    shaded = winds if contoured else [layer_of(Shading, query)]
    lines = [
        structs.replace(
            layer_of(Isolines, one), centres=one.variable != "thickness", optional=not contoured, stand_in=n > 0
        )
        for n, one in enumerate([query] if contoured else FLOW)
    ]
    return Recipe("Scenario", (*shaded, *lines))


def _outline(box: Box) -> Line:
    along = np.linspace(0, 4, 161)
    lat = np.interp(along, range(5), [box.south, box.south, box.north, box.north, box.south])
    lon = np.interp(along, range(5), [box.west, box.east, box.east, box.west, box.west])
    return Line(lat, lon, "slate", 1.0, True)
