"""What a check produces (a residual) and what the decision rules make of several (a finding)."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple


class Flag(IntEnum):
    """The flags of Alduchov and Chernykh (2013) that a finding can carry."""

    DOUBTFUL = 2
    WRONG = 3
    CORRECTED = 4


class Residual(NamedTuple):
    """Observed minus estimated, with the largest admissible size. Every test on a missing one is false."""

    value: float = math.nan
    limit: float = math.nan
    check: str = ""
    unit: str = ""

    @property
    def exists(self) -> bool:
        return math.isfinite(self.value + self.limit)

    @property
    def weak(self) -> bool:
        return abs(self.value) > self.limit / 2

    @property
    def strong(self) -> bool:
        return abs(self.value) > self.limit

    def near(self, other: float, tolerance: float) -> bool:
        return abs(self.value - other) <= tolerance


def both_weak_one_strong(first: Residual, second: Residual) -> bool:
    return first.weak and second.weak and (first.strong or second.strong)


def existing(*residuals: Residual) -> tuple[Residual, ...]:
    return tuple(residual for residual in residuals if residual.exists)


@dataclass(frozen=True)
class Finding:
    """One reported value that the checks question. Findings of one `group` stand or fall together."""

    pressure: float
    variable: str
    reported: float
    flag: Flag
    rule: str
    reason: str
    evidence: tuple[Residual, ...] = ()
    corrected: float = math.nan
    group: str = ""

    @property
    def key(self) -> str:
        """The name under which the forecaster's decision is kept."""
        return self.group or f"{self.rule}:{self.variable}:{self.pressure:g}"
