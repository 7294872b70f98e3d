"""Equations for every station and lead, each borrowing from the broader one that it refines.

One equation is screened on all cases. Its residuals are screened again for each lead, then for each station, then for
each station and lead. A refinement must prove itself on held-out days, so a short record keeps the pooled equation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.mos.terms import STATION_BIASES, Layout
from metdesk.methods.regression import cases_needed, grouped_moments, screen_moments

BLOCKS = 8
MOST_TERMS = 12
# All the stations share one day's weather, so what a predictor has shown is counted in days, not cases:
# its slope is shrunk as if so many more days had shown no relation.
_PRIOR_DAYS = 40.0
_CASES_FOR_TERMS = [cases_needed(terms) for terms in range(1, MOST_TERMS + 1)]


@dataclass(frozen=True)
class _Level:
    by_station: bool
    by_lead: bool
    penalty_cases: float
    sureness: float


LEVELS = (
    _Level(by_station=False, by_lead=False, penalty_cases=3.0, sureness=0.5),
    _Level(by_station=False, by_lead=True, penalty_cases=20.0, sureness=1.0),
    _Level(by_station=True, by_lead=False, penalty_cases=20.0, sureness=1.0),
    _Level(by_station=True, by_lead=True, penalty_cases=20.0, sureness=1.0),
)


class Cells:
    """The moments of the cases of each station, lead and block of days."""

    def __init__(
        self,
        columns: NDArray,
        station: NDArray,
        lead: NDArray,
        block: NDArray,
        shape: tuple[int, int],
        layout: Layout,
        days: int,
    ) -> None:
        """`columns` are the terms, then the error to be explained."""
        cell, count = (station * shape[1] + lead) * BLOCKS + block, shape[0] * shape[1] * BLOCKS
        size = columns.shape[1]
        self._moments = grouped_moments(columns, cell, count).reshape(*shape, BLOCKS, size, size)
        self._counts = np.bincount(cell, minlength=count).reshape(*shape, BLOCKS)
        self._layout, self._days = layout, days

    def fit(self, blocks: int) -> list[NDArray]:
        """Fit on the first `blocks` blocks; return coefficients [station, lead, term] from the plainest to the finest.

        The first two only remove the station's bias: in the fitted share, which a young archive can support, and in
        full, which serves when a bias appears that the past did not have.
        """
        moments, counts = self._moments[:, :, :blocks].copy(), self._counts[:, :, :blocks].sum(axis=2)
        size, days = moments.shape[-1], self._days * blocks / BLOCKS
        mean_squares = np.einsum("slbtt->t", moments)[:-1] / max(counts.sum(), 1)
        coefficients = np.zeros((*counts.shape, size - 1))

        def screened(level: _Level, terms: int) -> NDArray:
            pooled = tuple(axis for axis, apart in enumerate((level.by_station, level.by_lead)) if not apart)
            cases = counts.sum(axis=pooled, keepdims=True)
            summed = moments.sum(axis=pooled).reshape(-1, blocks, size, size)
            summed[..., terms:-1, :] = summed[..., terms:-1] = 0.0
            penalty_cases = np.full((cases.size, size - 1), level.penalty_cases)
            penalty_cases[:, self._layout.predictors] += cases.reshape(-1, 1) * _PRIOR_DAYS / days
            return _screen(summed, cases.ravel(), penalty_cases * mean_squares, level).reshape(*cases.shape, size - 1)

        fits = [coefficients + screened(LEVELS[0], STATION_BIASES), coefficients + np.eye(size - 1)[0]]
        for level in LEVELS:
            # Pooled, fixed weights for the models would outlast the season that they were learnt in.
            added = screened(level, size - 1 - (self._layout.departures if level is LEVELS[0] else 0))
            coefficients = coefficients + added
            fits.append(coefficients)
            _subtract(moments, added)
        return fits


def _screen(moments: NDArray, cases: NDArray, penalties: NDArray, level: _Level) -> NDArray:
    coefficients = np.zeros(penalties.shape)
    most = np.searchsorted(_CASES_FOR_TERMS, cases, side="right")
    enough = most > 0
    if enough.any():
        coefficients[enough] = screen_moments(
            moments[enough],
            penalties[enough],
            max_terms=most[enough],
            min_gain=np.maximum(4 / cases[enough], 0.001),
            sureness=level.sureness,
        )[0]
    return coefficients


def _subtract(moments: NDArray, coefficients: NDArray) -> None:
    """Turn the predictand of the moments into its residual."""
    combination = np.concatenate([-coefficients, np.ones((*coefficients.shape[:2], 1))], axis=-1)[:, :, None]
    products = (moments @ combination[..., None])[..., 0]
    products[..., -1] = (products * combination).sum(axis=-1)
    moments[..., -1, :] = moments[..., :, -1] = products
