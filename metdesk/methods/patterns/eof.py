"""Empirical orthogonal functions (Lorenz, 1956; Obukhov, 1960) of a table [cases, variables], and their stability."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import MissingData

STABLE_COSINE = 0.9
_GAPPY_SHARE = 0.1  # a variable missing more often than this is dropped, and otherwise the cases that lack it


@dataclass(frozen=True, eq=False)
class Eofs:
    """`vectors` are [modes, used variables], of unit length in the space of (values − mean) × `factor`.

    `variances` holds every mode's, though `vectors` may have been cut to the leading ones.
    """

    used: NDArray
    mean: NDArray
    factor: NDArray
    vectors: NDArray
    variances: NDArray
    cases: NDArray  # which rows of the table were complete enough

    @property
    def shares(self) -> NDArray:
        return self.variances / self.variances.sum()

    def modes_for(self, share: float = 0.9) -> int:
        return int(np.argmax(np.cumsum(self.shares) >= share * (1 - 1e-12))) + 1

    def leading(self, modes: int) -> "Eofs":
        return replace(self, vectors=self.vectors[:modes])

    def anomalies(self, values: ArrayLike) -> NDArray:
        return (np.asarray(values)[..., self.used] - self.mean) * self.factor

    def project(self, values: ArrayLike) -> NDArray:
        """Return the coefficients of one case or many; those of a case with gaps are the likeliest."""
        anomalies = self.anomalies(values)
        coefficients, modes = anomalies @ self.vectors.T, len(self.vectors)
        rest = self.variances[modes:]
        damping = np.diag(max(rest.mean() if len(rest) else 0, 1e-9 * self.variances[0]) / self.variances[:modes])
        rows, found = np.atleast_2d(anomalies), np.atleast_2d(coefficients)
        for case in np.flatnonzero(np.isnan(found[:, 0])):
            known = np.isfinite(rows[case])
            seen = self.vectors[:, known]
            found[case] = np.linalg.solve(seen @ seen.T + damping, seen @ rows[case, known]) if known.any() else np.nan
        return coefficients

    def reconstruct(self, coefficients: NDArray) -> NDArray:
        return self._completed(self.mean + coefficients @ self.vectors / self.factor)

    @property
    def patterns(self) -> NDArray:
        """[modes, variables]: the anomaly, in the table's units, of one standard deviation of each coefficient."""
        return self._completed(np.sqrt(self.variances[: len(self.vectors), None]) * self.vectors / self.factor)

    def _completed(self, values: NDArray) -> NDArray:
        whole = np.full((*values.shape[:-1], len(self.used)), np.nan)
        whole[..., self.used] = values
        return whole


def complete_part(table: NDArray) -> tuple[NDArray, NDArray]:
    """Return which cases and which variables to keep so that no gap is left."""
    missing = ~np.isfinite(table)
    filled = ~missing.all(axis=1)
    variables = missing[filled].sum(axis=0) <= _GAPPY_SHARE * filled.sum()
    return filled & ~missing[:, variables].any(axis=1), variables


def fit_eofs(table: ArrayLike, weights: ArrayLike = 1.0, *, standardise: bool = False) -> Eofs:
    """`weights` are the square roots of the points' areas; `standardise` decomposes correlations."""
    table = np.asarray(table)
    cases, used = complete_part(table)
    if cases.sum() < 3 or not used.any():
        raise MissingData(f"EOFs need at least 3 complete cases, and there are {cases.sum() * used.any()}")
    values, weight = table[np.ix_(cases, used)].astype(float), np.broadcast_to(weights, len(used))[used]
    useful = (weight > 1e-6) & (np.ptp(values, axis=0) > 0 if standardise else True)
    used[used], values = useful, values[:, useful]
    if not np.ptp(values, axis=0).any():
        raise MissingData("the field never changes, so it has no EOFs")
    mean, factor = values.mean(axis=0), weight[useful] / (values.std(axis=0, ddof=1) if standardise else 1)
    values -= mean
    values *= factor / np.sqrt(len(values) - 1)
    variances, vectors = decompose(values)
    return Eofs(used, mean, factor, vectors, variances, cases)


def decompose(anomalies: NDArray) -> tuple[NDArray, NDArray]:
    """Return each mode's sum of squares and the vectors, by way of the smaller of the two matrices of products."""
    if anomalies.shape[1] <= len(anomalies):
        return modes_of(anomalies.T @ anomalies)
    squares, series = modes_of(anomalies @ anomalies.T)
    return squares, _signed(series @ anomalies / np.sqrt(squares[:, None]))


def modes_of(covariance: NDArray) -> tuple[NDArray, NDArray]:
    """Return the variances above round-off, largest first, and their vectors as rows."""
    variances, vectors = np.linalg.eigh(covariance)
    real = np.flatnonzero(variances > 1e-11 * variances[-1])[::-1]
    return variances[real], _signed(vectors.T[real])


def _signed(vectors: NDArray) -> NDArray:
    largest = np.abs(vectors).round(12).argmax(axis=1)
    return vectors * np.sign(vectors[np.arange(len(vectors)), largest])[:, None]


def sampling_errors(variances: NDArray, independent_cases: ArrayLike) -> NDArray:
    """North and others (1982)."""
    return variances * np.sqrt(2 / np.asarray(independent_cases))


def principal_angles(first: NDArray, second: NDArray) -> NDArray:
    """Degrees between two sets of orthonormal rows, largest first; rotation within a set does not change them."""
    return np.degrees(np.arccos(np.linalg.svd(first @ second.T, compute_uv=False).clip(0, 1)))[::-1]


@dataclass(frozen=True)
class Stability:
    """For each leading mode: the sampling error of its variance, whether a neighbour's lies within that, and the
    cosine between its versions in the two halves of the record. `angle` is the largest between the halves' sets."""

    error: NDArray
    mixed: NDArray
    cosine: NDArray
    angle: float

    @property
    def stable(self) -> NDArray:
        return self.cosine >= STABLE_COSINE


def stability(eofs: Eofs, table: NDArray) -> Stability:
    """`table` is what the EOFs were fitted to, in order of time."""
    anomalies, modes = eofs.anomalies(table[eofs.cases]), len(eofs.vectors)
    series = anomalies @ eofs.vectors.T
    memory = (series[1:] * series[:-1]).sum(axis=0) / (series**2).sum(axis=0)
    error = sampling_errors(eofs.variances[:modes], len(series) * (1 - memory**2) / (1 + memory**2))
    close = np.append(-np.diff(eofs.variances), np.inf)[:modes] < error
    mixed, cosine = close | np.append(False, close[:-1]), np.full(modes, np.nan)
    try:
        first, second = (fit_eofs(half).vectors[:modes] for half in np.array_split(anomalies, 2))
    except MissingData:
        return Stability(error, mixed, cosine, np.nan)
    shared = min(len(first), len(second))
    cosine[:shared] = np.abs((first[:shared] * second[:shared]).sum(axis=1))
    return Stability(error, mixed, cosine, float(principal_angles(first[:shared], second[:shared])[0]))


def without_annual_cycle(table: NDArray, times: NDArray) -> NDArray:
    """Subtract the mean and two harmonics of the year."""
    phase = 2 * np.pi * (times - times[0]) / np.timedelta64(1, "D") / 365.2422
    if phase[-1] < 4 * np.pi * 0.99:
        raise MissingData("taking out the annual cycle needs an archive of two years")
    terms = np.column_stack([np.ones(len(phase)), *(wave(n * phase) for n in (1, 2) for wave in (np.cos, np.sin))])
    cases, _ = complete_part(table)
    return table - terms @ (np.linalg.pinv(terms[cases], rcond=1e-3) @ table[cases])
