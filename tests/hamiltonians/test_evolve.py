import itertools

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import jv

import shared_core as sc
from tests.hamiltonians.cases import chain, flat, random_hamiltonian, random_state
from tests.reference import operator_matrix

TIMES = [0.7, 0.0, -1.1, 2.0, 0.7, -0.2]
X, Y, Z = (sc.pauli(letter) for letter in "XYZ")
COUNT = itertools.count()
UP = sc.State.from_array([1, 0], 1, [])


@pytest.mark.usefixtures("each_flow")
@pytest.mark.parametrize(
    ("qubits", "cutoffs", "total"),
    [(0, [5], None), (3, [], None), (2, [1, 2], None), (1, [2, 1, 2], 1), (0, [1, 2, 1, 1], -2)],
)
def test_states_follow_the_matrix_exponential(qubits, cutoffs, total):
    h = random_hamiltonian(qubits, len(cutoffs), seed=4, conserving=total is not None)
    start, matrix = random_state(qubits, cutoffs, 5, total), operator_matrix(h, qubits, cutoffs)
    for time, state in zip(TIMES, sc.evolve(h, start, TIMES, total_momentum=total), strict=True):
        assert np.abs(flat(state) - expm(-1j * time * matrix) @ flat(start)).max() < 1e-12


@pytest.mark.usefixtures("each_flow")
def test_observables_alone_are_those_of_the_states():
    h, start, cutoffs = chain(4, ring=True), ((), (2, 0, -1, 0)), [2] * 4
    operators = [sc.momentum(0) ** 2, sc.shift(0) * sc.shift(3, -1), sc.cos(1)]
    matrix = operator_matrix(h, 0, cutoffs)
    energies, modes = np.linalg.eigh(matrix)
    weights = modes.conj().T @ flat(sc.State.from_amplitudes({start: 1}, cutoffs))
    vectors = (np.exp(-1j * np.outer(TIMES, energies)) * weights) @ modes.T
    expected = np.array(
        [(vectors.conj() @ operator_matrix(o, 0, cutoffs) * vectors).sum(1) for o in operators]
    )

    def run(observables):
        return sc.evolve(h, start, TIMES, observables=observables, cutoffs=cutoffs)

    assert np.abs(run(operators) - expected).max() < 1e-11
    assert np.abs(run({"hop": operators[1]})["hop"] - expected[1]).max() < 1e-11
    assert run(operators[0]).dtype == float


def test_a_sector_is_stored_where_the_whole_space_could_not_be():
    h = sc.cos({0: 1, 1: -1})
    (state,) = sc.evolve(h, ((), (7, -2)), [3.0], cutoffs=[10**5] * 2)
    assert state.amplitude([], [9, -4]) == pytest.approx(-jv(2, 3.0), abs=1e-13)


def test_an_infinite_rotor_spreads_as_bessel_functions():
    states = sc.evolve(sc.cos(0), sc.momentum_state(10**6), [30.0, -2.0])
    for time, state in zip([30, -2], states, strict=True):
        assert state.amplitude([], [10**6 + 3]) == pytest.approx(1j * jv(3, time), abs=1e-10)
        assert state.truncation_error < 1e-10


def test_a_rotating_drive_gives_rabis_formula():
    raising, times = (X + 1j * Y) / 2, np.array([0.5, 4.0, -3.0])
    h = [
        1.5 * Z / 2,
        (0.4 * raising, lambda t: np.exp(-1j * t)),
        [0.4 * raising.adjoint(), lambda t: np.exp(1j * t)],
    ]
    rabi = np.hypot(0.8, 0.5)
    expected = 1 - 2 * (0.8 / rabi * np.sin(rabi * times / 2)) ** 2
    assert sc.evolve(h, UP, times, observables=Z) == pytest.approx(expected, abs=1e-10)


def test_a_driven_sector_follows_the_integral_of_a_commuting_drive():
    h, start = chain(3), random_state(0, [2, 1, 2], 6, total=1)
    (state,) = sc.evolve([0.5 * h, (h, np.cos)], start, [2.0], total_momentum=1)
    expected = expm(-1j * (1 + np.sin(2)) * operator_matrix(h, 0, [2, 1, 2])) @ flat(start)
    assert np.abs(flat(state) - expected).max() < 1e-10


@pytest.mark.parametrize(("width", "max_step"), [(0.05, None), (0.0003, None), (0.002, 0.02)])
def test_a_short_pulse_is_not_stepped_over(width, max_step):
    def pulse(t):
        return np.sqrt(np.pi) / (2 * width) * np.exp(-(((t - 13.37) / width) ** 2))

    (state,) = sc.evolve([(X, pulse)], UP, [20], max_step=max_step)
    assert state.amplitude([1]) == pytest.approx(-1j, abs=1e-9)


@pytest.mark.parametrize("end", [100, -100])
def test_square_pulses_are_found_on_a_smooth_background(end):
    starts = [0.001, 5.011, 5.05, 5.1, 61.7, 99.995]

    def drive(t):
        return np.cos(t) + 50 * sum(start < abs(t) < start + 0.004 for start in starts)

    (state,) = sc.evolve([(X, drive)], UP, [end], start=0)
    area = np.sin(end) + np.sign(end) * 0.2 * len(starts)
    assert state.amplitude([1]) == pytest.approx(-1j * np.sin(area), abs=1e-8)


def test_a_pulse_too_short_for_the_scan_is_met_at_a_listed_time():
    h = [(500 * X, lambda t: np.abs(t - 400.01) < 0.001)]
    assert sc.evolve(h, UP, [400.01, 1000])[1].amplitude([0]) == pytest.approx(np.cos(1), abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("start", [-20, 0, 3.5, 40])
def test_the_state_is_given_at_the_start(start):
    times = np.linspace(-20, 20, 5)
    found = sc.evolve([(X, lambda t: np.cos(t) + t / 50)], UP, times, start=start, observables=Z)
    area = np.sin(times) - np.sin(start) + (times**2 - start**2) / 100
    assert found == pytest.approx(np.cos(2 * area), abs=1e-10)
    for cutoff in (None, 100):
        states = sc.evolve(sc.cos(0), sc.momentum_state(0, cutoff), times, start=start)
        found = [state.amplitude([], [1]) for state in states]
        assert found == pytest.approx(-1j * jv(1, times - start), abs=1e-10)


@pytest.mark.filterwarnings("error")
def test_a_drive_from_a_negative_time_with_no_start_warns():
    with pytest.warns(UserWarning, match="pass start=-20.0 to begin there") as caught:
        found = sc.evolve([(X, np.cos)], UP, [-20, 0], observables=Z)
    assert caught[0].filename == __file__
    assert found == pytest.approx([np.cos(2 * np.sin(20)), 1], abs=1e-10)
    assert sc.evolve(X, UP, [-20], observables=Z) == pytest.approx(np.cos(40))
    assert sc.evolve([(X, np.cos)], UP, []) == []


@pytest.mark.parametrize("unit", [1e-24, 1e9])
def test_a_drive_works_in_any_unit_of_energy(unit):
    (state,) = sc.evolve([unit * X, (X, lambda t: unit * np.sin(unit * t))], UP, [2 / unit])
    assert state.amplitude([0]) == pytest.approx(np.cos(3 - np.cos(2)), abs=1e-10)
    for term in [(unit * X, lambda t: 1j), (X, lambda t: 1j * unit)]:
        with pytest.raises(ValueError, match="not Hermitian"):
            sc.evolve([unit * Z, term], UP, [2 / unit])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"h": sc.shift(0)}, ValueError, "h is not Hermitian"),
        ({"h": [(sc.shift(0), np.cos)]}, ValueError, "not Hermitian at t=0"),
        ({"h": [sc.cos(0), (sc.cos(0), "cos(t)")]}, TypeError, r"h\[1\] must be an operator or"),
        ({"h": [(sc.cos(0), lambda t: np.nan)]}, ValueError, "a drive of h at t=0"),
        ({"h": [(sc.cos(0), lambda t: 1 if t < 0.5 else None)]}, TypeError, "drive of h at t=0.5"),
        ({"h": [(sc.cos(0), lambda t: 1e30 * (t > 0.5))]}, RuntimeError, "stalled at t=0.[45]"),
        ({"h": [(sc.cos(0), np.cos)], "cutoffs": [None]}, ValueError, "rotor 0 has None"),
        ({"h": [(sc.cos(0), lambda t, args: t)]}, TypeError, "the time alone"),
        ({"state": sc.momentum_state(5), "cutoffs": [3]}, ValueError, "state has momentum 5"),
        ({"h": sc.Operator() + 1e300, "times": [1e300]}, ValueError, "overflows at t=1e"),
        ({"times": [1e18]}, ValueError, "rounding would swamp"),
        ({"h": [(sc.cos(0), np.cos)], "max_step": 1e-15}, ValueError, r"over 1e\+15 steps"),
        ({"h": [sc.cos(0), (sc.cos(0), np.cos)], "times": [1e15]}, ValueError, "steps at energies"),
        ({"times": range(10**13)}, MemoryError, "shorter range"),
        ({"rtol": 0}, ValueError, "rtol"),
        ({"rtol": 1e-20}, ValueError, "rtol=1e-20 is out of range"),
        ({"h": [(sc.cos(0), lambda t: 1 / (abs(t - 0.3) + 1e-99))]}, RuntimeError, "t=0.[23]"),
        ({"h": [(sc.cos(0), lambda t: next(COUNT))]}, ValueError, "different values"),
        ({"start": "now"}, TypeError, "start must be a number"),
        ({"times": [np.nan]}, ValueError, "times"),
        ({"observables": [sc.cos(1)]}, ValueError, r"observables\[0\] acts on rotor 1"),
        ({"h": sc.momentum(0), "total_momentum": 1}, ValueError, "the state, which has 0"),
        ({"cutoffs": [10**6], "times": np.arange(10**5)}, MemoryError, "pass observables"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        sc.evolve(**{"h": sc.cos(0), "state": sc.momentum_state(0, 3), "times": [1], **options})


@pytest.mark.filterwarnings("error")
def test_a_pulse_whose_tail_underflows_gives_no_warning():
    h = [sc.momentum(0) ** 2, (sc.cos(0), lambda t: np.exp(-t * t))]
    far, near = (sc.evolve(h, sc.momentum_state(0, 6), [t], start=-t)[0] for t in (20, 7))
    assert far.momentum_distribution(0)[1] == pytest.approx(near.momentum_distribution(0)[1])
