"""Chains that no array could hold: their charges, cost, queries, shots and storage."""

import functools
import io
import json
import math
import operator
import pickle
import signal
import sys

import numpy as np
import pytest
from scipy.special import jv

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import control, noise
from shared_core.basics.runtime import progress
from shared_core.states.chain import split
from tests.engines.support import circuit_of, distance
from tests.mps.support import CX, H, X, controlled, ghz, quench, run, schwinger

SITES = 40
MODEL = schwinger(SITES)


@pytest.fixture(scope="module")
def vacuum():
    return run(MODEL.trotter_circuit(0.6, 2), bond=16)


@pytest.fixture
def decompositions(monkeypatch):
    """The shape of each matrix that is decomposed."""
    shapes, svd = [], split.svd
    monkeypatch.setattr(split, "svd", lambda matrix: shapes.append(matrix.shape) or svd(matrix))
    return shapes


def test_a_gauge_chain_interleaves_and_keeps_gauss_law(vacuum):
    order = vacuum._data.chain.order
    assert (order[::2], order[1::2]) == (tuple(range(SITES)), tuple(range(SITES, 2 * SITES - 1)))
    # A sector of a bond is one value of the flux through it.
    for link in vacuum._data.chain.sites[1::2]:
        assert len(set(zip(link.s, link.b, strict=True))) == len(set(link.b)) > 1
    circuit = sc.Circuit(SITES, MODEL.cutoffs)
    circuit.measure("m", range(SITES), range(SITES - 1))
    shots = sc.sample(circuit, 2000, 1, initial=vacuum, method="mps")["m"]
    assert MODEL.is_physical(shots[:, :SITES], shots[:, SITES:]).all()
    mean = vacuum.expectation(sum(sc.momentum(e) ** 2 for e in range(SITES - 1)))
    assert (shots[:, SITES:] ** 2).sum(axis=1).mean() == pytest.approx(mean, abs=0.15)


def test_the_start_of_a_long_chain_is_that_of_a_short_one(vacuum):
    short = sc.simulate(schwinger(10).trotter_circuit(0.6, 2))
    assert vacuum.truncation_error < 1e-6
    wires = [0, 1], [0]
    matrices = (state.reduced_density_matrix(*wires, [2]) for state in (vacuum, short))
    np.testing.assert_allclose(*matrices, rtol=0, atol=1e-7)
    assert vacuum.entropy(*wires) == pytest.approx(short.entropy(*wires), abs=1e-7)
    half = range(SITES // 2)
    assert vacuum.entropy(half, half) == pytest.approx(short.entropy(range(4), range(4)), abs=1e-6)


@pytest.mark.parametrize("hopping", ["native", "cshift"])
def test_a_conserved_charge_keeps_the_matrices_small(hopping, decompositions):
    state = run(schwinger(12, cutoff=3).trotter_circuit(2, 3, hopping=hopping), bond=24)
    assert max(state._data.chain.bonds) == 24 >= max(map(min, decompositions))


def test_the_work_is_linear_in_the_length(decompositions):
    work = []
    for rotors in (8, 80):
        decompositions.clear()
        state = run(quench(rotors, 1, steps=2), bond=6)
        work.append(len(decompositions) / (rotors - 1))
        assert state._data.total_momentum() == 0
    assert work[1] < 1.3 * work[0]


def test_windows_grow_with_no_cutoff():
    circuit = sc.Circuit(cutoffs=[None] * 30)
    circuit.append(sc.Cosine(20), rotors=[0])
    for j in range(29):
        circuit.append(sc.SUM(), rotors=[j, j + 1])
    state = run(circuit)
    assert state.amplitude((), [24] * 30) == pytest.approx(jv(24, 20), abs=1e-12)
    assert state.expectation(sc.momentum(3) * sc.momentum(29)) == pytest.approx(200)
    assert state.truncation_error < 1e-10


def test_terms_that_cancel_on_too_many_wires_warn():
    packet = sc.PrepareRotor({-(10**9): 0.6, 10**9: 0.8})
    state = run(circuit_of(0, [None] * 20, *[(packet, [], [j]) for j in range(20)]))
    excess = [sc.momentum(j) ** 2 * (sc.momentum(j) ** 2 - 10**18) + 1 for j in range(20)]
    assert state.expectation(sum(excess[:3])) == pytest.approx(3)
    with pytest.warns(RuntimeWarning, match="can cancel"):
        state.expectation(sum(excess))


def test_gates_on_very_many_wires():
    n = 30
    circuit = sc.Circuit(n, [None])
    for q in range(n):
        circuit.append(sc.PauliRotation("Y", 3.0), [q])
    circuit.append(controlled(sc.RotorX(5), n), range(n), [0])
    circuit.append(sc.PauliRotation("Z" * n, 0.4), range(n))
    circuit.append(sc.Evolution(sum(sc.pauli("ZZ", [q, q + 1]) for q in range(n - 1)), 1), range(n))
    expected = math.sin(1.5) ** n * np.exp(-0.2j - 1j * (n - 1))
    state = run(circuit, bond=8)
    assert state.amplitude([1] * n, [5]) == pytest.approx(expected, abs=1e-11)
    assert state.momentum_distribution(0)[5] == pytest.approx(abs(expected) ** 2)


def test_a_gate_too_wide_to_list_is_refused():
    circuit = quench(40, 2, steps=1)
    h = sum(sc.cos({j: 1, j + 1: -1}) for j in range(39))
    circuit.append(sc.Evolution(h, 0.1), rotors=range(40))
    for each in (circuit, circuit_of(0, [2] * 40, sc.Evolution(h, 0.1))):
        with pytest.raises(MemoryError, match=rf"position {len(each) - 1} .* 40 wires.*trotter"):
            run(each, bond=4)


def test_the_powers_of_a_long_circuit():
    """Each power of a staircase of CX is a permutation, which the bits can follow."""
    n, staircase = 30, sc.Circuit(30)
    for q in reversed(range(n - 1)):
        staircase.append(CX, [q, q + 1])
    packet = sc.PrepareRotor({0: 0.6, 3: 0.8})
    state = run(circuit_of(n, [None], X, packet, sc.PowerOracle(staircase)))
    (bits,) = [bits for bits, (ell,) in state.amplitudes() if ell == 3]
    # (1 + x)⁻³ modulo 2.
    assert bits == tuple(math.comb(q + 2, 2) % 2 for q in range(n))
    assert state.amplitude(bits, [3]) == pytest.approx(0.8)


def test_entropy_on_every_engine():
    circuit = ghz(4, [None])
    circuit.append(sc.PrepareRotor({0: 0.6, 1: 0.8}), rotors=[0])
    mixed = circuit.copy()
    mixed.append(sc.Gamma("Z"), [0], [0])
    for each in (ghz(4, [None]), mixed):
        expected = sc.simulate(each, method="sparse")
        for method in ("clifford", "mps", "dense", "density_matrix"):
            state = sc.simulate(each, method=method)
            for wires in [([1], []), ([], [0]), ([0, 1, 3], []), (range(4), []), (range(4), [0])]:
                assert state.entropy(*wires) == pytest.approx(expected.entropy(*wires), abs=1e-11)
    for method, count in (("clifford", 400), ("mps", 24)):
        state = sc.simulate(ghz(count), method=method)
        assert state.entropy(range(0, count, 2)) == pytest.approx(math.log(2))


def test_joint_angles_along_a_chain():
    circuit = quench(12, 2, steps=2)
    state = run(circuit, bond=8)
    for j in (2, 3, 9):
        circuit.measure_angle(f"a{j}", j)
    circuit.measure("m", rotors=[5, 6])
    shots = sc.sample(circuit, 20_000, 1, method="mps", bond=8, tolerance=None)
    cosine = np.cos(shots["a2"] - shots["a3"])
    assert cosine.mean() == pytest.approx(state.expectation(sc.cos({2: 1, 3: -1})), abs=0.02)
    assert abs(np.exp(1j * shots["a9"]).mean()) < 0.03
    product = state.expectation(sc.momentum(5) * sc.momentum(6))
    assert shots["m"].prod(axis=1).mean() == pytest.approx(product, abs=0.02)


def test_noise_and_feed_forward_on_a_long_chain():
    circuit = ghz(70, [None])
    circuit.append(noise.MomentumDiffusion(1.0), rotors=[0])
    circuit.measure("m", [35])
    for q in range(70):
        circuit.append(X, [q], when={"m": 1})
    circuit.snapshot("z", sum(sc.pauli("Z", [q]) for q in range(70)))
    states = sc.trajectories(circuit, 6, seed=2, method="mps", bond=2)
    assert {state.measurements["m"][0] for state in states} == {0, 1}
    assert [state.snapshots["z"][0] for state in states] == pytest.approx([70] * 6)


@pytest.mark.parametrize("store", [pickle, sc], ids=["pickle", "json"])
def test_a_state_is_saved_and_run_on_without_expanding(vacuum, store):
    text = store.dumps(vacuum)
    loaded = store.loads(text)
    assert len(text) < 10**6
    assert loaded.overlap(vacuum) == pytest.approx(1, abs=1e-12)
    assert loaded.bond_error == vacuum.bond_error > 0
    back = run(MODEL.trotter_circuit(-0.6, 2, initial=None), loaded, bond=16)
    assert back.fidelity(run(MODEL.trotter_circuit(0, 1))) == pytest.approx(1, abs=1e-10)
    assert back.bond_error > vacuum.bond_error


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["order"], [0, 0, 1], "must suit"),
        (["centre"], 3, "must suit"),
        (["sites", 1, 0], np.array([0, 2]), "bits on a qubit"),
        (["sites", 1, 1], np.array([1, 10**12]), "do not fill"),
        (["sites", 1, 2], np.array([[0, 0, 0], [1, 1, 2]]), "out of range"),
        (["sites", 1, 3], np.array([1.0, 2.0]), "isometry"),
    ],
)
def test_a_damaged_chain_is_refused(path, value, message):
    document = json.loads(sc.dumps(run(ghz(3))))
    del document["crc32"]
    holder = functools.reduce(operator.getitem, path[:-1], document["content"]["amplitudes"])
    holder[path[-1]] = json.loads(sc.dumps(value))["content"]
    with pytest.raises(ValueError, match=message):
        sc.loads(json.dumps(document))


def test_an_entangled_start_is_reordered_for_the_circuit():
    first = sc.Circuit(12, [None] * 11)
    first.append(H, [0])
    first.append(CX, [0, 1])
    second = schwinger(12).trotter_circuit(0.3, 1, order=1, initial=None)
    state = run(second, run(first))
    assert max(state._data.chain.bonds) <= 8
    assert distance(state, sc.simulate(first.compose(second))) < 1e-11


def test_converge_compares_long_states():
    table = sc.converge(lambda bond: run(quench(24, 1, 0.3, 1), bond=bond), [1, 9, 12, 16])
    assert table.converged
    assert table.rows[1].change > 0.1 > 1e-12 > table.rows[3].change


def test_gradients_list_a_small_chain_and_refuse_a_long_one(vacuum):
    def gradient(start):
        circuit = sc.Circuit(start.num_qubits, start.cutoffs)
        circuit.append(sc.Hopping(sc.Parameter("t")), [0, 1], [0])
        return control.expectation_gradient(circuit, sc.momentum(0), [0.3], start)[1]

    circuit = schwinger(4).trotter_circuit(0.6, 2)
    assert gradient(run(circuit)) == pytest.approx(gradient(sc.simulate(circuit)), abs=1e-11)
    with pytest.raises(MemoryError, match="amplitudes of a matrix product state"):
        gradient(vacuum)


def test_the_warning_names_what_to_raise():
    def warning(cutoff, bond, initial=None):
        with pytest.warns(sc.TruncationWarning) as caught:
            run(quench(5, cutoff, steps=2), initial, bond=bond, tolerance=1e-3)
        return str(caught[0].message).partition("tolerance=")[2]

    assert warning(None, 3).endswith("try bond=6.")
    assert "try cutoff" in warning(1, 99)
    assert "bond" not in warning(1, 99)
    assert "try bond=4; rotor" in warning(1, 2)
    start = run(quench(5, None, steps=1), bond=2)
    assert "initial state: make it with a larger bond" in warning(None, None, start)
    circuit = ghz(3)
    circuit.measure("m", [0])
    with pytest.warns(sc.TruncationWarning, match="bond=1 adds 0.77"):
        sc.sample(circuit, method="mps", bond=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bond": 8}, 'bond=8 is for method="mps"'),
        ({"method": "mps", "bond": 0}, "bond is too small"),
        ({"method": "mps", "bond": 2.5}, "bond must be"),
    ],
)
def test_a_bad_bond_is_refused(options, message):
    for call in (lambda **o: sc.simulate(ghz(2), **o), qr.RotorBackend, cr.RotorSimulator):
        with pytest.raises((TypeError, ValueError), match=message):
            call(**options)


def test_an_array_that_does_not_fit_points_here():
    circuit = sc.Circuit(60)
    for q in range(60):
        circuit.append(H, [q])
    with pytest.raises(MemoryError, match='method="mps"'):
        sc.simulate(circuit, method="dense")
    with pytest.raises(MemoryError):
        run(circuit).to_array()


def test_both_adapters_run_a_long_chain():
    circuit = schwinger(36, cutoff=2).trotter_circuit(0.3, 1)
    options = {"method": "mps", "bond": 4, "tolerance": math.inf}
    expected = sc.simulate(circuit, **options)
    circuit.measure("m", [7], [7])
    for adapter, converted in ((qr, qr.to_qiskit(circuit)), (cr, cr.to_cirq(circuit))):
        state = adapter.simulate(converted, **options)
        assert state.fidelity(expected) == pytest.approx(1, abs=1e-10)
        assert state.bond_error == pytest.approx(expected.bond_error)
        assert adapter.sample(converted, 5, **options)["m"].shape == (5, 2)


def test_the_bond_reaches_sweeps_and_simulators():
    """At bond 1 only the likelier half of cos|00⟩ + sin|11⟩ is left."""
    circuit, z = sc.Circuit(2), sc.pauli("Z", [1])
    circuit.append(sc.PauliRotation("XX", sc.Parameter("t")), [0, 1])
    bound = circuit.bind([1.0])
    for bond, expected in ((1, 1), (2, math.cos(1))):
        options = {"method": "mps", "bond": bond, "tolerance": None}
        found = [
            *sc.sweep(circuit, [[1.0]] * 20, z, **options),
            *sc.trajectories(bound, 20, z, **options),
            qr.RotorEstimator(**options).run([(qr.to_qiskit(bound), z)]).result()[0].data.evs,
            *cr.RotorSimulator(**options).simulate_expectation_values(cr.to_cirq(bound), z),
        ]
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_bar_shows_and_ctrl_c_stops_within_a_gate(monkeypatch, decompositions):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", output := Terminal())
    start, svd = run(quench(6, 1), bond=4), split.svd
    before = start.to_array()
    assert "simulate" in output.getvalue()

    def interrupting(matrix):
        if len(decompositions) == 30:
            signal.default_int_handler(signal.SIGINT, None)
        return svd(matrix)

    decompositions.clear()
    monkeypatch.setattr(split, "svd", interrupting)
    with pytest.raises(KeyboardInterrupt):
        run(quench(6, 1), start, bond=4)
    np.testing.assert_array_equal(start.to_array(), before)


def test_a_reduced_state_too_wide_to_list_is_refused_at_once(vacuum, monkeypatch):
    monkeypatch.delattr(type(vacuum._data.chain), "gather")
    with pytest.raises(MemoryError, match=r"basis states of 70 wires.*fewer wires at a time"):
        vacuum.fidelity(vacuum, range(35), range(35))


def test_slips_in_a_query_name_their_remedy():
    state = run(quench(3, 1, steps=1))
    with pytest.raises(ValueError, match="no qubit; name rotors with rotors="):
        state.entropy(range(2))
    with pytest.raises(TypeError, match="one at a time"):
        state.expectation([sc.cos(0), sc.cos(1)])
