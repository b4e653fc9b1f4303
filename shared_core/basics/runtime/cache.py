"""Stores, limited in bytes, for tables that are costly to build and often used again."""

from __future__ import annotations

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

# Keys and Python objects, for each entry.
_OVERHEAD = 4096


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Sized)


class _Store:
    def __init__(self, budget: int) -> None:
        self._budget = budget
        self.clear()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.clear)

    def clear(self) -> None:
        """Forget everything. The lock is new too, as a forked child may inherit it held."""
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0

    def get(self, key: Hashable, build: Callable[[], T]) -> T:
        """The stored value, or a new one from ``build``. The least recently used make room."""
        with self._lock:
            if (entry := self._entries.get(key)) is not None:
                self._entries.move_to_end(key)
                return entry[0]
        value = build()
        size = value.nbytes + _OVERHEAD
        with self._lock:
            if size <= self._budget // 2 and key not in self._entries:
                self._entries[key] = value, size
                self._bytes += size
                while self._bytes > self._budget:
                    self._bytes -= self._entries.popitem(last=False)[1][1]
        return value


TABLES = _Store(48 * 2**20)
# The large tables of exponentials can take seconds to build, and would push out all the others.
LARGE_TABLES = _Store(256 * 2**20)
# A long circuit has many plans for the tile kernel, which are bulky but quick to build again.
TILE_PLANS = _Store(12 * 2**20)


def clear() -> None:
    """Forget every table."""
    for store in (TABLES, LARGE_TABLES, TILE_PLANS):
        store.clear()
