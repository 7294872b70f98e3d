"""What is usual in the training cases, and by that measure which observations are gross errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.methods.columns import present_mean
from metdesk.methods.mos.sample import Sample

MOST_LEADS = 48
_RARE_LEAD = 0.15  # of the cases of the commonest
GROSS_SIGMAS, _GROSS_SPREADS = 6.0, 4.0
# No run of like errors makes one of this many times the median error believable.
ABSURD_MEDIANS = 30.0
_CONFIRMING_CASES = 5
_SIGMA_PER_MEDIAN = 1.4826
_PRIOR_CASES = 20


@dataclass(frozen=True, eq=False)
class Norms:
    """Errors here are observed minus the models' mean. The last entry by station stands for any station not seen."""

    leads_h: np.ndarray
    lead_sigma: np.ndarray
    station_error: np.ndarray
    station_factor: np.ndarray
    lead_absurd: np.ndarray
    predictor_limits: np.ndarray  # [lowest or highest, predictor]

    @classmethod
    def of(cls, sample: Sample, stations: int) -> "Norms":
        """Every case of `sample` must have an observation and a forecast."""
        leads_h = lead_nodes(sample.lead_h)
        lead, error = nearest_node(leads_h, sample.lead_h), sample.obs - present_mean(sample.forecasts)
        centre = _shrunk_medians(error, sample.station, stations + 1, prior_cases=1)
        scatter = np.abs(error - centre[sample.station])
        # Where most errors are exactly zero, as with rain, the median is no measure of the rest.
        floor = max(float(np.quantile(scatter, 0.9)) / 4, 1e-6)
        sigma = np.maximum(_SIGMA_PER_MEDIAN * _shrunk_medians(scatter, lead, len(leads_h)), floor)
        factor = _SIGMA_PER_MEDIAN * _shrunk_medians(scatter / sigma[lead], sample.station, stations + 1)
        absurd = ABSURD_MEDIANS * np.maximum(_shrunk_medians(np.abs(error), lead, len(leads_h)), floor)
        low, high = pd.DataFrame(sample.predictors).quantile([0.005, 0.995]).to_numpy()
        limits = np.array([low - (high - low) / 2, high + (high - low) / 2])
        return cls(leads_h, sigma, centre, np.maximum(factor, 1.0), absurd, limits)

    def lead(self, sample: Sample) -> NDArray:
        """Number each case with the nearest lead time that was trained."""
        return nearest_node(self.leads_h, sample.lead_h)

    def station(self, sample: Sample) -> NDArray:
        return np.minimum(sample.station, len(self.station_error) - 1)

    def gross(self, sample: Sample) -> NDArray:
        """Mark errors far from the station's usual one, unless the runs just before had the like: that is a shift."""
        lead, station = self.lead(sample), self.station(sample)
        error = sample.obs - present_mean(sample.forecasts)
        departure = error - self.station_error[station]
        # Where the models are far apart a large error is the weather's doing, not the observer's.
        apart = present_mean(np.abs(sample.forecasts - present_mean(sample.forecasts)[:, None]))
        limit = np.maximum(GROSS_SIGMAS * self.lead_sigma[lead] * self.station_factor[station], _GROSS_SPREADS * apart)
        gross, series = np.abs(departure) > limit, sample.station * MOST_LEADS + lead
        rows = np.flatnonzero(np.isin(series, series[gross]) & ~np.isnan(error))
        rows = rows[np.lexsort((sample.valid_s[rows], series[rows]))]
        places = np.flatnonzero(gross[rows])
        suspects, before = rows[places], places[:, None] - np.arange(1, _CONFIRMING_CASES + 1)
        earlier = rows[np.maximum(before, 0)]
        same_series = (before >= 0) & (series[earlier] == series[suspects, None])
        recent = np.median(np.where(same_series, departure[earlier], 0.0), axis=1)
        gross[suspects] = np.abs(departure[suspects] - recent) > limit[suspects]
        return gross | (np.abs(error) > self.lead_absurd[lead])


def lead_nodes(lead_h: NDArray) -> NDArray:
    """Return the lead times that are treated apart, up to `MOST_LEADS`; a rare one goes with its neighbour."""
    leads_h, counts = np.unique(lead_h, return_counts=True)
    leads_h = leads_h[counts >= _RARE_LEAD * counts.max()]
    if len(leads_h) <= MOST_LEADS:
        return leads_h
    return np.unique(np.quantile(lead_h, np.linspace(0, 1, MOST_LEADS), method="nearest"))


def nearest_node(nodes: NDArray, values: NDArray) -> NDArray:
    return np.searchsorted((nodes[1:] + nodes[:-1]) / 2, values)


def _shrunk_medians(values: NDArray, groups: NDArray, count: int, prior_cases: int = _PRIOR_CASES) -> NDArray:
    """Each group's median, drawn to the median of all where the group is small."""
    medians = pd.Series(values).groupby(groups).median().reindex(range(count), fill_value=0.0).to_numpy()
    sizes = np.bincount(groups, minlength=count)
    return (sizes * medians + prior_cases * np.median(values)) / (sizes + prior_cases)
