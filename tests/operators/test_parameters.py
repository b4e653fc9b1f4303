"""Operators whose coefficients hold parameters, and the gates and circuits made of them."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shared_core as sc
from shared_core import cos, gauge, momentum, pauli, qft, shift, sin
from shared_core.actions.lowering import lower
from shared_core.actions.numbers import bound_action
from shared_core.basics.windows import window
from shared_core.gates.base import steps, symbolic_steps
from shared_core.hardware.decompose import decompose
from tests.gate_cases import OPERATOR_CASES, OPERATOR_IDS
from tests.hardware.support import error

J, K = sc.Parameter("J"), sc.Parameter("K")
VALUES = {"J": 0.7, "K": -1.3}

# Each formula takes the two couplings, as parameters or as numbers.
LEAVES = [
    lambda j, k: j * cos(0),
    lambda j, k: momentum(0) - k,
    lambda j, k: shift(0) * (j + k) * 1j,
    lambda j, k: pauli("X") / j + np.sin(k),
    lambda j, k: -(j**2) * k / 3 * pauli("Y"),
    lambda j, k: j - sin(0, k) + cos({0: 2}, j / 2),
    lambda j, k: momentum(0) * pauli("Z"),
]
RULES = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a.adjoint() * 2 - b / 3,
    lambda a, b: a**2 + b**0,
]


def combined(rule, first, second):
    return lambda j, k: rule(first(j, k), second(j, k))


FORMULAS = st.recursive(
    st.sampled_from(LEAVES),
    lambda inner: st.builds(combined, st.sampled_from(RULES), inner, inner),
    max_leaves=4,
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(FORMULAS)
def test_binding_commutes_with_the_algebra(formula):
    symbolic = formula(J, K)
    expected = formula(*VALUES.values()).to_sparse([2], 1).toarray()
    copies = sc.loads(sc.dumps(symbolic)), pickle.loads(pickle.dumps(symbolic))
    assert all(copy == symbolic and hash(copy) == hash(symbolic) for copy in copies)
    for own in symbolic, symbolic.bind({J: 0.7}), symbolic.bind({K: J - 2}):
        found = own.bind(VALUES).to_sparse([2], 1).toarray()
        np.testing.assert_allclose(found, expected, atol=1e-12 * max(np.abs(expected).max(), 1))


def test_parameters_and_equality():
    h = K * momentum(1) ** 2 - J * cos(0)
    assert h.parameters == (J, K)
    assert cos(0).parameters == ()
    assert h.bind([2, 3]) == 3 * momentum(1) ** 2 - 2 * cos(0) != h
    assert h.bind({"J": 2, "other": 1}).parameters == (K,)
    assert h.bind([0, 0]).num_rotors == 2
    assert h - h == 0
    assert (J * K) * cos(0) == K * (cos(0) * J)
    assert (J / 2 * shift(0) + J * shift(0, -1) / 2).is_hermitian()
    assert not (J * shift(0) + K * shift(0, -1)).is_hermitian()
    assert eval(repr(h), {name: getattr(sc, name) for name in sc.__all__}) == h
    assert str(J * momentum(0) + 1) in ("J*(momentum(0)) + 1.0", "1.0 + J*(momentum(0))")


def test_a_symbolic_phase():
    for function in cos, sin:
        found, expected = function(0, J).bind([0.4]), function(0, 0.4)
        assert abs(found.to_sparse([1]) - expected.to_sparse([1])).max() < 1e-15
    with pytest.raises(ValueError, match="put the parameter last"):
        1j * J * shift(0)


def test_a_far_offset_keeps_every_digit():
    h = (0.3 * K * (momentum(0) - J) ** 2 / 7).bind({"J": 1e9 + 0.5, "K": 4.1})
    state = sc.State.from_amplitudes({((), (10**9,)): 1}, [None])
    assert state.expectation(h) == pytest.approx(0.3 * 4.1 / 28, rel=1e-14)


def test_a_long_sum():
    h = sum(sc.Parameter(f"J[{j}]") * cos({j: 1, j + 1: -1}) + K * momentum(j) for j in range(200))
    expected = sum(j * cos({j: 1, j + 1: -1}) + 200 * momentum(j) for j in range(200))
    assert h.bind(range(201)) == expected


MODEL = gauge.Model(gauge.Lattice.square((2, 2)), g2=J, mass=K, kappa=J * K, cutoff=1)
STATE = sc.simulate(sc.Circuit(cutoffs=[2]))


@pytest.mark.parametrize(
    "use",
    [
        lambda h: h.terms,
        lambda h: h.to_sparse([2]),
        lambda h: STATE.expectation(h),
        lambda h: STATE.matrix_element(h, STATE),
        lambda h: sc.spectrum(h, cutoffs=[2]),
        lambda h: sc.evolve(h, STATE, [1.0]),
        lambda h: sc.evolve([cos(0), (h, np.cos)], STATE, [1.0]),
        lambda h: sc.evolve(cos(0), STATE, [1.0], observables=[h]),
        lambda h: sc.Circuit(cutoffs=[2]).snapshot("s", h),
        lambda h: sc.Evolution(h, 1).matrix([2]),
        lambda h: sc.simulate(sc.trotter(h, 1)),
        lambda h: MODEL.energies(),
        lambda h: MODEL.gap(),
        lambda h: MODEL.evolve([1.0]),
        lambda h: MODEL.static_potential(0, 1),
    ],
)
def test_what_needs_numbers_names_the_parameters(use):
    with pytest.raises(ValueError, match=r"unbound parameters \['J', 'K'\].*bind"):
        use(J * cos(0) + K * momentum(0))


@pytest.mark.parametrize(("build", "cutoffs"), OPERATOR_CASES, ids=OPERATOR_IDS)
def test_gates(build, cutoffs):
    gate, numeric = build(J, K), build(*VALUES.values())
    assert gate.parameters == {J, K}
    assert sc.loads(sc.dumps(gate)) == gate == pickle.loads(pickle.dumps(gate))
    expected = numeric.matrix(cutoffs)
    np.testing.assert_allclose(gate.bind(VALUES).matrix(cutoffs), expected, atol=1e-13)
    np.testing.assert_allclose(
        (gate**-2).bind(VALUES).matrix(cutoffs) @ expected, expected.conj().T, atol=1e-13
    )
    for declared, step in zip(symbolic_steps(gate), steps(numeric), strict=True):
        windows = tuple(window(cutoffs[j]) for j in step.rotors)
        rows = np.eye(np.prod([len(w) for w in windows], dtype=int) << len(step.all_qubits)) + 0j
        own = declared._replace(action=bound_action(declared.action, VALUES))
        found, wanted = (lower(item, windows).apply(rows) for item in (own, step))
        np.testing.assert_allclose(found, wanted, atol=1e-13)
    circuit = sc.Circuit(gate.num_qubits, cutoffs)
    circuit.append(gate, range(gate.num_qubits), range(len(cutoffs)))
    assert all(parameter.name in str(circuit) for parameter in gate.parameters)
    assert gate.name in str(qft.resources(circuit))


@pytest.mark.parametrize(("build", "cutoffs"), OPERATOR_CASES, ids=OPERATOR_IDS)
def test_cx_circuits_keep_the_parameters_where_terms_commute(build, cutoffs):
    if build.__name__.startswith("noncommuting"):
        with pytest.raises(ValueError, match="do not commute; bind them first"):
            decompose(build(J, K), cutoffs)
    else:
        net = decompose(build(J, K), cutoffs)
        assert error(build(*VALUES.values()), cutoffs, net, VALUES) < 1e-12


def test_terms_that_cancel_only_at_equal_values_do_not_pass_for_clifford():
    assert sc.MomentumPhase(J * momentum(0) ** 2).is_clifford()
    assert sc.MomentumPhase((J - 1) * momentum(0) ** 3).clifford_report().verdict is None
    cubic = J * momentum(0) ** 3 - K * momentum(0) ** 3
    assert sc.MomentumPhase(cubic).clifford_report().verdict is None


@pytest.mark.parametrize("drive", [False, True])
@pytest.mark.parametrize(
    "h",
    [
        lambda j, k: j * (momentum(0) - k) ** 2 - k * cos({0: 1, 1: -1}) + j * sin({0: 1, 1: -1}),
        lambda j, k: j * (1 - cos(0)) + k * pauli("X") * sin(1) + 2,
    ],
)
def test_trotter_circuits(h, drive):
    def circuit(j, k):
        whole = [h(j, k), (k * cos(1), np.cos)] if drive else h(j, k)
        return sc.trotter(whole, 0.4, steps=2, qubits=1, cutoffs=[2, 1])

    expected = circuit(*VALUES.values()).matrix()
    np.testing.assert_allclose(circuit(J, K).bind(VALUES).matrix(), expected, atol=1e-13)


@pytest.mark.parametrize("hopping", ["native", "cshift", "psr"])
def test_the_couplings_of_a_gauge_model(hopping):
    fixed = gauge.Model(MODEL.lattice, g2=0.7, mass=-1.3, kappa=0.7 * -1.3, cutoff=1)
    assert MODEL.parameters == (J, K)
    assert MODEL.bind(VALUES) == fixed
    assert sc.loads(sc.dumps(MODEL.hamiltonian)) == MODEL.hamiltonian
    difference = MODEL.hamiltonian.bind(VALUES) - fixed.hamiltonian
    assert max(map(abs, difference.terms.values()), default=0) < 1e-14
    found, expected = (
        sc.simulate(circuit, tolerance=None).to_array()
        for circuit in (
            MODEL.trotter_circuit(0.5, 2, hopping=hopping).bind(VALUES),
            fixed.trotter_circuit(0.5, 2, hopping=hopping),
        )
    )
    np.testing.assert_allclose(found, expected, atol=1e-13)
    with pytest.raises(ValueError, match="g2 must be positive"):
        MODEL.bind({"J": -1})
