"""The standard's rules of acceptance, its minimum samples, and the verdict that a trial proposes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from metdesk.methods.verification.contingency import Contingency
from metdesk.methods.verification.sample import SLACK

FEWEST_FIELD_VALUES = 1000
FEWEST_CENTRE_RUNS = 32
FEWEST_CENTRE_RUNS_HEMISPHERE = 16
FEWEST_SHORT_RANGE_CASES = 60
FEWEST_MEDIUM_RANGE_CASES = 100
FEWEST_MEDIUM_RANGE_EVENTS = 60
MEDIUM_RANGE_FROM_H = 72

Setting = Literal["phenomena", "medium_range", "aviation", "avalanche"]
SETTINGS: tuple[str, ...] = get_args(Setting)


def fewest_cases(lead_h: float) -> int:
    return FEWEST_MEDIUM_RANGE_CASES if lead_h >= MEDIUM_RANGE_FROM_H else FEWEST_SHORT_RANGE_CASES


@dataclass(frozen=True)
class Criterion:
    text: str
    value: float
    met: bool | None  # None where the score is undefined


def _at_least(text: str, value: float, limit: float, *, strictly: bool = False) -> Criterion:
    return Criterion(text, value, None if math.isnan(value) else value >= limit + (SLACK if strictly else -SLACK))


def acceptance(table: Contingency, setting: Setting = "phenomena") -> list[Criterion]:
    """Return each criterion of the setting by itself, for they can disagree."""
    heidke, success, detection = table.heidke, table.success_ratio, table.probability_of_detection
    if setting == "medium_range":
        return [
            _at_least("Peirce score of 0.3 or more (satisfactory)", table.peirce, 0.3),
            _at_least("Peirce score of 0.5 or more (good)", table.peirce, 0.5),
        ]
    if setting == "avalanche":
        total = table.accuracy + detection
        return [
            _at_least("Accuracy plus detection above 1 plus the base rate", total, 1 + table.base_rate, strictly=True),
            _at_least("Heidke score of 0.5 or more", heidke, 0.5),
        ]
    if setting == "aviation":
        if table.base_rate >= 0.5:
            return [_at_least("Heidke score of 0.3 or more", heidke, 0.3)]
        rare = [_at_least("Heidke score of 0.5 or more", heidke, 0.5)] if table.base_rate <= 0.2 else []
        return [*rare, _at_least("Success ratio of 0.5 or more", success, 0.5)]
    return [
        _at_least("Heidke score of 0.33 or more", heidke, 0.33),
        _at_least("Success ratio plus detection of 1.3 or more", success + detection, 1.3),
        _at_least("Success ratio above the base rate", success, table.base_rate, strictly=True),
    ]


def better_table(first: Contingency, second: Contingency) -> int:
    """Return 1 if the first method ranks higher, -1 if the second does, else 0 (section 6.3.1.6)."""

    def gap(score: str) -> float:
        difference = getattr(first, score) - getattr(second, score)
        return difference if abs(difference) > SLACK else 0.0

    accuracy, detection = gap("accuracy"), gap("probability_of_detection")
    if accuracy * detection >= 0 and (accuracy or detection):
        lead = accuracy + detection
    elif detection and abs(detection) >= abs(accuracy) - SLACK:
        lead = detection
    else:
        # The standard's list names Peirce twice (T and Q), and specificity twice (once as the false alarm rate).
        scores = ["success_ratio", "negative_predictive_value", "heidke", "probability_of_detection"]
        lead = sum((gap(score) > 0) - (gap(score) < 0) for score in scores + 2 * ["peirce", "specificity"])
    return (lead > 0) - (lead < 0)


Outcome = Literal["better", "level", "worse", "unknown"]
Verdict = Literal["main", "auxiliary", "advisory", "improve further", "reject", "no verdict"]


def propose_verdict(
    rivals: Sequence[Outcome], references: Sequence[Outcome], *, better_in_part: bool = False, accepted: bool = True
) -> tuple[Verdict, str]:
    """Propose a verdict, with its reason, from the method's outcome against each rival and each reference.

    "better" and "worse" are significant differences. `better_in_part` says that it beat every rival in some season or
    at some lead, and `accepted` that it met the criteria of acceptance.
    """
    if "unknown" in rivals or not (rivals or set(references) - {"unknown"}):
        return "no verdict", "The sample is too short, or has nothing to compare with, to tell methods apart."
    if "worse" in references:
        return "reject", "It does worse than a reference forecast that needs no skill."
    if "level" in references:
        return "improve further", "It is not shown to beat a reference forecast that needs no skill."
    if not rivals:
        if accepted:
            return "main", "It beats the reference forecasts, and no other method was in the trial."
        return "advisory", "It beats the reference forecasts and has no rival, but fails a criterion of acceptance."
    if set(rivals) == {"better"}:
        if accepted:
            return "main", "It beats every other method in the trial."
        return "auxiliary", "It beats every other method in the trial, but fails a criterion of acceptance."
    if better_in_part:
        return "auxiliary", "It beats the other methods in part of the sample only."
    if set(rivals) == {"worse"}:
        return "reject", "It does worse than every other method in the trial."
    if "worse" in rivals:
        return "improve further", "Another method in the trial does better."
    return (
        "improve further",
        "It is not shown to beat the best other method; if easier to run, it may still be adopted.",
    )
