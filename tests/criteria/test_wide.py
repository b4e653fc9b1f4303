"""Products that are too wide for a dense test, or that only multiplying out can prove Clifford."""

import math

import numpy as np
import pytest

import shared_core as sc
from shared_core import gauge
from shared_core.actions import kinds
from shared_core.clifford import Clifford
from shared_core.gates.base import steps
from shared_core.gates.criteria.counterexamples import refute_on_many_wires
from shared_core.gates.criteria.expansions import Expander
from shared_core.gates.criteria.simulator import Simulator
from shared_core.operators.matrices import public_matrix
from tests import reference
from tests.clifford.cases import build, random_circuit
from tests.criteria.oracle import assert_equivalent, interior

H, T, X, CX = map(sc.QubitGate, ("H", "T", "X", "CX"))
SPREADING = [
    sc.Cosine(2.5),
    sc.CShift(2),
    sc.Hopping(1.3, 0.2),
    sc.PSR("XY", sc.sin(0), 0.7),
    sc.Controlled(sc.Cosine(0.3)),
]


def on_first_wires(gates, cutoff=None):
    placed = [(gate, *range(gate.num_qubits), *range(gate.num_rotors)) for gate in gates]
    return build(2, [cutoff], *placed)


def steps_of(circuit):
    return [
        kinds.Step(
            step.action,
            tuple(item.qubits[k] for k in step.qubits),
            tuple(item.rotors[k] for k in step.rotors),
            tuple((item.qubits[k], bit) for k, bit in step.controls),
        )
        for item in circuit
        for step in steps(item.gate)
    ]


@pytest.mark.parametrize(
    ("sites", "options"),
    [
        ((3, 2), {}),
        ((3, 2), {"hopping": "cshift", "plaquette": "conjugated"}),
        ((24,), {"t": 0.01, "steps": 1}),
    ],
    ids=str,
)
def test_a_trotter_circuit_is_not_clifford(sites, options):
    model = gauge.Model(gauge.Lattice.square(sites), mass=1.5, cutoff=2)
    assert model.trotter_circuit(**{"t": 1.0, "steps": 10, **options}).is_clifford() is False


def test_two_t_gates_far_apart_on_many_qubits():
    outer = build(30, [], (T, 0))
    report = outer.compose(random_circuit(30, 0, 600, seed=1)).compose(outer).clifford_report()
    assert report.verdict is False


@pytest.mark.parametrize(
    "gates",
    [
        [sc.CShift(1), X, sc.CShift(1)],
        [sc.Cosine(0.3), sc.RotorZ(math.pi), sc.Cosine(0.3)],
        [sc.CShift(2), sc.RotorZ(0.4), X, sc.CShift(2), sc.PauliRotation("Z", 0.8)],
        [sc.PSR("X", sc.cos(0), 0.4), H, sc.RotorX(-1), CX, sc.PSR("Z", sc.cos(0), -0.4)],
    ],
    ids=str,
)
def test_functions_of_the_angles_multiply_out(gates):
    circuit = on_first_wires(gates, cutoff=16)
    assert_equivalent(circuit.clifford_report(), reference.circuit_matrix(circuit), 2, [16], 1)


@pytest.mark.parametrize("time", [1e-8, 1e-13, 1e-20])
def test_a_faint_gate_is_not_taken_for_rounding(time):
    assert on_first_wires([sc.Cosine(time), sc.RotorX(1)] * 2).clifford_report().verdict is not True


@pytest.mark.parametrize("gate", [*SPREADING, T, CX, sc.PauliRotation("YZ", 0.3)], ids=str)
def test_the_series_of_a_gate_is_its_matrix(gate):
    expander, circuit = Expander(), on_first_wires([gate], cutoff=25)
    total = math.prod(expander.series(step).operator for step in reversed(steps_of(circuit)))
    inside = interior(2, [25], 1)
    found, expected = public_matrix(total, 2, [25]).toarray(), reference.circuit_matrix(circuit)
    np.testing.assert_allclose(found[:, inside], expected[:, inside], atol=1e-13)


@pytest.mark.parametrize("seed", range(8))
def test_a_followed_state_is_within_its_bound(seed):
    rng = np.random.default_rng(seed)
    pool = [*SPREADING, H, CX, sc.CD(1, 0.4), sc.QUAD(0.7), sc.Gamma("Y"), sc.PAR()]
    circuit = on_first_wires([pool[k] for k in rng.integers(len(pool), size=8)], cutoff=30)
    exact = reference.circuit_matrix(circuit)[:, 2 * 61].reshape(2, 2, 61)
    for allowance in (0.5, 1e-2, 1e-6):
        simulator = Simulator(steps_of(circuit), 2, 1, sparse=True)
        (labels, values), error = simulator.run([1, 0, 0], allowance=allowance)
        found = np.zeros_like(exact)
        found[tuple(labels.T)] = values[:, 0]
        assert np.linalg.norm(found - exact) <= error < 1.5 * allowance
    (labels, blocks), error = Simulator(steps_of(circuit), 2, 1).run([0], columns=4)
    found = np.zeros_like(exact)
    found[..., labels[:, 0]] = np.moveaxis(blocks[..., 2], 0, -1)
    assert np.linalg.norm(found - exact) <= error < 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_following_never_refutes_a_clifford_product(seed):
    """The state spreads widely, and comes back. What is dropped on the way must not count."""
    rng = np.random.default_rng(seed)
    pool = [*SPREADING, T, H, CX] + [sc.CD(1, 0.4), sc.QUAD(0.7), sc.Gamma("Y"), sc.PAR()] * (
        seed % 2
    )
    outer = on_first_wires([pool[k] for k in rng.integers(len(pool), size=5)])
    inner = random_circuit(2, 1, 6 * (seed % 2), seed)
    hidden = inner.compose(Clifford.from_circuit(inner).inverse().to_circuit())
    whole = on_first_wires([H, CX]).compose(outer).compose(hidden).compose(outer.inverse())
    with pytest.raises(sc.Undecidable):
        refute_on_many_wires(steps_of(whole), 2, 1)
