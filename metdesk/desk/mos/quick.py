"""The two quick corrections, tried on a case table."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from metdesk.desk.cases import with_element
from metdesk.desk.mos.trial import usual_test_start
from metdesk.errors import InputError, MissingData
from metdesk.methods.mos.quick import damping, eof_errors, tamed
from metdesk.methods.verification import error_scores
from metdesk.progress import Progress
from metdesk.weather.cases import CaseTable
from metdesk.weather.variables import describe

METHODS = {"carried": "error carried forward", "eof": "error from EOFs"}


@dataclass(frozen=True, eq=False)
class QuickResult:
    rows: pd.DataFrame  # the runs tested, with <model>_carried and <model>_eof
    summary: dict[str, Any]


def quick_corrections(
    table: CaseTable, test_from: datetime | None = None, step_h: float = 12.0, progress: Progress | None = None
) -> QuickResult:
    """Fit each model on the runs verified by `test_from` and correct the later ones.

    The error is carried forward from the last step up to `step_h`, so that correction is known only from then on.
    """
    table, test_from = with_element(table), test_from or usual_test_start(table)
    frame = table.frame.drop_duplicates(["station", "init_time", "lead_h"], keep="last")
    if not table.models:
        raise InputError(f"{table.name or 'The table'} has no model's forecasts to correct")
    if not (frame["init_time"] >= test_from).any():
        raise MissingData(f"{table.name or 'The table'} has no run from {test_from:%Y-%m-%d %H:%M} on")
    run, runs = pd.factorize(frame["init_time"], sort=True)
    lead, leads = pd.factorize(frame["lead_h"], sort=True)
    place, stations = pd.factorize(frame["station"])
    early = int(leads.searchsorted(step_h, "right")) - 1
    rows, scores = frame.copy(), []
    for model in (progress or Progress()).each(table.models, "Quick corrections"):
        forecasts, errors = np.full((2, len(leads), len(runs), len(stations)), np.nan)
        forecasts[lead, run, place], errors[lead, run, place] = frame[model], frame[model] - frame["obs"]
        foreseen = {"carried": np.full(errors.shape, np.nan), "eof": np.zeros(errors.shape)}
        for number, lead_h in enumerate(leads):
            past = runs + timedelta(hours=max(lead_h, 1e-3)) <= test_from
            known = tamed(errors[number, past], errors[number, past])
            foreseen["eof"][number] = eof_errors(forecasts[number, past], known, forecasts[number])
            if 0 <= early < number:
                first = tamed(errors[early], errors[early, past])
                foreseen["carried"][number] = damping(first[past], known) * first
        for method, values in foreseen.items():
            rows[f"{model}_{method}"] = (frame[model] - values[lead, run, place]).round(3)
            scores.append(_score(rows[rows["init_time"] >= test_from], model, method))
    summary = {
        "element": table.element,
        "units": describe(table.element).units,
        "simulated": table.simulated,
        "test_from": test_from,
        "step_h": float(leads[early]) if early >= 0 else None,
        "scores": scores,
    }
    rows = rows[rows["init_time"] >= test_from].assign(**({"simulated": True} if table.simulated else {}))
    return QuickResult(rows, summary)


def _score(rows: pd.DataFrame, model: str, method: str) -> dict[str, Any]:
    rows = rows.dropna(subset=["obs", column := f"{model}_{method}"])
    return {
        "model": model,
        "method": METHODS[method],
        "n": len(rows),
        "applied": float(((rows[column] - rows[model]).abs() > 1e-3).mean()),
        "raw_mae": error_scores(rows[model], rows["obs"]).mae,
        "mae": error_scores(rows[column], rows["obs"]).mae,
    }
