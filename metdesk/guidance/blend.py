"""The blend: every element's one forecast at stations and times, from all the models, ensembles and tables."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.cache import CachePerOwner
from metdesk.desk.desk import Desk
from metdesk.desk.settings import read_settings
from metdesk.desk.sounding_settings import SoundingSettings
from metdesk.errors import MetdeskError
from metdesk.guidance.forecast import Forecast, Source
from metdesk.guidance.mos.equations import equations_at, equations_by_station, stored, term_label
from metdesk.guidance.mos.method import Mos
from metdesk.guidance.sources import current_cases, history, kind_of, opened_tables
from metdesk.methods.columns import cutoffs_s, moment_of, seconds
from metdesk.methods.distribution import Distribution, Form
from metdesk.methods.mos.equations import Corrections, Equations, Verdict
from metdesk.methods.mos.sample import consensus, lagged_members, members_of
from metdesk.methods.mos.terms import OTHER_LEADS_H
from metdesk.progress import Progress, give_way
from metdesk.store.errors import Unreachable
from metdesk.weather.cases import CaseTable
from metdesk.weather.elements import FORECAST_ELEMENTS, Element, element_of
from metdesk.weather.station import Station
from metdesk.weather.times import long_label
from metdesk.weather.wording import capitalised, first_few

_HINDSIGHT_MEMORY = timedelta(days=180)
_NEWS = timedelta(days=30)
_BESIDE = timedelta(hours=max(OTHER_LEADS_H))
STAYS_FRESH = timedelta(minutes=10)  # the blend counts the hours since each station's last report
_SMALL_NETWORK = 60  # up to here, all the stations cost little more than one
_KEPT_PER_ELEMENT = 4


@dataclass(frozen=True, eq=False)
class _Spell:
    """The cases that one set of equations forecast, or that none could, for the `reason` given."""

    equations: Equations | None
    found: Corrections
    reason: str = ""
    cautions: tuple[str, ...] = ()


class ElementBlend:
    """One element's forecasts, before they are made to agree with the others'."""

    def __init__(self, element: Element, cases: CaseTable, past: CaseTable) -> None:
        self.element, self.cases, self.past = element, cases, past
        self._sources, self._period_h = tuple(cases.sources), cases.period_h
        self._members, self._taken_from = lagged_members(cases, self._sources)
        self._runs = cases.frame["init_time"].to_numpy("datetime64[us]")
        self._jumps = _jumps(cases, element)
        self._cells: dict[tuple[str, datetime], tuple[int, _Spell, int]] = {}

    def add(self, rows: NDArray, spell: _Spell) -> None:
        frame = self.cases.frame
        cells = zip(
            frame["station"].to_numpy(object)[rows],
            frame["valid_time"].to_numpy("datetime64[us]")[rows].tolist(),
            strict=True,
        )
        known = np.isfinite(spell.found.value)
        self._cells |= {cell: (rows[at], spell, at) for at, cell in enumerate(cells) if known[at]}

    def at(self, station: str, valid: datetime) -> Forecast | None:
        if (station, valid) not in self._cells:
            return None
        row, spell, at = self._cells[station, valid]
        found, equations = spell.found, spell.equations
        members = {
            name: part[row][~np.isnan(part[row])] for name, part in zip(self._sources, self._members, strict=True)
        }
        verdict, scale = Verdict(found.verdict[at]), found.scale[at]
        trained = equations if verdict != Verdict.MODEL_NOT_TRAINED else None
        sources = self._sources_of(row, members, trained, found, at)
        cautions = [f"{capitalised(found.cautions[at])}."] if found.cautions[at] else []
        unused = [one.name for one in sources if trained and one.name not in trained.models]
        if unused:
            cautions.append(f"The blend leaves out {first_few(unused, 3)}, on which it was not trained.")
        terms, record, own_station, base_rates = {}, None, False, None
        if trained:
            pool, place = trained.pool_of(station)
            own_station, record = place < len(pool.stations), pool.record_at(place)
            base_rates = partial(trained.base_rates, station)
            parts = zip(trained.terms, found.contributions[at].tolist(), strict=True)
            terms = {term_label(name): part for name, part in sorted(parts, key=lambda term: -abs(term[1])) if part}
        return Forecast(
            element=self.element,
            valid=valid,
            run=self._runs[row].item(),
            period_h=self._period_h,
            value=float(found.value[at]),
            low=float(found.low[at]),
            high=float(found.high[at]),
            raw=float(found.mean[at]),
            sources=sources,
            members=np.concatenate([np.empty(0), *members.values()]),
            distribution=None if np.isnan(scale) else Distribution(found.forms[at], found.location[at], scale),
            calibrated=own_station and verdict.is_tested and not np.isnan(scale),
            reason=spell.reason or verdict.reason,
            cautions=(*cautions, *spell.cautions),
            terms=terms,
            record=record,
            base_rates=base_rates,
            left_out=tuple(unused),
            simulated=self.cases.simulated or bool(equations and equations.simulated),
        )

    def _sources_of(
        self, row: int, members: dict[str, NDArray], equations: Equations | None, found: Corrections, at: int
    ) -> tuple[Source, ...]:
        weights = {name: float(len(values)) for name, values in members.items()}
        errors: dict[str, float] = {}
        if equations and np.isfinite(found.weights[at]).any():
            # A regression can give a model a slightly negative weight, which means no more than "of no use".
            weights = dict(zip(equations.models, np.fmax(found.weights[at], 0).tolist(), strict=False))
            errors = dict(zip(equations.models, found.source_errors[at].tolist(), strict=False))
        total = sum(weights.values()) or 1.0
        return tuple(
            Source(
                name,
                self._runs[self._taken_from[row, place]].item(),
                _mean(values, self.element),
                len(values),
                weights.get(name, 0.0) / total,
                errors.get(name, np.nan),
                float(self._jumps[self._taken_from[row, place], place]),
            )
            for place, (name, values) in enumerate(members.items())
            if len(values)
        )


def _jumps(cases: CaseTable, element: Element) -> NDArray:
    """Return [case, source]: the change since its last run for the same station and time."""
    frame, form = cases.frame, Form(circular=element.circular)
    if not cases.models:
        return np.empty((len(frame), 0))
    means = np.column_stack([consensus([part], form) for part in members_of(cases, tuple(cases.sources))])
    order = np.argsort(frame["init_time"].to_numpy(), kind="stable")
    cell = frame.groupby(["station", "valid_time"], sort=False).ngroup().to_numpy()[order]
    before = pd.DataFrame(means[order], index=order).groupby(cell).ffill().groupby(cell).shift()
    change = means - before.sort_index().to_numpy()
    return (change + 180) % 360 - 180 if element.circular else change


def _mean(values: NDArray, element: Element) -> float:
    if len(values) == 1:
        return float(values[0])
    return float(consensus([values[None]], Form(circular=element.circular))[0])


@dataclass(frozen=True, eq=False)
class Blend:
    """`problems` say which element or table gives nothing, and why."""

    elements: dict[str, ElementBlend]
    wanted: tuple[str, ...]
    problems: list[str]
    _made: dict[tuple[str, datetime], dict[str, Forecast]] = field(default_factory=dict, repr=False)

    def at(self, station: str, valid: datetime) -> dict[str, Forecast]:
        """Return the elements that have a forecast there and then, in agreement with each other."""
        if (station, valid) not in self._made:  # the card and the storm risk both ask
            self._made[station, valid] = self._agreed(station, valid)
        return self._made[station, valid]

    def _agreed(self, station: str, valid: datetime) -> dict[str, Forecast]:
        give_way()
        found = {name: one for name, part in self.elements.items() if (one := part.at(station, valid))}
        for name, one in found.items():
            element = one.element
            floors, ceilings = (
                [found[n] for n in names if n in found] for names in (element.not_below, element.not_above)
            )
            if floors or ceilings:
                found[name] = one.within(floors, ceilings)
        return {name: found[name] for name in self.wanted if name in found}


@dataclass(frozen=True)
class _Made:
    """An element's forecasts, which also answer for any part of their stations and times."""

    basis: Hashable
    stations: set[str]
    times: set[datetime]
    part: ElementBlend


_made = CachePerOwner[list[_Made]](2 * len(FORECAST_ELEMENTS), fades=True)


def basis_of(desk: Desk, histories: Iterable[CaseTable], issued: datetime | None = None) -> Hashable:
    """Return a value that stays equal for as long as the blend of the elements with these `histories` does."""
    moment = desk.clock.set_time, ((issued or desk.clock.now()) - datetime.min) // STAYS_FRESH
    settings = read_settings(desk), desk.settings.read("sounding", SoundingSettings), repr(desk.stations)
    return desk.catalogue.files_revision, moment, settings, *(table.token for table in histories), *stored(desk)


def blend(
    desk: Desk,
    stations: Sequence[Station],
    times: Sequence[datetime],
    elements: Iterable[str] | None = None,
    *,
    tables: Sequence[CaseTable] | None = None,
    issued: datetime | None = None,
    progress: Progress | None = None,
) -> Blend:
    """Forecast the `elements`, by default all. `tables` are station tables, by default the opened ones.

    A time still ahead is forecast with all that is known now, or was when `issued`; a past one, as at its last run.
    """
    tables, problems = opened_tables(desk) if tables is None else (tables, [])
    wanted = tuple(
        dict.fromkeys([*FORECAST_ELEMENTS, *(one.element for one in tables)]) if elements is None else elements
    )
    bounds = [name for one in map(element_of, wanted) for name in (*one.not_below, *one.not_above)]
    needed = [name for name in FORECAST_ELEMENTS if name in (*wanted, *bounds)]
    needed += [name for name in wanted if name not in needed]
    progress, parts = progress or Progress(), {}
    for name in progress.each(needed, "Guidance"):
        try:
            from_table = any(table.element == name for table in tables)
            try:
                past = history(desk, name, tables)
                parts[name] = _shared_blend_of(desk, past, stations, times, issued, from_table, progress.silent())
            except Unreachable:
                past = history(desk, name, tables, archive=False)
                parts[name] = _raw_blend_of(desk, past, stations, times, issued, progress.silent())
        except MetdeskError as error:  # one element's trouble must not cost the others
            problems.append(f"No guidance for {element_of(name).label or name}: {error}")
    return Blend(parts, wanted, problems)


def thresholds_for(desk: Desk, element: Element) -> tuple[float, ...]:
    """The values whose chances are given. Those of wind and gusts are the office's."""
    if not element.warned_by:
        return element.thresholds
    settings = read_settings(desk)
    return tuple(sorted({*settings.speeds, *settings.speeds_of(element.name)}))


def _shared_blend_of(
    desk: Desk,
    past: CaseTable,
    stations: Sequence[Station],
    times: Sequence[datetime],
    issued: datetime | None,
    from_table: bool,
    progress: Progress,
) -> ElementBlend:
    """The card, the sheet, the alerts and the monitor all ask for the same forecast.

    Nobody waits for one that another thread is making, since a background job gives way to whatever is on screen.
    """
    basis, kept, own = (basis_of(desk, [past], issued), from_table), _made.of(desk), desk.stations
    places = set(map(repr, stations))  # a station's height is no part of its equality
    for made in kept.peek(past.element) or ():
        if made.basis == basis and made.stations >= places and made.times.issuperset(times):
            return made.part
    if len(own) <= _SMALL_NETWORK and places < set(map(repr, own)):
        stations = own
    part = _blend_of(desk, past, stations, times, issued, from_table, progress)
    if issued is None or desk.clock.now() - issued < STAYS_FRESH:
        current = [made for made in kept.peek(past.element) or () if made.basis == basis]
        widest = sorted(current, key=lambda made: -len(made.stations) * len(made.times))[: _KEPT_PER_ELEMENT - 1]
        kept.put(past.element, [*widest, _Made(basis, set(map(repr, stations)), set(times), part)])
    return part


def _blend_of(
    desk: Desk,
    past: CaseTable,
    stations: Sequence[Station],
    times: Sequence[datetime],
    issued: datetime | None,
    from_table: bool,
    progress: Progress,
) -> ElementBlend:
    element, now = element_of(past.element), issued or desk.clock.now()
    cases = current_cases(desk, element, stations, times, past, now, progress)
    cases = replace(cases, frame=cases.frame.copy())  # in one block, however many members were read into it
    part, targets = ElementBlend(element, cases, past), _newest_rows(cases, times)
    if not len(targets):
        return part
    frame, places = cases.frame, cases.frame["station"].to_numpy(object)
    cutoffs = np.where(frame["valid_time"] > now, seconds(now), cutoffs_s(cases))
    issues = np.column_stack([cutoffs, seconds(frame["init_time"])])
    alike = past if kind_of(past) == kind_of(cases) else past.rows(np.zeros(len(past), bool))
    untrained = Mos(storm_form=read_settings(desk).form) if from_table else None
    raw = cache(lambda: Mos().predict(None, cases, progress))
    forecast = set(places[targets])
    for trained, ids, reason in equations_by_station(desk, cases, [one for one in stations if one.id in forecast]):
        own = targets[pd.Index(places[targets]).isin(ids)]
        for issue in np.unique(issues[own], axis=0):
            rows, cutoff = own[(issues[own] == issue).all(axis=1)], moment_of(issue[0])
            if equations := equations_at(trained, alike, cutoff, progress, untrained):
                part.add(rows, _corrected(equations, cases, rows, alike, cutoff))
            else:
                part.add(rows, _Spell(None, _only(raw(), rows), Verdict.TOO_FEW_CASES.reason if trained else reason))
    return part


def _raw_blend_of(
    desk: Desk,
    past: CaseTable,
    stations: Sequence[Station],
    times: Sequence[datetime],
    issued: datetime | None,
    progress: Progress,
) -> ElementBlend:
    """The archive and the equations are on the office's server, but the models are here."""
    element = element_of(past.element)
    cases = current_cases(desk, element, stations, times, past, issued or desk.clock.now(), progress)
    part, rows = ElementBlend(element, cases, past), _newest_rows(cases, times)
    if len(rows):
        raw = _only(Mos().predict(None, cases, progress), rows)
        part.add(rows, _Spell(None, raw, "the office's server is out of reach"))
    return part


def _newest_rows(cases: CaseTable, times: Sequence[datetime]) -> NDArray:
    """For each station and time, the row of the newest run that has a forecast."""
    frame = cases.frame
    given = frame[list(cases.models or cases.predictors)].notna().any(axis=1) & frame["valid_time"].isin(times)
    newest = (
        frame[given].sort_values("init_time", kind="stable").drop_duplicates(["station", "valid_time"], keep="last")
    )
    return newest.index.to_numpy()


def _corrected(equations: Equations, cases: CaseTable, rows: NDArray, past: CaseTable, cutoff: datetime) -> _Spell:
    """Forecast `rows` of one run as the backtest does, beside the older runs and other steps that its terms read."""
    frame, valid = cases.frame, cases.frame["valid_time"]
    run, first, last = frame["init_time"].iloc[rows[0]], valid.iloc[rows].min(), valid.iloc[rows].max()
    beside = ((frame["init_time"] <= run) & valid.between(first - _BESIDE, last + _BESIDE)).to_numpy()
    beside = beside & (valid > min(equations.as_of, cutoff)).to_numpy()
    # The running errors have been taught by the history, and must not learn a report twice.
    frame = frame.assign(obs=np.nan, issue_time=cases.issue_times.mask(frame["init_time"] == run, cutoff))
    joined = replace(cases, frame=frame).rows(beside)
    if first <= equations.as_of:  # their memories lie ahead, so the running errors start afresh
        joined = _followed_by(joined, past.rows(past.frame["valid_time"].between(first - _HINDSIGHT_MEMORY, cutoff)))
    found = _only(Mos(explain=True).predict(equations, joined, Progress()), (np.cumsum(beside) - 1)[rows])
    units = element_of(cases.element).units
    cautions = [one.describe(units) for one in equations.change_points if cutoff - one.since < _NEWS]
    if cutoff < equations.as_of:
        cautions.append(f"Hindsight: the equations were trained up to {long_label(equations.as_of)}, after this run.")
    return _Spell(equations, found, cautions=tuple(cautions))


def _followed_by(cases: CaseTable, others: CaseTable) -> CaseTable:
    if not len(others):
        return cases
    return replace(
        cases,
        frame=pd.concat([cases.frame, others.frame], ignore_index=True).drop(columns="element", errors="ignore"),
        models=tuple(dict.fromkeys([*cases.models, *others.models])),
        predictors=tuple(dict.fromkeys([*cases.predictors, *others.predictors])),
    )


def _only(found: Corrections, rows: NDArray) -> Corrections:
    return Corrections(**{name: values[rows] for name, values in vars(found).items()})
