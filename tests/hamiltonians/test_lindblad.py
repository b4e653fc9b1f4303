"""Master equations and their channels, against dense SciPy and closed forms."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse import csr_array

import shared_core as sc

qutip = pytest.importorskip("qutip")

ELL, LOWER = sc.momentum(0), (sc.pauli("X") + 1j * sc.pauli("Y")) / 2
H = 0.4 * ELL**2 - sc.sin(0) + 0.7 * sc.pauli("Y") * ELL + 0.2 * sc.pauli("Z") + 1e6
JUMPS = [0.3 * LOWER * sc.shift(0), 0.2j * ELL + 0.1]
TRANSMON = 2 * np.pi * (ELL**2 - 14 * sc.cos(0))


def dense(operator, cutoffs=(2,), qubits=1):
    return operator.to_sparse(cutoffs, qubits).toarray()


def liouvillian(h, jumps=()):
    """For density matrices flattened by rows."""
    one = np.eye(len(h))
    total = -1j * (np.kron(h, one) - np.kron(one, h.T))
    for jump in jumps:
        loss = jump.conj().T @ jump
        total += np.kron(jump, jump.conj()) - (np.kron(loss, one) + np.kron(one, loss.T)) / 2
    return total


def start(seed=1, size=10):
    vector = np.random.default_rng(seed).normal(size=(size, 2)) @ [1, 1j]
    return sc.State.from_array(vector / np.linalg.norm(vector), 1, [size // 4])


def matrix(state):
    return sc.MixedState.from_state(state).to_array()


def after(generator, state):
    return (expm(generator) @ matrix(state).ravel()).reshape(matrix(state).shape)


def close(actual, expected, atol=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


GENERATOR = liouvillian(dense(H - 1e6), map(dense, JUMPS))


@pytest.mark.parametrize("times", [[0.3, 0, 0.1, 0.3], [1e3, 0.7, 0, 31.4]], ids=["steps", "long"])
def test_a_constant_equation_is_the_exponential_of_its_liouvillian(times):
    states = [start(), sc.MixedState.from_array(np.diag(np.arange(10) / 45), 1, [2])]
    found = sc.evolve(H, states, np.add(times, 2), jumps=JUMPS, start=2)
    for state, row in zip(states, found, strict=True):
        for time, rho in zip(times, row, strict=True):
            close(rho.to_array(), after(GENERATOR * time, state))
            assert rho.truncation_error is None
    close(sc.loads(sc.dumps(rho)).to_array(), rho.to_array())
    values = sc.evolve(H, start(), times, jumps=JUMPS, observables=[sc.shift(0), start(2)])
    close(values[0], [np.trace(dense(sc.shift(0)) @ rho.to_array()) for rho in found[0]])
    close(values[1], [np.trace(matrix(start(2)) @ rho.to_array()) for rho in found[0]])


def test_a_jump_is_an_operator_a_matrix_or_a_qobj():
    for convert in (dense, lambda j: csr_array(dense(j)), lambda j: sc.to_qutip(j, [2], qubits=1)):
        (rho,) = sc.evolve(H, start(), [0.5], jumps=list(map(convert, JUMPS)))
        close(rho.to_array(), after(GENERATOR * 0.5, start()))


def test_no_jump_gives_the_pure_evolution():
    (rho,), (state,) = (sc.evolve(H, start(), [1.5], jumps=jumps) for jumps in ([], None))
    close(rho.to_array(), matrix(state))
    assert sc.evolve(H, start(), [], jumps=JUMPS) == []
    close(sc.evolve([H, (ELL, np.cos)], start(), [0], jumps=JUMPS)[0].to_array(), matrix(start()))


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("rtol", [1e-5, 1e-10])
def test_drives_are_followed_to_rtol(full, rtol):
    rng = np.random.default_rng(3)
    jumps = list(rng.normal(size=(2, 10, 10, 2)) @ [0.03, 0.03j] if full else map(dense, JUMPS))
    h = [H, (sc.shift(0), lambda t: np.exp(3j * t)), (sc.shift(0, -1), lambda t: np.exp(-3j * t))]
    constant = liouvillian(dense(H - 1e6), jumps)
    up, down = (liouvillian(dense(sc.shift(0, m))) for m in (1, -1))

    def slope(t, rho):
        return constant @ rho + np.exp(3j * t) * (up @ rho) + np.exp(-3j * t) * (down @ rho)

    exact = solve_ivp(slope, (-1, 6), matrix(start()).ravel(), "DOP853", rtol=1e-13, atol=1e-14)
    (rho,) = sc.evolve(h, start(), [6], jumps=jumps, start=-1, rtol=rtol)
    assert np.linalg.norm(rho.to_array().ravel() - exact.y[:, -1]) < rtol


def test_a_short_square_pulse_is_not_missed():
    h = [(sc.pauli("X"), lambda t: 50 * np.pi * (70 < t < 70.01))]
    times = [70.01, np.nextafter(70.01, 80), 200]
    found = sc.evolve(h, ((0,), ()), times, jumps=[0.02 * LOWER], observables=sc.pauli("Z"))
    decay, x = 0.02 * dense(LOWER, ()), dense(sc.pauli("X"), ())
    excited = expm(0.01 * liouvillian(50 * np.pi * x, [decay]))[3, 0].real
    close(found, 1 - 2 * excited * np.exp(-4e-4 * (np.array(times) - 70.01)))


def test_rates_in_any_units_are_kept():
    excited = sc.State.from_array([0, 1], 1, [])
    found = sc.evolve(0, excited, [1e20], jumps=[1e-10 * LOWER], observables=sc.pauli("Z"))
    close(found, 1 - 2 / math.e)


@pytest.fixture(scope="module")
def levels():
    return sc.spectrum(TRANSMON, cutoffs=[12], k=4, states=True)[1]


def test_a_transmon_has_the_t1_and_t2_that_it_is_given(levels):
    t1, t2, times = 5e4, 3e4, np.geomspace(1, 2e5, 9)
    jumps, plus = sc.decay_jumps(levels, t1, t2), (levels[0] + levels[1]).normalized()
    found = sc.evolve(TRANSMON, levels[:3], times, jumps=jumps, observables=levels[:3])
    decay = np.exp(-times / t1)
    close(found[0], np.outer([1, 0, 0], 1 + 0 * times))
    close(found[1], [1 - decay, decay, 0 * decay])
    close(found[2], [(1 - decay) ** 2, 2 * decay * (1 - decay), decay**2])
    ground, excited = (level.to_array() for level in levels[:2])
    states = sc.evolve(TRANSMON, plus, times, jumps=jumps)
    close([abs(ground @ rho.to_array() @ excited) for rho in states], np.exp(-times / t2) / 2)
    assert [len(sc.decay_jumps(levels, *own)) for own in ((1, 2), (None, 2), (1, None))] == [
        3,
        1,
        3,
    ]
    assert sc.decay_jumps(levels, math.inf, cutoffs=[13], t2=1)[0].shape == (27, 27)


def applied(channel, rho, cutoffs):
    return sum(k @ rho @ k.conj().T for k in channel.kraus(cutoffs))


@pytest.mark.parametrize("time", [0.0, 0.01, 20.0])
def test_the_channel_is_the_evolution(time):
    circuit = sc.Circuit(1, [2])
    circuit.append(sc.lindblad_channel(H, time, JUMPS, cutoffs=[2]), [0], [0])
    rho = sc.simulate(sc.loads(sc.dumps(circuit)), start(), method="density_matrix")
    close(rho.to_array(), after(GENERATOR * time, start()))


def test_the_channel_of_a_pulse():
    h = [H, (sc.cos(0), lambda t: 2.0 * (t > 0.3))]
    channel = sc.lindblad_channel(h, 0.5, JUMPS, cutoffs=[2], start=0.1)
    later = GENERATOR + liouvillian(2 * dense(sc.cos(0)))
    expected = expm(0.2 * later) @ after(0.2 * GENERATOR, start()).ravel()
    close(applied(channel, matrix(start()), [2]).ravel(), expected)


def test_a_channel_between_levels_leaves_the_others(levels):
    channel = sc.lindblad_channel(0, 3.0, sc.decay_jumps(levels, 2.0), levels=levels[:2])
    kets = np.transpose([level.to_array() for level in levels])
    p, rho = math.exp(-1.5), np.full((4, 4), 0.25)
    expected = np.zeros((4, 4))
    expected[:2, :2], expected[2:, 2:] = np.array([[2 - p, p**0.5], [p**0.5, p]]) / 4, 0.25
    close(kets.conj().T @ applied(channel, kets @ rho @ kets.conj().T, [12]) @ kets, expected)


def test_a_channel_warns_of_the_leakage_that_its_levels_drop(levels):
    with pytest.warns(UserWarning, match="the jumps .* pass more levels"):
        sc.lindblad_channel(TRANSMON, 1, [0.1 * ELL], levels=levels[:2])
    with pytest.warns(UserWarning, match="the drives .* pass more levels"):
        sc.lindblad_channel([TRANSMON, (ELL, np.cos)], 0.01, [], levels=levels[:2])
    channel = sc.lindblad_channel(TRANSMON, 1, [0.1 * ELL], levels=levels)
    (exact,) = sc.evolve(TRANSMON, levels[1], [1], jumps=[0.1 * ELL])
    close(applied(channel, matrix(levels[1]), [12]), exact.to_array(), atol=1e-3)
    assert len(repr(channel)) < 80
    with pytest.raises(ValueError, match="t=-1 is before start"):
        sc.lindblad_channel(TRANSMON, -1, [], levels=levels)


def test_evenly_spaced_times_share_one_exponential(monkeypatch):
    from shared_core.hamiltonians.lindblad import exponential

    calls, times = [], np.linspace(0, 700.1, 1001)
    monkeypatch.setattr(exponential, "expm", lambda stack: calls.append(1) or expm(stack))
    slow = [0.1 * jump for jump in JUMPS]
    found = sc.evolve(H, start(), times, jumps=slow)
    generator = liouvillian(dense(H - 1e6), map(dense, slow))
    for place in (1, 333, 1000):
        close(found[place].to_array(), after(generator * times[place], start()))
    assert 1 <= len(calls) <= 3


def test_the_channel_runs_in_trajectories_aer_and_cirq():
    import cirq
    from qiskit_aer import AerSimulator

    import cirq_rotor as cr
    import qiskit_rotor as qr

    circuit = sc.Circuit(1, [1])
    circuit.append(sc.RotorX(-1), rotors=[0])
    circuit.append(sc.QubitGate("H"), [0])
    before = sc.simulate(circuit)
    circuit.append(sc.lindblad_channel(H, 2.0, JUMPS, cutoffs=[1]), [0], [0])
    generator = liouvillian(dense(H - 1e6, [1]), [dense(jump, [1]) for jump in JUMPS])
    expected = after(2 * generator, before).diagonal().real
    circuit.measure("m", [0], [0])
    shots, aer = 20000, AerSimulator(method="density_matrix")
    for samples in (
        sc.sample(circuit, shots, 1),
        qr.sample(qr.to_qiskit(circuit), shots, 1, aer),
        cr.sample(cr.to_cirq(circuit), shots, simulator=cirq.DensityMatrixSimulator(seed=1)),
    ):
        bits, momenta = samples["m"].T
        close(np.bincount(3 * bits + momenta % 3) / shots, expected, atol=4 * 0.5 / shots**0.5)


def test_relaxation_heats_a_transmon_and_its_own_jumps_do_not(levels):
    jumps = sc.decay_jumps(levels, 10.0)
    kept = []
    for channel in (sc.noise.Relaxation(0.1), sc.lindblad_channel(0, 1, jumps, levels=levels)):
        ground = levels[0].to_array()
        kept.append((ground @ applied(channel, matrix(levels[0]), [12]) @ ground).real)
    assert kept[0] < 0.99
    close(kept[1], 1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"times": [1, -1]}, ValueError, "only forwards"),
        ({"cutoffs": [None]}, ValueError, "needs a cutoff"),
        ({"cutoffs": [10**5]}, MemoryError, "density matrix"),
        ({"jumps": ELL}, TypeError, r"jumps=\[jump\]"),
        ({"jumps": np.eye(10)}, TypeError, r"jumps=\[jump\]"),
        ({"jumps": [np.eye(5)]}, ValueError, r"jumps\[0\] has shape \(5, 5\)"),
        ({"jumps": [np.full((10, 10), np.nan)]}, ValueError, "NaN"),
        ({"jumps": [sc.momentum(1)]}, ValueError, "acts on rotor 1"),
        ({"jumps": [sc.noise.Dephasing(1)]}, TypeError, "an operator or a matrix"),
        ({"jumps": [qutip.qeye([5, 2])]}, ValueError, "qubits first"),
        ({"jumps": [(ELL, np.cos)]}, TypeError, "one constant operator"),
        ({"h": qutip.qeye(10)}, TypeError, "from_qutip"),
        ({"observables": qutip.qeye(10)}, TypeError, "from_qutip"),
        ({"observables": [qutip.qeye(10)]}, TypeError, "from_qutip"),
        ({"state": 2 * start()}, ValueError, r"\.normalized\(\)"),
        ({"h": ELL, "total_momentum": 0}, ValueError, "leave out total_momentum"),
        ({"h": [1e12 * H, (ELL, np.cos)]}, ValueError, "check the units"),
        ({"state": sc.MixedState.from_state(start()), "jumps": None}, TypeError, "jumps="),
    ],
)
def test_bad_equations(options, error, message):
    with pytest.raises(error, match=message):
        sc.evolve(**{"h": H, "state": start(), "times": [1], "jumps": JUMPS} | options)


def test_bad_levels_and_times(levels):
    for arguments, message in (
        ((levels, 1, 3), "more than twice"),
        ((levels, -1), "t1 must be positive"),
        ((levels[:1], 1), "two or more"),
        (([levels[0]] * 2, 1), "not orthogonal"),
        (([levels[0], 2 * levels[1]], 1), r"levels\[1\] is not normalized"),
    ):
        with pytest.raises(ValueError, match=message):
            sc.decay_jumps(*arguments)


def test_only_these_features_need_qutip():
    script = (
        "import sys\n"
        "sys.modules['qutip'] = None\n"
        "import pytest, shared_core as sc\n"
        "state, h = sc.momentum_state(0, 1), sc.cos(0)\n"
        "sc.evolve(h, state, [1])\n"
        "for call in (\n"
        "    lambda: sc.evolve(h, state, [1], jumps=[h]),\n"
        "    lambda: sc.lindblad_channel(h, 1, [h], cutoffs=[1]),\n"
        "    lambda: sc.to_qutip(state),\n"
        "    lambda: sc.from_qutip(None),\n"
        "):\n"
        "    pytest.raises(ImportError, call).match(r'pip install .hybrid-rotor\\[qutip]')\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
