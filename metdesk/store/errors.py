"""What can go wrong with the desk's record."""

from metdesk.errors import InputError, MetdeskError


class StoreError(MetdeskError):
    """The database cannot be read or written."""


class DamagedStore(StoreError):
    """The file is not a sound metdesk database."""


class NewerStore(StoreError):
    """The database was written by a later release."""


class Unreachable(StoreError):
    """The office's server does not answer, or will not let this desk in. Trying again later may work."""


class AlreadyReplaced(InputError):
    """Another amendment came first."""
