"""Trains MOS equations, keeps them in the desk, and finds those that suit a table."""

import hashlib
import logging
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import pandas as pd

from metdesk.desk.cases import with_element
from metdesk.desk.desk import Desk
from metdesk.desk.trainings import Trainings
from metdesk.errors import InputError, MissingData
from metdesk.methods.mos import training
from metdesk.methods.mos.correction import Corrections, correct
from metdesk.methods.mos.equations import Equations
from metdesk.progress import Progress
from metdesk.weather.cases import CaseTable
from metdesk.weather.variables import describe

KIND = "mos"
_log = logging.getLogger(__name__)


def _readable(payload: dict[str, Any]) -> Equations | None:
    """One training that cannot be read must not stop the rest of the guidance."""
    try:
        return Equations.from_payload(payload)
    except InputError as error:
        _log.warning("%s", error)
        return None


_trainings = Trainings(KIND, _readable)


def train(
    desk: Desk, table: CaseTable, progress: Progress | None = None, executor: Executor | None = None
) -> Equations:
    """Learn from what is known at the desk's time, in place of any training on the same stations and models."""
    table = with_element(table)
    known = table.known_at(desk.clock.set_time) if desk.clock.set_time else table
    equations = training.train(known, progress, executor=executor)
    # A table that does not name its element is told from its fellows by its own name.
    scope = "\n".join([*sorted(equations.stations), *sorted(equations.models)])
    name = f"{equations.element or table.name} {hashlib.sha256(scope.encode()).hexdigest()[:12]}"
    _trainings.keep(desk, name, equations, equations.to_payload())
    return equations


def stored(desk: Desk) -> list[Equations]:
    """Return the trainings in force, newest first."""
    return [equations for equations in _trainings.in_force(desk) if equations]


def equations_for(desk: Desk, table: CaseTable) -> Equations | None:
    """Return the newest training on the table's element and models, preferring one that knows its stations."""
    table = with_element(table)
    stations, spelling = set(table.frame["station"].unique()), {model.casefold(): model for model in table.models}
    suited = [
        one
        for one in stored(desk)
        if (one.element, one.simulated) == (table.element, table.simulated)
        and (any(model.casefold() in spelling for model in one.models) or not (one.models or table.models))
        and (one.element or _same_quantity(one, table))
    ]
    if not suited:
        return None
    best = max(suited, key=lambda one: len(stations.intersection(one.stations)))
    return replace(best, models=tuple(spelling.get(model.casefold(), model) for model in best.models))


def _same_quantity(equations: Equations, table: CaseTable) -> bool:
    """Without a name for the element, wind equations could be taken for temperature ones."""
    values = table.frame[list(table.models) or ["obs"]].stack()
    below_zero = equations.never_negative and (values < 0).any()
    return not below_zero and not (values.median() < equations.usual[0] or values.median() > equations.usual[2])


def apply(desk: Desk, table: CaseTable, progress: Progress | None = None) -> tuple[Equations, Corrections]:
    table = with_element(table)
    equations = equations_for(desk, table)
    if equations is None:
        what = f"{describe(table.element).name or 'this element'} from {_listed(table.models)}"
        raise MissingData(f"This desk has no MOS equations for {what}: train them first")
    return equations, correct(equations, table, progress)


def with_corrections(table: CaseTable, corrections: Corrections) -> pd.DataFrame:
    """Return the table's rows with `mos`, its 80 % interval, and the reason wherever it is the raw forecast."""
    added = {
        "mos": corrections.value.round(3),
        "mos_low": corrections.low.round(3),
        "mos_high": corrections.high.round(3),
        "mos_note": corrections.reasons,
    }
    return table.frame.assign(**added, **({"simulated": True} if table.simulated else {}))


def _listed(models: Iterable[str]) -> str:
    return ", ".join(models) or "predictors alone"
