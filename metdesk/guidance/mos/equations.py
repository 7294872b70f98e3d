"""Trains MOS equations, keeps them in the desk, and finds those that suit a table."""

import hashlib
import logging
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.cache import CachePerOwner
from metdesk.cases.archive import with_element
from metdesk.desk.desk import Desk
from metdesk.desk.settings import read_settings
from metdesk.errors import InputError, MissingData, NeedsOption
from metdesk.guidance.mos.method import Mos
from metdesk.guidance.trainings import Trainings
from metdesk.methods.columns import copy_rows, cutoffs_s, seconds
from metdesk.methods.mos.equations import Corrections, Equations, caught_up
from metdesk.methods.mos.predictors import PREDICTORS
from metdesk.methods.mos.stored import from_payload, to_payload
from metdesk.progress import Progress
from metdesk.verification.backtest import backtest
from metdesk.weather.cases import PREDICTOR_PREFIX, CaseTable
from metdesk.weather.elements import ELEMENTS, UNNAMED, element_name, element_of, element_within
from metdesk.weather.station import Station, nearest_station
from metdesk.weather.variables import describe

KIND = "mos"
_MOST_ROWS_TRAINED_AGAIN = 150_000
# Further than this from every trained station, the pooled equation says nothing about a place.
REACH_KM = 300.0
_UNTRAINED = "no equations have been trained on these models"
_HINDSIGHT = "hindsight: the equations were trained on observations later than this forecast"
_earlier = CachePerOwner[Equations | None](64, fades=True)
_log = logging.getLogger(__name__)


def _readable(payload: dict[str, Any]) -> Equations | None:
    """One training that cannot be read must not stop the rest of the guidance."""
    try:
        return from_payload(payload)
    except InputError as error:
        _log.warning("%s", error)
        return None


_trainings = Trainings(KIND, _readable)


def train(
    desk: Desk,
    table: CaseTable,
    progress: Progress | None = None,
    executor: Executor | None = None,
    storm_form: str | None = None,
) -> Equations:
    """Learn from what is known at the desk's time, in place of any training on the same stations and models."""
    table = _named(table)
    known = table.known_at(desk.clock.set_time) if desk.clock.set_time else table
    method = Mos(storm_form=storm_form or read_settings(desk).form)
    return _keep(desk, method.train(known, None, progress or Progress(), executor))


def _named(table: CaseTable) -> CaseTable:
    table = with_element(table)
    if not table.element:
        raise NeedsOption(
            f"{table.name or 'The table'} does not say what it forecasts, and equations are kept by element; "
            "give --element, such as temperature or wind_speed",
            "element",
        )
    return table


def _keep(desk: Desk, equations: Equations) -> Equations:
    scope = "\n".join([*sorted(equations.stations), *sorted(equations.models)])
    scope += f"\n{equations.period_h:g} h" if equations.period_h else ""
    name = f"{equations.element} {hashlib.sha256(scope.encode()).hexdigest()[:12]}"
    _trainings.keep(desk, name, equations, to_payload(equations))
    return equations


def stored(desk: Desk) -> list[Equations]:
    """Return the trainings in force, newest first."""
    return [equations for equations in _trainings.in_force(desk) if equations]


def equations_for(desk: Desk, table: CaseTable) -> Equations | None:
    """Return the newest training on the table's element and models, preferring one that knows its stations."""
    table = with_element(table)
    if not table.element:
        return None
    suited = [one for one in stored(desk) if element_name(one.element) == table.element and _suits(one, table)]
    if not suited:
        unnamed = _unnamed(desk, table)
        suited = [replace(one, element=table.element) for source, one in unnamed if _told_by(source) == table.element]
    if not suited:
        return None
    best, spelling = _best(suited, table), {model.casefold(): model for model in table.sources}
    return replace(best, models=tuple(spelling.get(model.casefold(), model) for model in best.models))


def _suits(equations: Equations, table: CaseTable) -> bool:
    shared = {model.casefold() for model in equations.models} & {model.casefold() for model in table.sources}
    if (period_h := table.period_h) and element_of(table.element).needs_period and period_h != equations.period_h:
        return False
    return equations.simulated == table.simulated and bool(shared or not (equations.models or table.models))


def _best(suited: list[Equations], table: CaseTable) -> Equations:
    stations = set(table.frame["station"].unique())
    period_h = table.period_h
    return max(suited, key=lambda one: (len(stations.intersection(one.stations)), one.period_h == period_h))


def _unnamed(desk: Desk, table: CaseTable) -> list[tuple[str, Equations]]:
    """A desk may hold trainings with no element, each under the name of the file that it was trained on."""
    if all(one.element for one in stored(desk)):
        return []
    saved = [one for one in desk.store.equations.list(KIND) if not one.payload.get("element")]
    saved.sort(key=lambda one: (one.saved, one.id), reverse=True)
    found = [(one.name.rpartition(" ")[0], _readable(one.payload)) for one in saved]
    return [(source, equations) for source, equations in found if equations and _suits(equations, table)]


def _told_by(source: str) -> str:
    element = element_within(source)
    return element.name if element else ""


def unnamed_sources(desk: Desk, table: CaseTable) -> list[str]:
    """The files behind the trainings that suit the table's models, but of which the element is not known."""
    return list(dict.fromkeys(source for source, _ in _unnamed(desk, table) if not _told_by(source)))


def adopt(desk: Desk, table: CaseTable, source: str) -> Equations:
    """Keep the equations that were trained on the file `source` under the table's element, on the user's word."""
    table = _named(table)
    suited = [equations for name, equations in _unnamed(desk, table) if name == source]
    if not suited:
        raise MissingData(f"This desk has no MOS equations without an element that were trained on {source}")
    return _keep(desk, replace(_best(suited, table), element=table.element))


@dataclass(frozen=True, eq=False)
class Applied:
    """Rows issued before the `equations` were trained are `replayed` by earlier ones, or else are `hindsight`."""

    equations: Equations
    corrections: Corrections
    replayed: NDArray
    hindsight: NDArray


def apply(desk: Desk, table: CaseTable, progress: Progress | None = None) -> Applied:
    table = _named(table)
    equations = equations_for(desk, table)
    if equations is None:
        label = describe(table.element).name
        if table.period_h and element_of(table.element).needs_period:
            label += f" over {table.period_h:g} h"
        lack = f"This desk has no MOS equations for {label} from {_listed(table.sources)}: train them first"
        if sources := unnamed_sources(desk, table):
            advice = f"if those trained on {' or '.join(sources)} are for {label}, say so once with --trained-on FILE"
            raise NeedsOption(f"{lack}; {advice}", "trained_on")
        raise MissingData(lack)
    _check_scale(equations, table)
    progress, earlier = progress or Progress(), cutoffs_s(table) < seconds(equations.as_of)
    corrections, none = Mos().predict(equations, table, progress.part(0, 0.1)), np.zeros_like(earlier)
    if not (earlier.any() and _can_train_again(equations, table)):
        return Applied(equations, corrections, replayed=none, hindsight=earlier)
    done = backtest(Mos.like(equations), _as_trained(equations, table), earlier, progress.part(0.1, 1))
    copy_rows(corrections, np.flatnonzero(earlier), done.forecast, np.arange(earlier.sum()))
    return Applied(equations, corrections, replayed=earlier, hindsight=none)


def equations_by_station(
    desk: Desk, table: CaseTable, stations: Sequence[Station]
) -> Iterator[tuple[Equations | None, list[str], str]]:
    """Deal the stations out among the trainings that know them or lie near; yield the rest with the reason."""
    left, first = {station.id: station for station in stations}, None
    while left and (equations := equations_for(desk, table.rows(table.frame["station"].isin(left)))):
        first = first or equations
        if not (own := [name for name in equations.stations if left.pop(name, None)]):
            break
        yield equations, own, ""
    if first and left:
        trained = [station for station in desk.stations if station.id in set(first.stations)]
        nearest = {name: nearest_station(trained, one.lat, one.lon) for name, one in left.items() if one.has_position}
        own = [name for name, found in nearest.items() if found and found[1] <= REACH_KM]
        # Wind belongs to a site, so no other station's equation speaks for it.
        if own and not first.form.like_wind:
            left = {name: station for name, station in left.items() if name not in own}
            yield first, own, ""
    if left:
        yield None, list(left), "this place has no trained equation" if first else _UNTRAINED


def equations_at(
    stored: Equations | None, history: CaseTable, moment: datetime, progress: Progress, untrained: Mos | None = None
) -> Equations | None:
    """Return the equations as they stood at a moment, `caught_up` with the `history`.

    Those trained later are trained again on the history up to that day; where it cannot give them they come back
    unchanged, with their later `as_of`. With none `stored`, the history is trained on by `untrained`, if given.
    """
    kept, identity = _earlier.of(history), stored and (stored.pools[0].norms, stored.models)
    if stored and moment >= stored.as_of:
        return kept.get(identity, lambda: caught_up(stored, history))
    day = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    if stored and _can_train_again(stored, history):
        return kept.get((identity, day), lambda: _of_day(Mos.like(stored), _as_trained(stored, history), day, progress))
    if not stored and untrained and len(history) <= _MOST_ROWS_TRAINED_AGAIN:
        return kept.get((untrained, day), lambda: _of_day(untrained, history, day, progress))
    return stored


def _of_day(method: Mos, history: CaseTable, day: datetime, progress: Progress) -> Equations | None:
    try:
        equations = method.train(history, day, progress)
    except MissingData:
        return None
    return caught_up(equations, history.rows(history.frame["init_time"] < day + timedelta(days=1)))


def _as_trained(equations: Equations, table: CaseTable) -> CaseTable:
    columns = tuple(column for source in equations.models for column in table.sources[source])
    return replace(table, models=columns, element=equations.element)


def term_label(term: str) -> str:
    name = term.removeprefix(PREDICTOR_PREFIX)
    return PREDICTORS[name].label if name in PREDICTORS else name


def _can_train_again(equations: Equations, table: CaseTable) -> bool:
    return len(table) <= _MOST_ROWS_TRAINED_AGAIN and holds_training(table, equations)


def holds_training(table: CaseTable, equations: Equations) -> bool:
    """Whether the table holds nearly all the cases that the equations were trained on."""
    frame = table.frame
    if table.simulated != equations.simulated:
        return False
    if not set(equations.models) <= set(table.sources):
        return False
    seen = frame["obs"].notna() & (frame["valid_time"] <= equations.as_of) & frame["station"].isin(equations.stations)
    return bool(seen.sum() >= 0.9 * sum(pool.cases.sum() for pool in equations.pools))


def _check_scale(equations: Equations, table: CaseTable) -> None:
    """Kelvins that name no unit pass for a temperature, but not with equations in degrees Celsius."""
    low, high = ELEMENTS.get(table.element, UNNAMED).bounds
    given, trained = table.frame[list(table.models)].median().median(), equations.usual[1]
    if pd.notna(given) and (low <= given <= high) != (low <= trained <= high):
        raise InputError(
            f"{table.name or 'The table'} has values near {given:.0f} and the equations were trained near "
            f"{trained:.0f}; name the units in both tables' headers"
        )


def checked_thresholds(table: CaseTable, thresholds: Iterable[float]) -> list[float]:
    """Return them in order, each once."""
    thresholds = sorted(set(thresholds))
    if not np.isfinite(thresholds).all():
        raise InputError("A threshold must be a finite number")
    if thresholds and element_of(with_element(table).element).circular:
        raise InputError("A direction has no threshold to reach")
    return thresholds


def with_corrections(
    table: CaseTable,
    corrections: Corrections,
    hindsight: NDArray | None = None,
    thresholds: Sequence[float] = (),
    *,
    quantiles: bool = False,
) -> pd.DataFrame:
    """Return the table's rows with `mos`, its 80 % range, and why a value is left raw or its range is wider."""
    added = {
        "mos": corrections.value.round(3),
        "mos_low": corrections.low.round(3),
        "mos_high": corrections.high.round(3),
        "mos_note": corrections.notes,
    }
    added |= {f"probability_{one:g}": corrections.probability(one, table).round(5) for one in thresholds}
    if quantiles:
        percentiles = corrections.quantiles([level / 100 for level in range(1, 100)], table).round(3)
        added |= {f"mos_q{level:02}": values for level, values in enumerate(percentiles, 1)}
    if hindsight is not None and hindsight.any():
        added["mos_caution"] = np.where(hindsight, _HINDSIGHT, "")
    if any(form.circular for form in set(corrections.forms)):  # or they would be scored along a line
        added["element"] = np.full(len(table), table.element)
    frame = table.frame.drop(columns=list(added), errors="ignore")
    rows = pd.concat([frame, pd.DataFrame(added, index=frame.index)], axis=1)
    return rows.assign(simulated=True) if table.simulated else rows


def _listed(models: Iterable[str]) -> str:
    return ", ".join(models) or "predictors alone"
