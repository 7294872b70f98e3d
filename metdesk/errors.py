"""Errors whose text is fit to show a forecaster as it stands: one line that gives the cause."""


class MetdeskError(Exception):
    """Anything that the user can understand and put right; every other exception is a bug."""


class InputError(MetdeskError):
    """A file, a setting or a typed value is wrong."""


class LimitError(InputError):
    """The input is larger than a stated limit."""


class NeedsOption(InputError):
    """The input is ambiguous or incomplete; `option` names the reading option that settles it."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


class MissingData(MetdeskError):
    """What was asked for is not among the loaded data, or too little of it is."""


class Cancelled(Exception):
    """The user, or a newer request, stopped the work."""
