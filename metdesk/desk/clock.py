"""The desk's time: the real one, the practice shift's, or a past moment being replayed."""

from collections.abc import Callable
from datetime import datetime

from metdesk.weather.times import utc_now


class Clock:
    """`present` is the practice shift's time, None on a real desk; `replay_time` is a past moment, or None."""

    def __init__(self, present: datetime | None = None) -> None:
        self.present = present
        self.replay_time: datetime | None = None
        self.listeners: list[Callable[[], object]] = []

    def moved(self) -> None:
        """Call this after setting either time. The listeners may read the database, so keep off the GUI thread."""
        for listener in list(self.listeners):
            listener()

    @property
    def set_time(self) -> datetime | None:
        """The time after which nothing is known, or None while the desk is live."""
        return self.replay_time or self.present

    @property
    def replaying(self) -> bool:
        return self.replay_time is not None

    def live_time(self) -> datetime:
        """The present, even during a replay."""
        return self.present or utc_now()

    def now(self) -> datetime:
        return self.set_time or utc_now()
