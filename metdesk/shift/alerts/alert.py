"""One thing that calls for the forecaster's attention."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Literal, NamedTuple

from metdesk.weather.hazards import LIKELY

if TYPE_CHECKING:
    from metdesk.shift.warnings.issuing import WarningDraft
    from metdesk.store.entry import Entry

Level = Literal["info", "warning", "danger"]
LEVELS: tuple[Level, ...] = ("info", "warning", "danger")


class Nature(StrEnum):
    RISK = "risk"  # it may happen: guidance calls for a warning, or a forecast is heading for a bust
    OBSERVED = "observed"  # weather that has no warning
    BUST = "bust"  # a standing forecast has failed
    WARNING = "warning"  # a standing warning is running out, or has lost its support
    WATCH = "watch"  # something is not being watched
    DESK = "desk"  # news of this desk's files and jobs


class Place(NamedTuple):
    """`chance` is None for a fact, and where the guidance gives no odds. `entry` is the forecast that fails."""

    id: str
    name: str
    chance: float | None = None
    entry: int = 0


@dataclass(frozen=True)
class Alert:
    """It replaces any with the same `key`. Alerts with one `subject` that run together in time are listed as one event.

    `rank` is that of the warning's colour, where there is one. The window offers `draft` to be issued, `amend` to be
    amended, or else its own `action`.
    """

    key: str
    text: str
    level: Level = "warning"
    action_text: str = ""
    action: Callable[[], object] | None = None
    _: KW_ONLY
    nature: Nature = Nature.DESK
    subject: str = ""
    rank: int = 0
    chance: float | None = None
    onset: datetime | None = None
    end: datetime | None = None
    places: tuple[Place, ...] = ()
    draft: "WarningDraft | None" = None
    amend: "Entry | None" = None
    simulated: bool = False

    @property
    def is_local(self) -> bool:
        """Whether it concerns this desk alone, and not the weather that the office shares."""
        return self.nature in (Nature.WATCH, Nature.DESK)

    @property
    def order(self) -> tuple:
        """The worst first: by severity, chance and time. A fault in the watch leads its level, as it may hide worse."""
        leads = self.nature == Nature.WATCH or (self.is_local and self.level == "danger")
        unstated = LIKELY if self.nature == Nature.RISK else 1.0
        chance = unstated if self.chance is None else self.chance
        severity = -LEVELS.index(self.level), not leads, self.is_local, -self.rank
        return *severity, -round(chance, 1), self.onset or datetime.max, -chance, self.key
