"""`sample_errors` against the engines that carry amplitudes, and against closed forms."""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import cirq
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit_aer.noise import depolarizing_error

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import noise
from shared_core.basics.runtime import threads
from shared_core.clifford import sample_errors
from tests.clifford.cases import random_circuit

PI = math.pi
X, Z = (sc.QubitGate(name) for name in "XZ")
BIT, MOMENTUM, RESIDUE, ANGLE = map(sc.outcome, ("bit", "momentum", "residue", "angle"))


def paulis(**chances):
    width = len(next(iter(chances)))
    chances["I" * width] = 1 - sum(chances.values())
    matrices = {s: cirq.unitary(cirq.DensePauliString(s)) for s in chances}
    return noise.Kraus([math.sqrt(p) * matrices[s] for s, p in chances.items()])


def signed(angles):
    return (angles + PI) % (2 * PI) - PI


def near(share, p, shots):
    return abs(share - p) <= 4.5 * math.sqrt(p * (1 - p) / shots)


def with_error(circuit, run, shot):
    result, n = circuit.copy(), circuit.num_qubits
    for place in np.flatnonzero(run.paulis[shot]):
        result.append(X if place < n else Z, qubits=[place % n])
    for j in range(circuit.num_rotors):
        result.append(sc.Displacement(run.shifts[shot, j], run.angles[shot, j]), rotors=[j])
    return result


def everywhere(circuit, variance=0.5):
    for i in range(circuit.num_qubits):
        circuit.append(paulis(X=0.1, Y=0.15, Z=0.05), qubits=[i])
    for j in range(circuit.num_rotors):
        circuit.append(noise.MomentumDiffusion(0.3), rotors=[j])
        if variance:
            circuit.append(noise.Dephasing(variance), rotors=[j])
    return circuit


@pytest.mark.parametrize("seed", range(8))
def test_the_noisy_state_is_the_clean_state_times_the_frame(seed):
    rng, empty = np.random.default_rng(seed), sc.Circuit(3, [None] * 3)
    amplitudes = rng.normal(size=(2, 2, 2, 3, 3, 3)) * np.exp(7j * rng.random((2, 2, 2, 3, 3, 3)))
    labels = [*itertools.product(itertools.product((0, 1), repeat=3), np.ndindex(3, 3, 3))]
    table = dict(zip(labels, amplitudes.ravel() / np.linalg.norm(amplitudes), strict=True))
    start = sc.State.from_amplitudes(table, [None] * 3)
    gates, errors = random_circuit(3, 3, 40, seed), everywhere(empty.copy())
    # Gates draw nothing, so both runs begin with the same errors.
    before, after = (sample_errors(c, 4, seed) for c in (errors, errors.compose(gates)))
    for shot in range(4):
        circuits = with_error(empty, before, shot).compose(gates), with_error(gates, after, shot)
        noisy, framed = (sc.simulate(c, initial=start, method="sparse") for c in circuits)
        assert noisy.fidelity(framed) == pytest.approx(1, abs=1e-10)


def dynamic_circuit(seed, noisy):
    """Random gates and their inverse, so that outcomes are sharp, around all kinds of event."""
    circuit, gates = sc.Circuit(2, [None] * 2), random_circuit(2, 2, 8, seed)
    error = noise.ReadoutError(0.2) if noisy else None
    circuit = circuit.compose(gates)
    circuit = (everywhere(circuit, variance=0) if noisy else circuit).compose(gates.inverse())
    circuit.measure("bit", qubits=[0], error=error)
    circuit.measure("momentum", rotors=[0], error=error)
    circuit.append(sc.RotorX(2 * MOMENTUM + 1), rotors=[1])
    circuit.append(X, qubits=[1], when={(BIT + MOMENTUM) % 2: 0})
    circuit.measure("residue", rotors=[1], modulo=3, error=error)
    circuit.reset(qubits=[0], rotors=[0])
    circuit = circuit.compose(random_circuit(2, 2, 5, seed + 100))
    circuit.measure_pauli("string", "XY", [0, 1])
    circuit.measure("end", qubits=[0, 1], rotors=[0, 1])
    return circuit


@pytest.mark.parametrize("seed", range(3))
def test_clean_samples_plus_deviations_are_distributed_as_noisy_samples(seed):
    shots = 3000
    noisy, clean = (
        np.hstack(
            list(sc.sample(dynamic_circuit(seed, on), shots, seed=1, method="sparse").values())
        )
        for on in (True, False)
    )
    run = sample_errors(dynamic_circuit(seed, True), shots, seed=2)
    framed = clean + np.hstack(list(run.outcomes.values()))
    periods = np.array([2, 7, 3, 2, 2, 2, 7, 7])
    singles = np.eye(8, dtype=int)
    waves = [*singles, *(a + b for a, b in itertools.combinations(singles, 2))]
    waves += [a - b for a, b in itertools.combinations(singles, 2)]
    noisy, clean, framed = (
        np.exp(2j * PI * (rows / periods) @ np.transpose(waves)).mean(axis=0)
        for rows in (noisy, clean, framed)
    )
    assert abs(framed - noisy).max() < 4.5 * math.sqrt(2 / shots) < abs(clean - noisy).max() / 3


def test_angle_readings_and_their_feedforward_agree_with_the_engine():
    def built(error):
        circuit = sc.Circuit(cutoffs=[None] * 2)
        for j in range(2):
            circuit.append(sc.PrepareRotor(sc.von_mises_state(20).rotor_amplitudes()), rotors=[j])
        for action in (sc.QUAD(-0.9), error, sc.QUAD(0.9)):
            circuit.append(action, rotors=[0])
        circuit.append(sc.SUM(), rotors=[1, 0])
        circuit.measure_angle("angle", rotor=1)
        circuit.append(sc.RotorZ(-2 * ANGLE), rotors=[0])
        circuit.measure_angle("end", rotor=0)
        return circuit

    run = sample_errors(built(noise.MomentumDiffusion(1)), 20, seed=1)
    deviations = np.hstack(list(run.outcomes.values()))
    assert np.allclose(deviations, 0.9 * np.sign(deviations[:, :1]))
    assert not run.shifts.any()
    assert not run.angles.any()
    readings = np.hstack(list(sc.sample(built(sc.RotorX(1)), 100, seed=1).values()))
    assert np.allclose(np.angle(np.exp(1j * readings).mean(axis=0)), 0.9, atol=0.15)


def test_an_angle_reads_minus_the_frames_angle():
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(noise.Dephasing(3.0), rotors=[0])
    angles = sample_errors(circuit, 20_000, seed=1).angles
    circuit.measure_angle("a", rotor=0)
    assert np.array_equal(sample_errors(circuit, 20_000, seed=1).outcomes["a"], -angles)
    assert -PI <= angles.min() < angles.max() < PI
    assert np.exp(1j * angles).mean() == pytest.approx(math.exp(-1.5), abs=0.02)


def test_half_a_turn_is_minus_pi():
    circuit = sc.Circuit(1, [None])
    circuit.append(paulis(X=1), qubits=[0])
    circuit.append(sc.Gamma("Z"), [0], [0])
    assert sample_errors(circuit, 1).angles.tolist() == [[-PI]]
    circuit.measure_angle("a", 0)
    assert sample_errors(circuit, 1).outcomes["a"].tolist() == [[-PI]]


@pytest.mark.parametrize("p", [0, 1e-300, 0.003, 0.4, 1])
def test_kicks_and_misreadings_have_their_chances(p):
    circuit, shots = sc.Circuit(1, [None] * 2), 100_000
    circuit.append(noise.MomentumDiffusion(p), rotors=[0])
    for _ in range(2):
        circuit.measure("m", qubits=[0], rotors=[1], modulo=5, error=noise.ReadoutError(p))
    run = sample_errors(circuit, shots, seed=1)
    readings = run.outcomes["m"]
    assert readings.shape == (shots, 2, 2)
    for events in (run.shifts[:, 0] == 1, run.shifts[:, 0] == -1, readings[:, 1, 1] == 4):
        assert near(events.mean(), p / 2, shots)
    assert near(readings[:, :, 0].all(axis=1).mean(), p**2, shots)
    assert not run.paulis.any()
    assert not run.shifts[:, 1].any()


def test_a_pauli_channel_is_found_in_any_kraus_form():
    mixing = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)) + 1j * np.eye(3))[0]
    operators = np.tensordot(mixing, paulis(XZ=0.2, IY=0.3).operators, 1)
    circuit = sc.Circuit(2)
    circuit.append(noise.Kraus(operators), qubits=[1, 0])
    rows, counts = np.unique(sample_errors(circuit, 9000, 1).paulis, axis=0, return_counts=True)
    assert rows.tolist() == [[0, 0, 0, 0], [0, 1, 1, 0], [1, 0, 1, 0]]
    assert all(map(near, counts / 9000, [0.5, 0.2, 0.3], [9000] * 3))


def measured():
    """Outcomes of each kind with errors, and a last qubit and rotor with none."""
    circuit = everywhere(sc.Circuit(1, [None] * 3))
    circuit = sc.Circuit(2, [None] * 4).compose(circuit)
    circuit.measure("bit", qubits=[0])
    circuit.measure("momentum", rotors=[0])
    circuit.measure("residue", rotors=[1], modulo=4)
    circuit.measure_angle("angle", rotor=2)
    return circuit


def steered(gate, when):
    circuit = measured()
    circuit.append(gate, [1] * gate.num_qubits, [3] * gate.num_rotors, when=when)
    return circuit


def applied(item, rows):
    """The X bit, Z bit, shift and angle of what an engine applies for these outcomes."""
    if (done := item.resolve(rows)) is None:
        return np.zeros(4)
    if done.qubits:
        matrix = done.gate.matrix()
        x = int(abs(matrix[1, 0]) > 0.5)
        return np.array([PI * x, np.angle(matrix[1 - x, 1] / matrix[x, 0]), 0, 0])
    matrix = done.gate.matrix([30])
    m = sc.momenta(30)[abs(matrix[:, 0]).argmax()]
    return np.array([0, 0, m, np.angle(matrix[m + 1, 1] / matrix[m, 0])])


def check_against_resolve(circuit, syndromes):
    run, rng = sample_errors(circuit, 30, seed=1, syndromes=syndromes), np.random.default_rng(2)
    periods, item = {"bit": 2, "residue": 4, "angle": 2 * PI}, list(circuit)[-1]
    frames = np.column_stack([PI * run.paulis[:, 1::2], run.shifts[:, 3], run.angles[:, 3]])
    assert frames.any()
    for shot, frame in enumerate(frames):
        clean = dict(
            zip(("bit", "momentum", "residue"), rng.integers([[2], [3], [4]]), strict=True)
        )
        clean["angle"] = rng.uniform(0, 2 * PI, 1)
        clean |= {key: 0 * clean[key] for key in syndromes}
        noisy = {key: clean[key] + run.outcomes[key][shot] for key in clean}
        noisy |= {key: noisy[key] % period for key, period in periods.items()}
        gap = applied(item, noisy) - applied(item, clean) - frame
        assert gap[2] == 0
        assert np.allclose(signed(gap), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("gate", "when"),
    [
        (sc.RotorX(3 - 2 * MOMENTUM), None),
        (sc.RotorZ(0.3 * MOMENTUM - 2 * ANGLE + PI * BIT + RESIDUE * PI / 2), None),
        (sc.RotorZ(-((ANGLE + PI) % (2 * PI) - PI)), None),
        (sc.RotorZ(sc.turns(1, 3) * (MOMENTUM % 3)), None),
        (sc.Displacement(MOMENTUM, ANGLE, adjoint=True, repeats=2), None),
        (sc.PauliRotation("Y", PI * (BIT + MOMENTUM)), None),
        (X, {"bit": 0}),
        (sc.QubitGate([[0, 1], [-1, 0]]), {"bit": 1}),
        (Z, {(RESIDUE + MOMENTUM) % 2: 1}),
        (Z, {abs(BIT - RESIDUE % 2): 1}),
        (sc.RotorZ(PI), {"bit": 1}),
    ],
    ids=str,
)
def test_linear_feedforward_is_exact_for_any_clean_outcomes(gate, when):
    check_against_resolve(steered(gate, when), [])


@pytest.mark.parametrize(
    ("gate", "when", "keys"),
    [
        (sc.RotorX(BIT), None, ["bit"]),
        (sc.RotorX(1 - (RESIDUE + 1) % 4 + MOMENTUM), None, ["residue"]),
        (sc.RotorX(MOMENTUM**2), None, ["momentum"]),
        (sc.RotorX(ANGLE // PI), None, ["angle"]),
        (sc.RotorZ(ANGLE / 2 + 0.3 * MOMENTUM), None, ["angle"]),
        (sc.RotorZ(np.cos(ANGLE)), None, ["angle"]),
        (sc.RotorZ(0.3 * RESIDUE), None, ["residue"]),
        (sc.RotorZ(1 / MOMENTUM), {"momentum": -1}, ["momentum"]),
        (sc.RotorX(1), {"bit": 0}, ["bit"]),
        (sc.RotorZ(PI / 2), {"bit": 1}, ["bit"]),
        (X, {"residue": 1}, ["residue"]),
        (X, {"momentum": 0}, ["momentum"]),
        (X, {"bit": 0, MOMENTUM % 2: 1}, ["bit", "momentum"]),
        (X, {ANGLE // PI: 1}, ["angle"]),
    ],
    ids=str,
)
def test_other_feedforward_needs_its_keys_to_be_syndromes(gate, when, keys):
    circuit = steered(gate, when)
    with pytest.raises(ValueError, match=f"not linear.*syndromes=.*{keys[-1]}"):
        sample_errors(circuit, 1, syndromes=keys[:-1])
    check_against_resolve(circuit, keys)


def test_feedforward_reads_the_latest_repeat_and_its_column():
    circuit = sc.Circuit(cutoffs=[None] * 2)
    for _ in range(3):
        everywhere(circuit).measure("m", rotors=[1, 0])
        circuit.append(sc.RotorX(-sc.outcome("m", 1)), rotors=[0])
    run = sample_errors(circuit, 5000, seed=1)
    assert not run.shifts[:, 0].any()
    assert np.array_equal(run.shifts[:, 1], run.outcomes["m"][:, -1, 0])


def test_a_conditional_channel_strikes_the_shots_that_meet_its_condition():
    circuit = steered(noise.MomentumDiffusion(1), {"bit": 1})
    with pytest.raises(ValueError, match="syndromes="):
        sample_errors(circuit, 1)
    run = sample_errors(circuit, 300, seed=1, syndromes="bit")
    assert np.array_equal(abs(run.shifts[:, 3]), run.outcomes["bit"][:, 0])


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: c.append(sc.Cosine(0.3), rotors=[0]), "Cosine"),
        (lambda c: c.append(sc.QubitGate("T"), qubits=[1]), "'T'"),
        (lambda c: c.append(sc.RotorZ(sc.Parameter("t")), rotors=[0]), "unbound"),
        (lambda c: c.append(noise.Relaxation(0.1), rotors=[0]), "Relaxation"),
        (lambda c: c.append(noise.Kraus(cirq.kraus(cirq.amplitude_damp(1e-6))), [0]), "Kraus"),
        (lambda c: c.append(noise.Kraus([np.eye(3)], [1]), rotors=[0]), "Kraus"),
        (lambda c: c.postselect(0, qubits=[0]), "postselect"),
        (lambda c: c.reset(qubits=[0], when={"bit": 1}), "reset that depends"),
        (lambda c: c.append(sc.QubitGate("H"), [0], when={"bit": 1}), "'H'.*no Weyl"),
        (lambda c: c.append(sc.SUM(BIT), rotors=[0, 1]), "SUM.*no Weyl"),
        (lambda c: c.append(sc.PauliRotation("X", BIT), [0]), "not always a Pauli"),
        (lambda c: c.append(sc.PauliRotation("X", MOMENTUM), [1]), "not always a Pauli"),
        (lambda c: c.append(sc.RotorX(MOMENTUM / 2), rotors=[0]), "no integer value"),
        (lambda c: c.append(sc.PrepareRotor({1: 1}), rotors=[0]), "PrepareRotor"),
    ],
)
def test_what_a_frame_cannot_follow_is_refused_by_name(add, message):
    add(circuit := measured())
    with pytest.raises(ValueError, match=message):
        sample_errors(circuit, 100, seed=1, syndromes={"bit"})


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match=r"syndromes has \['s'\]"):
        sample_errors(measured(), 1, syndromes=["s"])
    with pytest.raises(ValueError, match="shots"):
        sample_errors(measured(), 0)
    with pytest.raises(MemoryError, match="fewer shots"):
        sample_errors(measured(), 10**14)
    with pytest.raises(TypeError, match=r"from_qiskit or cirq_rotor.from_cirq"):
        sample_errors(QuantumCircuit(1), 1)


def test_the_reason_against_a_gate_is_given_once():
    (circuit := sc.Circuit(cutoffs=[None])).append(sc.Cosine(0.3), rotors=[0])
    with pytest.raises(ValueError, match="Cosine") as caught:
        sample_errors(circuit, 1)
    assert str(caught.value).count("is not Clifford") == 1


def test_gates_that_are_not_clifford_may_cancel():
    circuit = sc.Circuit(1)
    for action in (paulis(X=1), sc.QubitGate("T"), sc.QubitGate("T")):
        circuit.append(action, qubits=[0])
    assert sample_errors(circuit, 1).paulis.tolist() == [[1, 1]]


def kicked(*placed):
    circuit = sc.Circuit(cutoffs=[None] * 3)
    circuit.append(noise.MomentumDiffusion(1), rotors=[0])
    for gate, rotors in placed:
        circuit.append(gate, rotors=rotors)
    return circuit


def test_shifts_are_exact_until_they_overflow_loudly():
    there, back = (sc.SUM(2**61 - 1), [0, 1]), (sc.SUM(1 - 2**61), [0, 1])
    run = sample_errors(kicked(*[there, back] * 5, there, (sc.QUAD(sc.turns(1, 7)), [1])), 9, 1)
    assert np.array_equal(run.shifts[:, 1], run.shifts[:, 0] * (2**61 - 1))
    expected = [2 * PI * float(Fraction(m, 7) % 1) for m in run.shifts[:, 1].tolist()]
    assert np.allclose(signed(run.angles[:, 1] - expected), 0, atol=1e-12)
    with pytest.raises(OverflowError, match="instruction 2"):
        sample_errors(kicked(there, (sc.SUM(8), [1, 2])), 1)
    with pytest.raises(OverflowError, match="SUM"):
        sample_errors(kicked((sc.SUM(2**70), [0, 1])), 1)
    (circuit := kicked(there)).measure("momentum", rotors=[1])
    circuit.append(sc.RotorX(8 * MOMENTUM), rotors=[2])
    with pytest.raises(OverflowError, match="feed-forward"):
        sample_errors(circuit, 1)


def test_magnified_rounding_of_an_angle_warns_unless_it_is_undone():
    circuit = kicked((noise.Dephasing(0.1), [2]), (sc.SUM(2**60), [1, 2]))
    with pytest.warns(RuntimeWarning, match="rounding"):
        sample_errors(circuit, 1)
    circuit.append(sc.SUM(-(2**60)), rotors=[1, 2])
    assert not sample_errors(circuit, 100).angles[:, 1].any()


def test_a_shift_past_a_cutoff_warns():
    with pytest.warns(UserWarning, match="rotor 1 ends with a shift of 4"):
        sample_errors(kicked((sc.SUM(4), [0, 1])).with_cutoffs([3] * 3), 1)


def test_neither_executors_nor_threads_change_the_shots(monkeypatch):
    circuit = steered(sc.RotorZ(ANGLE), None)

    def table(executor=None):
        run = sample_errors(circuit, 30_001, seed=5, executor=executor)
        return np.hstack([*run.outcomes.values(), run.paulis, run.shifts, run.angles])

    expected = table()
    assert len(np.unique(expected[:, 3])) == 30_001
    for kind in (ThreadPoolExecutor, ProcessPoolExecutor):
        with kind(2) as executor:
            assert np.array_equal(table(executor), expected)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    assert np.array_equal(table(), expected)


def test_a_qiskit_circuit_runs_through_its_converter():
    q, c, rotor = QuantumRegister(3), ClassicalRegister(2, "c"), qr.RotorRegister(cutoff=3)
    qc = QuantumCircuit(q, rotor, c)
    qc.append(depolarizing_error(0.4, 2), [q[0], q[1]])
    qc.measure(q[:2], c)
    with qc.if_test(expr.bit_xor(c[0], c[1])):
        qc.x(q[2])
    qc.append(qr.Gamma("Z"), [q[2], rotor])
    run = sample_errors(qr.from_qiskit(qc), 5000, seed=1)
    assert np.array_equal(run.paulis[:, 2], run.paulis[:, 0] ^ run.paulis[:, 1])
    assert near((run.angles == -PI).mean(), 0.2, 5000)


def test_a_cirq_circuit_runs_through_its_converter():
    q, rotor = cirq.LineQubit(0), cr.Rotor("r", cutoff=3)
    circuit = cirq.Circuit(
        cr.RotorChannel(noise.MomentumDiffusion(0.2)).on(rotor),
        cr.Gamma("X").on(q, rotor),
        cirq.phase_damp(0.36).on(q),
        cirq.measure(q, key="m"),
        cirq.X(q).with_classical_controls("m"),
    )
    run = sample_errors(cr.from_cirq(circuit), 5000, seed=1)
    assert np.array_equal(run.outcomes["m"], abs(run.shifts))
    assert not run.paulis[:, 0].any()
    assert near(run.paulis[:, 1].mean(), 0.1, 5000)


@pytest.mark.parametrize("extra", [None, sc.LatticeMap([[1, 1], [1, 0]]), sc.RotorX(MOMENTUM)])
def test_repeated_rounds_give_the_shots_of_rounds_written_out(extra):
    def one_round():
        circuit = sc.Circuit(qubits=1, cutoffs=[None] * 3)
        circuit.append(sc.Gamma("X"), [0], [2])
        circuit.append(noise.MomentumDiffusion(0.3), rotors=[0])
        circuit.append(noise.Dephasing(0.1), rotors=[1])
        # An error takes two rounds to reach the last rotor, and a third to reach the qubit.
        circuit.append(sc.SUM(1), rotors=[1, 2])
        circuit.append(sc.SUM(2), rotors=[0, 1])
        circuit.measure("momentum", rotors=[1], error=noise.ReadoutError(0.2))
        circuit.measure("both", [0], [2, 0])
        circuit.measure_angle("angle", 0)
        if extra is not None:
            circuit.append(extra, rotors=range(extra.num_rotors))
        return circuit

    repeated, written = one_round(), one_round()
    repeated._instructions *= 8
    for _ in range(7):
        written = written.compose(one_round())
    first, second = (sample_errors(circuit, 50, seed=1) for circuit in (repeated, written))
    for key, values in second.outcomes.items():
        assert values[:, -1].any()
        assert np.array_equal(first.outcomes[key], values)
    for name in ("paulis", "shifts", "angles"):
        assert np.array_equal(getattr(first, name), getattr(second, name))
