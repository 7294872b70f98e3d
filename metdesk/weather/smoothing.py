"""Smoothing that keeps gradients true: as wide at every latitude, and with no flattening at a grid's edge."""

import math

import numpy as np
from numpy.typing import NDArray

from metdesk.weather import sphere
from metdesk.weather.grid import RectangularGrid

REACH_SIGMAS = 4
_LEAST_COVER = 0.98


def smooth_evenly(grid: RectangularGrid, values: NDArray, sigma_km: float) -> NDArray:
    """Gaussian smoothing. Slopes are continued beyond the edge; the result is missing near missing values."""
    known = np.isfinite(values)
    if known.all():
        return _filtered(grid, np.asarray(values, float), sigma_km)
    cover = _filtered(grid, known.astype(float), sigma_km)
    total = _filtered(grid, np.where(known, values, 0.0).astype(float), sigma_km)
    return total / np.where(known & (np.abs(cover - 1) < 1 - _LEAST_COVER), cover, np.nan)


def _filtered(grid: RectangularGrid, values: NDArray, sigma_km: float) -> NDArray:
    from scipy import fft
    from scipy.ndimage import gaussian_filter1d

    rows, columns = grid.shape
    sigma = sigma_km / grid.spacing_km
    pad = math.ceil(REACH_SIGMAS * sigma)
    padded = np.pad(values, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
    values = gaussian_filter1d(padded, sigma, axis=0, truncate=REACH_SIGMAS)[pad : pad + rows]

    # Columns converge towards the pole, so each row has its own width of filter.
    left, right = (grid.from_plane(grid.y, np.full(rows, grid.x[columns // 2 - side])) for side in (1, 0))
    sigmas = np.minimum(sigma_km / np.fmax(sphere.distance_km(*left, *right), 1e-3), columns / REACH_SIGMAS)
    pad = 0 if grid.wraps else math.ceil(REACH_SIGMAS * sigmas.max()) + 1
    length = columns if grid.wraps else fft.next_fast_len(columns + 2 * pad, real=True)
    padded = np.pad(values, ((0, 0), (pad, length - columns - pad)), "reflect", reflect_type="odd")
    # The discrete Gaussian (Lindeberg, 1990), which does not ring when it is narrower than a cell.
    response = np.exp(sigmas[:, None] ** 2 * (np.cos(2 * np.pi * fft.rfftfreq(length)) - 1))
    return fft.irfft(fft.rfft(padded) * response, length)[:, pad : pad + columns]
