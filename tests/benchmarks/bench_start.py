"""The time from the command to the first map, with the files indexed before."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from metdesk.formats.grib.write import write_grib2
from tests.benchmarks import global_run
from tests.benchmarks.measure import Measurement

# Runs the real command, and leaves as soon as a map with data has been painted.
UNTIL_FIRST_MAP = """
import os, sys
from metdesk.cli import qt_libraries
qt_libraries.has_display = lambda: True  # the offscreen platform stands for one
from metdesk.gui.map.canvas import MapCanvas
paint = MapCanvas.paintEvent
def painted(canvas, event):
    paint(canvas, event)
    if canvas.chart.fields:
        os._exit(0)
MapCanvas.paintEvent = painted
from metdesk.cli.main import main
sys.argv[0] = "metdesk"
main()
sys.exit(1)
"""


def start_seconds(*arguments):
    # An installed package has its bytecode, whatever this shell says.
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def once():
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-c", UNTIL_FIRST_MAP, *map(str, arguments)], env=settings, check=True, timeout=120
        )
        return time.perf_counter() - start

    # The first start makes and indexes the files, and leaves the layout that a restart brings back.
    picture = arguments[-1].with_suffix(".png")
    first = [sys.executable, "-c", "from metdesk.cli.main import main; main()", *arguments, "--screenshot", picture]
    subprocess.run(first, env=settings, check=True, capture_output=True, timeout=300)
    return statistics.median(once() for _ in range(3))


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_grib2(folder / "run.grib2", [field for fields in global_run.steps(8) for field in fields])
        commands = {
            "global 0.25° run": (folder / "run.grib2", "--desk", folder / "own"),
            "practice shift": ("demo", "--desk", folder / "demo"),
        }
        return [
            Measurement(f"Warm start to the first map, {what}", start_seconds(*words), "s", at_most=2)
            for what, words in commands.items()
        ]
