import threading
import time
from itertools import pairwise

from metdesk.gui.jobs import JobPool


def test_workers_stand_still_while_the_gui_thread_is_late_but_not_for_ever(qtbot):
    pool, checks, stop = JobPool(), [], threading.Event()

    def work(progress):
        while not stop.wait(0.001):
            progress.part(0, 1).check()
            checks.append(time.monotonic())

    pool.submit(work)
    qtbot.waitUntil(lambda: bool(checks))
    left = time.monotonic()
    while checks[-1] < left + 0.3 and time.monotonic() < left + 20:
        time.sleep(0.01)
    stop.set()
    pool.shut_down()
    assert checks[-1] >= left + 0.3
    assert max(later - earlier for earlier, later in pairwise(checks)) > 0.1
