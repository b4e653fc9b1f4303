"""The steps under a drive: their accuracy, their basis, and how they read the drive."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.linalg import expm
from scipy.special import jv

import shared_core as sc
from shared_core.hamiltonians import driven, drives, listed, reach
from tests.hamiltonians.cases import flat, random_hamiltonian, random_state
from tests.reference import operator_matrix

L, X, Z = sc.momentum(0), sc.pauli("X"), sc.pauli("Z")
UP = sc.State.from_array([1, 0], 1, [])


def integrated(h, state, time, start=0.0):
    """SciPy's solution, for a constant term and then pairs."""
    static, *matrices = (
        operator_matrix(term, state.num_qubits, state.cutoffs)
        for term in (h[0], *(term for term, _ in h[1:]))
    )

    def derivative(t, vector):
        images = (f(t) * (matrix @ vector) for matrix, (_, f) in zip(matrices, h[1:], strict=True))
        return -1j * sum(images, static @ vector)

    found = solve_ivp(derivative, (start, time), flat(state), "DOP853", rtol=1e-13, atol=1e-14)
    return found.y[:, -1]


def counted(drive):
    def call(t):
        call.count += 1
        return drive(t)

    call.count = 0
    return call


@pytest.fixture
def sizes(monkeypatch):
    """The size of each basis that the steps work on."""
    found, prepare = [], driven.Run._prepare
    monkeypatch.setattr(
        driven.Run, "_prepare", lambda run, *a: found.append(run.basis.size) or prepare(run, *a)
    )
    return found


@pytest.fixture(params=["compiled", "listed", "whole"])
def each_size(request, monkeypatch):
    """Small problems take the ways of large ones too."""
    if request.param != "compiled":
        monkeypatch.setattr(driven, "_COMPILED_SIZE", 0)
    if request.param == "whole":
        monkeypatch.setattr(reach, "_LONG_LIST", 0)


@pytest.mark.usefixtures("each_size")
@pytest.mark.parametrize(
    ("qubits", "cutoffs", "total"), [(0, [9], None), (2, [1, 2], None), (1, [2, 1, 2], 1)]
)
def test_random_drives_follow_scipy(qubits, cutoffs, total):
    a, b, c = (random_hamiltonian(qubits, len(cutoffs), k, total is not None) for k in range(3))
    h = [
        a,
        (b / 4, lambda t: math.cos(3 * t) * math.exp(-t * t)),
        ((b + 1j * c) / 9, lambda t: t * np.exp(2j * t)),
        ((b - 1j * c) / 9, lambda t: t * np.exp(-2j * t)),
    ]
    momenta = (1, *[0] * (len(cutoffs) - 1))
    one = sc.State.from_amplitudes({((0,) * qubits, momenta): 1}, cutoffs)
    for state in (one, random_state(qubits, cutoffs, 5, total)):
        times = [0.9, 0.2, -0.3]
        for time, found in zip(times, sc.evolve(h, state, times, start=0.2), strict=True):
            assert np.linalg.norm(flat(found) - integrated(h, state, time, 0.2)) < 1e-11


def test_the_error_stays_within_rtol_and_the_work_falls(sizes):
    h = [L**2 - 8 * sc.cos(0), (L, lambda t: 0.5 * math.cos(3.7 * t))]
    state, errors, largest = sc.momentum_state(0, 20), [], []
    exact = integrated(h, state, 4)
    for rtol in (1e-3, 1e-6, 1e-9):
        errors.append(np.linalg.norm(flat(sc.evolve(h, state, [4], rtol=rtol)[0]) - exact))
        largest.append(sizes[-1])
        assert errors[-1] < rtol
    assert errors[0] > errors[1] > errors[2]
    assert largest[0] < largest[1] < largest[2]


@pytest.mark.parametrize("max_step", [None, 0.5])
def test_a_long_drive_takes_the_same_states_at_any_generous_cutoff(sizes, max_step):
    h, found = [L**2 - 8 * sc.cos(0), (L + sc.sin(0), lambda t: 0.1 * math.cos(3.7 * t))], []
    for cutoff in (25, 3000, 10**30):
        (state,) = sc.evolve(h, sc.momentum_state(0, cutoff), [50], max_step=max_step)
        found.append((sizes[-1], state))
    assert found[0][0] == found[1][0] == found[2][0] < 40
    assert found[0][1].overlap(found[2][1]) == pytest.approx(1, abs=1e-12)


def test_an_eigenstate_brings_no_rounding_from_far_tails(sizes):
    h = L**2 - 14 * sc.cos(0) + sc.momentum(1) ** 2 - 17 * sc.cos(1)
    _, (ground,) = sc.spectrum(h, cutoffs=[40, 40], states=True)
    sc.evolve([h, (L, lambda t: 0.05 * math.cos(5 * t))], ground, [1])
    assert sizes[-1] < 1000


def test_the_states_follow_a_resonance_far_out():
    # The drive cancels the tilt, which alone would hold the rotor near ℓ = 0.
    h = [30 * L, (sc.shift(0) / 2, lambda t: np.exp(-30j * t))]
    h.append((sc.shift(0, -1) / 2, lambda t: np.exp(30j * t)))
    (state,) = sc.evolve(h, sc.momentum_state(0, 1000), [25])
    found = [abs(state.amplitude([], [ell])) for ell in range(60)]
    assert found == pytest.approx(np.abs(jv(range(60), 25)), abs=1e-11)


def test_a_wall_within_reach_reflects():
    (state,) = sc.evolve([(sc.cos(0), lambda t: 2 * t)], sc.momentum_state(-98, 100), [2])
    expected = expm(-4j * operator_matrix(sc.cos(0), 0, [100]))[:, -98]
    assert np.abs(flat(state) - expected).max() < 1e-12


def test_large_constants_cost_no_accuracy():
    def evolved(centre, constant):
        ell = L - centre
        h = [ell**2 - 3 * sc.cos(0) + constant, (ell, math.sin)]
        (state,) = sc.evolve(h, sc.momentum_state(centre, 2 * centre + 30), [2])
        return np.array([state.amplitude([], [centre + m]) for m in range(-9, 10)])

    assert evolved(10**6, 2**40) == pytest.approx(evolved(0, 0) * np.exp(-2j * 2**40), abs=1e-11)


def test_a_drive_with_no_wires_is_a_phase():
    (state,) = sc.evolve([(sc.Operator() + 1, math.cos)], ((), ()), [2], cutoffs=[])
    assert flat(state) == pytest.approx([np.exp(-1j * math.sin(2))], abs=1e-12)


def test_a_staircase_is_followed_exactly_in_few_calls():
    heights, width = np.random.default_rng(0).normal(size=200), 0.0371
    drive = counted(lambda t: heights[min(int(t / width), 199)])
    (state,) = sc.evolve([Z, (X, drive)], UP, [200 * width])
    expected = flat(UP)
    for height in heights:
        expected = expm(-1j * width * np.array([[1, height], [height, -1]])) @ expected
    assert flat(state) == pytest.approx(expected, abs=1e-12)
    assert drive.count < 2**15 + 200 * 150


@pytest.mark.parametrize("kind", ["linear", "spline", "root", "late"])
def test_drives_that_are_not_smooth(kind):
    knots, values = np.linspace(0, 3, 12), np.random.default_rng(1).normal(size=12)
    spline = CubicSpline(knots, values)
    start, drive, area = {
        "linear": (0, lambda t: np.interp(t, knots, values), np.trapezoid(values, knots)),
        "spline": (0, spline, spline.integrate(0, 3)),
        "root": (0, math.sqrt, 2 * math.sqrt(3)),
        "late": (1e4, lambda t: math.cos(50 * t), (math.sin(500150) - math.sin(5e5)) / 50),
    }[kind]
    (state,) = sc.evolve([(X, drive)], UP, [start + 3], start=start)
    assert flat(state) == pytest.approx([np.cos(area), -1j * np.sin(area)], abs=1e-10)


def test_a_long_tone_takes_few_calls_for_each_radian():
    drive = counted(lambda t: math.cos(10 * t) - math.cos(10.01 * t))
    (state,) = sc.evolve([(X, drive)], UP, [1000])
    area = math.sin(10000) / 10 - math.sin(10010) / 10.01
    assert state.amplitude([1]) == pytest.approx(-1j * math.sin(area), abs=1e-10)
    assert drive.count < 2**15 + 25 * 10000


def test_a_drive_in_single_precision_is_followed_to_that():
    (state,) = sc.evolve([(X, lambda t: np.cos(np.float32(2) * t))], UP, [5])
    assert state.amplitude([0]) == pytest.approx(math.cos(math.sin(10) / 2), abs=1e-6)


def test_a_rounded_drive_is_refused_unless_rtol_allows_for_it(monkeypatch):
    monkeypatch.setattr(drives, "_MAX_NOISY", 2**10)
    h = [(X, lambda t: round(math.cos(t), 7))]
    with pytest.raises(ValueError, match="rough on every scale"):
        sc.evolve(h, UP, [2])
    assert sc.evolve(h, UP, [2], observables=Z, rtol=1e-4) == pytest.approx(
        math.cos(2 * math.sin(2)), abs=1e-6
    )


@pytest.mark.parametrize("drive", [None, math.cos])
def test_a_search_with_no_end_is_soon_refused(drive, monkeypatch):
    counts, meet = [], listed.Search.meet
    monkeypatch.setattr(listed.Search, "meet", lambda s, x: counts.append(len(x)) or meet(s, x))
    h = sum(sc.pauli("X", [qubit]) for qubit in range(40))
    with pytest.raises(MemoryError, match="16 TiB"):
        sc.evolve([(h, drive)] if drive else h, ((0,) * 40, ()), [1], cutoffs=[])
    assert sum(counts) < 10**6


def test_a_particle_on_more_qubits_than_an_integer_can_number():
    hops = sum(sc.pauli(pair, [q, q + 1]) for q in range(69) for pair in ("XX", "YY")) / 4
    sites = np.eye(70, dtype=int)
    (state,) = sc.evolve([(hops, lambda t: 2 * t)], (sites[35], ()), [6], cutoffs=[])
    expected = expm(-18j * (np.eye(70, k=1) + np.eye(70, k=-1)))[35]
    assert [state.amplitude(bits) for bits in sites] == pytest.approx(expected, abs=1e-11)
