"""`RotorBackend`, the primitives, and operators as Pauli strings."""

import collections
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from qiskit import ClassicalRegister, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import HamiltonianGate, RVGate
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2, StatevectorEstimator
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from scipy import special, stats

import qiskit_rotor as qr
import shared_core as sc
from shared_core import cos, momentum, pauli, shift, sin
from tests import reference
from tests.qiskit_adapter.helpers import AER, blank, close, codes

HAMILTONIAN = pauli("XY") * sin({0: 1, 1: -1}) + momentum(0) ** 2 * cos(1) + momentum(1) + 0.5


def kicked():
    """Its momentum has the probabilities J_ℓ(t)²."""
    qc, _, link = blank(0, 15)
    qc.append(qr.Cosine(Parameter("t")), [link])
    return qc, link


@pytest.mark.parametrize("level", range(4))
def test_transpiling_for_the_backend_keeps_the_rotor_gates(level):
    backend, core = qr.RotorBackend(), sc.random_circuit(2, [1, 1, 2], 40, seed=level)
    isa = generate_preset_pass_manager(level, backend).run(qr.to_qiskit(core))
    assert isinstance(backend, BackendV2)
    close(qr.simulate(isa, tolerance=None).to_array(), reference.run(core), 1e-10)


def test_counts_and_memory_are_those_of_aer():
    qc, q, link = blank(2, 2)
    qc.add_register(wide := ClassicalRegister(70, "wide"))
    qc.x(q[0])
    qc.swap(*q)
    qc.append(qr.CShift(-2), [q[1], link])
    qr.measure(qc, link, key="m")
    qc.measure(q[1], wide[68])
    qr.measure(qc, link, key="s", modulo=3)
    expected = AER.run(transpile(qc, AER), shots=3).result().get_counts()
    backend = qr.RotorBackend(shots=3)
    job = backend.run([qc, transpile(qc, backend)], memory=True)
    assert job.done()
    assert job.result().get_counts() == [expected, expected]
    assert job.result().get_memory(0) == [*expected] * 3
    assert qr.decode(qc, backend.run(qc).result()).samples["m"].tolist() == [[-2]] * 3
    with pytest.raises(ValueError, match="holds 2 runs"):
        qr.decode(qc, job.result())


def test_seeds_and_options():
    qc, link = kicked()
    qr.measure(qc, link, key="m")
    backend, bound = qr.RotorBackend(seed_simulator=1), qc.assign_parameters([1.0])
    first, second = backend.run([bound, bound]).result().get_counts()
    assert first != second
    assert first == backend.run(bound).result().get_counts()
    assert first != backend.run(bound, seed_simulator=2).result().get_counts()
    with pytest.warns(sc.TruncationWarning) as caught:
        backend.run(qc.assign_parameters([20.0]))
    assert caught[0].filename == __file__
    with pytest.raises(TypeError, match="no option 'shot'"):
        backend.run(bound, shot=1)
    for message, call in {
        "unbound": lambda: backend.run(qc),
        "no measurement": lambda: backend.run(blank(1)[0]),
        "shots": lambda: backend.set_options(shots=0),
        "method": lambda: qr.RotorBackend(method="fast"),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
    assert backend.options.shots == 1024


@pytest.mark.parametrize("kind", ["ours", "backend", "aer"])
def test_samplers_take_arrays_of_parameters(kind):
    qc, link = kicked()
    qr.measure(qc, link, key="m")
    sampler = {
        "ours": qr.RotorSampler(seed=1),
        "backend": BackendSamplerV2(backend=qr.RotorBackend(seed_simulator=1)),
        "aer": SamplerV2(seed=1),
    }[kind]
    times = np.array([[0.5, 1.0, 1.5], [2.0, 2.5, 3.0]])
    runnable = transpile(qc, AER, optimization_level=0) if kind == "aer" else qc
    (result,) = sampler.run([(runnable, times[..., None], 1000)]).result()
    momenta = qr.decode(qc, result).samples["m"]
    assert momenta.shape == (2, 3, 1000, 1)
    for index in np.ndindex(2, 3):
        hits, chance = (momenta[index] == -1).sum(), special.jv(1, times[index]) ** 2
        assert stats.binomtest(hits, 1000, chance).pvalue > 1e-4


def test_an_executor_changes_nothing():
    qc, link = kicked()
    qr.append(qc, sc.noise.MomentumDiffusion(0.3), [link])
    qr.measure(qc, link, key="m")
    found = []
    with ThreadPoolExecutor(2) as pool:
        for executor in (None, pool):
            (bits,) = qr.RotorSampler(seed=1, executor=executor).run([(qc, [[1], [2]])]).result()
            estimator = qr.RotorEstimator(seed=1, executor=executor)
            (means,) = estimator.run([(qc, momentum(0), [[1], [2]], 0.3)]).result()
            samples = qr.sample(qc.assign_parameters([1]), 50, 1, executor=executor)["m"]
            found.append([bits.data.m, means.data.evs.tolist(), samples.tolist()])
    assert found[0] == found[1]


def test_the_estimator_broadcasts():
    qc, _ = kicked()
    times = np.array([0.5, 1.0, 2.0])
    observables = [[momentum(0) ** 2], [momentum(0) ** 4], ["IIIIZ"]]
    wide, single = (
        qr.RotorEstimator()
        .run([(qc, observables, times[:, None]), (qc, momentum(0) ** 2, {qc.parameters[0]: 2.0})])
        .result()
    )
    close(wide.data.evs, [times**2 / 2, times**2 / 2 + 3 * times**4 / 8, special.j0(2 * times)])
    assert not wide.data.stds.any()
    assert (single.data.evs.shape, single.data.evs) == ((), pytest.approx(2))


def test_our_estimator_and_the_stock_ones_agree_with_the_reference():
    core = sc.random_circuit(2, [2, 1], 25, seed=4)
    qc, vector = qr.to_qiskit(core), reference.run(core).ravel()
    operators = [HAMILTONIAN, pauli("XZ") + 2 * pauli("Y", [1])]
    expected = [
        np.vdot(vector, reference.operator_matrix(o, 2, [2, 1]) @ vector) for o in operators
    ]
    paulis = [qr.to_sparse_pauli_op(operator, qc) for operator in operators]
    ours, device = qr.RotorEstimator(tolerance=None), GenericBackendV2(8, seed=1)
    isa = transpile(qc, device, optimization_level=0, initial_layout=[7, 2, 0, 4, 1, 6, 3])
    for estimator, pub in [
        (ours, (qc, operators)),
        (ours, (qc, paulis)),
        (StatevectorEstimator(), (qc, paulis)),
        (EstimatorV2(), (transpile(qc, AER), paulis)),
        (EstimatorV2(), (isa, [own.apply_layout(isa.layout) for own in paulis])),
    ]:
        close(estimator.run([pub]).result()[0].data.evs, expected, 1e-10)


def test_observables_follow_elided_swaps():
    qc, q, _ = blank(3, 1)
    qc.x(q[0])
    qc.swap(q[0], q[1])
    qc.swap(q[1], q[2])
    isa = transpile(qc, qr.RotorBackend(), optimization_level=2)
    assert "swap" not in isa.count_ops()
    observables = [pauli("Z", [0]), pauli("Z", [2]), Pauli("IIZII").apply_layout(isa.layout)]
    close(qr.RotorEstimator().run([(isa, observables)]).result()[0].data.evs, [1, -1, -1])


def test_noise_is_averaged_and_its_error_stated():
    qc, _, link = blank(0, 3)
    qc.append(qr.RotorX(3), [link])
    model = sc.noise.NoiseModel()
    model.add(sc.noise.Relaxation(0.4))
    estimator = qr.RotorEstimator(seed=1, noise_model=model)
    data = estimator.run([(qc, momentum(0))], precision=0.05).result()[0].data
    assert data.stds == pytest.approx((3 * 0.4 * 0.6) ** 0.5 * 0.05, rel=0.15)
    assert abs(data.evs - 1.8) < 3.5 * data.stds
    with pytest.raises(ValueError, match="precision=0"):
        estimator.run([(qc, momentum(0))], precision=0)
    with pytest.raises(MemoryError, match="larger precision"):
        estimator.run([(qc, momentum(0))], precision=1e-7)


@pytest.mark.parametrize(
    "operator", [HAMILTONIAN, shift(0, 2) * momentum(0) ** 3, shift(1, 3), 0 * cos(0)], ids=str
)
def test_pauli_strings_equal_the_operator_on_the_valid_codes(operator):
    matrix = qr.to_sparse_pauli_op(operator, blank(2, 2, 1)[0]).to_matrix()
    close(matrix[np.ix_(*[codes(2, [2, 1])] * 2)], reference.operator_matrix(operator, 2, [2, 1]))


def test_the_number_of_pauli_strings():
    def count(operator, cutoff):
        return len(qr.to_sparse_pauli_op(operator, blank(0, cutoff)[0]))

    assert [count(cos(0), cutoff) for cutoff in (2, 7, 31)] == [10, 22, 94]
    assert count(momentum(0) ** 2, 2**19) == 1 + 21 * 22 // 2


def test_bad_pubs():
    qc, _ = kicked()
    for message, pub in {
        "Hermitian": (qc, shift(0), [1.0]),
        "rotor": (qc, momentum(1), [1.0]),
        "counting those of rotors": (qc, SparsePauliOp("Z"), [1.0]),
        "ragged": (qc, [momentum(0), [momentum(0)]], [1.0]),
        "broadcastable": (qc, [momentum(0)] * 2, np.ones((3, 1))),
        "number of parameters": (qc, momentum(0)),
        "finite": (qc, momentum(0), [np.nan]),
    }.items():
        with pytest.raises(ValueError, match=message):
            qr.RotorEstimator().run([pub])
    with pytest.raises(TypeError, match="must be a list"):
        qr.RotorSampler().run(qc)
    stock = BackendEstimatorV2(backend=qr.RotorBackend())
    with pytest.raises(ValueError, match="RotorEstimator"):
        stock.run([(qc, qr.to_sparse_pauli_op(cos(0), qc), [1.0])]).result()


@pytest.mark.parametrize("rotor", [False, True], ids=["qubits", "rotor"])
@pytest.mark.parametrize("kind", [SparsePauliOp.from_list, SparseObservable.from_list, dict])
def test_the_estimator_keeps_small_coefficients(kind, rotor):
    qc = (blank(0, 1) if rotor else blank(2))[0]
    sums = [[("IZ", 2e-8), ("ZI", 9e-9)], [("IX", 1), ("ZZ", 1e-30)], [("ZZ", 0)]]
    (result,) = qr.RotorEstimator().run([(qc, list(map(kind, sums)))]).result()
    np.testing.assert_allclose(result.data.evs, [2.9e-8, 1e-30, 0], rtol=1e-14, atol=0)
    with pytest.raises(ValueError, match="not Hermitian"):
        qr.RotorEstimator().run([(qc, kind([("ZZ", 1e-9j)]))])


def test_the_estimator_takes_zero_projectors_and_phases():
    z = SparsePauliOp("IZ")
    observables = [z - z, SparseObservable.zero(2), 0 * pauli("Z"), "0+", {Pauli("-ZI"): 1e-9}]
    (result,) = qr.RotorEstimator().run([(blank(2)[0], observables)]).result()
    np.testing.assert_allclose(result.data.evs, [0, 0, 0, 0.5, -1e-9], rtol=1e-14, atol=0)
    with pytest.raises(TypeError, match="an observable is 3"):
        qr.RotorEstimator().run([(blank(2)[0], 3)])


@pytest.mark.parametrize(
    "angle", [lambda p: abs(2**p), lambda p: abs(2 ** np.sin(p)) - abs(np.exp(p)) / 3]
)
def test_the_primitives_take_the_absolute_value_of_a_power(angle):
    qc, _, link = blank(0, 1)
    qc.append(qr.PrepareRotor({0: 0.6, 1: 0.8}), [link])
    qc.append(qr.RotorZ(angle(Parameter("p"))), [link])
    values = np.array([[-1.0], [0.3]])
    (result,) = qr.RotorEstimator().run([(qc, cos(0), values)]).result()
    close(result.data.evs, 0.48 * np.cos(angle(values[:, 0])))
    qr.measure(qc, link, key="m")
    assert qr.RotorSampler().run([(qc, values)]).result()[0].data.shape == (2,)


@pytest.mark.parametrize("noisy", [False, True])
def test_the_primitives_take_an_empty_array_of_parameters(noisy):
    (qc, link), values = kicked(), np.zeros((0, 2))
    qc.append(qr.RotorZ(Parameter("phi")), [link])
    if noisy:
        qr.append(qc, sc.noise.Dephasing(0.1), [link])
    (result,) = qr.RotorEstimator().run([(qc, [[cos(0)], [sin(0)]], values)]).result()
    assert result.data.evs.shape == result.data.stds.shape == (2, 0)
    qr.measure(qc, link, key="m")
    (result,) = qr.RotorSampler().run([(qc, values, 5)]).result()
    assert qr.decode(qc, result).samples["m"].shape == (0, 5, 1)


@pytest.mark.parametrize("cutoffs", [(7, 15), (20, 20), (40, 40)])
@pytest.mark.parametrize("gate", [qr.CPHS(0.3), qr.SUM()], ids=repr)
def test_transpiling_for_the_backend_builds_no_large_matrix(gate, cutoffs, monkeypatch):
    built = []
    monkeypatch.setattr(qr.RotorGate, "__array__", lambda *arguments: built.append(arguments))
    qc, _, *links = blank(0, *cutoffs)
    qc.append(gate, links)
    assert transpile(qc, qr.RotorBackend()) == qc
    assert not built


@pytest.mark.parametrize("run", [qr.simulate, qr.sample])
def test_an_argument_overrides_the_backends_option_even_at_its_default(run):
    qc, _, link = blank(0, 1)
    qc.append(qr.Cosine(2.0), [link])
    qr.measure(qc, link, key="m")
    run(qc, backend=qr.RotorBackend(tolerance=None))
    with pytest.warns(sc.TruncationWarning):
        run(qc, backend=qr.RotorBackend(tolerance=None), tolerance=1e-3)
    backend = qr.RotorBackend(method="clifford", tolerance=None)
    with pytest.raises(ValueError, match="Clifford"):
        run(qc, backend=backend)
    run(qc, backend=backend, method="automatic")


Row = collections.namedtuple("Row", "b a")
FRAME = pd.DataFrame({"b": [np.pi, 0.0], "a": [0.0, np.pi]})


@pytest.mark.parametrize(
    "values",
    [
        FRAME,
        [row for _, row in FRAME.iterrows()],
        FRAME.to_records(index=False),
        [Row(np.pi, 0), Row(0, np.pi)],
        {("a", "b"): FRAME},
        pd.DataFrame([[0, np.pi], [np.pi, 0]]),
    ],
    ids=["frame", "series", "records", "named tuples", "mapping", "unlabelled"],
)
def test_the_primitives_read_values_by_their_labels(values):
    qc = blank(2)[0]
    qc.rx(Parameter("a"), 0)
    qc.rx(Parameter("b"), 1)
    close(qr.RotorEstimator().run([(qc, "IZ", values)]).result()[0].data.evs, [1, -1])
    qc.measure_all()
    both, one = qr.RotorSampler().run([(qc, values, 1), (qc, FRAME.iloc[0], 1)]).result()
    assert qr.decode(qc, both).samples["meas"].tolist() == [[[0, 1]], [[1, 0]]]
    assert qr.decode(qc, one).samples["meas"].tolist() == [[0, 1]]
    with pytest.raises(ValueError, match=r"labelled \['b', 'c'\]"):
        qr.RotorSampler().run([(qc, FRAME.rename(columns={"a": "c"}))])


@pytest.mark.parametrize(
    "build", [lambda t: RVGate(t, 0, 0), lambda t: HamiltonianGate(Pauli("X").to_matrix() / 2, t)]
)
def test_the_primitives_bind_a_gate_that_has_no_symbolic_form(build):
    qc, values = blank(1)[0], np.array([0, 0.3, np.pi])
    qc.append(build(Parameter("t")), [0])
    model = sc.noise.NoiseModel()
    model.add(sc.noise.Kraus([Pauli("X").to_matrix()]))
    for sign, noise in ((1, None), (-1, model)):
        (result,) = qr.RotorEstimator(noise_model=noise).run([(qc, "Z", values, 1)]).result()
        close(result.data.evs, sign * np.cos(values))
    qc.measure_all()
    (result,) = qr.RotorSampler(seed=1).run([(qc, values[::2], 2)]).result()
    assert qr.decode(qc, result).samples["meas"].tolist() == [[[0], [0]], [[1], [1]]]
    for call in (qr.from_qiskit, lambda own: qr.with_noise(own, model)):
        with pytest.raises(ValueError, match="assign_parameters first"):
            call(qc)
