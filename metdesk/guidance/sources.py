"""What guidance is made from: the loaded runs, the desk's archive and the opened station tables, as one case table."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from weakref import WeakValueDictionary

import pandas as pd

from metdesk.cache import Cache, CachePerOwner
from metdesk.cases import truth
from metdesk.cases.archive import archived, with_element
from metdesk.cases.extraction import Step, extract, forecast_models
from metdesk.desk.desk import Desk
from metdesk.errors import MetdeskError
from metdesk.formats.index_cache import signature
from metdesk.formats.tables.reading import read_cases
from metdesk.methods.mos.sample import OLDEST_RUN_H
from metdesk.methods.mos.terms import OTHER_LEADS_H
from metdesk.progress import Progress
from metdesk.weather.cases import CaseColumns, CaseTable
from metdesk.weather.elements import ELEMENTS, FORECAST_ELEMENTS, Element
from metdesk.weather.station import Station

_KEY = ["station", "init_time", "valid_time"]
_OLDEST_RUN = timedelta(hours=OLDEST_RUN_H)
_MOST_TABLES = 64
_read = CachePerOwner[tuple[object, CaseTable | str]](_MOST_TABLES)
_in_use: WeakValueDictionary[Hashable, CaseTable] = WeakValueDictionary()
_JOINS_PER_ARCHIVE = 3
_joined = CachePerOwner[tuple[CaseTable, Cache[tuple[object, CaseTable]]]](2 * len(FORECAST_ELEMENTS))


def opened_tables(desk: Desk) -> tuple[list[CaseTable], list[str]]:
    """Return the opened case tables, and why any gives no guidance. Only a lone table need not name its element."""
    held, described = {one.path: one for one in desk.catalogue.files if one.case_table}, desk.case_columns
    found, keys = {}, set()
    for path in [*held, *(path for path in described if path not in held and path.is_file())]:
        columns = replace(described.get(path, CaseColumns()), obs_optional=True)
        contents = held.get(path)  # kept with the table, so that its id is not used again
        key = (path, id(contents) if contents else path.stat().st_mtime_ns, columns)
        found[path] = _read.of(desk).get(key, lambda: (contents, _table(desk, path, columns)))[1]  # noqa: B023
        keys.add(key)
    if _read.of(desk).keep_only(keys):  # a table that was closed or read again goes, with all that was joined to it
        _joined.of(desk).clear()
    if len(found) > 1 or desk.catalogue.models():
        unnamed = [path for path, one in found.items() if isinstance(one, CaseTable) and not one.element]
        found |= {path: f"{path.name} does not say what it forecasts, so it gives no guidance." for path in unnamed}
    tables = [one for one in found.values() if isinstance(one, CaseTable)]
    return tables, [one for one in found.values() if isinstance(one, str)]


def _table(desk: Desk, path: Path, columns: CaseColumns) -> CaseTable | str:
    try:
        return shared_table(desk, path, columns)
    except MetdeskError as error:
        return str(error)


def shared_table(desk: Desk, path: Path, columns: CaseColumns) -> CaseTable:
    """Read a table, unless the guidance or a page still holds it as the file now is: a copy may take many MB."""
    options = desk.options_for(path)
    key = path, path.is_file() and signature(path), columns, options
    if (table := _in_use.get(key)) is None:
        table = _in_use[key] = with_element(read_cases(path, columns, options))
    return table


def history(desk: Desk, element: str, tables: Sequence[CaseTable] | None = None, *, archive: bool = True) -> CaseTable:
    """Return an element's archive with the `tables` of it, by default the opened ones, as known at the desk's time.

    Models are spelt as the loaded ones are. The same object comes back until something changes.
    """
    tables = opened_tables(desk)[0] if tables is None else tables
    kept = archived(desk, element) if archive else extract(desk, element, [], [])[0]
    parts = [kept, *(table for table in tables if table.element == element)]
    loaded, moment = tuple(forecast_models(desk.catalogue)), desk.clock.set_time

    def join() -> tuple[object, CaseTable]:
        spelling = {model.casefold(): model for part in reversed(parts) for model in part.models}
        spelling |= {model.casefold(): model for model in loaded}
        alike = [part for part in parts if len(part) and kind_of(part) == kind_of(parts[-1])]
        whole = merged([_spelt(part, spelling) for part in alike or parts[:1]])
        return parts, whole.known_at(moment) if moment and len(parts) > 1 else whole

    joins = _joined.of(desk).peek(element)
    if joins is None or joins[0] is not kept:  # an outdated archive goes, with all that was joined to it
        joins = kept, Cache(_JOINS_PER_ARCHIVE, fades=True)
        _joined.of(desk).put(element, joins)
    return joins[1].get((*map(id, parts), loaded, moment), join)[1]


def kind_of(table: CaseTable) -> tuple[bool, float | None]:
    """Simulated cases never mix with real ones, nor sums over different hours."""
    element = FORECAST_ELEMENTS.get(table.element)
    return table.simulated, table.period_h if element and element.needs_period else None


def _spelt(table: CaseTable, spelling: dict[str, str]) -> CaseTable:
    def renamed(column: str) -> str:
        name, at, model = column.rpartition("@")
        wanted = name + at + spelling.get(model.casefold(), model)
        return column if wanted in table.frame else wanted

    models, predictors = (tuple(map(renamed, columns)) for columns in (table.models, table.predictors))
    if (models, predictors) == (table.models, table.predictors):
        return table
    names = dict(zip((*table.models, *table.predictors), (*models, *predictors), strict=True))
    return replace(table, frame=table.frame.rename(columns=names), models=models, predictors=predictors)


def merged(tables: Sequence[CaseTable]) -> CaseTable:
    """Join by station, run and valid time. Where two have a value, the later table's stands."""
    tables = [table for table in tables if len(table)] or tables[:1]
    if len(tables) == 1:
        return tables[0]
    frames = [table.frame.drop(columns=["element", "simulated"], errors="ignore") for table in tables]
    frame = pd.concat(frames, ignore_index=True).groupby(_KEY, as_index=False, sort=False).last()
    return replace(
        tables[-1],
        frame=frame,
        models=tuple(dict.fromkeys(model for table in tables for model in table.models)),
        predictors=tuple(dict.fromkeys(name for table in tables for name in table.predictors)),
        simulated=any(table.simulated for table in tables),
    )


def current_cases(
    desk: Desk,
    element: Element,
    stations: Sequence[Station],
    times: Sequence[datetime],
    past: CaseTable,
    latest_run: datetime,
    progress: Progress,
) -> CaseTable:
    """Return the stations' forecasts for the `times` and the hours about them, from the runs up to `latest_run`."""
    frame, near = past.frame, {time + timedelta(hours=hours) for time in times for hours in (0, *OTHER_LEADS_H)}
    rows = frame["valid_time"].isin(near) & (frame["init_time"] <= latest_run)
    tabled = past.rows(rows & frame["station"].isin([station.id for station in stations]))
    if element.name not in ELEMENTS:  # no field is known to give it
        return tabled
    period_h = past.period_h if element.needs_period else None
    loaded = _loaded(desk, element, stations, times, near, latest_run, period_h, progress)
    if not loaded.models and not loaded.predictors:
        return tabled
    return merged([tabled, loaded]) if kind_of(loaded) == kind_of(tabled) else loaded


def _loaded(
    desk: Desk,
    element: Element,
    stations: Sequence[Station],
    times: Sequence[datetime],
    near: Iterable[datetime],
    latest_run: datetime,
    period_h: float | None,
    progress: Progress,
) -> CaseTable:
    """The newest runs give their predictors too. Their other steps and the older runs give only their values."""
    catalogue, placed = desk.catalogue, [station for station in stations if station.has_position]
    newest, others = [], set()
    for model in forecast_models(catalogue) if placed else ():
        for valid in times:
            if runs := [run for run in catalogue.runs(model, valid) if run <= latest_run]:
                newest.append(Step(model, runs[-1], valid))
                others |= {Step(model, run, valid) for run in runs if runs[-1] - run <= _OLDEST_RUN}
    for model, run in {step[:2] for step in newest}:
        others |= {Step(model, run, valid) for valid in set(catalogue.times(model, run)).intersection(near)}
    table = extract(desk, element.name, placed, newest, period_h=period_h, progress=progress)[0]
    if not (len(table) or element.needs_period):  # a new run may be too young to cover a period
        return table
    steps = sorted(others.difference(newest))
    table = merged([extract(desk, element.name, placed, steps, period_h=period_h, predictors=False)[0], table])
    if not len(table) or not catalogue.has_reports:
        return table
    # Only the archive's observations teach the running errors, so that a value does not depend on what else is asked.
    seen = truth.reported(catalogue, element.name, table.frame["init_time"].min(), table.period_h)
    at_start = truth.observed(table, seen[seen["simulated"] == table.simulated]).frame["obs_init"]
    return replace(table, frame=table.frame.assign(obs_init=at_start))


def table_times(desk: Desk, tables: Sequence[CaseTable] | None = None) -> list[datetime]:
    """The valid times for which the opened tables hold forecasts."""
    tables = opened_tables(desk)[0] if tables is None else tables
    valid = {time for table in tables if table.models for time in table.frame["valid_time"].unique()}
    return sorted(time.to_pydatetime() for time in valid)
