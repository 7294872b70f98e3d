"""Decaying sums of past values, as they stood at any moment."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.columns import DAY_S


@dataclass(frozen=True, eq=False)
class Memory:
    """The decayed sums [entry, channel] of each series `keys[entry]` just after `times_s[entry]`, in that order."""

    keys: np.ndarray
    times_s: np.ndarray
    sums: np.ndarray
    folding_days: float

    @classmethod
    def of(
        cls, keys: NDArray, times_s: NDArray, values: NDArray, folding_days: float, earlier: "Memory | None" = None
    ) -> "Memory":
        """Accumulate `values[case, channel]`, carrying on from the `latest()` of an earlier memory."""
        from scipy.linalg.lapack import dtbtrs

        if earlier is not None:
            keys, times_s = np.concatenate([earlier.keys, keys]), np.concatenate([earlier.times_s, times_s])
            values = np.concatenate([earlier.sums, values])
        if not len(keys):
            return cls(keys, times_s, values, folding_days)
        order = np.argsort(_rank(keys, times_s), kind="stable")
        keys, times_s = keys[order], times_s[order]
        # The recurrence s[i] = decay[i] s[i − 1] + value[i] is a bidiagonal system, which LAPACK solves in one sweep.
        band = np.zeros((2, len(keys)), order="F")
        band[1, :-1] = -np.exp(-np.where(np.diff(keys) == 0, np.diff(times_s), np.inf) / (folding_days * DAY_S))
        sums = dtbtrs(band, values.take(order, axis=0), uplo="L", diag="U")[0]
        last = np.append((np.diff(keys) != 0) | (np.diff(times_s) != 0), True)
        return cls(keys[last], times_s[last], np.ascontiguousarray(sums[last]), folding_days)

    def at(self, keys: NDArray, times_s: NDArray) -> NDArray:
        """Return each series' sums at each moment, from the values at or before it; zero if there is none."""
        if not len(self.keys):
            return np.zeros((len(keys), self.sums.shape[1]))
        entry = np.searchsorted(_rank(self.keys, self.times_s), _rank(keys, times_s), side="right") - 1
        age_s = np.where((entry >= 0) & (self.keys[entry] == keys), times_s - self.times_s[entry], np.inf)
        return self.sums.take(entry, axis=0) * np.exp(-age_s / (self.folding_days * DAY_S))[:, None]

    def latest(self) -> "Memory":
        """Keep only what later moments need."""
        last = np.diff(self.keys, append=-1) != 0
        return Memory(self.keys[last], self.times_s[last], self.sums[last], self.folding_days)


def _rank(keys: NDArray, times_s: NDArray) -> NDArray:
    """One number that sorts by key, then by time, for any date within 2000 years of 1970."""
    return (keys.astype(np.int64) << 37) + times_s
