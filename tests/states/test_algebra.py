"""Operators on states, sums and multiples, against dense matrices."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import shared_core as sc
from shared_core import clifford, control, gauge, plots, qpe
from shared_core.states.mixed import initial_mixture

WIDE = [6, 6]
METHODS = ["dense", "sparse", "clifford", "mps"]
OPERATOR = (
    0.3 * sc.pauli("XY") * sc.shift(0, 2)
    + 1j * sc.momentum(1) ** 2 * sc.pauli("Z", [1])
    - sc.cos({0: 1, 1: -1})
    + 0.5
)
WEYL = clifford.Weyl([1, 1, 0, 1], [1, 0], [0.3, -1.1], phase=0.2)


def prepared(method, variant=0):
    circuit = sc.Circuit(2, [None] * 2 if method == "clifford" else [2, 2])
    circuit.append(sc.PrepareRotor({-1: 0.6, 1 + variant: 0.8j}), rotors=[0])
    circuit.append(sc.PrepareRotor({0: 0.8, 1: -0.6}), rotors=[1])
    circuit.append(sc.QubitGate("H"), [variant])
    circuit.append(sc.QubitGate("S"), [variant])
    circuit.append(sc.Gamma("XZ"), [0, 1], [1])
    circuit.append(sc.CPHS(0.4), rotors=[0, 1])
    return initial_mixture(sc.simulate(circuit, method=method), 2, (2, 2))


def vector(state):
    return state.to_array(WIDE).ravel()


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-12)


def weyl_matrix():
    x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    first = sc.RotorX(1).matrix([6]) @ sc.RotorZ(0.3).matrix([6])
    rotors = np.kron(first, sc.RotorZ(-1.1).matrix([6]))
    return np.exp(0.2j) * np.kron(np.kron(x, x @ z), rotors)


@pytest.mark.parametrize("method", METHODS)
def test_an_operator_acts_exactly_and_widens_only_what_it_must(method):
    state, matrix = prepared(method), OPERATOR.to_sparse(WIDE)
    image = OPERATOR @ state
    close(vector(image), matrix @ vector(state))
    close(image.norm, np.linalg.norm(vector(image)))
    assert image.cutoffs == (3, 2)
    close(vector(OPERATOR @ OPERATOR @ state), matrix @ vector(image))
    close(vector(OPERATOR @ image), matrix @ vector(image))
    close(vector(state), vector(prepared("dense")))


@pytest.mark.parametrize("first", METHODS)
@pytest.mark.parametrize("second", METHODS)
def test_states_of_any_two_engines_add(first, second):
    a, b = prepared(first), sc.shift(1, 3) @ prepared(second, 1)
    total = 0.5j * a - b / np.float32(4) + np.float64(2) * -a
    close(vector(total), (0.5j - 2) * vector(a) - vector(b) / 4)
    assert total.cutoffs == (2, 4)
    close(total.overlap(3 * a), 3 * np.vdot(vector(total), vector(a)))
    assert (a - prepared(second)).norm < 1e-14


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.complex_numbers(max_magnitude=5), st.complex_numbers(max_magnitude=5))
def test_an_operator_is_linear(x, y):
    a, b = prepared("dense"), prepared("sparse", 1)
    difference = OPERATOR @ (x * a + y * b) - sum([x * (OPERATOR @ a), y * (OPERATOR @ b)])
    assert difference.norm < 1e-13


@pytest.mark.parametrize("method", METHODS)
def test_each_query_holds_the_right_power_of_the_norm(method):
    state = OPERATOR @ prepared(method)
    array, norm = state.to_array(), state.norm
    unit = sc.State.from_array(array / np.linalg.norm(array), 2, state.cutoffs)
    assert abs(norm - 1) > 0.05
    close(state.normalized().to_array(), unit.to_array())
    close(state.amplitude((0, 0), (1, 0)), array[0, 0, 1, 0])
    assert all(abs(array[b + m] - v) < 1e-12 for (b, m), v in state.amplitudes().items())
    close(state.expectation(OPERATOR), np.vdot(vector(state), vector(OPERATOR @ state)))
    for quadratic in (
        lambda s: s.momentum_distribution(0)[1],
        lambda s: s.angle_density(0, [0.3, 2]),
        lambda s: s.angle_distribution(1, 3),
        lambda s: s.reduced_density_matrix([1], [1]),
        lambda s: s.wigner(0, [0.3]),
        lambda s: s.expectation(prepared("dense")),
    ):
        close(quadratic(state), norm**2 * quadratic(unit))
    packet = sc.von_mises_state(2.0, 1.0)
    for query in ("circular_mean", "circular_variance", "holevo_variance"):
        assert getattr(3 * packet, query)(0) == pytest.approx(getattr(packet, query)(0))
    close(state.entropy([0], [1]), unit.entropy([0], [1]))
    close(state.tensor(3j * sc.momentum_state(0, 0)).to_array()[..., 0], 3j * array)
    assert f"norm {norm:.7g}" in repr(state)
    assert f"{np.abs(array).max() ** 2:.4g}" in state._repr_html_()
    for copy in (sc.loads(sc.dumps(state)), pickle.loads(pickle.dumps(state))):
        close(copy.to_array(), array)


@pytest.mark.parametrize("method", METHODS)
def test_the_zero_state(method):
    state = prepared(method)
    ell = sc.momentum(1)
    for zero in (0 * state, ell * (ell - 1) @ state, sc.Operator() @ state):
        assert zero.norm < 1e-15
        close(vector(zero), 0)
        close(vector(zero + 1j * state), 1j * vector(state))
        close(vector(zero - state), -vector(state))
        close(sc.loads(sc.dumps(zero + zero)).expectation(OPERATOR), 0)
    zero = 0 * state
    assert zero.amplitudes() == zero.momentum_distribution(0) == {}
    for refused in (zero.normalized, lambda: zero.entropy([0]), lambda: zero.circular_mean(0)):
        with pytest.raises(ValueError, match="the state is zero"):
            refused()


def test_extreme_norms_and_momenta():
    state = sc.von_mises_state(2.0, cutoff=20)
    for size in (1e-200, 1e200):
        assert (size * sc.shift(0) @ state + size * state).norm / size == pytest.approx(
            (sc.shift(0) @ state + state).norm
        )
    with pytest.raises(ValueError, match="overflowed"):
        1e200 * (1e200 * state)
    far = sc.shift(0, 10**30) @ sc.State.from_array([0, 1, 0], 0, [1]) + sc.momentum_state(0, 1)
    assert far.cutoffs == (10**30 + 1,)
    assert ((sc.momentum(0) - 10**30) @ far).amplitude((), [10**30 + 1]) == pytest.approx(1)


@pytest.mark.parametrize("method", [*METHODS, "density_matrix"])
def test_a_weyl_operator_and_a_projector_have_expectations(method):
    state, ket = prepared(method), vector(prepared("dense"))
    weyl = clifford.Weyl([0, 0, 0, 0], [-1, 0], [0, 0]) @ WEYL
    matrix = np.kron(np.kron(np.eye(4), sc.RotorX(-1).matrix([6])), np.eye(13)) @ weyl_matrix()
    other = (sc.pauli("IX") @ prepared("dense") + prepared("sparse")).normalized()
    close(state.expectation(other), abs(np.vdot(vector(other), ket)) ** 2)
    for q in np.ndindex(2, 2, 2, 2):
        x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
        paulis = [
            np.linalg.matrix_power(x, q[j]) @ np.linalg.matrix_power(z, q[2 + j]) for j in (0, 1)
        ]
        product = clifford.Weyl(q, [0, 0], [0, 0]) @ weyl
        expected = np.vdot(ket, np.kron(*paulis) @ (matrix @ ket).reshape(4, -1))
        close(state.expectation(product), expected)
    if method != "density_matrix":
        close(vector(WEYL @ state), weyl_matrix() @ ket)
        close(
            (2 * other).matrix_element(WEYL, state), 2 * vector(other).conj() @ weyl_matrix() @ ket
        )
    with pytest.raises(ValueError, match="pass one on 2 qubits and 2 rotors"):
        state.expectation(clifford.Weyl([], [1], [0]))


def ghz(count, method, extra=()):
    circuit = sc.Circuit(count, [None])
    for qubit in range(count):
        circuit.append(sc.QubitGate("H"), [qubit])
    for name in extra:
        circuit.append(sc.QubitGate(name), [0])
    for qubit in range(count - 1):
        circuit.append(sc.QubitGate("CZ"), [qubit, qubit + 1])
    return sc.simulate(circuit, method=method)


@pytest.mark.parametrize("method", ["clifford", "mps"])
def test_states_too_long_to_list_stay_compact(method):
    a, b = ghz(60, method), ghz(60, method, ["S", "X", "H"])
    total = a + 2j * b + sc.pauli("Z", [7]) * sc.shift(0) @ a
    for bits in ([0] * 60, [1] + [0] * 59, [1] * 60):
        expected = a.amplitude(bits, [0]) + 2j * b.amplitude(bits, [0])
        close(2**30 * total.amplitude(bits, [0]), 2**30 * expected)
    close(total.norm**2, 6 + 2 * (2j * a.overlap(b)).real)
    close(total.expectation(clifford.Weyl([0] * 120, [0], [math.pi])), total.norm**2 - 2)
    after = sc.simulate(sc.Circuit(60, [None]), total.normalized(), method=method)
    close(after.expectation(sc.momentum(0)), total.norm**-2)


def test_a_gauge_state_stays_in_its_sector_unless_it_leaves():
    model = gauge.Model(gauge.Lattice.square(sites=(4,)), cutoff=1)
    state, wide = model.ground_state(), [2] * 3
    dense = state.to_array(wide).ravel()
    for operator in (model.hamiltonian, model.electric(), sc.shift(1) + sc.pauli("X")):
        image = operator @ state - 2 * state
        close(image.to_array(wide).ravel(), operator.to_sparse(wide, 4) @ dense - 2 * dense)
    inside = model.electric() @ state + 1j * model.vacuum()
    assert type(inside._data) is type(state._data)
    (evolved,) = model.evolve([0.7], inside)
    matrix = model.hamiltonian.to_sparse([1] * 3).toarray()
    close(evolved.to_array().ravel(), expm(-0.7j * matrix) @ inside.to_array().ravel())
    (chain,) = model.evolve([0.7], inside, method="mps")
    assert (chain - evolved).norm + (
        sc.evolve(model.hamiltonian, inside, [0.7], method="mps")[0] - evolved
    ).norm < 1e-6
    close(gauge.scan(model, {"p": state}, mass=[model.mass])["p"], 1)
    for refused in (model.flux_map, model.gauss_violation, model.boundary_occupation):
        with pytest.raises(ValueError, match=r"\.normalized\(\)"):
            refused(inside)


def test_the_bound_covers_the_true_error_or_is_none():
    def combined(cutoff):
        a, b = sc.von_mises_state(3.0, cutoff=cutoff), sc.von_mises_state(2.0, 1.0, cutoff=cutoff)
        total = (2 * sc.cos(0) + 1j) @ a - 3 * b
        return [5j * a, total, total.normalized(), (0.1 * total).tensor(4 * a), a - 0.999 * a]

    for cut, true in zip(combined(4), combined(None), strict=True):
        assert (cut - true).norm <= cut.truncation_error + 1e-14 < 0.3
        assert sum(cut.truncation_by_rotor) == pytest.approx(cut.truncation_error)
    a = sc.von_mises_state(3.0, cutoff=4)
    assert (5j * a).truncation_error == pytest.approx(5 * a.truncation_error)
    assert (sc.shift(0) @ a).truncation_error == a.truncation_error
    assert (sc.momentum(0) @ a).truncation_error is None
    assert ((sc.momentum(0) @ a).normalized() + a).truncation_error is None
    assert (sc.momentum(0) @ sc.momentum_state(3)).truncation_error == 0
    assert (a - 0.9999 * a).normalized().truncation_error == 2


@pytest.mark.parametrize("cutoff", [8, None])
def test_evolution_is_linear(cutoff):
    h = sc.momentum(0) ** 2 - sc.cos(0)
    a, b = sc.momentum_state(0, cutoff), sc.momentum_state(1, cutoff)
    states, driven = [3j * a - b, 0 * a, 1e-30 * b], [h, (sc.momentum(0), np.cos)]
    for hamiltonian in [h] if cutoff is None else [h, driven]:
        (x,), (y,) = sc.evolve(hamiltonian, [a, b], [0.4])
        (total,), (zero,), (tiny,) = sc.evolve(hamiltonian, states, [0.4])
        assert (total - 3j * x + y).norm + zero.norm + (1e30 * tiny - y).norm < 1e-9
        found = sc.evolve(hamiltonian, states[0], [0.4], observables=[sc.cos(0), b])
        expected = [total.expectation(sc.cos(0)), abs(total.amplitude((), [1])) ** 2]
        np.testing.assert_allclose(found[:, 0], expected, atol=1e-9)
    close(
        sc.propagator(h, 0.4, basis=[2 * a, 3j * b])[1, 0], -6j * b.overlap(*sc.evolve(h, a, [0.4]))
    )
    plain = sc.correlation(h, a, sc.cos(0), sc.cos(0), [0.4])
    close(sc.correlation(h, 2j * a, sc.cos(0), sc.cos(0), [0.4]), 4 * plain)


def test_a_state_or_a_weyl_is_an_observable_of_evolutions_and_sweeps():
    from scipy.special import j0

    start, weyl = sc.momentum_state(0, 20), clifford.Weyl([], [0], [1.0])
    circuit, times = sc.Circuit(cutoffs=[20]), np.array([0.5, 2.0])
    circuit.append(sc.Cosine(sc.Parameter("t")), rotors=[0])
    for observable, expected in ((start, j0(times) ** 2), (weyl, j0(2 * times * math.sin(0.5)))):
        close(sc.evolve(sc.cos(0), start, times, observables=observable), expected)
        close(sc.sweep(circuit, {"t": times}, observable), expected)
        close(sc.sweep(circuit, {"t": times}, [observable])[:, 0], expected)
    assert sc.evolve(sc.cos(0), start, times, observables={"p": start})["p"].dtype == float


def test_convergence_sees_the_norm():
    with pytest.warns(sc.ConvergenceWarning):
        sc.converge(lambda cutoff: cutoff * sc.momentum_state(0, cutoff), cutoffs=[1, 2, 3, 4])


ROTOR, QUBIT = 2 * sc.momentum_state(1, 2), 2 * sc.State.from_array([1, 0], 1, [])
UNIT, EMPTY = sc.momentum_state(1, 2), sc.Circuit(cutoffs=[2])


def on_qiskit(run):
    from qiskit import QuantumCircuit

    import qiskit_rotor as qr

    qc = QuantumCircuit(1)
    qc.measure_all()
    return run(qr, qc)


def on_cirq(run):
    import cirq

    import cirq_rotor as cr

    return run(cr, cirq.Circuit(cirq.X(cirq.LineQubit(0))), cirq)


def on_aer(qr, qc):
    from qiskit_aer import AerSimulator

    return qr.sample(qc, 1, initial=QUBIT, backend=AerSimulator())


@pytest.mark.parametrize(
    "call",
    [
        *(lambda m=m: sc.simulate(EMPTY, ROTOR, method=m) for m in [*METHODS, "density_matrix"]),
        lambda: sc.sample(EMPTY, 1, initial=ROTOR),
        lambda: sc.trajectories(EMPTY, 1, initial=ROTOR),
        lambda: ROTOR.fidelity(UNIT),
        lambda: UNIT.fidelity(ROTOR, rotors=[0]),
        lambda: UNIT.expectation(ROTOR),
        lambda: ROTOR.fidelity(sc.MixedState.from_state(UNIT)),
        lambda: sc.MixedState.from_state(ROTOR),
        lambda: sc.MixedState.from_state(UNIT).tensor(ROTOR),
        lambda: sc.PrepareRotor(ROTOR.rotor_amplitudes()),
        lambda: qpe.Probe(ROTOR),
        lambda: qpe.estimate(np.diag([1, 1j]), QUBIT, {0: 0.6, 1: 0.8}, 10),
        lambda: control.fidelity_gradient(EMPTY, ROTOR, []),
        lambda: control.fidelity_gradient(EMPTY, UNIT, [], initial=ROTOR),
        lambda: control.synthesize(ROTOR),
        lambda: clifford.weyl_expectation(
            sc.Circuit(0, [None]), clifford.Weyl([], [0], [1]), rotors=[ROTOR]
        ),
        lambda: clifford.weyl_expectation(
            sc.Circuit(1), clifford.Weyl([0, 1], [], []), qubits=[QUBIT]
        ),
        lambda: plots.wigner(ROTOR),
        lambda: plots.angle_density(ROTOR),
        lambda: plots.momentum_bars(ROTOR),
        lambda: on_qiskit(lambda qr, qc: qr.sample(qc, 1, initial=QUBIT)),
        lambda: on_qiskit(on_aer),
        lambda: on_cirq(lambda cr, c, _: cr.RotorSimulator().simulate(c, initial_state=QUBIT)),
        lambda: on_cirq(lambda cr, c, cirq: cr.simulate(c, QUBIT, simulator=cirq.Simulator())),
    ],
)
def test_what_needs_a_unit_vector_says_so(call):
    with pytest.raises(ValueError, match=r"not normalized: its norm is 2; .*\.normalized\(\)"):
        call()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sc.cos(0) * UNIT, TypeError, "operator @ state"),
        (lambda: np.eye(5) @ UNIT, TypeError, "only an operator"),
        (lambda: sc.cos(1) @ UNIT, ValueError, "acts on rotor 1"),
        (lambda: sc.Parameter("J") * sc.cos(0) @ UNIT, ValueError, "J"),
        (lambda: UNIT + QUBIT, ValueError, r"0 qubit\(s\) and 1 rotor"),
        (lambda: UNIT + 1, TypeError, "unsupported"),
        (lambda: math.nan * UNIT, ValueError, "finite"),
        (lambda: UNIT.expectation(sc.MixedState.from_state(UNIT)), TypeError, "no projector"),
    ],
)
def test_bad_operands(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("method", METHODS)
def test_a_projection_drops_what_passes_the_cutoffs_into_the_bound(method):
    state = prepared(method)
    wide = OPERATOR @ state
    back = wide.projected([2, 2])
    assert back.cutoffs == (2, 2)
    close(back.to_array().ravel(), OPERATOR.to_sparse([2, 2]) @ state.to_array().ravel())
    assert 0 < (wide - back).norm <= back.truncation_error + 1e-12 < 2 * (wide - back).norm
    close(vector(wide.projected([None, 6])), vector(wide))
    nothing = (sc.shift(0, 9) @ state).projected([2, 2])
    assert nothing.norm == 0
    assert sc.evolve(sc.cos(0), nothing, [1])[0].norm == 0


def test_a_kicked_gauge_state_evolves_once_projected():
    model = gauge.Model(gauge.Lattice.square(sites=(2, 2)), cutoff=1)
    ground, plaquette = model.ground_state(), model.plaquette(0)
    with pytest.raises(ValueError, match=r"\.projected\(cutoffs\)"):
        model.evolve([1], plaquette @ ground)
    kicked = (plaquette @ ground).projected(model.cutoffs)
    energies, vectors = np.linalg.eigh(model.to_sparse().toarray())
    weights = abs(vectors.conj().T @ model.to_sparse(plaquette) @ vectors[:, 0]) ** 2
    close(kicked.overlap(model.evolve([1], kicked)[0]), weights @ np.exp(-1j * energies))


def test_mixed_states_and_arrays_say_that_they_have_no_algebra():
    rho = sc.MixedState.from_state(state := sc.momentum_state(0, 1))
    for call in (lambda: sc.cos(0) @ rho, lambda: 0.5 * rho, lambda: state + rho):
        with pytest.raises(TypeError, match="need a pure State"):
            call()
    with pytest.raises(TypeError, match="linear_operator"):
        sc.cos(0) @ np.ones(3)


@pytest.mark.parametrize("factor", [1, 2])
def test_a_norm_of_one_by_chance_does_not_cap_the_bound(factor):
    exact = sc.momentum_state(0, 5) + 4 * sc.momentum_state(5, 5)
    cut = (factor * exact).projected([1]) / factor
    for job in (
        lambda state: state.tensor(state),
        lambda state: sc.evolve(sc.cos(0), state, [1], cutoffs=[None])[0],
    ):
        found = job(cut)
        assert found.truncation_error is None or (found - job(exact)).norm <= found.truncation_error
