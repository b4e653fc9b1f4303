"""The gates of a circuit as one gate, which is how another gate holds a circuit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from shared_core.actions.kinds import Step, constant_step
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns
from shared_core.basics.parameters import real_or_symbol, require_bound
from shared_core.basics.runtime import memory
from shared_core.basics.windows import Cutoffs
from shared_core.gates.arguments import scaled
from shared_core.gates.base import STEP_BYTES, Gate, steps


class Subcircuit(Gate):
    """Some gates with no parameter, one after another, and a global phase. It has no cutoffs.

    Args:
        qubits: How many qubits there are.
        rotors: How many rotors there are.
        gates: The gates, in the order they apply.
        wires: For each gate, the pair of its qubits and its rotors.
        phase: The angle of the global phase.
    """

    def __init__(
        self, qubits: int, rotors: int, gates: Sequence[Gate], wires: Sequence[Any], phase: float
    ) -> None:
        qubits, rotors = checks.integer("qubits", qubits, 0), checks.integer("rotors", rotors, 0)
        gates = tuple(checks.instance("each gate", gate, Gate) for gate in gates)
        wires = tuple(
            (checks.wires("qubits", q, qubits), checks.wires("rotors", r, rotors)) for q, r in wires
        )
        require_bound(frozenset().union(*(gate.parameters for gate in gates)), "a subcircuit")
        if [(g.num_qubits, g.num_rotors) for g in gates] != [(len(q), len(r)) for q, r in wires]:
            raise ValueError(f"wires={checks.brief(wires)} must list the operands of each gate")
        checks.real("phase", phase)
        counts = {"qubits": qubits, "rotors": rotors}
        self._define(
            qubits, rotors, **counts, gates=gates, wires=wires, phase=real_or_symbol("phase", phase)
        )

    @classmethod
    def of(cls, gate: Gate) -> Subcircuit:
        """Any gate as a subcircuit."""
        if isinstance(gate, cls):
            return gate
        wires = range(gate.num_qubits), range(gate.num_rotors)
        return cls(gate.num_qubits, gate.num_rotors, [gate], [wires], 0.0)

    def gate_steps(self) -> list[Step]:
        """The steps without the global phase."""
        return [
            step.on(qubits, rotors)
            for gate, (qubits, rotors) in zip(self.gates, self.wires, strict=True)
            for step in steps(gate)
        ]

    def _steps(self) -> Sequence[Step]:
        return [constant_step(exact_turns(self.phase)), *self.gate_steps()]

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        for gate, (_, own) in zip(self.gates, self.wires, strict=True):
            gate._check_cutoffs(tuple([cutoffs[j] for j in own]), [rotors[j] for j in own])

    def _power(self, exponent: int) -> Gate:
        gates, wires, count = self.gates, self.wires, abs(exponent)
        if len(gates) <= 1:
            gates, count = [gate**exponent for gate in gates], 1
        elif exponent < 0:
            gates, wires = [gate.inverse() for gate in reversed(gates)], wires[::-1]
        what = f"a circuit repeated {memory.format_count(count)} times"
        memory.require(STEP_BYTES * len(gates) * count, what, "use a smaller power")
        phase = scaled(self.phase, exponent)
        return self._replace(gates=gates * count, wires=wires * count, phase=phase)

    def __str__(self) -> str:
        return f"<{len(self.gates)} gate(s) on {self.qubits} qubit(s) and {self.rotors} rotor(s)>"


def reversed_qubits(gate: Gate) -> Gate:
    """A gate with its qubits numbered from the other end. Twice gives a lone gate back."""
    whole, last = Subcircuit.of(gate), gate.num_qubits - 1
    mirror = whole._replace(wires=[([last - q for q in own], r) for own, r in whole.wires])
    is_lone = len(mirror.gates) == 1 and mirror == Subcircuit.of(mirror.gates[0])
    return mirror.gates[0] if is_lone else mirror
