"""Repeat a calculation at growing cutoffs until its result stops changing."""

from __future__ import annotations

import cmath
import copy
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime.settings import assigned
from shared_core.basics.runtime.warnings import truncation_is_expected, user_stack_level
from shared_core.states.mixed import MixedState
from shared_core.states.queries import require_wires
from shared_core.states.state import State

_CUTOFFS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)


class ConvergenceWarning(UserWarning):
    """`converge` ran out of cutoffs, or of memory, before the result settled.

    Example:
        >>> with warnings.catch_warnings(action="error", category=ConvergenceWarning):
        ...     converge(lambda cutoff: cutoff**0.5, [1, 4, 9])
        Traceback (most recent call last):
        shared_core...ConvergenceWarning: the result has NOT converged to 1e-06 by cutoff 9...
    """


class Row(NamedTuple):
    """One run. ``change`` is its distance from the run before, and None for the first."""

    cutoff: int
    value: Any
    change: float | None


@dataclass(frozen=True, repr=False)
class Convergence:
    """The table that `converge` returns. It prints as one, and iterates over its rows."""

    rows: tuple[Row, ...]
    converged: bool
    verdict: str

    @property
    def cutoff(self) -> int:
        """The last cutoff that was run."""
        return self.rows[-1].cutoff

    @property
    def value(self) -> Any:
        """The converged result. If there is none, this raises ``ValueError``."""
        if not self.converged:
            raise ValueError(f"the result has {self.verdict}; rows[-1].value is the last one")
        return self.rows[-1].value

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __repr__(self) -> str:
        lines = [f"{'cutoff':>6}  {'change':>8}  value"]
        for cutoff, value, change in self.rows:
            shown = "" if change is None else f"{change:.1e}"
            lines.append(f"{cutoff:>6}  {shown:>8}  {_shown(value)}")
        return "\n".join([*lines, self.verdict])


def converge(
    calculation: Callable[[int], Any],
    cutoffs: Iterable[int] | None = None,
    *,
    tolerance: float = 1e-6,
    scale: float | None = None,
    agreements: int = 2,
) -> Convergence:
    """Call ``calculation(cutoff)`` at growing cutoffs until its result converges.

    This is evidence, not the proof that `State.truncation_error` is. If the cutoffs or the memory
    run out first, a `ConvergenceWarning` says so, and the table has no ``value``. The
    calculation's own `TruncationWarning` is silenced, as the first cutoffs are meant to be small.

    Args:
        calculation: Returns a number, an array, a `State`, or a list, tuple or dict of these. The
            change between two results is the largest difference of any entry, and for states
            their distance up to a global phase. A key that one dict lacks counts as 0 there.
        cutoffs: Ascending cutoffs to try. The default is 1, 2, 3, 4, 6, 8, 12, … 256.
        tolerance: The largest change that counts as agreement, in units of ``scale``.
        scale: By default 1, or the largest entry seen if that is smaller, so that a result in
            small units cannot pass by being small. For one that should be zero, pass 1.
        agreements: How many changes in a row must be that small. One can be an accident.

    Returns:
        A table with ``rows`` of (cutoff, value, change), ``converged``, and the final ``cutoff``
        and ``value``.

    Example:
        >>> from shared_core import Circuit, Cosine, momentum, simulate
        >>> def energy(cutoff):
        ...     circuit = Circuit(cutoffs=[cutoff])
        ...     circuit.append(Cosine(2), rotors=[0])
        ...     return simulate(circuit).expectation(momentum(0) ** 2)
        >>> table = converge(energy)
        >>> table.converged, table.cutoff, round(table.value, 9)
        (True, 12, 2.0)
    """
    if not callable(calculation):
        raise TypeError(
            f"calculation must be a function of the cutoff, got {checks.brief(calculation)}; "
            "for a circuit, pass lambda cutoff: simulate(circuit.with_cutoffs([cutoff, ...]))"
        )
    tolerance = checks.positive("tolerance", tolerance)
    agreements = checks.integer("agreements", agreements, 1)
    scale = None if scale is None else checks.positive("scale", scale)
    rows: list[Row] = []
    largest, advice = 0.0, "pass larger cutoffs or a larger tolerance"
    for cutoff in _ascending(_CUTOFFS if cutoffs is None else cutoffs, agreements):
        try:
            with assigned(truncation_is_expected, True):
                value = _kept(calculation(cutoff))
            change = _change(rows[-1].value, value) if rows else None
        except MemoryError as error:
            if not rows:
                raise
            advice = f"at cutoff {cutoff}, {error}"
            break
        except ValueError as error:
            error.add_note(f"converge was at cutoff {cutoff}; cutoffs= chooses which it tries.")
            raise
        rows.append(Row(cutoff, value, change))
        largest = max(largest, _size(value))
        limit = tolerance * (scale or min(largest, 1))
        if all(row.change is not None and row.change <= limit for row in rows[-agreements:]):
            return Convergence(tuple(rows), True, f"converged to {limit:.2g} at cutoff {cutoff}")
    if scale is None and largest < tolerance:
        advice += "; if the result is zero but for rounding, pass scale=1"
    verdict = f"NOT converged to {limit:.2g} by cutoff {rows[-1].cutoff}"
    last = "" if rows[-1].change is None else f", where it changed by {rows[-1].change:.2g}"
    message = f"the result has {verdict}{last}; {advice}"
    warnings.warn(message, ConvergenceWarning, stacklevel=user_stack_level())
    return Convergence(tuple(rows), False, verdict)


def _ascending(cutoffs: Any, agreements: int) -> Iterable[int]:
    """The checked cutoffs. Those of an iterator or a range, which may be endless, come lazily."""
    if not isinstance(cutoffs, Iterable):
        raise TypeError(f"cutoffs must list the cutoffs to try, got {checks.brief(cutoffs)}")

    def checked() -> Iterator[int]:
        last = -1
        for item in cutoffs:
            if (cutoff := checks.integer("each entry of cutoffs", item, 0)) <= last:
                raise ValueError(f"cutoffs must ascend, got {cutoff} after {last}; sort them")
            yield (last := cutoff)

    rest, listed = checked(), isinstance(cutoffs, (list, tuple))
    first = list(itertools.islice(rest, None if listed else agreements + 1))
    if len(first) <= agreements:
        raise ValueError(
            f"cutoffs={first} cannot show {agreements} agreement(s); give at least {agreements + 1}"
        )
    return itertools.chain(first, rest)


def _kept(value: Any) -> Any:
    """A checked copy, since a calculation that refills one array would always agree with itself."""
    if isinstance(value, (State, MixedState)):
        return value
    if isinstance(value, Mapping):
        return {key: _kept(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return (list if isinstance(value, list) else tuple)(map(_kept, value))
    if np.asarray(value).dtype.kind not in "biufc":
        raise TypeError(
            f"calculation returned {checks.brief(value)}; return a number, an array, a State, or "
            "a list or dict of these"
        )
    return copy.deepcopy(value)


def _size(value: Any) -> float:
    """The largest entry, a state counting as its norm."""
    if isinstance(value, (dict, list, tuple)):
        return max(map(_size, value.values() if isinstance(value, dict) else value), default=0)
    if isinstance(value, (State, MixedState)):
        return value._record.norm
    return float(np.abs(np.asarray(value, dtype=complex)).max(initial=0))


def _change(old: Any, new: Any) -> float:
    """The largest difference of any entry. NaN anywhere gives NaN, which agrees with nothing."""
    changes: Any
    old, new = checks.labelled("the result", old), checks.labelled("the result", new)
    if isinstance(old, State) and isinstance(new, State):
        return _distance(old, new)
    if isinstance(old, MixedState) and isinstance(new, MixedState):
        require_wires("the next result", new, old.num_qubits, old.num_rotors)
        return old._data.distance(new._data)
    if isinstance(old, dict) and isinstance(new, dict):
        changes = [_change(old.get(key, 0), new.get(key, 0)) for key in old.keys() | new.keys()]
    elif isinstance(old, (list, tuple)) and isinstance(new, (list, tuple)) and len(old) == len(new):
        changes = list(map(_change, old, new))
    elif _shape(old) is not None and _shape(old) == _shape(new):
        changes = np.abs(np.asarray(new, dtype=complex) - old)
    else:
        raise ValueError(
            f"calculation returned {checks.brief(old)} and then {checks.brief(new)}, which differ "
            "in shape; return the same entries at each cutoff, or a State in place of its array"
        )
    return float(np.max(changes, initial=0))


def _shape(value: Any) -> tuple[int, ...] | None:
    return None if isinstance(value, (State, MixedState, dict, list, tuple)) else np.shape(value)


def _distance(old: State, new: State) -> float:
    """From the amplitudes, since the overlap alone gives a distance only to 1e-8."""
    turn = cmath.exp(1j * cmath.phase(old.overlap(new)))
    return (turn * old - new).norm


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(np.array2string(value, precision=10, threshold=6).split())
    return f"{value:.12g}" if isinstance(value, (float, complex)) else checks.brief(value)
