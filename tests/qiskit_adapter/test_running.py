"""`simulate` and `sample`, on our engine and on Aer."""

import itertools

import numpy as np
import pytest
from qiskit import transpile
from qiskit.circuit import Parameter
from qiskit_aer import AerSimulator
from scipy import stats

import qiskit_rotor as qr
import shared_core as sc
from tests import reference
from tests.qiskit_adapter.helpers import AER, blank, close, random_vector

both = pytest.mark.parametrize("backend", [None, AER], ids=["engine", "aer"])
HALF = 0.5**0.5


def tilted_cdf(theta):
    """Of the angle of (|0⟩ + i|1⟩)/√2, whose density is (1 − sin θ)/2π."""
    return (theta + np.cos(theta) - 1) / (2 * np.pi)


@both
@pytest.mark.parametrize("kind", ["pair", "array", "state"])
def test_an_initial_state(backend, kind):
    core = sc.random_circuit(1, [2, 1], 6, seed=3)
    start = ((1,), (-2, 1)) if kind == "pair" else random_vector(30).reshape(2, 5, 3)
    initial = sc.State.from_array(start, 1, [2, 1]) if kind == "state" else start
    state = qr.simulate(qr.to_qiskit(core), initial, backend=backend, tolerance=None)
    close(state.to_array(), reference.run(core, start))


@both
def test_samples_are_signed_correlated_and_seeded(backend):
    qc, q, link = blank(1, 3)
    qc.ry(1.0, q[0])
    qc.append(qr.CShift(-3), [q[0], link])
    qr.measure(qc, link, q, key="m")
    rows = qr.sample(qc, 4000, 1, backend)["m"]
    assert (rows.shape, rows.dtype) == ((4000, 2), np.int64)
    assert (rows[:, 1] == -3 * rows[:, 0]).all()
    assert stats.binomtest(rows[:, 0].sum(), 4000, np.sin(0.5) ** 2).pvalue > 1e-3
    assert stats.binomtest(rows[:500, 0].sum(), 500, np.sin(0.5) ** 2).pvalue > 1e-3
    assert (rows == qr.sample(qc, 4000, 1, backend)["m"]).all()
    assert (rows != qr.sample(qc, 4000, 2, backend)["m"]).any()
    assert abs(qr.simulate(qc, backend=backend).amplitude((1,), (-3,))) == pytest.approx(
        np.sin(0.5)
    )


@both
def test_measure_all(backend):
    qc, q, link = blank(2, 2)
    qc.x(q[1])
    qc.append(qr.RotorX(-2), [link])
    qc.measure_all()
    assert qr.sample(qc, 1, backend=backend)["meas"].tolist() == [[0, 1, -2]]


@both
@pytest.mark.parametrize("middle", [False, True], ids=["end", "middle"])
def test_angles_are_continuous(backend, middle):
    qc, _, link = blank(0, 1)
    qc.append(qr.PrepareRotor({0: HALF, 1: 1j * HALF}), [link])
    qr.measure_angle(qc, link, key="a")
    if middle:
        qc.append(qr.RotorX(-1), [link])
        qr.measure(qc, link, key="m")
    samples = qr.sample(qc, 600, 1, backend)
    assert len(np.unique(samples["a"])) == 600
    assert stats.kstest(samples["a"][:, 0], tilted_cdf).pvalue > 1e-3
    assert not middle or (samples["m"] == -1).all()


@both
def test_an_angle_leaves_its_phase_on_a_partner(backend):
    qc, q, link = blank(1, 2)
    qc.h(q)
    qc.append(qr.CShift(2), [q[0], link])
    qr.measure_angle(qc, link, key="a")
    qc.append(qr.RotorX(1), [link])
    state = qr.simulate(qc, backend=backend, seed=5)
    (theta,) = state.measurements["a"]
    close([state.amplitude((b,), (1,)) for b in (0, 1)], HALF * np.exp([0, 2j * theta]))


@both
def test_a_measurement_collapses_and_a_reset_empties(backend):
    qc, q, link = blank(1, 2)
    qc.h(q)
    qc.append(qr.CShift(-2), [q[0], link])
    qr.measure(qc, link, key="first")
    qr.reset(qc, link)
    qc.append(qr.CShift(1), [q[0], link])
    qr.measure(qc, link, key="second")
    samples = qr.sample(qc, 200, 1, backend)
    assert set(zip(samples["first"].flat, samples["second"].flat, strict=True)) == {(0, 0), (-2, 1)}
    state = qr.simulate(qc, backend=backend, seed=2)
    bit = state.measurements["first"][0] // -2
    assert list(state.measurements) == ["first"]
    assert abs(state.amplitude((bit,), (bit,))) == pytest.approx(1)


def test_snapshots():
    qc, _, _, link = blank(1, 1, 2)
    for _ in range(2):
        qr.snapshot(qc, "flux", sc.momentum(1))
        qc.append(qr.RotorX(-1), [link])
    assert qr.simulate(qc).snapshots["flux"].tolist() == [0, -1]
    assert qr.simulate(qc, backend=AER).amplitude((0,), (0, -2)) == pytest.approx(1)


def test_the_truncation_warning_points_at_the_caller():
    qc, _, _, link = blank(0, 1, 1)
    qc.append(qr.Cosine(2.0), [link])
    qr.measure(qc, link, key="m")
    for run in (lambda: qr.simulate(qc), lambda: qr.sample(qc, 5)):
        with pytest.warns(sc.TruncationWarning, match="rotor 1") as caught:
            run()
        assert caught[0].filename == __file__
    assert qr.simulate(qc, tolerance=None).truncation_error is None


@both
def test_gates_composed_onto_another_cutoff_are_refused(backend):
    small, _, link = blank(0, 2)
    small.append(qr.RotorX(1), [link])
    with pytest.raises(ValueError, match="built for cutoff 2, but rotor r0_L3 has cutoff 3"):
        qr.simulate(blank(0, 3)[0].compose(small), backend=backend)


@both
def test_bad_runs(backend):
    qc, _, link = blank(0, 2)
    with pytest.raises(ValueError, match="no measurement"):
        qr.sample(qc, 1, backend=backend)
    with pytest.raises(ValueError, match="rotor 0"):
        qr.simulate(qc, ((), (3,)), backend=backend)
    qr.measure(qc, link, key="m")
    with pytest.raises(ValueError, match="shots"):
        qr.sample(qc, 0, backend=backend)
    qc.append(qr.RotorZ(Parameter("phi")), [link])
    with pytest.raises(ValueError, match=r"unbound parameters \['phi'\]"):
        qr.simulate(qc, backend=backend)


def test_a_state_too_big_for_aer_is_refused():
    with pytest.raises(MemoryError, match=r"needs .*iB"):
        qr.simulate(blank(0, *[3] * 15)[0], backend=AER)


def test_bad_registers_and_measurements_change_nothing():
    for cutoff in (-1, 1.5):
        with pytest.raises(ValueError, match="cutoff"):
            qr.RotorRegister(cutoff)
    assert qr.RotorRegister(np.int64(3)).cutoff == 3
    qc, q, link = blank(1, 2)
    qr.measure(qc, q, key="m")
    before = qc.copy()
    for message, call in {
        "already in use": lambda: qr.measure(qc, link, key="m", modulo=2),
        "only a part": lambda: qr.measure(qc, link[0], key="n"),
        "twice": lambda: qr.measure(qc, link, link, key="n"),
        "not in the circuit": lambda: qr.reset(qc, qr.RotorRegister(1)),
        "one RotorRegister": lambda: qr.measure_angle(qc, q, key="n"),
        "rotor": lambda: qr.snapshot(qc, "e", sc.momentum(1)),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
    assert qc == before
    qc.measure(link[0], 0)
    with pytest.raises(ValueError, match="without the rest"):
        qr.sample(qc, 1)


def test_a_raw_run_reads_angles_on_the_grid():
    qc, _, link = blank(0, 2)
    theta = 2 * np.pi * 3 / 5
    peak = {ell: np.exp(-1j * ell * theta) / 5**0.5 for ell in range(-2, 3)}
    qc.append(qr.PrepareRotor(peak), [link])
    qr.measure_angle(qc, link, key="a")
    counts = AER.run(transpile(qc, AER), shots=20).result().get_counts()
    close(qr.decode(qc, counts).samples["a"], np.full((20, 1), theta))


def test_a_chain_of_twenty_rotors_as_a_matrix_product_state():
    qc, _, *links = blank(0, *[1] * 20)
    qc.append(qr.PrepareRotor({-1: 0.6, 1: 0.8}), [links[0]])
    for pair in itertools.pairwise(links):
        qc.append(qr.SUM(-1), pair)
        qc.append(qr.CPHS(0.3), pair)
    qr.measure(qc, links, key="m")
    backend = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    rows = qr.sample(qc, 400, 1, backend)["m"]
    assert (rows == rows[:, :1] * (-1) ** np.arange(20)).all()
    assert stats.binomtest((rows[:, 0] == 1).sum(), 400, 0.64).pvalue > 1e-3
