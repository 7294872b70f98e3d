"""Bytes to tidy text: the one place where encodings, line ends and stray control codes are dealt with."""

import codecs
import re
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from metdesk.errors import InputError, LimitError
from metdesk.formats.code_pages import code_page

MAX_TEXT_BYTES = 500_000_000
MAX_CODED_BYTES = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_CODE_FENCE = re.compile(r"^```.*$", re.MULTILINE)


class Text(NamedTuple):
    text: str
    guessed_encoding: str = ""
    """The legacy code page that was inferred, for the reader to own up to; empty when there was no doubt."""


def decode(data: bytes, encoding: str | None = None) -> Text:
    """Decode with `\\n` line ends. A byte-order mark wins over `encoding`, and that over detection."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if chosen := marked or encoding or _unmarked_utf16(data):
        try:
            return Text(_tidy(data.decode(chosen, errors="replace")))
        except (LookupError, UnicodeError):
            raise InputError(f"unknown encoding {chosen!r}; try utf-8, cp1251 or cp1252") from None
    try:
        return Text(_tidy(data.decode("utf-8")))
    except UnicodeDecodeError:
        text = data.decode("utf-8", errors="surrogateescape")
    sample = "".join(re.findall(r"[^\x00-\x7f]+", text)[:5000])
    if 3 * len(_ESCAPED_BYTE.findall(sample)) <= len(sample):  # UTF-8 with a few stray bytes
        return Text(_tidy(_ESCAPED_BYTE.sub(_as_western, text)))
    guess = code_page(data)
    return Text(_tidy(data.decode(guess, errors="replace")), guess)


def _as_western(escaped: re.Match[str]) -> str:
    return bytes([ord(escaped[0]) - 0xDC00]).decode("cp1252", errors="replace")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    text = text.replace("\0", "").replace("\x1a", "")
    if text.isascii():
        return text
    for odd, plain in (("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u202f", " "), ("−", "-")):
        text = text.replace(odd, plain)
    return unicodedata.normalize("NFC", text)


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """Return the whole of an unpacked file that is to be held in memory."""
    if (size := path.stat().st_size) > limit:
        raise LimitError(f"the file has {size // 10**6:,} MB; the limit for its format is {limit // 10**6} MB")
    return path.read_bytes()


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a file of coded reports or ascents, which are decoded line by line and so have a lower limit."""
    return decode(read_bytes(path, MAX_CODED_BYTES), encoding).text


@lru_cache(maxsize=8)
def head_text(head: bytes) -> str:
    """Decode the start of a file to recognise it; every text format asks in turn."""
    return decode(head).text


def excerpt(text: str, length: int = 80) -> str:
    """Return the start of `text` on one printable line, to quote in a message."""
    line = "".join(char if char.isprintable() else "?" for char in " ".join(text[: 4 * length].split()))
    return line if len(line) <= length else line[: length - 1] + "…"
