"""The ways in which a provider lets us down."""

from metdesk.errors import MetdeskError


class SourceError(MetdeskError):
    """A provider did not give what was asked for."""


class Absent(SourceError):
    """There is nothing at the address: it is not published yet, has expired, or has moved."""


class BadRequest(SourceError):
    """The provider objects to the question, so asking again is of no use."""


class Passing(SourceError):
    """A fault that is worth another try, after `wait_s` if the provider named a time."""

    def __init__(self, message: str, wait_s: float | None = None) -> None:
        super().__init__(message)
        self.wait_s = wait_s
