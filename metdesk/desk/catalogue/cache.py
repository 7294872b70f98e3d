"""Decoded fields, kept until their memory is needed for newer ones."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from metdesk.weather.field import Field

_OVERHEAD_BYTES = 1500  # of the objects around a field's values, which counts when fields are small


class FieldCache:
    def __init__(self, capacity_bytes: int) -> None:
        self._capacity = capacity_bytes
        self._lock = threading.Lock()
        self._fields: OrderedDict[Hashable, Field] = OrderedDict()
        self._making: dict[Hashable, threading.Lock] = {}
        self.used_bytes = 0

    def get(self, token: Hashable, make: Callable[[], Field]) -> Field:
        """Return the field, making it once however many threads ask at the same time."""
        with self._lock:
            if token in self._fields:
                self._fields.move_to_end(token)
                return self._fields[token]
            turn = self._making.setdefault(token, threading.Lock())
        with turn:
            try:
                field = self._fields.get(token) or make()
                self._keep(token, field)
                return field
            finally:
                self._making.pop(token, None)

    def clear(self) -> None:
        with self._lock:
            self._fields.clear()
            self.used_bytes = 0

    def _keep(self, token: Hashable, field: Field) -> None:
        with self._lock:
            if token not in self._fields:
                self._fields[token] = field
                self.used_bytes += field.values.nbytes + _OVERHEAD_BYTES
            while self.used_bytes > self._capacity and len(self._fields) > 1:
                self.used_bytes -= self._fields.popitem(last=False)[1].values.nbytes + _OVERHEAD_BYTES
