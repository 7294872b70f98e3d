"""Listing GRIB: one file beside cfgrib, and a large folder. Needs the real data (see tests/conftest.py)."""

import multiprocessing
import os
import shutil
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.benchmarks.measure import Measurement, seconds, speed_up

DATA = Path(os.environ.get("METDESK_TEST_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
SMALL_FIELDS = DATA / "formats" / "grib" / "gfs_0p25_poland_2020080412_f006.grib2"
# 352 fields in 3.9 MB: a folder of these holds sixty times as many fields as one of 0.25° files of the same size.
GLOBAL = DATA / "formats" / "grib" / "gfs_2p5_global_2017032200_f000"
FOLDER_BYTES = 5_000_000_000


def in_new_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def list_with_metdesk(cache_dir):
    """Neither side is charged for its imports; both are for ecCodes' first reading of its tables."""
    import eccodes  # noqa: F401

    import metdesk.formats.grib.read  # noqa: F401
    from metdesk.formats.opening import open_paths

    return seconds(lambda: list(open_paths([SMALL_FIELDS], cache_dir=cache_dir)), repeats=1)


def list_with_cfgrib(copy):
    """It is given a copy, so that it may write its index beside it as it does by default."""
    import cfgrib
    import xarray  # noqa: F401

    warnings.simplefilter("ignore")
    return seconds(lambda: cfgrib.open_datasets(copy), repeats=1)


def open_on_a_desk(folder, desk_folder):
    """Return the processor seconds taken, the process's peak memory in MB, and the count of fields."""
    from metdesk.desk.desk import Desk

    with Desk(desk_folder) as desk:
        desk.open([GLOBAL])  # so that start-up costs do not flatter the ratio
        start = time.process_time()
        fields = sum(len(contents.fields) for contents in desk.open([folder]))
        taken = time.process_time() - start
    return taken, peak_mb(), fields


def list_on_the_command_line(folder, desk_folder):
    from tests.support.cli import run

    assert run("info", folder, "--desk", desk_folder).status == 0
    return peak_mb()


def peak_mb():
    status = Path("/proc/self/status").read_text().splitlines()
    return int(next(line.split()[1] for line in status if "VmHWM" in line)) * 1024 / 1e6


def linked_folder(folder, original, count):
    """Hard links take no room, and each is indexed as a file of its own."""
    folder.mkdir()
    for number in range(count):
        (folder / f"{number}.grib2").hardlink_to(original)
    return folder


def run():
    if not SMALL_FIELDS.exists():
        return []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        peer_s = in_new_process(list_with_cfgrib, shutil.copy(SMALL_FIELDS, scratch))
        first_s, again_s = (
            sorted(in_new_process(list_with_metdesk, scratch / f"cache{number}") for number in range(3))[1]
            for _ in range(2)
        )
        original = Path(shutil.copy(GLOBAL, scratch))
        tenth = FOLDER_BYTES // original.stat().st_size // 10 + 1
        (small_s, _, _), (large_s, open_mb, fields) = (
            in_new_process(
                open_on_a_desk, linked_folder(scratch / f"{count}", original, count), scratch / f"desk{count}"
            )
            for count in (tenth, 10 * tenth)
        )
        info_mb = in_new_process(list_on_the_command_line, scratch / f"{10 * tenth}", scratch / f"desk{10 * tenth}")
    return [
        speed_up("List a GFS file of 588 fields", first_s, "cfgrib", peer_s, at_least=15),
        speed_up("List it again, after a restart", again_s, "cfgrib", peer_s, at_least=100),
        Measurement("Peak memory to open a 5 GB folder", open_mb, "MB", at_most=400, detail=f"{fields:,} fields"),
        Measurement("Peak memory of `metdesk info` on it", info_mb, "MB", at_most=400, detail="with its index on disk"),
        Measurement(
            "Time for ten times the files",
            large_s / small_s,
            "×",
            at_most=12,
            detail=f"{large_s:.1f} s of processor time for {10 * tenth:,} files against {small_s:.1f} s",
        ),
    ]
