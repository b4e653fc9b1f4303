"""Change a setting for a while, safely among threads.

A setting of our own is a context variable, which no other thread sees. One that belongs to the
whole process, such as a warnings filter or the threads of BLAS, needs a `SharedSetting`.
"""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")


@contextlib.contextmanager
def assigned(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Give a context variable a value until this block ends."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


class SharedSetting:
    """A context manager that is entered for the first of some overlapping calls, and left after
    the last.

    If each call saved and restored the setting itself, the second would save the first one's
    value, and restore that for good. One thread of our own both makes the change and undoes it,
    since threadpoolctl ignores any other.
    """

    def __init__(self, setting: Callable[[], contextlib.AbstractContextManager[Any]]) -> None:
        self._setting = setting
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[object] = set()

    def _keep(self, made: threading.Event, released: threading.Event) -> None:
        try:
            with self._setting():
                made.set()
                released.wait()
        finally:
            made.set()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """The setting holds at least until this block ends."""
        holder = object()
        try:
            with self._lock:
                if not self._holders:
                    self._made, self._released = events = threading.Event(), threading.Event()
                    self._keeper = threading.Thread(target=self._keep, args=events, daemon=True)
                    self._keeper.start()
                self._holders.add(holder)
            self._made.wait()
            yield
        finally:
            with self._lock:
                was_last = self._holders == {holder}
                self._holders.discard(holder)
                if was_last:
                    self._released.set()
                    self._keeper.join()
