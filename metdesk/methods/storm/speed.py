"""The speed regression, apart for cold and warm advection where the sample allows, and its interval."""

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.discriminant.gaussian import Function
from metdesk.methods.storm.equations import INTERVAL, Polynomial, SpeedEquation
from metdesk.methods.storm.names import split_column
from metdesk.methods.storm.sample import Sample
from metdesk.methods.storm.selection import Selection, select

_FEWEST_IN_REGIME = 60


def fit_speed(sample: Sample, selection: Selection, most: int) -> tuple[SpeedEquation, list[str]]:
    fits = {"all": selection.regressions}
    held = _held_out(sample, selection.regressions)
    names = [split_column(column, sample.models)[0] for column in sample.columns]
    advection = next((names.index(name) for name in ("adv_layer", "adv850") if name in names), None)
    notes = []
    if advection is not None:
        cold = sample.values[:, advection] < 0
        fewest = min(sample.count(cold), sample.count(~cold))
        if fewest >= _FEWEST_IN_REGIME:
            for name, rows in (("cold", cold), ("warm", ~cold)):
                fits[name] = select(sample, selection.candidates, most, rows).regressions
                held[rows] = _held_out(sample, fits[name])[rows]
        else:
            notes.append(
                f"One speed equation serves cold and warm advection: the rarer has {fewest} cases, "
                f"and needs {_FEWEST_IN_REGIME}."
            )
            advection = None
    held = np.maximum(held, 0)
    error = sample.obs - held
    size = max(float(np.abs(error).mean()), 1e-3)
    # Errors grow with the speed. The slope is capped so that the spread stays positive down to a calm.
    slope = np.cov(held, np.abs(error))[0, 1] / max(held.var(), 1e-9)
    slope = float(np.clip(slope, 0, 0.7 * size / max(held.mean(), 1e-3)))
    spread = (size - slope * float(held.mean()), slope)
    low, high = np.quantile(error / (spread[0] + slope * held), [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2])
    lines = {name: Polynomial.of(functions[-1]) for name, functions in fits.items()}
    quantiles = (min(float(low), 0.0), max(float(high), 0.0))
    return SpeedEquation(lines, advection, spread, quantiles, float(np.sqrt(np.mean(error**2)))), notes


def _held_out(sample: Sample, functions: list[Function]) -> NDArray:
    constants = np.array([function.constant for function in functions])
    weights = np.array([function.weights for function in functions])
    return constants[sample.fold] + (sample.anomalies * weights[sample.fold]).sum(axis=1)
