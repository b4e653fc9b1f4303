"""Noise goes with an operation as it was written, however many instructions that became."""

import pickle

import numpy as np
import pytest

import shared_core as sc
from shared_core import noise

FLIP = noise.Kraus([[[0, 1], [1, 0]]])
S, H, X = map(sc.QubitGate, "SHX")


def flips(gates=None):
    model = noise.NoiseModel()
    model.add(FLIP, gates)
    return model


def outline(circuit):
    return [f"{item.name}{''.join(map(str, item.qubits))}" for item in circuit]


def example():
    circuit = sc.Circuit(2)
    with circuit._as_one(None, [0]):
        circuit.append(H, [0])
        with circuit._as_one(S, [0]):
            circuit.append(sc.PauliRotation("Z", sc.Parameter("t")), [0])
    with circuit._as_one(sc.QubitGate("I"), [1]):
        pass
    with circuit._as_one():
        circuit.append(X, [1])
    circuit.append(X, [0])
    return circuit


EXPECTED = [
    "QubitGate0",
    "PauliRotation0",
    "Kraus0",
    "Kraus1",
    "QubitGate1",
    "QubitGate0",
    "Kraus0",
]
COPIES = {
    "itself": lambda c: c,
    "copy": sc.Circuit.copy,
    "bind": lambda c: c.bind([0.1]),
    "with_cutoffs": lambda c: c.with_cutoffs([]),
    "compose": lambda c: sc.Circuit(2).compose(c),
    "inverse twice": lambda c: c.inverse().inverse(),
    "no noise": lambda c: c.with_noise(noise.NoiseModel()),
    "json": lambda c: sc.loads(sc.dumps(c)),
    "pickle": lambda c: pickle.loads(pickle.dumps(c)),
}


@pytest.mark.parametrize("how", COPIES)
def test_each_written_gate_gets_its_noise_once(how):
    assert outline(COPIES[how](example()).with_noise(flips())) == EXPECTED


@pytest.mark.parametrize(("name", "places"), [("I", [2]), ("X", [4]), ("H", []), ("S", [])])
def test_a_written_gate_goes_by_its_own_name(name, places):
    noisy = example().with_noise(flips([name]))
    assert [place for place, item in enumerate(noisy) if item.name == "Kraus"] == places


def test_it_follows_the_gates_into_a_larger_circuit_and_an_inverse():
    larger = sc.Circuit(3)
    larger.append(H, [0])
    moved = [text.translate(str.maketrans("01", "20")) for text in EXPECTED]
    assert outline(larger.compose(example(), [2, 0]).with_noise(flips()))[2:] == moved
    mirrored = "QubitGate0 Kraus0 QubitGate1 Kraus1 PauliRotation0 QubitGate0 Kraus0"
    assert outline(example().inverse().with_noise(flips())) == mirrored.split()


def test_a_second_model_finds_the_same_gates():
    assert example().with_noise(flips()).with_noise(flips()).count_ops()["Kraus"] == 6


def test_equality_looks_at_the_instructions_alone():
    plain = sc.Circuit(2)
    for item in example():
        plain.append(item.gate, item.qubits)
    assert plain == example()


@pytest.mark.parametrize(("gates", "outcome"), [("H", 0), ("CX", 0), ("measure", 1)])
def test_a_pauli_measurement_is_one_measurement_and_no_gate(gates, outcome):
    circuit = sc.Circuit(2)
    circuit.measure_pauli("p", "XZ", [0, 1])
    # Flipping both qubits of |+0⟩ changes the sign of XZ.
    start = np.array([1, 0, 1, 0]) / np.sqrt(2)
    found = sc.sample(circuit.with_noise(flips(gates)), 20, seed=1, initial=start)
    assert found["p"].tolist() == [[outcome]] * 20


@pytest.mark.parametrize("damage", [('"stop":3', '"stop":9'), ('"start":2', '"start":1')])
def test_stored_ranges_must_fit_the_instructions(damage):
    head, _, rest = sc.dumps(example()).partition('"crc32":')
    with pytest.raises(ValueError, match="entries of written"):
        sc.loads(head + rest.partition(",")[2].replace(*damage))
