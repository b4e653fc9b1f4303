"""Hold BLAS to one thread, for work on many small matrices."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from shared_core.basics.runtime.settings import SharedSetting


def _one_blas_thread() -> contextlib.AbstractContextManager[object]:
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


_ONE_BLAS_THREAD = SharedSetting(_one_blas_thread)


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """Run BLAS on one thread, so that rounding does not depend on the number of cores.

    NumPy and SciPy each bring a BLAS, whose threads would also fight over the cores.
    """
    import scipy.linalg  # noqa: F401

    # Some builds have one count for the process, and others one for each calling thread.
    with _ONE_BLAS_THREAD.held(), _one_blas_thread():
        yield
