"""What the tests of `control.compile` share."""

import itertools
import math

import numpy as np

import shared_core as sc

QUARTER = sc.ConditionalPhase(math.pi / 4)


def circuit_of(gate, cutoff=None):
    circuit = sc.Circuit(gate.num_qubits, [cutoff] * gate.num_rotors)
    circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
    return circuit


def random_amplitudes(qubits, windows, seed=0):
    labels = itertools.product(
        itertools.product((0, 1), repeat=qubits), itertools.product(*windows)
    )
    rng = np.random.default_rng(seed)
    amplitudes = {label: complex(*rng.normal(size=2)) for label in labels}
    norm = np.linalg.norm(list(amplitudes.values()))
    return {label: value / norm for label, value in amplitudes.items()}


def output(circuit, amplitudes, like, seed=None):
    """The circuit's image of a state, with as many ancillas at 0 as the circuit `like` has."""
    wide = sc.Circuit(like.num_qubits, like.cutoffs)
    wide = wide.compose(circuit.with_cutoffs([None] * circuit.num_rotors))
    start = {
        (bits + (0,) * (like.num_qubits - len(bits)), ell + (0,) * (like.num_rotors - len(ell))): a
        for (bits, ell), a in amplitudes.items()
    }
    state = sc.simulate(wide, sc.State.from_amplitudes(start, like.cutoffs), seed=seed)
    return state.amplitudes()


def gap(first, second):
    return np.linalg.norm([first.get(k, 0) - second.get(k, 0) for k in {*first, *second}])


def distance(circuit, done, amplitudes, seed=None):
    """How far the compiled circuit's output is from the original's, with the global phase."""
    return gap(*(output(c, amplitudes, done.circuit, seed) for c in (circuit, done.circuit)))


def assert_in_the_set(circuit, strict=False):
    for item in circuit:
        gate = getattr(item, "gate", None) or getattr(item, "action", None)
        if not isinstance(gate, sc.Gate):
            continue
        if gate.name == "Cosine" or gate == QUARTER:
            assert not strict or set(item.qubits + item.rotors) == {0}
        else:
            assert gate.is_clifford(), gate
            assert not (strict and item.qubits and item.rotors), gate
