"""Phrases that many messages share."""

import unicodedata
from collections.abc import Iterable, Sequence


def first_few(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """Such as 'A, B and 3 more'."""
    return separator.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def folded(text: str) -> str:
    """For searching: lists spell Pärnu as Parnu, and Tromsø as Tromso."""
    text = text.strip().casefold()
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.translate(str.maketrans("øłđı", "oldi")))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves 'hPa' and 'QNH' alone."""
    return text[:1].upper() + text[1:]


def counted(count: int, noun: str) -> str:
    """Such as '1 ascent' or '3 ascents'."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def jointly(lacks: Iterable[str]) -> list[str]:
    """Such as 'GFS and IFS have no gust', of 'GFS has no gust' and 'IFS has no gust'."""
    subjects: dict[str, list[str]] = {}
    for lack in dict.fromkeys(lacks):
        subject, _, what = lack.partition(" has ")
        subjects.setdefault(what, []).append(subject)
    told = subjects.pop("", [])
    for what, (*first, last) in subjects.items():
        told.append(f"{', '.join(first)} and {last} have {what}" if first else f"{last} has {what}")
    return told
