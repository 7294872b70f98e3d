"""The one cache in memory: values kept until their room is needed for newer ones, or they fall out of use."""

import threading
from collections.abc import Callable, Container, Hashable
from functools import partial
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary, WeakSet

from cachetools import LRUCache, cached

from metdesk.progress import give_way

T = TypeVar("T")
_fading: "WeakSet[Cache[Any]]" = WeakSet()
_fading_lock = threading.Lock()


class Cache(Generic[T]):
    """Safe to share between threads. `capacity` counts values, or else is in the unit of `size_of`.

    One that `fades` holds only what can be made again, and gives it up to `forget_unused`.
    """

    def __init__(self, capacity: int, size_of: Callable[[T], int] = lambda _: 1, *, fades: bool = False) -> None:
        # A value too large for the cache takes all of it: making it anew at every use would be worse.
        self._values: LRUCache[Hashable, T] = LRUCache(capacity, lambda value: min(size_of(value), capacity))
        self._condition = threading.Condition()
        keeping = cached(self._values, key=lambda key, _: key, condition=self._condition)
        self._get: Callable[[Hashable, Callable[[], T]], T] = keeping(lambda _, make: make())
        self._asked: set[int] | None = set() if fades else None
        if fades:
            with _fading_lock:
                _fading.add(self)

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the value, making it once however many threads ask at the same time."""
        give_way()
        value = self._get(key, make)
        self._note_use(key)
        return value

    def peek(self, key: Hashable) -> T | None:
        with self._condition:
            self._note_use(key)
            return self._values.get(key)

    def put(self, key: Hashable, value: T) -> None:
        with self._condition:
            self._values[key] = value
            self._note_use(key)

    def _note_use(self, key: Hashable) -> None:
        # By its hash, since a key may hold what its displaced value was made from.
        if self._asked is not None:
            self._asked.add(hash(key))

    def forget_unused(self) -> None:
        with self._condition:
            asked, self._asked = self._asked or set(), set()
            self.keep_only({key for key in self._values if hash(key) in asked})

    def keep_only(self, keys: Container[Hashable]) -> bool:
        """Let go of the values that will not be asked for again, and return whether there were any."""
        with self._condition:
            outdated = [key for key in self._values if key not in keys]
            for key in outdated:
                del self._values[key]
        return bool(outdated)

    def clear(self) -> None:
        with self._condition:
            self._values.clear()

    @property
    def used(self) -> float:
        return self._values.currsize


class CachePerOwner(Generic[T]):
    """A cache for each desk, catalogue or table, which goes with its owner unless a value refers to that."""

    def __init__(self, capacity: int, size_of: Callable[[T], int] = lambda _: 1, *, fades: bool = False) -> None:
        self._new, self._lock = partial(Cache, capacity, size_of, fades=fades), threading.Lock()
        self._caches: WeakKeyDictionary[Any, Cache[T]] = WeakKeyDictionary()

    def of(self, owner: object) -> Cache[T]:
        with self._lock:
            if owner not in self._caches:
                self._caches[owner] = self._new()
            return self._caches[owner]


def forget_unused() -> None:
    """Let go of what no fading cache was asked for since the last call, so that memory follows the present work."""
    with _fading_lock:
        caches = list(_fading)
    for cache in caches:
        give_way()
        cache.forget_unused()
