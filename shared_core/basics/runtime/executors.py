"""Spread independent jobs over an executor, with results that do not depend on the split."""

from __future__ import annotations

import concurrent.futures
import contextlib
import itertools
import os
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime.progress import Progress, track
from shared_core.basics.runtime.settings import SharedSetting, assigned
from shared_core.basics.runtime.threads import usable_cores
from shared_core.basics.runtime.warnings import truncation_is_expected, user_stack_level

T = TypeVar("T")
R = TypeVar("R")

# A few batches for each worker even out their loads.
_BATCHES_PER_WORKER = 4
_INTERPRETER = uuid.uuid4()


def _is_dask(executor: object) -> bool:
    # Whoever has a client has imported its module.
    return isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ()))


def check_executor(executor: Any) -> None:
    """Refuse anything but None, a ``concurrent.futures`` executor or a Dask client."""
    if executor is not None and not _is_dask(executor):
        remedy = "pass a ProcessPoolExecutor, a dask.distributed.Client, or None to work here"
        checks.instance("executor", executor, concurrent.futures.Executor, remedy)


def batch_count(executor: Any) -> int:
    """Into how many parts it pays to split work for this executor."""
    if _is_dask(executor):
        workers = sum(executor.nthreads().values())
    else:
        workers = getattr(executor, "_max_workers", 0)
    return _BATCHES_PER_WORKER * (workers or usable_cores())


def parts(count: int, pieces: int) -> list[range]:
    """``range(count)`` in at most ``pieces`` consecutive parts, none of them empty."""
    edges = sorted({count * piece // pieces for piece in range(pieces + 1)})
    return list(itertools.starmap(range, itertools.pairwise(edges)))


def seeds(seed: Any, count: int) -> list[np.random.SeedSequence]:
    """An independent seed for each of ``count`` jobs. Job j's does not depend on ``count``."""
    return np.random.SeedSequence(master_seed(checks.generator(seed))).spawn(count)


def master_seed(rng: np.random.Generator) -> int:
    """A number from which other seeds can be derived."""
    return int.from_bytes(rng.bytes(16))


# Where this thread's warnings go, if it is a worker that sends them back.
_caught: ContextVar[list[Warning]] = ContextVar("caught")


@contextlib.contextmanager
def _diverted_warnings() -> Iterator[None]:
    with warnings.catch_warnings(action="always", category=UserWarning):
        usual = warnings.showwarning

        def show(message: Any, *place: Any, **more: Any) -> None:
            if (caught := _caught.get(None)) is None:
                return usual(message, *place, **more)
            return caught.append(message)

        warnings.showwarning = show
        yield


_DIVERSION = SharedSetting(_diverted_warnings)


def _process() -> tuple[uuid.UUID, int]:
    return _INTERPRETER, os.getpid()


@dataclass
class _Batch(Generic[T, R]):
    """A job with no arguments, since Dask would search those for tasks of its own."""

    function: Callable[[T], R]
    items: Sequence[T]
    origin: tuple[uuid.UUID, int] = field(default_factory=_process)
    expects_truncation: bool = field(default_factory=truncation_is_expected.get)

    def run(self) -> tuple[list[R], list[Warning]]:
        caught: list[Warning] = []
        with contextlib.ExitStack() as stack:
            stack.enter_context(assigned(truncation_is_expected, self.expects_truncation))
            if self.origin != _process():
                stack.enter_context(_DIVERSION.held())
                stack.enter_context(assigned(_caught, caught))
            return list(map(self.function, self.items)), caught


def spread(
    function: Callable[[T], R], items: Sequence[T], executor: Any, description: str
) -> list[R]:
    """``[function(item) for item in items]``, under a progress bar, on an executor if one is given.

    For other processes, the function and the items must pickle. A random job carries one of
    `seeds` in its item, so it gives the same result wherever and however often it runs. A
    worker's warnings are repeated here, and its error is raised here, after cancelling the rest.
    """
    check_executor(executor)
    if executor is None:
        return list(map(function, track(items, description)))
    options = {"pure": False} if _is_dask(executor) else {}
    futures: list[Any] = []
    results: list[R] = []
    try:
        for part in parts(len(items), batch_count(executor)):
            batch = _Batch(function, items[part.start : part.stop])
            futures.append(executor.submit(batch.run, **options))
        with Progress(len(items), description) as progress:
            for future in futures:
                values, caught = future.result()
                results += values
                progress.advance(len(values))
                for warning in caught:
                    warnings.warn(warning, stacklevel=user_stack_level())
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    return results
