"""One ascent, observed or taken from a model."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntFlag
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.station import Station


class LevelKind(IntFlag):
    """Why a level was reported; 0 where the file does not say."""

    SURFACE = 1
    STANDARD = 2
    SIGNIFICANT_TEMPERATURE = 4
    SIGNIFICANT_WIND = 8
    TROPOPAUSE = 16
    MAXIMUM_WIND = 32


@dataclass(frozen=True, eq=False)
class Sounding:
    """Levels as reported, untidy ones included: arrays of one length, in hPa, gpm, °C, degrees and m/s."""

    station: Station
    time: datetime | None
    pressure: NDArray[np.float64]
    height: NDArray[np.float64]
    temperature: NDArray[np.float64]
    dewpoint: NDArray[np.float64]
    wind_direction: NDArray[np.float64]
    wind_speed: NDArray[np.float64]
    kind: NDArray[np.integer] | None = None
    model: str = ""  # empty for an observed ascent
    simulated: bool = False
    notes: tuple[str, ...] = ()
    source: Path | None = None
