"""A matrix product state answers each query as the same amplitudes in a list do."""

import pickle

import numpy as np
import pytest

import shared_core as sc
from shared_core.states.chain.amplitudes import ChainAmplitudes, as_chain
from shared_core.states.chain.ordering import Couplings, wire_order
from shared_core.states.chain.split import split
from shared_core.states.chain.tensor import Tensor, join
from tests.engines.support import random_state

CUTOFFS = [1, 2, 1]
OPERATOR = (
    sc.momentum(0) ** 2 * sc.pauli("Y", [1])
    + (0.3 + 1j) * sc.shift(1, -2) * sc.momentum(1) * sc.cos(2)
    + sc.pauli("XZ", [0, 1]) * sc.sin(0)
    + 0.7 * sc.momentum(2) * sc.momentum(0)
    + 2
)


def chained(state, order):
    data = ChainAmplitudes(state.num_qubits, as_chain(state._data, order))
    return sc.State(data, state.cutoffs, state._record)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.fixture(params=[(0, None), (1, 25), (2, 4), (3, 1)], ids=str)
def pair(request):
    seed, filled = request.param
    listed = random_state(2, CUTOFFS, seed, filled)
    return chained(listed, np.random.default_rng(seed).permutation(5).tolist()), listed


def test_amplitudes_and_marginals(pair):
    chain, listed = pair
    assert_close(chain.to_array(), listed.to_array())
    assert_close(chain.to_array([2, 2, 3]), listed.to_array([2, 2, 3]))
    assert_close(chain._data.sparse().box(listed.windows), listed._data.box(listed.windows))
    for (bits, momenta), value in list(listed.amplitudes().items())[:5]:
        assert_close(chain.amplitude(bits, momenta), value)
    assert chain.amplitude((0, 0), (10**30, 0, 0)) == 0
    for j in range(3):
        assert chain.momentum_distribution(j) == pytest.approx(listed.momentum_distribution(j))
        assert_close(chain.angle_density(j, [0.3, 2]), listed.angle_density(j, [0.3, 2]))
        assert_close(chain.angle_distribution(j, 3), listed.angle_distribution(j, 3))
        assert_close(chain.wigner(j, [1.0]), listed.wigner(j, [1.0]))
    for wires in [([1, 0], []), ([1], [2, 0]), ([0, 1], [0, 2, 1])]:
        assert_close(chain.reduced_density_matrix(*wires), listed.reduced_density_matrix(*wires))
    assert_close(pickle.loads(pickle.dumps(chain)).to_array(), listed.to_array())


def test_operators_and_overlaps(pair):
    chain, listed = pair
    other = random_state(2, CUTOFFS, 9, 40)
    for operator in (OPERATOR, sc.momentum(1), 0 * OPERATOR, 0 * OPERATOR + 3):
        assert_close(chain.expectation(operator), listed.expectation(operator))
        expected = listed.matrix_element(operator, other)
        for ket in (other, chained(other, [4, 0, 3, 1, 2])):
            assert_close(chain.matrix_element(operator, ket), expected)
        assert_close(other.matrix_element(operator.adjoint(), chain), expected.conjugate())
        windows, cutoffs = (range(-4, 5),) * 3, (1, None, None)
        image = listed._data.sparse().applied(operator, cutoffs)
        assert_close(chain._data.applied(operator, cutoffs).box(windows), image.box(windows))


def test_products(pair):
    chain, listed = pair
    other = random_state(1, [1], 4)
    for factor in (other, chained(other, [1, 0])):
        assert_close(chain.tensor(factor).to_array(), listed.tensor(other).to_array())
        product = chain._data.tensor(factor._data, first=False)
        expected = other.tensor(listed)
        assert_close(product.box(expected.windows), expected._data.box(expected.windows))


@pytest.mark.parametrize("few", [0, 2**10])
def test_entropy_is_that_of_the_reduced_matrix(pair, few, monkeypatch):
    monkeypatch.setattr("shared_core.states.chain.amplitudes._FEW_STATES", few)
    chain, dense = pair
    sparse = sc.State.from_amplitudes(dense.amplitudes(), CUTOFFS)
    for wires in [([0], []), ([1], [1]), ([], [0, 2]), ([0, 1], [2]), ([0, 1], [0, 1, 2])]:
        weights = np.linalg.eigvalsh(dense.reduced_density_matrix(*wires)).clip(1e-300)
        for state in (chain, dense, sparse):
            assert_close(state.entropy(*wires), -weights @ np.log(weights))


def test_terms_cancel_exactly_at_large_momenta():
    big = 10**20
    amplitudes = {((), (big + 1, big)): 0.6, ((), (-big, -big - 2)): 0.8}
    apart = chained(sc.State.from_amplitudes(amplitudes, [None] * 2), [1, 0])
    gap = (sc.momentum(0) - sc.momentum(1)) ** 2
    assert apart.expectation(gap) == pytest.approx(0.36 + 4 * 0.64)
    assert apart.matrix_element(gap, chained(apart, [0, 1])) == pytest.approx(0.36 + 4 * 0.64)
    far = chained(sc.State.from_amplitudes({((), (big + 3, 0)): 1}, [None] * 2), [0, 1])
    assert far.expectation((sc.momentum(0) - big) ** 2) == pytest.approx(9)
    assert (apart._data.total_momentum(), far._data.total_momentum()) == (None, big + 3)


def test_a_split_keeps_the_largest_values_of_all_sectors():
    blocks = [(0, (0, 0), 0, np.diag([5.0, 1])), (0, (1, -1), 0, np.diag([4.0, 3]))]
    tensor = Tensor.of([2], [2], blocks)
    isometry, rest, values, lost = split(tensor, bond=3)
    assert sorted(isometry.right) == [1, 2]
    assert (sorted(values), lost) == ([3, 4, 5], 1)
    assert_close(join(isometry, rest).squares(), [25, 25])
    assert split(tensor, floor=3.2).lost == 10


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_chain_is_put_back_in_line(seed):
    line = np.random.default_rng(seed).permutation(41).tolist()
    order = wire_order(41, [line[k : k + 3] for k in range(0, 39, 2)])
    assert order[2:-2] in (line[2:-2], line[::-1][2:-2])
    rungs = [(line[k], line[k + 1]) for k in range(0, 40, 2)]
    ladder = Couplings(41, rungs + [(line[k], line[k + 2]) for k in range(38)])
    assert ladder.cost(ladder.best_order()) <= 1.1 * ladder.cost(line)
