"""An office: desks that share one database, and a line to it that can be cut."""

import time

from metdesk.desk.desk import Desk
from metdesk.desk.settings import Record
from metdesk.store.errors import Unreachable
from tests.support.postgres import Relay
from tests.support.shift import STATIONS


class Office:
    def __init__(self, postgres, folder):
        self.database, self.relay = postgres.new_database(), Relay(postgres.port)
        self.url, self.breakable_url = postgres.url(self.database), postgres.url(self.database, self.relay.port)
        self._folder, self._desks = folder, []

    def desk(self, name, *, breakable=False):
        desk = Desk(self._folder / name)
        desk.settings.write("database", Record(self.breakable_url if breakable else self.url))
        desk.set_stations(STATIONS)
        self._desks.append(desk)
        return desk

    def mend(self, desk):
        """Open the line again, and wait until the desk has noticed."""
        self.relay.mode, deadline = "open", time.monotonic() + 30
        while True:
            try:
                return desk.store.revision()
            except Unreachable:
                assert time.monotonic() < deadline
                time.sleep(0.02)

    def close(self):
        for desk in self._desks:
            desk.close()
        self.relay.close()
