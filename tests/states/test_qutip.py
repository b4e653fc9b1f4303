"""Operators and states to QuTiP and back, against QuTiP's own constructors."""

import numpy as np
import pytest

import shared_core as sc

qutip = pytest.importorskip("qutip")

ELL = sc.momentum(0)


def close(actual, expected):
    assert actual.dims == expected.dims
    np.testing.assert_allclose(actual.full(), expected.full(), rtol=0, atol=1e-12)


def test_an_operator_has_qutips_dims_and_order():
    ours = sc.pauli("YZ") * ELL + sc.shift(1) + 3 * sc.cos(0)
    one, raising = qutip.qeye(2), qutip.qdiags([1, 1], -1)
    theirs = (
        qutip.tensor(qutip.sigmay(), qutip.sigmaz(), qutip.charge(2), qutip.qeye(3))
        + qutip.tensor(one, one, qutip.qeye(5), raising)
        + qutip.tensor(one, one, 1.5 * qutip.tunneling(5), qutip.qeye(3))
    )
    close(sc.to_qutip(ours, cutoffs=[2, 1]), theirs)
    close(sc.to_qutip(ours.to_sparse([2, 1]), cutoffs=[2, 1], qubits=2), theirs)
    assert sc.from_qutip(theirs) == ours
    assert sc.from_qutip(qutip.Qobj(theirs.full()), qubits=2, cutoffs=[2, 1]) == ours
    assert sc.to_qutip(ELL, [0], qubits=1).shape == (2, 2)
    close(sc.to_qutip(sc.pauli("X")), qutip.sigmax())


@pytest.mark.parametrize("cutoff", [3, 12, 300])
def test_a_polynomial_comes_back_with_its_own_terms(cutoff):
    h = (
        0.96 * (ELL - 0.3) ** 2
        - 14.1 * sc.cos(0)
        + 0.1j * (sc.shift(0) * ELL - ELL * sc.shift(0, -1))
    )
    back = sc.from_qutip(sc.to_qutip(h, [cutoff]))
    assert back.terms == pytest.approx(dict(h.terms), rel=1e-9)
    assert back.is_hermitian()


@pytest.mark.parametrize("dims", [[2, 2], [2, 3, 5], [25]])
def test_any_matrix_is_an_operator(dims):
    for obj in (qutip.rand_herm(dims, density=1, seed=1), qutip.rand_unitary(dims, seed=2)):
        operator = sc.from_qutip(obj)
        close(sc.to_qutip(operator, [d // 2 for d in dims if d > 2]), obj)
        assert operator.is_hermitian() == obj.isherm


def test_pure_and_mixed_states():
    state = 2j * sc.State.from_amplitudes({((1,), (-2,)): 0.6, ((0,), (1,)): 0.8j}, [None])
    ket = 2j * (0.6 * qutip.basis([2, 5], [1, 0]) + 0.8j * qutip.basis([2, 5], [0, 3]))
    close(sc.to_qutip(state), ket)
    assert sc.to_qutip(state, cutoffs=[3]).dims[0] == [2, 7]
    back = sc.from_qutip(ket)
    assert back.cutoffs == (2,)
    assert (back - state).norm < 1e-15
    assert sc.from_qutip(0 * ket).norm == 0
    close(sc.to_qutip(sc.MixedState.from_state(state / 2)), qutip.ket2dm(ket / 2))
    rho = qutip.rand_dm([2, 5], seed=3)
    mixed = sc.from_qutip(rho, qubits=1, cutoffs=[2])
    expected = qutip.expect(qutip.tensor(qutip.sigmay(), qutip.charge(2)), rho)
    assert mixed.expectation(sc.pauli("Y") * ELL) == pytest.approx(expected, abs=1e-14)
    close(sc.to_qutip(mixed), rho)


def test_kind_tells_a_projector_from_a_state():
    projector = qutip.fock_dm(2, 0)
    assert isinstance(sc.from_qutip(projector), sc.MixedState)
    assert sc.from_qutip(projector, kind="operator") == (1 + sc.pauli("Z")) / 2
    assert sc.from_qutip(projector + 2 * qutip.sigmax()) == (1 + sc.pauli("Z")) / 2 + 2 * sc.pauli(
        "X"
    )


def test_a_result_of_mesolve_is_a_state():
    h, state = ELL**2 - 3 * sc.cos(0), sc.momentum_state(1, 4)
    result = qutip.mesolve(
        sc.to_qutip(h, [4]), sc.to_qutip(state), [0, 5], [0.01 * qutip.charge(4)]
    )
    (ours,) = sc.evolve(h, state, [5], jumps=[0.01 * ELL])
    rho = sc.from_qutip(result.states[-1])
    np.testing.assert_allclose(rho.to_array(), ours.to_array(), atol=1e-4)
    np.testing.assert_allclose(sc.loads(sc.dumps(rho)).to_array(), rho.to_array())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sc.to_qutip(ELL), ValueError, "needs a cutoff"),
        (lambda: sc.to_qutip(sc.momentum_state(3), [2]), ValueError, "cutoff"),
        (lambda: sc.to_qutip(sc.RotorX(1), [2]), TypeError, "an operator or a matrix"),
        (lambda: sc.simulate(sc.Circuit(0, [1]), qutip.basis(3, 0)), TypeError, "from_qutip"),
        (lambda: sc.from_qutip(np.eye(2)), TypeError, "Qobj"),
        (lambda: sc.from_qutip(qutip.basis(3, 0).dag()), TypeError, "bra"),
        (lambda: sc.from_qutip(qutip.spre(qutip.sigmax())), TypeError, "super"),
        (lambda: sc.from_qutip(qutip.qeye([3, 2])), ValueError, "qubits first"),
        (lambda: sc.from_qutip(qutip.qeye([3, 2]), 1, [1]), ValueError, "qubits first"),
        (lambda: sc.from_qutip(qutip.qeye(4)), ValueError, "qubits and cutoffs"),
        (lambda: sc.from_qutip(qutip.qeye(5), cutoffs=[1]), ValueError, r"sizes \[3\]"),
        (lambda: sc.from_qutip(qutip.qeye(2), kind="state"), ValueError, "trace is 2"),
        (lambda: sc.from_qutip(qutip.fock_dm(201, 7) * 2), ValueError, "no polynomial"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    ("x", "remedy"),
    [
        (sc.noise.Kraus([np.eye(3)], [1]), "Kraus operators"),
        ([sc.cos(0), (sc.momentum(0), np.cos)], "one by one"),
        (np.ones(3), "State.from_array"),
    ],
)
def test_what_cannot_be_converted_names_the_way_round(x, remedy):
    with pytest.raises(TypeError, match=remedy):
        sc.to_qutip(x, cutoffs=[1])
