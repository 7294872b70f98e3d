"""List what files hold."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any

import typer

from metdesk.cli.command import Paths, command, new_app
from metdesk.cli.output import table
from metdesk.cli.session import Session, mention_flag
from metdesk.errors import InputError
from metdesk.formats.base import ReadOptions
from metdesk.formats.companions import Turned
from metdesk.weather.field import PRESSURE, FieldRef
from metdesk.weather.times import iso, long_label

app = new_app()

_NAMED_LEVELS = 4


@command(app)
def info(
    session: Session,
    paths: Paths,
    reading: ReadOptions,
    every: Annotated[bool, typer.Option("--all", help="One line for each field, not a summary.")] = False,
) -> None:
    """List the models, fields, reports and soundings in files, and whatever could not be read."""
    catalogue = session.desk.catalogue
    try:
        session.open(paths, reading)
    except InputError:
        listable = any(contents.incomplete for contents in catalogue.files)
        for problem in catalogue.problems[0 if listable else 1 :]:  # the error itself tells the first
            session.warn(mention_flag(str(problem), problem.option))
        if not listable:
            raise
    files, names = catalogue.files, session.desk.settings.data.model_names
    incomplete = [ref for contents in files for ref in contents.incomplete]
    refs, unusable = [ref for contents in files for ref in contents.fields] + incomplete, set(incomplete)
    counts = {
        "reports": sum(len(contents.reports) for contents in files if contents.reports is not None),
        "soundings": sum(len(contents.soundings) for contents in files),
        "stations": sum(len(contents.stations) for contents in files),
        "case_tables": len(catalogue.case_files),
    }
    listed = refs if session.json or every else []
    rows = [_row(ref, names.get(ref.key.model, ref.key.model), ref not in unusable) for ref in listed]
    problems = [mention_flag(str(problem), problem.option) for problem in catalogue.problems]
    totals = {"fields": len(refs), **counts, "problems": len(problems)}
    closing = ", ".join(f"{name.replace('_', ' ')}: {count:,}" for name, count in totals.items() if count)
    if session.json:
        session.show({"fields": rows, **counts, "problems": problems})
    elif every:
        shown = ("model", "run", "valid", "variable", "level_type", "level", "window_h", "member", "units")
        session.show({}, table(rows, {name: name for name in shown}) if rows else "", closing)
    else:
        by_model = defaultdict(list)
        for ref in refs:
            by_model[names.get(ref.key.model, ref.key.model)].append(ref)
        session.show({}, *(_summary(model, held) for model, held in by_model.items()), closing or "Nothing was found.")


def _row(ref: FieldRef, model: str, usable: bool) -> dict[str, Any]:
    key = ref.key
    return {
        **{"model": model, "run": iso(key.run), "valid": iso(key.valid), "variable": key.variable},
        **{"level_type": key.level_type, "level": key.level, "level_top": key.level_top, "window_h": key.window_h},
        **{"processing": key.processing, "member": key.member, "units": ref.units, "title": ref.title},
        **{"native_name": ref.native_name, "note": ref.note, "simulated": ref.simulated, "usable": usable},
        "turned_to_north": isinstance(ref.load, Turned),
        "file": str(ref.source or ""),
    }


def _summary(model: str, refs: list[FieldRef]) -> str:
    members = {ref.key.member for ref in refs} - {None}
    shapes = dict.fromkeys(
        " × ".join(f"{size:,}" for size in grid.shape[::-1]) for grid in {ref.grid: 0 for ref in refs}
    )
    heading = [
        f"{model}{' (SIMULATED)' if any(ref.simulated for ref in refs) else ''}",
        f"  run    {_span(ref.key.run for ref in refs)}",
        f"  valid  {_span(ref.key.valid for ref in refs)}",
        f"  grid   {', '.join(shapes)} points" + (f"; {len(members)} members" if len(members) > 1 else ""),
    ]
    by_variable = defaultdict(list)
    for ref in refs:
        by_variable[ref.key.variable, ref.units].append(ref)
    rows = [
        {
            "variable": variable,
            "units": units,
            "fields": len(held),
            "levels": _levels(held),
            "name": held[0].description,
        }
        for (variable, units), held in sorted(
            by_variable.items(), key=lambda item: (bool(item[1][0].description), item[0])
        )
    ]
    columns = {name: name for name in rows[0] if any(row[name] for row in rows)}
    return "\n".join([*heading, "", table(rows, columns)])


def _span(times: Iterable[datetime]) -> str:
    ordered = sorted(set(times))
    return long_label(ordered[0]) + (f" to {long_label(ordered[-1])} ({len(ordered):,})" if len(ordered) > 1 else "")


def _levels(refs: list[FieldRef]) -> str:
    pressures = sorted({ref.key.level or 0 for ref in refs if ref.key.level_type == PRESSURE}, reverse=True)
    labels = list({ref.key.level_label or ref.key.level_type: 0 for ref in refs if ref.key.level_type != PRESSURE})
    words = labels if len(labels) <= 2 else [labels[0], f"{len(labels) - 1} others"]
    if len(pressures) > _NAMED_LEVELS:
        words.insert(0, f"{pressures[0]:g}–{pressures[-1]:g} hPa ({len(pressures)})")
    elif pressures:
        words.insert(0, f"{'/'.join(f'{level:g}' for level in pressures)} hPa")
    return ", ".join(words).replace("_", " ")
