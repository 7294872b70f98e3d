"""Classes of situation, by the size of the change from the start of the run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metdesk.methods.mos.norms import lead_nodes, nearest_node

UNKNOWN = -1
_FEWEST = 9  # cases at a lead, for terciles
_TERCILE_WORDS = ("small", "moderate", "large")


@dataclass(frozen=True, eq=False)
class ChangeClasses:
    """Each lead time has its own limits, or the classes would do little but tell short leads from long ones."""

    leads_h: NDArray
    limits: NDArray  # [lead, limit]

    @classmethod
    def of(cls, lead_h: NDArray, change: NDArray, limits: Sequence[float] = ()) -> "ChangeClasses":
        """The limits are the terciles of `change`, unless they are given."""
        leads_h = lead_nodes(lead_h) if len(lead_h) else np.zeros(1)
        if limits:
            return cls(leads_h, np.tile(np.sort(limits), (len(leads_h), 1)))
        lead = nearest_node(leads_h, lead_h)
        known = [change[(lead == number) & ~np.isnan(change)] for number in range(len(leads_h))]
        terciles = [np.quantile(values, [1 / 3, 2 / 3]) if len(values) >= _FEWEST else [np.nan] * 2 for values in known]
        return cls(leads_h, np.array(terciles))

    def __len__(self) -> int:
        return self.limits.shape[1] + 1

    def lead(self, lead_h: NDArray) -> NDArray:
        return nearest_node(self.leads_h, lead_h)

    def classify(self, lead_h: NDArray, change: NDArray) -> NDArray:
        limits = self.limits[self.lead(lead_h)]
        return np.where(np.isnan(change + limits[:, 0]), UNKNOWN, (change[:, None] >= limits).sum(axis=1))

    def name(self, number: int) -> str:
        return _TERCILE_WORDS[number] if len(self) == len(_TERCILE_WORDS) else f"class {number + 1}"

    def bounds(self, number: int, lead: int | None = None) -> tuple[float, float]:
        """Return a class's limits at a lead; with no lead, NaN unless all leads share them."""
        if lead is None and (self.limits != self.limits[0]).any():
            return np.nan, np.nan
        edges = [0.0, *self.limits[lead or 0].tolist(), np.nan]
        return edges[number], edges[number + 1]
