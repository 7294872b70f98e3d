"""Local times to UTC, by the offset or the zone that the user gives."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.errors import NeedsOption
from metdesk.formats.base import ReadOptions


def to_utc(local: NDArray, options: ReadOptions) -> NDArray:
    """A time in the hour that repeats when summer time ends could be either, and becomes NaT."""
    if options.time_zone:
        try:
            zone = ZoneInfo(options.time_zone)
        except (KeyError, ValueError, OSError):
            raise NeedsOption(f"no time zone {options.time_zone!r}; write it like Europe/Vienna", "time_zone") from None
        return pd.DatetimeIndex(local).tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None).to_numpy()
    if options.utc_offset is None:
        raise NeedsOption(
            "its times are local; give --utc-offset HOURS (3 for Moscow), or --time-zone where the clocks change",
            "utc_offset",
        )
    if not -12 <= options.utc_offset <= 14:
        raise NeedsOption(f"--utc-offset is in hours, from -12 to 14, not {options.utc_offset:g}", "utc_offset")
    return local - np.timedelta64(round(options.utc_offset * 60), "m")
