import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from metdesk.cache import Cache, CachePerOwner, forget_unused


def test_the_value_used_longest_ago_makes_room():
    cache = Cache(6, len)
    cache.put("a", "aaa")
    cache.put("b", "bbb")
    assert cache.get("a", lambda: "made again") == "aaa"
    cache.get("c", lambda: "cc")
    assert [cache.peek(key) for key in "abc"] == ["aaa", None, "cc"]
    assert cache.used == 5


def test_a_value_larger_than_the_cache_is_kept_alone():
    cache = Cache(4, len)
    cache.put("small", "s")
    cache.get("large", lambda: "0123456789")
    assert (cache.peek("small"), cache.peek("large")) == (None, "0123456789")


def test_outdated_values_give_back_their_room():
    cache = Cache(6, len)
    cache.put("old", "aaa")
    cache.put("new", "bb")
    assert cache.keep_only({"new", "never made"})
    assert (cache.peek("old"), cache.peek("new"), cache.used) == (None, "bb", 2)
    assert not cache.keep_only({"new"})


def test_threads_that_ask_at_once_share_one_making():
    cache, made, ready = Cache(2), [], threading.Barrier(4)

    def make():
        made.append(object())
        threading.Event().wait(0.05)
        return made[-1]

    def ask(_):
        ready.wait()
        return cache.get("key", make)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == made * 4


def test_a_failure_is_not_kept():
    cache = Cache(2)
    with pytest.raises(ZeroDivisionError):
        cache.get("key", lambda: 1 / 0)
    assert cache.get("key", lambda: 7) == 7


def test_owners_keep_their_values_apart_and_take_them_along():
    class Thing:
        pass

    caches, one, other = CachePerOwner(1), Thing(), Thing()
    value = weakref.ref(caches.of(one).get("key", Thing))
    assert caches.of(other).peek("key") is None
    assert caches.of(one).peek("key") is value()
    del one
    gc.collect()
    assert value() is None


def test_a_fading_cache_keeps_only_what_was_asked_for_between_two_sweeps():
    fading, lasting = Cache(9, fades=True), Cache(9)
    for key in ("read", "peeked", "left"):
        fading.put(key, key)
        lasting.put(key, key)
    forget_unused()
    assert fading.used == 3
    assert (fading.get("read", lambda: "made again"), fading.peek("peeked")) == ("read", "peeked")
    forget_unused()
    assert [fading.peek(key) for key in ("read", "peeked", "left")] == ["read", "peeked", None]
    assert lasting.used == 3
