"""Kinetic energy by zonal wavenumber, and its transfer between scales (Yudin, Guseva and Golod, 1974).

Winds are [latitude, longitude] on whole circles of equally spaced points.
"""

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.constants import EARTH_RADIUS_M

_NEIGHBOURS = 5  # wavenumbers pooled before two spectra are compared, since single ones are noisy


def kinetic_spectrum(u: NDArray, v: NDArray) -> NDArray:
    """Return m²/s² by [latitude, wavenumber from 0]; each row sums to the zonal mean of (u² + v²)/2."""
    points = u.shape[-1]
    energy = (np.abs(np.fft.rfft(u)) ** 2 + np.abs(np.fft.rfft(v)) ** 2) / points**2
    energy[..., 0] /= 2
    if points % 2 == 0:
        energy[..., -1] /= 2
    return energy


def energy_transfer(u: NDArray, v: NDArray, lat: NDArray, highest: int) -> NDArray:
    """Return W/kg by [latitude, n from 0 to `highest`] that waves 0 to n give to the shorter ones.

    Waves of a third of the points or more are dropped, for their products would alias.
    """
    points = u.shape[-1]
    number = np.arange(points // 2 + 1)
    waves = np.fft.rfft(np.array([u, v], float)) * (number < points / 3)
    whole = np.fft.irfft(waves, points)
    phi = np.radians(lat)
    cos, tan = np.cos(phi)[:, None], np.tan(phi)[:, None]
    found = []
    for last in range(highest + 1):
        long_waves = waves * (number <= last)
        mean_u, mean_v = mean = np.fft.irfft(long_waves, points)
        u_east, v_east = np.fft.irfft(1j * number * long_waves, points) / cos
        u_north, v_north = np.gradient(np.array([mean_u / cos, mean_v]), phi, axis=1, edge_order=2)
        du, dv = whole - mean
        work = du * du * (u_east - mean_v * tan) + du * dv * (cos * u_north + v_east) + dv * dv * v_north
        found.append(-work.mean(axis=-1) / EARTH_RADIUS_M)
    return np.stack(found, axis=-1)


def energy_ratio(energy: NDArray, reference: NDArray) -> NDArray:
    """Return one spectrum over another, each pooled with its neighbours, as far as both go."""
    count = min(len(energy), len(reference))
    own, other = (
        np.convolve(one[:count], np.ones(_NEIGHBOURS))[_NEIGHBOURS // 2 :][:count] for one in (energy, reference)
    )
    return own / np.where(other > 0, other, np.nan)


def halved_from(ratio: NDArray) -> int | None:
    """Return the index from which a ratio stays under a half, unless that is only in its last few places."""
    held = np.flatnonzero(~(ratio < 0.5))
    first = int(held[-1]) + 1 if held.size else 0
    return first if first <= len(ratio) - _NEIGHBOURS else None
