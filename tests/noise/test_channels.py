"""Channels and their trajectories against closed forms."""

import pickle

import numpy as np
import pytest
from scipy import linalg, stats

import shared_core as sc
from shared_core import noise
from tests.dynamic.support import ENGINES, assert_follows, assert_mean, normalized, prepared

SPREAD = normalized({-3: 1, -2: 1j, 0: 1, 1: 2, 2: -1})
ELLS = sc.momenta(3)
LEAK = noise.Kraus([np.diag([1, 0.6, 1]), np.outer([0, 0, 0.8], [0, 1, 0])], cutoffs=[1])


def superoperator(channel):
    return sum(np.kron(k, k.conj()) for k in channel.kraus([3]))


def lindblad(jumps):
    """The channel after unit time, on a flattened density matrix."""
    one = np.eye(7)
    return linalg.expm(
        sum(np.kron(j, j) - (np.kron(j.T @ j, one) + np.kron(one, j.T @ j)) / 2 for j in jumps)
    )


def test_dephasing_and_relaxation_solve_their_master_equations():
    assert superoperator(noise.Dephasing(0.3)) == pytest.approx(
        lindblad([0.3**0.5 * np.diag(ELLS)]), abs=1e-13
    )
    lowering = np.zeros((2, 7, 7))
    for ell in ELLS[1:]:
        lowering[int(ell > 0), ell - np.sign(ell), ell] = (0.4 * abs(ell)) ** 0.5
    assert superoperator(noise.Relaxation(1 - np.exp(-0.4))) == pytest.approx(
        lindblad(lowering), abs=1e-13
    )


@pytest.mark.parametrize("cutoff", [1, 12])
@pytest.mark.parametrize(
    "channel",
    [
        *(kind(p) for kind in (noise.MomentumDiffusion, noise.Relaxation) for p in (0, 0.3, 1)),
        *map(noise.Dephasing, (0, 1e-4, 50)),
        LEAK,
    ],
    ids=lambda channel: channel.name,
)
def test_channels_keep_the_trace_and_are_values(channel, cutoff):
    total = sum(k.conj().T @ k for k in channel.kraus([cutoff]))
    assert total == pytest.approx(np.eye(2 * cutoff + 1), abs=1e-12)
    again = pickle.loads(pickle.dumps(channel))
    assert {channel, again, type(channel)(**channel.arguments)} == {channel}


@ENGINES
@pytest.mark.parametrize(
    "channel",
    [noise.Dephasing(0.4), noise.MomentumDiffusion(0.6), noise.Relaxation(0.3), LEAK],
    ids=lambda channel: channel.name,
)
def test_trajectories_average_to_the_channel(method, cutoff, channel):
    circuit = prepared(SPREAD, cutoff)
    vector = sc.simulate(circuit).to_array([4])
    circuit.append(channel, rotors=[0])
    states = np.array(
        [s.to_array([4]) for s in sc.trajectories(circuit, 200, seed=1, method=method)]
    )
    images = channel.kraus([4]) @ vector
    for i, j in [(1, 1), (-1, -1), (1, 2), (0, -2), (1, -3)]:
        found, expected = states[:, i] * states[:, j].conj(), images[:, i] @ images[:, j].conj()
        assert_mean(found.real, expected.real)
        assert_mean(found.imag, expected.imag)


@pytest.mark.parametrize("method", ["automatic", "dense", "sparse"])
def test_diffusion_is_a_random_walk(method):
    circuit = sc.Circuit(cutoffs=[None])
    for _ in range(5):
        circuit.append(noise.MomentumDiffusion(0.5), rotors=[0])
    circuit.measure("m", rotors=[0])
    chances = {ell: stats.binom.pmf(ell + 5, 10, 0.5) for ell in range(-5, 6)}
    assert_follows(sc.sample(circuit, 2000, seed=1, method=method)["m"], chances)


def test_relaxation_is_binomial():
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(noise.Relaxation(0.25), rotors=[0])
    circuit.measure("m", rotors=[0])
    near = sc.sample(circuit, 10**5, seed=1, initial=([], [-6]))["m"]
    assert_follows(near, {-ell: stats.binom.pmf(ell, 6, 0.75) for ell in range(7)})
    far = sc.sample(circuit, 300, seed=1, initial=([], [10**12]))["m"][:, 0]
    assert stats.kstest(far, stats.norm(0.75e12, 0.1875e12**0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize(
    ("cutoff", "modulo", "chances"),
    [
        (None, None, {2: 0.8, 1: 0.1, 3: 0.1}),
        (2, None, {2: 0.9, 1: 0.1}),
        (2, 3, {2: 0.8, 1: 0.1, 0: 0.1}),
    ],
)
def test_feed_forward_sees_the_misread_value(method, cutoff, modulo, chances):
    error = noise.ReadoutError(0.2)
    circuit = sc.Circuit(cutoffs=[cutoff])
    circuit.measure("m", rotors=[0], modulo=modulo, error=error)
    circuit.append(sc.RotorX(-sc.outcome("m")), rotors=[0])
    circuit.measure("left", rotors=[0])
    samples = sc.sample(circuit, 5000, seed=1, initial=([], [2]), method=method)
    assert_follows(samples["m"], chances)
    assert (samples["m"] + samples["left"] == 2).all()
    row = error.confusion(cutoff or 5, modulo)[2]
    assert {value: row[value] for value in chances} == pytest.approx(chances)


def test_a_model_puts_noise_where_it_is_asked_to():
    flip = noise.Kraus([0.6 * np.eye(2), 0.8 * np.eye(2)[::-1]])
    joint = noise.Kraus([np.eye(6)], cutoffs=[1])
    model = noise.NoiseModel()
    model.add(noise.Dephasing(0.1), [sc.SUM, "measure_angle"])
    model.add(flip, ["H", "reset"])
    model.add(joint)
    model.add(noise.ReadoutError(0.1))
    circuit, expected = sc.Circuit(1, [1, 1]), sc.Circuit(1, [1, 1])
    for each, noisy in ((circuit, False), (expected, True)):

        def add(*arguments, each=each, noisy=noisy, **options):
            if noisy:
                each.append(*arguments, **options)

        each.append(sc.SUM(), rotors=[1, 0])
        add(noise.Dephasing(0.1), rotors=[1])
        add(noise.Dephasing(0.1), rotors=[0])
        each.append(sc.QubitGate("X"), [0])
        each.append(sc.Gamma(), [0], [1])
        add(joint, [0], [1])
        each.measure("m", [0], error=model.readout if noisy else None)
        each.append(sc.QubitGate("H"), [0], when={"m": 1})
        add(flip, [0], when={"m": 1})
        each.reset([0], [0])
        add(flip, [0])
        add(noise.Dephasing(0.1), rotors=[1])
        each.measure_angle("a", 1)
    assert circuit.with_noise(model) == expected != circuit


@pytest.mark.parametrize("channel", [noise.Relaxation(0.4), LEAK], ids=lambda channel: channel.name)
def test_the_truncation_bound_holds_on_each_trajectory(channel):
    circuit = sc.Circuit(cutoffs=[6])
    circuit.append(sc.Cosine(2), rotors=[0])
    true = sc.simulate(circuit.with_cutoffs([None])).to_array([25])
    images = [image / np.linalg.norm(image) for image in channel.kraus([25]) @ true if image.any()]
    circuit.append(channel, rotors=[0])
    for state in sc.trajectories(circuit, 30, seed=1, tolerance=np.inf):
        distance = min(np.linalg.norm(state.to_array([25]) - image) for image in images)
        assert distance <= state.truncation_error < 0.1


def test_a_kick_past_the_cutoff_warns():
    circuit = sc.Circuit(cutoffs=[1])
    circuit.append(noise.MomentumDiffusion(0.5), rotors=[0])
    circuit.measure("m", rotors=[0])
    with pytest.warns(sc.TruncationWarning, match="rotor 0"):
        sc.sample(circuit, 100, seed=1, initial=([], [1]))


def _with_model(channel, gates):
    model = noise.NoiseModel()
    model.add(channel, gates)
    circuit = sc.Circuit(1, [1])
    circuit.append(sc.Gamma(), [0], [0])
    return circuit.with_noise(model)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: noise.Dephasing(-1), ValueError, "variance must not be negative"),
        (lambda: noise.Relaxation(1.5), ValueError, "probability"),
        (lambda: noise.MomentumDiffusion(np.nan), ValueError, "finite"),
        (lambda: noise.ReadoutError("0.1"), TypeError, "number"),
        (lambda: noise.Kraus([0.5 * np.eye(2)]), ValueError, "keep the trace"),
        (lambda: noise.Kraus(np.eye(2)), ValueError, "list of square"),
        (lambda: noise.Kraus([np.eye(3)]), ValueError, "cutoffs"),
        (lambda: noise.Relaxation(0.1).kraus([None]), ValueError, "needs a cutoff"),
        (lambda: noise.Relaxation(0.1).kraus([10**4]), MemoryError, "TiB"),
        (lambda: sc.Circuit(cutoffs=[0]).append(LEAK, rotors=[0]), ValueError, "outside"),
        (lambda: sc.Circuit(1).append(noise.Dephasing(1), [0]), ValueError, "1 rotor"),
        (lambda: _with_model(LEAK, ["gamma"]), ValueError, "no gate of this library"),
        (lambda: _with_model(LEAK, []), ValueError, "empty"),
        (lambda: _with_model(noise.Kraus([np.eye(4)]), ["Gamma"]), ValueError, "attached to Gamma"),
        (lambda: _with_model(noise.ReadoutError(0.1), ["Gamma"]), ValueError, "measure alone"),
        (lambda: _with_model(LEAK, None).inverse(), ValueError, "no inverse"),
    ],
)
def test_mistakes(call, error, message):
    with pytest.raises(error, match=message):
        call()
