"""Verdicts on single gates: the paper's table, its disguises, and dense cross-checks."""

import itertools
import math
import pickle

import numpy as np
import pytest
from qiskit.quantum_info import random_clifford
from scipy.linalg import expm

import shared_core as sc
from shared_core import cos, momentum, pauli, shift, sin
from shared_core.gates.base import is_opaque
from shared_core.gates.criteria import Undecidable
from tests.criteria.oracle import assert_equivalent, is_clifford_on_a_window
from tests.gate_cases import CASES, IDS, repeats_gates
from tests.reference import gate_matrix, pauli_matrix

PI = math.pi
L, K = momentum(0), momentum(1)
X, Y, Z = map(pauli_matrix, "XYZ")
H, S = (X + Z) / math.sqrt(2), np.diag([1, 1j])
C = sc.Controlled
HEISENBERG = pauli("XX") + pauli("YY") + pauli("ZZ")
# Unit vectors that turn with θ, so the eigenvalues stay ±1.
TURNING = pauli("X") * cos(0) + pauli("Y") * sin(0)

YES = [
    *(sc.QubitGate(name) for name in ["I", "H", "S", "SDG", "X", "Y", "Z", "CX", "CZ", "SWAP"]),
    sc.QubitGate(np.exp(0.3j) * H @ S),
    sc.QubitGate(1j * np.kron(Y, X)),
    *(sc.PauliRotation(p, k * PI / 2) for p in ["Y", "XIZ", "YXY"] for k in (-1, 1, 2, 4, 7)),
    sc.PauliRotation("II", 0.3),
    sc.RotorX(-2),
    sc.RotorZ(0.3),
    sc.Displacement(1, 0.3),
    sc.Displacement(2, 0.3, adjoint=True),
    sc.PAR(),
    sc.SUM(-1),
    sc.SUM(0),
    sc.RotorSwap(),
    sc.LatticeMap([[1, 1], [0, 1]]),
    sc.LatticeMap([[0, -1], [1, 1]]),
    sc.QUAD(0.7),
    sc.CPHS(-7.1),
    sc.QuadraticPhase([[0.5, 1], [1, -0.2]]),
    sc.FreeRotation(0.9, offset=0.3),
    sc.MomentumPhase(PI * L**3),
    sc.MomentumPhase(PI * L**3 / 3),
    sc.MomentumPhase(PI * L**4 / 6 + 0.3 * L**2 + 0.1),
    sc.MomentumPhase(2 * PI * L**5 / 5),
    sc.MomentumPhase(PI * L**2 * K),
    sc.MomentumPhase(PI * L**2 * K**2),
    sc.MomentumPhase({3: 4 * PI}),
    sc.Gamma("XIY"),
    sc.Gamma("I"),
    sc.ConditionalPhase(3 * PI),
    sc.ConditionalPhase(-2 * PI, "XY"),
    sc.ConditionalPhase(0.3, "I"),
    sc.MomentumSelect({1: X}, period=2),
    sc.MomentumSelect({0: H}, period=1),
    sc.MomentumSelect({0: H, 1: 1j * Y @ H, 2: -H, 3: -1j * Y @ H}, period=4),
    sc.MomentumSelect({k: np.exp(2j * PI * k * k / 3) * S for k in range(3)}, period=3),
    sc.MomentumSelect({5: np.eye(2)}),
    sc.MomentumSelect({5: np.eye(2)}, period=10**12),
    sc.MQR(PI * L),
    sc.MQR(PI * L + PI / 2, PI / 2),
    sc.MQR(PI / 2),
    sc.MQR(PI, PI / 4),
    sc.MQR(PI, PI * L / 2),
    sc.MQR(PI / 2, PI * L**3),
    sc.MQR(2 * PI * L, 0.37 * L**3),
    sc.MQR(0, {2: 0.3}),
    sc.MQR({1: 4 * PI}, 0.3),
    sc.MQR(PI * L, {2: 0.3, -4: 1.0}),
    sc.PowerOracle(Y),
    sc.PowerOracle(np.exp(0.4j) * np.kron(X, Z)),
    sc.Cosine(0),
    sc.Plaquette(0, signs=(1, -1)),
    sc.Plaquette(0.3, signs=(0,)),
    sc.Potential(cos(0) ** 2 + sin(0) ** 2, 0.3),
    sc.AnglePhase(1j * shift(0, 2)),
    sc.AnglePhase(lambda x: np.exp(-1j * x + 0.3j)),
    sc.PSR("XZ", 1.0, PI / 4),
    sc.PSR("Y", lambda x: 0.5, 3 * PI / 2),
    sc.PSR("Z", cos(0), 0),
    *(sc.CD(0, k * PI / 2, adjoint=k == 3) for k in range(-1, 5)),
    sc.CShift(0),
    sc.Hopping(2 * PI),
    sc.Hopping(4 * PI, delta=0.3, string=1),
    sc.Hopping(-6 * PI, delta=1.0, string=2),
    sc.Evolution(TURNING, PI),
    sc.Evolution(TURNING + pauli("Z", [1]) / 4, PI),
    sc.Evolution(HEISENBERG, PI / 4),
    sc.Evolution(pauli("X") + pauli("Z"), PI / math.sqrt(8)),
    sc.Evolution((1 - pauli("Z")) * (1 - pauli("X", [1])), PI / 4),
    sc.Evolution((1 - pauli("XX")) * (1 - pauli("ZZ")), PI / 4),
    sc.Evolution((1 - pauli("XX")) * (1 - pauli("YY")), PI / 4),
    sc.Evolution((1 - pauli("Z")) * (1 - pauli("Z", [1])) * (1 - pauli("Z", [2])), PI / 4),
    sc.Evolution(pauli("X") * L + pauli("YY", [1, 2]) * L**2 + 0.3 * L * K, PI / 2),
    sc.Evolution((3 * pauli("X") + 4 * pauli("Z")) * L, PI / 5),
    sc.PrepareRotor({0: 1j}),
    sc.RotorUnitary(np.eye(2), [0, 1]),
    *(C(sc.QubitGate(name)) for name in "IXYZ"),
    C(sc.QubitGate(1j * np.kron(Y, X))),
    C(sc.PauliRotation("XY", PI)),
    C(sc.PauliRotation("I", PI)),
    C(C(sc.PauliRotation("I", 2 * PI))),
    C(sc.RotorZ(PI)),
    C(sc.Displacement(0, PI)),
    C(sc.MomentumPhase(PI * L**2 + PI * K + PI / 2)),
    C(sc.CD(0, PI)),
    C(sc.PrepareRotor({0: -1j})),
    C(sc.Hopping(2 * PI)),
    C(sc.Cosine(0)),
]

NO = [
    sc.QubitGate("T"),
    sc.QubitGate(expm(1e-9j * Z)),
    sc.QubitGate(np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]),
    sc.PauliRotation("X" * 60, PI / 4),
    sc.PauliRotation("Z", 1e-40),
    sc.MomentumPhase(PI * L**3 / 2),
    sc.MomentumPhase(1e-20 * L**3),
    sc.MomentumPhase(PI * L**2 * K / 2),
    sc.MomentumPhase(PI * L * K * momentum(2)),
    sc.MomentumPhase({10**30: PI}),
    sc.ConditionalPhase(PI / 2),
    sc.ConditionalPhase(PI + 1e-13),
    sc.ConditionalPhase(sc.turns(10**30 + 1, 2 * 10**30)),
    sc.MomentumSelect({1: X}),
    sc.MomentumSelect({1: X}, period=3),
    sc.MomentumSelect({1: H}, period=2),
    sc.MomentumSelect({1: X}, period=10**12),
    sc.MomentumSelect({1: X, 3: X}, period=5),
    sc.MomentumSelect({1: np.exp(0.3j) * X}, period=2),
    sc.MomentumSelect({10**6: -np.eye(2)}),
    sc.MQR(PI * L / 2),
    sc.MQR(PI * L, PI / 4),
    sc.MQR(1e-40),
    sc.MQR(PI * L, {10**9 + 1: 0.1}),
    sc.MQR({3: 2 * PI}),
    # The identity for 0 ≤ ℓ < 8, and −1 at ℓ = 8.
    sc.MQR(math.prod(L - k for k in range(8)) * (2 * PI / math.factorial(8))),
    sc.PowerOracle(H),
    sc.PowerOracle(S),
    sc.Cosine(1e-300),
    sc.Cosine(2 * PI),
    sc.Plaquette(4 * PI),
    sc.AnglePhase((cos(0), (1,))),
    sc.PSR("Z", 1.0, PI / 8),
    sc.PSR("X" * 40, cos(0), PI / 4),
    sc.CD(1, 0),
    sc.CD(0, PI / 4),
    sc.CShift(2),
    sc.Hopping(PI),
    sc.Hopping(1e-15),
    sc.Hopping(3 * PI, string=40),
    sc.Hopping(2 * PI + 1e-9),
    sc.Evolution(TURNING, 3 * PI / 2),
    sc.Evolution(pauli("X") * cos(0) + pauli("Z"), 2 * PI),
    sc.Evolution(HEISENBERG, PI / 8),
    sc.Evolution(pauli("X") + pauli("Z"), PI / 2),
    sc.Evolution((1 - pauli("Z")) * (1 - pauli("Z", [1])) * (1 - pauli("Z", [2])), PI / 8),
    sc.Evolution(pauli("X") * L + pauli("Z"), PI),
    sc.Evolution(L**2 / 2 - cos(0), 1.0),
    sc.Evolution(L**2 + K**2 + pauli("X") * cos({0: 1, 1: -1}), 0.01),
    sc.Evolution(L + cos(0) + cos(1), 2 * PI),
    sc.PrepareRotor({1: 1}),
    sc.RotorUnitary([[-1]], [4]),
    *(C(sc.QubitGate(name)) for name in ["H", "S", "T", "CX", "SWAP"]),
    C(sc.PauliRotation("I", PI / 2)),
    C(C(sc.PauliRotation("I", PI))),
    *map(C, [sc.RotorZ(PI / 2), sc.RotorX(1), sc.PAR(), sc.SUM(), sc.RotorSwap(), sc.Gamma()]),
    *map(C, [sc.QUAD(PI), sc.CPHS(PI), sc.CD(0, PI / 2), sc.Cosine(1), sc.CShift(1)]),
]


def _name(gate):
    return repr(gate)[:50]


@pytest.mark.parametrize("gate", YES, ids=_name)
def test_a_yes_comes_with_equal_elementary_gates(gate):
    cutoffs = [5 if gate.num_rotors == 1 else 3] * gate.num_rotors
    matrix = gate_matrix(gate, cutoffs)
    reach = 3 if gate.num_rotors == 1 else 1
    assert_equivalent(gate.clifford_report(), matrix, gate.num_qubits, cutoffs, reach)
    assert gate.is_clifford() is True
    assert gate.inverse().is_clifford() is True


@pytest.mark.parametrize("gate", NO, ids=_name)
def test_a_no_is_proven(gate):
    report = gate.clifford_report()
    assert (report.verdict, report.gates) == (False, None), report.reason
    assert gate.name in report.reason
    assert gate.is_clifford() is False
    assert gate.inverse().is_clifford() is False


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_every_gate_in_the_table_gets_a_verdict(gate, cutoffs):
    report = gate.clifford_report()
    unknown = is_opaque(gate) or (repeats_gates(gate) and gate.num_rotors > 1)
    assert (report.verdict is None) == unknown, report.reason
    if report.verdict:
        matrix = gate_matrix(gate, cutoffs)
        assert_equivalent(report, matrix, gate.num_qubits, cutoffs, max(cutoffs, default=0))


@pytest.mark.parametrize("seed", range(12))
def test_random_qubit_cliffords_are_found_with_their_phase(seed):
    qubits = 1 + seed % 4
    matrix = np.exp(1j * seed) * random_clifford(qubits, seed).to_matrix()
    assert_equivalent(sc.QubitGate(matrix).clifford_report(), matrix, qubits, [], 0)


def _agrees_with_the_definition(gates, cutoff):
    verdicts = []
    for gate in gates:
        verdicts.append(gate.is_clifford())
        assert verdicts[-1] == is_clifford_on_a_window(gate, cutoff), gate
        if verdicts[-1]:
            matrix = gate_matrix(gate, [cutoff])
            assert_equivalent(gate.clifford_report(), matrix, gate.num_qubits, [cutoff], cutoff)
    assert 0.05 < np.mean(verdicts) < 0.95


def _polynomial(rng, unit, degree):
    return sum(int(rng.choice([0, 0, 0, 1, 2, 2, 4])) * unit * L**k for k in range(degree + 1))


def test_polynomial_rotations_agree_with_the_definition():
    rng = np.random.default_rng(1)
    gates = (sc.MQR(_polynomial(rng, PI / 2, 2), _polynomial(rng, PI / 4, 3)) for _ in range(150))
    _agrees_with_the_definition(gates, 8)


def test_polynomial_phases_agree_with_the_definition():
    rng = np.random.default_rng(2)
    _agrees_with_the_definition(
        (sc.MomentumPhase(_polynomial(rng, PI / 6, 4)) for _ in range(80)), 4
    )


def test_commuting_generators_agree_with_the_definition():
    rng = np.random.default_rng(3)
    strings = [pauli(string) for string in ("II", "XX", "YY", "ZZ")]
    generators = (sum(string * _polynomial(rng, 0.5, 1) for string in strings) for _ in range(40))
    _agrees_with_the_definition((sc.Evolution(h, PI / 2) for h in generators), 3)


def test_periodic_tables_agree_with_the_definition():
    blocks = [np.eye(2), -np.eye(2), 1j * X, X, H]
    tables = itertools.chain(*(itertools.product(blocks, repeat=period) for period in (1, 2, 3)))
    _agrees_with_the_definition((sc.MomentumSelect(dict(enumerate(t)), len(t)) for t in tables), 4)


def test_controlled_gates_agree_with_the_definition():
    inner = [
        sc.Evolution(pauli(letter) * (a + b * L) + c + d * L + e * L**2, PI / 4)
        for letter in "Y"
        for a, b, c, d, e in itertools.product((0, 1, 2), (0, 2, 4), (0, 1, 2), (0, 2, 4), (0, 4))
    ]
    _agrees_with_the_definition(map(C, inner), 2)


def test_wide_gates_need_no_matrix():
    assert C(sc.PauliRotation("XY" * 100, PI)).is_clifford()
    report = sc.Hopping(2 * PI, string=200).clifford_report()
    assert report.gates == ((sc.QubitGate("Z"), (0,), ()), (sc.QubitGate("Z"), (201,), ()))


def test_a_matrix_is_judged_to_the_precision_it_was_given():
    assert sc.QubitGate(H.round(9)).clifford_report().gates == ((sc.QubitGate("H"), (0,), ()),)


def test_a_disguised_identity_is_not_called_non_clifford():
    # ℓ + cos θ is ℓ conjugated by e^{i sin θ}, so this is the identity.
    gate = sc.Evolution(L + cos(0), 2 * PI)
    assert gate.matrix([20])[0, 0] == pytest.approx(1)
    with pytest.raises(Undecidable, match="mixes momenta with angles"):
        gate.is_clifford()


@pytest.mark.parametrize(
    ("gate", "on_window"),
    [
        (sc.MomentumPhase(lambda ell: 0.3 * ell**2 + PI * ell**3), True),
        (sc.MomentumPhase(lambda a, b: 0.3 * a * b - b), True),
        (sc.MomentumPhase(lambda a, b: 0.3 * a * b * b), False),
        (sc.MomentumPhase(lambda ell: 0.1 * ell**3), False),
        (sc.MQR(lambda ell: PI * ell), True),
        (sc.MQR(PI * L, lambda ell: 0.1), False),
        (C(sc.MomentumPhase(lambda ell: PI * ell)), True),
        (C(sc.MomentumPhase(lambda ell: ell)), False),
    ],
)
def test_a_callable_gets_a_verdict_on_a_window_only(gate, on_window):
    report = gate.clifford_report()
    assert (report.verdict, report.gates) == (None, None)
    assert (report.window, report.window_verdict) == (8, on_window)
    with pytest.raises(Undecidable, match="callable"):
        gate.is_clifford()


def test_the_window_can_be_chosen():
    gate = sc.MomentumPhase(lambda ell: float(ell == 20))
    assert [gate.clifford_report(w).window_verdict for w in (19, 20)] == [True, False]
    assert gate.clifford_report(10**9).window_verdict is None
    with pytest.raises(ValueError, match="window"):
        gate.clifford_report(0)


def test_unbound_parameters():
    a = sc.Parameter("a")
    for gate in (sc.RotorZ(a), sc.Displacement(1, a), sc.CPHS(2 * a), sc.FreeRotation(a, a)):
        assert gate.is_clifford()
        assert gate.clifford_report().gates is None
    for gate in (sc.Cosine(a), sc.ConditionalPhase(a), C(sc.RotorZ(a)), sc.MomentumPhase({1: a})):
        with pytest.raises(Undecidable, match="bind"):
            gate.is_clifford()
        assert gate.bind({"a": 0}).is_clifford()


def test_a_report_prints_and_pickles():
    report = sc.CD(0, PI / 2).clifford_report()
    assert pickle.loads(pickle.dumps(report)) == report
    assert str(report).startswith("Clifford: CD equals RotorZ")
    assert str(sc.CShift(1).clifford_report()).startswith("Not Clifford")
