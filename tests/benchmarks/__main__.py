"""Run the benchmarks, all or those named, each in its own process, and print a Markdown table."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.benchmarks.measure import measurements


def main():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    topics = sys.argv[1:] or sorted(path.stem[6:] for path in Path(__file__).parent.glob("bench_*.py"))
    print("| what | measured | target | met | detail |\n|---|---|---|---|---|")
    missed = 0
    for topic in topics:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            for row in process.submit(measurements, topic).result():
                limits = [
                    f"{sign} {limit:g}"
                    for sign, limit in (("≥", row.at_least), ("≤", row.at_most))
                    if limit is not None
                ]
                value = f"{row.value:,.0f}" if row.value >= 100 else f"{row.value:.3g}"
                verdict = ("yes" if row.met else "**no**") if limits else ""
                print(
                    f"| {row.what} | {value} {row.unit} | {', '.join(limits)} | {verdict} | {row.detail} |", flush=True
                )
                missed += not row.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
