"""Training: replay the archive as it would have been forecast, and keep the equations if they pass the skill check.

The replayed errors also set the width of the distribution.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.errors import MissingData
from metdesk.methods.columns import seconds
from metdesk.methods.distribution import RANGE, Form
from metdesk.methods.mos.calibration import Calibration, fit_calibration, located_and_scaled, width_terms
from metdesk.methods.mos.changepoint import ChangePoint, change_points
from metdesk.methods.mos.equations import CLIMATE_SPEEDS, FEWEST_DAYS, Equations, Pool, Verdict
from metdesk.methods.mos.ridge import fit_slopes, screened_predictors
from metdesk.methods.mos.sample import (
    CHANGE,
    FROM_EAST,
    FROM_NORTH,
    MEMBER_SPREAD,
    SEASON_COSINE,
    SEASON_SINE,
    ZERO_SHARE,
    Norms,
    Sample,
    check_table,
    form_of,
    predictor_columns,
    sample_of,
    verified_rows,
)
from metdesk.methods.mos.terms import BIAS_DRIFT, CONSTANT, CORE_TERMS, HOUR_BIAS, LEVEL, Terms, build_terms, term_names
from metdesk.methods.storm.network import NetworkEquation
from metdesk.methods.storm.sample import STRONGEST_WIND_MS
from metdesk.methods.storm.training import WIND_ELEMENTS
from metdesk.progress import Progress
from metdesk.weather.cases import CaseTable
from metdesk.workers import long_computation

# Stations are dealt into pools no larger than this, which keeps memory bounded and the cost linear.
_POOL_VALUES = 6_000_000
_DAYS_FOR_SEASON = 330
_ANNUAL_PREDICTORS = (SEASON_SINE, SEASON_COSINE, MEMBER_SPREAD)  # a year of cases carries these unscreened
_LEAST_GAIN = 0.002
_FEWEST_TEST_DAYS = 4
_FEWEST_FOR_RANGE = 10
_Equation = tuple[NDArray, NDArray]  # its coefficients, and its forecasts as they would have been issued


@long_computation
def train(
    table: CaseTable,
    progress: Progress | None = None,
    *,
    as_of: datetime | None = None,
    executor: Executor | None = None,
    storm_form: str = "auto",
) -> Equations:
    """Learn from the cases verified by `as_of`, by default from all."""
    progress = progress or Progress()
    check_table(table)
    frame, sources = table.frame, tuple(table.sources)
    verified = verified_rows(table) & (as_of is None or (frame["valid_time"] <= as_of).to_numpy())
    if not verified.any():
        raise MissingData(f"{table.name or 'The table'} has no case with both a forecast and an observation")
    first, last = frame["valid_time"][verified].agg(["min", "max"])
    observed = frame["obs"].to_numpy(float)[verified]
    form, usual = form_of(table.element, observed), np.quantile(observed, [0.01, 0.5, 0.99])
    may_be_wind = table.element in WIND_ELEMENTS or (
        not table.element and 0 <= usual[0] <= usual[2] < STRONGEST_WIND_MS
    )
    storm = NetworkEquation.fitted(table, verified, storm_form) if may_be_wind and form.like_wind else None
    table = storm.added_to(table) if storm else table
    predictors = _candidates(table, form, (last - first).days)
    rows = _deal(table, verified, len(term_names(sources, predictors)))
    samples: Sequence = _PoolSamples(table, rows, predictors, usual[1], form)
    if len(samples) == 1:
        samples = [samples[0]]
    changes = change_points(samples[0][0], sources, form)
    work = partial(_train_pool, sources, predictors, form, changes, progress)
    return Equations(
        element=table.element,
        form=form,
        models=sources,
        predictors=predictors,
        as_of=as_of or last.to_pydatetime(),
        usual=usual,
        pools=list(progress.map(work, samples, executor, "Training MOS")),
        change_points=changes,
        simulated=table.simulated,
        period_h=table.period_h,
        storm=storm,
        climate=_wind_climate(frame["station"][verified], observed) if may_be_wind else {},
    )


def _candidates(table: CaseTable, form: Form, days: int) -> tuple[str, ...]:
    names = list(predictor_columns(table, tuple(table.sources)))
    if "obs_init" in table.frame:
        names.append(CHANGE)
    if days >= _DAYS_FOR_SEASON:
        names += [SEASON_SINE, SEASON_COSINE]
    if form.roots and table.models:
        names.append(ZERO_SHARE)
    if len(table.sources) < len(table.models):
        names.append(MEMBER_SPREAD)
    if form.circular:
        names += [FROM_EAST, FROM_NORTH]
    return tuple(names)


def _deal(table: CaseTable, verified: NDArray, terms: int) -> list[NDArray]:
    """Deal the stations out like cards, so that each pool is a fair sample of the network; return the pools' rows."""
    station = pd.factorize(table.frame["station"][verified], sort=True, use_na_sentinel=False)[0].astype(np.int32)
    stations = int(station.max()) + 1
    needed = max(len(station) * terms, stations * terms**2) / _POOL_VALUES
    pool = station % min(math.ceil(needed), stations)
    rows = np.flatnonzero(verified).astype(np.int32)[np.argsort(pool, kind="stable")]
    return np.split(rows, np.cumsum(np.bincount(pool))[:-1])


@dataclass(frozen=True, eq=False)
class _PoolSamples(Sequence):
    """Each pool's sample and stations, made only when asked for, so that they are never all in memory."""

    table: CaseTable
    rows: list[NDArray]
    predictors: tuple[str, ...]
    climate: float
    form: Form

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, number: int) -> tuple[Sample, tuple[str, ...]]:  # type: ignore[override]
        part = replace(self.table, frame=self.table.frame.iloc[self.rows[number]])
        stations = tuple(part.frame["station"].unique())
        return sample_of(part, stations, tuple(part.sources), self.predictors, self.climate, self.form), stations


def _train_pool(
    sources: Sequence[str],
    predictors: Sequence[str],
    form: Form,
    changes: Sequence[ChangePoint],
    progress: Progress,
    pool: tuple[Sample, tuple[str, ...]],
) -> Pool:
    sample, stations = pool
    sample = _as_if_changed(sample, sources, changes)
    norms = Norms.of(sample, len(stations))
    terms = build_terms(sample, form, norms, {})
    progress.check()
    days = np.unique(sample.day[terms.usable])
    coefficients, issued = np.zeros((len(stations) + 1, terms.values.shape[1])), terms.mean
    verdict, tested = Verdict.TOO_FEW_CASES, terms.usable
    if len(days) >= FEWEST_DAYS:
        # The first days had next to nothing to learn from.
        tested = tested[sample.day[tested] >= days[len(days) // 3]]
        # A record of summers alone cannot show the annual cycle.
        whole_year = SEASON_SINE in predictors and len(np.unique(days % 365 // 31)) >= 10
        annual = np.isin(predictors, _ANNUAL_PREDICTORS) & whole_year
        verdict, coefficients, issued = _best_equation(sample, form, norms, terms, tested, annual)
    progress.check()
    calibration = None
    if len(tested) >= _FEWEST_FOR_RANGE:
        seasonal = SEASON_SINE in predictors
        widths = width_terms(sample, form, norms, terms, issued, seasonal=seasonal)
        stretched = verdict != Verdict.TOO_FEW_CASES and (form.roots or form.ceiling is not None)
        slopes, stretch = fit_calibration(sample, form, widths, issued, tested, stretched=stretched)
        if verdict == Verdict.TOO_FEW_CASES:
            slopes[0] += np.log(_allowance_for(len(days)))
        removed = 0.55 * float(np.std(issued[tested] - terms.mean[tested]))
        calibration = Calibration(slopes, stretch, seasonal, removed)
        issued = located_and_scaled(sample, form, norms, terms, widths, issued, calibration)[0]
        verdict = Verdict.CORRECTED if stretched else verdict
    shape = (len(stations) + 1, len(norms.leads_h))
    cell = sample.station * shape[1] + norms.lead(sample)

    def by_cell(rows: NDArray, weights: NDArray | None = None) -> NDArray:
        return np.bincount(cell[rows], weights, shape[0] * shape[1]).reshape(shape)

    record = np.zeros((*shape, 3))
    if verdict != Verdict.TOO_FEW_CASES:
        misses = (_misses(sample, form, values)[tested] for values in (terms.mean, issued))
        record = np.stack([by_cell(tested), *(by_cell(tested, miss) for miss in misses)], axis=-1)
    cases, gross = by_cell(terms.usable), int(terms.gross.sum())
    return Pool(stations, norms, terms.recall.memories, coefficients, verdict, calibration, cases, record, gross)


def _allowance_for(days: int) -> float:
    """One day's errors are alike, and a few days may all have been easy: Student's range over the normal one."""
    from scipy.special import ndtri, stdtrit

    return float(stdtrit(days, RANGE[1]) / ndtri(RANGE[1]))


def _wind_climate(stations: pd.Series, observed: NDArray) -> dict[str, NDArray]:
    codes, names = pd.factorize(stations, use_na_sentinel=False)
    speeds = len(CLIMATE_SPEEDS)
    cells = codes * speeds + np.searchsorted(CLIMATE_SPEEDS[1:], observed, side="right")
    reaching = np.bincount(cells, minlength=len(names) * speeds).reshape(-1, speeds)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return dict(zip(names, (reaching / reaching[:, :1]).round(5), strict=True))


def _misses(sample: Sample, form: Form, values: NDArray) -> NDArray:
    """In the element's own unit."""
    if form.circular:
        return np.abs(values - sample.obs)
    return np.abs(form.restored(values) - form.restored(sample.obs))


def _best_equation(
    sample: Sample, form: Form, norms: Norms, terms: Terms, tested: NDArray, annual: NDArray
) -> tuple[Verdict, NDArray, NDArray]:
    """Return the verdict, the coefficients [station, term], and what they would have forecast for each past case.

    Two equations are mixed as has done best: a quick one of every term, which follows the last days' errors, and for
    up to a half a steady one of few terms on the lasting biases, which is not misled by them.
    """
    size, core, stations = terms.values.shape[1], np.array(CORE_TERMS), len(norms.station_error) - 1
    sources = np.ones(size - len(core) - sample.predictors.shape[1], bool)
    screened = screened_predictors(sample, terms)

    def start_from(*names: str) -> _Equation:
        coefficients = np.zeros((stations + 1, size))
        coefficients[:, : len(core)] = np.isin(core, () if form.roots else names)
        return coefficients, terms.mean + terms.values @ coefficients[0]

    def steady_start() -> _Equation:
        if form.roots or not annual.any():
            return start_from(HOUR_BIAS, BIAS_DRIFT)
        # A running bias follows the seasons late, and would spoil the annual cycle that is fitted on top of it.
        coefficients = np.zeros((stations + 1, size))
        coefficients[:, CORE_TERMS.index(CONSTANT)] = norms.station_error
        return coefficients, terms.mean + norms.station_error[sample.station]

    def fitted(start: _Equation, kept: NDArray) -> list[_Equation]:
        """With the short memory and the long."""
        fits, slopes = fit_slopes(sample, terms, kept, start[1], stations), np.zeros((2, stations + 1, size))
        slopes[..., kept] = fits.slopes
        return list(zip(start[0] + slopes, start[1] + fits.as_issued, strict=True))

    def halfway(one: _Equation, other: _Equation) -> _Equation:
        return (one[0] + other[0]) / 2, (one[1] + other[1]) / 2

    def is_better(values: NDArray, than: NDArray) -> bool:
        misses, rival_misses = (_misses(sample, form, one)[tested] for one in (values, than))
        return beats(misses, rival_misses, sample.day[tested])

    bias_removal = start_from(HOUR_BIAS)
    short, long = fitted(bias_removal, np.concatenate([np.ones(len(core), bool), sources, screened]))
    # Weeks hold too few wet days to learn from.
    quick, rivals = (long, []) if form.roots else (halfway(short, long), [short, long])
    for rival in (*rivals, bias_removal):
        quick = rival if is_better(rival[1], quick[1]) else quick
    few = np.concatenate([np.isin(core, (CONSTANT, LEVEL)), sources, screened | annual])
    both = halfway(quick, fitted(steady_start(), few)[1])
    best = min(both, halfway(both, quick), quick, key=lambda one: _misses(sample, form, one[1])[tested].sum())
    # In its first year the annual cycle was only half seen, so a short record understates the steady equation.
    if annual.any() and np.ptp(sample.day) < 2 * 365 and not is_better(best[1], both[1]):
        best = both
    if not is_better(best[1], terms.mean):
        return Verdict.NO_GAIN, *start_from()
    return Verdict.CORRECTED, *best


def _as_if_changed(sample: Sample, sources: Sequence[str], changes: Sequence[ChangePoint]) -> Sample:
    """Give a changed model's older forecasts its new bias, so that the running biases do not lag for weeks."""
    if not changes:
        return sample
    forecasts = sample.forecasts.copy()
    for change in changes:
        forecasts[sample.init_s < seconds(change.since), sources.index(change.model)] += change.shift
    return replace(sample, forecasts=forecasts)


def beats(misses: NDArray, rival_misses: NDArray, day: NDArray, standard_errors: float = 1.0) -> bool:
    """Whether absolute errors are lower than a rival's by a margin that matters and that holds from day to day."""
    daily = np.bincount(np.unique(day, return_inverse=True)[1], rival_misses - misses)
    if len(daily) < _FEWEST_TEST_DAYS:
        return False
    chance = standard_errors * daily.std(ddof=1) * np.sqrt(len(daily))
    return bool(daily.sum() > max(chance, _LEAST_GAIN * rival_misses.sum()))
