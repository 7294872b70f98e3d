"""Verification's plots and maps: scores by lead and date, the diagrams of events, and errors from place to place."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from metdesk.charts.map import overlays
from metdesk.charts.map.binding import field_drawings
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.layers import Shading
from metdesk.charts.map.quantities import level_text, round_step
from metdesk.charts.pdf_writer import Picture
from metdesk.charts.plots import Axis, Bars, Guide, Labels, Layer, Line, Plot, Points
from metdesk.charts.report import map_pictures, plot_rows
from metdesk.charts.theme import model_colours
from metdesk.desk.desk import Desk
from metdesk.methods.verification.probability import reliability, roc
from metdesk.results.table import ELEMENT_UNITS, Table, column
from metdesk.verification import days, scorecard, skill
from metdesk.verification.fields.summary import FieldVerification
from metdesk.verification.observed import positions
from metdesk.verification.sample import Form, Sample
from metdesk.verification.scorecard import Verification, breakdown
from metdesk.weather.station import Station
from metdesk.weather.times import long_label
from metdesk.weather.units import DisplayUnits, format_number

_LEAD = Axis("Lead", "h")
_MOST_ROC_POINTS = 400
_FEWEST_IN_BIN = 10
_FIELD_SCORES = ("mae", "bias", "s1", "anomaly_correlation")
_DIVERGING = ("#2166ac", "#7fb5d9", "#c4c4c4", "#f0a170", "#c0271f")
_SEQUENTIAL = ("#f2d75c", "#f5a341", "#e2602f", "#b3214a", "#7a2fa3")
STATION_SCORES = {"value": ("bias", "mae", "rmse"), "warning": ("misses", "false_alarms"), "probability": ("brier",)}
_WIDE, _SQUARE = 230, 400  # the heights of a report's plots


def _score_axis(key: str, units: str, shown: DisplayUnits) -> Axis:
    score = column(key)
    floor = (0, None) if key in ("mae", "brier", "wrong", "s1") else None
    return Axis.shown_in(shown, score.title, units if score.units == ELEMENT_UNITS else "", limits=floor)


def _share_axis(label: str) -> Axis:
    return Axis(label, limits=(-0.02, 1.02), ticks=(0, 0.2, 0.4, 0.6, 0.8, 1))


def _colour(sample: Sample, name: str) -> int | str:
    return model_colours(one.name for one in sample.sources)[name]


def by_lead(found: Verification, form: Form, shown: DisplayUnits) -> Plot:
    sample, key = found.sample, skill.LEADING_SCORE[form]
    rows = pd.DataFrame(next(table for table in found.tables[form] if table.key == f"{key}_by_lead").rows)
    # A lead seen on a few days only would put a false zigzag into the line of the others.
    thin = rows["days"] < rows["days"].max() / 4
    layers: list[Layer] = []
    for one in skill.sources_in(sample, form):
        leads, values, colour = rows["lead_h"], rows[f"{key}:{one.name}"], _colour(sample, one.name)
        layers.append(Line(leads[~thin], values[~thin], one.name, colour=colour, markers=True))
        layers.append(
            Points(leads[thin], values[thin], colour=colour, symbol="ring", size=5, names=[one.name] * int(thin.sum()))
        )
    note = "Higher is better." if form == "warning" else "Lower is better."
    if thin.any():
        note += " Rings: leads seen on few days."
    axis = _score_axis(key, sample.units, shown)
    return Plot(f"{column(key).title} by lead", _LEAD, axis, layers, note=note, simulated=sample.simulated)


def by_date(sample: Sample, form: Form, shown: DisplayUnits) -> Plot:
    layers = []
    for one in sample.giving(form):
        scores = days.daily_scores(sample, one)["score"].asfreq("D")
        layers.append(
            Line(
                scores.index, scores, one.name, colour=_colour(sample, one.name), width=1.5, markers=len(scores) <= 100
            )
        )
    key = days.DAILY_SCORES[form]
    axis = _score_axis(key, sample.units, shown)
    return Plot(f"{column(key).title} by day", Axis("Valid", kind="time"), axis, layers, simulated=sample.simulated)


def _square(title: str, x: str, y: str, layers: list[Layer], sample: Sample, note: str = "") -> Plot:
    return Plot(title, _share_axis(x), _share_axis(y), layers, note=note, simulated=sample.simulated, equal_scales=True)


def _diagonal() -> Line:
    return Line([0, 1], [0, 1], colour="muted", width=1, dashed=True)


def reliability_diagram(sample: Sample) -> list[Plot]:
    """Return the diagram and the histogram of its sharpness, if anyone gives probabilities."""
    if not sample.giving_chances:
        return []
    curves: list[Layer] = [_diagonal(), Guide(y=float(sample.events().mean()), label="base rate")]
    bars = []
    for one in sample.giving_chances:
        found, colour = reliability(sample.chances(one), sample.events()), _colour(sample, one.name)
        many = found.counts >= _FEWEST_IN_BIN
        # A line across thin bins would join the two ends of a sharp forecast, and look perfect.
        joined = np.where(many, found.observed_frequency, np.nan)[found.counts > 0]
        curves.append(Line(found.mean_probability[found.counts > 0], joined, one.name, colour=colour))
        for bins, symbol in ((many, "circle"), (~many, "ring")):
            points = found.mean_probability[bins], found.observed_frequency[bins]
            counts = [f"{one.name}: {count:,} forecasts" for count in found.counts[bins]]
            curves.append(Points(*points, colour=colour, symbol=symbol, names=counts))  # type: ignore[arg-type]
        bars.append(Bars(np.arange(0.05, 1, 0.1), found.counts, one.name, colour=colour))
    counted = Axis("Forecasts", kind="log", limits=(0.7, None))
    return [
        _square(
            f"Reliability: {scorecard.event_name(sample)}",
            "Forecast probability",
            "Observed frequency",
            curves,
            sample,
            f"Below the diagonal the chances are too high. Rings: under {_FEWEST_IN_BIN} forecasts.",
        ),
        Plot("Sharpness", _share_axis("Forecast probability"), counted, bars, simulated=sample.simulated),
    ]


def pit_histograms(found: Verification) -> list[Plot]:
    """Return one for each distribution: by rank for an ensemble, and otherwise by tenths."""
    sample, plots = found.sample, []
    for one in sample.distributions:
        row = found.distribution_row(one)
        if ranks := len(row.get("rank_counts", ())):
            counts, places = np.array(row["rank_counts"]), np.arange(1.0, ranks + 1)
            across = Axis(f"Rank of the observation among {ranks - 1} members", limits=(0.3, ranks + 0.7))
        else:
            counts, places = np.array(row["pit_counts"]), np.arange(5.0, 100, 10)
            across = Axis("Forecast percentile of the observation (PIT)", limits=(0, 100))
        shares, flat = 100 * counts / counts.sum(), 100 / len(counts)
        layers: list[Layer] = [
            Bars(places, shares, colour=_colour(sample, one.name)),
            Guide(y=flat, colour="text"),
        ]
        up = Axis("Cases", "%", limits=(0, max(1.08 * shares.max(), 2 * flat)))
        note = f"{counts.sum():,.0f} cases. Dashes: a calibrated forecast."
        plots.append(
            Plot(f"{one.name}: {row['calibration']}", across, up, layers, note=note, simulated=sample.simulated)
        )
    return plots


def grid_columns(plots: Sequence[Plot]) -> int:
    return max(math.ceil(math.sqrt(len(plots))), 1)


def roc_diagram(sample: Sample) -> Plot:
    layers: list[Layer] = [_diagonal()]
    for one in sample.sources:
        colour, label = _colour(sample, one.name), one.name
        if one.form != "warning":
            curve = roc(sample.chances(one) if one in sample.giving_chances else sample[one.name], sample.events())
            kept = np.unique(np.linspace(0, len(curve.thresholds) - 1, _MOST_ROC_POINTS).astype(int))
            label = f"{one.name} ({format_number(curve.area, 2)})"
            layers.append(
                Line(
                    curve.false_alarm_rate[kept], curve.probability_of_detection[kept], label, colour=colour, width=1.4
                )
            )
        if one.form != "probability":
            table = scorecard.contingency(sample, one)
            layers.append(
                Points([table.false_alarm_rate], [table.probability_of_detection], label, colour=colour, size=9)
            )
    note = "Curves: every cut, with the area. Dots: as forecast."
    return _square("ROC", "False alarm rate", "Probability of detection", layers, sample, note)


def performance_diagram(sample: Sample) -> Plot:
    """After Roebber (2009): curves of equal CSI, and rays of equal frequency bias."""
    layers: list[Layer] = []
    for csi in (0.1, 0.3, 0.5, 0.7, 0.9):
        success = np.linspace(csi, 1, 60)
        layers.append(Line(success, 1 / (1 / csi - 1 / success + 1), colour="muted", width=0.7))
        layers.append(Labels([1.0], [csi], [f"{csi:g}"]))
    for bias in (0.5, 1, 2, 4):
        layers.append(Line([0, min(1, 1 / bias)], [0, min(1, bias)], colour="muted", width=0.7, dashed=True))
        layers.append(Labels([min(0.8, 0.95 / bias)], [min(0.8 * bias, 0.95)], [f"×{bias:g}"]))
    for one in skill.sources_in(sample, "warning"):
        table = scorecard.contingency(sample, one)
        layers.append(
            Points(
                [table.success_ratio],
                [table.probability_of_detection],
                one.name,
                colour=_colour(sample, one.name),
                size=10,
            )
        )
    note = "Curves: CSI. Rays: frequency bias. Top right is best."
    return _square("Performance", "Success ratio", "Probability of detection", layers, sample, note)


def trend_plots(found: Verification, shown: DisplayUnits) -> list[Plot]:
    dated = [form for form in found.tables if found.sample.giving(form)]
    return [by_lead(found, form, shown) for form in found.tables] + [
        by_date(found.sample, form, shown) for form in dated
    ]


def event_plots(sample: Sample) -> list[Plot]:
    if sample.selection.threshold is None:
        return []
    if not skill.sources_in(sample, "warning"):
        return [roc_diagram(sample)]
    return [performance_diagram(sample), roc_diagram(sample)]


def field_plots(found: FieldVerification, shown: DisplayUnits) -> list[Plot]:
    """Return the scores by lead, and last the MAE by valid time."""
    plan, frame, units = found.scores.plan, found.scores.forecasts, found.scores.plan.subject.units
    leads = pd.DataFrame(next(table for table in found.tables if table.key == "by_lead").rows)
    colours = model_colours(plan.sources)

    def plot(title: str, across: Axis, key: str, rows: pd.DataFrame, by: str) -> Plot:
        series = [rows[rows["competitor"] == name].groupby(by)[key].mean() for name in plan.sources]
        layers = [
            Line(values.index, values, name, colour=colours[name], markers=len(values) <= 100)
            for name, values in zip(plan.sources, series, strict=True)
        ]
        return Plot(
            f"{column(key).title} {title}", across, _score_axis(key, units, shown), layers, simulated=plan.simulated
        )

    plots = [plot("by lead", _LEAD, key, leads, "lead_h") for key in _FIELD_SCORES if key in leads]
    return [*plots, plot("by valid time", Axis("Valid", kind="time"), "mae", frame, "valid")]


def station_map(
    sample: Sample, by_station: Table, places: pd.DataFrame, name: str, key: str, shown: DisplayUnits
) -> Chart:
    """All sources share one scale of colours, so that their maps can be compared."""
    score, rows = column(key), pd.DataFrame(by_station.rows).join(places, on="station").dropna(subset=key)
    factor, units = shown.convert(sample.units) if score.units else (1.0, "")
    values = rows[key] * factor
    reach = float(values.abs().quantile(0.9)) or 1.0
    step = round_step(reach / (3 if key == "bias" else 5), (1, 2, 2.5, 5, 10) if score.decimals else (1, 2, 5, 10))
    step = step if score.decimals else max(step, 1)
    limits, colours = (
        (step * np.array([-2, -1, 1, 2]), _DIVERGING) if key == "bias" else (step * np.arange(1, 5), _SEQUENTIAL)
    )
    texts = [level_text(limit) for limit in limits]
    names = [
        f"under {texts[0]}",
        *(f"{low} to {high}" for low, high in pairwise(texts)),
        f"{texts[-1]} or more",
    ]
    own = rows.assign(value=values)[rows["competitor"] == name]
    placed = own.dropna(subset="lat")
    points = []
    ranked = placed.iloc[np.argsort(-placed["value"].abs().to_numpy())][["station", "lat", "lon", "name", "n", "value"]]
    for station_id, lat, lon, place, cases, value in ranked.itertuples(index=False, name=None):
        text = format_number(value, score.decimals or 0, signed=key == "bias")
        colour = colours[np.searchsorted(limits, value, side="right")]
        detail = f"{score.title} {text} {units} on {cases:,} cases"
        station = Station(station_id, lat, lon, place)
        points.append(
            overlays.Point(
                lat,
                lon,
                colour,
                text if len(placed) <= 150 else "",
                7 if len(placed) <= 150 else 4,
                station,
                detail,
            )
        )
    unplaced = len(own) - len(placed)
    title = f"{score.title} of {name}, {units}" if units else f"{score.title} of {name}"
    origin = f"{sample.element_name}, {sample.period}"
    if not points:
        advice = "The stations' positions are unknown: load a table with station, lat and lon."
        return Chart(title, (), origin, message=advice)
    marks = overlays.Points(points, list(zip(names, colours, strict=True)), sample.simulated)
    return Chart(title, (marks,), origin, notes=(f"{unplaced} stations have no known position",) if unplaced else ())


def field_map(found: FieldVerification, name: str, key: str) -> Chart:
    scores = found.scores
    field, times = scores.error_map(name, key), scores.forecasts["valid"]
    title = f"{'Mean error' if key == 'bias' else column(key).title} of {name}"
    drawings = field_drawings(
        field, Shading(scale="diverging" if key == "bias" else "sequential"), name=column(key).title
    )
    leads = sorted(scores.forecasts["lead_h"].unique())
    span = f"+{leads[0]:g} to +{leads[-1]:g}" if len(leads) > 1 else f"+{leads[0]:g}"
    origin = f"{scores.plan.subject.title}, {span} h, {long_label(times.min())} to {long_label(times.max())}"
    return Chart(title, tuple(drawings), origin, credited=(scores.plan.truth,))


def pictures_of(
    desk: Desk, found: Verification | FieldVerification, method: str, stations: Sequence[Station] = ()
) -> list[Picture]:
    shown = DisplayUnits()
    if isinstance(found, FieldVerification):
        *leads, dated = field_plots(found, shown)
        charts = [field_map(found, method, key) for key in ("bias", "mae")]
        return [*plot_rows(leads, 2, _WIDE + 20), *plot_rows([dated], 1, _WIDE), *map_pictures(charts)]
    sample = found.sample
    key, places = STATION_SCORES[sample.comparison.named(method).form][0], positions(desk, sample.frame, stations)
    charts = [station_map(sample, breakdown(sample, "station"), places, method, key, shown)] if len(places) > 1 else []
    return [
        *plot_rows(trend_plots(found, shown), 1, _WIDE),
        *plot_rows(event_plots(sample) + reliability_diagram(sample), 2, _SQUARE),
        *plot_rows(pit_histograms(found), 2, _WIDE + 20),
        *map_pictures(charts),
    ]
