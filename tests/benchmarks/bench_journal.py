"""Opening and searching a journal of 100,000 entries."""

import random
import tempfile
import time
from datetime import datetime, timedelta

from PySide6.QtCore import QCoreApplication
from PySide6.QtWidgets import QLineEdit

from metdesk.charts.export import ensure_application
from metdesk.desk.desk import Desk
from metdesk.gui.context import Context
from metdesk.gui.issue.journal_page import JournalPage
from metdesk.store.entry import Entry, Kind, Outcome
from tests.benchmarks.measure import Measurement

ENTRIES = 100_000
WORDS = "low deepens fills slowly front gale eases veers backs ridge шторм циклон углубляется 台風 接近 Böen".split()  # noqa: SIM905
SEARCHES = {
    "a word in half the entries": "deepens",
    "two Russian words": "ЦИКЛОН шторм",
    "two Japanese characters": "台風",
    "a word in one entry": "no77777x",
    "two letters in none": "zq",
}


def fill(journal):
    chance, first = random.Random(0), datetime(2015, 1, 1)
    guidance = {"models": {name: {"pressure": 1000.0, "wind": 9.0} for name in "ABC"}, "notes": ["words " * 50]}
    entries = [
        Entry(
            kind=Kind.FORECAST,
            author=f"Author {number % 7}",
            station=f"{number % 40:05}",
            model="ABC"[number % 3],
            issued=first + timedelta(hours=number),
            valid=first + timedelta(hours=number + 24),
            values={"pressure": 1000.0, "wind": 10.0},
            rationale=f"{' '.join(chance.choices(WORDS, k=12))} no{number}x",
            details={"guidance": guidance},
        )
        for number in range(ENTRIES)
    ]
    journal.record_outcomes([Outcome(n, "pressure", 1000, 1001, n % 20 == 0) for n in journal.add(entries)])


def until_shown(page, action):
    """Milliseconds from the action until the new list has been painted."""
    before, start = page.entries, time.perf_counter()
    action()
    while page.entries is before:
        QCoreApplication.processEvents()
        time.sleep(0.0005)
    page.repaint()
    taken = time.perf_counter() - start
    while page.context.jobs.busy():
        QCoreApplication.processEvents()
        time.sleep(0.002)
    return 1000 * taken


def run():
    ensure_application()
    with tempfile.TemporaryDirectory() as folder, Desk(folder) as desk:
        fill(desk.store.journal)
        desk.close()
        context = Context(desk)
        page = JournalPage(context, QLineEdit())
        page.resize(1366, 700)
        opening = until_shown(page, page.show)
        times = {
            name: until_shown(page, lambda text=text: page.search.setText(text)) for name, text in SEARCHES.items()
        }
        context.jobs.shut_down()
    detail = "; ".join(f"{name} {taken:.0f} ms" for name, taken in times.items())
    return [
        Measurement("Journal of 100,000 entries: the list opens", opening, "ms", at_most=200, detail="until painted"),
        Measurement(
            "Journal of 100,000 entries: slowest search", max(times.values()), "ms", at_most=200, detail=detail
        ),
    ]
