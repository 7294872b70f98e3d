"""A table of cases: which column is which, and the three times of each row."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.tables.headings import Heading
from metdesk.formats.tables.plausible import check_pressure_unit, far_from
from metdesk.formats.tables.table import Table
from metdesk.formats.tables.units import is_foreign
from metdesk.weather.cases import DESCRIPTIVE_COLUMNS, OUTPUT_COLUMNS, PREDICTOR_PREFIX, CaseColumns, CaseTable

_HOUR = np.timedelta64(1, "h")
_CALENDAR = ("time", "date", "year", "month", "day", "hour", "minute")
# A span as pandas writes a step of cfgrib, or a spreadsheet a duration; and T+24, f024 or PT24H.
_SPAN = r"^(?:(\d+) days?,? ?|(?=\d))(?:(\d+):(\d\d)(?::00)?)?$"
_STEP = r"(?i)^(?:[TH] ?\+ ?|FH?|PT)(?=\d)"
_ROW_NUMBER = re.compile(r"unnamed.*|index|row|no\.?|#")
_STORM_OUTPUT = re.compile(r"speed_(low|high)|(probability|warning)_\d[\d._]*")
_ELEMENTS = {
    "mslp": "mslp", "slp": "mslp", "qnh": "qnh", "wind": "wind_speed", "wind_speed": "wind_speed", "gust": "gust",
    "temperature": "temperature", "t2m": "temperature",
    **dict.fromkeys(("dir", "direction", "wind_dir", "wind_direction"), "wind_direction"),
}  # fmt: skip


def is_case_table(headings: list[Heading]) -> bool:
    meanings = {heading.meaning for heading in headings}
    others = [heading for heading in headings if not heading.meaning]
    timed = bool(meanings & {"valid_time", "time", "date"})
    return bool(meanings & {"init_time", "lead_h"}) or (timed and "obs" in meanings and bool(others))


def case_table(table: Table, columns: CaseColumns, name: str) -> CaseTable:
    sources = {column: found for column in DESCRIPTIVE_COLUMNS if (found := table.find(column))}
    if columns.obs or not columns.obs_optional:
        sources["obs"] = table.require(columns.obs or "obs", advice="name the observations with --obs")
    obs = sources.get("obs", "")
    if columns.time:
        sources["valid_time"] = table.require(columns.time)
    described = _described(table, sources, columns)
    rest = {column: table.typed(column) for column in table.headings if column not in sources.values()}
    rest = {column: values for column, values in rest.items() if column not in DESCRIPTIVE_COLUMNS}
    models, predictors = _roles(table, rest, obs, columns)
    for column in (*models, *predictors):
        if column not in rest and column not in described:
            rest[column] = table.numbers(column)
    rest |= {column: table.element(column, rest[column]) for column in models if column in rest}
    rest |= {column: table.measurements(column, rest[column]) for column in predictors if column in rest}
    _check_units(table, [*filter(None, [obs]), *models])
    if obs and columns.models is None:
        models = _without_strays(table, described["obs"], {column: rest[column] for column in models})

    # Models keep their spelling, unless the whole header is in another letter case.
    as_written = all(table.headings[column].written.islower() for column in sources.values() if column != columns.obs)
    shown = _spellings(table, [column for column in models if column in rest], predictors) if as_written else {}
    models, predictors = (tuple(shown.get(column, column) for column in group) for group in (models, predictors))
    frame = pd.DataFrame({**described, **{shown.get(column, column): values for column, values in rest.items()}})
    frame = _complete_times(table, frame, columns.lead_h, has_models=bool(models))
    frame, element = _one_element(frame, columns.element)
    element = element or _ELEMENTS.get(obs.removesuffix("_obs").removeprefix("obs_"), "")
    for column in ("obs", *models) if element in ("mslp", "qnh") else ():
        check_pressure_unit(column, frame[column].to_numpy(float))
    if repeats := frame.duplicated(["station", "init_time", "valid_time"]).sum():
        table.notes.append(f"{repeats:,} row(s) repeat the station, run and valid time of another; each one counts")
    return CaseTable(frame.reset_index(drop=True), models, predictors, element, table.simulated(), name)


def _spellings(table: Table, models: list[str], predictors: tuple[str, ...]) -> dict[str, str]:
    """The written names of the models, and of predictors such as `x_gradient@ICON`, which must match their model's."""
    written = {column: heading.written for column, heading in table.headings.items() if heading.name == column}
    shown = {column: written[column] for column in models if column in written}
    for column in predictors:
        stem, tied, model = column.partition("@")
        if tied and column in written:
            shown[column] = f"{stem}@{shown.get(model, written[column].partition('@')[2])}"
    return shown


def _described(table: Table, sources: dict[str, str], columns: CaseColumns) -> dict:
    """The columns that the desk knows, in its order and under its names."""
    described: dict = {"station": "", "init_time": pd.NaT, "lead_h": np.nan, "valid_time": pd.NaT}
    for column, source in sources.items():
        if column in ("station", "element"):
            described[column] = table.text(source).fillna("")
        elif column.endswith("_time"):
            described[column] = table.times(source)
        elif column == "lead_h":
            table.reword(source, _SPAN, _as_hours)
            table.reword(source, _STEP, "")
            described[column] = table.numbers(source)
        elif column == "simulated":
            described[column] = table.simulated()
        elif column.startswith("obs"):
            described[column] = table.element(source)
        else:
            described[column] = table.numbers(source)
    if "valid_time" not in sources and (times := table.valid_times()) is not None:
        described["valid_time"] = times
    described.setdefault("obs", np.nan)
    return described


def _as_hours(span: re.Match[str]) -> str:
    days, hours, minutes = (int(part or 0) for part in span.groups())
    return f"{24 * days + hours + minutes / 60:g}"


def _roles(table: Table, rest: dict, obs: str, columns: CaseColumns) -> tuple[tuple[str, ...], tuple[str, ...]]:
    def chosen(names: tuple[str, ...]) -> tuple[str, ...]:
        found = tuple(dict.fromkeys(map(table.require, names)))
        for column in found:
            if column == obs:
                raise InputError(f"column {column} is the observation, and cannot also be a model or predictor")
            if not table.is_numeric(column):
                raise InputError(f"column {column} does not hold numbers")
        return found

    numeric = [column for column, values in rest.items() if values.dtype == float]
    if columns.predictors is None:
        predictors = tuple(c for c in numeric if c.startswith(PREDICTOR_PREFIX) and c not in (columns.models or ()))
    else:
        predictors = chosen(columns.predictors)
    if columns.models is not None:
        return chosen(columns.models), predictors
    models = tuple(
        column
        for column in numeric
        if not column.startswith(PREDICTOR_PREFIX)
        and column not in (*predictors, *OUTPUT_COLUMNS)
        and table.headings[column].meaning not in (*_CALENDAR, *DESCRIPTIVE_COLUMNS)
        and not _ROW_NUMBER.fullmatch(column)
        and not _STORM_OUTPUT.fullmatch(column)
    )
    # Beside mslp_obs, mslp_icon is a forecast of it and wind_icon is not.
    family = tuple(column for column in models if obs.endswith("_obs") and column.startswith(obs.removesuffix("obs")))
    return family or models, predictors


def _without_strays(table: Table, observed: NDArray, candidates: dict[str, NDArray]) -> tuple[str, ...]:
    """A day of the year, or a model in another unit, would spoil the models' mean and all that rests on it."""
    strays = far_from(observed, candidates)
    models = tuple(column for column in candidates if column not in strays)
    if strays:
        verdict = "it is taken for no model (--models overrules this)" if models else "the errors will mean nothing"
        table.notes += [
            f"column {column} lies far from the observations, so {verdict}; if its unit differs, name the units"
            for column in strays
        ]
    return models or tuple(candidates)


def _check_units(table: Table, compared: list[str]) -> None:
    converted = [column for column in compared if is_foreign(table.headings[column].unit)]
    bare = [column for column in compared if not table.headings[column].unit]
    if converted and bare:
        unit = table.headings[converted[0]].unit
        raise InputError(f"column {converted[0]} is in {unit} and {bare[0]} names no unit; add it to the header")


def _complete_times(table: Table, frame: pd.DataFrame, lead_h: float | None, *, has_models: bool) -> pd.DataFrame:
    init, valid = (frame[column].to_numpy("datetime64[us]") for column in ("init_time", "valid_time"))
    lead = frame["lead_h"].to_numpy(float)
    if not len(frame):
        raise InputError("the table has a header and no rows")
    if np.isnat(init).all() and np.isnat(valid).all():
        raise InputError("no init_time or valid_time is given; name the column of valid times with --time")
    if lead_h is None and np.isnan(lead).all() and np.isnat(init).all() and not has_models:
        lead_h = 0.0
    if lead_h is not None:
        if (np.abs(lead - lead_h) > 0).any():
            table.notes.append(f"--lead {lead_h:g} replaces the table's own leads in every row; it selects no rows")
        lead = np.full(len(frame), float(lead_h))
        init = np.where(np.isnat(valid), init, np.datetime64("NaT", "us"))
    elif np.isnan(lead).all() and (np.isnat(init).all() or np.isnat(valid).all()):
        raise InputError("two of init_time, lead_h and valid_time are needed; give the lead in hours with --lead")
    lead = np.where(np.isnan(lead), (valid - init) / _HOUR, lead)
    lead[~((lead >= 0) & (lead < 1e5))] = np.nan
    span = _as_span(lead)
    init, valid = np.where(np.isnat(init), valid - span, init), np.where(np.isnat(valid), init + span, valid)
    agreed = np.abs((valid - init) / _HOUR - lead) < 0.02
    frame = frame.assign(init_time=init, lead_h=lead, valid_time=valid)
    return frame[table.keep(agreed, "an init_time, lead_h and valid_time that agree")]


def _as_span(hours: NDArray) -> NDArray:
    seconds = np.round(np.nan_to_num(hours) * 3600).astype("timedelta64[s]")
    return np.where(np.isnan(hours), np.timedelta64("NaT", "s"), seconds)


def _one_element(frame: pd.DataFrame, wanted: str | None) -> tuple[pd.DataFrame, str]:
    """Refuse a mixture, such as QNH with sea-level pressure."""
    if "element" not in frame:
        return frame, wanted or ""
    names = {name: name.lower().rstrip(".").replace(" ", "_") for name in frame["element"].unique()}
    frame = frame.assign(element=frame["element"].map({k: _ELEMENTS.get(v, v) for k, v in names.items()}))
    present = sorted(set(frame["element"].unique()) - {""})
    wanted = wanted and _ELEMENTS.get(wanted.lower(), wanted.lower())
    if wanted and present:
        if wanted not in present:
            raise InputError(f"no rows of element {wanted}; the table has {', '.join(present)}")
        return frame[frame["element"] == wanted], wanted
    if len(present) > 1:
        raise InputError(f"the table mixes the elements {', '.join(present[:6])}; choose one with --element")
    return frame, wanted or "".join(present)
