"""Split a kernel that releases the GIL over the cores.

Numba's own thread pools are each unsafe under either fork or concurrent callers. This one is safe
under both.
"""

from __future__ import annotations

import contextlib
import functools
import math
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from shared_core.basics.runtime import cgroups

T = TypeVar("T")

# Handing work to a thread costs about as much as touching this many amplitudes.
_MIN_WORK = 100_000
# Python sees Ctrl-C only between parts, so none may be longer than this.
_MAX_WORK = 50_000_000
# Each thread gets this many parts of a large job.
_ROUNDS = 4

_quota = functools.cache(cgroups.cpu_quota)


def usable_cores() -> int:
    """How many cores this process can keep busy, given its affinity and its CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _quota()))


def thread_count() -> int:
    """The usable cores, or ``NUMBA_NUM_THREADS`` if that is set."""
    from numba import config

    count = config.NUMBA_NUM_THREADS
    chosen = "NUMBA_NUM_THREADS" in os.environ or count != config.NUMBA_DEFAULT_NUM_THREADS
    return count if chosen else usable_cores()


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(thread_count() - 1, 1), "hybrid-rotor")


if hasattr(os, "register_at_fork"):
    # A forked child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_split(function: Callable[[int, int], T], count: int, work: int) -> list[T]:
    """Call ``function(start, stop)`` on parts of ``range(count)``, and list the results in order.

    ``work`` is about how many amplitudes the whole job touches. A small job is not split. Each
    thread takes the next part when it is free, so a busy core holds nothing up.
    """
    if work < 2 * _MIN_WORK or count < 2:
        return [function(0, count)]
    threads = min(thread_count(), work // _MIN_WORK, count)
    rounds = max(min(work // (threads * 8 * _MIN_WORK), _ROUNDS), work // (threads * _MAX_WORK), 1)
    parts = min(threads * rounds, count)
    waiting, results = deque(range(parts)), {}

    def serve() -> None:
        while (part := _take(waiting)) is not None:
            results[part] = function(count * part // parts, count * (part + 1) // parts)

    helpers = []
    try:
        # The pool refuses work once the main thread has ended, which leaves it all to this one.
        with contextlib.suppress(RuntimeError):
            for _ in range(threads - 1):
                helpers.append(_pool().submit(serve))
        serve()
    finally:
        # No kernel may outlive the call, even an interrupted one.
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return [results[part] for part in range(parts)]


def _take(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
