"""Full-text search in any script. Words match as substrings, since not every script puts spaces between them."""

import re
import unicodedata

import sqlalchemy as sa

from metdesk.errors import LimitError
from metdesk.store.entry import Entry
from metdesk.store.schema import entries, entry_text

MAX_TERMS = 50
# Accents of Latin, Greek and Cyrillic, and the optional vowel points of Hebrew and Arabic. Other marks spell the word.
_OPTIONAL_MARKS = re.compile("[\u0300-\u036f\u05b0-\u05bc\u064b-\u0652]")
_TERMS = re.compile(r'"([^"]+)"|(\S+)')
_SEARCHED_DETAILS = ("name", "event", "headline", "cause", "text")
_TRIGRAM = 3
_index = sa.table("entry_index", sa.column("rowid"), sa.column("folded"))


def fold(text: str) -> str:
    """Drop case, accents and layout, so that `ШТОРМ` finds `шторм` and `parnu` finds `Pärnu`."""
    if not text.isascii():
        bare = _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFKD", text).casefold())
        text = unicodedata.normalize("NFC", bare.replace("ı", "i").encode(errors="replace").decode())
    return " ".join(text.lower().replace("\0", " ").split()).replace("ς", "σ")


def searchable_text(entry: Entry) -> str:
    details = (str(entry.details.get(key, "")) for key in _SEARCHED_DETAILS)
    return fold(" ".join((entry.rationale, entry.author, entry.station, entry.model, *entry.reasons, *details)))


def conditions(search: str, indexed: bool) -> list[sa.ColumnElement[bool]]:
    """Every word, or phrase in double quotes, must occur. Nothing else in the search has a special meaning."""
    terms = [term for phrase, word in _TERMS.findall(search) if (term := fold(phrase or word))]
    if len(terms) > MAX_TERMS:
        raise LimitError(f"A search takes at most {MAX_TERMS} words")
    long = [term for term in terms if indexed and len(term) >= _TRIGRAM]
    scanned = [entry_text.c.folded.contains(term, autoescape=True) for term in terms if term not in long]
    found: list[sa.ColumnElement[bool]] = []
    if long:
        query = " AND ".join('"' + term.replace('"', '""') + '"' for term in long)
        found.append(entries.c.id.in_(sa.select(_index.c.rowid).where(_index.c.folded.match(query))))
    if scanned and long:
        found.append(sa.exists().where(entry_text.c.entry == entries.c.id, *scanned))
    elif scanned:
        found.append(entries.c.id.in_(sa.select(entry_text.c.entry).where(*scanned)))
    return found
