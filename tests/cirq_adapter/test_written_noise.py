"""Noise goes with the gate that the user wrote, on every route and whenever symbols are bound."""

import json
import pickle
from pathlib import Path

import cirq
import numpy as np
import pytest

import cirq_rotor as cr
import shared_core as sc
from shared_core import noise
from shared_core.gates.qubit import NAMED_MATRICES
from tests.cirq_adapter.standard_gates import CASES, SPLIT, T, circuits
from tests.cirq_adapter.support import LINK, OTHER, Q, assert_close, exact, random_state
from tests.cirq_adapter.test_noise import model_of
from tests.cirq_adapter.test_storage import through_json
from tests.dynamic.support import assert_follows

RELEASED = json.loads(Path(__file__).with_name("standard_gates.json").read_text())
FLIP = noise.Kraus([cirq.unitary(cirq.X)])
DECAY = noise.Kraus(cirq.kraus(cirq.amplitude_damp(1)))
# A unitary of its own for each selector, so that one state shows which were applied, and how often.
SELECTORS = [None, *NAMED_MATRICES, "QubitGate", "PauliRotation", "Controlled", "Evolution"]
MARKS = {name: cirq.testing.random_unitary(2, random_state=j) for j, name in enumerate(SELECTORS)}
MARKING = noise.NoiseModel()
for selector, mark in MARKS.items():
    MARKING.add(noise.Kraus([mark]), selector)


@pytest.mark.parametrize("label", CASES)
def test_conversion_is_as_released(label):
    stored = [sc.loads(json.dumps(document)) for document in RELEASED[label]]
    assert [cr.from_cirq(circuit) for circuit in circuits(label)] == stored


@pytest.mark.parametrize("label", CASES)
def test_every_route_gives_a_standard_gate_the_same_noise(label):
    (symbolic, bound), (_, value, name) = circuits(label), CASES[label]
    point, count = {"t": value}, len(bound.all_qubits())
    expected = bound.unitary() @ (start := random_state([2**count], seed=1))
    for selector, mark in MARKS.items():
        if selector in (None, name) or (selector == "QubitGate" and name in NAMED_MATRICES):
            expected = cirq.kron(*[mark] * count) @ expected

    early, theirs = cr.with_noise(symbolic, MARKING), cr.RotorNoiseModel(MARKING)
    ours = cr.RotorSimulator(noise=MARKING)
    trials = [
        exact().simulate(cr.with_noise(bound, MARKING), initial_state=start),
        exact().simulate(early, point, initial_state=start),
        exact().simulate(symbolic.with_noise(theirs), point, initial_state=start),
        exact(noise=theirs).simulate(symbolic, point, initial_state=start),
        ours.simulate(symbolic, point, initial_state=start),
        cr.RotorSimulator(noise=theirs).simulate(symbolic, point, initial_state=start),
        cr.RotorSimulator().simulate(early, point, initial_state=start),
    ]
    cores = [cr.from_cirq(bound)]
    if label not in SPLIT:
        core = sc.loads(sc.dumps(cr.from_cirq(symbolic)))
        cores.append(core.bind(point if core.parameters else {}))
        again = cr.with_noise(cr.to_cirq(core), MARKING)
        trials.append(exact().simulate(again, point, initial_state=start))
    for again in map(through_json, map(cr.to_cirq, cores.copy())):
        trials.append(exact(noise=theirs).simulate(again, initial_state=start))
        cores.append(cr.from_cirq(again))
    states = [
        cr.simulate(bound, start, simulator=ours),
        cr.simulate(bound, start, simulator=exact(noise=theirs)),
        *(sc.simulate(core.with_noise(MARKING), start) for core in cores),
    ]
    vectors = [t.final_state_vector for t in trials] + [s.to_array().ravel() for s in states]
    assert_close(vectors, [expected] * len(vectors))


def samples_by_route(circuit, model, shots=3):
    """The samples of key "m" on each route."""
    runs = [
        (cr.with_noise(circuit, model), None),
        (cr.with_noise(circuit, model), exact()),
        (circuit, cr.RotorSimulator(noise=model)),
    ]
    if model.readout is None:
        kinds = cirq.Simulator, cirq.DensityMatrixSimulator
        runs += [(circuit, kind(noise=cr.RotorNoiseModel(model))) for kind in kinds]
    yield from (cr.sample(each, shots, 1, simulator=simulator)["m"] for each, simulator in runs)
    yield sc.sample(cr.from_cirq(circuit).with_noise(model), shots, 1)["m"]


M = cirq.measure(Q[0], key="m")
INVERTED = cirq.measure(Q[0], key="m", invert_mask=(True,))
ONE = [cirq.X(Q[1]), cirq.measure(Q[1], key="c")]
PARITY = cirq.measure_single_paulistring(cirq.X(Q[0]) * cirq.X(Q[1]), key="m")
BELL = [cirq.H(Q[0]), cirq.CX(Q[0], Q[1])]


@pytest.mark.parametrize(
    ("operations", "model", "bit"),
    [
        ([cirq.I(Q[0]), M], model_of(FLIP, "I"), 1),
        ([cirq.wait(Q[0], nanos=1), M], model_of(FLIP), 1),
        ([cirq.wait(Q[0], nanos=1), M], model_of(FLIP, "I"), 0),
        ([cirq.rx(0)(Q[0]), M], model_of(FLIP, "PauliRotation"), 1),
        ([cirq.rz(0.7)(Q[0]), M], model_of(FLIP, sc.PauliRotation("Z", 0.7)), 1),
        ([INVERTED], model_of(FLIP, "X"), 1),
        ([INVERTED], model_of(FLIP), 1),
        ([INVERTED], model_of(DECAY, "measure"), 1),
        ([INVERTED], model_of(noise.ReadoutError(1)), 0),
        ([*BELL, PARITY], model_of(FLIP, ["S", "PauliRotation", "Y", "X"]), 0),
        ([*BELL, PARITY], model_of(noise.Kraus([np.diag([1, -1, -1, 1])]), "measure"), 0),
        ([*BELL, PARITY], model_of(noise.Kraus([np.diag([1, 1, -1, -1])]), "measure"), 1),
        ([*BELL, PARITY], model_of(noise.ReadoutError(1)), 1),
        ([*ONE, cirq.I(Q[0]).with_classical_controls("c"), M], model_of(FLIP, "I"), 1),
        ([ONE[1], cirq.I(Q[0]).with_classical_controls("c"), M], model_of(FLIP, "I"), 0),
        ([*ONE, cirq.reset(Q[0]).with_classical_controls("c"), M], model_of(FLIP, "reset"), 1),
        (
            [*ONE, (cirq.Z(Q[0]) ** 0.3).with_classical_controls("c"), cirq.measure(Q[1], key="m")],
            model_of(FLIP, "PauliRotation"),
            1,
        ),
    ],
)
@pytest.mark.parametrize("through_the_core", [False, True])
def test_only_what_was_written_gets_noise(operations, model, bit, through_the_core):
    circuit = cirq.Circuit(operations)
    circuit = cr.to_cirq(cr.from_cirq(circuit)) if through_the_core else circuit
    for samples in samples_by_route(circuit, model):
        assert samples.tolist() == [[bit]] * 3


@pytest.mark.parametrize("pauli", ["X", "ZZ", "XY", "YZX"])
@pytest.mark.parametrize("gates", [None, "measure"])
def test_a_pauli_measurement_of_the_core_keeps_its_noise_in_cirq(pauli, gates):
    core, model = sc.Circuit(len(pauli)), model_of(noise.Kraus([MARKS[None]]), gates)
    core.measure_pauli("m", pauli, range(len(pauli)))
    start = random_state([2] * len(pauli), seed=2)
    expected = sc.simulate(core.with_noise(model), start, seed=1).to_array()
    plain = cirq.read_json(json_text=cirq.to_json(cr.to_cirq(core)))
    for circuit in (cr.to_cirq(core), cirq.Circuit(cirq.CircuitOperation(plain.freeze()))):
        assert_close(cr.simulate(cr.with_noise(circuit, model), start, seed=1).to_array(), expected)


@pytest.mark.parametrize(
    ("gate", "selector", "matters"),
    [
        (cirq.X**T, "X", True),
        (cirq.X**T, "I", True),
        (cirq.X**T, "PauliRotation", True),
        (cirq.Z**T, "S", True),
        (cirq.CZ**T, "CZ", True),
        (cirq.CZ**T, "QubitGate", True),
        (cirq.rz(T), sc.PauliRotation("Z", 0.5), True),
        (cirq.X**T, None, False),
        (cirq.X**T, ["H", "Z", "CX", "Gamma"], False),
        (cirq.X**T, ["QubitGate", "PauliRotation"], False),
        (cirq.rz(T), "PauliRotation", False),
        (cirq.rz(T), sc.PauliRotation("X", 0.5), False),
    ],
)
def test_the_core_refuses_noise_that_depends_on_unbound_values(gate, selector, matters):
    core = cr.from_cirq(cirq.Circuit(gate.on(*Q[: cirq.num_qubits(gate)])))
    model = model_of(FLIP, selector)
    if matters:
        with pytest.raises(ValueError, match="bind them first"):
            core.with_noise(model)
    for value in () if matters else (0, 0.37, 0.5, 1):
        assert core.with_noise(model).bind([value]) == core.bind([value]).with_noise(model)


def test_a_raw_run_has_the_noise_on_measure_or_refuses():
    model = cr.RotorNoiseModel(model_of(noise.Kraus(cirq.kraus(cirq.bit_flip(0.25))), "measure"))
    vector, density = (
        k(noise=model, seed=1) for k in (cirq.Simulator, cirq.DensityMatrixSimulator)
    )
    once, again = cirq.Circuit(cirq.Z(Q[0]), M), cirq.measure(*Q[:2], key="n")
    for simulator, circuit in [(vector, once), (density, once), (density, once[1:])]:
        assert_follows(
            simulator.run(circuit, repetitions=200).measurements["m"], {0: 0.75, 1: 0.25}
        )
    for simulator, circuit in [(vector, once[1:]), (density, once + M), (density, once + again)]:
        with pytest.raises(
            ValueError, match="every shot of these last measurements from one state"
        ):
            simulator.run(circuit, repetitions=200)


def test_noise_before_each_of_two_last_measurements():
    model = model_of(noise.Kraus(cirq.kraus(cirq.bit_flip(0.25))), "measure")
    chances = {(0, 0): 9 / 16, (0, 1): 3 / 16, (1, 1): 3 / 16, (1, 0): 1 / 16}
    for samples in samples_by_route(cirq.Circuit(M, M), model, shots=150):
        assert_follows(samples[:, :, 0], chances)


def test_the_identity_on_an_idle_wire_gets_none():
    circuit, model = cr.to_cirq(sc.Circuit(1, [1])), model_of(FLIP)
    model.add(noise.Relaxation(0.1))
    assert circuit == cirq.Circuit(cirq.I(Q[0]), cirq.identity_each(cr.Rotor("r0", 1)))
    for copy in (circuit, through_json(circuit), pickle.loads(pickle.dumps(circuit))):
        assert cr.with_noise(copy, model) == circuit
        assert len(cr.from_cirq(copy).with_noise(model)) == 0
    assert cirq.read_json(json_text=cirq.to_json(cr.to_cirq(sc.Circuit(1)))) == cirq.Circuit(
        cirq.I(Q[0])
    )
    assert len(cr.with_noise(through_json(cirq.Circuit(cirq.I(Q[0]))), model)) == 2


@pytest.mark.parametrize(("value", "bit"), [(0.5, 1), (0.25, 0)])
def test_a_rule_for_one_gate_waits_for_the_value(value, bit):
    circuit = cirq.Circuit(cr.ConditionalPhase(T)(Q[0], LINK), M)
    noisy = cr.with_noise(circuit, model_of(FLIP, sc.ConditionalPhase(0.5)))
    assert cr.RotorSimulator().run(noisy, {"t": value}).measurements["m"] == bit


def test_noise_that_waits_is_stored_moved_and_bound_in_steps():
    noisy = cr.with_noise(cirq.Circuit(cirq.X(Q[1]) ** (2 * T)), model_of(FLIP, "X"))
    assert cr.with_noise(noisy, noise.NoiseModel()) == noisy
    assert "Noise" in str(noisy)
    for copy in (through_json(noisy), pickle.loads(pickle.dumps(noisy))):
        assert copy == noisy
        moved = cirq.resolve_parameters(copy.transform_qubits({Q[1]: Q[0]}), {"t": "s"}) + M
        results = exact().run_sweep(moved, cirq.Points("s", [0, 0.5]))
        assert [result.measurements["m"].item() for result in results] == [0, 0]


def test_a_symbolic_channel_gets_no_noise():
    noisy = cr.with_noise(cirq.Circuit(cirq.Z.with_probability(T)(Q[0]), M), model_of(FLIP))
    assert cr.RotorSimulator().run(noisy, {"t": 0.5}).measurements["m"] == 0


def test_the_inverse_of_a_power_goes_by_its_value():
    core = cr.from_cirq(cirq.Circuit(cirq.Z(Q[0]) ** T)).inverse().bind([0.5])
    counts = [len(core.with_noise(model_of(FLIP, name))) for name in ("SDG", "S", "PauliRotation")]
    assert counts == [2, 1, 1]


@pytest.mark.parametrize("kind", [cr.RotorSimulator, exact])
def test_cirqs_noise_leaves_a_last_measurement_last(kind):
    circuit, simulator = cirq.Circuit(cirq.H(Q[0]), M), kind(noise=cirq.Z)
    assert_close(cr.simulate(circuit, simulator=simulator).expectation(sc.pauli("X")), 1)
    with pytest.raises(ValueError, match="Provided circuit has terminal measurements"):
        simulator.simulate_expectation_values(circuit, cirq.X(Q[0]))


def test_sampling_keeps_waits_and_tags_for_cirqs_noise():
    class Decay(cirq.NoiseModel):
        def noisy_moment(self, moment, system_qubits):
            rate = 0.3 * sum(
                isinstance(op.gate, cirq.WaitGate) or "slow" in op.tags for op in moment
            )
            return [moment, cr.RotorChannel(noise.Relaxation(rate))(OTHER)] if rate else moment

    circuit = cirq.Circuit.from_moments(
        cr.RotorX(1)(OTHER),
        cirq.wait(Q[0], millis=5),
        cirq.reset(Q[0]).with_tags("slow"),
        cr.measure(OTHER, key="m"),
    )
    simulator = cirq.DensityMatrixSimulator(noise=Decay(), seed=1)
    raw = cr.decode(circuit, simulator.run(circuit, repetitions=2000)).samples
    for samples in (raw, cr.sample(circuit, 2000, simulator=simulator)):
        assert_follows(samples["m"], {1: 0.49, 0: 0.51})
