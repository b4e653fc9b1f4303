"""A qubit that chooses between two Clifford unitaries.

|0⟩⟨0| ⊗ A + |1⟩⟨1| ⊗ B takes the control's X to |1⟩⟨0| ⊗ BA† + h.c. So it is Clifford exactly when
A is, and BA† is a power of i times a Pauli string times some parities (−1)^ℓ.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from shared_core.actions.kinds import Relabel
from shared_core.gates.base import steps
from shared_core.gates.criteria import products
from shared_core.gates.criteria.phases import exact_value
from shared_core.gates.criteria.products import GateProduct, Letters, chain, named
from shared_core.gates.criteria.report import NotClifford, Undecidable


def _block(product: GateProduct, start: Mapping[int, int]) -> tuple[Letters, Fraction]:
    """The Pauli string and the phase that the product applies at these momenta."""
    import stim

    momenta, phase = dict(start), product.phase
    circuit = stim.Circuit()
    for gate, qubits, rotors in product.gates:
        here = [momenta.get(j, 0) for j in rotors]
        if not rotors:
            circuit.append(gate.unitary.replace("SDG", "S_DAG"), qubits)
        elif qubits:
            for qubit, letter in zip(qubits, gate.pauli * (here[0] % 2), strict=False):
                circuit.append(letter, [qubit])
        else:
            phase += _apply_rotor_action(steps(gate)[0].action, here)
            momenta.update(zip(rotors, here, strict=True))
    if any(ell != start.get(j, 0) for j, ell in momenta.items()):
        raise NotClifford("the qubit controls a change of momentum")
    letters, quarters = _as_pauli(circuit)
    return letters, (phase + Fraction(quarters, 4)) % 1


def _apply_rotor_action(action: Any, momenta: list[int]) -> Fraction:
    """Apply a rotor action to ``momenta`` in place, and return its phase."""
    if isinstance(action, Relabel):
        image = [sum(map(operator.mul, row, momenta)) for row in action.matrix]
        momenta[:] = [ell + shift for ell, shift in zip(image, action.offset, strict=True)]
        return Fraction(0)
    return exact_value(action.function, momenta)


def _as_pauli(circuit: Any) -> tuple[Letters, int]:
    """The string P and the power k with circuit = i^k P."""
    import stim

    string = stim.PauliString(circuit.num_qubits)
    if any(line.name not in ("X", "Y", "Z") for line in circuit):
        tables = (t.to_numpy()[:4] for t in (circuit.to_tableau(), stim.Tableau(len(string))))
        if any((a != b).any() for a, b in zip(*tables, strict=True)):
            raise NotClifford("the qubit controls a qubit gate that is not a Pauli string")
        raise Undecidable("the phase of a controlled product of qubit gates is not known")
    for line in circuit:
        for target in line.targets_copy():
            string = stim.PauliString(f"{line.name}{target.value}") * string
    letters = tuple((qubit, "IXYZ"[string[qubit]]) for qubit in string.pauli_indices())
    return letters, (1, 1j, -1, -1j).index(string.sign)


def _controlled_pauli(control: int, letters: Letters) -> GateProduct:
    parts = []
    for qubit, letter in letters:
        gate = named("CZ" if letter == "Z" else "CX", control, qubit)
        parts += [named("SDG", qubit), gate, named("S", qubit)] if letter == "Y" else [gate]
    return chain(parts)


def judge_branches(control: int, zero: GateProduct, one: GateProduct) -> GateProduct:
    """``zero`` where the control is |0⟩, and ``one`` where it is |1⟩."""
    ratio = chain([zero.inverse(), one])
    letters, phase = _block(ratio, {})
    rotors = sorted({j for _, _, wires in ratio.gates for j in wires})
    # A Clifford product is fixed by its blocks at 0, e_j and e_i + e_j.
    slopes = {j: (_block(ratio, {j: 1})[1] - phase) % 1 for j in rotors}
    pairs = itertools.combinations_with_replacement(rotors, 2)
    for point in itertools.chain(((j,) for j in rotors), pairs):
        found, value = _block(ratio, {j: point.count(j) for j in point})
        if found != letters:
            raise NotClifford("the qubit controls a qubit gate that depends on a momentum")
        if (value - phase - sum(slopes[j] for j in point)) % 1:
            raise NotClifford("the qubit controls a phase that is quadratic in the momenta")
    for slope in slopes.values():
        if slope.denominator > 2:
            angle = float(products.centred(slope))
            raise NotClifford(
                f"the qubit controls the phase e^{{iφℓ}} with φ = {angle:.15g}, which is not a "
                "multiple of π"
            )
    if 4 % phase.denominator:
        angle = float(products.centred(phase))
        raise NotClifford(f"the qubit controls a phase of {angle:.15g}, not a multiple of π/2")
    z = ((control, "Z"),)
    parities = [products.gamma(z, j) for j, slope in slopes.items() if slope]
    turn = products.quarter_phase(z, int(4 * phase))
    return chain([zero, _controlled_pauli(control, letters), *parities, turn])
