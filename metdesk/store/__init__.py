"""The desk's record: journal, case archive, equations, saved charts and arrivals, in one database."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from metdesk.store.store import Store

__all__ = ["Store"]


def __getattr__(name: str) -> object:
    # The plain records of this package can be imported without paying for SQLAlchemy.
    if name == "Store":
        from metdesk.store.store import Store

        return Store
    raise AttributeError(name)
