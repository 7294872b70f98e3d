"""Judging equations by their record on later cases: whether to apply them, and how wide their interval is."""

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.columns import present_mean
from metdesk.methods.mos.equations import MEAN, Verdict
from metdesk.methods.mos.sample import Sample
from metdesk.methods.mos.terms import Terms

INTERVAL = (0.1, 0.9)
FEWEST_FOR_INTERVAL = 10
_LEAST_GAIN = 0.002
_FEWEST_TEST_DAYS = 4
_FEWEST_FOR_VETO = 20
# Never zero: models far apart cannot all be near the truth, whatever a calm archive suggests.
_SHARES, _FEWEST_FOR_WIDENING = (0.03, 0.06, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9), 100


def base_values(forecasts: NDArray, base: NDArray | int) -> NDArray:
    """Return the base model's forecasts, and the mean of the others where it has none."""
    values = np.where(base == MEAN, np.nan, forecasts[np.arange(len(forecasts)), base])
    return np.where(np.isnan(values), present_mean(forecasts), values)


def standing_base(terms: Terms, base: int) -> NDArray:
    """Return each case's base: the trained one, unless another has been far better in the last few days."""
    margin = 1.1 + 3 / np.sqrt(terms.recent_cases + 1e-9)
    deposed = terms.recent_misses[:, base] > margin * terms.recent_misses.min(axis=1) + 1e-6
    leader = terms.recent_misses.argmin(axis=1)
    return np.where(deposed, np.where(leader == terms.recent_misses.shape[1] - 1, MEAN, leader), base)


def beats(misses: NDArray, rival_misses: NDArray, day: NDArray, standard_errors: float = 1.0) -> bool:
    """Whether absolute errors are lower than a rival's by a margin that matters and that holds from day to day."""
    daily = np.bincount(np.unique(day, return_inverse=True)[1], rival_misses - misses)
    if len(daily) < _FEWEST_TEST_DAYS:
        return False
    chance = standard_errors * daily.std(ddof=1) * np.sqrt(len(daily))
    return bool(daily.sum() > max(chance, _LEAST_GAIN * rival_misses.sum()))


def choose_base(sample: Sample) -> int:
    """The mean of the models, unless one of them has clearly been better."""
    misses = {
        base: np.abs(base_values(sample.forecasts, base) - sample.obs)
        for base in range(MEAN, sample.forecasts.shape[1])
    }
    best = min(misses, key=lambda base: misses[base].sum())
    late = sample.day >= np.quantile(sample.day, 0.75)
    still_better = misses[best][late].sum() < misses[MEAN][late].sum()
    return best if still_better and beats(misses[best], misses[MEAN], sample.day, standard_errors=2.0) else MEAN


def verdicts(record: NDArray, passed: bool) -> NDArray:
    """Return a verdict for each station and lead; one with too short a record of its own goes with the rest."""
    found = np.full(record.shape[:2], Verdict.CORRECTED if passed else Verdict.NO_GAIN)
    if passed:
        for axis, veto in ((0, Verdict.NO_GAIN_AT_LEAD), (1, Verdict.NO_GAIN_AT_STATION)):
            cases, raw, mos = np.moveaxis(record.sum(axis=axis, keepdims=True), -1, 0)
            found = np.where((cases >= _FEWEST_FOR_VETO) & (mos >= raw), veto, found)
    return found


def widening(disagreement: NDArray, share: float) -> NDArray:
    """Return the factor on the interval, when `share` of an error's variance follows the models' disagreement."""
    return np.sqrt(1 - share + share * disagreement**2)


def disagreement_share(scaled_errors: NDArray, disagreement: NDArray) -> float:
    """Return the share for `widening` under which the errors are likeliest, taking them for Laplace-distributed."""

    def misfit(share: float) -> float:
        factor = widening(disagreement, share)
        return float(np.log(np.abs(scaled_errors / factor).mean() + 1e-12) + np.log(factor).mean())

    return min(_SHARES, key=misfit) if len(scaled_errors) >= _FEWEST_FOR_WIDENING else _SHARES[2]


def interval_quantiles(scaled_errors: NDArray, lead: NDArray, leads: int) -> NDArray:
    """Return the limits [lead, 2] that held 80 % of the errors: one shape for all leads, and a width for each."""
    if len(scaled_errors) < FEWEST_FOR_INTERVAL:
        return np.full((leads, 2), np.nan)
    sizes = np.abs(scaled_errors) / max(np.abs(scaled_errors).mean(), 1e-9)
    width = (np.bincount(lead, sizes, leads) + 30) / (np.bincount(lead, minlength=leads) + 30)
    low, high = np.quantile(scaled_errors / width[lead], INTERVAL, method="weibull")
    return width[:, None] * [min(low, 0.0), max(high, 0.0)]
