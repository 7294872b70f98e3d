"""How long before an event its warning was given (the standard, sections 6.1.1 and 7.2.2)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metdesk.errors import InputError
from metdesk.methods.verification.sample import SLACK, mean, ratio


@dataclass(frozen=True)
class LeadTimeScores:
    """Leads are in hours. The three conditional leads, from issue to onset, are of the hits."""

    hits: int
    misses: int
    late: int  # the misses that had a warning, but too late
    false_alarms: int
    unchecked: int
    probability_of_detection: float
    false_alarm_ratio: float
    mean_lead_h: float  # from issue to the start of validity
    mean_conditional_lead_h: float
    median_conditional_lead_h: float
    shortest_conditional_lead_h: float


def lead_time_scores(
    issued: ArrayLike,
    valid_from: ArrayLike,
    valid_to: ArrayLike,
    onset: ArrayLike,
    *,
    checked: ArrayLike = True,
    minimum_lead_h: float = 0.0,
) -> LeadTimeScores:
    """Score rows that each hold a warning, an event or both; NaT stands for the one that is absent.

    An event that began after its warning had run out is a miss, and the warning a false alarm. One that began before
    the warning came into force is a miss with a late warning.
    """
    issue, start, end, began = (
        (np.asarray(times, dtype="datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "h")
        for times in (issued, valid_from, valid_to, onset)
    )
    known = np.broadcast_to(np.asarray(checked, dtype=bool), issue.shape)
    warned, happened = np.isfinite(issue) & known, np.isfinite(began) & known
    if not (end >= start)[warned].all():
        raise InputError("Each warning needs a start and an end of validity, in that order")
    answered = warned & happened & (began <= end)
    hit = answered & (began >= start) & (began - issue >= minimum_lead_h - SLACK)
    leads = (began - issue)[hit]
    false_alarms = int((warned & ~answered).sum())
    return LeadTimeScores(
        hits=leads.size,
        misses=int((happened & ~hit).sum()),
        late=int((answered & ~hit).sum()),
        false_alarms=false_alarms,
        unchecked=int((~known).sum()),
        probability_of_detection=ratio(leads.size, happened.sum()),
        false_alarm_ratio=ratio(false_alarms, warned.sum()),
        mean_lead_h=mean((start - issue)[warned]),
        mean_conditional_lead_h=mean(leads),
        median_conditional_lead_h=float(np.median(leads)) if leads.size else math.nan,
        shortest_conditional_lead_h=float(min(leads, default=math.nan)),
    )
