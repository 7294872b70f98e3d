"""BUFR files: surface reports of land and sea, and any ascents that come in the same file."""

import math
from datetime import datetime

import msgspec
import numpy as np

from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.bufr.messages import data_category, holds_bufr, nominal_time, split_messages
from metdesk.formats.bufr.subsets import Decoder, Subset
from metdesk.formats.index_cache import cached_index
from metdesk.formats.soundings.bufr_ascents import ascent
from metdesk.formats.surface.codes import oktas_from_percent, signed_tendency, weather_from_automatic
from metdesk.formats.surface.finishing import report_contents
from metdesk.formats.text import read_bytes
from metdesk.progress import Progress
from metdesk.weather.constants import ZERO_CELSIUS_K
from metdesk.weather.sounding import Sounding
from metdesk.weather.station import Station

_CACHE_FORMAT = 1  # raise it whenever the decoding changes
_SOUNDINGS = 2
_PRECIPITATION, _GUST = 13011, 11041
_SENSOR_HEIGHT = "heightOfSensorAboveLocalGroundOrDeckOfMarinePlatform"


class _Decoded(msgspec.Struct):
    """Surface reports as the cache keeps them; JSON has no NaN, so missing values are left out."""

    rows: list[tuple[str, datetime, dict[str, float]]]
    stations: list[tuple[str, float, float, str, float | None]]
    problems: list[str]
    has_ascents: bool


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    soundings: list[Sounding] = []
    decoded = cached_index(source, _Decoded, _CACHE_FORMAT, lambda: _decode(source, soundings, progress))
    if decoded.has_ascents and not soundings:  # which the cache does not hold
        decoded = _decode(source, soundings, progress)
    rows = [{"station": station, "time": time, **values} for station, time, values in decoded.rows]
    problems = [Problem(source.origin, cause) for cause in decoded.problems]
    contents = report_contents(source, rows, problems) if rows else Contents(source.origin, problems=problems)
    contents.soundings = soundings
    contents.stations = [Station(*row[:4], math.nan if row[4] is None else row[4]) for row in decoded.stations]
    return contents


def _decode(source: Source, soundings: list[Sounding], progress: Progress) -> _Decoded:
    data, decoder = read_bytes(source.path), Decoder()
    rows: list[dict] = []
    stations: list[Station] = []
    problems: list[str] = []
    number = category = 0

    def take(subset: Subset) -> None:
        try:
            if category == _SOUNDINGS:
                soundings.append(ascent(subset, source))
                stations.append(soundings[-1].station)
            elif subset.is_nil:
                rows.append({"station": subset.station().id, "time": nominal_time(message or b"")})
            else:
                stations.append(subset.station())
                rows.append(_report(subset, stations[-1]))
        except ValueError as error:
            problems.append(f"BUFR message {number}: {error}")

    others = set()
    for number, (offset, message) in enumerate(split_messages(data), 1):
        progress.report(offset / len(data), source.name)
        try:
            if message is None:
                raise ValueError("it is cut off")
            if (category := data_category(message)) > _SOUNDINGS:
                others.add(category)
                continue
            decoder.each_subset(message, take)
        except ValueError as error:
            problems.append(f"BUFR message {number}: {error}")
    if others := others - {11}:  # tables, not observations
        listing = ", ".join(map(str, sorted(others)))
        problems.append(f"BUFR of data category {listing} is not read, only surface reports and ascents")
    placed = {station.id: station for station in stations if station.has_position}.values()
    return _Decoded(
        [
            (row.pop("station"), row.pop("time"), {k: float(v) for k, v in row.items() if math.isfinite(v)})
            for row in rows
        ],
        [(station.id, station.lat, station.lon, station.name, station.elev_m) for station in placed],
        problems,
        bool(soundings),
    )


def _report(subset: Subset, station: Station) -> dict:
    first = subset.first
    code, weather = first("characteristicOfPressureTendency"), first("presentWeather")
    direction, speed = first("windDirectionAt10M", "windDirection"), first("windSpeedAt10M", "windSpeed")
    return {
        "station": station.id,
        "time": subset.time(),
        "lat": station.lat,
        "lon": station.lon,
        "elev_m": station.elev_m,
        "mslp": first("pressureReducedToMeanSeaLevel") / 100,
        "surface_pressure": first("nonCoordinatePressure") / 100,
        "qnh": first("altimeterSettingQnh") / 100,
        "pressure_tendency": signed_tendency(first("3HourPressureChange") / 100, code),
        "tendency_code": code if code <= 8 else math.nan,
        "temperature": round(_in_screen(subset, "airTemperature") - ZERO_CELSIUS_K, 2),
        "dewpoint": round(_in_screen(subset, "dewpointTemperature") - ZERO_CELSIUS_K, 2),
        "rh": _in_screen(subset, "relativeHumidity"),
        "wind_direction": direction,
        "wind_speed": speed,
        "gust": _gust(subset),
        "cloud_oktas": oktas_from_percent(first("cloudCoverTotal")),
        "visibility_m": first("horizontalVisibility", "meteorologicalOpticalRange"),
        "present_weather": weather if weather < 100 else weather_from_automatic(weather - 100),
        **_precipitation(subset),
    }


def _in_screen(subset: Subset, name: str) -> float:
    """National templates also hold the temperature 5 cm above the ground, under the same name."""
    values = subset.values(name)
    if not len(values):
        return float(subset.first(f"{name}At2M"))
    values = values[~(subset.context(name, _SENSOR_HEIGHT) < 1)]
    return float(values[0]) if len(values) else math.nan


def _gust(subset: Subset) -> float:
    gusts = subset.values("maximumWindGustSpeed")
    if len(gusts):
        gusts = gusts[~np.isnan(gusts) & ~(subset.periods_h("maximumWindGustSpeed", _GUST) > 6.01)]
    return float(gusts.max()) if len(gusts) else math.nan


def _precipitation(subset: Subset) -> dict[str, float]:
    name = "totalPrecipitationOrTotalWaterEquivalent"
    amounts = (
        list(zip(subset.values(name), subset.periods_h(name, _PRECIPITATION), strict=True))
        if len(subset.places(name))
        else []
    )
    amounts += [(subset.first(f"totalPrecipitationPast{h}Hour{'s' * (h > 1)}"), h) for h in (6, 12, 3, 1, 24)]
    for amount, hours in amounts:
        if hours > 0 and not math.isnan(amount):
            return {"precipitation": max(amount, 0.0), "precipitation_period_h": hours}  # -0.1 is a trace
    return {}


FORMAT = Format("BUFR", lambda source: holds_bufr(source.head), _read)
