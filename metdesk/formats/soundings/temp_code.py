"""The groups of FM 35 TEMP and FM 32 PILOT (WMO-No. 306, volume I.1).

Each decoder yields levels until its groups stop making sense, and then raises ValueError: after a lost group
every later one would be misread.
"""

import math
import re
from collections.abc import Iterator

from metdesk.formats.bulletins import figures
from metdesk.weather.sounding import LevelKind

Level = dict[str, float]

# Each standard level's indicator, pressure and a height that is never far off, which supplies the omitted thousands.
_BELOW_100 = {
    "00": (1000, 0), "92": (925, 650), "85": (850, 1350), "70": (700, 2850), "50": (500, 5500), "40": (400, 7100),
    "30": (300, 9000), "25": (250, 10_200), "20": (200, 11_600), "15": (150, 13_400), "10": (100, 16_000),
}  # fmt: skip
_ABOVE_100 = {
    "70": (70, 18_200), "50": (50, 20_300), "30": (30, 23_500), "20": (20, 26_000), "10": (10, 30_500),
    "07": (7, 33_000), "05": (5, 35_500), "03": (3, 39_000), "02": (2, 42_000), "01": (1, 47_500),
}  # fmt: skip
_LATER_SECTION = re.compile(r"31313|41414|([56])([1-9])\1\2\1")
_PILOT_UNIT_M = {"9": 300, "1": 300, "8": 500}


def _temperatures(group: str) -> Level:
    """An odd tenth marks a negative temperature; depressions over 5 °C come in whole degrees plus 50."""
    tenths = figures(group[:3]) if group[2] != "/" else math.nan
    temperature, code = (-tenths if tenths % 2 else tenths), figures(group[3:])
    depression = code if code <= 50 else (code - 50) * 10 if code > 55 else math.nan
    return {"temperature": temperature / 10, "dewpoint": (temperature - depression) / 10}


def _wind(group: str) -> Level:
    """The speed is in the report's own unit, and carries the direction's 5 degrees as 500."""
    direction, speed = figures(group[:2]) * 10, figures(group[2:])
    if speed >= 500:
        direction, speed = direction + 5, speed - 500
    return {"wind_direction": direction, "wind_speed": speed} if direction <= 360 else {}


def _pressure(group: str, upper: bool) -> float:
    code = figures(group[2:])
    return code / 10 if upper else code + 1000 * (code < 100)


def _height(group: str, pressure: float, usual: float) -> float:
    code = figures(group[2:])
    if pressure == 1000:
        return 500 - code if code >= 500 else code
    unit = 1 if pressure > 500 else 10
    return usual + (code * unit - usual + 500 * unit) % (1000 * unit) - 500 * unit


def _take(groups: list[str], count: int) -> list[str]:
    taken = groups[:count]
    del groups[:count]
    if len(taken) < count:
        raise ValueError("it ends in the middle of a level")
    if damaged := next((group for group in taken if not re.fullmatch(r"[0-9/]{5}", group)), None):
        raise ValueError(f"{damaged[:12]!r} is not a group of five figures")
    return taken


def _goes_on(groups: list[str]) -> bool:
    return bool(groups) and not _LATER_SECTION.fullmatch(groups[0])


def standard_levels(groups: list[str], upper: bool, last_wind: str) -> Iterator[Level]:
    """TEMP parts A and C. `last_wind` is the figure that names the highest standard level with a wind group."""
    ahead = dict(_ABOVE_100 if upper else _BELOW_100)
    wind_top = (figures(last_wind) or (0.1 if upper else 10)) * (10 if upper else 100)
    if groups and groups[0].startswith("99") and not upper:
        level, temperatures, wind = _take(groups, 3)
        yield {
            "pressure": _pressure(level, upper),
            "kind": LevelKind.SURFACE,
            **_temperatures(temperatures),
            **_wind(wind),
        }
    while _goes_on(groups) and groups[0][:2] in ahead:
        level, temperatures = _take(groups, 2)
        pressure, usual = ahead[level[:2]]
        ahead = {key: entry for key, entry in ahead.items() if entry[0] < pressure}
        following = (*list(ahead)[:1], "88", "77", "66", "31313", "51515")
        fits = [len(groups) == skip or "".join(groups[skip : skip + 1]).startswith(following) for skip in (0, 1)]
        level_only = {"pressure": pressure, "height": _height(level, pressure, usual), "kind": LevelKind.STANDARD}
        promised = pressure >= wind_top
        if pressure == wind_top and pressure in (100, 200):  # the same figure stands for 150 and 250 hPa
            promised = fits != [True, False]
        if promised and fits == [True, False]:  # the one group that is left may be either
            yield level_only | {"lost_group": True}
            continue
        # Some stations send winds above the level that their indicator names.
        wind = _take(groups, 1)[0] if promised or fits == [False, True] else "/////"
        yield level_only | _temperatures(temperatures) | _wind(wind)
    yield from _tropopauses_and_jets(groups, upper)


def _tropopauses_and_jets(groups: list[str], upper: bool) -> Iterator[Level]:
    while _goes_on(groups):
        (level,) = _take(groups, 1)
        if level[:2] not in ("88", "77", "66"):
            raise ValueError(f"its groups are out of step at {level}")
        if level[2:] == "999":
            continue
        row = {"pressure": _pressure(level, upper)}
        if level[:2] == "88":
            row |= {"kind": LevelKind.TROPOPAUSE, **_temperatures(_take(groups, 1)[0])}
            if _goes_on(groups) and groups[0][:2] not in ("88", "77", "66"):
                row |= _wind(_take(groups, 1)[0])
        else:
            row |= {"kind": LevelKind.MAXIMUM_WIND, **_wind(_take(groups, 1)[0])}
            if _goes_on(groups) and groups[0].startswith("4"):  # the shear
                groups.pop(0)
        yield row


def significant_levels(groups: list[str], upper: bool, winds: bool = False) -> Iterator[Level]:
    """TEMP parts B and D: pairs numbered 00 (the surface), 11, 22 ... 99, 11; the winds follow `21212`."""
    expected: tuple[str, ...] = ("00", "11")
    while groups and (groups[0][:2] in expected or _goes_on(groups)):
        if groups[0] == "21212" and not winds:
            yield from significant_levels(groups[1:], upper, winds=True)
            return
        if groups[0][:2] not in expected:
            raise ValueError(f"its groups are out of step at {groups[0][:12]}")
        level, values = _take(groups, 2)
        expected = (str(int(level[0]) % 9 + 1) * 2,)
        kind = LevelKind.SIGNIFICANT_WIND if winds else LevelKind.SIGNIFICANT_TEMPERATURE
        yield {
            "pressure": _pressure(level, upper),
            "kind": LevelKind.SURFACE if level[0] == "0" and not upper else kind,
            **(_wind if winds else _temperatures)(values),
        }


def pilot_standard_levels(groups: list[str], upper: bool) -> Iterator[Level]:
    """PILOT parts A and C: `44nPP` or `55nPP` heads the winds of n standard levels from PP upwards."""
    table = _ABOVE_100 if upper else _BELOW_100
    while groups and re.fullmatch(r"(44|55)[1-3]\d\d", groups[0]) and groups[0][3:] in table:
        head = groups.pop(0)
        keys = list(table)[list(table).index(head[3:]) :]
        for key, wind in zip(keys, _take(groups, int(head[2])), strict=False):
            yield {"pressure": table[key][0], "kind": LevelKind.STANDARD, **_wind(wind)}


def pilot_significant_levels(groups: list[str], upper: bool) -> Iterator[Level]:
    """PILOT parts B and D: `9tuuu` heads up to three winds, at tu times 300 m above the sea."""
    while _goes_on(groups):
        (head,) = _take(groups, 1)
        if head == "21212":
            yield from significant_levels(groups, upper, winds=True)
            return
        if head[0] not in _PILOT_UNIT_M or head[1] == "/":
            raise ValueError(f"its groups are out of step at {head}")
        units = head[2:].rstrip("/")
        for unit, wind in zip(units, _take(groups, len(units)), strict=True):
            steps = figures(head[1] + unit) + 100 * (head[0] == "1")
            if steps > 0:  # zero is the surface, which the TEMP gives
                yield {"height": steps * _PILOT_UNIT_M[head[0]], "kind": LevelKind.SIGNIFICANT_WIND, **_wind(wind)}
