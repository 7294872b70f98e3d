"""Keeps the desk's case archive abreast of the loaded runs and observations."""

import weakref
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from metdesk.cache import CachePerOwner
from metdesk.cases import truth
from metdesk.cases.extraction import Step, columns_of, extract, forecast_models, steps_of
from metdesk.desk.desk import Desk
from metdesk.desk.settings import Section
from metdesk.errors import InputError
from metdesk.formats.tables.screening import Series, screen
from metdesk.progress import Progress
from metdesk.weather.cases import CaseTable
from metdesk.weather.elements import ELEMENTS, FORECAST_ELEMENTS, element_of
from metdesk.weather.station import Station
from metdesk.weather.times import REPORT_WINDOW

_KEY = ["station", "init_time", "lead_h", "valid_time"]
_PRESSURES_HPA = (940, 1060)
_DAY, _PATIENCE = timedelta(days=1), timedelta(days=3)
_ENOUGH_REPORTED = 0.5  # of the past valid times must have a report from some station
TRUTH_WORDS = {
    "reports": "Pressure is verified against the stations' reports of sea-level pressure.",
    "analyses": "Pressure is verified against the models' analyses, not against observations.",
}
_OWN_PERIOD = ", own period"
_MARK_UNITS = ("", "kt")  # the archive does not keep the unit that a mark was written in
_RECENT_BYTES = 2**25
# An archive stays in memory while something uses it, as the window's guidance does, or while it is among the last read.
_loaded: CachePerOwner[tuple[object, weakref.ref[CaseTable]]] = CachePerOwner(len(ELEMENTS))
_recent: CachePerOwner[CaseTable] = CachePerOwner(_RECENT_BYTES, lambda table: 8 * table.frame.size, fades=True)
_periods: CachePerOwner[set[float]] = CachePerOwner(4 * len(ELEMENTS))
# What the last update was made from, and the files themselves, so that their ids are not used again.
_updated: CachePerOwner[tuple[object, object]] = CachePerOwner(1)


class CaseSettings(Section, frozen=True):
    """The archive is verified against one kind of truth, since a station and an analysis differ by a bias."""

    verify_against: Literal["reports", "analyses"] = "reports"
    verify_wind_against: Literal["reports", "analyses"] | None = None  # where it differs

    def truth_of(self, element: str) -> str:
        chosen = {"mslp": self.verify_against, "wind_speed": self.verify_wind_against or self.verify_against}
        return chosen.get(element, "reports")


def archived(desk: Desk, element: str) -> CaseTable:
    """Return the archive as known at the desk's time: to one who holds it, the same object until it changes."""
    version, kept = version_of(desk, element), _loaded.of(desk).peek(element)
    table = kept[1]() if kept and kept[0] == version else None
    if table is None:
        table = _without_missing_marks(replace(desk.store.cases.load(version[0]), element=element))
        _loaded.of(desk).put(element, (version, weakref.ref(table)))
    _recent.of(desk).put(element, table)
    return table


def version_of(desk: Desk, element: str) -> tuple[str, int, datetime | None]:
    """Stays equal for as long as `archived` gives the same cases, and reads none of them."""
    shelf = _shelf(desk, element)
    return shelf, desk.store.cases.revision(shelf), desk.clock.set_time


def revisions(desk: Desk) -> dict[str, int]:
    """For each element that has cases, a number that grows whenever they change."""
    elements = dict.fromkeys(name.removesuffix(_OWN_PERIOD) for name in desk.store.cases.elements())
    return {element: desk.store.cases.revision(_shelf(desk, element)) for element in elements}


def _shelf(desk: Desk, element: str) -> str:
    """The name under which the element's cases are stored.

    Cases are merged by their times, so those over the office's own period lie apart from any over the usual one.
    """
    own = element + _OWN_PERIOD
    return own if element_of(element).may_span_period and desk.store.cases.revision(own) else element


def add(desk: Desk, table: CaseTable) -> int:
    """As `keep`, for cases that were made for this archive and need no check."""
    return desk.store.cases.add(replace(table, element=_shelf(desk, table.element)))


def archived_period_h(desk: Desk, element: str) -> float | None:
    """The hours that the archive's values cover, or will; None for an instant, and where its cases do not tell."""
    periods_h = _periods.of(desk).get(version_of(desk, element), lambda: _periods_h(archived(desk, element)))
    if not periods_h:
        return element_of(element).usual_period_h
    return (max(periods_h) or None) if len(periods_h) == 1 else None


def _without_missing_marks(table: CaseTable) -> CaseTable:
    """Nothing is ever taken out of the archive, so a 99 or 999.9 that once got in is blanked as it is read."""
    element, frame = ELEMENTS.get(table.element), table.frame
    if element is None or frame.empty:
        return table
    values = {name: frame[name].to_numpy(float) for name in ("obs", *table.models)}
    series = Series(frame["station"], frame["valid_time"].to_numpy())
    marks = screen(element, values, series, _MARK_UNITS, forecasts=table.models)
    if "obs_init" in frame:  # they belong to the same series as the observations
        both = np.concatenate([frame["obs_init"], np.where(marks["obs"], np.nan, values["obs"])])
        series = Series(
            pd.concat([frame["station"], frame["station"]]), np.concatenate([frame["init_time"], series.times])
        )
        marks["obs_init"] = screen(element, {"obs": both}, series, _MARK_UNITS)["obs"][: len(frame)]
    blanked = {name: frame[name].mask(marked) for name, marked in marks.items() if marked.any()}
    return replace(table, frame=frame.assign(**blanked))


def with_element(table: CaseTable) -> CaseTable:
    """A table that does not name its element, and whose values lie near 1000, holds sea-level pressure."""
    if table.element:
        return table
    medians = table.frame[["obs", *table.models]].median().dropna()
    return replace(table, element="mslp") if len(medians) and medians.between(*_PRESSURES_HPA).all() else table


def keep(desk: Desk, table: CaseTable) -> int:
    """Add a table to the archive; return how many rows brought something new."""
    if table.simulated != desk.simulated:
        kinds = ("simulated", "real") if table.simulated else ("real", "practice")
        raise InputError("These cases are {}, and cannot join the archive of a {} desk".format(*kinds))
    table = with_element(table)
    rules = element_of(table.element)
    if rules.may_span_period:
        new, held = (_periods_h(cases) for cases in (table, archived(desk, rules.name)))
        if new and held and new != held:
            if held == {rules.usual_period_h or 0} and len(new) == 1 and all(new):
                return desk.store.cases.add(replace(table, element=rules.name + _OWN_PERIOD))
            raise InputError(f"These cases cover {_hours(new)}, and those in the archive {_hours(held)}")
    return add(desk, table)


def _periods_h(table: CaseTable) -> set[float]:
    """Cases that name no period give 0, unless others in the table name one."""
    named = set(table.frame["period_h"].dropna().unique().tolist()) if "period_h" in table.frame else set()
    return named or ({0.0} if len(table) else set())


def _hours(periods_h: set[float]) -> str:
    return " and ".join(
        f"{hours:g} h" if hours else "no stated period (column period_h)" for hours in sorted(periods_h)
    )


def update_archive(desk: Desk, executor: Executor | None = None, progress: Progress | None = None) -> dict[str, int]:
    """Extract the runs that the archive lacks and verify what can be.

    Return the rows changed: of pressure and wind always, and of any other element that has some.
    """
    progress, stations = progress or Progress(), [station for station in desk.stations if station.has_position]
    changed = {name: 0 for name, element in FORECAST_ELEMENTS.items() if element.predictors_suffice}
    files = desk.catalogue.files
    sources = ([*map(id, files)], desk.catalogue.models(products=False), stations, desk.clock.set_time)
    inputs = (*sources, desk.settings.read("cases", CaseSettings))
    last = _updated.of(desk).peek("update")
    if desk.clock.replaying or not stations or (last and last[0] == inputs):
        return changed
    steps = steps_of(desk.catalogue, forecast_models(desk.catalogue))
    steps = [step for step in steps if desk.catalogue.refs(*step)[0].simulated == desk.simulated]
    reports = truth.reports_at(desk.catalogue, stations)
    reports = reports[reports["simulated"] == desk.simulated]
    for number, (name, element) in enumerate(FORECAST_ELEMENTS.items()):
        part = progress.part(number / len(FORECAST_ELEMENTS), (number + 1) / len(FORECAST_ELEMENTS))
        period_h = archived_period_h(desk, name) if element.may_span_period else None
        if element.needs_period and not period_h:  # nothing can be matched to cases over unknown hours
            continue
        wanted = _lacking(archived(desk, name), steps, stations) if steps else []
        table = extract(desk, name, stations, wanted, period_h=period_h, executor=executor, progress=part.part(0, 0.9))[
            0
        ]
        if count := add(desk, table) + _verify(desk, name, period_h, stations, reports, part.part(0.9, 1)):
            changed[name] = count
    _updated.of(desk).put("update", (inputs, files))
    return changed


def _lacking(archive: CaseTable, steps: Sequence[Step], stations: Sequence[Station]) -> list[Step]:
    """A model's newest run is always read again, for its files may still be arriving."""
    if not len(archive) or not steps:
        return list(steps)
    frame = archive.frame[archive.frame["init_time"] >= min(step.run for step in steps)]
    frame = frame[frame["station"].isin([station.id for station in stations])]
    charts = frame.groupby(["init_time", "valid_time"])
    whole, held, newest = charts.size() == len(stations), set(), {step.model: step.run for step in sorted(steps)}
    for model in newest:
        own = columns_of(archive, model) + [name for name in archive.predictors if name.endswith(f"@{model}")]
        if own:
            present = whole & (charts[own].count().sum(axis=1) > 0)
            held |= {Step(model, run.to_pydatetime(), valid.to_pydatetime()) for run, valid in whole.index[present]}
    return [step for step in steps if step not in held or step.run == newest[step.model]]


def _verify(
    desk: Desk,
    element: str,
    period_h: float | None,
    stations: Sequence[Station],
    reports: pd.DataFrame,
    progress: Progress,
) -> int:
    by_analyses = desk.settings.read("cases", CaseSettings).truth_of(element) == "analyses"
    if (reports.empty and not by_analyses) or not len(archive := archived(desk, element)):
        return 0
    cases = CaseTable(archive.frame[_KEY], element=element, simulated=desk.simulated)
    if by_analyses:
        cases = cases.rows(archive.frame["obs"].isna() & (archive.frame["lead_h"] > 0))
        seen = truth.analysed(desk.catalogue, element, stations, truth.times_of(cases), progress)
    else:
        seen = truth.as_observations(reports, element, period_h)
        cases = cases.rows(cases.frame["valid_time"] >= reports["time"].min() - REPORT_WINDOW)
    filled = truth.observed(cases, seen[seen["simulated"] == desk.simulated])
    if "obs" not in filled.frame:
        return 0
    return add(desk, filled.rows(pd.notna(filled.frame[["obs", "obs_init"]]).any(axis=1)))


def pressure_truth(desk: Desk) -> str:
    return desk.settings.read("cases", CaseSettings).verify_against


def choose_truth(desk: Desk, *, backfilled: bool = False) -> bool:
    """Turn to the analyses if reports are lacking; after a backfill, turn back if they came. Say if it changed.

    The wind stays with the reports: an analysis would teach the storm equations only the model's own wind.
    """
    if desk.simulated or not (backfilled or "verify_against" not in desk.settings.tables.get("cases", {})):
        return False
    frame, before = archived(desk, "mslp").frame, pressure_truth(desk)
    past = frame[(frame["lead_h"] > 0) & (frame["valid_time"] <= desk.clock.now())]
    age = desk.clock.now() - past["valid_time"]
    # Unless asked for history, judge only a desk that is being fed: a case study's reports may yet be opened.
    is_fed = (age < _DAY).any() and age.between(_PATIENCE, 2 * _PATIENCE).any()
    if past.empty or not (backfilled or is_fed):
        return False
    keys = CaseTable(past[["station", "init_time", "lead_h", "valid_time"]].assign(obs=float("nan")))
    seen = truth.observed(keys, truth.reported(desk.catalogue, "mslp")).frame["obs"].notna()
    if before == "reports":
        seen |= past["obs"].notna()
    share = seen.groupby(past["valid_time"]).any().mean()
    chosen = "reports" if (share >= _ENOUGH_REPORTED if backfilled else share > 0) else "analyses"
    if chosen != before:
        wind = "reports" if chosen == "analyses" else None
        desk.settings.update("cases", CaseSettings, verify_against=chosen, verify_wind_against=wind)
    return chosen != before
