"""The window's longest stall under load."""

import tempfile
import time
from functools import partial
from itertools import count, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QGridLayout, QWidget

from metdesk.charts.map.areas import parse_area
from metdesk.charts.map.binding import bind
from metdesk.charts.map.recipes import Recipe
from metdesk.charts.map.selection import Selection
from metdesk.desk import mos
from metdesk.desk.desk import Desk
from metdesk.formats.grib.write import write_grib2
from metdesk.formats.tables import read_cases
from metdesk.gui.app import application, settle
from metdesk.gui.jobs import Priority
from metdesk.gui.map.link import link_views
from metdesk.gui.map.view import MapView
from metdesk.gui.shell.window import MainWindow
from tests.benchmarks import global_run
from tests.benchmarks.bench_map import LAYERS
from tests.benchmarks.measure import Measurement


def write_cases(path, stations=60, days=365):
    rng = np.random.default_rng(6)
    runs = pd.date_range("2024-01-01", periods=days)
    frame = pd.MultiIndex.from_product(
        [range(stations), runs, [12, 24, 48]], names=["station", "init_time", "lead_h"]
    ).to_frame()
    frame["obs"] = rng.normal(1010, 10, len(frame))
    for bias, model in enumerate("ABC"):
        frame[model] = frame["obs"] + rng.normal(bias, 1, len(frame))
    frame.assign(element="mslp").to_csv(path, index=False, float_format="%.1f")
    return path


def four_panels(context):
    holder, panels = QWidget(), [MapView(context) for _ in range(4)]
    layout = QGridLayout(holder)
    for number, panel in enumerate(panels):
        layout.addWidget(panel, *divmod(number, 2))
    link_views(panels)
    panels[0].show_area(parse_area("north-atlantic"))
    holder.resize(1400, 940)
    holder.show()
    return holder, panels


def stalls(folder, files, seconds=10):
    """Return the gaps between the beats of a 1 ms timer, and how much of each kind of work was done meanwhile."""
    desk, cases = Desk(folder / "busy"), write_cases(folder / "cases.csv")
    window = MainWindow(desk)
    window.show()
    window.start(files)
    context, beats, done = window.context, [], {"frames": 0, "indexings": 0, "trainings": 0}
    settle(window)
    holder, panels = four_panels(context)
    times, turn, folders = context.catalogue.times(), count(), count()

    def next_frame():
        if not context.jobs.busy(Priority.SCREEN):
            done["frames"] += 1
            step = next(turn)
            for number, panel in enumerate(panels):
                selection = Selection("Global", valid=times[(step + number) % len(times)])
                panel.show_chart(partial(bind, Recipe("Benchmark", LAYERS), desk, selection))

    def repeat(name, work):
        def again(_):
            done[name] += 1
            repeat(name, work)

        context.jobs.submit(work, again, priority=Priority.BACKGROUND)

    loop, frames, heart = QEventLoop(), QTimer(interval=250), QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    frames.timeout.connect(next_frame)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    repeat("indexings", lambda progress: Desk(folder / f"index{next(folders)}").open(files, progress=progress))
    repeat("trainings", lambda progress: mos.train(desk, read_cases(cases), progress))
    frames.start()
    heart.start()
    for _ in range(6):
        if not all(done.values()):
            QTimer.singleShot(seconds * 1000, loop.quit)
            loop.exec()
    heart.stop()
    frames.stop()
    holder.close()
    window.close()
    assert all(done.values()), done
    return [1000 * (later - earlier) for earlier, later in pairwise(beats)], done


def run():
    application(offscreen=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = [folder / f"step{number}.grib2" for number in range(8)]
        for path, fields in zip(files, global_run.steps(len(files)), strict=True):
            write_grib2(path, fields)
        gaps, done = stalls(folder, files)
        work = ", ".join(f"{number} {kind}" for kind, number in done.items())
        detail = f"99 % under {np.percentile(gaps, 99):.0f} ms; in {sum(gaps) / 1000:.0f} s: {work}"
        return [
            Measurement(
                "Longest stall: indexing, four looping maps and MOS training",
                max(gaps),
                "ms",
                at_most=50,
                detail=detail,
            ),
        ]
