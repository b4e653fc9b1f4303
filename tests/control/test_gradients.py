import itertools
import math

import numpy as np
import pytest
from qiskit.circuit import ParameterVector
from scipy.linalg import expm, expm_frechet
from scipy.optimize import minimize
from scipy.special import jv, jvp

import shared_core as sc
from shared_core import control, gauge
from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import phase_step
from shared_core.basics.angles import exact_turns
from shared_core.basics.parameters import FUNCTIONS
from shared_core.engines.dense import schedule
from shared_core.engines.gradients.chain_rule import partials
from shared_core.gates.base import map_reals, reals
from tests.gate_cases import CASES, IDS

A, B = sc.Parameter("a"), sc.Parameter("b")
SYMBOLIC = [pytest.param(*case, id=i) for case, i in zip(CASES, IDS, strict=True) if reals(case[0])]


def differences(function, point, h=2e-3):
    """Sixth-order central differences."""
    stencil = [(1, 45), (-1, -45), (2, -9), (-2, 9), (3, 1), (-3, -1)]
    return np.array(
        [
            sum(weight * function(np.add(point, n * h * unit)) for n, weight in stencil) / (60 * h)
            for unit in np.eye(len(point))
        ]
    )


def run(circuit, point, initial=None):
    values = dict(zip(circuit.parameters, point, strict=True))
    return sc.simulate(circuit.bind(values), initial, tolerance=None)


def check(circuit, operator, point, initial=None):
    def expectation(x):
        return run(circuit, x, initial).expectation(operator)

    value, gradient = control.expectation_gradient(
        circuit, operator, point, initial, tolerance=None
    )
    assert value == pytest.approx(expectation(point), abs=1e-10)
    np.testing.assert_allclose(gradient, differences(expectation, point), atol=2e-8, rtol=0)
    return gradient


def random_state(rng, qubits, cutoffs, held):
    labels = itertools.product(
        itertools.product((0, 1), repeat=qubits),
        itertools.product(*(range(-n, n + 1) for n in held)),
    )
    table = {label: complex(*rng.normal(size=2)) for label in labels}
    norm = np.linalg.norm(list(table.values()))
    return sc.State.from_amplitudes({k: v / norm for k, v in table.items()}, cutoffs)


def freed(gate):
    """The gate with a parameter for each distinct real, and the values that restore it."""
    names = {value: sc.Parameter(f"p{j}") for j, value in enumerate(dict.fromkeys(reals(gate)))}
    return map_reals(gate, names.get), [float(value) for value in names]


@pytest.mark.parametrize("infinite", [False, True], ids=["cutoff", "infinite"])
@pytest.mark.parametrize(("gate", "cutoffs"), SYMBOLIC)
def test_every_gate_that_can_be_symbolic(gate, cutoffs, infinite):
    rng, (symbolic, point), n = np.random.default_rng(1), freed(gate), gate.num_qubits
    # The first rotor alone is infinite, so a cyclic gate wraps one rotor and not the other.
    limits = [None if infinite and j == 0 else cutoff for j, cutoff in enumerate(cutoffs)]
    circuit = sc.Circuit(n, limits)
    circuit.append(symbolic, range(n)[::-1], range(len(limits)))
    start, target = (random_state(rng, n, limits, cutoffs) for _ in range(2))
    for x in [point] if infinite else [point, np.zeros(len(point))]:
        value, gradient = control.fidelity_gradient(circuit, target, x, start, tolerance=None)
        expected = differences(lambda y: run(circuit, y, start).fidelity(target), x)
        assert value == pytest.approx(run(circuit, x, start).fidelity(target), abs=1e-12)
        np.testing.assert_allclose(gradient, expected, atol=2e-9, rtol=0)


@pytest.mark.parametrize(("gate", "cutoffs"), [c for c in SYMBOLIC if len(reals(c.values[0])) > 1])
def test_one_parameter_in_every_argument_of_a_gate(gate, cutoffs):
    rng, circuit = np.random.default_rng(4), sc.Circuit(gate.num_qubits, cutoffs)
    circuit.append(map_reals(gate, lambda _: A), range(gate.num_qubits), range(len(cutoffs)))
    start, target = (random_state(rng, gate.num_qubits, cutoffs, cutoffs) for _ in range(2))
    _, gradient = control.fidelity_gradient(circuit, target, [0.4], start, tolerance=None)
    expected = differences(lambda x: run(circuit, x, start).fidelity(target), [0.4], 5e-4)
    np.testing.assert_allclose(gradient, expected, atol=2e-9, rtol=0)


def test_the_cases_cover_every_class_with_a_symbolic_argument():
    classes = [c for c in vars(sc.gates).values() if getattr(c, "_symbolic", ())]
    # AnglePhase has parameters only inside an operator, which test_operator_gradients.py covers.
    assert set(classes) == {sc.AnglePhase, *(type(case.values[0]) for case in SYMBOLIC)}


@pytest.mark.parametrize("boundary", ["hard", "cyclic"])
def test_the_hopping_phase_is_exact_to_rounding(boundary):
    """Against SciPy's Fréchet derivative of the exponential of a matrix built here."""
    t, delta, up = 0.9, 0.4, np.roll(np.eye(3), 1, axis=0)
    if boundary == "hard":
        up[2, 1] = 0
    forward = np.exp(1j * delta) * np.kron(np.kron([[0, 1], [0, 0]], [[0, 0], [1, 0]]), up) / 2
    h, turned = forward + forward.conj().T, 1j * (forward - forward.conj().T)
    rng = np.random.default_rng(2)
    start, target = (random_state(rng, 2, [1], [1]) for _ in range(2))
    ket, bra = start.to_array().ravel(), target.to_array().ravel().conj()
    overlap = bra @ expm(-1j * t * h) @ ket
    slopes = [expm_frechet(-1j * t * h, -1j * e)[1] for e in (h, t * turned)]
    circuit = sc.Circuit(2, [1])
    circuit.append(sc.Hopping(A, B, boundary=boundary), [0, 1], [0])
    _, gradient = control.fidelity_gradient(circuit, target, [t, delta], start, tolerance=None)
    expected = [2 * (overlap.conjugate() * (bra @ slope @ ket)).real for slope in slopes]
    np.testing.assert_allclose(gradient, expected, atol=1e-14, rtol=0)


def tangled(qubits, cutoffs, seed, count=30):
    """Gates from the whole table on random wires, with expressions in three shared parameters."""
    rng, c = np.random.default_rng(seed), sc.Parameter("c")
    forms = [A, B, c, A * B, np.sin(c) - A / 2, B**2 + 0.3]
    circuit = sc.Circuit(qubits, cutoffs, global_phase=A * c + B)
    fitting = [g for g, _ in CASES if g.num_qubits <= qubits and g.num_rotors <= len(cutoffs)]
    for index in rng.integers(len(fitting), size=count):
        chosen = {x: forms[rng.integers(len(forms))] for x in reals(fitting[index])}
        gate = map_reals(fitting[index], chosen.get) if chosen else fitting[index]
        wires = rng.permutation(qubits), rng.permutation(len(cutoffs))
        circuit.append(gate, wires[0][: gate.num_qubits], wires[1][: gate.num_rotors])
    return circuit


@pytest.mark.parametrize(
    ("qubits", "cutoffs", "seed"),
    [(2, [2, 2], 1), (3, [2], 2), (3, [], 3), (0, [3, 3], 4), (6, [3, 3, 3], 5), (1, [None], 6)],
)
def test_shared_parameters_in_random_circuits(qubits, cutoffs, seed):
    operator = sc.pauli("X", [0]) + 0.3 * sc.pauli("Y", [qubits - 1]) if qubits else 1
    if cutoffs:
        operator = operator * (sc.sin({0: 2}) + sc.cos(len(cutoffs) - 1)) + sc.momentum(0) / 5
    circuit = tangled(qubits, cutoffs, seed, 12 if None in cutoffs else 30)
    start = random_state(np.random.default_rng(seed), qubits, cutoffs, [1] * len(cutoffs))
    assert np.abs(check(circuit, operator, [0.3, -0.7, 0.5], start)).max() > 1e-4


def padded(circuit):
    """With so many idle qubits that the state can only be stored sparsely."""
    return sc.Circuit(circuit.num_qubits + 70, circuit.cutoffs).compose(circuit)


def padded_state(state):
    return state.tensor(sc.State.from_amplitudes({((0,) * 70, ()): 1}, []))


@pytest.mark.parametrize("cutoff", ["own", 40, None])
@pytest.mark.parametrize(("gate", "cutoffs"), SYMBOLIC)
def test_a_sparse_state_has_the_gradient_of_a_dense_one(gate, cutoffs, cutoff):
    rng, (symbolic, point), n = np.random.default_rng(3), freed(gate), gate.num_qubits
    limits = [own if j or cutoff == "own" else cutoff for j, own in enumerate(cutoffs)]
    circuit = sc.Circuit(n, limits)
    circuit.append(symbolic, range(n)[::-1], range(len(limits)))
    start, target = (random_state(rng, n, limits, cutoffs) for _ in range(2))
    for x in point, np.zeros(len(point)):
        dense = control.fidelity_gradient(circuit, target, x, start, tolerance=None)
        sparse = control.fidelity_gradient(
            padded(circuit), padded_state(target), x, padded_state(start), tolerance=None
        )
        np.testing.assert_allclose(np.hstack(sparse), np.hstack(dense), atol=1e-10, rtol=0)


@pytest.mark.parametrize(("cutoffs", "seed"), [([2, 2], 1), ([2, 2], 2), ([None], 6)])
def test_random_circuits_on_a_sparse_state(cutoffs, seed):
    operator = sc.pauli("Y", [0]) * (sc.sin({0: 2}) + sc.cos(0)) + sc.momentum(0) + sc.pauli("X")
    circuit = padded(tangled(2, cutoffs, seed, 12))
    start = padded_state(random_state(np.random.default_rng(seed), 2, cutoffs, [1] * len(cutoffs)))
    assert np.abs(check(circuit, operator, [0.3, -0.7, 0.5], start)).max() > 1e-4


@pytest.mark.parametrize("origin", [0, -(10**30)])
def test_a_cyclic_gate_wraps_only_at_the_cutoff_of_a_sparse_state(origin):
    """At t = 0 the state holds two momenta, and the generator must not join them a second time."""
    circuit = sc.Circuit(70, [None if origin else 9])
    circuit.append(sc.RotorX(origin), rotors=[0])
    circuit.append(sc.Cosine(A, boundary="cyclic"), rotors=[0])
    circuit.append(sc.RotorZ(math.pi / 2), rotors=[0])
    target = {((0,) * 70, (origin + j,)): 0.5**0.5 for j in (0, 1)}
    target = sc.State.from_amplitudes(target, circuit.cutoffs)
    assert control.fidelity_gradient(circuit, target, {"a": 0})[1] == {"a": pytest.approx(0.5)}


@pytest.mark.parametrize("cutoff", [127, 128])
def test_a_sparse_state_at_the_limits_of_a_byte(cutoff):
    circuit = sc.Circuit(70, [cutoff] * 2)
    circuit.append(sc.RotorX(cutoff - 1), rotors=[0])
    circuit.append(sc.RotorX(1 - cutoff), rotors=[1])
    for _ in range(2):
        circuit.append(sc.Cosine(A), rotors=[0])
        circuit.append(sc.CPHS(A / 200), rotors=[0, 1])
        circuit.append(sc.Cosine(A), rotors=[1])
    operator = 2 * (sc.momentum(0) - sc.momentum(1) + sc.cos(0))
    assert abs(check(circuit, operator, [0.6])[0]) > 0.1


def test_a_sparse_costate_that_fills_on_the_way_back(monkeypatch):
    """At a = 0 the controls are off for ψ, which stays a basis state, and on for λ = X·ψ."""
    circuit, dense_runs, run_dense = sc.Circuit(14), [], schedule.run
    monkeypatch.setattr(schedule, "run", lambda *job: dense_runs.append(1) or run_dense(*job))
    circuit.append(sc.PauliRotation("Y", A), [0])
    for q in range(1, 14):
        circuit.append(sc.Controlled(sc.PauliRotation("Y", 0.3)), [0, q])
    sc.simulate(circuit.bind([0]))
    assert not dense_runs
    _, gradient = control.expectation_gradient(circuit, sc.pauli("X", [0]), [0])
    assert dense_runs
    assert gradient == pytest.approx([math.cos(0.15) ** 13], abs=1e-12)


def test_a_gauge_circuit_too_large_to_store_densely():
    model = gauge.Model(gauge.Lattice.square(sites=(14,)), g2=1.0, mass=0.5, kappa=1.0, cutoff=2)
    circuit = model.trotter_circuit(t=A, steps=1, order=1)
    assert abs(check(circuit, model.electric() + model.imbalance(), [0.6])[0]) > 0.1


@pytest.mark.parametrize("operator", [0 * sc.cos(0), sc.momentum(0), sc.cos({0: 7})])
@pytest.mark.parametrize("qubits", [1, 70])
def test_a_costate_that_vanishes(operator, qubits):
    circuit = sc.Circuit(qubits, [2])
    circuit.append(sc.PauliRotation("X", A), [0])
    assert control.expectation_gradient(circuit, operator, {"a": 1}) == (0, {"a": 0})


def test_a_wide_circuit_at_clifford_values():
    circuit = sc.Circuit(100)
    circuit.append(sc.PauliRotation("Y" * 100, A), range(100))
    value, gradient = control.expectation_gradient(circuit, sc.pauli("Z"), [math.pi / 2])
    assert (value, *gradient) == pytest.approx((0, -1))


def test_momenta_too_far_apart_are_refused():
    circuit = sc.Circuit(1, [None])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.append(sc.CShift(10**12), [0], [0])
    circuit.append(sc.RotorZ(A), rotors=[0])
    with pytest.raises(MemoryError, match="closer together"):
        control.expectation_gradient(circuit, sc.pauli("Z"), [0.1])


def test_commuting_gates_that_are_read_in_one_pass():
    rng, x = np.random.default_rng(7), [sc.Parameter(f"x{j}") for j in range(4)]
    circuit = sc.Circuit(2, [4] * 4)
    for j in range(4):
        circuit.append(sc.Cosine(0.8 + x[j] / 4), rotors=[j])
        circuit.append(sc.PauliRotation("Y", 0.7), [j % 2])
    for j in range(4):
        circuit.append(sc.CPHS(x[j]), rotors=[(j + 1) % 4, j])
        circuit.append(sc.ConditionalPhase(x[j - 1]), [j % 2], [j])
        circuit.append(sc.Controlled(sc.QUAD(x[j - 2])), [1], [j])
    operator = sum(sc.cos(j, 0.3 * j) * sc.pauli("X", [j % 2]) for j in range(4))
    assert np.abs(check(circuit, operator, rng.uniform(-0.5, 0.5, 4))).min() > 1e-3


def test_stretches_of_gates_on_the_same_wires_of_a_large_state():
    circuit = sc.Circuit(11, [2, 1, 1])
    for q in range(11):
        circuit.append(sc.PauliRotation("Y", 0.2 * q + A), [q])
    for _ in range(3):
        for gate in sc.Cosine(A), sc.RotorX(1), sc.FreeRotation(B, A), sc.Displacement(-1, B):
            circuit.append(gate, rotors=[0])
        for gate in sc.PauliRotation("X", B), sc.QubitGate("T"), sc.PauliRotation("Y", A * B):
            circuit.append(gate, [10])
        for gate in sc.MQR({0: A, 1: B}, B), sc.PSR("X", sc.sin(0), A), sc.CD(1, B):
            circuit.append(gate, [10], [2])
        circuit.append(sc.Hopping(A, B), [10, 3], [0])
    operator = sc.pauli("X", [10]) * sc.cos(0) + sc.momentum(2) + sc.pauli("Z", [3])
    assert np.abs(check(circuit, operator, [0.4, 0.3])).min() > 1e-3


def test_long_pauli_strings():
    circuit = sc.Circuit(9, [1])
    circuit.append(sc.PauliRotation("XYZYXZZXY", A), range(9))
    circuit.append(sc.Hopping(B, A, string=7), range(9), [0])
    start = random_state(np.random.default_rng(8), 9, [1], [1])
    assert np.abs(check(circuit, sc.pauli("Z", [0]) + sc.cos(0), [0.4, 0.9], start)).min() > 1e-4


@pytest.mark.parametrize("origin", [0, 10**9, -(10**30)])
def test_bessel_functions_on_the_infinite_rotor(origin):
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(sc.RotorX(origin), rotors=[0])
    circuit.append(sc.Cosine(A), rotors=[0])
    value, gradient = control.fidelity_gradient(circuit, ([], [origin + 2]), {A: 1.7})
    assert value == pytest.approx(jv(2, 1.7) ** 2, abs=1e-13)
    assert gradient == {A: pytest.approx(2 * jv(2, 1.7) * jvp(2, 1.7), abs=1e-13)}


def test_a_gate_at_zero_has_a_slope_outside_the_occupied_window():
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(sc.Cosine(A), rotors=[0])
    circuit.append(sc.RotorZ(math.pi / 2), rotors=[0])
    assert abs(check(circuit, sc.cos(0), [0.0])[0]) < 1e-12
    circuit.append(sc.QUAD(0.9), rotors=[0])
    assert abs(check(circuit, sc.cos(0), [0.0])[0]) > 0.1


def test_a_target_that_is_out_of_reach():
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(sc.Cosine(A), rotors=[0])
    assert control.fidelity_gradient(circuit, ([], [10**12]), {"a": 1}) == (0, {"a": 0})


@pytest.mark.parametrize(
    "target",
    [
        sc.State.from_amplitudes({((), (0,)): 0.6, ((), (4,)): 0.8}, [5]),
        {((), (0,)): 0.6, ((), (4,)): 0.8},
        {0: 0.6, 4: 0.8},
    ],
)
def test_a_target_with_a_larger_cutoff_is_projected(target):
    circuit = sc.Circuit(cutoffs=[1])
    circuit.append(sc.Cosine(A), rotors=[0])
    value, gradient = control.fidelity_gradient(circuit, target, [0.5], tolerance=None)
    assert value == pytest.approx(0.36 * math.cos(0.5 / 2**0.5) ** 2)
    assert gradient[0] == pytest.approx(-0.36 * math.sin(0.5 * 2**0.5) / 2**0.5)


def test_the_global_phase_has_no_slope_until_it_is_controlled():
    circuit = sc.Circuit(1, [1], global_phase=3 * A)
    circuit.append(sc.QubitGate("H"), [0])
    circuit.append(sc.Controlled(sc.MomentumPhase(B)), [0], [0])
    circuit.snapshot("s", sc.pauli("X"))
    circuit.measure("m", [0])
    _, gradient = control.expectation_gradient(circuit, sc.pauli("X"), {"b": 0.4, "a": 1})
    assert gradient == {"b": pytest.approx(-math.sin(0.4)), "a": 0}


EXPRESSIONS = [getattr(np, name)(A * B) for name in FUNCTIONS]
EXPRESSIONS += [A**B, 2**A / B, abs(A - B), np.sqrt(A) - B, (A - B) ** 3, (5 * A) % B, A // B + A]


@pytest.mark.parametrize("expression", EXPRESSIONS, ids=str)
def test_expressions(expression):
    found = partials(expression, {"a": 0.3, "b": 0.8})
    expected = differences(lambda x: expression.bind({"a": x[0], "b": x[1]}), [0.3, 0.8])
    np.testing.assert_allclose([found.get("a", 0), found.get("b", 0)], expected, atol=1e-9)


def test_scipy_finds_the_ground_state_of_a_cooper_pair_box():
    h, circuit = control.cooper_pair_hamiltonian(0.25, 2.0, 0.2), sc.Circuit(cutoffs=[10])
    for k in range(4):
        circuit.append(sc.Cosine(sc.Parameter(f"t{k}")), rotors=[0])
        circuit.append(sc.FreeRotation(sc.Parameter(f"s{k}"), sc.Parameter(f"n{k}")), rotors=[0])
    start = np.random.default_rng(1).uniform(0, 0.6, 12)
    result = minimize(
        lambda x: control.expectation_gradient(circuit, h, x, tolerance=None), start, jac=True
    )
    ell = np.arange(-10, 11)
    exact = np.linalg.eigvalsh(np.diag((ell - 0.2) ** 2) - np.eye(21, k=1) - np.eye(21, k=-1))[0]
    assert exact - 1e-12 <= result.fun < exact + 1e-4


def kicked(angle=A):
    circuit = sc.Circuit(1, [2])
    circuit.append(sc.Cosine(angle), rotors=[0])
    return circuit


def test_the_keys_may_be_an_sdks_parameters():
    key = ParameterVector("p", 3)[2]
    circuit = kicked(sc.Parameter("p[2]")).with_cutoffs([None])
    _, gradient = control.expectation_gradient(circuit, sc.momentum(0) ** 2, {key: 0.3})
    assert gradient == {key: pytest.approx(0.3)}


def test_a_low_cutoff_warns():
    with pytest.warns(sc.TruncationWarning):
        control.expectation_gradient(kicked(), sc.cos(0), [3.0])


@pytest.mark.parametrize(
    "add",
    [
        lambda c: c.reset(rotors=[0]),
        lambda c: c.postselect([0], qubits=[0]),
        lambda c: c.append(sc.noise.Dephasing(0.1), rotors=[0]),
        lambda c: (c.measure("m", rotors=[0]), c.append(sc.Cosine(1), rotors=[0])),
        lambda c: (c.measure("m", [0]), c.append(sc.RotorX(1), rotors=[0], when={"m": 1})),
    ],
)
def test_what_is_not_unitary_is_refused(add):
    add(circuit := kicked())
    with pytest.raises(ValueError, match="circuit is not unitary"):
        control.expectation_gradient(circuit, sc.cos(0), [0.1])


def test_a_gate_of_ones_own_may_be_nonlinear_in_its_argument():
    class Cubic(sc.RotorZ):
        def _steps(self):
            return [
                phase_step(
                    Polynomial({(1,): exact_turns(np.sin(self.phi)) + exact_turns(self.phi**3)})
                )
            ]

    circuit = kicked(0.1)
    circuit.append(Cubic(A), rotors=[0])
    assert abs(check(circuit, sc.sin(0) + sc.cos(0), [0.7], ([0], [2]))[0]) > 1e-5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((kicked(), sc.shift(0), [0.1]), "operator is not Hermitian"),
        ((kicked(), sc.cos(1), [0.1]), "acts on rotor 1"),
        ((kicked(), sc.cos(0), [0.1, 0.2]), "values has 2 entries"),
        ((kicked(), sc.cos(0), {}), "unbound parameters"),
        ((kicked(), sc.cos(0), {"a": 0.1, "z": 1}), "values names"),
        ((kicked(), sc.cos(0), [math.nan]), "must be finite"),
        ((kicked(), sc.cos(0), {"a": B}), "must be a number"),
        ((kicked(abs(A)), sc.cos(0), [0]), "no derivative"),
        ((kicked(A**0.5), sc.cos(0), [0]), "no derivative"),
        (("circuit", sc.cos(0), [0]), "circuit must be"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        control.expectation_gradient(*arguments)


@pytest.mark.parametrize(
    "target", [None, ([0], [5]), {0: 1}, np.ones(10), sc.simulate(sc.Circuit(1))]
)
def test_a_bad_target_is_named(target):
    with pytest.raises((TypeError, ValueError), match="target"):
        control.fidelity_gradient(kicked(), target, [0.1])
