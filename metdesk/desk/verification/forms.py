"""The standard's report forms: its symbols and rounding, its unweighted and averaged scores, and its "0/0"."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from metdesk.desk.verification import comparison, scorecard
from metdesk.desk.verification.sample import PERSISTENCE, Competitor, Form, Grouping, Sample
from metdesk.desk.verification.tables import Column, Row, ScoreTable, column, columns
from metdesk.methods.verification import Contingency
from metdesk.methods.verification.criteria import MEDIUM_RANGE_FROM_H, Criterion

WHOLE = "all"


def in_standard_form(table: ScoreTable, title: str = "") -> ScoreTable:
    """Return a table under the standard's symbols, without the scores that it does not have."""
    shown = [one for one in table.columns if one.symbol or one.decimals is None or one.key.startswith("observed")]
    if not any(one.symbol for one in shown):
        return table
    # The standard's probability scores run the other way: 1 is perfect.
    turned = {"brier": "ps", "ranked_probability": "rps"}
    rows = [row | {new: 1 - row[old] for old, new in turned.items() if old in row} for row in table.rows]
    shown = [column(turned[one.key]) if one.key in turned else one for one in shown]
    return replace(
        table,
        key=f"form_{table.key}",
        title=title or table.title,
        columns=shown,
        rows=rows,
        standard_form=True,
        outcomes={},
    )


def _form(
    key: str, title: str, shown: Sequence[Column], rows: list[Row], units: str = "", note: str = ""
) -> ScoreTable:
    return ScoreTable(key, title, shown, rows, units, note, standard_form=True).without_empty_columns()


def criteria_table(found: Sequence[Criterion]) -> ScoreTable:
    rows = [
        {"criterion": one.text, "value": one.value, "met": "undefined" if one.met is None else one.met} for one in found
    ]
    return ScoreTable(
        "criteria", "Criteria of acceptance", columns("criterion", Column("value", "Value", decimals=2), "met"), rows
    )


def _parts(sample: Sample, by: Grouping, form: Form) -> Iterator[tuple[Row, Sample, Competitor]]:
    groups = [*sample.groups(by)]
    for key, part in [*groups, *[(WHOLE, sample)] * (len(groups) > 1)]:
        for competitor in comparison.entrants(sample, form):
            yield {by: key, "method": competitor.name}, part, competitor


def station_forms(sample: Sample, form: Form) -> list[ScoreTable]:
    if form == "warning":
        return [
            _phenomena(sample),
            *(_fourfold(one.name, scorecard.contingency(sample, one)) for one in comparison.entrants(sample, form)),
        ]
    if form == "probability":
        rows = [label | scorecard.probability_scores(part, one) for label, part, one in _parts(sample, "lead_h", form)]
        title = "Probability forecasts, by lead (section 1.5)"
        return [
            in_standard_form(ScoreTable("probabilities", title, columns("lead_h method n brier brier_skill"), rows))
        ]
    scores = "n mae actual_variability relative_error rmse bias error_sd tendency_correlation"
    within = scorecard.sample_tolerances(sample).values()
    note = "δф, ε and rt are on the cases that have an initial value." * (
        "obs_init" in sample.frame
    ) + " The tolerances are yours, not official ones." * bool(sample.selection.tolerances)
    titles: dict[Grouping, str] = {
        "month": "by month",
        "time_of_day": f"by day (09–21 h, UTC{sample.selection.utc_offset_h:+g}) and night",
        "lead_h": "by lead",
    }
    return [
        _form(
            f"form_values_by_{by.removesuffix('_h')}",
            f"Values at stations, {title} (after Forms 5 and 10)",
            columns(by, "method", scores, *within),
            [label | scorecard.value_scores(part, one) for label, part, one in _parts(sample, by, form)],
            sample.units,
            note,
        )
        for by, title in titles.items()
    ]


def _phenomena(sample: Sample) -> ScoreTable:
    rows = []
    for label, part, one in _parts(sample, "lead_h", "warning"):
        row = scorecard.event_scores(scorecard.contingency(part, one))
        rows.append(label | row | {"obukhov": row["peirce"]})
    shown = (
        "lead_h method n accuracy success_ratio negative_predictive_value "
        "probability_of_detection peirce heidke obukhov"
    )
    return _form("form_8", f"Form 8. {scorecard.event_name(sample)}, by lead", columns(shown), rows)


def _fourfold(name: str, table: Contingency) -> ScoreTable:
    quiet = table.n - table.events
    lines = [
        ("event", table.hits, table.false_alarms, table.success_ratio, table.probability_of_detection),
        ("no event", table.misses, table.correct_negatives, table.negative_predictive_value, table.specificity),
    ]
    rows: list[Row] = [
        {
            "forecast": label,
            "event": yes,
            "no_event": no,
            "sum": yes + no,
            "right": right,
            "detected": found,
            "total": right + found,
        }
        for label, yes, no, right, found in lines
    ]
    rows.append({"forecast": "sum", "event": table.events, "no_event": quiet, "sum": table.n, "right": table.accuracy})
    rows[-1] |= {"peirce": table.peirce, "heidke": table.heidke}
    counts = [
        Column(key, title, decimals=0)
        for key, title in (("event", "Observed event"), ("no_event", "No event"), ("sum", "Sum"))
    ]
    shares = [
        Column("right", "Forecasts right", "%", 0, "U"),
        Column("detected", "Cases of this class forecast", "%", 0, "Π"),
        Column("total", "Their sum", "%", 0, "U + Π"),
    ]
    return _form(f"form_9_{name}", f"Form 9. {name}", columns("forecast", *counts, *shares, "peirce heidke"), rows)


def field_forms(forecasts: pd.DataFrame, units: str) -> list[ScoreTable]:
    """Return the forms of unweighted scores, each the mean over the forecasts of a month or of the whole trial."""
    monthly = forecasts.assign(month=forecasts["valid"].dt.strftime("%Y-%m"))
    frame = pd.concat([monthly, monthly.assign(month=WHOLE)]) if monthly["month"].nunique() > 1 else monthly

    def form(key: str, title: str, part: pd.DataFrame, scores: str) -> ScoreTable:
        groups = part.rename(columns={"competitor": "model"}).groupby(["lead_h", "model", "month"])
        rows = groups[[name for name in scores.split() if name in part]].mean().assign(forecasts=groups.size())
        return _form(
            key,
            title,
            columns("lead_h model month forecasts", scores),
            rows.reset_index().to_dict("records"),
            units,
            "Unweighted; means of the scores of single forecasts.",
        )

    frame = frame[frame["competitor"] != PERSISTENCE] if (frame["competitor"] != PERSISTENCE).any() else frame
    medium = frame["lead_h"] >= MEDIUM_RANGE_FROM_H
    tables = [
        form(
            "form_fields",
            "Fields, short range (section 1.1.2.1)",
            frame[~medium],
            "mae relative_error rmse bias error_sd tendency_correlation s1",
        ),
        form(
            "form_fields_medium",
            "Fields, 3 to 10 days (section 1.1.2.1)",
            frame[medium],
            "mae climate_relative_error rmse bias error_sd tendency_correlation "
            "anomaly_correlation persistence_anomaly_correlation s1",
        ),
    ]
    if "meridians" in frame:
        tables.append(form("form_4", "Form 4. Upper frontal zone", frame, "latitude_error latitude_relative_error"))
    return [table for table in tables if table.rows]


def legend_of(table: ScoreTable) -> str:
    """Spell out the symbols of a form."""
    named = (f"{one.symbol}: {one.title}" for one in table.columns if one.symbol)
    return "; ".join(named).rstrip(".") + "." if table.standard_form else ""
