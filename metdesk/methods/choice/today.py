"""Each model's newest forecast for one valid time, even where the models' runs differ."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import pandas as pd

from metdesk.errors import MissingData
from metdesk.weather.cases import CaseTable
from metdesk.weather.times import hours_between, long_label

OLDEST_RUN = timedelta(hours=24)  # behind the newest of any model


@dataclass(frozen=True, eq=False)
class Today:
    """`table` has one row for each station, dated by the newest run and without its outcome."""

    table: CaseTable
    run: datetime
    valid: datetime
    runs: dict[str, datetime]
    previous: pd.DataFrame  # each model's forecast from its run before, row by row

    @classmethod
    def of(cls, cases: CaseTable, valid: datetime, now: datetime) -> "Today":
        """A forecast that is still ahead may use all that is known `now`; a past one, what was known at its run."""
        frame = cases.frame[(cases.frame["valid_time"] == valid) & (cases.frame["init_time"] <= now)]
        frame = frame.drop_duplicates(["station", "init_time"], keep="last")
        history = {model: sorted(frame["init_time"][frame[model].notna()].unique()) for model in cases.models}
        history = {model: runs for model, runs in history.items() if runs}
        if not history:
            raise MissingData(f"No model has a forecast for {long_label(valid)} at these stations")
        run = max(runs[-1] for runs in history.values())
        history = {model: runs for model, runs in history.items() if run - runs[-1] <= OLDEST_RUN}
        stations = pd.Index(frame["station"].unique(), name="station")

        def of_run(start: datetime | None) -> pd.DataFrame:
            return frame[frame["init_time"] == start].set_index("station").reindex(stations)

        rows = of_run(run)
        for model, runs in history.items():
            own = [model, *(column for column in cases.predictors if column.endswith(f"@{model}"))]
            rows[own] = of_run(runs[-1])[own]
        rows = rows.reset_index().assign(
            init_time=run,
            valid_time=valid,
            lead_h=hours_between(run, valid),
            issue_time=now if now < valid else run,
            obs=float("nan"),
        )
        previous = {
            model: of_run(runs[-2] if len(runs) > 1 else None)[model].to_numpy() for model, runs in history.items()
        }
        newest = {model: runs[-1].to_pydatetime() for model, runs in history.items()}
        table = replace(cases, frame=rows, models=tuple(history))
        return cls(table, run.to_pydatetime(), valid, newest, pd.DataFrame(previous))


def usual_valid_time(cases: CaseTable, lead_h: float = 24.0) -> datetime:
    """Return the step of the newest run that is nearest to a lead."""
    frame = cases.frame[cases.frame[list(cases.models)].notna().any(axis=1)]
    if frame.empty:
        raise MissingData(f"{cases.name or 'The table'} holds no forecasts")
    newest = frame[frame["init_time"] == frame["init_time"].max()]
    return newest["valid_time"].iloc[(newest["lead_h"] - lead_h).abs().argmin()].to_pydatetime()
