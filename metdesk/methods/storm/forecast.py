"""Applies trained equations to cases: each row gets the best equation that its known predictors allow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.methods.storm.equations import COMBINED, Equation, StormEquations
from metdesk.methods.storm.evaluation import Evaluation
from metdesk.methods.storm.names import EXPOSURE, column_name
from metdesk.methods.storm.training import predictor_values

# Several models together are steadier than their error on one sample shows.
_COMBINED_FAVOUR = 0.9
_SLACK = 0.25


@dataclass(frozen=True)
class Forecast:
    """Rows by thresholds, but `speed`, which is rows by (speed, low, high). Where no equation applies all is NaN.

    `equation` holds the `Equation` behind each probability, and in its last column the one behind the speed.
    """

    probability: NDArray
    cut: NDArray
    base_rate: NDArray
    speed: NDArray
    extrapolated: NDArray
    equation: NDArray

    @classmethod
    def blank(cls, rows: int, thresholds: int) -> "Forecast":
        probability, cut, base_rate = np.full((3, rows, thresholds), np.nan)
        equation = np.full((rows, thresholds + 1), None)
        return cls(probability, cut, base_rate, np.full((rows, 3), np.nan), np.zeros(rows, dtype=bool), equation)

    def warning(self, cost_loss: float | None = None) -> NDArray:
        """1 where the probability reaches the cost/loss ratio, or without one, the cut of the best Peirce score.

        A warning for a threshold is one for every lower threshold too.
        """
        check_cost_loss(cost_loss)
        reached = self.probability >= (self.cut if cost_loss is None else cost_loss)
        nested = np.maximum.accumulate(reached[:, ::-1], axis=1)[:, ::-1]
        return np.where(np.isnan(self.probability), np.nan, nested)


def check_cost_loss(cost_loss: float | None) -> None:
    if cost_loss is not None and not 0 < cost_loss < 1:
        raise InputError(f"A cost/loss ratio lies between 0 and 1, and {cost_loss:g} does not")


def forecast(equations: StormEquations, frame: pd.DataFrame, source: str | None = None) -> Forecast:
    """Forecast for rows with `station`, `lead_h` and any predictors; with `source`, by its equations alone."""
    thresholds = equations.options.thresholds
    result = Forecast.blank(len(frame), len(thresholds))
    lead_h, stations = frame["lead_h"].to_numpy(dtype=float), frame["station"].to_numpy(dtype=object)
    columns = list(dict.fromkeys([column_name(EXPOSURE), *equations.inputs(source)]))
    values = predictor_values(frame, columns, equations.models)
    values[:, 0] = [equations.exposure.get(station, np.nan) for station in stations]
    alike: dict[tuple[str, bytes], list[int]] = {}
    for row, (station, known) in enumerate(zip(stations, np.isfinite(values), strict=True)):
        alike.setdefault((station, known.tobytes()), []).append(row)
    for (station, _), rows in alike.items():
        own, shared = (
            [equation for equation in group if source in (None, equation.source)]
            for group in (equations.sites.get(station, []), equations.shared)
        )
        ranked = _ranked(own, columns, values[rows])
        if not all(any(each.equation.event(speed) for each, _ in ranked) for speed in thresholds):
            ranked += _ranked(shared, columns, values[rows])
        _fill(result, np.array(rows), ranked, thresholds, lead_h[rows])
    nested = np.fmin.accumulate(result.probability, axis=1)
    np.copyto(result.probability, nested, where=np.isfinite(result.probability))
    return result


def beyond_range(equation: Equation, values: NDArray) -> NDArray:
    """Mark a wind or gradient stronger than any in training, and any other input that lies well outside its range."""
    low, high = np.array(equation.low), np.array(equation.high)
    far_out = np.maximum(values - high, low - values) > _SLACK * (high - low)
    return np.where(equation.strength, values > high, far_out)


def _ranked(equations: list[Equation], columns: list[str], values: NDArray) -> list[tuple[Evaluation, NDArray]]:
    scored: list[tuple[float, Evaluation, Any]] = []
    for equation in equations:
        inputs = values[:, [columns.index(name) for name in equation.inputs]]
        evaluation = Evaluation.of(equation, inputs)
        favour = _COMBINED_FAVOUR if equation.source == COMBINED and evaluation.known.all() else 1.0
        scored.append((favour * evaluation.expected_error(), evaluation, beyond_range(equation, inputs).any(axis=1)))
    scored.sort(key=lambda entry: entry[0])
    return [(evaluation, beyond) for error, evaluation, beyond in scored if np.isfinite(error)]


def _fill(
    result: Forecast,
    rows: NDArray,
    ranked: list[tuple[Evaluation, NDArray]],
    thresholds: tuple[float, ...],
    lead_h: NDArray,
) -> None:
    if not ranked:
        return
    best, beyond = ranked[0]
    result.speed[rows], result.extrapolated[rows], result.equation[rows, -1] = best.speed().T, beyond, best.equation
    for column, threshold in enumerate(thresholds):
        for evaluation, beyond in ranked:
            if event := evaluation.equation.event(threshold):
                result.probability[rows, column] = evaluation.probability(event, lead_h)
                result.cut[rows, column], result.base_rate[rows, column] = event.peirce_cut, event.base_rate
                result.equation[rows, column] = evaluation.equation
                result.extrapolated[rows] |= beyond
                break
