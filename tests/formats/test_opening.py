import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from metdesk.errors import Cancelled, InputError
from metdesk.formats import limits
from metdesk.formats.grib import read
from metdesk.formats.opening import open_paths
from metdesk.progress import Progress
from tests.support.gridded import grib, netcdf, only_field, opened


def zipped(data, name="inner"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


def tarred(data):
    buffer, member = io.BytesIO(), tarfile.TarInfo("inner")
    member.size = len(data)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def small_netcdf(path, value=1.0):
    axes = {
        "lat": ("lat", [50.0, 60], {}),
        "lon": ("lon", [10.0, 30], {}),
        "time": ("", 0, {"units": "days since 2025-01-10"}),
    }
    return netcdf(path, axes | {"msl": ("lat lon", np.full((2, 2), value), {"units": "hPa"})})


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped, tarred])
def test_formats_are_known_by_content_through_any_packing(tmp_path, pack):
    assert only_field(tmp_path / "a.csv", pack(grib())).at(60, 30) == 3
    assert only_field(tmp_path / "b.grib2", pack(small_netcdf(tmp_path / "c").read_bytes())).at(60, 30) == 1


def test_a_cut_message_spoils_only_itself(tmp_path):
    message = grib()
    for data in (
        message * 2 + message[:90],
        message + message[:90] + message,
        message + b"GRUB" + message[4:] + message,
    ):
        contents = opened(tmp_path / "run.grib2", data)
        assert len(contents.fields) == 2
        assert [str(problem).split(":")[0] for problem in contents.problems] == ["run.grib2"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><html><body>404 Not Found</body></html>", "web page"),
        (bytes(range(256)) * 4, "no format"),
        (b"GRIB", "cut off"),
        (b"CDF\1\0\0", "cut off"),
        (b"\x89HDF\r\n\x1a\n" + bytes(50), "damaged"),
        (gzip.compress(bytes(range(256)), mtime=0)[:40], "cut off"),
    ],
    ids=range(7),
)
def test_a_bad_file_gives_one_line_and_the_rest_still_loads(tmp_path, data, cause):
    (tmp_path / "bad.grib2").write_bytes(data)
    (tmp_path / "good").write_bytes(grib())
    bad, good = open_paths([tmp_path])
    (problem,) = map(str, bad.problems)
    assert problem.startswith("bad.grib2") and cause in problem and "\n" not in problem
    assert len(good.fields) == 1


def test_side_files_are_skipped_and_nothing_is_written_beside_the_data(tmp_path):
    folder = tmp_path / "Прогноз 2025"
    folder.mkdir()
    files = {
        "a": grib(),
        "b.gz": gzip.compress(grib()),
        "a.idx": b"x",
        "list": b"1:0:d=2025011012:HGT:500 mb:anl:\n",
        ".DS_Store": b"x",
    }
    for name, data in files.items():
        (folder / name).write_bytes(data)
    small_netcdf(folder / "c")
    found = list(open_paths([folder], cache_dir=tmp_path / "cache"))
    assert [(each.path.name, len(each.fields), each.problems) for each in found] == [
        (name, 1, []) for name in ("a", "b.gz", "c")
    ]
    assert {path.name for path in folder.iterdir()} == {*files, "c"}


def test_a_member_name_cannot_lead_out_of_the_cache(tmp_path):
    (tmp_path / "f").write_bytes(zipped(grib(), "../../../../outside"))
    (contents,) = open_paths([tmp_path / "f"], cache_dir=tmp_path / "cache")
    assert len(contents.fields) == 1 and not list(tmp_path.rglob("outside"))


def test_the_index_is_reused_until_the_file_is_replaced(tmp_path, monkeypatch):
    path, cache_dir = tmp_path / "f", tmp_path / "cache"
    path.write_bytes(grib(level=500))
    (first,) = open_paths([path], cache_dir=cache_dir)
    with monkeypatch.context() as patch:
        patch.setattr(read, "build_index", None)
        assert next(open_paths([path], cache_dir=cache_dir)).fields[0].key == first.fields[0].key
    status = path.stat()
    path.write_bytes(grib(level=850))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(InputError, match="has changed"):
        first.fields[0].read()
    assert next(open_paths([path], cache_dir=cache_dir)).fields[0].key.level == 850
    for index in cache_dir.rglob("index-*"):
        index.write_bytes(b"\xff{")
    assert next(open_paths([path], cache_dir=cache_dir)).fields[0].key.level == 850


def test_a_replaced_netcdf_file_is_never_read_under_the_old_header(tmp_path):
    (old,) = opened(small_netcdf(tmp_path / "f", 1.0)).fields
    small_netcdf(tmp_path / "new", 2.0).replace(tmp_path / "f")
    with pytest.raises(InputError, match="has changed"):
        old.read()
    assert only_field(tmp_path / "f").at(55, 20) == 2


def test_files_opened_at_once_give_what_they_give_one_by_one(tmp_path):
    paths = [small_netcdf(tmp_path / f"{number}", number) for number in range(8)]
    for number in range(8, 16):
        paths.append(tmp_path / f"{number}")
        paths[-1].write_bytes(grib([number] * 6))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda path: only_field(path).at(50, 10), paths * 3)) == list(range(16)) * 3


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_what_unpacks_past_the_limit_is_refused_and_removed(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "RATIO_ALLOWANCE_BYTES", 10**6)
    (tmp_path / "f").write_bytes(pack(bytes(5 * 10**6)))
    (contents,) = open_paths([tmp_path / "f"], cache_dir=tmp_path / "cache")
    assert "limit of 1 MB" in contents.problems[0].cause
    assert not list((tmp_path / "cache").rglob("unpacked-*"))


def test_a_long_stream_of_nothing_is_refused_near_its_start(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_ALLOWANCE_BYTES", 10**6)
    cause = opened(tmp_path / "f", gzip.compress(bytes(10**6)) * 2000).problems[0].cause
    assert int(cause.split("limit of ")[1].split()[0]) < 40  # by its whole size it would be allowed 400 MB


def test_deep_archives_and_vast_grids_are_refused(tmp_path):
    assert "nested deeper" in opened(tmp_path / "a", zipped(zipped(zipped(zipped(grib()))))).problems[0].cause
    message = bytearray(grib())
    message[43:47] = (2 * 10**9).to_bytes(4)
    assert "limit is 50,000,000" in opened(tmp_path / "b", message).problems[0].cause


def test_opening_can_be_cancelled(tmp_path):
    (tmp_path / "f").write_bytes(grib())
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        list(open_paths([tmp_path], progress=progress))
