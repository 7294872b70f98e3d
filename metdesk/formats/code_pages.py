"""Guesses the legacy code page of a file whose only words may be a few names of stations."""

import re

_SAMPLE_BYTES = 1 << 20
_CYRILLIC = ("cp1251", "koi8-r", "cp866")
_COMMON_RUSSIAN = frozenset("оеаинтсрвлкмдпу")
_USUAL_SHARE = 0.6
_WORD = re.compile(r"[А-ЯЁІЇЄҐЎ]+|[А-ЯЁІЇЄҐЎ]?[а-яёіїєґў]+")
_NO_WORDS = re.compile(r"гПа|кПа|[«»№°–—]")
_HANGUL = re.compile("[가-힣]+")
_FEWEST_HANGUL = 5  # a Chinese character reads as a Korean syllable three times in five


def code_page(data: bytes) -> str:
    """Accents stand alone among Latin letters; Cyrillic and East Asian text comes in runs of high bytes."""
    start = re.search(rb"[\x80-\xff]", data)
    sample = data[start.start() if start else 0 :][:_SAMPLE_BYTES]
    runs = re.findall(rb"[\x80-\xff]+", sample)[:5000]
    words = [run for run in runs if len(run) > 2]
    if 2 * sum(map(len, words)) < sum(map(len, runs)):
        return "cp1252"
    words = list(dict.fromkeys(words))
    decoded = {page: [word.decode(page, errors="replace") for word in words] for page in _CYRILLIC}
    scores = {page: _russian_share("".join(decoded[page])) for page in _CYRILLIC}
    if wordlike := [page for page in _CYRILLIC if _are_words(decoded[page])]:
        best = max(wordlike, key=scores.__getitem__)
        # An abbreviation's letters are rare ones in any code page, and Windows' is the commonest.
        return "cp1251" if scores[best] < _USUAL_SHARE and "cp1251" in wordlike else best
    return _two_byte_page(words) or _detected(sample) or max(scores, key=scores.__getitem__)


def _are_words(runs: list[str]) -> bool:
    """In a wrong code page capitals and signs turn up in the middle of words."""
    sound = sum(all(map(_WORD.fullmatch, _NO_WORDS.sub(" ", run).split())) for run in runs)
    return sound >= 0.8 * len(runs)


def _russian_share(letters: str) -> float:
    # Windows-1251 and KOI8-R swap the cases, so lower case breaks a near tie.
    common = sum(letter in _COMMON_RUSSIAN for letter in letters.lower())
    common -= 3 * sum("\u2500" <= letter <= "\u25ff" for letter in letters)  # box drawing is never text
    return (common + 0.1 * sum(map(str.islower, letters))) / max(len(letters), 1)


def _two_byte_page(words: list[bytes]) -> str:
    """Chinese and Korean use the same pairs of bytes, but Korean only the lower ones."""
    try:
        for word in words:
            word.decode("gb2312")
    except UnicodeDecodeError:
        return ""
    korean = b"".join(words).decode("euc_kr", errors="replace")
    return "cp949" if _HANGUL.fullmatch(korean) and len(set(korean)) >= _FEWEST_HANGUL else "gb18030"


def _detected(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    whole_lines = sample[: sample.rfind(b"\n") + 1] or sample
    match = from_bytes(whole_lines, cp_isolation=["cp1251", "cp1253", "gb18030", "cp932", "cp949"]).best()
    return match.encoding if match else ""
