"""A progress bar that appears only for a long run, on a terminal or in a notebook."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Collection, Iterator
from typing import Any, Self, TypeVar

T = TypeVar("T")

DELAY_SECONDS = 1.5


def _has_viewer() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """A context manager. Call `advance` as parts of ``total`` are done."""

    def __init__(self, total: float, description: str) -> None:
        self._total, self._description, self._done = total, description, 0.0
        self._due = time.monotonic() + DELAY_SECONDS
        self._bar: Any = None

    def advance(self, amount: float = 1) -> None:
        """Count some more work as done."""
        self._done += amount
        if self._bar is not None:
            self._bar.update(min(self._done, self._total) - self._bar.n)
        elif time.monotonic() >= self._due:
            self._due = math.inf
            if _has_viewer():
                from tqdm import tqdm

                self._bar = tqdm(
                    desc=self._description,
                    total=self._total,
                    initial=min(self._done, self._total),
                    leave=False,
                    bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
                )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


def track(items: Collection[T], description: str) -> Iterator[T]:
    """Iterate under a progress bar."""
    with Progress(len(items), description) as progress:
        for item in items:
            yield item
            progress.advance()
