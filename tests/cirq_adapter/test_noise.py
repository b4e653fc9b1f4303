"""Noise on our engine, on Cirq's simulators and in closed form."""

import cirq
import numpy as np
import pytest

import cirq_rotor as cr
import shared_core as sc
from shared_core import noise
from tests.cirq_adapter.support import LINK, OTHER, Q, assert_close, built, exact
from tests.dynamic.support import assert_follows, normalized

SPREAD = normalized({-2: 1, -1: 2j, 0: -1, 1: 1.5, 2: 1})
DENSITY = cirq.DensityMatrixSimulator(dtype=np.complex128)
START = cirq.Circuit(
    cr.PrepareRotor(SPREAD)(LINK), cirq.H(Q[0]), cr.ConditionalPhase(0.7)(Q[0], LINK)
)


def random_kraus(size, seed):
    return cirq.testing.random_unitary(3 * size, random_state=seed)[:, :size].reshape(3, size, size)


class RotorFirst(cirq.Gate):
    def _qid_shape_(self):
        return 5, 2

    def _kraus_(self):
        return random_kraus(10, seed=3)


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize(
    "operation",
    [
        cr.RotorChannel(noise.Dephasing(0.6))(LINK),
        cr.RotorChannel(noise.MomentumDiffusion(0.5))(LINK),
        cr.RotorChannel(noise.Relaxation(0.4))(LINK),
        cr.RotorChannel(noise.Kraus(random_kraus(6, seed=1), [1]))(Q[0], LINK),
        cirq.amplitude_damp(0.6)(Q[0]),
        RotorFirst()(LINK, Q[0]),
    ],
    ids=lambda operation: str(operation)[:17],
)
def test_trajectories_follow_the_density_matrix(operation, method):
    # The gates after the noise turn its effect on coherences into populations.
    circuit = START + cirq.Circuit(operation, cr.Cosine(1.1)(LINK), cirq.rx(0.9)(Q[0]))
    rho = DENSITY.simulate(circuit, qubit_order=[Q[0], LINK]).final_density_matrix
    labels = [(bit, ell) for bit in (0, 1) for ell in sc.momenta(2).tolist()]
    chances = dict(zip(labels, rho.diagonal().real, strict=True))
    shots = 500 if "Dephasing" in str(operation) else 50_000
    circuit.append(cr.measure(Q[0], LINK, key="m"))
    assert_follows(cr.sample(circuit, shots, seed=1, method=method, tolerance=None)["m"], chances)


def test_dephasing_on_cirq_has_its_closed_form():
    circuit = cirq.Circuit(
        cr.PrepareRotor(SPREAD)(LINK), cr.RotorChannel(noise.Dephasing(0.3))(LINK)
    )
    ells = sc.momenta(2)
    vector = np.array([SPREAD[ell] for ell in ells])
    expected = np.outer(vector, vector.conj()) * np.exp(-0.15 * (ells[:, None] - ells) ** 2)
    assert_close(DENSITY.simulate(circuit).final_density_matrix, expected)


def model_of(channel, gates=None):
    model = noise.NoiseModel()
    model.add(channel, gates)
    return model


@pytest.mark.parametrize("gates", [None, ["Gamma"], [cr.Gamma], cr.Gamma("X")])
def test_a_model_reaches_gates_in_subcircuits(gates):
    model = model_of(noise.MomentumDiffusion(0.4), gates)
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cr.Gamma("X")(Q[0], OTHER)))
    circuit = cirq.Circuit(inner.with_tags("t"), cr.measure(OTHER, key="m"))
    runs = [
        (cr.with_noise(circuit, model), None),
        (circuit, cr.RotorSimulator(noise=model)),
        (circuit, cr.RotorSimulator(noise=cr.RotorNoiseModel(model))),
        (circuit, cirq.DensityMatrixSimulator(noise=cr.RotorNoiseModel(model))),
        (circuit.with_noise(cr.RotorNoiseModel(model)), exact()),
    ]
    for program, simulator in runs:
        samples = cr.sample(program, 100, seed=1, simulator=simulator)
        assert_follows(samples["m"], {0: 0.6, 1: 0.2, -1: 0.2})


def test_a_model_adds_the_same_noise_as_in_the_core():
    model = model_of(noise.Relaxation(0.1), ["RotorX", "reset", "measure"])
    model.add(noise.Kraus(cirq.kraus(cirq.bit_flip(0.1))), ["CX"])
    model.add(noise.ReadoutError(0.2))
    circuit = cirq.Circuit(
        cirq.H(Q[0]),
        cirq.CX(Q[0], Q[1]),
        cr.measure(Q[0], key="q"),
        cr.RotorX(sc.outcome("q"))(LINK).with_classical_controls("q"),
        cr.measure(LINK, key="s", modulo=2),
        cr.reset(LINK),
    )
    ours, theirs = (
        cr.from_cirq(cr.with_noise(circuit, model)),
        cr.from_cirq(circuit).with_noise(model),
    )
    assert set(ours) == set(theirs)
    assert ours.count_ops() == theirs.count_ops()
    assert (ours.count_ops()["Relaxation"], ours.count_ops()["Kraus"]) == (3, 2)


@pytest.mark.parametrize("simulator", [None, exact(), DENSITY], ids=["core", "vector", "density"])
def test_readout_error_changes_the_record_and_not_the_state(simulator):
    circuit = cirq.Circuit(
        cr.RotorX(-2)(LINK),
        cr.measure(LINK, Q[0], key="first", error=noise.ReadoutError(0.4)),
        cr.measure(LINK, Q[0], key="again"),
    )
    samples = cr.sample(circuit, 200, seed=1, simulator=simulator)
    assert_follows(samples["first"], {(-2, 0): 0.48, (-2, 1): 0.32, (-1, 0): 0.12, (-1, 1): 0.08})
    assert (samples["again"] == [-2, 0]).all()


def test_a_cirq_noise_model_refuses_readout_error():
    with pytest.raises(ValueError, match="with_noise"):
        cr.RotorNoiseModel(model_of(noise.ReadoutError(0.1)))


def test_a_channel_passes_cirqs_checks():
    gate = cr.RotorChannel(noise.Relaxation(0.3), cutoff=2)
    cirq.testing.assert_consistent_channel(gate)
    cirq.testing.assert_equivalent_repr(gate, setup_code="import cirq_rotor, shared_core")
    assert gate != cr.RotorChannel(noise.Relaxation(0.3), cutoff=3)
    with pytest.raises(ValueError, match="pass a Rotor"):
        cr.RotorChannel(noise.Relaxation(0.3))(Q[0])


def test_noise_on_gamma_acts():
    model = sc.noise.NoiseModel()
    model.add(sc.noise.MomentumDiffusion(0.5), ["Gamma"])
    core = built(1, [2], (sc.Gamma(), [0]))
    core.measure("m", rotors=[0])
    simulator = cirq.DensityMatrixSimulator(noise=cr.RotorNoiseModel(model))
    for samples in (
        sc.sample(core.with_noise(model), 500, seed=1),
        cr.sample(cr.to_cirq(core), 500, seed=1, simulator=simulator),
    ):
        assert_follows(samples["m"], {0: 0.5, 1: 0.25, -1: 0.25})
