"""The adapters' gradients, against differences of each SDK's own simulation."""

import cirq
import numpy as np
import pandas as pd
import pytest
import sympy
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector, state_fidelity

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import control
from shared_core.gauge import Lattice, Model

X = np.array([0.3, -0.8, 0.5])


def assert_slopes(found, function):
    slopes = [(function(X + step) - function(X - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert found[0] == pytest.approx(function(X), abs=1e-12)
    assert np.abs(slopes).min() > 1e-3
    np.testing.assert_allclose(found[1], slopes, rtol=0, atol=1e-8)


def in_qiskit():
    a, v = Parameter("a"), ParameterVector("v", 2)
    qc = QuantumCircuit(q := QuantumRegister(2), link := qr.RotorRegister(1))
    qc.u(a, v[0], 0.4, 0)
    qc.cry(2 * v[1], 0, 1)
    qc.append(qr.Hopping(a * v[0] + 1, v[1].sin()), [q[1], q[0], link])
    qc.append(qr.PauliRotation("XZ", v[0]), q)
    return qc, a, v


def in_cirq():
    a, b, c = sympy.symbols("a p[2] p[10]")
    q, link = cirq.LineQubit.range(2), cr.Rotor("link", 1)
    return cirq.Circuit(
        cirq.H(q[0]) ** a,
        cirq.FSimGate(b, c).on(*q),
        cr.Hopping(a * b + 1, sympy.sin(c)).on(q[1], q[0], link),
        cirq.rx(2 * c).on(q[1]),
    ), [*q, link]


def test_qiskits_observables_and_statevectors():
    qc, _, _ = in_qiskit()
    paulis, options = SparsePauliOp(["IIXZ", "IIIY"], [1, 0.5]), {"tolerance": None}
    start, target = (random_statevector(4, seed).expand([1, 0, 0, 0]) for seed in (1, 2))
    assert_slopes(
        qr.expectation_gradient(qc, paulis, X, start, **options),
        lambda x: start.evolve(qc.assign_parameters(x)).expectation_value(paulis).real,
    )
    assert_slopes(
        qr.fidelity_gradient(qc, target, X, **options),
        lambda x: state_fidelity(target, Statevector(qc.assign_parameters(x))),
    )


def test_cirqs_pauli_sums_and_wire_orders():
    circuit, wires = in_cirq()
    first, second, _ = wires

    def state(x):
        resolved = cirq.resolve_parameters(
            circuit, dict(zip(["a", "p[2]", "p[10]"], x, strict=True))
        )
        return cirq.final_state_vector(resolved, qubit_order=wires, dtype=np.complex128)

    paulis = cirq.X(first) * cirq.Z(second) + 0.5 * cirq.Y(second)
    matrix = np.kron(paulis.matrix([first, second]), np.eye(3))
    options = {"qubits": [second, first], "tolerance": None}
    assert_slopes(
        cr.expectation_gradient(circuit, paulis, X, **options),
        lambda x: np.vdot(state(x), matrix @ state(x)).real,
    )
    assert_slopes(
        cr.fidelity_gradient(circuit, ([0, 1], [0]), X, **options),
        lambda x: abs(state(x).reshape(2, 2, 3)[1, 0, 0]) ** 2,
    )


def test_the_gradient_has_the_form_of_the_values():
    (qc, a, v), h = in_qiskit(), sc.momentum(0) + sc.pauli("X")

    def slopes(adapter, circuit, values):
        return adapter.expectation_gradient(circuit, h, values, tolerance=None)[1]

    plain, found = slopes(qr, qc, X), slopes(qr, qc, {v: X[1:], a: X[0], "spare": 1})
    assert list(found) == [v, a, "spare"]
    assert [found[a], *found[v], found["spare"]] == pytest.approx([*plain, 0])
    assert slopes(qr, qc, pd.Series(X[::-1], ["v[1]", "v[0]", "a"])) == pytest.approx(plain[::-1])

    circuit, keys = in_cirq()[0], [sympy.Symbol("a"), "p[2]", "p[10]"]
    found = slopes(cr, circuit, cirq.ParamResolver(dict(zip(keys, X, strict=True))))
    assert [found[key] for key in keys] == pytest.approx(slopes(cr, circuit, X))


def test_a_parameter_with_no_effect_keeps_its_place():
    qc = QuantumCircuit(1)
    qc.delay(Parameter("a"), 0)
    qc.ry(Parameter("b"), 0)
    qc.measure_all()
    assert qr.expectation_gradient(qc, "Z", [5, 0.3])[1] == pytest.approx([0, -np.sin(0.3)])


def test_cirqs_final_measurements_are_ignored_even_if_inverted():
    q = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.ry(sympy.Symbol("b"))(q), cirq.measure(q, invert_mask=(True,)))
    assert cr.expectation_gradient(circuit, cirq.Z(q), [0.3])[1] == pytest.approx([-np.sin(0.3)])


def test_one_array_serves_the_ansatz_in_the_core_and_in_both_sdks():
    model = Model(Lattice.square(sites=(4,)), mass=0.5, cutoff=1)
    circuit, h = model.ansatz(layers=3), model.hamiltonian
    x = np.random.default_rng(1).normal(size=len(circuit.parameters))
    value, slopes = control.expectation_gradient(circuit, h, x, tolerance=None)
    for adapter, own in ((qr, qr.to_qiskit(circuit)), (cr, cr.to_cirq(circuit))):
        found = adapter.expectation_gradient(own, h, x, tolerance=None)
        np.testing.assert_allclose([found[0], *found[1]], [value, *slopes], rtol=0, atol=1e-11)


def test_bad_input_is_named():
    (qc, a, v), h = in_qiskit(), sc.momentum(0)
    for adapter, circuit in ((qr, qc), (cr, in_cirq()[0])):
        with pytest.raises(ValueError, match=r"2 entries.* 3 in all"):
            adapter.expectation_gradient(circuit, h, [1, 2])
        with pytest.raises(ValueError, match=r"shape \(1, 3\)"):
            adapter.expectation_gradient(circuit, h, X[None])
        with pytest.raises(ValueError, match="none for the parameters"):
            adapter.expectation_gradient(circuit, h, {"a": 1})
        with pytest.raises(TypeError, match="must be of type"):
            adapter.expectation_gradient(sc.Circuit(1), h, [])
    with pytest.raises(ValueError, match="vector 'v'; give 2"):
        qr.expectation_gradient(qc, h, {a: 1, v: [1]})
    with pytest.raises(ValueError, match="wires of a rotor"):
        qr.expectation_gradient(qc, "ZIII", X)
    with pytest.raises(ValueError, match="target is a Statevector of dimension 2"):
        qr.fidelity_gradient(qc, Statevector([1, 0]), X)
