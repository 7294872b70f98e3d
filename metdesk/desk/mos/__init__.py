"""MOS on the desk: training and keeping equations, applying them, trials, and the corrected field."""

from metdesk.desk.mos.equations import apply, equations_for, train
from metdesk.desk.mos.field import MOS, publish
from metdesk.desk.mos.trial import trial

__all__ = ["MOS", "apply", "equations_for", "publish", "train", "trial"]
