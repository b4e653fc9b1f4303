"""Circuits between the core and Cirq."""

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from tests.cirq_adapter.support import LINK, OTHER, Q, assert_close, exact, random_state
from tests.gate_cases import CASES, IDS, random_unitary

A, B = sympy.symbols("a b")
POINT = {"a": 1.37, "b": -0.58}


def assert_same_action(circuit, point=None):
    """The converted circuit acts on a random state as Cirq's own unitary does, phase included."""
    wires = sorted(circuit.all_qubits())
    start = random_state(cirq.qid_shape(wires), 3)
    core = cr.from_cirq(circuit)
    core = core.bind({p.name: point[p.name] for p in core.parameters})
    expected = cirq.resolve_parameters(circuit, point).unitary() @ start.ravel()
    assert_close(sc.simulate(core, start, tolerance=None).to_array().ravel(), expected)


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_every_gate_comes_back(gate, cutoffs):
    core = sc.Circuit(gate.num_qubits + 1, [4, *cutoffs[::-1]])
    core.append(gate, range(gate.num_qubits, 0, -1), range(gate.num_rotors, 0, -1))
    assert cr.from_cirq(cr.to_cirq(core)) == core


@pytest.mark.parametrize("seed", range(8))
def test_random_circuits_agree_on_both_simulators(seed):
    core = sc.random_circuit(3, [2, 1, 2], 25, seed=seed)
    core.global_phase = 0.3 * seed
    expected, circuit = sc.simulate(core, tolerance=None).to_array(), cr.to_cirq(core)
    assert_close(exact().simulate(circuit).final_state_vector, expected.ravel())
    assert_close(cr.simulate(circuit, tolerance=None).to_array(), expected)
    assert_close(cr.simulate(circuit, simulator=exact()).to_array(), expected)
    assert list(cr.from_cirq(circuit)) == list(core)


def test_instructions_keep_their_order_and_wires():
    core = sc.Circuit(12, [1] * 12)
    core.append(sc.RotorX(1), rotors=[10])
    core.append(sc.RotorX(1), rotors=[10])
    core.append(sc.RotorX(-1), rotors=[2])
    core.measure("a:b", qubits=[11, 2], rotors=[3, 1])
    core.snapshot("e", sc.pauli("X", [4]) * sc.cos(7))
    core.measure_angle("θ", rotor=11)
    core.reset(rotors=[1])
    core.reset(qubits=[0])
    assert cr.from_cirq(cr.to_cirq(core)) == core


def test_symbolic_global_phase():
    core = sc.Circuit(1, global_phase=2 * sc.Parameter("a") + 0.25)
    circuit = cr.to_cirq(core)
    assert_close(cirq.resolve_parameters(circuit, {"a": 2}).unitary(), np.exp(4.25j) * np.eye(2))
    assert_close(cr.from_cirq(circuit).bind({"a": 2}).global_phase, 4.25)
    assert_close(cr.from_cirq(cirq.inverse(circuit)).bind({"a": 2}).global_phase, -4.25)


def test_chosen_wires_and_idle_ones():
    core = sc.Circuit(2, [2, 1])
    core.append(sc.CShift(1), [1], [1])
    qubits = [cirq.NamedQubit("z"), cirq.GridQubit(0, 0)]
    circuit = cr.to_cirq(core, qubits=qubits, rotors=[LINK, OTHER])
    assert circuit.all_qubits() == {*qubits, LINK, OTHER}
    bare = cirq.Circuit(cr.CShift(1)(qubits[1], OTHER))
    assert cr.from_cirq(bare, qubits=qubits, rotors=[LINK, OTHER]) == core
    assert cr.from_cirq(bare).cutoffs == (1,)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        *((getattr(cirq, n), sc.QubitGate(n)) for n in ["H", "S", "T", "X", "Y", "Z", "CX", "CZ"]),
        (cirq.SWAP, sc.QubitGate("SWAP")),
        (cirq.Z**1.5, sc.QubitGate("SDG")),
        (cirq.X**-1, sc.QubitGate("X")),
        (cirq.ControlledGate(cirq.X), sc.QubitGate("CX")),
        (cirq.TOFFOLI, sc.Controlled(sc.QubitGate("CX"))),
        (cirq.X**0.5, sc.PauliRotation("X", np.pi / 2)),
        (cirq.ry(np.pi / 4), sc.PauliRotation("Y", np.pi / 4)),
        (cirq.ZZ**0.5, sc.PauliRotation("ZZ", np.pi / 2)),
        (cirq.rz(A), sc.PauliRotation("Z", sc.Parameter("a"))),
    ],
    ids=str,
)
def test_standard_gates_stay_recognisable(theirs, ours):
    circuit = cirq.Circuit(theirs.on(*Q[: theirs.num_qubits()]))
    assert [item.gate for item in cr.from_cirq(circuit)] == [ours]


def _families(a, b):
    powers = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP]
    powers += [cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]
    return [
        *(gate**a for gate in powers),
        *(rotation(a * b) for rotation in (cirq.rx, cirq.ry, cirq.rz, cirq.ms, cirq.givens)),
        cirq.XPowGate(exponent=a, global_shift=0.3),
        cirq.CZPowGate(exponent=a, global_shift=-0.2),
        cirq.PhasedXPowGate(phase_exponent=a, exponent=b, global_shift=0.1),
        cirq.PhasedXZGate(x_exponent=a, z_exponent=b, axis_phase_exponent=a + b),
        cirq.PhasedISwapPowGate(phase_exponent=a, exponent=b),
        cirq.FSimGate(a, b),
        cirq.PhasedFSimGate(a, b, 0.2, a, 0.7),
        cirq.DiagonalGate([a, b, 0.3, -a]),
        cirq.TwoQubitDiagonalGate([a, b, 0.3, -a]),
        cirq.ThreeQubitDiagonalGate([a, b, 0.3, -a, 1, 2, 3, b]),
        cirq.PhaseGradientGate(num_qubits=3, exponent=a),
        cirq.ParallelGate(cirq.Y**a, 2),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XIY"), exponent_neg=a, exponent_pos=b),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XZY"), exponent_neg=a, exponent_pos=b),
        cirq.GlobalPhaseGate(1j**a),
        cirq.ControlledGate(cirq.X**a, control_values=[0, 1]),
        cirq.ControlledGate(cirq.GlobalPhaseGate(1j**a), num_controls=2),
        cirq.ControlledGate(cirq.H**b, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
    ]


FIXED = [
    cirq.CSWAP,
    cirq.CCZ,
    cirq.rx(np.pi),
    cirq.X ** sympy.Rational(1, 3),
    cirq.XPowGate(global_shift=0.25),
    cirq.MatrixGate(random_unitary(4, 1)),
    cirq.DensePauliString("XIYZ", coefficient=-1j),
    cirq.QuantumFourierTransformGate(7),
    cirq.QubitPermutationGate([2, 0, 1]),
    cirq.SingleQubitCliffordGate.X_sqrt,
    cirq.WaitGate(cirq.Duration(nanos=1)),
]


@pytest.mark.parametrize("gate", [*_families(A, B), *_families(*POINT.values()), *FIXED], ids=str)
def test_cirqs_own_gates_convert_with_their_phase(gate):
    circuit = cirq.Circuit(cirq.I(Q[0]), gate.on(*Q[: gate.num_qubits()][::-1]))
    assert {p.name for p in cr.from_cirq(circuit).parameters} >= cirq.parameter_names(gate)
    assert_same_action(circuit, POINT)


class Composite(cirq.Gate):
    def _qid_shape_(self):
        return 5, 2

    def _decompose_(self, wires):
        return [cirq.H(wires[1]), cr.CShift(1, cutoff=2)(wires[1], wires[0])]


@pytest.mark.parametrize(
    "operation",
    [
        cirq.X(Q[0]) * cirq.Z(Q[1]) * -1,
        cr.CD(1, A)(Q[0], LINK).controlled_by(Q[2], Q[1], control_values=[0, (0, 1)]),
        cr.Cosine(0.4)(LINK).with_tags("noisy"),
        cirq.Y(Q[0]).controlled_by(LINK, control_values=[LINK.level(-1)]),
        cirq.XPowGate(dimension=5).on(LINK),
        cirq.ControlledOperation([Q[0]], cirq.ZPowGate(dimension=5).on(LINK)),
        cirq.ControlledOperation([OTHER], cirq.ZPowGate(dimension=5).on(LINK)),
        Composite().on(LINK, Q[0]),
        cirq.CircuitOperation(
            cirq.FrozenCircuit(cirq.X(Q[0]) ** B, cr.CD(1, B)(Q[0], LINK)),
            repetitions=-2,
            qubit_map={Q[0]: Q[1], LINK: cr.Rotor("moved", 2)},
            param_resolver={B: A + 1},
        ).controlled_by(Q[2]),
    ],
    ids=lambda operation: type(operation).__name__,
)
def test_mixed_operations(operation):
    assert_same_action(cirq.Circuit(operation), POINT)


def test_a_decomposition_that_drops_the_phase_is_refused():
    class Sloppy(Composite):
        def _unitary_(self):
            return 1j * cirq.unitary(Composite())

    with pytest.raises(ValueError, match="differs from its unitary"):
        cr.from_cirq(cirq.Circuit(Sloppy().on(LINK, Q[0])))


def test_an_invert_mask_changes_the_result_and_not_the_qubit():
    circuit = cirq.Circuit(cirq.measure(*Q[:2], key="m", invert_mask=(True,)))
    samples = sc.sample(cr.from_cirq(circuit + cirq.measure(Q[0], key="again")), 1)
    assert (samples["m"].tolist(), samples["again"].tolist()) == ([[1, 0]], [[0]])


def gates_of(qubit, rotor):
    """Operations that hold these two unitaries, on two levels and on three."""
    gate = cirq.MatrixGate(qubit, unitary_check_atol=1e-6)
    qutrit = cirq.MatrixGate(rotor, qid_shape=[3], unitary_check_atol=1e-6)
    return [
        gate(Q[0]),
        gate(Q[0]).controlled_by(Q[1]),
        gate(Q[0]).controlled_by(OTHER),
        qutrit(OTHER),
        cr.PowerOracle(gate)(Q[0], OTHER),
        cr.PowerOracle(cirq.Circuit(gate(Q[0]), cirq.T(Q[0])))(Q[0], OTHER),
        cr.Controlled(gate)(Q[1], Q[0]),
        cr.QubitGate(qubit)(Q[0]),
        cirq.KrausChannel([qubit])(Q[0]),
        cirq.MixedUnitaryChannel([(0.5, qubit), (0.5, qubit)])(Q[0]),
    ]


def test_single_precision_matrices_act_as_the_nearest_exact_ones():
    double = [cirq.testing.random_unitary(size, random_state=4) for size in (2, 3)]
    single = [matrix.astype(np.complex64) for matrix in double]
    options = {"initial": random_state([2, 2, 3], 5), "qubits": Q[:2], "rotors": [OTHER]}
    for pair in zip(gates_of(*single), gates_of(*double), strict=True):
        found, expected = (cr.simulate(cirq.Circuit(op), tolerance=None, **options) for op in pair)
        assert_close(found.to_array(), expected.to_array(), atol=1e-6)
        assert_close(np.linalg.norm(found.to_array()), 1, atol=1e-14)
