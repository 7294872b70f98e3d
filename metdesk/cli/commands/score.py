"""Further scores on a table: wind, classes, probabilities, tracks, warnings, aviation, long range and more."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from metdesk.cli.command import command, new_app
from metdesk.cli.score_tables import paragraphs
from metdesk.cli.session import Session
from metdesk.desk.verification.further import RECIPES, Recipe, run_recipe
from metdesk.desk.verification.report import Report
from metdesk.formats.base import ReadOptions
from metdesk.formats.tables import read_table

app = new_app("Score a table. Each column is found by the name of its flag, unless the flag names another.")


def _register(recipe: Recipe) -> None:
    def score(
        session: Session,
        reading: ReadOptions,
        table: Annotated[Path, typer.Argument(help="A CSV file or a workbook.", readable=False)],
        by: Annotated[str | None, typer.Option(help="Columns that split the rows, such as lead_h.")] = None,
        units: Annotated[str, typer.Option(help="The unit to print beside errors.")] = "",
        output: Annotated[
            Path | None, typer.Option("--output", "-o", help="Write a report: .pdf, .html, .csv, or no suffix for all.")
        ] = None,
        **given: Any,
    ) -> None:
        found = run_recipe(recipe, read_table(table, reading), given, given, by=by, units=units)
        if output:
            from metdesk.charts.export import ensure_application
            from metdesk.charts.verification.report import report_paths, write_report

            ensure_application()
            write_report(report_paths(output), Report.of_scores(found, table.name))
        session.show(found.to_json(), "\n".join(found.warnings), *paragraphs(found.tables))

    def flag(name: str, kind: Any, text: str, metavar: str | None) -> inspect.Parameter:
        option = typer.Option(f"--{name.replace('_', '-')}", help=text, metavar=metavar)
        default = False if kind is bool else None
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
        )

    flags = [
        flag(role, str | None, text + " Optional." * (role in recipe.takes), "COL")
        for role, text in recipe.roles.items()
    ]
    for option in recipe.options:
        flags.append(
            flag(
                option.name,
                bool if option.kind == "flag" else str | None,
                option.help,
                "|".join(option.choices) or option.kind.upper(),
            )
        )
    *fixed, _ = inspect.signature(score).parameters.values()
    score.__signature__ = inspect.Signature([*fixed, *flags])  # type: ignore[attr-defined]
    score.__doc__ = f"{recipe.title}."
    command(app, recipe.name)(score)


for _recipe in RECIPES.values():
    _register(_recipe)
