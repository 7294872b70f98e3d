"""The statistics of a field, estimated from the reports: those of one time, or an archive."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import MissingData
from metdesk.methods.analysis.correlation import Bessel, Exponential, Model, Statistics, Yudin
from metdesk.methods.analysis.interpolation import arc_km, nearest, nearest_others, solve_weights
from metdesk.progress import Progress

LEAST_STATIONS = 30
LEAST_TIMES = 20
_MOST_TRIED = 700
_NEIGHBOURS = 10
_TAILS = 8  # degrees of freedom of Student's t, under which gross errors count for little
_LOG_LIMITS = np.log([(20, 5000), (2e-4, 5), (1e-4, 50)])  # length in km, noise, height noise
_CROWD_KM = 500


def area_shares(stations: NDArray) -> NDArray:
    """Weights under which a dense network counts for its area, not for its number of stations."""
    crowd = (nearest(stations, stations, min(len(stations), 40), _CROWD_KM) < len(stations)).sum(axis=1)
    return 1 / crowd / (1 / crowd).sum()


def tamed(values: NDArray) -> NDArray:
    """Clip gross errors, unless most values are equal, as on a dry day."""
    middle = np.median(values)
    reach = 8 * np.median(np.abs(values - middle))
    return np.clip(values, middle - reach, middle + reach) if reach else values


def variance_of(anomalies: NDArray, stations: NDArray) -> float:
    """Mean square of [components, stations]."""
    return max(float(np.mean([tamed(row) ** 2 for row in anomalies], axis=0) @ area_shares(stations)), 1e-6)


def zonal_norm(lat: NDArray, values: NDArray, stations: NDArray) -> Callable[[ArrayLike], NDArray]:
    """A smooth function of latitude through the reports; it levels off beyond them."""
    south, north = np.percentile(lat, [1, 99])
    degree = int(min((north - south) / 20, len(lat) / 25, 6))
    first, span = lat.min() - 3, np.ptp(lat) + 6

    def terms(at: ArrayLike) -> NDArray:
        return np.cos(np.multiply.outer(np.clip((np.asarray(at) - first) / span, 0, 1), np.pi * np.arange(degree + 1)))

    design, weight = terms(lat), np.sqrt(area_shares(stations))
    fitted = np.full(len(lat), np.median(values))
    for _ in range(3):
        wanted = fitted + tamed(values - fitted)
        coefficients = np.linalg.lstsq(design * weight[:, None], wanted * weight)[0]
        fitted = design @ coefficients
    return lambda at: terms(at) @ coefficients


def fit_to_one_time(
    stations: NDArray,
    anomalies: NDArray,
    height_m: NDArray,
    families: Sequence[Callable[[float], Model]],
    progress: Progress | None = None,
) -> Statistics:
    """Choose the family, length and noise under which each report is likeliest, given its neighbours.

    This is leave-one-out likelihood (Geisser and Eddy, 1979). `anomalies` are [components, stations].
    """
    from scipy.optimize import minimize

    variance, count = variance_of(anomalies, stations), len(stations)
    tried = np.random.default_rng(0).permutation(count)[:_MOST_TRIED]
    near = nearest_others(stations, np.ones(count, bool), min(_NEIGHBOURS, count - 1))[tried]
    between = arc_km(np.einsum("nix,njx->ijn", stations[near], stations[near], order="C"))
    away, diagonal = arc_km(np.einsum("nix,nx->ni", stations[near], stations[tried])), np.arange(near.shape[1])
    free = 3 if height_m.any() else 2

    def statistics(logs: NDArray, family: Callable[[float], Model]) -> Statistics:
        length, *noises = np.exp(logs).tolist()
        return Statistics(variance / (1 + noises[0]), family(length), *noises)

    def misfit(logs: NDArray, family: Callable[[float], Model]) -> float:
        (progress or Progress()).check()
        trial = statistics(logs, family)
        noise, among = trial.noise_at(height_m), trial.correlation(between)
        among[diagonal, diagonal] = 1 + noise[near.T]
        weight, error = solve_weights(among.transpose(2, 0, 1), trial.correlation(away), near < count)
        spread = trial.variance * (error + noise[tried])
        misses = anomalies[:, tried] - (anomalies[:, near] * weight).sum(axis=-1)
        return float(np.mean(np.log(spread) + (_TAILS + 1) * np.log1p(misses**2 / spread / (_TAILS - 2))))

    # What is finer than the network cannot be drawn, and must count as noise.
    limits = _LOG_LIMITS[:free].copy()
    limits[0, 0] = np.log(np.clip(np.median(away[:, 0]), 20, 500))
    start = np.log([500, 0.02, 0.05])[:free]
    options = {"initial_simplex": np.vstack([start, start + np.eye(free)]), "xatol": 0.1, "fatol": 1e-3}
    fits = [
        (minimize(misfit, start, (family,), "Nelder-Mead", bounds=limits, options=options), family)
        for family in families
    ]
    best, family = min(fits, key=lambda fit: fit[0].fun)
    return statistics(best.x, family)


@dataclass(frozen=True)
class Correlogram:
    """Observed correlations, in bins of distance."""

    km: NDArray
    correlation: NDArray
    pairs: NDArray
    variance: float


def correlogram(stations: NDArray, anomalies: NDArray, bins: int = 15) -> Correlogram:
    """From [times, stations] with gaps, each station about its own mean; a single row is taken about zero."""
    known = np.isfinite(anomalies).astype(float)
    values = np.nan_to_num(anomalies - (np.nanmean(anomalies, axis=0) if len(anomalies) > 1 else 0))
    first, second = np.triu_indices(len(stations), 1)
    products, squares = (values.T @ values)[first, second], (values**2).T @ known
    if len(anomalies) > 1:  # each pair has a correlation of its own; at one time only a bin of pairs has
        with np.errstate(invalid="ignore", divide="ignore"):
            products, scales = products / np.sqrt(squares[first, second] * squares[second, first]), np.ones(len(first))
    else:
        scales = (squares[first, second] + squares[second, first]) / 2
    usable = np.isfinite(products) & ((known.T @ known)[first, second] >= min(LEAST_TIMES, len(anomalies)))
    if not usable.any():
        raise MissingData(f"no two stations have {LEAST_TIMES} varying reports at the same times")
    km = arc_km((stations @ stations.T)[first, second])[usable]
    place = (np.sqrt(km / max(min(km.max() * 1.001, 3000), 1)) * bins).astype(int)  # narrow bins for close pairs
    pairs = np.bincount(place)[:bins]
    distances, shared, whole = (np.bincount(place, part)[:bins] for part in (km, products[usable], scales[usable]))
    filled, variance = whole > 0, float((values**2).sum() / known.sum())
    return Correlogram(distances[filled] / pairs[filled], shared[filled] / whole[filled], pairs[filled], variance)


def fit_correlogram(observed: Correlogram, at_zero: float | None = None) -> Statistics:
    """Take the model of least squares. What it lacks of 1 at zero distance is the error of the reports."""
    from scipy.optimize import least_squares

    if len(observed.km) < 4:
        raise MissingData("the stations lie at too few different distances to fit a correlation function")

    def fit(family: Callable[..., Model], *terms: tuple[float, float, float]) -> tuple[float, Statistics]:
        def misses(values: NDArray) -> NDArray:
            fitted = (at_zero or values[-1]) * family(*values[:-1])(observed.km)
            return np.sqrt(observed.pairs) * (fitted - observed.correlation)

        lowest, start, highest = np.transpose([*terms, (0.05, 0.9, 0.998)])
        best = least_squares(misses, start, bounds=(lowest, highest), x_scale=start)
        *shape, intercept = best.x.tolist()
        intercept = at_zero or intercept
        return best.cost, Statistics(intercept * observed.variance, family(*shape), (1 - intercept) / intercept)

    length = 5, 400, 10_000
    fits = fit(Bessel, (1e-3, 0.4, 1e3), (0.3, 1.4, 2), (0, 0.7, 20)), fit(Yudin, length), fit(Exponential, length)
    return min(fits, key=lambda one: one[0])[1]
