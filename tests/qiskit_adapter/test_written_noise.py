"""Noise goes once with each gate that the user wrote, on every route."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, library
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy import stats

import qiskit_rotor as qr
import shared_core as sc
from shared_core import noise
from tests.gate_cases import random_unitary
from tests.qiskit_adapter import standard_cases
from tests.qiskit_adapter.helpers import AER, blank, close
from tests.qiskit_adapter.test_noise import model_of
from tests.qiskit_adapter.test_storage import through_qpy

FLIP = noise.Kraus([np.eye(2)[::-1]])
SHIFT = noise.Kraus([np.roll(np.eye(5), 1, axis=0)], [2])
NAMES = {
    name: name.upper() for name in ["h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx", "cz", "swap"]
} | {"id": "I"}
NAMES |= dict.fromkeys(["rx", "ry", "rz", "rxx", "ryy", "rzz", "rzx", "p", "u1"], "PauliRotation")
NAMES |= dict.fromkeys(
    ["cy", "ch", "cs", "csdg", "ccx", "ccz", "cswap", "crx", "cry", "crz"], "Controlled"
)
NAMES |= {"mcx": "Controlled"}
# Each name has a unitary of its own as its channel, so the state tells which ones have acted.
KICKS = {
    name: random_unitary(2, seed)
    for seed, name in enumerate([None, *sorted({*NAMES.values(), "Evolution"})])
}
MODEL = model_of(*((noise.Kraus([kick]), name and [name]) for name, kick in KICKS.items()))


def test_the_conversion_is_that_of_the_first_release():
    stored = json.loads(Path(standard_cases.__file__).with_suffix(".json").read_text("utf-8"))
    circuits = standard_cases.circuits()
    assert len(stored) > 90
    for name, document in stored.items():
        assert qr.from_qiskit(circuits[name]) == sc.loads(json.dumps(document)), name


def check_routes(gate, values, name):
    """``gate`` has its parameters unbound, and a model knows it as ``name``."""
    qc, wires = QuantumCircuit(4), standard_cases.WIRES[: gate.num_qubits]
    qc.ry(0.7, range(4))
    qc.append(gate, wires)
    bound = qc.assign_parameters(values)
    state = Statevector.from_label("0000")
    for item, own in zip(bound.data, ["PauliRotation"] * 4 + [name], strict=True):
        places = [bound.find_bit(wire).index for wire in item.qubits]
        if places:
            state = state.evolve(Operator(item.operation), places)
        for kick in dict.fromkeys([None, own]):
            for place in places:
                state = state.evolve(KICKS[kick], [place])
    ours = qr.RotorBackend(noise_model=MODEL, seed_simulator=1)
    for found in (
        sc.simulate(qr.from_qiskit(bound).with_noise(MODEL)),
        sc.simulate(qr.from_qiskit(qc).with_noise(MODEL).bind(values)),
        sc.simulate(sc.loads(sc.dumps(qr.from_qiskit(qc).bind(values))).with_noise(MODEL)),
        qr.simulate(qr.with_noise(bound, MODEL)),
        qr.simulate(qr.with_noise(qc, MODEL).assign_parameters(values), backend=AER),
        qr.simulate(bound, backend=ours),
    ):
        close(abs(np.vdot(found.to_array(), state.reverse_qargs().data)), 1)
    paulis = [SparsePauliOp(label) for label in ("IXII", "IIIY", "ZZXY")]
    estimator = qr.RotorEstimator(noise_model=MODEL, default_precision=1)
    expected = [state.expectation_value(pauli).real for pauli in paulis]
    close(estimator.run([(qc, paulis, values)]).result()[0].data.evs, expected)
    qc.measure_all()
    bound.measure_all()
    (result,) = qr.RotorSampler(seed=1, noise_model=MODEL).run([(qc, values)]).result()
    for samples in (
        qr.sample(bound, 1024, backend=ours),
        qr.decode(bound, ours.run(bound).result()).samples,
        qr.decode(qc, result).samples,
    ):
        counts = np.bincount(samples["meas"] @ [1, 2, 4, 8], minlength=16)
        low, high = stats.binom.interval(1 - 1e-7, 1024, state.probabilities())
        assert ((low <= counts) & (counts <= high)).all()


@pytest.mark.parametrize("name", standard_cases.GATES)
def test_a_standard_gate_has_the_same_noise_on_every_route(name):
    gate = standard_cases.with_angles(name, list(map(Parameter, "abcd")))
    for angles in ([0.3, 0.5, 0.7, 1.1], [0.0] * 4)[: 1 + bool(gate.params)]:
        check_routes(gate, angles[: len(gate.params)], NAMES.get(name))


class Pair(Gate):
    def __init__(self, angle):
        super().__init__("pair", 2, [angle])

    def _define(self):
        self.definition = QuantumCircuit(2)
        self.definition.rx(self.params[0], 0)
        self.definition.cx(0, 1)


class PairWithMatrix(Pair):
    def __array__(self, dtype=None, copy=None):
        return Operator(self.definition).data


@pytest.mark.parametrize("angle", [0.0, 0.4])
@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda t: library.PauliEvolutionGate(SparsePauliOp("XZ"), t), "Evolution"),
        (PairWithMatrix, None),
        (lambda t: library.MCPhaseGate(t, 2), None),
        (lambda t: library.CRXGate(t, ctrl_state=0), None),
        (lambda t: library.RXGate(t).inverse(annotated=True), "PauliRotation"),
        (lambda t: qr.PauliRotation("XY", t).control(ctrl_state=0), None),
        (Pair, None),
    ],
    ids=["evolution", "matrix", "mcp", "open", "annotated", "ours open", "own"],
)
def test_other_gates_have_the_same_noise_on_every_route(build, name, angle):
    check_routes(build(Parameter("t")), [angle], name)


def outcomes(qc, *rules):
    """The one row of certain outcomes under each key, on which all the routes must agree."""
    model = model_of(*rules)
    ours, noisy = qr.RotorBackend(noise_model=model, tolerance=None), qr.with_noise(qc, model)
    runs = (
        qr.sample(qc, 8, 1, ours),
        qr.sample(noisy, 8, 1, tolerance=None),
        qr.sample(noisy, 8, 1, AER),
        qr.decode(qc, ours.run(qc, shots=8, seed_simulator=1).result()).samples,
    )
    (row,) = {tuple(row) for run in runs for row in run["m"].tolist()}
    return list(row)


def test_the_gates_of_a_subcircuit_are_the_users_own():
    qc, q = blank(2)
    inner = qc.copy()
    inner.sx(0)
    inner.sx(0)
    inner.x(1)
    qc.append(inner.to_gate(), q)
    qr.measure(qc, q, key="m")
    assert outcomes(qc, (FLIP,)) == [1, 0]
    assert outcomes(qc, (FLIP, ["H", "X"])) == [1, 0]
    twice = qr.with_noise(qr.with_noise(qc, model_of((FLIP,))), model_of((FLIP, ["H", "X"])))
    assert qr.sample(twice, 8, 1)["m"].tolist() == [[1, 1]] * 8


def test_a_gate_under_a_condition_has_its_noise_once():
    qc, q = blank(4)
    qc.x(q[0])
    bit = qr.measure(qc, q[0], key="s")
    with qc.if_test((bit, 0)) as otherwise:
        qc.u(0, 0.1, 0.2, q[1])
        qc.cp(0.3, q[1], q[2])
        qc.delay(5, q[3])
    with otherwise:
        qc.id(q[3])
    qr.measure(qc, q, key="m")
    assert outcomes(qc, (FLIP,)) == [0, 0, 1, 1]
    assert outcomes(qc, (FLIP, ["I", "PauliRotation"])) == [1, 0, 0, 1]


def test_a_delay_is_a_gate_that_does_nothing():
    qc, q, link = blank(3, 2)
    qc.reset(q[0])
    qc.delay(5, q)
    qc.reset(q[1])
    qc.barrier()
    qc.delay(5, link)
    bits = qr.measure(qc, q, link, key="m")
    qc.measure(q[0], bits[0])
    qc.delay(5, q[0])
    qc.measure(q[1], bits[1])
    assert outcomes(qc, (FLIP,), (SHIFT,)) == [1, 0, 1, 1]


def test_initialize_is_one_gate_and_no_reset():
    qc, q = blank(3)
    qc.reset(q[:2])
    qc.initialize("10", q[1:])
    qr.measure(qc, q, key="m")
    assert outcomes(qc, (FLIP, ["reset", "X"])) == [1, 0, 1]
    assert outcomes(qc, (FLIP,)) == [0, 1, 0]


def test_the_parts_of_an_angle_measurement_have_no_noise():
    qc, _, link = blank(1, 2)
    qr.measure_angle(qc, link, key="a")
    qr.measure(qc, link, key="m")
    assert outcomes(qc, (SHIFT,), (SHIFT, ["reset", "RotorUnitary"])) == [0]
    # A state of angle 0, which only the channel before measure_angle turns.
    qc, _, link = blank(1, 2)
    qc.append(qr.PrepareRotor(dict.fromkeys(range(-2, 3), 5**-0.5)), [link])
    qr.measure_angle(qc, link, key="a")
    turn = noise.Kraus([np.diag(np.exp(-0.4j * np.pi * sc.momenta(2)))], [2])
    rules = (turn, ["measure_angle"]), (SHIFT, ["measure"]), (noise.ReadoutError(1.0),)
    model = model_of(*rules)
    for backend, own in (
        (qr.RotorBackend(noise_model=model, tolerance=None), qc),
        (qr.RotorBackend(tolerance=None), qr.with_noise(qc, model)),
    ):
        close(qr.decode(qc, backend.run(own, shots=8).result()).samples["a"], [[0.4 * np.pi]] * 8)


def test_a_postselection_has_no_noise():
    qc, q = blank(2)
    qr.postselect(qc, q[0], values=0)
    qr.measure(qc, q, key="m")
    assert outcomes(qc, (FLIP, ["measure"])) == [1, 1]
    assert outcomes(qc, (noise.ReadoutError(1.0),)) == [1, 1]


def test_two_square_roots_of_x_fail_twice_as_often_as_one():
    qc = QuantumCircuit(1)
    qc.sx([0, 0])
    qc.measure_all()
    paulis = [Operator.from_label(label).data for label in "IXYZ"]
    channel = noise.Kraus(
        [w**0.5 * p for w, p in zip([0.9925, *[0.0025] * 3], paulis, strict=True)]
    )
    backend = qr.RotorBackend(noise_model=model_of((channel,)), seed_simulator=1)
    failures = backend.run(qc, shots=20_000).result().get_counts()["0"]
    assert stats.binomtest(failures, 20_000, 0.00995).pvalue > 1e-3


@pytest.mark.parametrize(
    "when", [None, {"s": 1}, {"s": 0}, {"s": 1, "r": -2}, {sc.outcome("r") % 2: 0}], ids=str
)
@pytest.mark.parametrize(
    ("gate", "name"),
    [
        (library.SXGate(), None),
        (library.PhaseGate(0.3), "PauliRotation"),
        (library.CUGate(0.1, 0.2, 0.3, 0.4), None),
        (library.DCXGate(), None),
    ],
    ids=["sx", "p", "cu", "dcx"],
)
def test_a_gate_from_append_has_its_noise_once(gate, name, when):
    qc, q, link = blank(3, 2)
    wires = [2, 1][: gate.num_qubits]
    qr.measure(qc, q[0], key="s")
    qr.measure(qc, link, key="r")
    qr.append(qc, gate, wires, when=when)
    start = state = Statevector.from_label("r+1")
    if when != {"s": 0}:
        state = state.evolve(gate, wires)
        for kick, wire in itertools.product(dict.fromkeys([None, name]), wires):
            state = state.evolve(KICKS[kick], [wire])
    initial = Statevector.from_label("110").tensor(start)
    for found in (
        qr.simulate(qc, initial, backend=qr.RotorBackend(noise_model=MODEL)),
        qr.simulate(through_qpy(qc), initial, backend=qr.RotorBackend(noise_model=MODEL)),
        qr.simulate(qr.with_noise(qc, MODEL), initial),
        qr.simulate(qr.with_noise(qc, MODEL), initial, backend=AER),
    ):
        close(abs(np.vdot(found.to_array()[..., -2], state.reverse_qargs().data)), 1)


def exported_cases():
    pauli = sc.Circuit(3)
    pauli.append(sc.PauliRotation("Y", np.pi / 2), [2])
    pauli.measure_pauli("p", "ZIX", [0, 1, 2])
    qc, q = blank(3)
    qc.u(0.1, 0.2, 0.3, 0)
    qc.delay(5, 1)
    qc.initialize("1", [2])
    qc.append(library.PauliEvolutionGate(SparsePauliOp("XZ"), 0.4), [0, 1])
    steered, q = blank(3)
    steered.x(0)
    with steered.if_test((qr.measure(steered, q[0], key="s"), 1)):
        steered.sx(1)
        steered.cp(0.3, 1, 2)
    return {"pauli": pauli, "gates": qr.from_qiskit(qc), "steered": qr.from_qiskit(steered)}


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("pauli", [(FLIP, ["H", "CX"])]),
        ("pauli", [(noise.Kraus([np.diag([1, -1])]), ["measure"]), (FLIP, ["CX"])]),
        ("pauli", [(noise.Kraus([np.eye(4)[::-1]]), ["measure"]), (noise.ReadoutError(1.0),)]),
        ("gates", [(noise.Kraus([kick]), name and [name]) for name, kick in KICKS.items()]),
        ("steered", [(FLIP, ["X"]), (FLIP,), (noise.Kraus([KICKS["H"]]), ["H", "PauliRotation"])]),
    ],
)
def test_an_exported_circuit_has_the_noise_of_the_core_one(name, rules):
    core, model = exported_cases()[name], model_of(*rules)
    expected = sc.simulate(core.with_noise(model), seed=1)
    for qc in (qr.to_qiskit(core), through_qpy(qr.to_qiskit(core))):
        assert qr.from_qiskit(qc) == core
        for found in (
            sc.simulate(qr.from_qiskit(qc).with_noise(model)),
            qr.simulate(qr.with_noise(qc, model)),
        ):
            close(abs(found.overlap(expected)), 1)
            assert found.measurements.keys() == expected.measurements.keys()
            for key, row in expected.measurements.items():
                assert found.measurements[key].tolist() == row.tolist()


def test_an_exported_gate_stays_one_until_the_circuit_is_edited():
    qc = QuantumCircuit(1)
    qc.u(0, 0.2, 0.3, 0)
    qc = qr.to_qiskit(qr.from_qiskit(qc))
    qr.measure(qc, 0, key="m")
    for flips in (1, 2):
        noisy = qr.with_noise(qc, model_of((FLIP,)))
        assert noisy.count_ops()["rotor_channel"] == flips
        del qc.data[0]


@pytest.mark.parametrize("name", ["measure", "reset"])
def test_a_wide_channel_on_a_collapse_names_the_way_round(name):
    qc, q = blank(2)
    qr.reset(qc, q)
    qr.measure(qc, q, key="m")
    model = model_of((noise.Kraus([np.eye(4)[::-1]]), [name]))
    with pytest.raises(ValueError, match=f"Qiskit's {name} takes one at a time; use RotorBackend"):
        qr.with_noise(qc, model)
    assert qr.sample(qc, 1, backend=qr.RotorBackend(noise_model=model))["m"].tolist() == [[1, 1]]
