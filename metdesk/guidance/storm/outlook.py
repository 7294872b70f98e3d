"""The storm risk at stations by the blend and by each model, and the board that holds it all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from metdesk.cache import CachePerOwner
from metdesk.cases.wind_predictors import Step, newest_step
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.desk import Desk
from metdesk.desk.query import Query
from metdesk.errors import MissingData
from metdesk.guidance.blend import Blend, basis_of, blend
from metdesk.guidance.forecast import Forecast
from metdesk.guidance.sources import history, opened_tables, table_times
from metdesk.guidance.storm.assessment import Assessor
from metdesk.guidance.storm.risk import GUST, MEAN, Risk, Situation, StationRisk
from metdesk.methods.distribution import RANGE
from metdesk.methods.storm.equations import COMBINED
from metdesk.methods.storm.predictors import GRADIENT, PREDICTORS, WIND
from metdesk.progress import Progress, give_way
from metdesk.weather.cases import BLEND, MOS, CaseTable
from metdesk.weather.field import Field, FieldKey
from metdesk.weather.station import Station
from metdesk.weather.times import hours_between, short_label
from metdesk.weather.wording import capitalised

_MOST_TIMES = 40
_ELEMENTS = (MEAN, GUST)
_KINDS = ("none", "geostrophic", "published", "uncalibrated", "trained")
_WORTH_NAMING = (GRADIENT, "v850", "adv850", "adv_layer", "lapse")

MOST_STATIONS = 200
_EXPORTED = (
    "kind",
    "element",
    "alarm",
    "speed",
    "low",
    "high",
    "geostrophic",
    "model_wind",
    "extrapolated",
    "simulated",
)
_boards: "CachePerOwner[Board]" = CachePerOwner(1, fades=True)


def storm_risk(
    desk: Desk, stations: Sequence[Station], valid: datetime, blended: Blend | None = None
) -> list[StationRisk]:
    """One entry for each station, in order. `blended` is the blend of those stations, if the caller has it."""
    return storm_outlook(desk, stations, [valid], blended=blended)


def storm_outlook(
    desk: Desk,
    stations: Sequence[Station],
    times: Sequence[datetime],
    progress: Progress | None = None,
    assessor: Assessor | None = None,
    blended: Blend | None = None,
) -> list[StationRisk]:
    """Every station at the first time, then every station at the next."""
    if not (stations and times):
        return []
    progress, assessor, catalogue = progress or Progress(), assessor or Assessor(desk), desk.catalogue
    blended = blended or blend(desk, stations, times, _ELEMENTS, progress=progress.part(0, 0.4))
    places: list[_Place] = []
    for valid in progress.part(0.4, 0.9).each(times, "Storm risk"):
        steps = [step for model in _models(catalogue) if (step := newest_step(catalogue, model, valid))]
        by_model = [_situations(desk, stations, step, assessor) for step in steps]
        for number, station in enumerate(stations):
            own = [situations[number] for situations in by_model]
            places.append(_Place(station, valid, own, blended.at(station.id, valid), tuple(blended.problems)))
    winds, gusts = (_assessed(places, element, assessor) for element in _ELEMENTS)
    return [_with_gusts(wind, gust) for wind, gust in zip(winds, gusts, strict=True)]


@dataclass(frozen=True, eq=False)
class _Place:
    """What is known of one station and time: each model's predictors, and the blend's forecasts."""

    station: Station
    valid: datetime
    own: list[Situation]
    forecasts: dict[str, Forecast]
    problems: tuple[str, ...]

    def situations(self, element: str) -> list[Situation]:
        """That of the models together, then each one's. A source with no fields has only its value."""
        give_way()
        own = {
            one.model: one for one in self.own if element == MEAN or (GUST in one.values[one.model] and not one.base)
        }
        if found := self.forecasts.get(element):
            name = GUST if element == GUST else WIND
            for source in found.sources:
                lead_h = hours_between(source.run, self.valid)
                known = own.get(source.name)
                if known and known.values[known.model]:
                    values = known.values[known.model] | {name: source.value}
                    own[source.name] = replace(known, values={source.name: values})
                else:
                    values = {name: source.value}
                    own[source.name] = Situation(
                        self.station, source.name, {source.name: values}, lead_h, source.run, simulated=found.simulated
                    )
        return [_together(self.station, list(own.values())), *own.values()]


def _assessed(places: list[_Place], element: str, assessor: Assessor) -> list[StationRisk]:
    situations = [place.situations(element) for place in places]
    risks = iter(assessor.assess([one for group in situations for one in group], element))
    return [
        _station_risk(place, [next(risks) for _ in group], element, assessor)
        for place, group in zip(places, situations, strict=True)
    ]


def _station_risk(place: _Place, risks: list[Risk], element: str, assessor: Assessor) -> StationRisk:
    """The blend speaks. Until it is calibrated, trained storm equations go first, unless they would hide an alarm."""
    give_way()
    (together, *own), found = risks, place.forecasts.get(element)
    by_model, raw = {risk.model: risk for risk in own}, [risk for risk in own if not risk.situation.base]
    combined = together if together.kind == "trained" else _highest(together, raw or own, place.valid)
    unheeded = [risk for risk in own if risk.kind != "trained"]
    if found:
        members = assessor.of_blend(found, replace(combined, situation=together.situation))
        if found.calibrated:
            combined, unheeded = members, _left_out(found, by_model, assessor)
        elif combined.kind != "trained" or (members.alarm and not combined.alarm):
            combined, unheeded = members, [combined, *unheeded]
        else:
            combined = replace(combined, notes=(*combined.notes, f"The models themselves: {members.summary()}."))
        if combined.forecast:
            for risk in own:
                if start := risk.situation.start:
                    by_model[risk.model] = assessor.moved(found, assessor.assess([start], element)[0], risk)
    elif place.problems:
        combined = replace(combined, notes=(*place.problems, *combined.notes))
    return StationRisk(place.station, place.valid, combined, by_model, tuple(unheeded))


def _left_out(found: Forecast, by_model: dict[str, Risk], assessor: Assessor) -> list[Risk]:
    """The uncalibrated risk of each model or ensemble that the blend was not trained on."""
    risks, ends = [], np.cumsum([source.members for source in found.sources])
    for source, members in zip(found.sources, np.split(found.members, ends[:-1]), strict=True):
        if source.name in found.left_out:
            low, high = np.quantile(members, RANGE) if source.members > 1 else (math.nan, math.nan)
            value, reason = float(np.median(members)), f"the blend was not trained on {source.name}"
            alone = replace(
                found, value=value, low=low, high=high, raw=source.value, sources=(source,), members=members
            )
            alone = replace(alone, distribution=None, calibrated=False, reason=reason, cautions=(), floors=())
            risks.append(assessor.of_blend(alone, by_model[source.name]))
    return risks


def _with_gusts(wind: StationRisk, gusts: StationRisk) -> StationRisk:
    if not gusts.combined.chances:
        return wind
    if wind.combined.kind == "none" and math.isnan(wind.combined.model_wind):
        return replace(gusts, gusts=gusts)
    return replace(wind, gusts=gusts)


def pressure_risks(
    desk: Desk, stations: Sequence[Station], key: FieldKey, model: str | None = None, origin: str | None = None
) -> Callable[[Field], list[Risk]]:
    """Return what gives the risk under an edited pressure field of this key; all else is from `model`, or its own.

    It is the blend's, moved by the change from the pressure of `origin`, by default that model's.
    """
    catalogue, assessor = desk.catalogue, Assessor(desk)
    base = catalogue.base_of(model or key.model) or model or key.model
    step = newest_step(catalogue, base, key.valid, key.run) or newest_step(catalogue, base, key.valid)
    if step is None:
        raise MissingData(f"{base} has no pressure or wind for {short_label(key.valid)}")
    before = _read(desk, stations, step, assessor)
    unedited = assessor.assess(_unedited(desk, stations, step, before, origin, assessor))
    winds = [cell.part(MEAN) for cell in storm_outlook(desk, stations, [key.valid], assessor=assessor)]
    forecasts = [cell.combined.forecast if cell else None for cell in winds]

    def risks(pressure: Field) -> list[Risk]:
        after = _read(desk, stations, step.with_pressure(pressure), assessor)
        edited = assessor.assess(list(map(Situation.based_on, after, before)))
        return [
            assessor.moved(found, old, new) if found else new
            for found, old, new in zip(forecasts, unedited, edited, strict=True)
        ]

    return risks


def outlook_times(desk: Desk, around: datetime | None = None) -> list[datetime]:
    """The times from the newest runs on; of a series of analyses or an archive, those nearest to `around`."""
    catalogue, tables, now = desk.catalogue, _wind_tables(desk), desk.clock.now()
    starts = {model: catalogue.newest_run(model) for model in _models(catalogue) if not catalogue.is_analysis(model)}
    ahead = {time for model, start in starts.items() for time in catalogue.times(model) if time >= start}
    for table in tables:
        runs, valid = table.frame["init_time"], table.frame["valid_time"]
        ahead.update(valid[(runs <= now) & (valid >= runs[runs <= now].max())].to_numpy("datetime64[us]").tolist())
    times = sorted(ahead)
    if around not in times and around in (every := {*catalogue.times(), *table_times(desk, tables)}):
        return sorted(sorted(every, key=lambda time: (abs(time - around), time))[: _MOST_TIMES // 3])
    times = times or catalogue.times()[-_MOST_TIMES // 3 :]
    first = times.index(around) - _MOST_TIMES // 2 if around in times[_MOST_TIMES:] else 0
    return times[first : first + _MOST_TIMES]


def board_stations(desk: Desk) -> list[Station]:
    """The desk's stations that have a position, and those of the opened wind tables."""
    stations, known = {one.id: one for one in desk.stations if one.has_position}, {one.id: one for one in desk.stations}
    for table in _wind_tables(desk):
        places = table.frame.reindex(columns=["lat", "lon"]).groupby(table.frame["station"]).first()
        for name, lat, lon in places.itertuples(name=None):
            stations.setdefault(name, known.get(name) or Station(name, float(lat), float(lon)))
    return list(stations.values())


def _wind_tables(desk: Desk) -> list[CaseTable]:
    return [table for table in opened_tables(desk)[0] if table.element in _ELEMENTS and table.models]


def _models(catalogue: Catalogue) -> list[str]:
    """A forecast that the desk made with no model behind it, the quasi-geostrophic one, must raise no alarm."""
    return [
        model
        for model in catalogue.models()
        if model != BLEND
        and (not catalogue.is_product(model) or catalogue.base_of(model) or catalogue.is_analysis(model))
    ]


def _situations(desk: Desk, stations: Sequence[Station], step: Step, assessor: Assessor) -> list[Situation]:
    own, base = _read(desk, stations, step, assessor), desk.catalogue.base_of(step.model)
    if not (base and (under := newest_step(desk.catalogue, base, step.valid, step.run))):
        return own
    before = _read(desk, stations, under, assessor)
    changed = list(map(Situation.based_on, own, before))
    if step.model == MOS:  # the blend's own pressure, which a model's equation would correct a second time
        return [replace(one, start=one) for one in changed]
    if origin := desk.catalogue.origin_of(step.model):
        starts = _unedited(desk, stations, under, before, origin, assessor)
        return [replace(one, start=start) for one, start in zip(changed, starts, strict=True)]
    return changed


def _unedited(
    desk: Desk, stations: Sequence[Station], step: Step, own: list[Situation], origin: str | None, assessor: Assessor
) -> list[Situation]:
    """A model's `own` situations under the pressure of the product that a chart was drawn from."""
    catalogue = desk.catalogue
    query = Query("mslp", model=origin, run=step.run, valid=step.valid)
    if origin != step.model and origin in catalogue.models() and (ref := catalogue.find(query)):
        drawn = _read(desk, stations, step.with_pressure(catalogue.read(ref)), assessor)
        return list(map(Situation.based_on, drawn, own))
    return own


def _read(desk: Desk, stations: Sequence[Station], step: Step, assessor: Assessor) -> list[Situation]:
    lat, lon = [station.lat for station in stations], [station.lon for station in stations]
    found = step.predictors(desk.catalogue, lat, lon, assessor.settings.gradient_span_km)
    substitutes = [f"{capitalised(note)}." for note in found.notes]
    situations = []
    for number, station in enumerate(stations):
        values = {name: float(column[number]) for name, column in found.values.items() if np.isfinite(column[number])}
        lacking = [name for name in _WORTH_NAMING if name not in values]
        notes = substitutes + [f"No {PREDICTORS[name].label}: {found.missing[name]}." for name in lacking]
        if not values:
            notes = [f"{station.label} is outside {step.model}'s grid." if station.has_position else "No position."]
        lead_h = hours_between(step.run, step.valid)
        situations.append(
            Situation(
                station,
                step.model,
                {step.model: values},
                lead_h,
                step.run,
                notes=tuple(notes),
                simulated=step.simulated,
            )
        )
    return situations


def _together(station: Station, own: list[Situation]) -> Situation:
    raw = [each for each in own if not each.base and each.values[each.model]]
    return Situation(
        station,
        COMBINED,
        {each.model: each.values[each.model] for each in raw},
        max((each.lead_h for each in raw), default=math.nan),
        simulated=any(each.simulated for each in raw),
    )


def _highest(blank: Risk, risks: list[Risk], valid: datetime) -> Risk:
    """Without an equation for the models together, the most threatening of the best-founded answers stands."""
    if not risks:
        return replace(blank, notes=(f"No model has pressure or wind for {short_label(valid)}.",))

    def threat(risk: Risk) -> tuple:
        sizes = np.nan_to_num([risk.probability, risk.speed, risk.geostrophic, risk.model_wind])
        return _KINDS.index(risk.kind), risk.alarm, *sizes

    worst = max(risks, key=threat)
    if sum(risk.kind != "none" for risk in risks) < 2:
        return worst
    return replace(worst, notes=(f"No equation combines the models here; {worst.model} is the highest.", *worst.notes))


@dataclass(frozen=True, eq=False)
class Board:
    """`left_out` counts the stations past `MOST_STATIONS`."""

    stations: list[Station]
    times: list[datetime]
    cells: dict[tuple[str, datetime], StationRisk]
    assessor: Assessor
    left_out: int = 0

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(model for cell in self.cells.values() for model in cell.by_model))

    @property
    def events(self) -> list[tuple[str, float]]:
        """The thresholds of the mean wind and of gusts, as far as either is forecast."""
        known = [name for name in _ELEMENTS if any(cell.part(name) for cell in self.cells.values())]
        return [(name, speed) for name in known for speed in self.assessor.thresholds(name)]

    @property
    def usual_event(self) -> tuple[str, float] | None:
        """The mildest that a model itself forecasts: its gusts say more than a wind inferred from the isobars."""
        parts = (cell.part(name) for name in _ELEMENTS for cell in self.cells.values())
        element = next((part.combined.element for part in parts if part and part.combined.forecast), None)
        return next((event for event in self.events if event[0] == element), None)

    def records(self) -> list[dict[str, Any]]:
        """One for each station, time, element and model."""
        records = []
        for cell in filter(None, (whole.part(name) for whole in self.cells.values() for name in _ELEMENTS)):
            for model, risk in ({COMBINED: cell.combined} | cell.by_model).items():
                record = {"station": cell.station.id, "valid_time": cell.valid, "model": model}
                record |= {key: getattr(risk, key) for key in _EXPORTED}
                records.append(record | {f"probability_{c.threshold:g}": c.probability for c in risk.chances})
        return records


def storm_board(
    desk: Desk, around: datetime | None = None, point: Station | None = None, progress: Progress | None = None
) -> Board:
    """The newest runs, or the times about `around` if they do not reach it. A `point` of the map is added on top."""
    assessor, times = Assessor(desk), outlook_times(desk, around)
    stations, basis = board_stations(desk), basis_of(desk, (history(desk, name) for name in _ELEMENTS))

    def work_out() -> Board:
        shown = stations[:MOST_STATIONS]
        cells = _cells(desk, shown, times, assessor, progress)
        return Board(shown, times, cells, assessor, len(stations) - len(shown))

    trainings = map(id, assessor.trainings)  # the board keeps them, so no id is used again
    board = _boards.of(desk).get((basis, desk.catalogue.revision, *trainings, *times, repr(stations)), work_out)
    if point is None or point.id in {station.id for station in board.stations}:
        return board
    cells = board.cells | _cells(desk, [point], times, assessor, progress)
    return Board([point, *board.stations], times, cells, assessor, board.left_out)


def _cells(
    desk: Desk, stations: list[Station], times: list[datetime], assessor: Assessor, progress: Progress | None
) -> dict[tuple[str, datetime], StationRisk]:
    return {(cell.station.id, cell.valid): cell for cell in storm_outlook(desk, stations, times, progress, assessor)}
