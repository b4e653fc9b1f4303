"""The powers of a unitary, counted by a rotor: the gate of phase estimation."""

from __future__ import annotations

import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import Iterated, Phase, Select, Step
from shared_core.actions.selectors import Cycles, Powers
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.parameters import require_bound
from shared_core.basics.windows import Cutoffs, integer_array
from shared_core.gates.arguments import unitary_power
from shared_core.gates.base import Gate
from shared_core.gates.subcircuit import Subcircuit
from shared_core.operators.algebra import Operator

# The gate behind each matrix that an oracle has shown, by the matrix's id and while that lives. So
# an oracle's arguments rebuild an equal one.
_SHOWN: dict[int, Gate] = {}


def _shown(gate: Gate) -> np.ndarray:
    matrix = gate.matrix()
    matrix.flags.writeable = False
    _SHOWN[id(matrix)] = gate
    weakref.finalize(matrix, _SHOWN.pop, id(matrix))
    return matrix


def _permutation(value: Any) -> np.ndarray:
    size, images = len(value), np.array(checks.integers("a permutation", value, 0))
    if size < 2 or size & (size - 1) or not np.array_equal(np.sort(images), np.arange(size)):
        raise ValueError(
            f"unitary={checks.brief(value)} is no permutation of the states of some qubits; list "
            "each of 0 … 2^n − 1 once, or pass a square matrix"
        )
    images.flags.writeable = False
    return images


def _checked(unitary: Any) -> Gate | np.ndarray:
    unitary = _SHOWN.get(id(unitary), unitary)
    # Circuits are defined in terms of gates, so their class cannot be named here.
    if hasattr(unitary, "_as_gate"):
        unitary = unitary._as_gate("unitary")
    if isinstance(unitary, Gate):
        require_bound(unitary.parameters, "the unitary of a PowerOracle")
        if not unitary.num_qubits + unitary.num_rotors:
            raise ValueError("unitary acts on no wire; pass one on at least a qubit or a rotor")
        return unitary
    if isinstance(unitary, Operator):
        raise TypeError(
            f"unitary is the operator {checks.brief(unitary)}; for its exponential, pass "
            "Evolution(operator, t)"
        )
    has_wires = any(hasattr(unitary, name) for name in ("num_qubits", "qubits", "all_qubits"))
    if has_wires and not hasattr(unitary, "__array__"):
        raise TypeError(
            f"unitary is {checks.brief(unitary)}, which this PowerOracle does not take; for a gate "
            "or circuit of Qiskit use qiskit_rotor.PowerOracle, and of Cirq cirq_rotor.PowerOracle"
        )
    is_list = isinstance(unitary, (list, tuple, range)) and all(map(np.isscalar, unitary))
    if is_list or getattr(unitary, "ndim", None) == 1:
        return _permutation(unitary)
    return checks.qubit_unitary("unitary", unitary)


def _iterated_steps(unitary: Subcircuit) -> list[Step]:
    """The global phase, and the powers of the gates on just the wires that those act on."""
    inverse, counter = Subcircuit.of(unitary.inverse()), unitary.num_rotors
    phase = Phase(Polynomial({(1,): exact_turns(inverse.phase)}))
    result = [Step(phase, rotors=(counter,))] if unitary.phase else []
    forward, backward = inverse.gate_steps(), unitary.gate_steps()
    if not forward:
        return result
    qubits = tuple(dict.fromkeys(q for step in forward + backward for q in step.all_qubits))
    rotors = tuple(dict.fromkeys(j for step in forward + backward for j in step.rotors))
    if not qubits + rotors:
        # Only phases are left, and any wire will do for them.
        qubits, rotors = ((0,), ()) if unitary.num_qubits else ((), (0,))
    places = [{wire: place for place, wire in enumerate(wires)} for wires in (qubits, rotors)]
    bodies = (tuple([step.on(*places) for step in steps]) for steps in (forward, backward))
    return [*result, Step(Iterated(*bodies), qubits, (*rotors, counter))]


class PowerOracle(Gate):
    """Σ U^{−ℓ} ⊗ |ℓ⟩⟨ℓ|, which moves the rotor's angle up by the eigenphase of U.

    Operands: the qubits of U, its rotors if it has any, and last the phase rotor.

    Clifford: for U on qubits, when U is a phase times a Pauli string. There is no proof either way
    for gates on rotors, or on more than 12 qubits.

    At a cutoff: exact for the phase rotor, whose momentum it keeps. On its own rotors, U is cut off
    as its gates are.

    Args:
        unitary: U, with no unbound parameter. It is a matrix of size 2^n; or a permutation, as the
            list of the images of the basis states 0 … 2^n − 1; or a gate such as `Evolution`; or a
            circuit, whose global phase counts and whose cutoffs do not. Only a matrix has its
            powers tabulated. A gate or circuit on qubits alone is read back as its matrix.

    Example:
        >>> PowerOracle(np.diag([1, 1j])).matrix([1]).diagonal()[3:].imag.tolist()
        [0.0, -1.0, 1.0]
        >>> from shared_core import Cosine
        >>> PowerOracle(Cosine(0.5)).num_rotors, PowerOracle([1, 2, 3, 0]) ** 2
        (2, PowerOracle([2, 3, 0, 1]))
    """

    _has_qubit_string = True

    def __init__(self, unitary: Any) -> None:
        held = _checked(unitary)
        if isinstance(held, Gate):
            self._define(held.num_qubits, held.num_rotors + 1, unitary=held)
        else:
            self._define(len(held).bit_length() - 1, 1, unitary=held)

    @property
    def _held(self) -> Any:
        """U as it was given: a matrix, a permutation or a gate."""
        return self._arguments["unitary"]

    @property
    def unitary(self) -> Any:
        """U. A gate or a circuit on qubits alone gives its matrix, which is built on demand."""
        if isinstance(held := self._held, Gate) and not held.num_rotors:
            return self._cached("_matrix", lambda: _shown(held))
        return held

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The constructor's one argument, `unitary`."""
        return FrozenMap({"unitary": self.unitary})

    def _steps(self) -> Sequence[Step]:
        if isinstance(held := self._held, Gate):
            return _iterated_steps(Subcircuit.of(held))
        selector = Cycles(np.argsort(held)) if held.ndim == 1 else Powers(held.conj().T)
        return [Step(Select(selector), tuple(range(self.num_qubits)), (0,))]

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        if isinstance(self._held, Gate):
            self._held._check_cutoffs(cutoffs[:-1], rotors[:-1])

    def _power(self, exponent: int) -> Gate:
        if isinstance(held := self._held, Gate):
            return PowerOracle(held**exponent)
        if held.ndim == 1:
            return PowerOracle(Cycles(held).images(np.arange(len(held)), integer_array([exponent])))
        return PowerOracle(unitary_power(held, exponent))
