"""Decoders against exhaustive search, and error rates against closed forms."""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import binom, binomtest, norm

from shared_core import codes, noise, plots
from shared_core.clifford import sample_errors
from shared_core.codes import MemoryNoise, RotorCode, shift_decoder

PI = math.pi


def rates_of(code, shots=40_000, rounds=1, options=None, **strengths):
    noises = {1: MemoryNoise(**strengths)}
    return codes.logical_error_rates(
        {1: code}, noises, shots, rounds, seed=1, confidence=1 - 1e-5, **options or {}
    )


def holds(rates, expected):
    low, high = rates.interval
    return low.item() <= expected <= high.item()


def outside(variance, limit, period):
    """The chance that a normal angle is further than ``limit`` from every multiple of a period."""
    centres, law = period * np.arange(-20, 21), norm(scale=math.sqrt(variance))
    return 1 - (law.cdf(centres + limit) - law.cdf(centres - limit)).sum()


@pytest.mark.parametrize("size", [1, 3, 7])
def test_repetition_fails_when_most_rotors_are_kicked_one_way(size):
    expected = 2 * binom.sf(size // 2, size, 0.2)
    assert holds(rates_of(codes.repetition(size), kick=0.4), expected)


def test_a_logical_rotor_fails_when_it_drifts_past_the_tolerance():
    summed = rates_of(codes.repetition(5), rounds=2, variance=0.1)
    assert holds(summed, outside(5 * 2 * 0.1, PI / 2, 2 * PI))
    assert summed.shift_failures == 0 < summed.angle_failures == summed.failures
    # Against angles, X(e_j) is the logical shift, and decoding leaves the mean drift.
    options = {"tolerance": 0.15}
    averaged = rates_of(codes.repetition(5, "angles"), options=options, variance=0.05)
    assert holds(averaged, outside(0.05 / 5, 0.15, 2 * PI))
    # On a square torus each of the two drifts has the variance of one rotor's, at any size.
    for size in (2, 3, 6):
        toric = rates_of(codes.toric(size), 10_000, options=options, variance=0.02)
        assert holds(toric, 1 - (1 - outside(0.02, 0.15, 2 * PI)) ** 2)


def test_gkp_fails_when_a_drift_passes_half_the_spacing_an_odd_number_of_times():
    once = outside(0.09, PI / 6, 2 * PI / 3)
    assert holds(rates_of(codes.gkp(), variance=0.09), once)
    assert holds(rates_of(codes.gkp(), rounds=5, variance=0.09), (1 - (1 - 2 * once) ** 5) / 2)


def test_gkp_fails_by_two_kicks_in_one_direction():
    code, p, circuit = codes.gkp(), 0.3, codes.gkp().memory_circuit(1, MemoryNoise(kick=0.3))
    first = circuit._rebuilt([next(iter(circuit))], 0)
    left = codes.logical_errors(code, sample_errors(first.compose(circuit), 40_000, seed=1))
    assert binomtest(left.failed.sum(), 40_000, p**2 / 2).pvalue > 1e-4
    assert np.array_equal(left.shifts[:, 0], left.failed)


@pytest.mark.parametrize(
    "code", [codes.toric(5), codes.projective_plane(3), codes.mobius(5, 5)], ids=str
)
def test_any_two_kicks_are_undone_at_distance_five(code):
    units = np.vstack([np.eye(code.num_rotors, dtype=int), -np.eye(code.num_rotors, dtype=int)])
    errors = np.array([a + b for a, b in itertools.combinations_with_replacement(units, 2)])
    found = codes.decode_shifts(code, errors @ code.HZ.T)
    assert not ((errors - found) @ code.HZ.T).any()
    logical = (errors - found) @ code.logical_z.T
    assert not (logical % 2 if code.torsion else logical).any()


@pytest.mark.parametrize("code", [codes.toric(3), codes.mobius(3, 3)], ids=str)
def test_the_flow_is_as_light_as_the_integer_program(code):
    errors = np.random.default_rng(1).integers(-2, 3, (25, code.num_rotors))
    syndromes = errors @ code.HZ.T
    # With every second check negated, the matrix is no graph's.
    signs = (-1) ** np.arange(len(code.HZ))
    other = RotorCode(code.HX, signs[:, None] * code.HZ)
    assert shift_decoder._is_graph(code) > shift_decoder._is_graph(other)
    flow, program = (
        codes.decode_shifts(code, syndromes),
        codes.decode_shifts(other, signs * syndromes),
    )
    assert np.array_equal(flow @ code.HZ.T, syndromes)
    assert np.array_equal(program @ code.HZ.T, syndromes)
    assert np.array_equal(abs(flow).sum(axis=1), abs(program).sum(axis=1))


@pytest.mark.parametrize("signs", [[1, 1], [1, -1]])
@pytest.mark.parametrize("misread", [0.01, 0.3])
def test_noisy_rounds_get_a_likeliest_history(signs, misread):
    code = RotorCode([], np.array(signs)[:, None] * codes.repetition(3).HZ)
    # Two rounds of kicks, and the first round's misreadings.
    histories = np.array(list(np.ndindex(*[5] * 8))) - 2
    first, total, slips = histories[:, :3], histories[:, :3] + histories[:, 3:6], histories[:, 6:]
    readings = np.hstack([first @ code.HZ.T + slips, total @ code.HZ.T])
    odds = [math.log(2 * (1 - p) / p) for p in (0.1, misread)]
    weights = abs(histories) @ np.repeat(odds, [6, 2])
    cases = np.array(list(np.ndindex(3, 3, 3, 3))) - 1
    found = codes.decode_shifts(
        code, cases.reshape(-1, 2, 2), MemoryNoise(kick=0.1, misread=misread)
    )
    near = (abs(readings) <= 1).all(axis=1)
    readings, total, weights = readings[near], total[near], weights[near]
    for case, shifts in zip(cases, found, strict=True):
        fits = (readings == case).all(axis=1)
        assert weights[fits & (total == shifts).all(axis=1)].min() < weights[fits].min() + 1e-9


def test_the_trellis_of_gkp_agrees_with_the_integer_program():
    code, memory = codes.gkp(5), MemoryNoise(kick=0.2, misread=0.15)
    readings = sample_errors(code.memory_circuit(6, memory), 60, seed=1).outcomes["shifts"]
    found = codes.decode_shifts(code, readings, memory)
    mirrored = RotorCode(code.HX, [[-1]], modulo=5)
    assert np.array_equal(found, codes.decode_shifts(mirrored, -readings, memory))
    assert abs(found).max() > 2


def test_a_huge_charge_is_decoded():
    assert codes.decode_shifts(codes.repetition(3), [[10**6, 0]]).tolist() == [[10**6, 0, 0]]


@pytest.mark.parametrize(
    ("code", "rounds"), [(codes.projective_plane(), 1), (codes.mobius(2), 1), (codes.gkp(2), 4)]
)
def test_the_angles_are_the_likeliest(code, rounds):
    rng, (count, size), variance = (
        np.random.default_rng(1),
        code.HX.shape,
        2 / (code.HX**2).sum(axis=1).mean(),
    )
    drifts = rng.normal(0, math.sqrt(variance), (500, rounds, size)).cumsum(axis=1)
    readings = drifts @ code.HX.T
    readings[:, :-1] += rng.normal(0, math.sqrt(0.5), (500, rounds - 1, count))
    times = np.arange(1, rounds + 1)
    covariance = np.kron(np.minimum.outer(times, times), variance * code.HX @ code.HX.T)
    covariance += np.kron(np.diag(0.5 * (times < rounds)), np.eye(count))
    turns = np.array(list(np.ndindex(*[5] * rounds * count))) - 2
    trials = readings.reshape(500, 1, -1) + 2 * PI * turns
    best = ((trials @ np.linalg.inv(covariance)) * trials).sum(axis=2).argmin(axis=1)
    expected = trials[np.arange(500), best, -count:] @ np.linalg.pinv(code.HX).T
    found = codes.decode_angles(code, readings % (2 * PI), MemoryNoise(variance=variance, blur=0.5))
    assert (abs(readings) > PI).any(axis=(1, 2)).mean() > 0.03
    assert np.allclose(found, expected)


@pytest.mark.parametrize("variance", [0.2, 1.5])
def test_the_angles_of_a_long_repetition_code_are_the_likeliest(variance):
    code, size = codes.repetition(20, "angles"), 20
    drifts = np.random.default_rng(2).normal(0, math.sqrt(variance), (400, size))
    # The closest angles on a circle are those of the best place to cut it.
    cuts = np.sort(drifts % (2 * PI))[:, None] + 2 * PI * np.tri(size, k=-1)
    found = codes.decode_angles(code, drifts @ code.HX.T % (2 * PI))
    assert np.allclose((found**2).mean(axis=1), cuts.var(axis=2).min(axis=1))


def test_strong_drifts_of_a_large_code_get_an_estimate_as_light_as_the_truth():
    code = codes.mobius(25, 5)
    readings = np.random.default_rng(1).normal(0, 0.8**0.5, (100, 225)) @ code.HX.T
    truth = readings @ np.linalg.pinv(code.HX).T
    found = codes.decode_angles(code, readings % (2 * PI))
    assert np.allclose(np.exp(1j * found @ code.HX.T), np.exp(1j * readings))
    assert ((found**2).sum(axis=1) < (truth**2).sum(axis=1) + 1e-9).all()


def test_checks_that_depend_on_each_other_with_multiples_are_cleared():
    code, drifts = RotorCode([[5], [7], [11]], []), np.linspace(-3, 3, 61)[:, None]
    assert np.allclose(codes.decode_angles(code, drifts @ code.HX.T % (2 * PI)), drifts)


def test_dependent_checks_of_the_angles_are_all_cleared():
    code = codes.toric(4)
    readings = np.random.default_rng(1).normal(size=(200, 32)) @ code.HX.T % (2 * PI)
    assert np.allclose(
        np.exp(1j * codes.decode_angles(code, readings) @ code.HX.T), np.exp(1j * readings)
    )


def test_a_wider_strip_resists_kicks_and_a_longer_one_drifts_over_noisy_rounds():
    kicks, drifts = {"kick": 0.01, "misread": 0.01}, {"variance": 0.3, "blur": 0.1}
    for shapes, strengths in (([(5, 2), (5, 5)], kicks), ([(2, 3), (12, 3)], drifts)):
        small, large = (rates_of(codes.mobius(*s), 1500, 3, **strengths).failures for s in shapes)
        assert small > 10 * large


def test_noisy_gates_are_decoded():
    (model := noise.NoiseModel()).add(noise.MomentumDiffusion(0.001), gates=["SUM"])
    sizes = {size: codes.toric(size) for size in (2, 5)}
    rates = codes.logical_error_rates(sizes, {1: MemoryNoise(gates=model)}, 1000, 3, seed=1)
    assert rates.failures[0] > 5 * rates.failures[1]


def test_a_users_decoder_is_a_function():
    def median(code, syndromes):
        assert syndromes.shape[1:] == (2, 2)
        shifts = np.pad(-syndromes[:, -1].cumsum(axis=1), ((0, 0), (1, 0)))
        return shifts - np.median(shifts, axis=1, keepdims=True)

    def nothing(code, syndromes):
        return np.zeros((len(syndromes), code.num_rotors))

    code = codes.repetition(3)
    own = rates_of(code, options={"shift_decoder": median}, kick=0.3)
    assert own.failures == rates_of(code, kick=0.3).failures
    # An error that the checks still see is a failure too.
    assert holds(rates_of(code, options={"shift_decoder": nothing}, kick=0.3), 1 - 0.7**3)
    assert rates_of(codes.gkp(), 50, options={"angle_decoder": nothing}, variance=0.01).rate == 1
    for result, message in ((np.zeros(3), "returned the shape"), (0.5, "entry 0.5; round it")):
        with pytest.raises(ValueError, match=f"shift_decoder.*{message}"):
            rates_of(code, 5, options={"shift_decoder": lambda *_, result=result: result})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: codes.decode_shifts(codes.toric(2), [1, -1, 0, 0]), "shape"),
        (lambda: codes.decode_shifts(codes.toric(2), [[1, 0, 0, 0]]), "no shifts explain"),
        (lambda: codes.decode_shifts(RotorCode([], [[2]]), [[1]]), "no shifts explain"),
        (lambda: codes.decode_angles(codes.gkp(), [[np.nan]]), "finite"),
        (lambda: rates_of(codes.gkp(), options={"tolerance": 0}), "tolerance"),
        (lambda: rates_of(codes.gkp(), options={"tolerance": 90}), "tolerance.*90.*radians"),
        (lambda: codes.logical_error_rates({}, {}, 1), "codes is empty"),
        (
            lambda: codes.logical_errors(
                codes.toric(2), sample_errors(codes.toric(3).syndrome_circuit(), 1)
            ),
            "this code's memory_circuit",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_rates_have_exact_intervals_on_any_executor_and_are_drawn(monkeypatch):
    monkeypatch.setattr("shared_core.codes.rates._JOB_ENTRIES", 5000)
    sizes = {"$a": codes.repetition(1), "_b": codes.repetition(3)}
    noises = {p: MemoryNoise(kick=p) for p in (1, 0, 0.3)}
    rates = codes.logical_error_rates(sizes, noises, 1000, lambda size: 1, seed=3)
    with ProcessPoolExecutor(2) as executor:
        shared = codes.logical_error_rates(sizes, noises, 1000, seed=3, executor=executor)
    assert np.array_equal(shared.failures, rates.failures)
    assert rates.failures[0, :2].tolist() == [1000, 0]
    expected = [binomtest(k, 1000).proportion_ci() for k in rates.failures.flat]
    assert np.allclose(np.reshape(rates.interval, (2, -1)).T, expected)

    ax = plots.error_rates(rates, Figure().add_subplot())
    ax.figure.draw_without_rendering()
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == ["$a", "_b", "no failure: upper bound"]
    assert (ax.get_legend().get_title().get_text(), ax.get_xscale()) == ("code", "linear")
    curve = ax.containers[1][0].get_xydata()
    assert np.array_equal(curve, [[0, np.nan], [0.3, rates.rate[1, 2]], [1, 1]], equal_nan=True)


def test_bounds_stand_apart_and_decades_get_a_log_scale():
    sizes = {size: codes.repetition(size) for size in (3, 5)}
    noises = {p: MemoryNoise(kick=p) for p in (1e-6, 0.3)}
    ax = plots.error_rates(codes.logical_error_rates(sizes, noises, 50, seed=1), Figure().gca())
    ax.figure.draw_without_rendering()
    bounds = [line for line in ax.lines if line.get_marker() == "v"]
    first, second = (line.get_transform().transform(line.get_xydata())[0] for line in bounds)
    assert np.allclose(second - first, [ax.figure.dpi / 12, 0])
    assert (ax.get_legend().get_title().get_text(), ax.get_xscale()) == ("size", "log")


@pytest.mark.parametrize(
    ("code", "other"),
    [
        (codes.repetition(3), codes.repetition(5)),
        (codes.repetition(3, "angles"), codes.repetition(5, "angles")),
        (codes.repetition(3), codes.repetition(3, "angles")),
        (codes.repetition(3), codes.toric(3)),
        (codes.toric(2), codes.mobius(4)),
        (codes.gkp(3), codes.gkp(5)),
    ],
    ids=str,
)
def test_the_run_of_another_code_is_refused(code, other):
    run = sample_errors(other.memory_circuit(2, MemoryNoise(kick=0.1)), 200, seed=1)
    with pytest.raises(ValueError, match=r"run has .*this code's memory_circuit"):
        codes.logical_errors(code, run)
