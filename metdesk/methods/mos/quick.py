"""Two corrections that need no predictors (Rusin and Tutushkina, 1985).

Both work on matrices [run, point] of one model and lead, whose points may be stations or the nodes of a grid.
An error is forecast minus observed, and NaN where unknown.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.columns import present_mean
from metdesk.methods.patterns.eof import decompose
from metdesk.methods.regression import blocked_folds

FEWEST_RUNS = 20
_MOST_MODES, _RUNS_PER_MODE = 5, 10
_WILD_MEDIANS = 9.0


def tamed(errors: NDArray, past: NDArray) -> NDArray:
    """Drop the errors that lie far beyond those of the `past`, as a wrong observation's do."""
    sizes = np.abs(past[~np.isnan(past)])
    limit = _WILD_MEDIANS * max(np.median(sizes), np.quantile(sizes, 0.9) / 2.5) if sizes.size else np.inf
    return np.where(np.abs(errors) <= limit, errors, np.nan)


def damping(early_errors: NDArray, late_errors: NDArray) -> float:
    """Return the share, 0 to 1, of a run's early error that was still there at the later step; 0 with too few runs."""
    both = ~np.isnan(early_errors + late_errors)
    early, late = early_errors[both], late_errors[both]
    if both.any(axis=1).sum() < FEWEST_RUNS or not early.any():
        return 0.0
    return float(np.clip(early @ late / (early @ early), 0.0, 1.0))


@dataclass(frozen=True, eq=False)
class _EofRegression:
    mean_forecast: NDArray
    mean_error: NDArray
    forecast_modes: NDArray  # [mode, point]
    slopes: NDArray  # [forecast mode, error mode]
    error_modes: NDArray

    @classmethod
    def of(cls, forecasts: NDArray, errors: NDArray) -> "_EofRegression":
        means = [present_mean(values.T) for values in (forecasts, errors)]
        x, y = (np.nan_to_num(values - mean) for values, mean in zip((forecasts, errors), means, strict=True))
        modes = int(np.clip(len(x) // _RUNS_PER_MODE, 1, _MOST_MODES))
        x_modes, y_modes = (decompose(values)[1][:modes] for values in (x, y))
        return cls(
            means[0], np.nan_to_num(means[1]), x_modes, np.linalg.lstsq(x @ x_modes.T, y @ y_modes.T)[0], y_modes
        )

    def predict(self, forecasts: NDArray) -> NDArray:
        coefficients = np.nan_to_num(forecasts - self.mean_forecast) @ self.forecast_modes.T
        return self.mean_error + coefficients @ self.slopes @ self.error_modes


def eof_errors(past_forecasts: NDArray, past_errors: NDArray, forecasts: NDArray) -> NDArray:
    """Predict each error field from the leading EOFs of its forecast field; the past runs are in order of time.

    A run's prediction is zero unless it is as large as those that paid off on held-out runs.
    """
    verified = ~np.isnan(past_errors).all(axis=1)
    past_forecasts, past_errors = past_forecasts[verified], past_errors[verified]
    if len(past_errors) < FEWEST_RUNS:
        return np.zeros(forecasts.shape)
    fold, held = blocked_folds(np.arange(len(past_errors)).astype("datetime64[D]")), np.zeros(past_errors.shape)
    for number in np.unique(fold):
        others = _EofRegression.of(past_forecasts[fold != number], past_errors[fold != number])
        held[fold == number] = others.predict(past_forecasts[fold == number])
    sizes, gains = np.abs(held).mean(axis=1), present_mean(np.abs(past_errors) - np.abs(past_errors - held))
    least, best_gain = np.inf, 0.0
    for size in (0.0, *np.quantile(sizes, [0.25, 0.5, 0.75])):
        paid = gains[sizes >= size]
        if (sure_gain := paid.sum() - 2 * paid.std(ddof=1) * np.sqrt(len(paid))) > best_gain:
            least, best_gain = size, sure_gain
    predicted = _EofRegression.of(past_forecasts, past_errors).predict(forecasts)
    return predicted * (np.abs(predicted).mean(axis=1, keepdims=True) >= least)
