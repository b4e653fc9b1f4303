"""The core's operators to and from Qiskit's observables."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp, Statevector

from qiskit_rotor.building.parameters import is_symbolic, to_core
from qiskit_rotor.building.registers import Layout
from shared_core import MixedState, Operator, State
from shared_core.interop.circuits import Monomial
from shared_core.interop.codes import (
    encoded_mean,
    encoded_means,
    encoded_shift,
    to_vector,
    warn_if_strings_round,
)
from shared_core.interop.conversions import Observable
from shared_core.interop.guards import checked_operator, checks, memory
from shared_core.interop.lowering import width

# An imaginary part below this share of the largest coefficient is rounding.
_ROUNDING = 1e-8
# Pauli strings become matrices in groups with at most this many entries.
_MOST_ENTRIES = 1 << 22


def to_sparse_pauli_op(operator: Operator, qc: QuantumCircuit) -> SparsePauliOp:
    """An operator as Pauli strings on the wires of a circuit, for Qiskit's own estimators.

    On the valid codes it equals the operator projected onto the cutoffs, so expectation values
    are exact. A power of ℓ reads an unused code as the momentum that it spells, and a shift gives
    it zero.

    Args:
        operator: It numbers the circuit's qubits and its rotors separately, each from 0.
        qc: The circuit before ``transpile``. For the transpiled one, call ``apply_layout`` on the
            result.

    Example:
        >>> import qiskit_rotor as qr, shared_core as sc
        >>> to_sparse_pauli_op(sc.momentum(0), QuantumCircuit(qr.RotorRegister(1))).to_list()
        [('II', (-0.5+0j)), ('IZ', (-0.5+0j)), ('ZI', (1+0j))]
    """
    layout = Layout(qc)
    operator = checked_operator(operator, len(layout.qubits), len(layout.rotors))
    warn_if_strings_round(operator, layout.cutoffs, "a SparsePauliOp")
    count = sum(
        math.prod(len(_factor(f.shift, f.power, layout.cutoffs[f.rotor])) for f in monomial.factors)
        for monomial in operator.terms
    )
    memory.require(count * (8 * qc.num_qubits + 100), f"an observable of {count:,} Pauli strings")
    terms = [value * _monomial(own, layout, qc) for own, value in operator.terms.items()]
    total = SparsePauliOp.sum(terms or [SparsePauliOp("I" * qc.num_qubits, 0)])
    total = total.simplify(atol=0, rtol=0)
    if operator.is_hermitian():
        total = SparsePauliOp(total.paulis, total.coeffs.real).simplify(atol=0, rtol=0)
    return total.sort()


def _monomial(monomial: Monomial, layout: Layout, qc: QuantumCircuit) -> SparsePauliOp:
    letters = "".join(letter for _, letter in monomial.paulis)
    places = [qc.find_bit(layout.qubits[q]).index for q, _ in monomial.paulis]
    product = SparsePauliOp.from_sparse_list([(letters, places, 1)], qc.num_qubits)
    for rotor, shift, power in monomial.factors:
        places = [qc.find_bit(wire).index for wire in layout.rotors[rotor]]
        product = product.compose(_factor(shift, power, layout.cutoffs[rotor]), places)
    return product


@functools.lru_cache(maxsize=64)
def _factor(shift: int, power: int, cutoff: int) -> SparsePauliOp:
    """X(shift)·ℓ^power on the wires of one rotor."""
    if not shift:
        return _momentum_power(power, width(cutoff))
    # The entries are integers, so whatever should cancel does so exactly.
    return SparsePauliOp.from_operator(encoded_shift(shift, power, cutoff), atol=1e-30, rtol=1e-30)


def _momentum_power(power: int, size: int) -> SparsePauliOp:
    # Bit j is (1 − Z)/2, and counts 2^j, or −2^j if it is the last.
    weights = [1 << place for place in range(size - 1)] + [-1 << size - 1]
    terms = [("Z", [place], -weight / 2) for place, weight in enumerate(weights)]
    result = momentum = SparsePauliOp.from_sparse_list([("", [], sum(weights) / 2), *terms], size)
    for _ in range(power - 1):
        result = result.compose(momentum).simplify(atol=0, rtol=0)
    return result


@dataclass(frozen=True)
class EncodedObservable(Observable):
    """Pauli strings that reach the wires of rotors. ``wires`` has those of each operand."""

    paulis: SparsePauliOp
    wires: list[list[int]]

    def __call__(self, state: State | MixedState) -> float:
        if isinstance(state, MixedState):
            return encoded_mean(state, self.wires, self.paulis.to_matrix(sparse=True))
        vector = to_vector(state, self.wires, self.paulis.num_qubits, copies=3)
        return float(Statevector(vector).expectation_value(self.paulis).real)

    def means(self, states: np.ndarray, windows: Sequence[range]) -> np.ndarray:
        count, total = self.paulis.num_qubits, np.zeros(len(states))
        memory.require_amplitudes(1 << count, f"a Pauli string on {count} wires", copies=4)
        size = max(_MOST_ENTRIES >> count, 1)
        for start in range(0, len(self.paulis), size):
            matrix = self.paulis[start : start + size].to_matrix(sparse=True, force_serial=True)
            total += encoded_means(states, windows, self.wires, matrix)
        return total


def _paulis(observable: Any) -> SparsePauliOp:
    """Every term of an observable. Qiskit's own coercion drops those below 1e-8."""
    if isinstance(observable, Mapping):
        return SparsePauliOp.sum([_paulis(term) * value for term, value in observable.items()])
    if isinstance(observable, (str, SparseObservable)):
        return SparsePauliOp.from_sparse_observable(SparseObservable(observable))
    if not isinstance(observable, (Pauli, SparsePauliOp)):
        raise TypeError(
            f"an observable is {checks.brief(observable)}; pass a shared_core operator, a "
            "SparsePauliOp, a SparseObservable, a Pauli, a label, or a dict of labels"
        )
    return SparsePauliOp(observable)


def from_sparse_pauli_op(op: SparsePauliOp | SparseObservable | Pauli) -> Operator:
    """A sum of Pauli strings as a core operator on qubits, with Qiskit's qubit j as its qubit j.

    So the last letter of a label goes to qubit 0. No term is dropped for being small.

    Args:
        op: Its coefficients may be complex, and may hold parameters.

    Example:
        >>> print(from_sparse_pauli_op(SparsePauliOp(["ZX", "II"], [0.5, 2])))
        2.0 + 0.5*pauli('XZ', [0, 1])
    """
    paulis = _paulis(op)
    numeric, symbolic = [], []
    for letters, places, value in paulis.to_sparse_list():
        monomial = Monomial(tuple(sorted(zip(places, letters, strict=True))))
        if is_symbolic(value):
            symbolic.append(to_core(value) * Operator([(monomial, 1)]))
        else:
            numeric.append((monomial, checks.number("a coefficient", complex(value))))
    return sum(symbolic, Operator(numeric, qubits=paulis.num_qubits))


def _hermitian(paulis: SparsePauliOp) -> SparsePauliOp:
    largest = np.abs(checks.complex_array("an observable", paulis.coeffs)).max()
    paulis = paulis.simplify(atol=0, rtol=0)
    if np.abs(paulis.coeffs.imag).max() > _ROUNDING * largest:
        raise ValueError(
            f"an observable is not Hermitian, as it has the coefficients "
            f"{checks.brief(paulis.coeffs.tolist())}; pass real ones"
        )
    return paulis


def from_qiskit_observable(
    observable: Any, qc: QuantumCircuit, layout: Layout
) -> Operator | EncodedObservable:
    """One of Qiskit's observables on all the wires of a circuit, in a form for a State."""
    paulis = _hermitian(_paulis(observable))
    if paulis.num_qubits != qc.num_qubits:
        raise ValueError(
            f"an observable has {paulis.num_qubits} qubit(s), but the circuit has {qc.num_qubits} "
            "wires, counting those of rotors; pad it with I, or pass a shared_core operator"
        )
    numbers = [layout.qubit_number.get(wire, -1) for wire in qc.qubits]
    if any(numbers[place] < 0 for _, places, _ in paulis.to_sparse_list() for place in places):
        return EncodedObservable(paulis, layout.indices(qc))
    return pauli_operator(paulis, numbers, len(layout.qubits))


def pauli_operator(
    paulis: SparsePauliOp | SparseObservable, numbers: Sequence[int], qubits: int
) -> Operator:
    """A real sum of Pauli strings on ``qubits`` qubits, its wire j being ``numbers[j]``."""
    if isinstance(paulis, SparseObservable):
        paulis = SparsePauliOp.from_sparse_observable(paulis)
    terms = []
    for letters, places, coefficient in paulis.to_sparse_list():
        factors = sorted(zip((numbers[place] for place in places), letters, strict=True))
        terms.append((Monomial(tuple(factors)), coefficient.real))
    return Operator(terms, qubits=qubits)
