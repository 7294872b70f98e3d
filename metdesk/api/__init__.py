"""The public Python interface: open files, sample fields, train and apply equations, verify.

Only the names in `__all__` are kept stable; every other module of metdesk is private. Times are UTC, missing is NaN.
"""

from metdesk.api._arguments import MetdeskWarning
from metdesk.api._cases import Cases
from metdesk.api._desk import Desk, Sample
from metdesk.api._scores import verify
from metdesk.errors import InputError, MetdeskError, MissingData

__all__ = ["Cases", "Desk", "InputError", "MetdeskError", "MetdeskWarning", "MissingData", "Sample", "verify"]
