"""What every engine in the table must do, with whatever circuits it does not refuse.

The answers come from the slow reference simulator, from density matrices, and from closed forms.
"""

import collections
import itertools
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from typing import get_args

import numpy as np
import pytest

import shared_core as sc
from shared_core import noise
from shared_core.engines.api import checked_job
from shared_core.engines.program.analysis import Program
from shared_core.engines.table import ENGINES, Method, engine_for, is_mixed
from shared_core.engines.trajectories.engine import TrajectoryEngine
from tests import reference
from tests.engines.support import among_spectators, random_array, shape_of
from tests.gate_cases import CASES, IDS

# A mixed state has no phase and no single outcome, and `tests/density` holds it to the same.
PURE = {method: engine for method, engine in ENGINES.items() if not is_mixed(method)}
TABLE = PURE | {"toy": "tests.engines.toy:ToyEngine"}
CUTOFF = 3
PACKET = {-1: 0.6, 0: 0.48j, 1: 0.64}
H, X, CX = (sc.QubitGate(name) for name in ("H", "X", "CX"))


class Runner:
    """Runs a circuit that stays clear of its cutoffs, without them if the engine needs that."""

    def __init__(self, method):
        self.method, self.engine = method, engine_for(method)

    def refuses(self, circuit, initial=None):
        return self.engine.obstacle(checked_job(circuit, "state", initial, None))

    def accepted(self, circuit):
        for each in (circuit, circuit.with_cutoffs([None] * circuit.num_rotors)):
            if not (reason := self.refuses(each)):
                return each
        with pytest.raises(ValueError, match=f'method="{self.method}" cannot run'):
            sc.simulate(each, method=self.method, tolerance=None)
        pytest.skip(reason)

    def simulate(self, circuit, seed=1):
        return sc.simulate(self.accepted(circuit), method=self.method, seed=seed, tolerance=None)

    def sample(self, circuit, shots, **options):
        accepted = self.accepted(circuit)
        return sc.sample(accepted, shots, 1, method=self.method, tolerance=None, **options)


@pytest.fixture(params=TABLE)
def run(request, monkeypatch):
    monkeypatch.setitem(ENGINES, request.param, TABLE[request.param])
    return Runner(request.param)


def entangled():
    """Two qubits and two rotors, by Clifford gates from a wave packet."""
    circuit = sc.Circuit(2, [CUTOFF] * 2, global_phase=0.4)
    circuit.append(sc.PrepareRotor(PACKET), rotors=[0])
    circuit.append(H, [0])
    circuit.append(sc.Gamma("YX"), [0, 1], [0])
    circuit.append(sc.QUAD(0.7), rotors=[0])
    circuit.append(sc.SUM(-1), rotors=[0, 1])
    circuit.append(CX, [0, 1])
    return circuit


START = reference.run(entangled())
LABELS = np.meshgrid([0, 1], [0, 1], *[sc.momenta(CUTOFF)] * 2, indexing="ij")


def assert_state(state, expected):
    found = state.to_array([CUTOFF] * 2)
    np.testing.assert_allclose(found, expected / np.linalg.norm(expected), rtol=0, atol=1e-12)


def assert_frequencies(rows, chances):
    """Within five standard deviations of the chances, which are laid out as a state's array."""
    counts = collections.Counter(map(tuple, rows.tolist()))
    for label in itertools.product([0, 1], [0, 1], *[range(-CUTOFF, CUTOFF + 1)] * 2):
        mean = len(rows) * max(chances[label], 0)
        assert abs(counts.pop(label, 0) - mean) <= 5 * mean**0.5 + 1e-6, label
    assert not counts


@pytest.mark.parametrize(("gate", "cutoffs"), CASES[::3], ids=IDS[::3])
def test_a_gate_is_right_or_refused(run, gate, cutoffs):
    circuit = among_spectators(gate, cutoffs, 1, [1], seed=1)
    initial = random_array(shape_of(circuit), 2)
    if run.refuses(circuit, initial):
        with pytest.raises(ValueError, match=r"cannot run this circuit: .*; use"):
            sc.simulate(circuit, initial, method=run.method)
    else:
        state = sc.simulate(circuit, initial, method=run.method, tolerance=None)
        np.testing.assert_allclose(state.to_array(), reference.run(circuit, initial), atol=1e-12)


def test_type_checkers_know_every_engine():
    assert set(get_args(Method)) == set(ENGINES)


def test_the_state_has_its_global_phase_and_answers_queries(run):
    circuit = entangled()
    circuit.snapshot("e", sc.momentum(1) ** 2)
    circuit.measure("end", [0], [0])
    state = run.simulate(circuit)
    assert_state(state, START)
    assert state.snapshots["e"] == pytest.approx([0.36 + 0.4096])
    assert state.measurements == {}
    assert state.momentum_distribution(1) == pytest.approx({1: 0.36, 0: 0.2304, -1: 0.4096})
    lines = START.reshape(2, -1)
    np.testing.assert_allclose(
        state.reduced_density_matrix([0]), lines @ lines.conj().T, atol=1e-12
    )


@pytest.mark.parametrize("modulo", [None, 2])
@pytest.mark.parametrize("seed", range(3))
def test_a_measurement_projects(run, modulo, seed):
    circuit = entangled()
    circuit.measure("m", [1], [0], modulo=modulo)
    circuit.append(sc.RotorZ(sc.outcome("m", 1) / 3), rotors=[1])
    state = run.simulate(circuit, seed)
    bit, ell = state.measurements["m"]
    kept = (LABELS[1] == bit) & ((LABELS[2] % 2 if modulo else LABELS[2]) == ell)
    assert_state(state, START * kept * np.exp(1j * ell / 3 * LABELS[3]))


def test_an_angle_projects_and_leaves_its_rotor_at_rest(run):
    circuit = entangled()
    circuit.measure_angle("a", 0)
    circuit.append(sc.PAR(), rotors=[0])
    state, expected = run.simulate(circuit), np.zeros_like(START)
    expected[:, :, 0] = (START * np.exp(1j * state.measurements["a"][0] * LABELS[2])).sum(axis=2)
    assert_state(state, expected)


def test_joint_angles_have_the_right_harmonics(run):
    circuit = sc.Circuit(cutoffs=[CUTOFF])
    circuit.append(sc.PrepareRotor(PACKET), rotors=[0])
    circuit.measure_angle("a", 0)
    angles = run.sample(circuit, 10_000)["a"]
    assert np.exp(1j * angles).mean() == pytest.approx(0.48j * (0.64 - 0.6), abs=0.03)
    assert np.exp(2j * angles).mean() == pytest.approx(0.64 * 0.6, abs=0.03)


def test_a_post_selection_projects_and_reports_its_chance(run):
    circuit = entangled()
    circuit.postselect(1, rotors=[1], modulo=2)
    state = run.simulate(circuit)
    assert_state(state, START * (LABELS[3] % 2))
    assert state.postselection_probability == pytest.approx(0.36 + 0.4096)
    circuit.postselect(2, rotors=[0])
    with pytest.raises(ValueError, match="no run passes"):
        run.simulate(circuit)


def test_a_late_post_selection_conditions_the_outcomes_before_it(run):
    circuit = entangled()
    circuit.snapshot("before", sc.momentum(0))
    circuit.measure("m", rotors=[0])
    circuit.append(H, [0])
    circuit.snapshot("after", sc.momentum(0))
    circuit.postselect(-1, rotors=[1])
    circuit.measure("q", [0])
    circuit.postselect(1, [0])
    assert run.sample(circuit, 50)["m"].tolist() == [[1]] * 50
    for seed in range(10):
        state = run.simulate(circuit, seed)
        assert state.measurements == {"m": [1], "q": [1]}
        assert state.snapshots["after"] == pytest.approx([1])


RESET = [np.outer(np.eye(7)[0], row) for row in np.eye(7)]
CHANNELS = {
    "reset": (None, [], [0]),
    "dephasing": (noise.Dephasing(1.0), [], [0]),
    "diffusion": (noise.MomentumDiffusion(0.4), [], [0]),
    "relaxation": (noise.Relaxation(0.4), [], [1]),
    "damping": (noise.Kraus([[[1, 0], [0, 0.6]], [[0, 0.8], [0, 0]]]), [1], []),
    "on a rotor": (noise.Kraus(noise.Relaxation(0.3).kraus([CUTOFF]), [CUTOFF]), [], [0]),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_shots_follow_the_density_matrix(run, name):
    channel, qubits, rotors = CHANNELS[name]
    circuit, axis = entangled(), [*qubits, *(2 + j for j in rotors)][0]
    if channel is None:
        circuit.reset(qubits, rotors)
    else:
        circuit.append(channel, qubits, rotors)
    after = sc.Circuit(2, [CUTOFF] * 2)
    after.append(H, [1])
    after.append(sc.Gamma("X"), [0], [0])
    circuit = circuit.compose(after)
    circuit.measure("m", [0, 1], [0, 1])
    chances = 0
    for operator in RESET if channel is None else channel.kraus([CUTOFF] * len(rotors)):
        image = np.moveaxis(np.tensordot(operator, START, (1, axis)), 0, axis)
        chances += np.abs(reference.circuit_matrix(after) @ image.ravel()) ** 2
    shots = 400 if name == "dephasing" else 4000
    assert_frequencies(run.sample(circuit, shots)["m"], chances.reshape(START.shape))


def teleported():
    """Qubit 2 ends in H·S·H|0⟩ turned back to |0⟩, through conditions that are no Pauli gates."""
    circuit = sc.Circuit(3, [CUTOFF])
    for gate, qubits in [(H, [0]), (sc.QubitGate("S"), [0]), (H, [1]), (CX, [1, 2]), (CX, [0, 1])]:
        circuit.append(gate, qubits)
    circuit.append(H, [0])
    circuit.measure("m", [0])
    circuit.append(sc.RotorX(sc.outcome("m")), rotors=[0])
    for _ in range(2):
        circuit.append(sc.QubitGate("S"), [2], when={"m": 1})
    circuit.measure("m", [1])
    circuit.append(X, [2], when={"m": 1})
    circuit.reset([1], when={"m": 1})
    circuit.append(sc.QubitGate("SDG"), [2])
    circuit.append(H, [2])
    circuit.measure("end", [1, 2], [0])
    return circuit


def test_feed_forward_teleports(run):
    found = run.sample(teleported(), 60)
    assert len(np.unique(found["m"], axis=0)) == 4
    assert found["end"].tolist() == [[0, 0, first] for first in found["m"][:, 0, 0]]


def test_a_readout_error_changes_the_record_and_not_the_state(run):
    circuit = sc.Circuit(2)
    circuit.measure("m", [0], error=noise.ReadoutError(0.25))
    circuit.append(X, [1], when={"m": 1})
    circuit.measure("end", [0, 1])
    found = run.sample(circuit, 2000)
    assert found["m"].mean() == pytest.approx(0.25, abs=0.04)
    assert found["end"].tolist() == [[0, bit] for (bit,) in found["m"].tolist()]


def test_a_seed_gives_the_same_shots_with_any_executor(run):
    expected = run.sample(teleported(), 30)
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_equal(run.sample(teleported(), 30, executor=pool), expected)


def test_an_engine_goes_to_another_process(monkeypatch):
    monkeypatch.setitem(ENGINES, "toy", TABLE["toy"])
    run = Runner("toy")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = run.sample(teleported(), 30, executor=pool)
    np.testing.assert_equal(found, run.sample(teleported(), 30))


def test_a_copy_and_the_initial_state_do_not_change_with_a_state(run):
    if not isinstance(run.engine, TrajectoryEngine):
        pytest.skip("it has no state of its own")
    circuit = run.accepted(entangled())
    blank = sc.Circuit(2, circuit.cutoffs)
    start = run.simulate(circuit)
    state = run.engine.begin(checked_job(blank, "state", start, None))
    copy, ((_, segment),) = state.copy(), Program(entangled(), "state").stages
    del segment.gates[0]
    state.apply_steps(segment, lambda *_: None)
    assert_state(start, START)
    assert_state(sc.State(copy.result(), start.cutoffs, start._record), START)
