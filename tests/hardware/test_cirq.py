"""Cirq circuits lowered to qubits."""

import math

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from cirq_rotor.lowering.qubits import to_qubits
from shared_core.hardware.shots import UnusedCodeWarning
from tests.gate_cases import CASES
from tests.hardware.support import codes
from tests.reference import gate_matrix

Q, LINK = cirq.LineQubit(0), cr.Rotor("link", cutoff=2)
ONE_OF_EACH = {gate.name: (gate, cutoffs) for gate, cutoffs in CASES}


def valid_block(circuit, lowered, values=None):
    """The unitary of the lowered circuit on the valid codes, in the order of the original."""
    qubits = sorted(wire for wire in circuit.all_qubits() if wire.dimension == 2)
    order = qubits + [qubit for own in lowered.wires.values() for qubit in own]
    valid = codes(len(qubits), [rotor.cutoff for rotor in lowered.wires])
    matrix = cirq.resolve_parameters(lowered.circuit, values or {}).unitary(order[::-1])
    return matrix[np.ix_(valid, valid)]


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_every_gate_with_its_phase(name):
    gate, cutoffs = ONE_OF_EACH[name]
    core = sc.Circuit(gate.num_qubits, cutoffs, global_phase=0.4)
    core.append(gate, range(gate.num_qubits), range(len(cutoffs)))
    lowered = to_qubits(circuit := cr.to_cirq(core))
    assert all(op.gate == cirq.CX or len(op.qubits) < 2 for op in lowered.circuit.all_operations())
    expected = np.exp(0.4j) * gate_matrix(gate, cutoffs)
    np.testing.assert_allclose(valid_block(circuit, lowered), expected, rtol=0, atol=1e-11)


def test_symbols_controls_and_subcircuits():
    a, b, other = *sympy.symbols("a b"), cirq.LineQubit(1)
    circuit = cirq.Circuit(
        cirq.H(Q),
        cr.Hopping(a, delta=2 * b).on(Q, other, LINK),
        cirq.CircuitOperation(cirq.FrozenCircuit(cr.FreeRotation(a, b).on(LINK)), repetitions=2),
        cr.Cosine(a * b).on(LINK).controlled_by(Q, control_values=[0]),
        cirq.X(other).controlled_by(LINK, control_values=[LINK.level(-1)]),
    )
    values = {"a": 0.7, "b": -0.4}
    # Cirq 1.8 forgets the resolver in the unitary of a subcircuit on one wire.
    unrolled = cirq.unroll_circuit_op(circuit, tags_to_check=None)
    expected = cirq.resolve_parameters(unrolled, values).unitary([Q, other, LINK])
    found = valid_block(circuit, to_qubits(circuit), values)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def test_a_tolerance_shortens_a_cosine():
    circuit = cirq.Circuit(cr.Cosine(0.4).on(cr.Rotor("r", 15)))
    exact, short = to_qubits(circuit), to_qubits(circuit, tolerance=1e-2)
    assert len(short.circuit) < len(exact.circuit) / 2
    assert np.linalg.norm(valid_block(circuit, short) - circuit.unitary(), 2) <= 1e-2


def test_measurements_resets_and_feed_forward_decode():
    wide = cr.Rotor("wide", cutoff=200)
    circuit = cirq.Circuit(
        cr.RotorX(-1).on(wide),
        cr.RotorX(-2).on(LINK),
        cirq.measure(wide, Q, LINK, key="m", invert_mask=(False, True)),
        cr.reset(LINK),
        cr.PrepareRotor(dict.fromkeys(range(-2, 3), 5**-0.5)).on(LINK),
        cr.RotorZ(-2 * math.tau / 5).on(LINK).with_classical_controls("m"),
        cr.measure_angle(LINK, key="a"),
        cr.measure(LINK, key="after"),
    )
    lowered = to_qubits(circuit)
    decoded = lowered.decode(cirq.Simulator(seed=1).run(lowered.circuit, repetitions=2))
    assert decoded.samples["m"].tolist() == [[-1, 1, -2]] * 2
    np.testing.assert_allclose(decoded.samples["a"], [[2 * math.tau / 5]] * 2)
    assert (decoded.samples["after"].tolist(), decoded.unused) == ([[0]] * 2, 0)


def test_noise_reaches_unused_codes_and_they_are_reported():
    lowered = to_qubits(cirq.Circuit(cr.measure(LINK, key="m")))
    noisy = cirq.Circuit(cirq.bit_flip(0.3).on(lowered.wires[LINK][2]), lowered.circuit)
    with pytest.warns(UnusedCodeWarning, match="of 1000 shots"):
        decoded = lowered.decode(cirq.DensityMatrixSimulator(seed=2).run(noisy, repetitions=1000))
    assert decoded.samples["m"][:, 0].tolist() == np.where(decoded.valid, 0, -4).tolist()
    assert decoded.unused == pytest.approx(300, abs=60)


def test_bad_input():
    measured = cirq.Circuit(cr.measure(LINK, key="m"))
    with pytest.raises(ValueError, match="tolerance"):
        to_qubits(measured, tolerance=0)
    with pytest.raises(TypeError, match="to_cirq"):
        to_qubits(sc.Circuit(1))
    with pytest.raises(ValueError, match="name of a rotor's wire"):
        to_qubits(measured + cirq.X(cirq.NamedQubit("link[1]")))
    with pytest.raises(ValueError, match="reads a rotor's level"):
        to_qubits(measured + cirq.X(Q).with_classical_controls(sympy.Eq(sympy.Symbol("m"), 4)))
    for reader in (
        cr.PauliRotation("X", sc.outcome("m")).on(Q),
        cr.RotorX(sc.outcome("m")).on(LINK),
        cirq.X(Q).with_classical_controls(cr.when({"m": -1})),
    ):
        with pytest.raises(ValueError, match="reads a rotor's level"):
            to_qubits(measured + reader)
    for operation in (
        cr.RotorX(1).on(LINK).with_probability(0.5),
        cr.RotorX(sc.outcome("bit")).on(LINK),
        cr.measure(LINK, key="s", modulo=3),
        cr.postselect(LINK, values=0),
    ):
        with pytest.raises(ValueError, match="no form on qubits"):
            to_qubits(cirq.Circuit(cirq.measure(Q, key="bit"), operation))
    with pytest.raises(ValueError, match="rows of 3 bit"):
        to_qubits(measured).decode(cirq.Simulator().run(measured))
    with pytest.raises(ValueError, match="has the keys"):
        to_qubits(measured).decode({"other": [[0]]})
