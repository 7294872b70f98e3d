"""The folder of downloads: where each file goes, the receipts that say where it came from, and pruning."""

import os
import re
import time
from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from hashlib import blake2b
from pathlib import Path

import msgspec

from metdesk.formats.writing import replacing
from metdesk.sources.providers import Source
from metdesk.weather.box import Box

_OURS = re.compile(r"(?P<key>[a-z0-9_-]+)_(?P<time>\d{10})(?:_f\d{3,4}\.grib2|\.csv)")
_DAY_S = 86_400
_PARTS_KEPT_S, _RECEIPTS_KEPT_S = 2 * _DAY_S, 400 * _DAY_S


class Delivery(msgspec.Struct):
    """One step of a run, or one request for reports. `misses` counts how often each field was found lacking."""

    address: str
    fetched: datetime
    box: Box | None = None
    fields: list[str] = []
    misses: dict[str, int] = {}


class Receipt(msgspec.Struct):
    credit: str
    deliveries: dict[str, Delivery] = {}
    format: int = 1


class Shelf:
    """All but the finished files are hidden, so the folder can be opened like any other."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._parts, self._receipts = folder / ".parts", folder / ".receipts"

    def path(self, source: Source, time: datetime, step: int | None = None) -> Path:
        ending = ".csv" if step is None else f"_f{step:03d}.grib2"
        return self.folder / source.key / f"{source.key}_{time:%Y%m%d%H}{ending}"

    def piece(self, *identity: object) -> Path:
        """Return the place for bytes as they come, the same at every attempt."""
        self._parts.mkdir(parents=True, exist_ok=True)
        return self._parts / f"{blake2b(repr(identity).encode(), digest_size=12).hexdigest()}.data"

    def receipt(self, source: Source, time: datetime) -> Receipt:
        with suppress(OSError, msgspec.DecodeError):
            return msgspec.json.decode(self._receipt_path(source, time).read_bytes(), type=Receipt)
        return Receipt(source.credit)

    def note(self, source: Source, time: datetime, name: str, delivery: Delivery) -> None:
        receipt = self.receipt(source, time)
        receipt.deliveries[name] = delivery
        self._receipts.mkdir(parents=True, exist_ok=True)
        with replacing(self._receipt_path(source, time)) as temporary:
            temporary.write_bytes(msgspec.json.encode(receipt))

    def _receipt_path(self, source: Source, time: datetime) -> Path:
        return self._receipts / f"{source.key}_{time:%Y%m%d%H}.json"

    def size(self) -> int:
        return sum(status.st_size for files in self._batches().values() for _, status in files)

    def prune(self, budget_bytes: float, keep_days: float | None) -> list[Path]:
        """Remove what was fetched over `keep_days` ago, then the oldest until the rest fits; return the files.

        Runs go whole, and each source's newest stays. Only files that bear our names go, and no link is followed.
        """
        batches, now = self._batches(), time.time()
        newest = {key: moment for moment, key in sorted(batches)}
        total = sum(status.st_size for files in batches.values() for _, status in files)
        removed = []
        for (moment, key), files in sorted(batches.items()):
            age_s = now - max(status.st_mtime for _, status in files)
            if moment != newest[key] and (total > budget_bytes or (keep_days and age_s > keep_days * _DAY_S)):
                for path, status in files:
                    with suppress(OSError):  # on Windows, a file that is being read
                        path.unlink()
                        total -= status.st_size
                        removed.append(path)
        for folder, kept_s in ((self._parts, _PARTS_KEPT_S), (self._receipts, _RECEIPTS_KEPT_S)):
            for path, status in self._files(folder):
                if now - status.st_mtime > kept_s:
                    path.unlink(missing_ok=True)
        return removed

    def _batches(self) -> dict[tuple[str, str], list[tuple[Path, os.stat_result]]]:
        batches = defaultdict(list)
        for folder in self.folder.glob("[!.]*"):
            for path, status in self._files(folder):
                if (name := _OURS.fullmatch(path.name)) and name["key"] == folder.name:
                    batches[name["time"], name["key"]].append((path, status))
        return batches

    def _files(self, folder: Path) -> list[tuple[Path, os.stat_result]]:
        if not folder.is_dir() or folder.resolve() != self.folder.parent.resolve() / self.folder.name / folder.name:
            return []
        with os.scandir(folder) as entries:
            return [(Path(one.path), one.stat()) for one in entries if one.is_file(follow_symlinks=False)]
