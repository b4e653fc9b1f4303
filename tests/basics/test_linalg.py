import itertools
from unittest import mock

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import eigh, expm

from shared_core.basics.linalg import lanczos
from shared_core.basics.linalg.product_formulas import schedule


def random_hermitian(size, dtype, seed):
    random = np.random.default_rng(seed)
    matrix = sparse.random_array((size, size), density=6 / size, dtype=dtype, rng=random)
    return (matrix + matrix.conj().T + sparse.diags_array(random.normal(size=size))).tocsr()


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("copies", [1, 4])
def test_lowest_finds_every_copy_of_a_level(dtype, copies, guided):
    block = random_hermitian(300, dtype, seed=1)
    others = sparse.diags_array(np.linspace(0, 3, 1000))
    matrix = sparse.block_diag([block] * copies + [others]).tocsr()
    diagonal = matrix.diagonal().real if guided else None
    values, vectors = lanczos.lowest(matrix.dot, matrix.shape[0], 6, dtype, diagonal=diagonal)
    expected = np.repeat(eigh(block.toarray())[0], copies)[:6]
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-12)
    columns = np.array(vectors).T
    np.testing.assert_allclose(columns.conj().T @ columns, np.eye(6), rtol=0, atol=1e-12)
    np.testing.assert_allclose(matrix @ columns, columns * values, rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    "levels",
    [
        np.zeros(2000),
        np.ones(2000),
        np.arange(2000) % 3,
        np.arange(2000) // 2,
        np.r_[0, 1e-9, 2e-6, np.linspace(1, 9, 1997)],
        1e6 + np.arange(2000) / 100,
        np.arange(-600, 601) ** 2 / 2,
    ],
    ids=["zero", "identity", "three values", "pairs", "cluster", "offset", "rotor"],
)
@pytest.mark.parametrize("error", [None, 0, 1e-9, 1])
def test_lowest_on_awkward_spectra(levels, error):
    diagonal = None if error is None else levels + error * np.sin(np.arange(len(levels)))
    values, _ = lanczos.lowest(levels.__mul__, len(levels), 4, float, diagonal=diagonal)
    scale = max(np.abs(levels).max(), 1)
    np.testing.assert_allclose(values, np.sort(levels)[:4], rtol=0, atol=1e-13 * scale)


@pytest.mark.parametrize("depth", [1, 1e-3, 1e-9])
@pytest.mark.parametrize("height", [3, 100])
def test_the_diagonal_does_not_hide_a_level_far_below_its_own_entries(height, depth):
    block = sparse.diags_array([0.3, 0.3], offsets=[1, -1], shape=(900, 900))
    block += sparse.diags_array(np.linspace(0, 30, 900))
    levels = eigh(block.toarray())[0]
    coupling = height - levels[0] + depth
    matrix = sparse.block_diag([block, [[height, coupling], [coupling, height]]]).tocsr()
    values, _ = lanczos.lowest(matrix.dot, 902, 2, float, diagonal=matrix.diagonal())
    np.testing.assert_allclose(values, [levels[0] - depth, levels[0]], rtol=0, atol=1e-12)


def test_the_diagonal_saves_most_of_the_work_on_a_rotor():
    diagonal = np.arange(-600, 601) ** 2 / 2
    matrix = sparse.diags_array([1.0, diagonal, 1.0], offsets=[-1, 0, 1], shape=(1201, 1201))
    found = []
    for guide in (None, diagonal):
        matvec = mock.Mock(wraps=matrix.dot)
        found.append((lanczos.lowest(matvec, 1201, 1, float, diagonal=guide)[0], matvec.call_count))
    assert found[1][0] == pytest.approx(found[0][0], abs=1e-11)
    assert found[1][1] < found[0][1] / 10


def test_distant_entries_of_the_diagonal_do_not_blur_an_eigenvector():
    diagonal = np.arange(-30000, 30001) ** 2 / 2
    matrix = sparse.diags_array([1.0, diagonal, 1.0], offsets=[-1, 0, 1], shape=(60001, 60001))
    _, (found,) = lanczos.lowest(matrix.dot, 60001, 1, float, diagonal=diagonal)
    middle = slice(29980, 30021)
    expected = eigh(matrix.tocsr()[middle, middle].toarray())[1][:, 0]
    np.testing.assert_allclose(abs(found[middle]), abs(expected), rtol=0, atol=1e-11)


def test_a_basis_too_big_to_keep_is_recomputed(monkeypatch):
    matrix = random_hermitian(900, complex, seed=2)
    monkeypatch.setattr(lanczos, "_BASIS_BYTES", 7 * 900 * 16)
    values, _ = lanczos.lowest(matrix.dot, 900, 2)
    np.testing.assert_allclose(values, eigh(matrix.toarray())[0][:2], rtol=0, atol=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("size", [7, 40, 600])
def test_propagate_matches_diagonalization(size, sign):
    matrix = random_hermitian(size, complex, seed=3)
    start = np.random.default_rng(4).normal(size=size).astype(complex)
    times = sign * np.array([1e-9, 0.7, 3.0, 3.0, 25.0, 60.0])
    energies, modes = eigh(matrix.toarray())
    for time, found in zip(times, lanczos.propagate(matrix.dot, start, times), strict=True):
        expected = modes @ (np.exp(-1j * time * energies) * (modes.conj().T @ start))
        assert np.linalg.norm(found - expected) < 2e-12 * np.linalg.norm(start)


def test_an_eigenvector_only_gains_a_phase():
    levels, start = np.arange(500) / 1e3, np.eye(500, dtype=complex)[7]
    (found,) = lanczos.propagate(lambda vector: levels * vector, start, np.array([1e3]))
    np.testing.assert_allclose(found, np.exp(-7j) * start, rtol=0, atol=1e-12)


def test_a_request_too_big_for_memory_is_refused():
    with pytest.raises(MemoryError, match="TiB"):
        lanczos.lowest(lambda vector: vector, 10**12, 1)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_product_formulas_have_their_order(order):
    terms = [random_hermitian(8, complex, seed).toarray() / 4 for seed in range(3)]
    errors = []
    for steps in (8, 16):
        factors = schedule(3, steps, order)
        assert all(a[0] != b[0] for a, b in itertools.pairwise(factors))
        product = np.eye(8)
        for term, fraction in factors:
            product = expm(-1j * fraction / steps * terms[term]) @ product
        errors.append(np.linalg.norm(product - expm(-1j * sum(terms))))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)
