import gc
import os
import sys
import threading
import time
import weakref

import pytest
from PySide6.QtCore import QTimer

from metdesk.charts.export import export_picture
from metdesk.errors import InputError
from metdesk.gui.jobs import JobPool, Priority
from metdesk.gui.pulse import Pulse
from metdesk.progress import give_way, holding_window


@pytest.fixture
def pool(qapp):
    made = JobPool()
    yield made
    made.shut_down()


def until_cancelled(progress):
    while True:
        progress.check()
        threading.Event().wait(0.002)


def test_work_runs_off_the_gui_thread_and_answers_on_it(pool, qtbot):
    seen = []
    pool.submit(lambda _: threading.get_ident(), lambda worker: seen.extend([worker, threading.get_ident()]))
    qtbot.waitUntil(lambda: bool(seen))
    assert seen[0] != seen[1] == threading.get_ident()


def test_a_late_answer_never_replaces_a_newer_one(pool, qtbot):
    started, release, shown = threading.Event(), threading.Event(), []
    pool.submit(lambda _: started.set() or (release.wait() and "+6 h"), shown.append, key="map")
    started.wait()
    pool.submit(lambda _: "+12 h", shown.append, key="map")
    qtbot.waitUntil(lambda: bool(shown))
    release.set()
    qtbot.waitUntil(lambda: not pool.busy())
    assert shown == ["+12 h"]


def test_a_drag_shows_the_running_frame_and_then_the_newest(pool, qtbot):
    shown = []
    for frame in range(5):
        pool.submit(lambda _, frame=frame: frame, shown.append, key="drag", coalesce=True)
    qtbot.waitUntil(lambda: not pool.busy())
    assert shown == [0, 4]


def test_training_cannot_crowd_out_the_screen_and_can_be_cancelled(pool, qtbot):
    seen = []
    jobs = [
        pool.submit(until_cancelled, on_cancel=lambda: seen.append("cancelled"), priority=Priority.BACKGROUND)
        for _ in range(20)
    ]
    pool.submit(lambda _: "map", seen.append)
    qtbot.waitUntil(lambda: seen == ["map"])
    for job in jobs:
        job.cancel()
    qtbot.waitUntil(lambda: seen.count("cancelled") == 20)


def test_a_fault_is_never_swallowed_by_a_handler_for_bad_input(pool, qtbot):
    handled, faults = [], []
    pool.failed.connect(faults.append)
    for error in (InputError("bad file"), KeyError("bug")):

        def fail(_, error=error):
            raise error

        pool.submit(fail, on_error=handled.append)
    qtbot.waitUntil(lambda: not pool.busy())
    assert (len(handled), [type(fault) for fault in faults]) == (2, [KeyError])


def test_shutting_down_stops_the_work_and_delivers_nothing(pool, qtbot):
    seen = []
    pool.submit(until_cancelled, seen.append, on_cancel=lambda: seen.append("cancelled"))
    pool.shut_down()
    qtbot.wait(20)
    assert not seen
    assert not pool.busy()


@pytest.mark.parametrize("fails", [False, True])
def test_a_finished_job_frees_what_it_held_without_the_garbage_collector(pool, qtbot, fails):
    def work(progress, held=threading.Event()):  # noqa: B008
        progress.report(0.5)
        if fails:
            raise InputError(f"{held} is wrong")

    watched = weakref.ref(work.__defaults__[0])
    gc.disable()
    try:
        pool.submit(work, on_error=lambda _: None)
        del work
        qtbot.waitUntil(lambda: watched() is None)
    finally:
        gc.enable()


def test_code_with_no_progress_gives_way_on_a_worker_only(pool, qtbot, monkeypatch):
    paused, seen = [], []
    monkeypatch.setattr(Pulse, "wait_if_late", lambda _: paused.append(threading.get_ident()))

    def work(_):
        paused.clear()
        give_way()
        return threading.get_ident()

    pool.submit(work, seen.append)
    qtbot.waitUntil(lambda: bool(seen))
    give_way()
    assert paused == seen


@pytest.mark.skipif(sys.platform != "linux" or os.nice(0) > 9, reason="needs a niceness for each thread")
def test_workers_rank_below_the_window_and_sink_no_further(pool, qtbot):
    window, seen = os.nice(0), []
    for _ in range(12):
        pool.submit(lambda _: os.nice(0), seen.append)
    qtbot.waitUntil(lambda: len(seen) == 12)
    assert min(seen) == max(seen) > window == os.nice(0)


@pytest.mark.parametrize("name", ["a.svg", "a.pdf"])
def test_the_window_stands_still_while_a_worker_draws_vectors_but_moves_when_it_gives_way(pool, qtbot, tmp_path, name):
    ticks, moved, done, timer = [], [], [], QTimer(interval=1)
    timer.timeout.connect(lambda: ticks.append(1))
    timer.start()

    def paint(_):
        before = len(ticks)
        time.sleep(0.05)
        moved.append(len(ticks) > before)
        while len(ticks) == before and not done:
            give_way()
        moved.append(len(ticks) > before)

    pool.submit(lambda _: export_picture(tmp_path / name, paint, 100, 100), done.append)
    try:
        qtbot.waitUntil(lambda: bool(done))
    finally:
        done.append("given up")
        timer.stop()
    assert moved == [False, True]


def test_closing_does_not_wait_for_ever_on_a_worker_that_wants_the_window_still(pool):
    started, held = threading.Event(), []

    def work(_):
        started.set()
        with holding_window():
            held.append(True)

    pool.submit(work)
    assert started.wait(60)
    pool.shut_down()
    assert held == [True]
