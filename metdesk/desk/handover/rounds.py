"""The chores that keep a desk's record up to date while it is open."""

from dataclasses import dataclass

from metdesk.desk.backup import back_up_daily
from metdesk.desk.desk import Desk
from metdesk.desk.journal.verifying import verify_entries
from metdesk.desk.warnings.alerts import Alert, shift_alerts
from metdesk.errors import MetdeskError
from metdesk.weather.units import DisplayUnits


@dataclass(frozen=True)
class Round:
    """`record_changed` tells of entries or outcomes that are new since the round before, from any desk."""

    alerts: list[Alert]
    problems: list[str]
    record_changed: bool


class Rounds:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._seen: tuple[object, ...] | None = None
        self._revision: tuple[int, int] | None = None

    def make(self, shown: DisplayUnits) -> Round | None:
        """Verify, back up and look for alerts; or return None, cheaply, if nothing has changed this minute."""
        desk, problems = self._desk, []
        before = desk.store.journal.revision()
        state = (desk.catalogue.revision, desk.clock.now().replace(second=0, microsecond=0), shown)
        if (state, before) == (self._seen, self._revision):
            return None
        self._seen = None
        for failure, chore in (("Entries were not verified", verify_entries), ("No daily backup", back_up_daily)):
            try:
                chore(desk)
            except MetdeskError as error:  # a full disk must not silence the alerts
                problems.append(f"{failure}: {error}")
        after = desk.store.journal.revision()
        found = Round(shift_alerts(desk, shown), problems, after != (self._revision or before))
        self._seen, self._revision = state, after
        return found
