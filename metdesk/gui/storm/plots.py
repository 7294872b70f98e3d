"""The storm page's plots, as data."""

import numpy as np
from contourpy import LineType, contour_generator
from numpy.typing import ArrayLike, NDArray
from scipy.special import logit

from metdesk.charts.plots import Axis, Band, Guide, Line, Plot, Points
from metdesk.charts.theme import model_colours
from metdesk.desk.settings import Customer
from metdesk.guidance.storm.risk import GUST, Chance, Risk, StationRisk, percent
from metdesk.methods.decisions import value_curve
from metdesk.methods.storm.equations import Equation
from metdesk.methods.storm.forecast import Evaluation
from metdesk.methods.storm.predictors import EXPOSURE, Predictor, column_name, describe_column
from metdesk.weather.cases import controls_among
from metdesk.weather.units import DisplayUnits

_NODES = 50


def by_influence(equation: Equation, risk: Risk) -> list[str]:
    """The inputs that are known today, the one that moves the speed most first."""
    size = np.abs(equation.speed.lines["all"].weights) * np.sqrt(np.diag(equation.covariance))
    ranked = (equation.inputs[index] for index in np.argsort(-size, kind="stable"))
    return [name for name in ranked if name in risk.inputs and name != column_name(EXPOSURE)]


def scatter(
    risk: Risk, chance: Chance, axes: list[str], models: tuple[str, ...], what_if: Risk | None, units: DisplayUnits
) -> Plot:
    """Past storms and calms on two inputs, or on one and the observed wind, with the line from which it warns."""
    equation, shown = chance.equation, what_if or risk
    assert equation is not None
    past, indices = np.array(equation.past), [equation.inputs.index(name) for name in axes]
    x, y = past[:, indices[0]], past[:, indices[1] if len(axes) > 1 else -1]
    storm = past[:, -1] >= chance.threshold

    def place(of: Risk) -> tuple[list[float], list[float]]:
        return [of.inputs[axes[0]]], [of.inputs[axes[1]] if len(axes) > 1 else of.speed]

    xs, ys = (_span(np.r_[values, *extra]) for values, *extra in zip((x, y), place(risk), place(shown), strict=True))
    values = np.tile([shown.inputs.get(name, np.nan) for name in equation.inputs], (_NODES**2, 1))
    for index, mesh in zip(indices, np.meshgrid(xs, ys), strict=False):
        values[:, index] = mesh.ravel()
    values = np.vstack([values, [shown.inputs.get(name, np.nan) for name in equation.inputs]])
    field = Evaluation.of(equation, values).distribution(np.full(len(values), risk.situation.lead_h))
    odds = (field.location - chance.threshold) / field.scale
    if shown.forecast and (issued := shown.forecast.distribution):  # the blend, moved as the equation moves
        odds = (issued.location + field.median - field.median[-1] - chance.threshold) / issued.scale
    odds = odds[:-1].reshape(_NODES, _NODES)
    pieces = contour_generator(xs, ys, odds, line_type=LineType.ChunkCombinedNan).lines(logit(chance.cut))
    boundary = np.empty((0, 2)) if pieces[0][0] is None else np.asarray(pieces[0][0])
    layers: list = [
        Points(x[~storm], y[~storm], "calms", colour="muted", symbol="ring", size=5),
        Points(x[storm], y[storm], "storms", colour=1, size=5),
        Line(boundary[:, 0], boundary[:, 1], f"warn from {percent(chance.cut)}", colour="text"),
        Points(*place(risk), "today", colour="accent", symbol="diamond", size=15),
        *([Points(*place(what_if), "what if", colour=2, symbol="triangle", size=14)] if what_if else []),
    ]
    named = [describe_column(name, models) for name in axes] + [Predictor("observed wind", "m/s")]
    others = len(equation.used()) > len(axes)
    return Plot(
        f"Past cases of ≥ {units.text(chance.threshold, 'm/s', 0)}",
        Axis.shown_in(units, named[0].label, named[0].units),
        Axis.shown_in(units, named[1].label, named[1].units),
        layers,
        note="A sample, calms thinned" + ("; the line has the other predictors as today" if others else ""),
        simulated=risk.simulated,
    )


def speed_plot(cells: list[StationRisk], model: str, element: str, threshold: float, units: DisplayUnits) -> Plot:
    times, parts = [cell.valid for cell in cells], [cell.part(element) for cell in cells]
    risks = [part.of(model) if part else None for part in parts]

    def series(name: str) -> NDArray:
        return np.array([getattr(risk, name) if risk else np.nan for risk in risks])

    kinds = {risk.kind for risk in risks if risk}
    layers: list = [Guide(y=threshold, colour="danger")]
    if np.isfinite(series("low")).any():
        layers.append(Band(times, series("low"), series("high"), "80 % range", colour="muted"))
    if np.isfinite(series("speed")).any():
        label = (
            "published, untested" if "published" in kinds else "uncalibrated" if "uncalibrated" in kinds else "expected"
        )
        layers.append(Line(times, series("speed"), label, colour="text", markers=True, width=2.4))
    elif np.isfinite(series("geostrophic")).any():
        layers.append(Line(times, series("geostrophic"), "geostrophic, uncalibrated", colour="text", markers=True))
    colours = model_colours(name for part in parts if part for name in part.by_model)
    controls = controls_among(colours)
    for name, colour in colours.items():
        own = [part.by_model.get(name) if part else None for part in parts]
        winds = np.array([risk.model_wind if risk and not risk.situation.base else np.nan for risk in own])
        if (known := np.isfinite(winds)).any():
            label, when = f"{controls.get(name, name)} raw", np.array(times)[known]
            layers.append(Line(when, winds[known], label, colour=colour, dashed=name in controls, width=1.2))
    return Plot(
        f"{'Gusts' if element == GUST else 'Wind'} at {cells[0].station.label}",
        Axis(kind="time"),
        Axis.shown_in(units, "speed", "m/s", limits=(0, None)),
        layers,
        simulated=any(risk.simulated for risk in risks if risk),
    )


def value_plot(
    probability: ArrayLike,
    issued: ArrayLike,
    storms: ArrayLike,
    customers: tuple[Customer, ...],
    *,
    note: str,
    simulated: bool,
) -> Plot:
    curve = value_curve(probability, issued, storms, np.linspace(0.01, 0.99, 99))
    return Plot(
        "Value of the warnings",
        Axis("cost/loss ratio", limits=(0, 1)),
        Axis("relative value", limits=(-0.1, 1)),
        [
            Guide(y=0),
            Line(curve.cost_loss, curve.face, "warning when the chance reaches the ratio"),
            Line(curve.cost_loss, curve.potential, "best cut, in hindsight", dashed=True),
            *(Guide(x=customer.cost_loss, label=customer.name) for customer in customers),
        ],
        note=f"1 is a perfect forecast's saving; {curve.cases:,} forecasts {note}",
        simulated=simulated,
    )


def _span(values: NDArray) -> NDArray:
    margin = 0.03 * (np.ptp(values) or 1.0)
    return np.linspace(values.min() - margin, values.max() + margin, _NODES)
