"""Sees through gzip, bzip2, xz, zip and tar, known by content. What they hold is unpacked into the cache."""

import atexit
import bz2
import gzip
import io
import lzma
import shutil
import tarfile
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

import msgspec

from metdesk.errors import InputError, LimitError
from metdesk.formats import limits
from metdesk.formats.base import Problem, Source
from metdesk.formats.index_cache import digest, folder_for, signature, write_whole
from metdesk.progress import Progress

_HEAD_BYTES = 8192
_BLOCK_BYTES = 1 << 20
_MANIFEST = "members.json"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".tgz")
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}  # spreadsheets are zip files too
_DAMAGE = (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_unpacking: dict[Path, threading.Lock] = {}


class _Manifest(msgspec.Struct):
    format: int
    members: list[tuple[str, str]]  # the file in the cache, and its name for messages
    faults: list[str]


def sources_in(origin: Path, cache_dir: Path | None, progress: Progress) -> tuple[list[Source], list[Problem]]:
    """Return the file itself, or the files that are packed in it."""
    head = _head(origin)
    if not _is_packed(origin, head):
        return [Source(origin, origin, origin.name, head, cache_dir)], []
    try:
        home = folder_for(origin, cache_dir or _scratch())
    except OSError:
        home = folder_for(origin, _scratch())
    folder = home / f"unpacked-{digest(repr((signature(origin), head)).encode())}"
    # Two pages may want the same file at once, and unpacking begins by clearing the folder.
    with _unpacking.setdefault(home, threading.Lock()):
        try:
            manifest = msgspec.json.decode((folder / _MANIFEST).read_bytes(), type=_Manifest)
            heads = [_head(folder / file) for file, _ in manifest.members]
        except (OSError, msgspec.DecodeError, UnicodeDecodeError):
            manifest = _unpack(origin, folder, progress)
            heads = [_head(folder / file) for file, _ in manifest.members]
    return (
        [
            Source(folder / file, origin, name, head, cache_dir)
            for (file, name), head in zip(manifest.members, heads, strict=True)
        ],
        [Problem(origin, fault) for fault in manifest.faults],
    )


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="metdesk-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _is_packed(path: Path, head: bytes) -> bool:
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        try:
            with zipfile.ZipFile(path) as archive:
                return _WORKBOOK_PARTS.isdisjoint(archive.namelist())
        except (*_DAMAGE, NotImplementedError):
            return True  # unpacking will say what is wrong
    return head.startswith(tuple(_STREAMS)) or head[257:262] == b"ustar"


def _unpack(origin: Path, folder: Path, progress: Progress) -> _Manifest:
    for stale in folder.parent.glob("unpacked-*"):
        shutil.rmtree(stale, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    unpacker = _Unpacker(folder, _allowance(origin.stat().st_size), progress)
    try:
        unpacker.open(origin, origin.name, depth=1)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    write_whole(folder / _MANIFEST, msgspec.json.encode(unpacker.manifest))
    return unpacker.manifest


@dataclass
class _Unpacker:
    """Members are stored under numbers, so that no name in an archive can lead outside the folder."""

    folder: Path
    limit_bytes: int
    progress: Progress
    manifest: _Manifest = field(default_factory=lambda: _Manifest(1, [], []))
    written_bytes: int = 0
    count: int = 0

    def open(self, path: Path, name: str, depth: int) -> None:
        if depth > limits.MAX_ARCHIVE_DEPTH:
            raise LimitError(f"archives are nested deeper than the limit of {limits.MAX_ARCHIVE_DEPTH}")
        try:
            for member_name, stream in self._members(path, name):
                self._keep(stream, member_name, depth)
        except (*_DAMAGE, NotImplementedError) as error:
            self.manifest.faults.append(f"{name}: the archive is cut off or damaged ({error})")

    def _members(self, path: Path, name: str) -> Iterator[tuple[str, Any]]:
        head = _head(path)
        if opener := next((opener for magic, opener in _STREAMS.items() if head.startswith(magic)), None):
            with path.open("rb") as packed:
                inner_name = name.rsplit(".", 1)[0] if name.lower().endswith(_PACKED_SUFFIXES) else name
                yield inner_name, _Watched(opener(packed), packed)
        elif head.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                self._check_size(sum(member.file_size for member in archive.infolist()))
                for member in archive.infolist():
                    if member.flag_bits & 1:
                        self.manifest.faults.append(f"{member.filename} needs a password; unpack it first")
                    elif not member.is_dir() and not _is_hidden(member.filename):
                        yield member.filename, archive.open(member)
        else:
            with tarfile.open(path, "r:") as bundle:
                for entry in bundle:
                    if entry.isfile() and not _is_hidden(entry.name) and (stream := bundle.extractfile(entry)):
                        yield entry.name, stream

    def _keep(self, stream: io.BufferedIOBase, name: str, depth: int) -> None:
        self.count += 1
        if self.count > limits.MAX_ARCHIVE_MEMBERS:
            raise LimitError(f"the archive holds more than the limit of {limits.MAX_ARCHIVE_MEMBERS:,} files")
        name = name.encode(errors="replace").decode()
        target = self.folder / str(self.count)
        with stream, tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
            whole = self._copy(stream, file, name)
        Path(file.name).replace(target)
        head = _head(target)
        if not whole:
            target.unlink()
        elif _is_packed(target, head):
            self.open(target, name, depth + 1)
            target.unlink()
        else:
            self.manifest.members.append((target.name, name))

    def _copy(self, stream: io.BufferedIOBase, file: Any, name: str) -> bool:
        """Return whether the copy is fit to read."""
        while True:
            try:
                block = stream.read1(_BLOCK_BYTES)
            except EOFError:
                # The whole messages of a cut GRIB or BUFR file are sound; a cut table may end in half a number.
                file.flush()
                self.manifest.faults.append(f"{name}: the packed file is cut off; the download may be incomplete")
                return _head(Path(file.name)).startswith((b"GRIB", b"BUFR"))
            except _DAMAGE as error:
                self.manifest.faults.append(f"{name}: the packed file is damaged ({error})")
                return False
            if not block:
                return True
            self.progress.check()
            self._check_size(len(block))
            self.written_bytes += len(block)
            try:
                file.write(block)
            except OSError as error:
                raise InputError(f"it cannot be unpacked into {self.folder.parents[1]} ({error.strerror})") from error

    def _check_size(self, more_bytes: int) -> None:
        if self.written_bytes + more_bytes > self.limit_bytes:
            raise _too_large(self.limit_bytes)


class _Watched(io.BufferedIOBase):
    """A stream that is refused as soon as it has grown too much from the part of it that was read."""

    def __init__(self, stream: io.BufferedIOBase, packed: IO[bytes]) -> None:
        self._stream, self._packed = stream, packed

    def read1(self, size: int = -1) -> bytes:
        if self._stream.tell() > (limit := _allowance(self._packed.tell())):
            raise _too_large(limit)
        return self._stream.read1(size)


def _allowance(packed_bytes: int) -> int:
    return min(max(limits.RATIO_ALLOWANCE_BYTES, limits.MAX_PACKING_RATIO * packed_bytes), limits.MAX_UNPACKED_BYTES)


def _too_large(limit_bytes: int) -> LimitError:
    limit = f"{limit_bytes // 10**6:,} MB"
    return LimitError(
        f"it unpacks to more than the limit of {limit} for its packed size; if it is sound, unpack it first"
    )


def _is_hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) and part != ".." for part in PurePosixPath(name).parts)
