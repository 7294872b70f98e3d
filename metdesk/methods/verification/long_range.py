"""Ten-day and long-range forecasts of anomalies (the standard, sections 1.4.3 and 2.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metdesk.errors import InputError
from metdesk.methods.verification.continuous import anomaly_scores, error_scores
from metdesk.methods.verification.sample import SLACK, complete, mean, skill_score
from metdesk.methods.verification.significance import fisher_z


@dataclass(frozen=True)
class LongRangeScores:
    n: int
    bias: float
    mae: float
    mse: float
    mae_skill: float  # against climate
    climate_relative_error: float
    normalised_mse: float  # Q: below 1 beats climate
    within_one_sd: float  # K: above 0.68 is a success
    within_0846_sd: float  # P of a ten-day mean
    within_09_sd: float
    correlation: float
    fisher_z: float
    fisher_z_error: float
    cosine: float
    sign_agreement: float
    smallest_error: float
    largest_error: float


def long_range_scores(forecast: ArrayLike, observed: ArrayLike, climate_sd: ArrayLike) -> LongRangeScores:
    """Score forecast anomalies, given the climatic standard deviation at each point."""
    forecasts, observations, spread = complete(forecast, observed, climate_sd)
    if (spread <= 0).any():
        raise InputError("The climatic standard deviation must be above zero")
    errors, anomalies = error_scores(forecasts, observations), anomaly_scores(forecasts, observations, 0.0)
    sizes = np.abs(forecasts - observations)
    scaled = sizes / spread
    z, z_error = fisher_z(anomalies.anomaly_correlation, errors.n)
    return LongRangeScores(
        n=errors.n,
        bias=errors.bias,
        mae=errors.mae,
        mse=errors.mse,
        mae_skill=skill_score(errors.mae, mean(np.abs(observations))),
        climate_relative_error=anomalies.climate_relative_error,
        normalised_mse=mean(scaled**2),
        within_one_sd=mean(scaled < 1 - SLACK),
        within_0846_sd=mean(scaled <= 0.846 + SLACK),
        within_09_sd=mean(scaled < 0.9 - SLACK),
        correlation=anomalies.anomaly_correlation,
        fisher_z=z,
        fisher_z_error=z_error,
        cosine=anomalies.uncentred_correlation,
        sign_agreement=anomalies.anomaly_sign_agreement,
        smallest_error=float(min(sizes, default=np.nan)),
        largest_error=float(max(sizes, default=np.nan)),
    )
