"""What a field is of, and when: the product definition of either edition, put in GRIB 2's terms."""

import struct
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from metdesk.errors import InputError
from metdesk.formats.grib.library import header_keys
from metdesk.formats.grib.messages import RawField, number, signed

ISOBARIC, NO_SURFACE = 100, 255
MEAN, SUM, MAXIMUM, MINIMUM, DIFFERENCE = range(5)  # code table 4.10
PROCESSES = {MEAN: "mean", SUM: "sum", MAXIMUM: "max", MINIMUM: "min"}
OVER_A_RANGE = -1  # GRIB 1 leaves the kind of processing to the parameter

_HOUR = 3600
_SECONDS = {0: 60, 1: _HOUR, 2: 24 * _HOUR, 10: 3 * _HOUR, 11: 6 * _HOUR, 12: 12 * _HOUR}
_UNIT_SECONDS = {1: _SECONDS | {13: 900, 14: 1800, 254: 1}, 2: _SECONDS | {13: 1, 14: 900, 15: 1800}}
_MONTH = 3

# GRIB 1 level type: the GRIB 2 surface, and the size of one coded step in that surface's unit.
_LEVELS_1 = {100: (100, 100), 102: (101, 0), 103: (102, 1), 105: (103, 1), 107: (104, 1e-4), 109: (105, 1)}
_LEVELS_1 |= {111: (106, 0.01), 113: (107, 1), 115: (108, 100), 117: (109, 1e-9), 125: (103, 0.01), 210: (100, 1)}
_LAYERS_1 = {101: (100, 1000), 104: (102, 100), 106: (103, 100), 108: (104, 0.01), 110: (105, 1)}
_LAYERS_1 |= {112: (106, 0.01), 116: (108, 100)}

_COMMON_KEYS = (
    *("parameterCategory", "parameterNumber", "typeOfGeneratingProcess", "generatingProcessIdentifier"),
    *("indicatorOfUnitOfTimeRange", "forecastTime"),
    *(
        f"{key}{which}FixedSurface"
        for which in ("First", "Second")
        for key in ("typeOf", "scaleFactorOf", "scaledValueOf")
    ),
)
_COMMON = struct.Struct(">9xBBBxB3xBIBBIBBI")
_END_KEYS = tuple(f"{part}OfEndOfOverallTimeInterval" for part in ("year", "month", "day", "hour", "minute", "second"))
_WINDOW_KEYS = (*_END_KEYS, "typeOfStatisticalProcessing", "indicatorOfUnitForTimeRange", "lengthOfTimeRange")
_WINDOW = struct.Struct(">HBBBBB5xBxBI")
_RARER_KEYS = (
    *(f"{key}:i" for key in (*_COMMON_KEYS, *_WINDOW_KEYS, "perturbationNumber", "derivedForecast", "percentileValue")),
    *(f"{key}:i" for key in ("probabilityType", "constituentType", "aerosolType", "clusterIdentifier")),
    *("lowerLimit:d", "upperLimit:d", "scaledValueOfCentralWaveNumber:i"),
)


@dataclass(frozen=True, slots=True)
class Product:
    centre: int
    generator: int  # the centre's number for the model
    code: tuple[int, int, int]  # discipline, category and number; in edition 1: -1, table and number
    run: datetime
    start: datetime  # of the window; for an instant, the valid time
    valid: datetime
    process: int | None
    surface: int
    level: float | None  # in the surface's SI unit
    other_level: float | None  # a layer's second bound
    keys: dict[str, Any]  # ecCodes keys of ensembles and other special products


def read_product(field: RawField) -> Product:
    try:
        return _edition_1(field.sections[1]) if field.edition == 1 else _edition_2(field)
    except (ValueError, OverflowError) as error:
        raise InputError(f"its date or lead time is impossible ({error})") from error
    except (struct.error, KeyError) as error:
        raise InputError("its product definition is damaged or of an unknown kind") from error


def _later(time: datetime, count: int, unit: int, edition: int) -> datetime:
    if unit == _MONTH:
        year, month = divmod(time.year * 12 + time.month - 1 + count, 12)
        return time.replace(year=year, month=month + 1)
    if count and unit not in _UNIT_SECONDS[edition]:
        raise InputError(f"its lead time is in a unit that is not read (code {unit})")
    return time + timedelta(seconds=count * _UNIT_SECONDS[edition].get(unit, 0))


def _edition_1(header: bytes) -> Product:
    table, centre, generator, _, _, parameter, level_type, upper, lower = header[3:12]
    year, month, day, hour, minute, unit, first, second, kind = header[12:21]
    run = datetime((header[24] - 1) * 100 + year, month, day, hour, minute)
    process = {2: OVER_A_RANGE, 3: MEAN, 4: SUM, 5: DIFFERENCE}.get(kind)
    if kind in (0, 1, 10):
        first = second = first * 256 + second if kind == 10 else first
    elif kind in (113, 114, 123, 124):  # N forecasts or analyses, P2 apart
        second, process = first + number(header, 22, 2) * second, MEAN if kind % 2 else SUM
    elif process is None:
        raise InputError(f"its kind of time range is not read (code {kind})")
    level: float | None = float(upper * 256 + lower)
    surface, other_level = level_type, None
    if level_type in _LAYERS_1:
        surface, step = _LAYERS_1[level_type]
        level, other_level = upper * step, lower * step
    elif level_type in _LEVELS_1:
        surface, step = _LEVELS_1[level_type]
        level = (upper * 256 + lower) * step
    elif 100 < level_type < 200 and level_type != 160:
        surface += 1000  # the number means something else in edition 2
    start, valid = (_later(run, count, unit, 1) for count in (first, second))
    return Product(
        centre, generator, (-1, table, parameter), run, start, valid, process, surface, level, other_level, {}
    )


def product_keys(field: RawField) -> dict[str, Any]:
    """Return section 4 by ecCodes' key names. The four everyday templates are unpacked here, 50 times faster."""
    section = field.sections[4]
    template = number(section, 8, 2)
    if template not in (0, 1, 8, 11):
        return header_keys(field, _RARER_KEYS)
    keys = dict(zip(_COMMON_KEYS, _COMMON.unpack_from(section), strict=True))
    keys["forecastTime"] = signed(section, 19, 4)
    for which, octet in (("First", 24), ("Second", 30)):
        scale, value = f"scaleFactorOf{which}FixedSurface", f"scaledValueOf{which}FixedSurface"
        if keys.pop(scale) != 0xFF:
            keys[scale] = signed(section, octet)
        if keys.pop(value) != 0xFFFFFFFF:
            keys[value] = signed(section, octet + 1, 4)
    if template in (1, 11):
        keys["perturbationNumber"] = number(section, 36)
    if template in (8, 11):
        keys.update(zip(_WINDOW_KEYS, _WINDOW.unpack_from(section, 34 if template == 8 else 37), strict=True))
    return keys


def _edition_2(field: RawField) -> Product:
    identification, keys = field.sections[1], product_keys(field)
    year, month, day, hour, minute, second = struct.unpack_from(">HBBBBB", identification, 12)
    run = datetime(year, month, day, hour, minute, second)
    start = valid = _later(run, keys.get("forecastTime", 0), keys.get("indicatorOfUnitOfTimeRange", 1), 2)
    process = None
    if "lengthOfTimeRange" in keys:
        process = keys.get("typeOfStatisticalProcessing", 255)
        start, valid = _window(start, keys)
    surface = keys.get("typeOfFirstFixedSurface", NO_SURFACE)
    is_layer = keys.get("typeOfSecondFixedSurface") == surface != NO_SURFACE
    return Product(
        centre=number(identification, 6, 2),
        generator=keys.get("generatingProcessIdentifier", 255),
        code=(field.discipline, keys["parameterCategory"], keys["parameterNumber"]),
        run=run,
        start=start,
        valid=valid,
        process=process,
        surface=surface,
        level=_level(keys, "First"),
        other_level=_level(keys, "Second") if is_layer else None,
        keys=keys,
    )


def _window(start: datetime, keys: dict[str, Any]) -> tuple[datetime, datetime]:
    """The end is coded twice, as a date and as a length; ecCodes trusts the date, and so does this."""
    length, unit = keys["lengthOfTimeRange"], keys.get("indicatorOfUnitForTimeRange", 255)
    try:
        end = datetime(*(keys[key] for key in _END_KEYS))
    except (KeyError, ValueError):
        end = None
    if end is None or end < start:
        return start, _later(start, length, unit, 2)
    if end == start and length and unit in _UNIT_SECONDS[2]:  # the lead was given for the end of the window
        return _later(end, -length, unit, 2), end
    return start, end


def _level(keys: dict[str, Any], which: str) -> float | None:
    value = keys.get(f"scaledValueOf{which}FixedSurface")
    return None if value is None else value / 10.0 ** keys.get(f"scaleFactorOf{which}FixedSurface", 0)
