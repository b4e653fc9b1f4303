"""Every gate under Cirq's protocols."""

import copy
import inspect
import pickle

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from shared_core.gates.base import is_opaque, map_reals, reals
from tests.cirq_adapter.support import (
    IMPORTS,
    LINK,
    OTHER,
    Q,
    adapted,
    assert_close,
    exact,
    operands,
    random_state,
)
from tests.gate_cases import CASES, IDS, coupled, cubic
from tests.reference import gate_matrix

A, B = sympy.symbols("a b")
every_gate = pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
SYMBOLIC = {name: case for name, case in zip(IDS, CASES, strict=True) if reals(case[0])}


@every_gate
def test_cirq_gives_the_reference_unitary(gate, cutoffs):
    wires, expected = operands(gate, cutoffs), gate_matrix(gate, cutoffs)
    operation = adapted(gate).on(*wires)
    assert operation == adapted(gate)(*wires) == adapted(gate, cutoff=cutoffs).on(*wires)
    assert_close(cirq.unitary(operation), expected)
    assert_close(cirq.unitary(cirq.Circuit(operation)), expected)
    assert_close(cirq.unitary(cirq.inverse(cirq.Circuit(operation))), expected.conj().T)
    controlled = cirq.Circuit(operation.controlled_by(cirq.LineQubit(-1)))
    assert_close(cirq.unitary(controlled), cirq.block_diag(np.eye(len(expected)), expected))


@every_gate
def test_single_precision_simulation_with_the_wires_reversed(gate, cutoffs):
    wires = operands(gate, cutoffs)
    start = random_state(cirq.qid_shape(wires), 1)
    result = cirq.Simulator().simulate(
        cirq.Circuit(adapted(gate).on(*wires)),
        qubit_order=wires[::-1],
        initial_state=start.T.reshape(-1).astype(np.complex64),
    )
    expected = (gate_matrix(gate, cutoffs) @ start.ravel()).reshape(start.shape)
    assert_close(result.final_state_vector, expected.T.ravel(), atol=1e-6)


@every_gate
def test_cirqs_consistency_checks(gate, cutoffs):
    ours = adapted(gate, cutoff=cutoffs)
    cirq.testing.assert_implements_consistent_protocols(
        ours,
        exponents=(-1, 0.5),
        setup_code=IMPORTS,
        local_vals={"cubic": cubic, "coupled": coupled},
        ignore_decompose_to_default_gateset=True,
    )
    cirq.testing.assert_equivalent_repr(
        ours.on(*operands(gate, cutoffs)),
        setup_code=IMPORTS,
        local_vals={"cubic": cubic, "coupled": coupled},
    )
    for twin in (pickle.loads(pickle.dumps(ours)), copy.deepcopy(ours)):
        assert (type(twin), twin, hash(twin)) == (type(ours), ours, hash(ours))


@pytest.mark.parametrize(("gate", "cutoffs"), SYMBOLIC.values(), ids=SYMBOLIC)
def test_every_real_argument_may_be_a_symbol(gate, cutoffs):
    template = cr.to_cirq(_alone(map_reals(gate, lambda x: sc.Parameter("a") * float(x)), cutoffs))
    (operation,) = template.all_operations()
    names = list(inspect.signature(type(gate)).parameters)
    rebuilt = type(operation.gate)(*(getattr(operation.gate, name) for name in names))
    assert rebuilt.on(*operation.qubits) == operation
    if any(reals(gate)):
        assert cirq.parameter_names(rebuilt) == {"a"}
        assert not cirq.has_unitary(rebuilt)
    cirq.testing.assert_consistent_resolve_parameters(operation)
    if not is_opaque(gate):
        cirq.testing.assert_equivalent_repr(rebuilt, setup_code=IMPORTS)
    resolved = cirq.resolve_parameters(rebuilt.on(*operation.qubits), {"a": 1})
    assert_close(cirq.unitary(resolved), gate_matrix(gate, cutoffs))


def _alone(gate, cutoffs):
    circuit = sc.Circuit(gate.num_qubits, cutoffs)
    circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
    return circuit


def test_a_sweep_rebinds_one_circuit():
    circuit = cirq.Circuit(cr.RotorX(2)(LINK), cr.RotorX(-1)(OTHER), cr.CPHS(A)(LINK, OTHER))
    results = exact().simulate_sweep(circuit, cirq.Points("a", [np.pi / 4, np.pi / 2]))
    assert_close([r.final_state_vector.reshape(5, 3)[2, -1] for r in results], [-1j, -1])


def test_symbols_resolve_in_part_through_expressions_and_in_containers():
    partly = cirq.resolve_parameters(cr.RotorZ(A + sympy.sin(B)), {"a": 2 * B})
    assert partly == cr.RotorZ(2 * B + sympy.sin(B))
    assert cr.RotorZ(A + sympy.sin(B)).phi == A + sympy.sin(B)
    assert cirq.inverse(cr.RotorZ(A + B)) == cr.RotorZ(-A - B)
    numbers = cr.QuadraticPhase([[0.1, 0.2], [0.2, 0]])
    for matrix in (np.array([[A, B], [B, 0]]), sympy.Matrix([[A, B], [B, 0]])):
        assert cirq.resolve_parameters(cr.QuadraticPhase(matrix), {A: 0.1, B: 0.2}) == numbers
    assert cr.QUAD(sympy.pi / 3).core.alpha.fraction * 6 == 1


def test_simulation_never_builds_the_matrix():
    first, second = cr.Rotor.range(2, cutoff=500)
    circuit = cirq.Circuit(cr.RotorX(-300)(first), cr.SUM()(first, second))
    vector = cirq.Simulator().simulate(circuit).final_state_vector
    assert vector.reshape(1001, 1001)[-300, -300] == 1
    with pytest.raises(MemoryError, match="TiB"):
        cirq.unitary(cr.SUM(cutoff=500))


def test_density_matrix_simulator():
    circuit = cirq.Circuit(cirq.H(Q[0]), cr.CD(1, 0.3)(Q[0], LINK), cr.Cosine(0.7)(LINK))
    vector = cr.simulate(circuit, tolerance=None).to_array().ravel()
    result = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(circuit)
    assert_close(result.final_density_matrix, np.outer(vector, vector.conj()))


def test_controls_before_the_cutoff_is_known():
    gate = cr.RotorZ(A).controlled(control_values=[0]).controlled()
    gate = cirq.inverse(cirq.resolve_parameters(gate, {"a": 0.3}))
    expected = cr.RotorZ(-0.3)(LINK).controlled_by(Q[0], Q[1], control_values=[1, 0])
    assert gate.on(Q[0], Q[1], LINK) == gate(Q[0], Q[1], LINK) == expected
    assert gate.on_each([(Q[0], Q[1], LINK)]) == [expected]


def test_on_each_takes_each_cutoff():
    operations = cr.RotorX(1).on_each(LINK, [OTHER])
    assert [operation.gate.cutoffs for operation in operations] == [(2,), (1,)]
    pairs = [(Q[0], LINK), (Q[1], OTHER)]
    assert cr.Gamma().on_each(pairs) == [cr.Gamma()(*pair) for pair in pairs]


def test_cirq_objects_as_arguments():
    circuit = cirq.Circuit(cirq.H(Q[1]), cirq.CX(Q[1], Q[0]), cirq.global_phase_operation(1j))
    matrix = 1j * np.eye(4)[[0, 3, 2, 1]] @ np.kron(np.eye(2), cirq.unitary(cirq.H))
    assert_close(cr.PowerOracle(circuit).unitary, matrix)
    assert_close(cr.QubitGate(unitary=circuit.freeze()).unitary, matrix)
    assert (
        cr.PowerOracle(cirq.S) == cr.PowerOracle(cirq.S(Q[3])) == cr.PowerOracle(np.diag([1, 1j]))
    )
    assert cr.Controlled(cirq.H).core == sc.Controlled(sc.QubitGate("H"))
    assert cr.Controlled(cirq.rx(A)) == cr.Controlled(cr.PauliRotation("X", A))
    assert_close(cirq.unitary(cr.Controlled(cirq.X**0.3)), cirq.unitary(cirq.CX**0.3))
    assert cr.Controlled(cr.RotorX(1, cutoff=2)) == cr.Controlled(sc.RotorX(1), cutoff=2)
    assert cr.Controlled(cr.RotorX(1)).gate == cr.RotorX(1)


def test_equality_sees_cutoffs_and_arguments():
    tester = cirq.testing.EqualsTester()
    tester.add_equality_group(cr.RotorX(1), cr.RotorX(np.int64(1)), cr.RotorX(m=1))
    tester.add_equality_group(cr.RotorX(1, cutoff=2), cr.RotorX(1).on(LINK).gate)
    tester.add_equality_group(cr.RotorX(1, cutoff=np.int32(3)))
    tester.add_equality_group(cr.RotorX(-2))
    tester.add_equality_group(LINK, cr.Rotor("link", np.int64(2)))
    tester.add_equality_group(cr.Rotor("link", 3))
    assert cirq.approx_eq(cr.RotorZ(0.3)(LINK), cr.RotorZ(0.3 + 1e-10)(LINK))
    assert not cirq.approx_eq(cr.RotorZ(0.3), cr.RotorZ(0.31))
    assert not cirq.approx_eq(cr.RotorZ(0.3), cr.QUAD(0.3))


def test_rotors_sort_naturally_after_qubits():
    wires = [Q[3], cirq.NamedQubit("z"), *(cr.Rotor(n, 1) for n in ("2", "r", "r2", "r10", "s"))]
    assert sorted(wires[3:] + wires[2::-1]) == wires


def test_merging_works_around_tagged_rotor_operations():
    rotor_gate = cr.Cosine(0.3)(LINK).with_tags("rotor")
    circuit = cirq.Circuit(cirq.H(Q[0]), cirq.T(Q[0]), rotor_gate)
    context = cirq.TransformerContext(tags_to_ignore=("rotor",))
    merged = cirq.merge_k_qubit_unitaries(circuit, k=1, context=context)
    assert len(list(merged.all_operations())) == 2
    assert_close(merged.unitary(), circuit.unitary())


def test_diagram():
    circuit = cirq.Circuit(
        cr.Gamma("X")(Q[0], LINK),
        cr.RotorZ(np.pi / 7)(LINK),
        cr.Cosine(2 * A)(LINK),
        cr.PowerOracle(cirq.T)(Q[0], LINK),
        cr.measure_angle(LINK, key="a"),
    )
    cirq.testing.assert_has_diagram(
        circuit,
        """
0: ────────────Γ_X──────────────────────────O_U─────────────────
               │                            │
link (L=2): ───Γ_X───Z_R(π/7)───V_cos(2a)───#2────MAngle('a')───
""",
    )


@pytest.mark.parametrize(
    "transformer",
    [
        cirq.align_left,
        cirq.align_right,
        cirq.drop_negligible_operations,
        cirq.drop_terminal_measurements,
        cirq.eject_z,
        cirq.eject_phased_paulis,
        cirq.expand_composite,
        cirq.stratified_circuit,
        cirq.synchronize_terminal_measurements,
    ],
)
def test_transformers_keep_the_unitary(transformer):
    gates = cirq.Circuit(cirq.Z(Q[0]) ** 0.3, cr.Gamma("X")(Q[0], LINK), cr.SUM()(LINK, OTHER))
    changed = transformer(gates + cr.measure(Q[0], LINK, key="m"))
    cirq.testing.assert_allclose_up_to_global_phase(changed.unitary(), gates.unitary(), atol=1e-10)


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_every_gate_has_an_inverse(gate, cutoffs):
    circuit = cirq.Circuit(adapted(gate).on(*operands(gate, cutoffs)))
    core = cr.from_cirq(circuit)
    for product in (circuit + cirq.inverse(circuit), cr.to_cirq(core.compose(core.inverse()))):
        matrix = cirq.unitary(product)
        assert_close(matrix, np.eye(len(matrix)))


def test_a_gate_has_the_attributes_of_its_core_gate():
    t = sympy.Symbol("t")
    gate = cr.Displacement(2, t / 2, cutoff=3)
    assert [name for name in dir(gate.core) if name[0] != "_" and not hasattr(gate, name)] == []
    assert (gate.name, gate.num_rotors, gate.parameters) == ("Displacement", 1, {t})
    assert (gate.m, gate.phi, gate.arguments["phi"]) == (2, t / 2, t / 2)
    bound = gate.bind({t: 1})
    assert bound == gate.bind({"t": 1}) == cr.Displacement(2, 0.5, cutoff=3)
    assert_close(bound.inverse().matrix(), cirq.unitary(bound).conj().T)
    assert bound.matrix([2]).shape == (5, 5)
    assert bound.is_clifford()
    assert not cr.Cosine(0.3).clifford_report()
