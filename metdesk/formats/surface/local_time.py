"""Local times to UTC, by the offset or the zone that the user gives."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.errors import NeedsOption
from metdesk.formats.base import Problem, ReadOptions, Source


def to_utc(source: Source, local: NDArray, options: ReadOptions) -> tuple[NDArray, list[Problem]]:
    """With neither option the times stay unknown. So does the hour that repeats when summer time ends."""
    if options.time_zone:
        try:
            zone = ZoneInfo(options.time_zone)
        except (KeyError, ValueError, OSError):
            raise NeedsOption(f"no time zone {options.time_zone!r}; write it like Europe/Vienna", "time_zone") from None
        zoned = pd.DatetimeIndex(local).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        unclear = zoned.isna().sum() - np.isnat(local).sum()
        cause = f"{unclear} report(s) fall in the hour when the clocks change, and have no time"
        return zoned.tz_convert(None).to_numpy(), [Problem(source.origin, cause)] if unclear else []
    if options.utc_offset is None:
        cause = "its times are local; give --utc-offset HOURS (3 for Moscow), or --time-zone where clocks change"
        return np.full_like(local, np.datetime64("NaT")), [Problem(source.origin, cause, option="utc_offset")]
    if not -12 <= options.utc_offset <= 14:
        raise NeedsOption(f"--utc-offset is in hours, from -12 to 14, not {options.utc_offset:g}", "utc_offset")
    return local - np.timedelta64(round(options.utc_offset * 60), "m"), []
