"""Compile a kernel with Numba, keeping the machine code on disk wherever that can be written."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """``numba.njit(nogil=True, cache=True)``, except that it imports with no folder to write to.

    Numba tries ``NUMBA_CACHE_DIR``, the package's ``__pycache__`` and the user's cache folder.
    If all are read-only, each process compiles for itself.
    """
    try:
        return numba.njit(nogil=True, cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **options)(function)
