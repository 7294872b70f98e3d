"""Case tables: one row per station, run and valid time, with the forecasts and what was then observed."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

PREDICTOR_PREFIX = "x_"
MEMBERS = " members"  # after the name of an ensemble that has a control too
FEWEST_MEMBERS = 5
PERSISTENCE = "persistence"
MOS = "MOS"  # what the corrected guidance is called beside the models
BLEND = "Blend"
OPEN_METEO_MARK = "-OM"  # ends the name of a model whose point values came from Open-Meteo
DESCRIPTIVE_COLUMNS = (
    "station", "init_time", "lead_h", "valid_time", "issue_time", "obs", "obs_init",
    "lat", "lon", "elev_m", "element", "period_h", "simulated",
)  # fmt: skip
OUTPUT_COLUMNS = ("mos_low", "mos_high", "probability", "warning")


@dataclass(frozen=True)
class CaseColumns:
    """The user's word on which column is which; whatever is None follows the default names."""

    obs: str | None = None
    models: tuple[str, ...] | None = None
    predictors: tuple[str, ...] | None = None
    lead_h: float | None = None
    time: str | None = None
    element: str | None = None
    obs_optional: bool = False  # today's forecasts have not been observed yet

    def with_own_name(self, rows: "pd.DataFrame") -> "pd.DataFrame":
        """In an output, the observations keep the user's name for them too."""
        return rows.assign(**{self.obs: rows["obs"]}) if self.obs else rows


def controls_among(sources: Iterable[str]) -> dict[str, str]:
    """Name the control runs, which stand under their ensemble's name beside its members."""
    names = set(sources)
    return {name: f"{name} control" for name in names if name + MEMBERS in names}


@dataclass(frozen=True, eq=False)
class CaseTable:
    """`frame` always has `station` (text, perhaps empty), `init_time`, `lead_h`, `valid_time` and `obs`.

    `models` and `predictors` name its numeric columns of each kind; either may be empty, and any value NaN.
    `element` is a variable such as "mslp" or "wind_speed", or empty when the table does not say.
    """

    frame: "pd.DataFrame"
    models: tuple[str, ...] = ()
    predictors: tuple[str, ...] = ()
    element: str = ""
    simulated: bool = False
    name: str = ""  # for messages and captions

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def token(self) -> object:
        """Stands for this very table in a cache's key, without keeping it in memory once it is outdated."""
        return object()

    @property
    def sources(self) -> dict[str, tuple[str, ...]]:
        """The columns of each model or ensemble. Five or more that differ only in a final number are members."""
        stems = {model: model.rstrip("0123456789") for model in self.models}
        sizes = Counter(stem for model, stem in stems.items() if stem != model)
        sources: dict[str, tuple[str, ...]] = {}
        for model, stem in stems.items():
            name = model
            if stem != model and sizes[stem] >= FEWEST_MEMBERS:
                name = stem.rstrip("_-. #") or "ensemble"
                name = name + MEMBERS if name in self.models else name
            sources[name] = (*sources.get(name, ()), model)
        return sources

    @property
    def period_h(self) -> float | None:
        """The hours that its values cover, if it says."""
        periods_h = self.frame["period_h"].dropna().iloc[-1:].tolist() if "period_h" in self.frame else []
        return (float(periods_h[0]) or None) if periods_h else None

    @property
    def issue_times(self) -> "pd.Series":
        """When each row's forecast is made: it may use only observations valid by then, and before its valid time."""
        if "issue_time" in self.frame:
            return self.frame["issue_time"].fillna(self.frame["init_time"])
        return self.frame["init_time"]

    @property
    def initial_values(self) -> np.ndarray:
        """What was observed at the start of each run: `obs_init`, or else the table's own `obs` of that time."""
        frame = self.frame
        initial = frame.reindex(columns=["obs_init"])["obs_init"].to_numpy(float, na_value=np.nan)
        if np.isnan(initial).all():
            seen = frame.groupby(["station", "valid_time"])["obs"].last().rename("start")
            starts = frame[["station", "init_time"]].astype({"init_time": frame["valid_time"].dtype})
            initial = starts.join(seen, on=["station", "init_time"])["start"].to_numpy(float, na_value=np.nan)
        # At lead 0 the initial value is the very one that is to be forecast.
        return np.where((frame["lead_h"].to_numpy() > 0) & np.isfinite(initial), initial, np.nan)

    def in_hindsight(self, trained_to: "datetime | pd.Series") -> "pd.Series":
        """Mark the observed cases that could not have been forecast by equations trained up to that time."""
        seen = (self.issue_times < trained_to) | (self.frame["valid_time"] <= trained_to)
        return seen & self.frame["obs"].notna()

    def rows(self, chosen: "pd.Series | np.ndarray") -> "CaseTable":
        return replace(self, frame=self.frame[np.asarray(chosen)].reset_index(drop=True))

    def known_at(self, moment: datetime) -> "CaseTable":
        """The table as it stood then: no later runs, and no later observations."""
        known = self.rows(self.frame["init_time"] <= moment)
        return replace(
            known, frame=known.frame.assign(obs=known.frame["obs"].where(known.frame["valid_time"] <= moment))
        )
