"""What a circuit costs on qubit hardware, from one synthesis of each distinct gate."""

from __future__ import annotations

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import BoxOp, ControlFlowOp, ForLoopOp, QuantumCircuit, WhileLoopOp
from qiskit.synthesis import gridsynth_rz
from qiskit.transpiler import PassManager, generate_preset_pass_manager

from qiskit_rotor._compat import append_unchecked, kraus_operators
from qiskit_rotor.building.gate import SizedGate
from qiskit_rotor.building.instructions import Custom, NoiseChannel
from qiskit_rotor.running.rotor_backend import require_runnable
from qiskit_rotor.storing.qpy import is_subcircuit, restored
from qiskit_rotor.synthesis import plugin_config
from shared_core.interop.guards import checks
from shared_core.interop.lowering import uses_tolerance

# An angle this close to a multiple of π/4 is one, but for rounding.
_ROUNDING = 1e-12
# Past this many distinct angles, the rarest count as the mean of the others. Each takes some ms.
_SYNTHESIZED = 2000
# The basis in which every gate is a Clifford gate or a rotation about Z.
_ROTATIONS = ("cx", "rz", "sx", "x", "h")


@dataclass(frozen=True)
class Resources:
    """The cost of a circuit where any two qubits can interact.

    Attributes:
        qubits: Its qubits, counting those that hold rotors.
        cx: The number of CX gates.
        depth: Its depth in CX and one-qubit gates, and measurements.
        t: The number of T and T† gates, once those one-qubit gates are written in Clifford+T.
    """

    qubits: int
    cx: int
    depth: int
    t: int


def resources(qc: QuantumCircuit, error: float = 1e-3) -> Resources:
    """A circuit's ``qubits``, ``cx``, ``depth`` and ``t`` count, found without building it whole.

    ``cx`` and ``depth`` are those of ``transpile`` to CX and U at optimization level 0, with no
    coupling map and no borrowed qubit. Every branch of a condition counts.

    Args:
        qc: A circuit with no unbound parameter and no noise channel.
        error: The distance in operator norm that synthesis may add, over the whole circuit. Half
            goes in equal shares to the exponentials that have no short exact circuit, as their
            `synthesis_config` tolerance, and the rest to the rotations, which Qiskit's
            ``gridsynth_rz`` writes in Clifford+T.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> _ = qc.append(qr.QUAD(0.3), [link])
        >>> found = resources(qc, error=1e-3)
        >>> found.qubits, found.cx, 100 < found.t < 400
        (3, 6, True)
    """
    require_runnable(qc)
    error = checks.positive("error", error)
    distinct = _Distinct()
    wires = range(qc.num_qubits + qc.num_clbits)
    placed = [(distinct.number(operation), own) for operation, own in _flattened(qc, wires)]
    uses = Counter(number for number, _ in placed)
    inexact = {number for number in uses if _is_approximated(distinct.operations[number])}
    share = error / 2 / max(sum(uses[number] for number in inexact), 1)
    exact, approximate = _lowering(None), _lowering(share)
    rotating = _lowering(None, _ROTATIONS)

    cx, paths = 0, []
    angles: Counter[float] = Counter()
    for number, operation in enumerate(distinct.operations):
        if operation is None:
            paths.append(np.zeros((1, 1)))
            continue
        alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
        append_unchecked(alone, operation, alone.qubits, alone.clbits)
        lowered = (approximate if number in inexact else exact).run(alone)
        cx += uses[number] * lowered.count_ops().get("cx", 0)
        paths.append(_longest_paths(lowered))
        # By way of U, Qiskit's own gates would gain rotations.
        for item in rotating.run(lowered if isinstance(operation, SizedGate) else alone).data:
            if item.name == "rz":
                angles[float(item.params[0])] += uses[number]

    depths = np.zeros(len(wires))
    for number, own in placed:
        depths[own] = (paths[number] + depths[own]).max(axis=1, initial=0)
    t = _t_count(angles, error / 2 if inexact else error)
    return Resources(qc.num_qubits, cx, int(depths.max(initial=0)), t)


def _flattened(qc: QuantumCircuit, wires: Sequence[int]) -> Iterator[tuple[Any, list[int]]]:
    """Each operation inside sub-circuits and blocks, with the numbers of its qubits and bits.

    None stands for a point at which wires wait for each other.
    """
    numbers = dict(zip((*qc.qubits, *qc.clbits), wires, strict=True))
    for item in qc.data:
        operation = restored(item.operation)
        own = [numbers[wire] for wire in (*item.qubits, *item.clbits)]
        if isinstance(operation, NoiseChannel) or kraus_operators(operation) is not None:
            raise ValueError("qc has a noise channel, which has no gates to count; leave it out")
        if isinstance(operation, WhileLoopOp):
            raise ValueError("qc has a while loop, whose length is unknown; count its body alone")
        if isinstance(operation, ForLoopOp):
            indices, parameter, body = operation.params
            for index in indices:
                is_used = parameter is not None and parameter in body.parameters
                bound = body.assign_parameters({parameter: index}) if is_used else body
                yield from _flattened(bound, own)
        elif isinstance(operation, ControlFlowOp):
            if not isinstance(operation, BoxOp):
                yield None, own
            for block in operation.blocks:
                yield from _flattened(block, own)
        elif item.is_directive() or operation.name in ("break_loop", "continue_loop"):
            yield None, own
        elif isinstance(operation, Custom) or is_subcircuit(operation):
            yield from _flattened(operation.definition, own)
        else:
            yield operation, own


class _Distinct:
    """Numbers the ``operations`` that differ."""

    def __init__(self) -> None:
        self.operations: list[Any] = []
        self._alike: defaultdict[Hashable, list[int]] = defaultdict(list)

    def number(self, operation: Any) -> int:
        if isinstance(operation, SizedGate):
            key: Hashable = operation._concrete(), operation.cutoffs
        elif operation is None:
            key = None
        else:
            # Qiskit's own comparison takes nearby angles for equal.
            values = (
                p.tobytes() if isinstance(p, np.ndarray) else repr(p)
                for p in getattr(operation, "params", ())
            )
            key = operation.name, operation.num_qubits, *values
        for number in self._alike[key]:
            if isinstance(operation, SizedGate) or self.operations[number] == operation:
                return number
        self._alike[key].append(len(self.operations))
        self.operations.append(operation)
        return len(self.operations) - 1


def _is_approximated(operation: Any) -> bool:
    if not isinstance(operation, SizedGate):
        return False
    return uses_tolerance(operation._concrete().gate, operation.cutoffs or ())


def _lowering(tolerance: float | None, basis: Sequence[str] = ("cx", "u")) -> PassManager:
    return generate_preset_pass_manager(
        0,
        basis_gates=list(basis),
        hls_config=plugin_config(tolerance=tolerance),
        qubits_initially_zero=False,
    )


def _longest_paths(qc: QuantumCircuit) -> np.ndarray:
    """The most gates on a path to the end of wire i from the start of wire j, or −∞."""
    numbers = {wire: number for number, wire in enumerate((*qc.qubits, *qc.clbits))}
    rows = list(np.where(np.eye(len(numbers)), 0, -np.inf))
    for item in qc.data:
        own = [numbers[wire] for wire in (*item.qubits, *item.clbits)]
        if own:
            row = functools.reduce(np.maximum, [rows[w] for w in own]) + (not item.is_directive())
            for wire in own:
                rows[wire] = row
    return np.reshape(rows, (len(rows), len(rows)))


def _t_count(angles: Counter[float], error: float) -> int:
    """The T gates in these rotations about Z, where those that need it share the error."""
    exact = 0
    rotations: Counter[float] = Counter()
    for angle, count in angles.items():
        if abs(math.remainder(angle, math.pi / 4)) < _ROUNDING:
            exact += count * (round(angle / (math.pi / 4)) % 2)
        else:
            # A quarter turn is a Clifford gate.
            rotations[angle % (math.pi / 2)] += count
    if not rotations:
        return exact
    share, common = min(error / rotations.total(), 1.0), rotations.most_common(_SYNTHESIZED)
    found = 0
    for angle, count in common:
        gates = gridsynth_rz(angle, share).count_ops()
        found += count * (gates.get("t", 0) + gates.get("tdg", 0))
    return exact + found * rotations.total() // sum(count for _, count in common)
