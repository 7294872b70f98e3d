"""The index files that say where each field lies in a large GRIB file."""

import json
from collections.abc import Iterable
from itertools import pairwise

from metdesk.sources.client import Span


def wgrib2_spans(text: str) -> dict[str, Span]:
    """Key the lines by `NAME:level`. Of a sum that comes twice, take the total since the start of the run."""
    lines = [line.split(":") for line in text.splitlines() if line.strip()]
    if not lines or any(len(line) < 6 or not line[1].isdecimal() for line in lines):
        raise ValueError("it is not a wgrib2 inventory")
    following = dict(pairwise(sorted({int(line[1]) for line in lines})))
    spans: dict[str, Span] = {}
    for _, offset, _, name, level, *_ in sorted(lines, key=lambda line: not line[5].startswith("0-")):
        end = following.get(int(offset))
        spans.setdefault(f"{name}:{level}", Span(int(offset), end and end - 1))
    return spans


def ecmwf_spans(text: str) -> dict[str, Span]:
    """Key the lines by `levtype:param`, and `:levelist` where there is one."""
    spans: dict[str, Span] = {}
    try:
        for entry in (json.loads(line) for line in text.splitlines() if line.strip()):
            name = ":".join(str(entry[key]) for key in ("levtype", "param", "levelist") if key in entry)
            first, length = int(entry["_offset"]), int(entry["_length"])
            if first >= 0 and length > 0:
                spans.setdefault(name, Span(first, first + length - 1))
    except (ValueError, KeyError, TypeError, OverflowError):
        spans = {}
    if not spans:
        raise ValueError("it is not an ECMWF index")
    return spans


def merged(spans: Iterable[Span]) -> list[Span]:
    """Join the ranges that touch, since each costs a request."""
    joined: list[Span] = []
    for span in sorted(set(spans), key=lambda span: span.first):
        if joined and joined[-1].last == span.first - 1:
            joined[-1] = Span(joined[-1].first, span.last)
        else:
            joined.append(span)
    return joined
