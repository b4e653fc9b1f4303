"""Qiskit's standard gates as the core's named gates, so that Clifford circuits stay evident."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit import library

from shared_core import Gate, PauliRotation, QubitGate
from shared_core.interop.circuits import Operation
from shared_core.interop.expressions import Real

_NAMED = {
    "I": library.IGate,
    "H": library.HGate,
    "S": library.SGate,
    "SDG": library.SdgGate,
    "T": library.TGate,
    "TDG": library.TdgGate,
    "X": library.XGate,
    "Y": library.YGate,
    "Z": library.ZGate,
    "CX": library.CXGate,
    "CZ": library.CZGate,
    "SWAP": library.SwapGate,
}
_NAMES = {kind: name for name, kind in _NAMED.items()}
# The first letter is on the first operand.
_ROTATIONS = {
    library.RXGate: "X",
    library.RYGate: "Y",
    library.RZGate: "Z",
    library.RXXGate: "XX",
    library.RYYGate: "YY",
    library.RZZGate: "ZZ",
    library.RZXGate: "ZX",
}


# Some core gates, and a global phase.
_Gates = tuple[list[Operation], Real]


def _single(gate: Gate, phase: Real = 0.0) -> _Gates:
    return [Operation(gate, tuple(range(gate.num_qubits)), ())], phase


def standard_form(operation: Any, value: Callable[[Any], Real]) -> _Gates | None:
    """The gates that Qiskit defines all its others by, on qubits 0, 1, …; None for any other.

    ``value`` converts a parameter.
    """
    kind = getattr(operation, "base_class", None)
    if kind in _NAMES and getattr(operation, "ctrl_state", 1) == 1:
        return _single(QubitGate(_NAMES[kind]))
    if kind in _ROTATIONS:
        return _single(PauliRotation(_ROTATIONS[kind], value(operation.params[0])))
    if kind in (library.PhaseGate, library.U1Gate):
        angle = value(operation.params[0])
        return _single(PauliRotation("Z", angle), angle / 2)
    if kind is library.UGate:
        theta, phi, lam = map(value, operation.params)
        turns = PauliRotation("Z", lam), PauliRotation("Y", theta), PauliRotation("Z", phi)
        return [Operation(gate, (0,), ()) for gate in turns], (phi + lam) / 2
    if kind is library.GlobalPhaseGate:
        return [], value(operation.params[0])
    return None


def standard_gate(gate: Gate) -> QiskitGate | None:
    """Qiskit's own gate for a named one, but not its swap, which the transpiler would elide."""
    name = gate.unitary if isinstance(gate, QubitGate) else None
    return _NAMED[name]() if isinstance(name, str) and name != "SWAP" else None
