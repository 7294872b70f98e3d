"""Trained equations as plain data, and their form as JSON."""

import math
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any

import msgspec
import numpy as np

from metdesk.errors import InputError
from metdesk.methods.mos.changepoint import ChangePoint
from metdesk.methods.mos.memory import Memory
from metdesk.methods.mos.norms import Norms
from metdesk.methods.mos.terms import term_names

FORMAT = 1
FEWEST_DAYS = 10
MEAN = -1  # as a base: the mean of the models at hand


class Verdict(IntEnum):
    """Whether a case is corrected, or why not."""

    CORRECTED = 0
    NO_FORECAST = 1
    TOO_FEW_CASES = 2
    NO_GAIN = 3
    NO_GAIN_AT_STATION = 4
    NO_GAIN_AT_LEAD = 5
    LEAD_NOT_TRAINED = 6
    MODEL_NOT_TRAINED = 7

    @property
    def reason(self) -> str:
        return (
            "",
            "no model has a forecast",
            f"too few verified cases to test an equation ({FEWEST_DAYS} days are needed)",
            "no equation beat the raw forecast on later cases",
            "the equation did not beat the raw forecast at this station",
            "the equation did not beat the raw forecast at this lead time",
            "this lead time is beyond those trained",
            "the equations were trained on other models",
        )[self]


@dataclass(frozen=True, eq=False)
class Pool:
    """The equations of stations trained together. Arrays by station end with an entry for any station not seen."""

    stations: tuple[str, ...]
    norms: Norms
    memories: dict[str, Memory]
    coefficients: np.ndarray  # [station, lead, term]
    verdicts: np.ndarray  # [station, lead]
    base: int  # the model that stands where no correction is made, or MEAN
    cases: np.ndarray  # [station, lead]: how many were trained on
    record: np.ndarray  # [station, lead, 3] out of sample: cases, and summed absolute errors of the base and of MOS
    quantiles: np.ndarray  # [lead, 2]: the 10 % and 90 % points of observed minus forecast, over the spread
    disagreement_share: float  # how far the interval follows the models' disagreement
    gross_errors: int


@dataclass(frozen=True)
class Record:
    """Mean absolute errors on cases later than those that the equation was then fitted to, before any veto."""

    n: int
    raw_mae: float
    mos_mae: float

    @classmethod
    def of(cls, sums: np.ndarray) -> "Record":
        n, raw, mos = sums.reshape(-1, 3).sum(axis=0)
        return cls(int(n), *(float(total / n) if n else np.nan for total in (raw, mos)))


@dataclass(frozen=True, eq=False)
class Equations:
    """Everything learnt from the observations valid up to `as_of`."""

    element: str
    models: tuple[str, ...]
    predictors: tuple[str, ...]
    as_of: datetime
    usual: np.ndarray  # the observations' 1 %, 50 % and 99 % points
    never_negative: bool
    pools: list[Pool]
    change_points: list[ChangePoint]
    simulated: bool = False

    @property
    def terms(self) -> list[str]:
        return term_names(self.models, self.predictors)

    @property
    def stations(self) -> list[str]:
        return [station for pool in self.pools for station in pool.stations]

    @property
    def record(self) -> Record:
        return Record.of(np.array([pool.record.sum(axis=(0, 1)) for pool in self.pools]))

    def pool_of(self, station: str) -> tuple[Pool, int]:
        """Return the station's pool and its place there; a station not seen borrows from the first pool."""
        for pool in self.pools:
            if station in pool.stations:
                return pool, pool.stations.index(station)
        return self.pools[0], len(self.pools[0].stations)

    def base_name(self, base: int) -> str:
        if not self.models:
            return "climatology"
        return self.models[base] if base != MEAN or len(self.models) == 1 else "mean of the models"

    def to_payload(self) -> dict[str, Any]:
        return {"format": FORMAT, **msgspec.to_builtins(self, enc_hook=_encode)}

    @classmethod
    def from_payload(cls, payload: dict[str, Any]) -> "Equations":
        if payload.get("format") != FORMAT:
            raise InputError("these MOS equations were written by another version of metdesk: train them again")
        try:
            return msgspec.convert(payload, cls, dec_hook=_decode)
        except (msgspec.ValidationError, KeyError) as error:
            raise InputError(f"the stored MOS equations are damaged ({error}): train them again") from None


def _encode(array: np.ndarray) -> dict[str, Any]:
    values = [value if math.isfinite(value) else None for value in array.ravel().tolist()]
    return {"whole": array.dtype.kind != "f", "shape": array.shape, "values": values}


def _decode(_: type, stored: dict[str, Any]) -> np.ndarray:
    return np.array(stored["values"], dtype=np.int64 if stored["whole"] else float).reshape(stored["shape"])
