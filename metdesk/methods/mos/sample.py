"""A case table as the arrays that the equations work on."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.methods.columns import DAY_S, cutoffs_s, numbers, present_mean, seconds
from metdesk.weather.cases import CaseTable
from metdesk.weather.variables import impossible

# Predictors that any table may supply without a column of their own.
CHANGE, SEASON_SINE, SEASON_COSINE = "forecast change", "season (sine)", "season (cosine)"


@dataclass(frozen=True, eq=False)
class Sample:
    """Times are seconds since 1970. A case may use the observations valid at or before its `cutoff_s`."""

    station: NDArray
    lead_h: NDArray
    init_s: NDArray
    valid_s: NDArray
    cutoff_s: NDArray
    obs: NDArray
    forecasts: NDArray  # [case, model]
    predictors: NDArray  # [case, predictor]

    def __len__(self) -> int:
        return len(self.obs)

    def __getitem__(self, rows: NDArray) -> "Sample":
        return Sample(*(getattr(self, part.name)[rows] for part in fields(self)))

    @property
    def day(self) -> NDArray:
        return self.valid_s // DAY_S


def forecasts_of(table: CaseTable, models: Sequence[str]) -> NDArray:
    """Return [case, model]. A value that no weather can have, such as a pressure of 0, is a gap in the archive."""
    values = numbers(table.frame, models)
    wrong = impossible(table.element, values)
    if not wrong.any():
        return values
    everything = np.append(values, numbers(table.frame, ["obs"]))
    in_own_unit = impossible(table.element, everything[np.isfinite(everything)]).all()  # such as kelvins
    return values if in_own_unit else np.where(wrong, np.nan, values)


def predictor_columns(table: CaseTable, models: Sequence[str]) -> dict[str, list[str]]:
    """Map each predictor to its columns: its own, or x_<name>@<model> for each of `models`, which are averaged."""
    grouped: dict[str, list[str]] = {}
    for column in table.predictors:
        name, _, model = column.partition("@")
        if not model or model in models or not models:
            grouped.setdefault(name, []).append(column)
    return grouped


def sample_of(
    table: CaseTable, stations: Sequence[str], models: Sequence[str], predictors: Sequence[str], climate: float
) -> Sample:
    """Stations are numbered by their place in `stations`, and others after those. No model means `climate`."""
    frame = table.frame
    codes, names = pd.factorize(frame["station"], use_na_sentinel=False)
    places = pd.Index(stations, dtype=object).get_indexer(names)
    places[places < 0] = len(stations) + np.arange((places < 0).sum())
    forecasts = forecasts_of(table, models) if models else np.full((len(frame), 1), climate)
    valid_s, columns = seconds(frame["valid_time"]), predictor_columns(table, models)
    obs, obs_init = numbers(frame, ["obs", "obs_init"]).T
    init_s, cutoff_s = seconds(frame["init_time"]), cutoffs_s(table)
    year_angle = 2 * np.pi * valid_s / (365.25 * DAY_S)
    built_in = {
        # At lead 0 the initial observation is the very one that is to be forecast.
        CHANGE: np.where(init_s <= cutoff_s, present_mean(forecasts) - obs_init, np.nan),
        SEASON_SINE: np.sin(year_angle),
        SEASON_COSINE: np.cos(year_angle),
    }
    values = np.empty((len(frame), len(predictors)))
    for place, name in enumerate(predictors):
        values[:, place] = built_in[name] if name in built_in else present_mean(numbers(frame, columns.get(name, [])))
    return Sample(places[codes], frame["lead_h"].to_numpy(float), init_s, valid_s, cutoff_s, obs, forecasts, values)
