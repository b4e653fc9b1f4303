"""The logical content of codes, their words and their circuits."""

import dataclasses
import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.stats import norm
from sympy.matrices.normalforms import invariant_factors

import shared_core as sc
from shared_core import codes, noise
from shared_core.clifford import sample_errors
from shared_core.codes import MemoryNoise, RotorCode

HX, HZ = [[1, -1, 0, 0], [0, 0, -1, 1], [-1, -1, 1, 1]], [[1, 1, 1, 1]]


def check_logical_operators(code):
    x, z, free = code.logical_x, code.logical_z, code.logical_rotors
    overlaps = code.HZ @ x.T
    assert not (overlaps % code.modulo if code.modulo else overlaps).any()
    # Each logical value rises by 1 under its own shift, and is kept by the others and by HX.
    gaps = z @ np.vstack([x, code.HX]).T - np.eye(len(x), len(x) + len(code.HX))
    assert np.allclose(gaps[:free], 0)
    turns = gaps[free:] / np.array(code.torsion)[:, None]
    assert np.allclose(turns, np.rint(turns), rtol=0)


@pytest.mark.parametrize(
    ("code", "size", "rotors", "torsion"),
    [
        (RotorCode(HX, HZ), 4, 0, (2,)),
        *((codes.projective_plane(s), 4 * s**2, 0, (2,)) for s in (1, 2, 5)),
        *((codes.toric(*s), 2 * s[0] * s[-1], 2, ()) for s in ([2], [3, 5], [20])),
        *((codes.mobius(n, w), n * (2 * w - 1), 0, (2,)) for n in (1, 2, 7) for w in (1, 2, 3)),
        *((codes.repetition(n, k), n, 1, ()) for n in (1, 4) for k in ("shifts", "angles")),
        (codes.gkp(5, 3), 1, 0, (3,)),
        (RotorCode(np.diag([4, 6, 0]), []), 3, 1, (2, 12)),
        (RotorCode([[2, -3]], [[3, 2]]), 2, 0, ()),
        (RotorCode([], [[2]]), 1, 0, ()),
        (RotorCode([], [[2, 4]], modulo=6), 2, 2, ()),
    ],
    ids=str,
)
def test_textbook_homology(code, size, rotors, torsion):
    assert (code.num_rotors, code.logical_rotors, code.torsion) == (size, rotors, torsion)
    check_logical_operators(code)


@given(st.integers(0, 2**32), st.integers(0, 4), st.integers(0, 2))
def test_the_group_of_a_scrambled_code_is_sympys(seed, count, checks):
    rng, size = np.random.default_rng(seed), 4 + checks
    x = np.pad(rng.integers(-3, 4, (count, 4)) * rng.integers(1, 4, 4), ((0, 0), (0, checks)))
    z = np.pad(np.diag(rng.integers(1, 4, checks)), ((0, 0), (4, 0)))
    factors = [abs(d) for d in invariant_factors(sympy.Matrix(x)) if d] if count else []
    for _ in range(8):
        (i, j), k = rng.choice(size, 2, replace=False), rng.integers(-2, 3)
        x[:, i] += k * x[:, j]
        z[:, j] -= k * z[:, i]
    code = RotorCode(x, z)
    assert code.torsion == tuple(d for d in factors if d > 1)
    assert code.logical_rotors == 4 - len(factors)
    check_logical_operators(code)


def test_dense_checks_give_short_logical_operators():
    rows = np.random.default_rng(0).integers(-4, 5, (20, 40))
    for code, torsion in ((RotorCode(2 * rows, []), (2,) * 20), (RotorCode([], rows), ())):
        assert (code.logical_rotors, code.torsion) == (20, torsion)
        assert max(abs(code.logical_x).max(), abs(code.logical_z).max()) < 1000
        check_logical_operators(code)


def test_a_qudit_may_outgrow_64_bits():
    code = RotorCode(2**20 * np.eye(4, dtype=int) + np.eye(4, k=1, dtype=int), [])
    assert code.torsion == (2**80,)
    assert code.logical_z[0].astype(object) @ code.logical_x[0] % 2**80 == 1
    with pytest.raises(ValueError, match="smaller entries"):
        codes.logical_errors(code, sample_errors(code.syndrome_circuit(), 1))


def test_the_smallest_projective_plane_is_the_four_rotor_code():
    ours = codes.projective_plane()
    assert ours.HZ.tolist() == HZ
    # The rows of each are stabilizers of the other, once the rotors are paired alike.
    joined = (np.vstack([HX, ours.HX[:, order]]) for order in itertools.permutations(range(4)))
    assert (2,) in [RotorCode(rows, HZ).torsion for rows in joined]


def test_matrices_are_taken_as_users_have_them():
    code = RotorCode(HX, HZ)
    for kind in (np.array, np.float32, np.int8, pd.DataFrame, sparse.csr_matrix):
        assert RotorCode(kind(HX), kind(HZ)) == code
    assert {pickle.loads(pickle.dumps(code))} == {code}
    with pytest.raises(ValueError, match="read-only"):
        code.HX[0, 0] = 5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RotorCode(HX, [[1, 1, 1, 0]]), "row 1 of HX and row 0 of HZ do not commute"),
        (lambda: RotorCode([[4]], [[1]], modulo=3), "modulo 3"),
        (lambda: RotorCode(HX, [[1, 1]]), "4 columns and HZ has 2"),
        (lambda: RotorCode([], []), "at least one"),
        (lambda: RotorCode([[0.5]], []), "each entry of HX"),
        (lambda: RotorCode([[2**32, 0]], [[2**32, 0]]), "HX has an entry"),
        (lambda: codes.toric(1), "size"),
        (lambda: codes.gkp().code_word([0, 1], 2), "logical has 2"),
        (lambda: codes.gkp().code_word(2, 2), "value 2 for a qudit of dimension 2"),
        (lambda: RotorCode(*(pd.DataFrame({name: [0]}) for name in "ab")), "name each rotor"),
        (lambda: codes.gkp().memory_circuit(0), "rounds"),
        (lambda: MemoryNoise(kick=2), "kick"),
        (lambda: MemoryNoise(blur=-1), "blur"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_what_is_too_large_is_refused():
    for make in (lambda: codes.toric(10**5), lambda: codes.toric(6).code_word([0, 0], 3)):
        with pytest.raises(MemoryError, match=r"smaller size|lower width"):
            make()


def test_a_flat_list_is_shown_as_a_row():
    with pytest.raises(TypeError, match=r"HX.*pass \[\[1, 1\]\]"):
        RotorCode([1, 1], [1, -1])


def test_the_columns_of_data_frames_are_paired_by_label():
    x, z = (
        pd.DataFrame({"a": [1], "b": [1], "c": [0]}),
        pd.DataFrame({"c": [2], "b": [-1], "a": [1]}),
    )
    assert RotorCode(x, z) == RotorCode([[1, 1, 0]], [[1, -1, 2]])


def test_gkp_words_are_combs():
    for value in range(3):
        comb = sc.comb_state(15, width=9, residue=5 * value)
        assert codes.gkp(5, 3).code_word(value, 9).fidelity(comb) == pytest.approx(1, abs=1e-14)
    assert codes.gkp().code_word(1, 0.01).momentum_distribution(0) == pytest.approx(
        {-3: 0.5, 3: 0.5}
    )
    assert codes.repetition(3).code_word(-7, 1).amplitude([], [-7] * 3) == 1


def test_the_words_of_the_four_rotor_code_are_its_two_cosets_under_the_envelope():
    code, width = RotorCode(HX, HZ), 1.2
    ells = np.array([[*ell, 39 - sum(ell) + 13] for ell in np.ndindex(27, 27, 27)]) - 13
    for value in range(2):
        # A stabilizer changes ℓ₀ + ℓ₁ by 0 or 2.
        own = ells[(ells[:, 0] + ells[:, 1]) % 2 == value]
        weights = np.exp(-(own**2).sum(axis=1) / (4 * width**2))
        pairs = zip(map(tuple, own.tolist()), weights / np.linalg.norm(weights), strict=True)
        expected = sc.State.from_amplitudes({((), ell): a for ell, a in pairs}, [None] * 4)
        assert code.code_word(value, width).fidelity(expected) == pytest.approx(1, abs=1e-13)


def encoded(code, word):
    for _ in range(len(code.HX) + len(code.HZ)):
        word = word.tensor(sc.momentum_state(0))
    return word


def test_the_checks_read_an_error_on_the_engine_and_keep_the_word():
    code = codes.gkp()
    circuit = sc.Circuit(cutoffs=[None] * 3)
    circuit.append(sc.Displacement(-1, 0.1), rotors=[0])
    circuit = circuit.compose(code.syndrome_circuit(width=3))
    circuit.reset(rotors=[2])
    state = sc.simulate(circuit, initial=encoded(code, code.code_word(1, 60)), seed=1)
    assert state.measurements["shifts"].tolist() == [2]
    assert state.measurements["angles"][0] == pytest.approx(0.6, abs=0.5)
    assert {ell % 6 for ell in state.momentum_distribution(0)} == {2}
    assert abs(state.expectation(sc.shift(0, 6))) > 0.99


def test_a_memory_reads_the_checks_of_its_frames():
    code = codes.mobius(3)
    circuit = code.memory_circuit(4, MemoryNoise(kick=0.2, variance=0.3))
    run = sample_errors(circuit, 50, seed=1)
    shifts, angles = run.shifts[:, :9], run.angles[:, :9]
    assert np.array_equal(run.outcomes["shifts"][:, -1], shifts @ code.HZ.T)
    last = run.outcomes["angles"].reshape(50, 4, 6)[:, -1]
    assert np.allclose(np.exp(1j * last), np.exp(1j * angles @ code.HX.T))
    assert not run.shifts[:, 9:].any()


def test_gate_noise_reaches_every_round():
    (model := noise.NoiseModel()).add(noise.Dephasing(0.1), gates=["SUM"])
    code = codes.toric(2)
    expected = code.memory_circuit(3).with_noise(model)
    assert code.memory_circuit(3, MemoryNoise(gates=model)) == expected


def envelope_distance(width):
    """The total variation between the densities of 6θ in |0⟩ and in a dephased ideal word."""
    angles = (np.arange(2000) + 0.5) * math.tau / 2000
    amplitudes = codes.gkp().code_word(0, width).rotor_amplitudes()
    waves = np.exp(1j * np.outer(angles / 6, list(amplitudes))) @ list(amplitudes.values())
    images = angles + math.tau * np.arange(-9, 10)[:, None]
    dephased = norm.pdf(images, scale=6 / (2 * width)).sum(axis=0)
    return abs(abs(waves) ** 2 / math.tau - dephased).mean() * math.pi


@pytest.mark.parametrize(("width", "distance"), [(2, 0.075), (3, 0.011), (4, 2.9e-4), (6, 5.3e-9)])
def test_an_envelope_acts_as_dephasing_as_closely_as_the_manual_says(width, distance):
    assert envelope_distance(width) == pytest.approx(distance, rel=0.05)


def test_frames_give_the_syndromes_of_finite_gkp_words():
    code, shots, width, pointer = codes.gkp(), 400, 6, 1.5
    memory = MemoryNoise(kick=0.3, variance=0.005, misread=0.1)
    start = encoded(code, code.code_word(0, width))
    real = sc.sample(code.memory_circuit(2, memory, pointer), shots, seed=1, initial=start)
    circuit = sc.Circuit(cutoffs=[None] * 3)
    circuit.append(noise.Dephasing(1 / (4 * width**2)), rotors=[0])
    memory = dataclasses.replace(memory, blur=1 / (4 * pointer**2))
    ideal = sample_errors(circuit.compose(code.memory_circuit(2, memory)), 100_000, 1).outcomes
    for key, unit in (("shifts", math.tau / 3), ("angles", 1)):
        for wave in ([1, 0], [0, 1], [1, -1]):
            found, expected = (np.cos(unit * run[key][..., 0] @ wave) for run in (real, ideal))
            assert abs(found.mean() - expected.mean()) < 4 * expected.std() / math.sqrt(shots)
