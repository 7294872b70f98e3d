"""The one way in to a desk's record."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from metdesk.store.arrivals import Arrivals
from metdesk.store.charts import Charts
from metdesk.store.database import Database
from metdesk.store.drafts import Drafts
from metdesk.store.equations import Equations
from metdesk.store.journal import Journal

if TYPE_CHECKING:
    from metdesk.store.cases import Cases


class Store:
    """Opens the database file at `path`, creating or upgrading it. Safe to share between threads.

    `set_time` returns the time that the desk's clock is set to, or None while it is live. Whatever is saved is stamped
    with that time, and whatever was saved after it is hidden.
    """

    def __init__(self, path: Path | str, set_time: Callable[[], datetime | None] = lambda: None) -> None:
        self.path = Path(path)
        self._database = Database(self.path, set_time)
        self.journal = Journal(self._database)
        self.equations = Equations(self._database)
        self.charts = Charts(self._database)
        self.arrivals = Arrivals(self._database)
        self.drafts = Drafts(self.path.parent)

    @cached_property
    def cases(self) -> "Cases":
        from metdesk.store.cases import Cases  # brings in pandas, which the journal does without

        return Cases(self._database)

    def close(self) -> None:
        self._database.close()
