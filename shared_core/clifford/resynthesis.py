"""Rewrite the Clifford blocks of a circuit with the fewest mixed gates."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from shared_core.actions.kinds import Exponential, Iterated, Relabel, Step
from shared_core.basics.angles import Turns, exact_turns
from shared_core.basics.parameters import Expression, Real
from shared_core.basics.windows import Cutoffs
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Operation, Readout
from shared_core.circuit.rewriting import moved
from shared_core.clifford import grouping
from shared_core.clifford.element import from_gates, to_gates
from shared_core.clifford.elementary import check_circuit, expanded, inverted, scalar_phase
from shared_core.gates import PAR, SUM, QubitGate, RotorSwap, RotorX
from shared_core.gates.arguments import flag
from shared_core.gates.base import steps

T = TypeVar("T")


class WrappingWarning(UserWarning):
    """A rewrite keeps the unitary of infinite rotors, but may change the one at a cutoff.

    >>> from shared_core import Gamma
    >>> circuit = Circuit(qubits=1, cutoffs=[2, 2])
    >>> for rotor in range(2):
    ...     circuit.append(Gamma("Z"), qubits=[0], rotors=[rotor])
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = resynthesize(circuit)
    >>> caught[0].category.__name__
    'WrappingWarning'
    """


class CircuitEntry(NamedTuple):
    """An instruction of any circuit format, on some of the core's qubits and rotors.

    ``operations`` and ``phase`` are its unitary in core gates. With None it is left alone, and
    keeps its order among all such items, as they may share classical data.
    """

    qubits: Sequence[int]
    rotors: Sequence[int]
    operations: Sequence[Operation] | None = None
    phase: Real = 0.0
    measures: bool = False

    @property
    def wires(self) -> list[Hashable]:
        """The wires on which it must keep its order. Rotor j is ~j."""
        known = self.operations is not None and not any(o.gate.parameters for o in self.operations)
        return [*self.qubits, *(~j for j in self.rotors), *([] if known else ["classical"])]


class Rewrite(NamedTuple):
    """The new circuit: the place of each item that stays, and new gates, times e^{i·phase}."""

    order: list[int | Operation]
    phase: Turns

    def new_gates(self, qubits: int, cutoffs: Cutoffs) -> Circuit:
        """The new gates alone, for an adapter to convert."""
        gates = (entry for entry in self.order if isinstance(entry, Operation))
        return Circuit(qubits, cutoffs)._rebuilt(gates, 0.0)

    def merged(self, old: Sequence[T], new: Iterable[T]) -> list[T]:
        """The instructions in order, from the old ones and the `new_gates` in the same format."""
        remaining = iter(new)
        return [old[entry] if isinstance(entry, int) else next(remaining) for entry in self.order]


class _Unitary(NamedTuple):
    """Some instructions as elementary gates and a phase in turns.

    ``mixed`` counts their mixed gates, and ``wrapping`` has the rotors on which a cutoff matters.
    """

    gates: list[Operation]
    phase: Fraction
    mixed: int
    wrapping: set[int]


def _mixed_count(operations: Iterable[Operation]) -> int:
    return sum(bool(item.qubits and item.rotors) for item in operations)


def _leaves_window(step: Step) -> bool:
    match step.action:
        case Relabel(matrix, offset):
            return any(offset) or any(sum(map(abs, row)) != 1 for row in matrix)
        case Iterated(forward):
            return any(map(_leaves_window, forward))
        case Exponential(generator):
            return any(factor.shift for term in generator.terms for factor in term.factors)
    return False


def _wrapping(operations: Iterable[Operation], cutoffs: Cutoffs) -> set[int]:
    """The rotors with a cutoff on which the gates may differ from their infinite selves."""
    return {
        j
        for item in operations
        if any(cutoffs[j] is not None for j in item.rotors)
        and any(map(_leaves_window, steps(item.gate)))
        for j in item.rotors
        if cutoffs[j] is not None
    }


def _as_unitary(item: CircuitEntry, cutoffs: Cutoffs) -> _Unitary | None:
    if item.operations is None or isinstance(item.phase, Expression):
        return None
    gates, phase, mixed = [], exact_turns(item.phase), 0
    for operation in item.operations:
        if (parts := expanded(operation)) is None:
            return None
        gates += parts[0]
        phase += parts[1]
        mixed += max(_mixed_count([operation]), _mixed_count(parts[0]))
    return _Unitary(gates, phase, mixed, _wrapping(item.operations, cutoffs))


def _legal(operations: Iterable[Operation], cutoffs: Cutoffs) -> Iterator[Operation]:
    """The gates, with sums in place of each swap between unequal cutoffs."""
    for item in operations:
        if isinstance(item.gate, RotorSwap) and len({cutoffs[j] for j in item.rotors}) > 1:
            a, b = item.rotors
            for k, rotors in ((1, (a, b)), (-1, (b, a)), (1, (a, b))):
                yield Operation(SUM(k), (), rotors)
            yield Operation(PAR(), (), (a,))
        else:
            yield item


def _moved(operations: Iterable[Operation], qubits: Any, rotors: Any) -> list[Any]:
    return [moved(item, qubits, rotors) for item in operations]


def _improved(parts: Sequence[_Unitary], cutoffs: Cutoffs, exact: bool) -> _Unitary | None:
    """The same unitary with fewer mixed gates, if there is one."""
    gates = [gate for part in parts for gate in part.gates]
    qubits = sorted({i for item in gates for i in item.qubits})
    rotors = sorted({j for item in gates for j in item.rotors})
    places = [{wire: k for k, wire in enumerate(kind)} for kind in (qubits, rotors)]
    old, size = _moved(gates, *places), (len(qubits), len(rotors))
    clifford, mixed = from_gates(old, *size), sum(part.mixed for part in parts)
    if clifford.symplectic.invariants[0] == mixed:
        return None
    for method in ("minimal", "direct"):
        new = to_gates(clifford, method)
        placed = list(_legal(_moved(new, qubits, rotors), cutoffs))
        wrapping = _wrapping(placed, cutoffs)
        if _mixed_count(new) < mixed and not (exact and wrapping):
            phase = scalar_phase(old + inverted(new), *size) + sum(part.phase for part in parts)
            wrapping = wrapping.union(*(part.wrapping for part in parts))
            return _Unitary(placed, phase, _mixed_count(new), wrapping)
    return None


def _placeholders(wires: set[Any], kept: Iterable[CircuitEntry | Operation]) -> list[Operation]:
    """Identities on the wires that nothing kept acts on, so no measurement becomes a final one."""
    idle = wires - {wire for item in kept for wire in (*item.qubits, *(~j for j in item.rotors))}
    return [
        Operation(QubitGate("I"), (wire,), ()) if wire >= 0 else Operation(RotorX(0), (), (~wire,))
        for wire in sorted(idle)
    ]


def _warn(rotors: Sequence[int], cutoffs: Cutoffs, names: Sequence[object]) -> None:
    listed = ", ".join(f"{names[j]!r} (cutoff {cutoffs[j]})" for j in rotors[:6])
    warnings.warn(
        "Clifford resynthesis kept the unitary of infinite rotors, but shifts and sums wrap at "
        f"a cutoff, so results can change on rotor {listed}{', …' if rotors[6:] else ''} "
        "wherever a momentum passes the cutoff in the old or the new circuit. Check the "
        "truncation_error of both, or pass exact_at_cutoff=True",
        WrappingWarning,
        stacklevel=4,
    )


def rewrite(
    items: Sequence[CircuitEntry], cutoffs: Cutoffs, names: Sequence[object], exact_at_cutoff: bool
) -> Rewrite | None:
    """`resynthesize` for any circuit format, or None if no block can lose a mixed gate.

    ``names`` has the user's name for each rotor.
    """
    exact = flag("exact_at_cutoff", exact_at_cutoff)
    unitaries = {
        place: unitary
        for place, item in enumerate(items)
        if (unitary := _as_unitary(item, cutoffs)) and not (exact and unitary.wrapping)
    }
    wires = [item.wires for item in items]
    mixed = {place for place, unitary in unitaries.items() if unitary.mixed}
    order: list[int | Operation] = []
    made: list[_Unitary] = []
    measured: set[Hashable] = set()
    for group in grouping.grouped(wires, [place in unitaries for place in range(len(items))]):
        touched = {wire for place in group for wire in wires[place]}
        before, core, after = grouping.trimmed(group, wires, mixed)
        if core and (new := _improved([unitaries[place] for place in core], cutoffs, exact)):
            kept: list[CircuitEntry | Operation] = [
                *new.gates,
                *(items[place] for place in before + after),
            ]
            order += [*before, *new.gates, *after, *_placeholders(touched & measured, kept)]
            made.append(new)
        else:
            order += group
        (measured.update if items[group[0]].measures else measured.difference_update)(touched)
    if wrapping := sorted({j for new in made for j in new.wrapping}):
        _warn(wrapping, cutoffs, names)
    phase = sum((new.phase for new in made), Fraction(0))
    return Rewrite(order, Turns(phase - round(phase))) if made else None


def resynthesize(circuit: Circuit, exact_at_cutoff: bool = False) -> Circuit:
    """A circuit with the same unitary on infinite rotors, global phase included, in which each
    block of Clifford gates has the fewest mixed gates possible.

    Other instructions stay as they are, and so does a block that is minimal already.

    Args:
        circuit: Any circuit.
        exact_at_cutoff: Make only those rewrites that keep the unitary at the circuit's own
            cutoffs too. Otherwise a rewrite that could change it emits a `WrappingWarning`.

    Example:
        >>> from shared_core import Gamma
        >>> circuit = Circuit(qubits=1, cutoffs=[None, None, None])
        >>> for rotor in range(3):
        ...     circuit.append(Gamma("Z"), qubits=[0], rotors=[rotor])
        >>> resynthesize(circuit).count_ops()
        {'SUM': 4, 'Gamma': 1}
    """
    instructions = list(check_circuit(circuit))
    items = [
        CircuitEntry(item.qubits, item.rotors, [item])
        if isinstance(item, Operation)
        else CircuitEntry(item.qubits, item.rotors, measures=isinstance(item, Readout))
        for item in instructions
    ]
    result = rewrite(items, circuit.cutoffs, range(circuit.num_rotors), exact_at_cutoff)
    if result is None:
        return circuit.copy()
    phase = circuit.global_phase
    return circuit._rebuilt(
        (instructions[entry] if isinstance(entry, int) else entry for entry in result.order),
        result.phase if phase == 0 else phase + result.phase,
    )
