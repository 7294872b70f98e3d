"""A desk's stored trainings of one kind, each decoded once."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Generic, TypeVar

from metdesk.cache import CachePerOwner
from metdesk.desk.desk import Desk

T = TypeVar("T")
_MOST_DECODED = 512  # a desk may have a training for each station


class Trainings(Generic[T]):
    def __init__(self, kind: str, decode: Callable[[dict[str, Any]], T]) -> None:
        self._kind, self._decode = kind, decode
        self._decoded = CachePerOwner[T](_MOST_DECODED, fades=True)  # or every training that was replaced would stay

    def keep(self, desk: Desk, name: str, training: T, payload: Mapping[str, Any]) -> None:
        """Store a training in place of any earlier one of that name."""
        self._decoded.of(desk).put(desk.store.equations.save(self._kind, name, payload), training)

    def in_force(self, desk: Desk) -> list[T]:
        """Return the newest of each name, newest first: the same objects for as long as they stand."""

        def read(number: int) -> T:
            saved = desk.store.equations.get(number)
            assert saved is not None  # none is ever deleted
            return self._decode(saved.payload)

        decoded = self._decoded.of(desk)
        return [decoded.get(number, partial(read, number)) for number in desk.store.equations.ids(self._kind)]
