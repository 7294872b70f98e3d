"""What can go wrong with the desk's record."""

from metdesk.errors import MetdeskError


class StoreError(MetdeskError):
    """The database cannot be read or written."""


class DamagedStore(StoreError):
    """The file is not a sound metdesk database."""


class NewerStore(StoreError):
    """The database was written by a later release."""
