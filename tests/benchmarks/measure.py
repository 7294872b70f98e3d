"""What every benchmark returns, and a stopwatch."""

import importlib
import statistics
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""  # for a ratio, our time and the peer's

    @property
    def met(self):
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)


def seconds(work, repeats=5):
    """Median wall-clock time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def speed_up(what, ours_s, peer, peer_s, at_least):
    detail = f"{ours_s * 1000:.3g} ms against {peer_s * 1000:,.0f} ms for {peer}"
    return Measurement(what, peer_s / ours_s, "× faster", at_least=at_least, detail=detail)


def measurements(topic):
    return importlib.import_module(f"tests.benchmarks.bench_{topic}").run()
