"""The density-matrix engine, against a slow reference, Cirq's simulator and closed forms."""

import collections
import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest

import cirq_rotor as cr
import shared_core as sc
from shared_core import noise
from shared_core.engines.density import state as density_state
from tests import reference
from tests.density.support import (
    averaged,
    histories,
    mixed,
    random_density,
    random_dynamic,
    random_kraus,
    shape_of,
)
from tests.gate_cases import CASES, IDS

H, X = sc.QubitGate("H"), sc.QubitGate("X")
THETA = sc.outcome("a")


def assert_matrix(found, expected, atol=1e-12):
    np.testing.assert_allclose(found, expected, rtol=0, atol=atol)


def start_of(circuit, seed=1):
    matrix = random_density(int(np.prod(shape_of(circuit))), seed)
    return matrix, sc.MixedState.from_array(matrix, circuit.num_qubits, circuit.cutoffs)


SMALL = [
    pytest.param(*case, id=name)
    for case, name in zip(CASES, IDS, strict=True)
    if np.prod([2 * cutoff + 1 for cutoff in case[1]]) * 2 ** case[0].num_qubits <= 200
]


@pytest.mark.parametrize(("gate", "cutoffs"), SMALL)
def test_every_gate_acts_on_both_sides(gate, cutoffs):
    circuit = sc.Circuit(gate.num_qubits, cutoffs, global_phase=0.3)
    circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
    (matrix, start), unitary = start_of(circuit), reference.gate_matrix(gate, cutoffs)
    assert_matrix(mixed(circuit, start).to_array(), unitary @ matrix @ unitary.conj().T)
    assert_matrix(start.to_array(), matrix)


@pytest.mark.parametrize("seed", range(30))
def test_random_dynamic_circuits_agree_with_the_reference(seed):
    circuit = random_dynamic(seed)
    matrix, start = start_of(circuit, seed) if seed % 3 else (None, None)
    expected, chance = averaged(circuit, matrix)
    rho = mixed(circuit, start, tolerance=np.inf)
    assert_matrix(rho.to_array(), expected)
    assert rho.postselection_probability == pytest.approx(chance, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_noisy_circuits_agree_with_cirq(seed):
    model = noise.NoiseModel()
    for channel in (noise.Dephasing(0.1), noise.Relaxation(0.2), noise.MomentumDiffusion(0.1)):
        model.add(channel)
    model.add(noise.Kraus([[[1, 0], [0, 0.8]], [[0, 0.6], [0, 0]]]))
    circuit = sc.random_circuit(2, [2, 2], 12, seed).with_noise(model)
    wires = cirq.LineQubit.range(2), cr.Rotor.range(2, cutoff=2)
    # With split states, Cirq fails on a global phase.
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    result = simulator.simulate(cr.to_cirq(circuit, *wires), qubit_order=[*wires[0], *wires[1]])
    assert_matrix(mixed(circuit).to_array(), result.final_density_matrix, 1e-11)


@pytest.mark.parametrize("seed", range(10))
def test_infinite_rotors_agree_with_the_pure_engine(seed):
    circuit = sc.random_circuit(1, [None, 2] if seed % 2 else [None], 6, seed)
    state, rho = sc.simulate(circuit, tolerance=np.inf), mixed(circuit, tolerance=np.inf)
    assert rho.fidelity(state) == pytest.approx(1, abs=1e-12)
    assert rho.truncation_error == pytest.approx(min(state.truncation_error, 1), abs=1e-7)


def test_noise_on_an_infinite_rotor_has_its_closed_forms():
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(sc.PrepareRotor({10: 0.6, 11: 0.8}), rotors=[0])
    circuit.append(noise.Dephasing(0.5), rotors=[0])
    circuit.snapshot("cos", sc.cos(0))
    circuit.append(sc.RotorX(10**20), rotors=[0])
    circuit.append(noise.MomentumDiffusion(0.3), rotors=[0])
    circuit.append(sc.Cosine(1), rotors=[0])
    circuit.append(sc.Cosine(-1), rotors=[0])
    circuit.snapshot("variance", (sc.momentum(0) - 10**20 - 10) ** 2)
    circuit.append(sc.RotorX(-(10**20)), rotors=[0])
    circuit.append(noise.Relaxation(0.2), rotors=[0])
    rho = mixed(circuit, tolerance=1e-9)
    assert rho.snapshots["cos"] == pytest.approx([0.48 * np.exp(-0.25)], abs=1e-13)
    assert rho.snapshots["variance"] == pytest.approx([0.64 + 0.3], abs=1e-12)
    assert rho.expectation(sc.momentum(0)) == pytest.approx(0.8 * 10.64, abs=1e-11)
    assert rho.truncation_error < 1e-10


@pytest.mark.parametrize("ell", [-3, 64, -70])
@pytest.mark.parametrize("p", [0, 0.3, 1])
def test_relaxation_is_binomial(ell, p):
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(noise.Relaxation(p), rotors=[0])
    found, n = mixed(circuit, ([], [ell])).momentum_distribution(0), abs(ell)
    for left in range(n + 1):
        expected = math.comb(n, left) * (1 - p) ** left * p ** (n - left)
        assert found.get(left * ell // n, 0) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("operators", [random_kraus(10, 2, np.random.default_rng(1)), None])
def test_kraus_operators_leave_momenta_past_their_cutoff_alone(operators):
    sparse = np.kron(np.eye(2), noise.Relaxation(0.3).kraus([2]))
    circuit = sc.Circuit(2, [1, 3])
    circuit.append(noise.Kraus(sparse if operators is None else operators, [2]), [1], [1])
    matrix, start = start_of(circuit)
    assert_matrix(mixed(circuit, start).to_array(), averaged(circuit, matrix)[0])


def test_final_measurements_are_ignored_and_earlier_ones_averaged():
    circuit = sc.Circuit(1)
    circuit.append(H, [0])
    circuit.measure("m", [0])
    assert mixed(circuit).purity == pytest.approx(1)
    circuit.append(H, [0])
    assert_matrix(mixed(circuit).to_array(), np.eye(2) / 2)


def test_a_snapshot_averages_over_outcomes_that_are_still_to_be_read():
    circuit = sc.Circuit(1, [3])
    circuit.append(sc.PauliRotation("Y", 2 * np.arcsin(0.6)), [0])
    circuit.measure("m", [0])
    circuit.append(sc.RotorX(2), rotors=[0], when={"m": 1})
    circuit.snapshot("ell", sc.momentum(0))
    circuit.postselect(0, [0])
    circuit.append(sc.RotorX(1), rotors=[0], when={"m": 0})
    circuit.snapshot("ell", sc.momentum(0))
    assert mixed(circuit).snapshots["ell"] == pytest.approx([0.72, 1])


def test_branches_merge_once_nothing_reads_them(monkeypatch):
    counts, made = [], density_state.DensityState.__init__

    def counting(self, branches, *rest):
        counts.append(len(branches))
        made(self, branches, *rest)

    monkeypatch.setattr(density_state.DensityState, "__init__", counting)
    circuit = sc.Circuit(3)
    for round_ in range(40):
        for qubit in range(3):
            circuit.append(H, [qubit])
        circuit.measure(f"m{round_}", [0, 1, 2])
        circuit.append(X, [0], when={sc.outcome(f"m{round_}", 0): 1})
    assert_matrix(mixed(circuit).to_array(), np.diag([0.25] * 4 + [0] * 4))
    assert max(counts) == 2


def gauss(edges, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return [
        ((low + high + (high - low) * x) / 2, weight * (high - low) / (4 * np.pi))
        for low, high in itertools.pairwise(edges)
        for x, weight in zip(nodes, weights, strict=True)
    ]


WHOLE, QUARTERS = [0, 2 * np.pi], np.linspace(0, 2 * np.pi, 5)
READERS = {
    "unread": (sc.RotorZ(0.3), None, WHOLE),
    "phase": (sc.RotorZ(-THETA), None, WHOLE),
    "fraction": (sc.QUAD(THETA / 3 + 1), None, WHOLE),
    "cosine": (sc.Cosine(2 * THETA), None, WHOLE),
    "generator": (sc.Evolution(sc.momentum(0) ** 2 + THETA * sc.cos(0), 0.7), None, WHOLE),
    "bins": (sc.RotorX(THETA // (np.pi / 2)), None, QUARTERS),
    "condition": (
        sc.Cosine(1),
        {(THETA + 1) // np.pi % 2: 1},
        [0, np.pi - 1, 2 * np.pi - 1, 2 * np.pi],
    ),
    "sawtooth": (sc.RotorZ((THETA + np.pi) % (2 * np.pi) / 2), None, [0, np.pi, 2 * np.pi]),
    "nested": (sc.RotorX(THETA % 4 // 3), None, [0, 3, 4, 2 * np.pi]),
}


@pytest.mark.parametrize("name", READERS)
def test_a_measured_angle_is_integrated_to_rounding(name):
    gate, when, edges = READERS[name]
    circuit = sc.Circuit(cutoffs=[2, 2])
    circuit.measure_angle("a", 0)
    circuit.append(gate, rotors=[1], when=when)
    circuit.append(sc.SUM(), rotors=[1, 0])
    matrix, start = start_of(circuit)
    expected, _ = averaged(circuit, matrix, gauss(edges, 120 // len(edges)))
    assert_matrix(mixed(circuit, start).to_array(), expected)


def test_an_angle_teleports_a_state_between_infinite_rotors():
    packet = {-20: 0.6, 25: 0.8j}
    circuit = sc.Circuit(cutoffs=[None, None])
    circuit.append(sc.PrepareRotor({0: 0.6, 1: 0.8j}), rotors=[0])
    circuit.append(sc.SUM(45), rotors=[0, 1])
    circuit.append(sc.RotorX(-20), rotors=[1])
    circuit.measure_angle("a", 0)
    circuit.append(noise.Dephasing(0), rotors=[1])
    circuit.append(sc.RotorZ(-THETA / 45), rotors=[1])
    expected = sc.State.from_amplitudes({((), (0, k)): v for k, v in packet.items()}, [None] * 2)
    assert mixed(circuit).fidelity(expected) == pytest.approx(1, abs=1e-13)
    circuit.append(sc.RotorZ(THETA), rotors=[1])
    rho = mixed(circuit)
    assert rho.purity == pytest.approx(0.36**2 + 0.64**2, abs=1e-13)
    assert abs(rho.expectation(sc.shift(1, 45))) < 1e-13


@pytest.mark.parametrize("cutoffs", [[3, 2], [3, None], [None, 2]])
def test_the_powers_of_a_circuit_need_a_cutoff_only_where_they_move(cutoffs):
    inner = sc.Circuit(cutoffs=cutoffs[:1])
    inner.append(sc.Cosine(0.4), rotors=[0])
    inner.append(sc.QUAD(0.3), rotors=[0])
    circuit = sc.Circuit(cutoffs=cutoffs)
    circuit.append(sc.PrepareRotor({-1: 0.6, 2: 0.8}), rotors=[1])
    circuit.append(sc.PowerOracle(inner), rotors=[0, 1])
    if cutoffs[0] is None:
        with pytest.raises(ValueError, match=r"position 1 .* give that rotor a cutoff"):
            mixed(circuit)
        return
    state, rho = sc.simulate(circuit, tolerance=np.inf), mixed(circuit, tolerance=np.inf)
    assert rho.fidelity(state) == pytest.approx(1, abs=1e-13)
    assert rho.truncation_error == pytest.approx(state.truncation_error, abs=1e-7)


@pytest.mark.parametrize(
    ("gate", "cutoff", "cause"),
    [
        (sc.RotorZ(np.sin(THETA)), 2, "not linear in the angle"),
        (sc.RotorZ(THETA * THETA), 2, "multiplies the angle by an outcome"),
        (sc.Evolution(sc.momentum(0) + sc.cos(0), THETA), None, "moves and has no cutoff"),
        (sc.RotorZ(10**4 * THETA), 2, "more than 4,096 angles"),
        (sc.RotorX(THETA // 1e-9), 2, "more than 4,096 bins"),
    ],
)
def test_an_angle_with_no_exact_average_is_refused_but_can_be_sampled(gate, cutoff, cause):
    circuit = sc.Circuit(cutoffs=[1, cutoff])
    circuit.measure_angle("a", 0)
    circuit.append(gate, rotors=[1])
    with pytest.raises(
        ValueError, match=f"angle 'a' that instruction 1 reads.*{cause}.*use sample"
    ):
        mixed(circuit)
    assert sc.sample(circuit, 2, method="density_matrix", tolerance=None)["a"].shape == (2, 1)


@pytest.mark.parametrize("seed", range(6))
def test_shots_follow_the_joint_distribution(seed):
    circuit, shots = random_dynamic(seed + 100, cutoffs=(1,), rounds=5), 20_000
    circuit.measure("end", [0], [0])
    chances = collections.Counter()
    for history, rho in histories(circuit, to_the_end=True).items():
        chances[dict(history)["bit"] + dict(history)["end"]] += max(rho.trace().real, 0)
    found = sc.sample(circuit, shots, seed, method="density_matrix", tolerance=None)
    rows = np.hstack([found["bit"].reshape(shots, -1)[:, -1:], found["end"]])
    counts = collections.Counter(map(tuple, rows.tolist()))
    for row in counts.keys() | chances.keys():
        mean = shots * chances[row] / chances.total()
        assert abs(counts[row] - mean) <= 5 * mean**0.5 + 1e-6


def test_angles_are_drawn_jointly_with_the_other_outcomes():
    circuit = sc.Circuit(1, [1, 1])
    circuit.measure("q", [0])
    circuit.measure_angle("a", 0)
    circuit.measure_angle("b", 1)
    _, start = start_of(circuit)
    found = sc.sample(circuit, 40_000, 1, initial=start, method="density_matrix")
    sign, a, b = 1 - 2 * found["q"], found["a"], found["b"]
    for values, operator in [
        (np.exp(1j * a), sc.shift(0)),
        (sign * np.exp(1j * (a - b)), sc.pauli("Z", [0]) * sc.shift(0) * sc.shift(1, -1)),
    ]:
        assert values.mean() == pytest.approx(start.expectation(operator), abs=0.02)


def test_an_early_angle_steers_its_shot():
    circuit = sc.Circuit(cutoffs=[1, 1])
    circuit.append(sc.PrepareRotor({0: 0.5**0.5, 1: 0.5**0.5}), rotors=[0])
    circuit.append(sc.SUM(), rotors=[0, 1])
    circuit.append(noise.Dephasing(0.2), rotors=[1])
    circuit.measure_angle("a", 0)
    circuit.append(sc.RotorZ(-THETA), rotors=[1])
    circuit.measure_angle("b", 1)
    assert mixed(circuit).expectation(sc.cos(1)) == pytest.approx(np.exp(-0.1) / 2, abs=1e-13)
    angles = sc.sample(circuit, 300, 1, method="density_matrix")["b"]
    assert np.cos(angles).mean() == pytest.approx(np.exp(-0.1) / 2, abs=0.12)


def test_a_rare_post_selection_after_noise_loses_no_shot():
    circuit = sc.Circuit(cutoffs=[2])
    circuit.append(noise.MomentumDiffusion(2e-9), rotors=[0])
    circuit.postselect(1, rotors=[0])
    circuit.measure("m", rotors=[0])
    assert mixed(circuit).postselection_probability == pytest.approx(1e-9)
    assert sc.sample(circuit, 5, method="density_matrix")["m"].tolist() == [[1]] * 5


@pytest.mark.parametrize("when", [None, {"m": 0}])
def test_a_post_selection_that_keeps_only_rounding_is_refused(when):
    circuit = sc.Circuit(1, [4])
    circuit.measure("m", [0])
    circuit.append(sc.Cosine(1.3), rotors=[0])
    circuit.append(sc.Cosine(-1.3), rotors=[0])
    circuit.postselect(1, rotors=[0], when=when)
    with pytest.raises(ValueError, match=r"no run passes the postselect of values=\[1\]"):
        mixed(circuit)


def test_a_seed_gives_the_same_shots_with_any_executor():
    circuit, options = random_dynamic(3), {"method": "density_matrix", "tolerance": None}
    with ThreadPoolExecutor(2) as pool:
        found = sc.sample(circuit, 20, 1, executor=pool, **options)
    np.testing.assert_equal(found, sc.sample(circuit, 20, 1, **options))


def test_a_matrix_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"density matrix of 1,030,301 rows needs 46.\d+ TiB"):
        mixed(sc.Circuit(cutoffs=[50] * 3))
    with pytest.raises(ValueError, match="at most 32 wires"):
        mixed(sc.Circuit(cutoffs=[0] * 33))


def test_too_many_branches_are_refused_with_their_size(monkeypatch):
    monkeypatch.setattr("shared_core.basics.runtime.memory.available_bytes", lambda: 10**8)
    circuit = sc.Circuit(8)
    for qubit in range(8):
        circuit.append(H, [qubit])
    circuit.measure("m", range(8))
    circuit.append(X, [0], when={"m": [1] * 8})
    with pytest.raises(MemoryError, match=r"each of 256 outcomes needs 256.\d MiB"):
        mixed(circuit)


def test_a_circuit_with_no_wire_gives_the_number_one():
    assert mixed(sc.Circuit(global_phase=1)).to_array().tolist() == [[1]]


def test_a_sweep_needs_no_trajectories():
    circuit = sc.Circuit(cutoffs=[12])
    circuit.append(sc.Cosine(sc.Parameter("t")), rotors=[0])
    circuit.append(noise.MomentumDiffusion(0.25), rotors=[0])
    for more in ({}, {"trajectories": 10**12}):
        found = sc.sweep(
            circuit, {"t": [1, 2]}, sc.momentum(0) ** 2, method="density_matrix", **more
        )
        assert found == pytest.approx([0.75, 2.25])
