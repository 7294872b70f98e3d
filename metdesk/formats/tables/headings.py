"""Column headings: the names that people give the desk's columns, and the units written beside them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metdesk.weather.constants import INCH_HG_HPA, KNOT_MS, MM_HG_HPA, ZERO_CELSIUS_K

# Each unit's spellings, with the scale and offset that take it to the desk's unit.
_UNITS: dict[str, tuple[str, float, float]] = {
    "m/s": ("m/s ms mps m_s ms-1 м/с м/сек", 1, 0),
    "kt": ("kt kts kn knot knots уз узлы", KNOT_MS, 0),
    "km/h": ("km/h kmh kph km_h км/ч", 1 / 3.6, 0),
    "mph": ("mph", 0.44704, 0),
    "hPa": ("hpa h_pa mb mbar гпа мб мбар", 1, 0),
    "Pa": ("pa па", 0.01, 0),
    "kPa": ("kpa кпа", 10, 0),
    "mmHg": ("mmhg ммртст", MM_HG_HPA, 0),
    "inHg": ("inhg in_hg", INCH_HG_HPA, 0),
    "°C": ("°c c degc celsius °с", 1, 0),
    "°F": ("°f f degf fahrenheit", 5 / 9, -160 / 9),
    "K": ("k kelvin", 1, -ZERO_CELSIUS_K),
    "m": ("m gpm metres meters м гпм", 1, 0),
    "dam": ("dam gpdam дам", 10, 0),
    "ft": ("ft feet", 0.3048, 0),
    "km": ("km км", 1, 0),
    "mi": ("mi miles sm", 1609.344, 0),
    "mm": ("mm мм", 1, 0),
    "in": ("in inch inches", 25.4, 0),
    "°": ("° deg degree degrees град °n °e", 1, 0),
    "%": ("% pct percent", 1, 0),
    "h": ("h hr hrs hours ч", 1, 0),
    "UTC": ("utc gmt z", 1, 0),
    "g/kg": ("g/kg г/кг", 1, 0),
}
_UNIT_OF = {spelling: unit for unit, (spellings, _, _) in _UNITS.items() for spelling in spellings.split()}

_SYNONYMS = {
    "station": "station_id stationid stn stid wmo wmo_id icao station_number site станция индекс индекс_станции",
    "name": "station_name название имя название_станции",
    "lat": "latitude широта",
    "lon": "longitude long lng долгота",
    "elev_m": "elev elevation station_elevation высота_станции",
    "init_time": "init run run_time inittime initial_time base_time reference_time исходный_срок",
    "lead_h": "lead lead_time leadtime lead_hours leadh step заблаговременность",
    "valid_time": "valid validtime valid_date срок_прогноза",
    "issue_time": "issuetime",
    "time": "validutc datetime date_time timestamp observation_time obs_time время срок дата_и_время",
    "local_time": "time_local time_(local) localtime местное_время",
    "date": "дата",
    "year": "год",
    "month": "месяц",
    "day": "день",
    "hour": "час",
    "minute": "минута",
    "obs": "observed observation факт наблюдение",
    "obs_init": "",
    "element": "элемент",
    "period_h": "period",
    "simulated": "",
    "pressure": "pres press p давление",
    "height": "hght hgt z gph geopotential_height altitude высота",
    "temperature": "temp t air_temperature температура",
    "dewpoint": "dwpt td dew_point dew_point_temperature dewpoint_temperature точка_росы",
    "rh": "relh relative_humidity humidity влажность",
    "wind_direction": "drct wdir wind_dir direction dir dd направление направление_ветра",
    "wind_speed": "sped wspd speed ff скорость скорость_ветра",
    "gust": "wind_gust порыв порывы",
    "mslp": "slp pmsl sea_level_pressure",
    "surface_pressure": "station_pressure",
    "qnh": "altim altimeter",
    "precipitation": "precip осадки",
    "precipitation_period_h": "",
    "pressure_tendency": "tendency three_hr_pressure_tendency тенденция",
    "tendency_code": "",
    "cloud_oktas": "oktas",
    "visibility_m": "visibility visibility_statute видимость",
    "present_weather": "ww",
    "corrected": "",
}
_MEANING_OF = {word: name for name, words in _SYNONYMS.items() for word in (name, *words.split())}
# Names from GEMPAK, used by Wyoming and Iowa, that imply a unit.
_WITH_UNIT = {
    "tmpc": ("temperature", "°C"), "tmpf": ("temperature", "°F"), "dwpc": ("dewpoint", "°C"),
    "dwpf": ("dewpoint", "°F"), "sknt": ("wind_speed", "kt"), "alti": ("qnh", "inHg"), "vsby": ("visibility_m", "mi"),
}  # fmt: skip


class Heading(NamedTuple):
    name: str
    """In lower case, with underscores for spaces and without a bracketed unit."""
    written: str
    meaning: str
    """The desk's name for the column, or empty."""
    unit: str


@lru_cache(maxsize=4096)  # finding a table's layout tries the same cells many times
def parse_heading(written: str) -> Heading:
    """Understand `Wind speed (kt)`, `wind_speed_kt` and `Скорость ветра, уз` alike."""
    written, unit = " ".join(unicodedata.normalize("NFKC", written).split()).lstrip("#' "), ""
    beside = re.fullmatch(r"(.+?) ?(?:[(\[]([^()\[\]]+)[)\]]|, ?([^,]+))", written)
    if beside and (unit := unit_named(beside[2] or beside[3])):
        written = beside[1]
    name = written.lower().replace(" ", "_")
    plain = name.replace("-", "_").rstrip(".:")
    if plain in _WITH_UNIT:
        return Heading(name, written, _WITH_UNIT[plain][0], unit or _WITH_UNIT[plain][1])
    meaning = "local_time" if plain.startswith(("local_time_in_", "местное_время_")) else _MEANING_OF.get(plain, "")
    for split in () if meaning else re.finditer("_", plain):
        stem, suffix = plain[: split.start()], unit_named(plain[split.end() :])
        if suffix and stem in _MEANING_OF:
            return Heading(name, written, _MEANING_OF[stem], suffix)
    return Heading(name, written, meaning, unit)


def unit_named(text: str) -> str:
    """Return the usual symbol of the unit that `text` spells, or an empty string."""
    return _UNIT_OF.get(re.sub(r"[\s.()\[\]]", "", text.lower()).replace("º", "°"), "")


def is_foreign(unit: str) -> bool:
    return bool(unit) and _UNITS[unit][1:] != (1, 0)


def to_desk_units(values: NDArray, unit: str) -> NDArray:
    """Convert to hPa, °C, m/s, m or mm. Kelvins under 100 throughout are differences, and stay."""
    if not is_foreign(unit) or (unit == "K" and not np.any(values > 100)):
        return values
    _, scale, offset = _UNITS[unit]
    return np.round(values * scale + offset, 6)
