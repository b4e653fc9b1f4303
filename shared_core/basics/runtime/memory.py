"""Refuse work that cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

from shared_core.basics.runtime import cgroups

AMPLITUDE_BYTES = 16
# Asking the system costs more than allocating this much.
_ALWAYS_FITS = 2**26
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")


def _allowances() -> Iterator[tuple[int, str]]:
    """The bytes that each limit on this process leaves, and the words that name that limit."""
    import psutil

    yield psutil.virtual_memory().available, ""
    process = psutil.Process()
    own = process.memory_info()
    limits = [
        (f"the cgroup {folder}", limit, max(used, own.rss))
        for folder, limit, used in cgroups.memory_limits()
    ]
    if hasattr(process, "rlimit"):
        limits.append(("ulimit -v", process.rlimit(psutil.RLIMIT_AS)[0], own.vms))
        limits.append(("ulimit -d", process.rlimit(psutil.RLIMIT_DATA)[0], own.data))
    for source, limit, used in limits:
        # No limit is −1.
        if limit >= 0:
            yield max(limit - used, 0), f" of the {format_bytes(limit)} that {source} allows"


def available_bytes() -> int:
    """The memory this process can still take, under the machine's, its job's and its own limits."""
    return min(_allowances())[0]


def format_count(count: int) -> str:
    """A count of any size, in a few characters."""
    if count < 10**15:
        return f"{count:,}"
    exponent = math.floor(math.log10(count))
    return f"{count / 10**exponent:.2f}e{exponent}"


def format_bytes(size: int) -> str:
    """A size in binary units."""
    unit = max(size.bit_length() - 1, 0) // 10
    if unit >= len(_UNITS):
        return f"{format_count(size)} bytes"
    return f"{size / 1024**unit:.4g} {_UNITS[unit]}"


def fits(size: int) -> bool:
    """Whether ``size`` more bytes can be allocated."""
    return size <= _ALWAYS_FITS or size <= available_bytes()


def require(size: int, what: str, remedy: str = "lower the cutoffs or use fewer wires") -> None:
    """Raise ``MemoryError`` unless ``size`` more bytes can be allocated."""
    if not fits(size):
        raise MemoryError(
            f"{what} needs {format_bytes(size)} of memory, but "
            f"{format_bytes(available_bytes())} is available{min(_allowances())[1]}; {remedy}"
        )


def require_amplitudes(count: int, what: str, copies: int = 1) -> None:
    """As `require`, for some arrays of ``count`` complex numbers."""
    if count * copies * AMPLITUDE_BYTES > _ALWAYS_FITS:
        require(count * copies * AMPLITUDE_BYTES, f"{what} of {format_count(count)} amplitudes")


@contextlib.contextmanager
def suggesting_chains(suits: bool) -> Iterator[None]:
    """Point a ``MemoryError`` to matrix product states, if the job ``suits`` them."""
    try:
        yield
    except MemoryError as error:
        if not suits or '"mps"' in str(error):
            raise
        remedy = 'With little entanglement, as on a chain, method="mps" needs far less'
        raise MemoryError(f"{error}. {remedy}") from None
