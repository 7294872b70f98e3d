"""The periodogram of an evenly spaced series, and the test of its highest peak (Fisher, 1929)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError

SHORTEST = 8
_NEIGHBOURS = 30
_CERTAIN = 12  # with so many peaks expected the chance of none is under 1e-5, and the series would cancel itself


@dataclass(frozen=True, eq=False)
class Periodogram:
    """By harmonic from 1. An even length adds the two-step cycle, which lies outside the test."""

    length: int
    amplitude: NDArray
    noise: NDArray  # the shape of the background spectrum
    lag_correlation: float

    @property
    def period(self) -> NDArray:
        """In steps of the series."""
        return self.length / np.arange(1, len(self.amplitude) + 1)

    @property
    def _power(self) -> NDArray:
        return (self.amplitude**2 / self.noise)[: (self.length - 1) // 2]

    @property
    def peak(self) -> int:
        """The index of the harmonic that stands highest above the noise."""
        return int(self._power.argmax())

    @property
    def g(self) -> float:
        total = self._power.sum()
        return float(self._power.max() / total) if total > 1e-20 * self.amplitude.max() ** 2 else math.nan

    @property
    def p_value(self) -> float:
        return fisher_p(self.g, len(self._power)) if math.isfinite(self.g) else math.nan

    @property
    def stands_alone(self) -> bool:
        """Whether the peak is significant beside its neighbours too, which holds even if the noise has another shape.

        Its ratio to their mean follows F(2, 2n). The two nearest are passed over, since a cycle leaks into them.
        """
        power = self._power
        near = power[np.argsort(np.abs(np.arange(len(power)) - self.peak), kind="stable")[3 : 3 + _NEIGHBOURS]]
        return bool(len(power) * (near.sum() / (near.sum() + power[self.peak])) ** len(near) < 0.05)

    def needed_amplitude(self, level: float = 0.05) -> NDArray:
        """Return what each harmonic would have to reach to be significant as the highest."""
        count = len(self._power)
        g = 1 - (level / count) ** (1 / (count - 1))
        return np.where(np.arange(len(self.noise)) < count, np.sqrt(g * self._power.sum() * self.noise), np.nan)


def periodogram(values: NDArray, *, red: bool = True, detrend: bool = False) -> Periodogram:
    length = len(values)
    if length < SHORTEST:
        raise InputError(f"a periodogram needs at least {SHORTEST} values, and there are {length}")
    anomaly = values - values.mean()
    if detrend:
        time = np.arange(length) - (length - 1) / 2
        anomaly = anomaly - time * (time @ anomaly) / (time @ time)
    if np.abs(anomaly).max() <= 1e-12 * np.abs(values).max():
        raise InputError("the series does not vary" + " about its trend" * detrend + ", so it has no peak")
    amplitude = 2 / length * np.abs(np.fft.rfft(anomaly)[1:])
    if length % 2 == 0:
        amplitude[-1] /= 2
    lag = float(anomaly[1:] @ anomaly[:-1] / (anomaly @ anomaly))
    r, angle = lag * red, 2 * np.pi * np.arange(1, len(amplitude) + 1) / length
    return Periodogram(length, amplitude, (1 - r**2) / (1 + r**2 - 2 * r * np.cos(angle)), lag)


def fisher_p(g: float, count: int) -> float:
    """Return the chance that the highest of `count` harmonics of noise holds at least the share `g` of the power."""
    if count * (1 - g) ** (count - 1) > _CERTAIN:
        return 1.0
    j = np.arange(1, count + 1)
    j = j[j * g < 1]
    logs = np.cumsum(np.log((count - j + 1) / j)) + (count - 1) * np.log1p(-j * g)
    return min(max(math.fsum((-1.0) ** (j - 1) * np.exp(logs)), 0.0), 1.0)
