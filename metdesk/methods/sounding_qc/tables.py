"""Published statistics of the checks (Alduchov and Chernykh 2013, tables 2.2, 2.4-2.8 and 5.1).

Each table has three rows, for latitudes under 30°, 30-60° and 60° or more, north or south.
"""

import math
from functools import cache

from metdesk.weather.constants import RD, G

STANDARD_HPA = (1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10)
# The tables are older than the 925 hPa level.
TABULATED_HPA = tuple(level for level in STANDARD_HPA if level != 925)

# A residual is admissible up to this many times its expected r.m.s.
ADMISSIBLE_RMS = 4.0

_HYDROSTATIC_RMS_M = (
    (11.4, 9.2, 10.8, 6.5, 9.0, 4.7, 5.2, 5.9, 13.6, 19.1, 11.8, 15.5, 11.7, 20.2),
    (7.1, 7.2, 10.6, 6.4, 6.7, 5.6, 6.5, 9.5, 11.9, 10.5, 10.7, 14.5, 16.1, 39.8),
    (11.0, 6.8, 9.0, 5.4, 7.0, 5.6, 6.6, 7.7, 10.4, 5.8, 6.6, 13.0, 9.7, 29.7),
)

# Correlation in per cent of each tabulated level with the next one up, and with the one after that.
_NEXT_LEVEL = {
    "height": (
        (76, 87, 85, 94, 93, 97, 97, 96, 92, 90, 92, 91, 96, 91),
        (87, 91, 92, 98, 98, 99, 98, 96, 95, 95, 96, 94, 97, 93),
        (87, 95, 95, 99, 99, 99, 98, 97, 97, 98, 98, 97, 98, 95),
    ),
    "temperature": (
        (35, 42, 38, 65, 67, 65, 61, 27, 34, 25, 40, 53, 56, 35),
        (61, 79, 81, 88, 54, 46, 63, 77, 69, 76, 77, 74, 79, 65),
        (67, 84, 86, 90, 57, 62, 83, 88, 89, 92, 94, 91, 90, 87),
    ),
    "wind": (
        (80, 86, 74, 93, 93, 97, 97, 97, 93, 95, 96, 97, 98, 96),
        (90, 93, 92, 97, 96, 98, 97, 95, 93, 96, 97, 98, 98, 96),
        (85, 95, 95, 98, 98, 99, 97, 94, 91, 94, 98, 97, 97, 91),
    ),
    "depression": ((5, 32, 30, 59, 71), (39, 45, 47, 83, 85), (52, 32, 38, 73, 88)),
}
_LEVEL_AFTER_NEXT = {
    "height": (
        (54, 62, 70, 81, 87, 94, 92, 83, 76, 77, 75, 83, 82),
        (71, 72, 86, 96, 96, 96, 91, 85, 83, 85, 84, 86, 84),
        (76, 82, 90, 97, 97, 96, 92, 90, 91, 94, 92, 92, 89),
    ),
    "temperature": (
        (26, 18, 33, 44, 43, 53, 15, -13, 13, 0, 25, 39, 13),
        (52, 63, 68, 36, -18, -1, 43, 50, 54, 59, 57, 54, 40),
        (60, 70, 74, 39, -3, 36, 73, 74, 82, 84, 81, 77, 71),
    ),
    "wind": (
        (73, 49, 58, 81, 88, 92, 94, 88, 84, 87, 91, 93, 95),
        (84, 79, 85, 90, 93, 93, 88, 83, 84, 91, 94, 95, 93),
        (79, 83, 91, 95, 96, 95, 85, 76, 77, 89, 88, 93, 86),
    ),
    "depression": ((0, 23, 45, 38), (32, 30, 41, 69), (23, 22, 54, 83)),
}

# R.m.s. of observation minus 12-hour forecast at STANDARD_HPA; 1000 hPa repeats 925.
FIRST_GUESS_RMS = {
    "height": (22.4, 22.4, 19.0, 14.1, 16.0, 17.8, 20.4, 20.8, 21.4, 24.5, 29.7, 32.0, 38.0, 74.5, 113.8, 151.3),
    "temperature": (2.1, 2.1, 1.9, 2.0, 1.1, 1.1, 1.2, 1.3, 1.5, 1.4, 1.8, 2.0, 2.8, 4.5, 4.4, 4.6),
    "u": (4.0, 4.0, 3.5, 3.2, 3.5, 4.1, 4.5, 4.3, 3.8, 3.5, 3.5, 3.9, 4.2, 5.3, 7.6, 10.0),
    "v": (3.7, 3.7, 3.3, 3.0, 3.9, 4.5, 4.9, 4.9, 4.3, 3.9, 3.8, 4.0, 4.0, 4.1, 5.4, 6.6),
    "depression": (3.9, 3.9, 4.6, 6.8, 7.9, 7.7, *[math.nan] * 10),
}


def zone_of(latitude: float) -> int:
    """Return the row of the tables; an ascent with no position counts as mid-latitude."""
    return 0 if abs(latitude) < 30 else 2 if abs(latitude) >= 60 else 1


def metres_per_degree(bottom_hpa: float, top_hpa: float) -> float:
    """Return B of eq. 2.5: the thickness that one kelvin at either end adds to a layer."""
    return RD / (2 * G) * math.log(bottom_hpa / top_hpa)


@cache
def hydrostatic_limit_m(bottom_hpa: float, top_hpa: float, zone: int) -> float:
    """Return the admissible hydrostatic residual; an untabulated layer takes the loosest one that it overlaps."""
    layers = zip(TABULATED_HPA, TABULATED_HPA[1:], _HYDROSTATIC_RMS_M[zone], strict=False)
    rms_degrees = max(
        rms / metres_per_degree(bottom, top) for bottom, top, rms in layers if bottom > top_hpa and top < bottom_hpa
    )
    return ADMISSIBLE_RMS * rms_degrees * metres_per_degree(bottom_hpa, top_hpa)


@cache
def level_correlation(variable: str, zone: int, lower_hpa: float, upper_hpa: float) -> float:
    """Return the correlation of two tabulated levels one or two steps apart, else NaN."""
    if lower_hpa not in TABULATED_HPA or upper_hpa not in TABULATED_HPA:
        return math.nan
    first = TABULATED_HPA.index(int(lower_hpa))
    table = {1: _NEXT_LEVEL, 2: _LEVEL_AFTER_NEXT}.get(TABULATED_HPA.index(int(upper_hpa)) - first)
    row = table["wind" if variable in ("u", "v") else variable][zone] if table else ()
    return row[first] / 100 if first < len(row) else math.nan
