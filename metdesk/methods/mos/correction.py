"""Applying trained equations to cases."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.methods.columns import present_mean, seconds
from metdesk.methods.mos.equations import MEAN, Equations, Pool, Verdict
from metdesk.methods.mos.gate import base_values, standing_base, widening
from metdesk.methods.mos.memory import Memory
from metdesk.methods.mos.sample import Sample, forecasts_of, sample_of
from metdesk.methods.mos.terms import build_terms
from metdesk.methods.mos.training import check_table
from metdesk.progress import Progress
from metdesk.weather.cases import CaseTable

_LEAD_SLACK_H = 6.0
_UNUSUAL_DISAGREEMENT, _SPLIT_WIDTHS = 2.0, 3.0


@dataclass(frozen=True, eq=False)
class Corrections:
    """One entry for each case. Where a case is corrected, `value` is `mean` plus its `contributions`."""

    value: NDArray
    low: NDArray  # of the 80 % interval
    high: NDArray
    mean: NDArray  # of the models at hand
    debiased: NDArray  # that mean less its decaying bias at the station and hour: the simple baseline
    verdict: NDArray
    base: NDArray  # the model, or MEAN, that stands where no correction is made
    contributions: NDArray  # [case, term]

    @classmethod
    def raw(cls, table: CaseTable, verdict: Verdict, terms: int = 0) -> "Corrections":
        """The mean of the table's models, uncorrected."""
        mean = present_mean(forecasts_of(table, table.models))
        low, high = np.full((2, len(mean)), np.nan)
        verdicts = np.where(np.isnan(mean), Verdict.NO_FORECAST, verdict)
        base, contributions = np.full(len(mean), MEAN), np.zeros((len(mean), terms), np.float32)
        return cls(mean.copy(), low, high, mean, mean.copy(), verdicts, base, contributions)

    @property
    def reasons(self) -> NDArray:
        return np.array([verdict.reason for verdict in Verdict], dtype=object)[self.verdict]

    def put(self, rows: NDArray, source: "Corrections", source_rows: NDArray) -> None:
        """Copy cases from `source`; their contributions too, if this has room for them."""
        for part in fields(self):
            if getattr(self, part.name).size:
                getattr(self, part.name)[rows] = getattr(source, part.name)[source_rows]


def correct(
    equations: Equations, table: CaseTable, progress: Progress | None = None, *, explain: bool = False
) -> Corrections:
    """Correct every case; `explain` also keeps what each term contributed.

    A case valid after training counts as issued no earlier than the end of training, and the running errors carry on
    through the table's own observations. An earlier case is hindsight: the equations have seen its outcome.
    """
    check_table(table)
    if table.element and equations.element and table.element != equations.element:
        raise InputError(f"these equations correct {equations.element}, but the table holds {table.element}")
    result = Corrections.raw(table, Verdict.MODEL_NOT_TRAINED, len(equations.terms) if explain else 0)
    numbered = {station: place for place, pool in enumerate(equations.pools) for station in pool.stations}
    place = table.frame["station"].map(numbered).fillna(0).to_numpy(int)
    as_of_s = seconds(equations.as_of)
    later = seconds(table.frame["valid_time"]) > as_of_s
    for number in (progress or Progress()).each(np.unique(place), "Correcting"):
        pool = equations.pools[number]
        for is_later in np.unique(later[place == number]):
            rows = np.flatnonzero((place == number) & (later == is_later))
            part = replace(table, frame=table.frame.iloc[rows])
            sample = sample_of(part, pool.stations, equations.models, equations.predictors, equations.usual[1])
            if is_later:
                sample = replace(sample, cutoff_s=np.maximum(sample.cutoff_s, as_of_s))
            found = _correct_pool(pool, sample, pool.memories if is_later else {})
            forecast = ~np.isnan(found.value)
            result.put(rows[forecast], found, forecast)
    if equations.never_negative:
        for values in (result.value, result.low, result.high):
            np.maximum(values, 0.0, out=values, where=~(result.mean < 0))
    return result


def _correct_pool(pool: Pool, sample: Sample, memories: Mapping[str, Memory]) -> Corrections:
    terms = build_terms(sample, pool.norms, memories)
    station, lead, longest_h = pool.norms.station(sample), pool.norms.lead(sample), pool.norms.leads_h[-1]
    verdict = pool.verdicts[station, lead]
    verdict[(verdict == Verdict.CORRECTED) & (sample.lead_h > longest_h + _LEAD_SLACK_H)] = Verdict.LEAD_NOT_TRAINED
    applied = verdict == Verdict.CORRECTED
    contributions = terms.values * pool.coefficients[station, lead] * applied[:, None]
    base = standing_base(terms, pool.base)
    base[np.isnan(sample.forecasts[np.arange(len(sample)), base])] = MEAN
    value = np.where(applied, terms.mean + contributions.sum(axis=1), base_values(sample.forecasts, base))
    # Past the longest lead that was verified, errors are taken to grow like a random walk from a day's worth.
    growth = np.sqrt((np.maximum(sample.lead_h, longest_h) + 24) / (longest_h + 24))
    low, high = value + pool.quantiles[lead].T * terms.spread * growth * widening(
        terms.disagreement, pool.disagreement_share
    )
    # Models far further apart than ever before are beyond what past errors can tell: any of them may be right.
    lowest, highest = np.fmin.reduce(sample.forecasts, axis=1), np.fmax.reduce(sample.forecasts, axis=1)
    split = (terms.disagreement > _UNUSUAL_DISAGREEMENT) & (highest - lowest > _SPLIT_WIDTHS * (high - low))
    low, high = np.where(split, np.fmin(low, lowest), low), np.where(split, np.fmax(high, highest), high)
    return Corrections(value, low, high, terms.mean, terms.debiased, verdict, base, contributions)
