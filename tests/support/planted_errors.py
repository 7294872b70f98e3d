"""Garbles real ascents the way coding and transmission do, and counts how many the checks restore."""

from dataclasses import replace

import numpy as np

from metdesk.methods.sounding_qc.findings import Flag
from metdesk.methods.sounding_qc.standard import Reading
from tests.support.ascents import with_value


def wrong_hundreds(ascent, random):
    column = Reading(ascent).column()
    if len(column.pressure) < 3:
        return None
    level = random.integers(1, len(column.pressure) - 1)
    height = column.height[level]
    digit = round(height) // 100 % 10
    other = random.choice([other for other in range(10) if other != digit])
    pressure = column.pressure[level]
    return with_value(ascent, "height", pressure, height + 100 * (other - digit)), ("height", pressure, height)


def wrong_sign(ascent, random):
    """As in TEMP code, the dew point keeps its depression."""
    column = Reading(ascent).column()
    inner = [level for level in range(1, len(column.pressure) - 1) if abs(column.temperature[level]) >= 5]
    if not inner:
        return None
    level = random.choice(inner)
    pressure, temperature = column.pressure[level], column.temperature[level]
    dewpoint = np.where(ascent.pressure == pressure, ascent.dewpoint - 2 * temperature, ascent.dewpoint)
    garbled = replace(with_value(ascent, "temperature", pressure, -temperature), dewpoint=dewpoint)
    return garbled, ("temperature", pressure, temperature)


def is_clean(findings):
    return not any(finding.variable in ("height", "temperature") for finding in findings)


def corrections(findings):
    return [f for f in findings if f.flag == Flag.CORRECTED and f.variable != "dewpoint"]


def share_restored(ascents, clean, garble, check, seed):
    """Plant an error in every clean ascent at once. Restored means exactly, and with nothing else changed."""
    random = np.random.default_rng(seed)
    planted = [(garble(a, random) if sound else None) or (a, None) for a, sound in zip(ascents, clean, strict=True)]
    outcomes = [
        [(f.variable, f.pressure, abs(f.corrected - truth[2]) < 0.06) for f in corrections(found)]
        == [(*truth[:2], True)]
        for (_, truth), found in zip(planted, check([ascent for ascent, _ in planted]), strict=True)
        if truth
    ]
    return np.mean(outcomes), len(outcomes)
