"""Brings together, for one place and time, the observed ascent, its findings and every model's profile."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from metdesk.desk.ascents import hour_of, nominal_time
from metdesk.desk.desk import Desk
from metdesk.diagnostics.soundings.analysed import OBSERVED, AnalysedAscent, Trace
from metdesk.diagnostics.soundings.checking import Checker
from metdesk.diagnostics.soundings.decisions import Checked
from metdesk.diagnostics.soundings.model import Forecast, find_forecast, model_sounding
from metdesk.errors import MetdeskError, MissingData
from metdesk.methods.sounding.comparison import level_errors
from metdesk.methods.sounding_qc.temporal import ContinuedLevel, continuation
from metdesk.progress import Progress
from metdesk.weather.sounding import Sounding
from metdesk.weather.station import Station, nearest_station
from metdesk.weather.times import short_label
from metdesk.weather.wording import jointly

NOTHING_LOADED = "Open a radiosonde file (TEMP, BUFR, IGRA, Wyoming, CSV), or a model and then click on the map."


class ModelChoice(NamedTuple):
    """The model in use. The others are taken from the same `run` if they have it, and else from their newest."""

    model: str | None = None
    run: datetime | None = None
    member: int | None = None
    observed_first: bool = True

    def forecast(self, desk: Desk, model: str, valid: datetime) -> Forecast:
        if model == self.model:
            return find_forecast(desk, model, valid, self.run, self.member)
        return find_forecast(desk, model, valid, self.run if self.run in desk.catalogue.runs(model, valid) else None)


_NO_CHOICE = ModelChoice()


@dataclass(frozen=True, eq=False)
class StationProfiles:
    """`absent` says why a model is not shown. `vapour` continues the column's water above a short ascent."""

    analysed: AnalysedAscent
    checked: Checked | None
    absent: list[str]
    vapour: list[ContinuedLevel]

    @property
    def reported(self) -> Sounding:
        """The analysed ascent without corrections or edits."""
        main = (self.analysed.original or self.analysed).main.ascent
        return self.checked.reported if self.checked and not main.model else main

    @property
    def notes(self) -> list[str]:
        named: dict[str, list[str]] = {}
        for trace in self.analysed.traces:
            for note in trace.ascent.notes:
                named.setdefault(note, []).append(trace.name)
        return [*(f"{', '.join(names)}: {note}" for note, names in named.items()), *(f"{why}." for why in self.absent)]


def times_at(checker: Checker, station: Station) -> list[datetime]:
    """Return the hours of the station's ascents and the times at which some model has a profile."""
    times = {hour for hour in checker.ascents.series(station) if hour}
    catalogue = checker.desk.catalogue
    for model in catalogue.models(products=False) if station.has_position else ():
        for valid in set(catalogue.times(model)) - times if "temperature" in catalogue.variables(model) else ():
            with suppress(MissingData):
                times.add(find_forecast(checker.desk, model, valid).valid)
    return sorted(times)


def usual_time(checker: Checker, place: Station, model: str | None) -> datetime | None:
    """The newest ascent; for a model, or where there is no ascent, the first profile of the newest run."""
    series, catalogue = checker.ascents.series(place), checker.desk.catalogue
    if series and not model:
        return max(filter(None, series), default=None)
    newest = max(
        (run for name in ([model] if model else catalogue.models()) for run in catalogue.runs(name)), default=None
    )
    times = times_at(checker, place) or catalogue.times()
    return next((time for time in times if newest and time >= newest), times[-1] if times else None)


def profiles_at(
    checker: Checker, station: Station, valid: datetime | None, progress: Progress, choice: ModelChoice = _NO_CHOICE
) -> StationProfiles:
    """Analyse the chosen profile, or else the first at hand; the rest are drawn over it."""
    series = checker.ascents.series(station)
    ascent = series.get(nominal_time(valid)) if valid else None
    # An ascent belongs to its own hour, and must not pass for the next step of an hourly model.
    if ascent and valid not in (ascent.time, hour_of(ascent)) and valid in checker.desk.catalogue.times():
        ascent = None
    ascent = ascent or series.get(None)
    traces: dict[str, Trace] = {}
    checked = None
    if ascent:
        station, valid = ascent.station, hour_of(ascent)
        (checked,) = checker.check([ascent], progress.part(0, 0.4))
        traces[OBSERVED] = Trace.of(checked.ascent)
    absent = []
    models = checker.desk.catalogue.models(products=False)
    if models and not (valid and station.has_position):
        absent.append("No model is compared with an ascent that has no time or no position")
    for done, model in enumerate(models if valid and station.has_position else ()):
        part = progress.part(0.4 + 0.6 * done / len(models), 0.4 + 0.6 * (done + 1) / len(models))
        try:
            forecast = choice.forecast(checker.desk, model, valid)  # type: ignore[arg-type]
            trace = Trace.of(model_sounding(checker.desk, forecast, station, part), forecast.origin)
        except MetdeskError as error:
            absent.append(str(error))
        else:
            traces[model] = _compared(trace, checked) if checked else trace
    if not traces:
        when = f" for {short_label(valid)}" if valid else ""
        if series or not absent:
            absent.insert(0, f"{station.label} has no ascent{when}")
        raise MissingData("; ".join(jointly(absent)))

    prefer = (OBSERVED, choice.model) if choice.observed_first else (choice.model, OBSERVED)
    main = traces.pop(next((name for name in prefer if name and name in traces), next(iter(traces))))
    analysed, vapour = AnalysedAscent.of(main, list(traces.values())), []
    if checked and main.name == OBSERVED:
        analysed = replace(analysed, questions=checked.findings("open"), accepted=checked.findings("accepted"))
        if valid and (climatology := checker.climatology(main.ascent)):
            analysed = replace(analysed, continued=continuation(main.ascent, valid, climatology, "temperature"))
            vapour = continuation(main.ascent, valid, climatology, "vapour")
    return StationProfiles(analysed, checked, absent, vapour)


def _compared(trace: Trace, checked: Checked) -> Trace:
    """No model is judged by a questioned value, nor by a correction, which it may have helped to make."""
    errors = level_errors(trace.ascent, checked.reported)
    for finding in (*checked.findings("open"), *checked.findings("accepted")):
        errors = errors.without(finding.variable, *_reach(checked, finding.variable, finding.pressure))
    return replace(trace, errors=errors)


def _reach(checked: Checked, variable: str, pressure: float) -> tuple[float, float]:
    """Return the reported levels on either side of one: all that is interpolated between them rests on it."""
    reported = checked.reported
    levels = reported.pressure[np.isfinite(getattr(reported, variable, reported.pressure))]
    return float(levels[levels > pressure].min(initial=2000.0)), float(levels[levels < pressure].max(initial=0.0))


@dataclass(frozen=True)
class ProfileSearch:
    """`times` are those that have a profile at this place. Pass `checker` to the next search, to reuse its work."""

    checker: Checker
    place: Station | None
    times: list[datetime]
    profiles: StationProfiles | None = None
    lack: str = ""


def search_profiles(
    desk: Desk,
    checker: Checker | None,
    place: Station | None,
    valid: datetime | None,
    choice: ModelChoice,
    progress: Progress,
) -> ProfileSearch:
    """With no model loaded, a place that has no ascent gives way to the nearest one that has."""
    checker = Checker(desk) if checker is None or checker.stale else checker
    ascents, has_models = checker.ascents, bool(desk.catalogue.models())
    if ascents.stations and (place is None or not (has_models or ascents.series(place))):
        stations = [ascent.station for ascent in ascents.at_hour(valid)] or ascents.stations
        nearest = nearest_station(stations, place.lat, place.lon) if place and place.has_position else None
        place = nearest[0] if nearest else stations[0]
    if place is None:
        advice = "Click on the map, or find a station, to see the models' profiles there."
        return ProfileSearch(checker, None, [], lack=advice if has_models else NOTHING_LOADED)
    times = times_at(checker, place)
    try:
        return ProfileSearch(checker, place, times, profiles_at(checker, place, valid, progress, choice))
    except MissingData as error:
        advice = "Choose another time or place." if times else NOTHING_LOADED
        return ProfileSearch(checker, place, times, lack=f"{error}. {advice}")
