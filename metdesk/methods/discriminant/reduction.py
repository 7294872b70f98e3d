"""Three ways to fewer predictors (Remenson 1985). Each returns a matrix: predictors @ matrix are the new ones."""

import numpy as np
from numpy.typing import NDArray


def cluster_representatives(cases: NDArray, alike: float = 0.8) -> NDArray:
    """Group predictors that all correlate by `alike` or more, and keep the most central of each group."""
    from scipy.cluster.hierarchy import fcluster, linkage

    count = cases.shape[1]
    if count < 2:
        return np.eye(count)
    likeness = np.abs(np.corrcoef(cases, rowvar=False))
    distances = np.maximum(1 - likeness[np.triu_indices(count, 1)], 0)
    group = fcluster(linkage(distances, "complete"), 1 - alike, "distance")
    groups = [np.flatnonzero(group == label) for label in np.unique(group)]
    kept = sorted(members[likeness[np.ix_(members, members)].sum(axis=0).argmax()] for members in groups)
    return np.eye(count)[:, kept]


def chebyshev_terms(profiles: NDArray, levels: NDArray, explained: float = 0.95) -> NDArray:
    """Coefficients of the fewest discrete Chebyshev polynomials that keep `explained` of the profiles' variance."""
    position = 2 * (levels - levels.min()) / np.ptp(levels) - 1
    polynomials = np.linalg.qr(np.polynomial.chebyshev.chebvander(position, len(levels) - 1))[0]
    return polynomials[:, : _enough((profiles @ polynomials).var(axis=0), explained)]


def leading_eofs(cases: NDArray, explained: float = 0.95) -> NDArray:
    """Coefficients of the fewest empirical orthogonal functions that keep `explained` of the variance."""
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.cov(cases, rowvar=False)))
    return vectors[:, ::-1][:, : _enough(variances[::-1], explained)]


def _enough(variances: NDArray, explained: float) -> int:
    return int(np.argmax(np.cumsum(variances) >= explained * variances.sum() * (1 - 1e-12))) + 1
