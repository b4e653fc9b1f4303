"""Seeded random circuits that draw on every gate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from shared_core import gates as g
from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.circuit.circuit import Circuit
from shared_core.operators.elementary import cos, momentum, pauli, sin

# About what a gate takes, with its matrix or its operator.
_GATE_BYTES = 1100


class _Draw:
    """Random arguments."""

    def __init__(self, rng: np.random.Generator, letters: int) -> None:
        self._rng, self._letters = rng, letters

    def angle(self) -> float:
        return self._rng.uniform(-np.pi, np.pi)

    def time(self) -> float:
        return self._rng.uniform(-1, 1)

    def shift(self) -> int:
        return int(self._rng.choice([-2, -1, 1, 2]))

    def string(self) -> str:
        return "".join(self._rng.choice(list("XYZ"), self._rng.integers(self._letters) + 1))

    def boundary(self) -> Any:
        return "cyclic" if self._rng.random() < 0.25 else "hard"

    def unitary(self, size: int) -> np.ndarray:
        return np.linalg.qr(self._rng.normal(size=(size, size, 2)) @ [1, 1j])[0]

    def potential(self) -> Any:
        return self.time() * cos(0, self.angle()) + self.time() * sin({0: 2}) / 2


_RECIPES: Sequence[Callable[[_Draw], g.Gate]] = (
    lambda d: g.QubitGate(d.unitary(2 ** len(d.string()))),
    lambda d: g.QubitGate("H"),
    lambda d: g.PauliRotation(d.string(), d.angle()),
    lambda d: g.RotorX(d.shift()),
    lambda d: g.RotorZ(d.angle()),
    lambda d: g.Displacement(d.shift(), d.angle()),
    lambda d: g.PAR(),
    lambda d: g.SUM(d.shift()),
    lambda d: g.RotorSwap(),
    lambda d: g.LatticeMap([[0, -1], [1, d.shift()]]),
    lambda d: g.QUAD(d.angle()),
    lambda d: g.CPHS(d.angle()),
    lambda d: g.QuadraticPhase([[d.angle(), cross := d.angle()], [cross, d.angle()]]),
    lambda d: g.FreeRotation(d.angle(), d.time()),
    lambda d: g.MomentumPhase(d.time() * momentum(0) ** 3 + d.angle() * momentum(0)),
    lambda d: g.Gamma(d.string()),
    lambda d: g.ConditionalPhase(d.angle(), d.string()),
    lambda d: g.MomentumSelect({0: d.unitary(2), -1: d.unitary(2)}, period=3),
    lambda d: g.MQR(d.angle() * momentum(0) + d.angle(), {0: d.angle(), -1: d.angle()}),
    lambda d: g.PowerOracle(d.unitary(2 ** len(d.string()))),
    lambda d: g.Cosine(d.time(), d.boundary()),
    lambda d: g.Potential(d.potential(), d.time(), d.boundary()),
    lambda d: g.AnglePhase((d.potential(), [d.shift()]), d.boundary()),
    lambda d: g.PSR(d.string(), d.potential(), d.time(), d.boundary()),
    lambda d: g.CD(d.shift(), d.angle()),
    lambda d: g.CShift(d.shift()),
    lambda d: g.Hopping(d.angle(), d.angle(), len(d.string()) - 1, d.boundary()),
    lambda d: g.Plaquette(d.time(), (1, -1), d.boundary()),
    lambda d: g.Evolution(
        pauli("X") * d.potential() + pauli("Z") * momentum(0) + d.time() * momentum(0) ** 2,
        d.time(),
        d.boundary(),
    ),
    lambda d: g.PrepareRotor(dict(zip((0, 1, -1), d.unitary(3)[0], strict=True))),
    lambda d: g.RotorUnitary(d.unitary(2), (1, -1)),
)


def random_circuit(
    qubits: int, cutoffs: Sequence[int | None], gates: int, seed: Any = None
) -> Circuit:
    """A circuit of random gates on random wires, with a random global phase and no measurement.

    Args:
        qubits: How many qubits there are.
        cutoffs: The cutoff of each rotor.
        gates: How many gates to draw, from all those that fit the wires.
        seed: The same seed gives the same circuit in one release.

    Example:
        >>> len(random_circuit(2, [3, 1], gates=20, seed=1))
        20
    """
    gates, rng = checks.integer("gates", gates, 0), checks.generator(seed)
    circuit = Circuit(qubits, cutoffs, rng.uniform(-np.pi, np.pi))
    if gates and not circuit.num_qubits + circuit.num_rotors:
        raise ValueError(f"gates={gates} need a wire; give at least one qubit or one cutoff")
    wires = circuit.num_qubits + circuit.num_rotors
    what = f"a random circuit of {memory.format_count(gates)} gates on {wires:,} wire(s)"
    memory.require(gates * _GATE_BYTES + 8 * wires * bool(gates), what, "ask for fewer")
    draw = _Draw(rng, 2)
    while len(circuit) < gates:
        gate = _RECIPES[int(rng.integers(len(_RECIPES)))](draw)
        if rng.random() < 0.1:
            gate = g.Controlled(gate)
        try:
            circuit.append(
                gate,
                rng.permutation(circuit.num_qubits)[: gate.num_qubits].tolist(),
                rng.permutation(circuit.num_rotors)[: gate.num_rotors].tolist(),
            )
        except ValueError:
            # The gate does not fit these wires or cutoffs, and the circuit is unchanged.
            continue
    return circuit
