"""`control.compile` against the engines, which know nothing of its constructions or its proofs."""

import math
import pickle

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

import shared_core as sc
from shared_core import control, noise, qpe
from shared_core.control.compiler import budget, loops, su2, tables, windows
from shared_core.control.compiler.frames import Room
from tests.control.compiled import (
    assert_in_the_set,
    circuit_of,
    distance,
    gap,
    output,
    random_amplitudes,
)

C, ELL = sc.Controlled, sc.momentum(0)
# What the engines themselves may be off by.
SIMULATION = 2e-12
FAR = 10**6


def unitary(size, seed=0):
    return unitary_group.rvs(size, random_state=seed)


def short(value):
    return str(value)[:28]


def around(centre, circuit):
    return random_amplitudes(circuit.num_qubits, [(centre, centre + 1)] * circuit.num_rotors)


def assert_sound(circuit, done, amplitudes, tolerance):
    assert_in_the_set(done.circuit)
    assert done.error <= tolerance
    assert distance(circuit, done, amplitudes) <= done.error + SIMULATION


@pytest.mark.parametrize(
    ("gate", "cosines", "ancillas"),
    [
        (sc.Hopping(0.5), 20, 0),
        (sc.PauliRotation("Z", 0.8), 24, 0),
        (sc.PauliRotation("Y", -2.3), 24, 0),
        (sc.CD(1, 0), 40, 0),
        (sc.CShift(1), 80, 1),
        (sc.ConditionalPhase(0.3), 80, 0),
    ],
    ids=short,
)
def test_the_basic_gates_are_short_and_hold_at_any_momentum(gate, cosines, ancillas):
    circuit = sc.Circuit(gate.num_qubits, [None]).compose(circuit_of(gate))
    done = control.compile(circuit, tolerance=1e-6)
    assert 0 < done.cosines <= cosines
    assert (done.circuit.num_qubits, done.circuit.cutoffs) == (gate.num_qubits + ancillas, (None,))
    assert (done.window, done.max_momentum) == ((None,), None)
    for centre in 0, FAR, -(10**15):
        assert_sound(circuit, done, around(centre, circuit), 1e-6)
    # The bound is no empty one.
    assert distance(circuit, done, around(0, circuit)) > done.error / 10


def test_every_rotation_is_short():
    for angle in np.linspace(-2 * math.pi, 2 * math.pi, 23) + 0.01:
        assert control.compile(circuit_of(sc.PauliRotation("X", angle))).cosines <= 24


@pytest.mark.parametrize(
    "gate",
    [
        sc.PauliRotation("XIZ", -2.9),
        sc.QubitGate(unitary(2)),
        sc.QubitGate(unitary(4)),
        C(sc.QubitGate(unitary(2))),
        sc.CD(-2, 0.3),
        sc.CD(1, 0.2, adjoint=True, repeats=2),
        C(sc.CD(1, 0)),
        sc.CShift(-2),
        sc.CShift(7),
        sc.ConditionalPhase(2.1, "XY"),
        C(sc.RotorZ(0.3)),
        C(sc.Displacement(1, 0.5)),
        sc.Hopping(-7, 0.3, string=1),
        C(sc.Hopping(0.4, -1)),
        sc.Potential(sc.cos({0: 2}, 0.4), -0.5),
        sc.PSR("Y", sc.cos({0: 3}, 0.4) + sc.sin(0) + 0.2, 0.1),
        sc.MomentumSelect({1: unitary(2), 2: unitary(2, 1)}, period=4),
        sc.MomentumSelect({1: np.diag([1j, -1j])}, period=3),
        sc.MomentumPhase(ELL**3 * math.pi / 8),
        sc.MQR(0.3 * ELL, 0.2),
        sc.Evolution(sc.pauli("X") + 0.3 * sc.pauli("Z"), 0.4),
        sc.Evolution(sc.pauli("X") * (ELL + 2) + sc.cos(1) + ELL**2, 0.4),
        sc.Evolution(sc.pauli("Z") * (ELL - 0.7 * sc.momentum(1)), 0.4),
        sc.Evolution(sc.pauli("XI") * sc.cos(0) + sc.pauli("ZZ"), 0.3),
        C(sc.Evolution(sc.pauli("X") * sc.cos({0: 2}) + sc.pauli("Y") * sc.sin(0) + 1, -0.1)),
        sc.PowerOracle(unitary(2)),
        C(sc.PowerOracle(sc.PauliRotation("XY", 0.3))),
        sc.PowerOracle([1, 2, 0, 3]),
    ],
    ids=short,
)
def test_gates_that_need_no_window(gate):
    circuit = circuit_of(gate)
    done = control.compile(circuit, tolerance=1e-4)
    assert done.window == (None,) * gate.num_rotors
    assert_sound(circuit, done, around(FAR, circuit), 1e-4)


@pytest.mark.parametrize(
    ("gate", "cosines"),
    [
        (sc.QubitGate("T"), 0),
        (C(sc.QubitGate("CX")), 0),
        (C(C(sc.QubitGate("H"))), 0),
        (sc.QubitGate(1j * sc.QubitGate("H").matrix() @ sc.QubitGate("S").matrix()), 0),
        (sc.MomentumPhase(ELL**3 * math.pi / 3), 0),
        *((sc.ConditionalPhase(k * math.pi / 4, "YX"), 0) for k in range(8)),
        (sc.Cosine(0.3, "cyclic"), 1),
        (sc.PSR("XZ", sc.sin(0, 0.2), 0.7), 1),
        (sc.Plaquette(0.3, (2, -3, 1)), 1),
        (sc.Plaquette(0.3, (-1, -1)), 1),
        (C(sc.Cosine(-0.4)), 2),
        (sc.AnglePhase((sc.cos(0), [1])), 1),
    ],
    ids=short,
)
def test_gates_that_are_exact_but_for_rounding(gate, cosines):
    circuit = circuit_of(gate)
    done = control.compile(circuit)
    assert done.cosines == cosines
    assert_sound(circuit, done, around(FAR, circuit), 1e-13)


@pytest.mark.parametrize(
    "gate",
    [
        sc.MQR({1: math.pi}),
        sc.MQR({0: 0.3, -1: 1}, {0: 2}),
        sc.MomentumSelect({-1: unitary(2)}),
        sc.MomentumPhase({(0, 1): 0.4}),
        sc.MomentumPhase(lambda ell: ell**3 / 7),
        C(sc.QUAD(0.3)),
        sc.Evolution(sc.pauli("X") + ELL * sc.pauli("Z"), 0.4),
        C(sc.SUM(2)),
        C(sc.PAR()),
        sc.PowerOracle(sc.Cosine(0.3)),
        sc.PrepareRotor({0: 0.6j, 1: 0.8}),
    ],
    ids=short,
)
def test_gates_that_need_a_window(gate):
    circuit = circuit_of(gate)
    done = control.compile(circuit, tolerance=1e-3, window=1)
    assert range(-1, 2) in done.window
    assert "starts in -1 … 1" in done.scope
    inputs = random_amplitudes(gate.num_qubits, [range(-1, 2)] * gate.num_rotors)
    assert_sound(circuit, done, inputs, 1e-3)
    if gate.name != "PrepareRotor":
        with pytest.raises(ValueError, match=f"{gate.name} on rotor . needs a window"):
            control.compile(circuit)


@pytest.mark.parametrize(
    "gate",
    [
        sc.RotorUnitary(unitary(2), [2, -1]),
        sc.PrepareRotor({0: 0.6j, 4: 0.8}),
        C(sc.PrepareRotor({-1: 0.6, 1: -0.48j, 2: -0.64})),
    ],
    ids=short,
)
def test_a_rotor_matrix_too_large_for_the_search_goes_through_qubits(gate):
    done = control.compile(circuit := circuit_of(gate), 1e-3, window=range(-1, 5))
    assert done.circuit.num_qubits > 3
    assert_sound(circuit, done, random_amplitudes(gate.num_qubits, [range(-1, 5)]), 1e-3)


def test_a_wide_state_takes_a_length_linear_in_its_width():
    def cosines(cutoff):
        circuit = circuit_of(sc.PrepareRotor(qpe.cosine_probe(cutoff).amplitudes))
        return control.compile(circuit, 1e-3).cosines

    assert cosines(63) < 2.5 * cosines(31) < 6000


def test_a_rotor_goes_into_qubits_with_no_phases():
    frame = tables.unloaded(0, -3, range(4), Room(4, 1))
    ((product, error),) = budget.solve([(frame, 1)], 1e-4)
    circuit = sc.Circuit(5, [None, None], math.tau * product.phase)
    for placed in product.gates:
        circuit.append(*placed)
    start = {((), (value - 3,)): 0.25 for value in range(16)}
    wanted = {((*(v >> j & 1 for j in range(5)),), (0, 0)): 0.25 for v in range(16)}
    assert gap(output(circuit, start, circuit), wanted) <= error


def test_a_period_too_long_for_a_series_takes_a_window():
    circuit = circuit_of(sc.MomentumSelect({1: unitary(2)}, period=4095))
    with pytest.raises(ValueError, match="MomentumSelect on rotor 0 needs a window"):
        control.compile(circuit)
    done = control.compile(circuit, 1e-3, window=range(4095, 4098))
    assert_sound(circuit, done, random_amplitudes(1, [range(4095, 4098)]), 1e-3)


def test_a_window_may_lie_anywhere():
    circuit = circuit_of(sc.MQR({FAR + 2: 0.4, FAR + 4: 1.0, FAR + 9: 2.0}))
    done = control.compile(circuit, 1e-4, window={0: range(FAR + 1, FAR + 6)})
    assert_sound(circuit, done, random_amplitudes(1, [range(FAR + 1, FAR + 6)]), 1e-4)


def test_a_cutoff_is_the_default_window():
    circuit = circuit_of(sc.MQR({-2: math.pi}), cutoff=2)
    done = control.compile(circuit, 1e-4)
    assert done.window == (range(-2, 3),)
    assert_sound(circuit, done, random_amplitudes(1, [range(-2, 3)]), 1e-4)


def test_a_window_follows_the_gates_before():
    circuit = sc.Circuit(1, [None, None])
    circuit.append(sc.RotorX(40), rotors=[0])
    circuit.append(sc.CShift(2), [0], [0])
    circuit.append(sc.SUM(-1), rotors=[0, 1])
    circuit.append(sc.MQR({-40: 0.5, -42: 1.0}), [0], [1])
    done = control.compile(circuit, 1e-4)
    assert done.scope == "The bound holds if rotor 0 starts at 0, and rotor 1 starts at 0."
    assert_sound(circuit, done, random_amplitudes(1, [[0], [0]]), 1e-4)


def test_a_window_widens_after_a_cosine():
    circuit = sc.Circuit(1, [None])
    circuit.append(sc.Cosine(0.8), rotors=[0])
    circuit.append(sc.MQR({3: math.pi, -1: math.pi}), [0], [0])
    with pytest.raises(ValueError, match=r"MQR on rotor 0 needs a window.*the Cosine before it"):
        control.compile(circuit)
    done = control.compile(circuit, 1e-3, window=0)
    assert_sound(circuit, done, random_amplitudes(1, [[0]]), 1e-3)


def test_a_reset_proves_a_window_and_an_outcome_leaves_a_promise():
    circuit = sc.Circuit(1, [None])
    circuit.measure("m", rotors=[0])
    circuit.reset(rotors=[0])
    circuit.append(sc.MQR({0: math.pi}), [0], [0])
    done = control.compile(circuit)
    assert (done.scope, done.promised) == ("The bound holds at every momentum.", (None,))
    circuit.append(sc.RotorX(sc.outcome("m")), rotors=[0])
    circuit.append(sc.MQR({1: math.pi}), [0], [0])
    with pytest.raises(ValueError, match=r"RotorX before it has a symbolic argument.*at that gate"):
        control.compile(circuit)
    with pytest.warns(UserWarning, match="promise that rotor 0 is at one of"):
        done = control.compile(circuit, window=[0, 1], strict=True)
    assert done.scope == "The bound holds if rotor 0 is at one of (0, 1) at each MQR."
    assert done.promised == ((0, 1),)
    assert distance(circuit, done, random_amplitudes(1, [[1]]), seed=0) <= done.error + SIMULATION


@pytest.mark.parametrize(
    ("between", "reached"),
    [
        (noise.Dephasing(0.1), range(2, 3)),
        (noise.MomentumDiffusion(0.9), range(1, 4)),
        (noise.Relaxation(0.5), range(3)),
        (sc.RotorX(-3 * sc.outcome("m")), range(-1, 3)),
    ],
    ids=short,
)
def test_a_window_follows_noise_and_measured_bits(between, reached):
    circuit = sc.Circuit(2, [None])
    circuit.append(sc.QubitGate("H"), [1])
    circuit.measure("m", qubits=[1])
    circuit.append(sc.RotorX(2), rotors=[0])
    circuit.append(between, rotors=[0])
    circuit.append(sc.MQR({2: math.pi}), [0], [0])
    assert windows.Windows(circuit, 0, (), 1e-9).span(4, 0) == reached
    done = control.compile(circuit, 1e-3, window=0)
    assert (done.window, done.promised) == ((range(1),), (None,))
    done.circuit.measure("end", qubits=[0], rotors=[0])
    flipped, ell = sc.sample(done.circuit, 200, seed=0)["end"].T
    assert set(ell) <= set(reached)
    assert np.array_equal(flipped, ell == 2)


def test_an_oracle_says_how_far_its_eigenphases_hold():
    circuit = circuit_of(sc.PowerOracle(unitary(2, 3)))
    done = control.compile(circuit)
    assert FAR < done.max_momentum < 10**10
    assert f"{done.max_momentum:,}" in done.scope
    assert_sound(circuit, done, around(done.max_momentum - 1, circuit), 1e-6)
    with pytest.raises(ValueError, match=r"PowerOracle hold only for \|ℓ\| ≤"):
        control.compile(circuit, window=10**12)


def mixed_circuit():
    circuit = sc.Circuit(3, [None, None], global_phase=0.3)
    circuit.append(sc.Hopping(0.5), [2, 1], [1])
    circuit.append(sc.QubitGate("T"), [2])
    circuit.append(sc.CShift(1), [1], [1])
    circuit.append(sc.Gamma("XY"), [2, 0], [1])
    circuit.append(sc.Hopping(0.5), [0, 2], [0])
    return circuit


def test_the_strict_set_has_local_clifford_gates_and_the_rest_on_the_first_wires():
    circuit = mixed_circuit()
    done, loose = (control.compile(circuit, 1e-4, strict=strict) for strict in (True, False))
    assert_in_the_set(done.circuit, strict=True)
    assert done.cosines == loose.cosines
    assert done.couplings <= loose.couplings + 4 * loose.circuit.count_ops()["Gamma"]
    assert_sound(circuit, done, around(FAR, circuit), 1e-4)


def test_the_same_call_gives_the_same_circuit_whatever_came_before():
    first = control.compile(mixed_circuit(), 1e-3)
    loops._best_start.cache_clear()
    assert control.compile(mixed_circuit(), 1e-3) == first == pickle.loads(pickle.dumps(first))


def test_a_repeated_gate_is_solved_once_and_its_errors_add(monkeypatch):
    calls, within = [], loops.Twist.within
    monkeypatch.setattr(loops.Twist, "within", lambda *both: calls.append(both) or within(*both))
    circuit = sc.Circuit(2, [None])
    for _ in range(10):
        circuit.append(sc.Hopping(0.5), [0, 1], [0])
    done = control.compile(circuit, 1e-3)
    assert [goal for _, goal in calls] == [pytest.approx(1e-3 / 20)]
    assert_sound(circuit, done, around(0, circuit), 1e-3)


@pytest.mark.parametrize("seed", [0, 2])
def test_measurements_and_conditions_pass_through(seed):
    circuit = sc.Circuit(2, [None, None])
    circuit.measure("m", qubits=[0])
    circuit.measure_angle("final", 0)
    for bit, gate in enumerate([sc.PauliRotation("X", 0.7), sc.QubitGate("T")]):
        circuit.append(gate, [1], when={"m": bit})
        circuit.append(sc.ConditionalPhase(0.3 + bit), [1], [1], when={"m": bit})
    done = control.compile(circuit, 1e-4)
    assert [item.name for item in done.circuit][-1] == "measure_angle"
    assert_in_the_set(done.circuit)
    # The bound is on the branch before it is normalized.
    assert distance(circuit, done, around(5, circuit), seed) <= 3 * done.error


def test_symbols_pass_only_through_gates_of_the_set():
    circuit, a = sc.Circuit(1, [None, None]), sc.Parameter("a")
    circuit.append(sc.Cosine(a), rotors=[1])
    circuit.append(sc.RotorZ(a), rotors=[1])
    circuit.append(sc.RotorZ(a), rotors=[1])
    assert control.compile(circuit).circuit == circuit
    circuit.append(sc.ConditionalPhase(a), [0], [1])
    with pytest.raises(ValueError, match=r"ConditionalPhase depends on \['a'\].*bind"):
        control.compile(circuit)


@pytest.mark.parametrize(
    ("gate", "options", "message"),
    [
        (sc.CShift(1), {"tolerance": 0}, "tolerance"),
        (sc.CShift(1), {"tolerance": 1e-15}, "below what floating point can prove"),
        (sc.CShift(1), {"window": -1}, "window"),
        (sc.CShift(1), {"window": []}, "is empty"),
        (sc.CShift(1), {"window": {3: 1}}, "keys of window"),
        (sc.CShift(1), {"zeros": [4]}, "zeros"),
        (sc.MQR({1: 1}), {"window": 10**30}, "MQR is too large to compile"),
        (sc.Potential(sc.cos({0: 3}), 1e6), {}, "Potential is too large to compile"),
        (sc.QubitGate(np.roll(np.eye(512), 1, 0)), {}, "matrices with 262,144 entries"),
        (sc.Evolution(sc.pauli("X") * sc.cos(0) + sc.pauli("Z"), 1e3), {}, "shorten its time"),
        (sc.Evolution(sc.cos({0: 1, 1: 1}) + ELL**2, 1), {}, "Evolution has no construction"),
    ],
    ids=short,
)
@pytest.mark.filterwarnings("ignore:window= is taken as a promise")
def test_what_cannot_be_compiled_is_refused(gate, options, message):
    with pytest.raises(ValueError, match=message):
        control.compile(circuit_of(gate), **options)


def test_a_gate_is_no_circuit():
    with pytest.raises(TypeError, match="put a gate in a Circuit"):
        control.compile(sc.CShift(1))


@pytest.mark.parametrize("order", [1, 64, 1000])
def test_the_proof_sees_a_difference_that_a_grid_would_miss(order):
    # sin kx vanishes on every grid whose number of points divides 2k.
    bound = su2.proven_distance([[(order, (0, 0, 1e-3j))]], [])
    assert 2 * math.sin(5e-4) <= bound <= 1.03e-3


def test_the_proof_bounds_a_product_of_matrix_exponentials():
    rng, paulis = np.random.default_rng(0), np.array([sc.QubitGate(p).matrix() for p in "XYZ"])
    fields = [[(k, 0.1 * (rng.normal(size=3) + 1j * rng.normal(size=3)))] for k in (1, 3, 0, 2)]

    def at(x, field):
        ((k, c),) = field
        return expm(-1j * np.tensordot((c * np.exp(1j * k * x)).real, paulis, 1))

    gaps = [
        np.linalg.norm(at(x, fields[2]) @ at(x, fields[1]) @ at(x, fields[0]) - at(x, fields[3]), 2)
        for x in np.linspace(0, math.tau, 300)
    ]
    assert max(gaps) <= su2.proven_distance(fields[:3], fields[3]) <= 1.03 * max(gaps)
