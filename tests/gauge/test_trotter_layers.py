"""Parallel layers, steps chosen from an error, and the ansatz."""

import cirq
import numpy as np
import pytest
from qiskit import transpile
from qiskit_aer import AerSimulator
from scipy.linalg import expm
from scipy.optimize import minimize

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import control
from shared_core.gauge import Model
from tests import reference
from tests.gauge.cases import MODELS, PAPER, generic, square
from tests.gauge.test_trotter import FORMS, TRIANGLE, assert_order, distance, run


def test_a_chain_is_as_shallow_as_its_even_and_odd_links():
    def depth(sites, ordering):
        model = Model(square((sites,)), mass=0.5, cutoff=1)
        qc = qr.to_qiskit(model.trotter_circuit(0.1, 1, 1, initial=None, ordering=ordering))
        return transpile(qc, basis_gates=["cx", "u"], optimization_level=1).depth()

    assert depth(40, "parallel") == depth(6, "parallel") <= 72 < depth(6, "sequential")


def test_plaquettes_form_a_checkerboard():
    model = Model(square((7, 7), periodic=False), matter=False, cutoff=1)
    circuit = model.trotter_circuit(1.0, 1, order=2, ordering="parallel")
    # The middle layer is shared by the two halves of the step.
    assert circuit.count_ops()["Plaquette"] == 18 * 3


@pytest.mark.parametrize("name", ["odd ring", "ring of two", "cylinder", "kite", "islands", "pure"])
def test_parallel_layers_keep_the_order_and_gausss_law(name):
    model = MODELS[name]
    states = [run(model, 0.3, steps, ordering="parallel") for steps in (2, 4)]
    assert_order([distance(state, model.evolve([0.3])[0]) for state in states], 2)
    assert model.gauss_violation(states[1]) < 1e-24


@pytest.mark.parametrize("form", FORMS[2:], ids=str)
def test_parallel_layers_take_every_form(form):
    model = generic(square((2, 2)), 4)
    (exact,) = model.evolve([0.1])
    overlaps = [run(model, 0.1, n, ordering="parallel", **form).overlap(exact) for n in (1, 2)]
    assert_order([np.sqrt(2 - 2 * overlap.real) for overlap in overlaps], 2)


@pytest.mark.parametrize(("order", "error"), [(1, 0.05), (2, 1e-3), (4, 1e-4)])
@pytest.mark.parametrize("form", [{}, {"hopping": "psr", "ordering": "parallel"}], ids=str)
def test_the_error_holds_in_operator_norm(form, order, error):
    circuit = TRIANGLE.trotter_circuit(0.2, order=order, initial=None, error=error, **form)
    exact = expm(-0.2j * reference.operator_matrix(TRIANGLE.hamiltonian, 3, [1] * 3))
    assert error / 15**order < np.linalg.norm(circuit.matrix() - exact, 2) <= error


def test_the_error_holds_on_the_strip_and_without_hopping():
    for model in (PAPER, PAPER.replace(kappa=0), MODELS["pure torus"], MODELS["frozen"]):
        state = sc.simulate(model.trotter_circuit(0.3, error=1e-3), tolerance=None)
        assert distance(state, model.evolve([0.3])[0]) <= 1e-3


def test_the_steps_grow_as_the_root_of_the_volume():
    def steps(sites):
        model = Model(square(sites), mass=0.5, cutoff=3)
        return model.trotter_circuit(1.0, error=1e-3).count_ops()["QUAD"] / model.lattice.num_links

    assert steps((100,)) / steps((25,)) == pytest.approx(2, abs=0.1)
    # Jordan–Wigner strings do not make distant terms clash.
    assert steps((10, 6)) / steps((4, 6)) == pytest.approx(3**0.5, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "options", "error", "message"),
    [
        ({}, {"hopping": "cshift"}, ValueError, "'cshift' wraps"),
        ({}, {"plaquette": "conjugated"}, ValueError, "'conjugated' wraps"),
        ({}, {"steps": 3}, ValueError, "steps=3 is given as well"),
        ({}, {"t": sc.Parameter("t")}, ValueError, "'t'.*bind"),
        ({"mass": sc.Parameter("m")}, {}, ValueError, "'m'.*bind"),
        ({"cutoff": None}, {}, ValueError, "unbounded.*cutoff"),
        ({}, {"error": -1}, ValueError, "error must be positive"),
        ({}, {"error": None}, TypeError, "needs steps"),
        ({}, {"ordering": True}, ValueError, "'parallel'"),
    ],
)
def test_what_cannot_be_bounded_is_refused(changes, options, error, message):
    with pytest.raises(error, match=message):
        PAPER.replace(**changes).trotter_circuit(**{"t": 1.0, "error": 1e-3, **options})


@pytest.mark.parametrize("name", ["kite", "winding", "islands"])
def test_the_ansatz_keeps_gausss_law_at_any_values(name):
    model = MODELS[name]
    circuit = model.ansatz(layers=2)
    values = np.random.default_rng(2).normal(size=len(circuit.parameters))
    state = sc.simulate(circuit.bind(values), tolerance=None)
    assert state.fidelity(model.vacuum()) < 0.99
    assert all(model.is_physical(*key) for key, a in state.amplitudes().items() if abs(a) > 1e-13)


def test_a_layer_of_the_ansatz_is_a_trotter_step_at_the_couplings():
    model, dt = MODELS["kite"], 0.3
    times = {"plaquette": 1 / model.g2 / model.spacing**2, "hopping": model.kappa}
    times |= {"electric": model.g2, "mass": model.mass}
    circuit = model.ansatz(2)
    values = [dt * times[parameter.name.partition("[")[0]] for parameter in circuit.parameters]
    # The ansatz ends with the diagonal gates, and the formula starts with them.
    formula = run(model, 2 * dt, 2, 1, ordering="parallel")
    diagonal = sc.trotter(model.terms.electric + model.terms.mass, dt, cutoffs=model.cutoffs)
    state = sc.simulate(circuit.bind(values), tolerance=None)
    assert state.fidelity(sc.simulate(diagonal, formula, tolerance=None)) == pytest.approx(1)


def test_the_ansatz_finds_the_ground_state():
    model = Model(square((2, 2)), mass=0.5, cutoff=1)
    circuit = model.ansatz(layers=2)
    start = np.random.default_rng(1).normal(0, 0.3, len(circuit.parameters))
    found = minimize(
        lambda x: control.expectation_gradient(circuit, model.hamiltonian, x, tolerance=None),
        start,
        jac=True,
        options={"maxiter": 40},
    )
    assert 0 < found.fun - model.energies()[0] < 0.02 * model.gap()


def test_a_bad_ansatz_is_refused():
    with pytest.raises(ValueError, match="layers is too small"):
        PAPER.ansatz(0)
    with pytest.raises(MemoryError, match="fewer layers"):
        PAPER.ansatz(10**12)


def test_aer_and_cirq_run_them():
    model = generic(square((4,)))
    for circuit in (
        model.trotter_circuit(0.2, error=0.01, ordering="parallel"),
        sc.trotter(model.hamiltonian, 0.2, cutoffs=model.cutoffs, error=0.01, ordering="parallel"),
        model.ansatz(1).bind(np.linspace(-1, 2, 10)),
    ):
        for state in (
            qr.simulate(qr.to_qiskit(circuit), backend=AerSimulator()),
            cr.simulate(cr.to_cirq(circuit), simulator=cirq.Simulator(dtype=np.complex128)),
        ):
            np.testing.assert_allclose(state.to_array(), reference.run(circuit), rtol=0, atol=1e-10)
