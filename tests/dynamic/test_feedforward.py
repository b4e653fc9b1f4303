"""Conditions, outcomes as arguments, modular measurements and post-selection in the core."""

import copy
import pickle
import warnings

import numpy as np
import pytest

import shared_core as sc
from shared_core import gauge, outcome
from shared_core.circuit.instructions import Operation
from tests.dynamic.support import (
    ENGINES,
    assert_follows,
    code_word,
    normalized,
    prepared,
    rotor_state,
)

SPREAD = normalized({-4: 1, -2: 2j, -1: -1, 0: 1.5, 1: 0.5j, 3: 2, 5: -1})
H, X, Z, CX = map(sc.QubitGate, ["H", "X", "Z", "CX"])


@ENGINES
def test_a_modular_measurement_keeps_coherence_within_its_residue(method, cutoff):
    circuit = prepared(SPREAD, cutoff)
    circuit.measure("s", rotors=[0], modulo=3)
    circuit.append(sc.RotorX(-outcome("s")), rotors=[0])
    seen = set()
    for seed in range(20):
        state = sc.simulate(circuit, method=method, seed=seed)
        (s,) = state.measurements["s"].tolist()
        expected = rotor_state({ell - s: a for ell, a in SPREAD.items() if ell % 3 == s})
        assert state.overlap(expected) == pytest.approx(1, abs=1e-12)
        assert state.truncation_error == 0
        seen.add(s)
    assert seen == {0, 1, 2}


@ENGINES
@pytest.mark.parametrize("feeds", [False, True])
def test_residues_agree_with_later_momenta(method, cutoff, feeds):
    circuit = prepared(SPREAD, cutoff)
    circuit.measure("s", rotors=[0], modulo=3)
    if feeds:
        circuit.append(sc.PAR(), rotors=[0], when={"s": 2})
    circuit.measure("m", rotors=[0])
    samples = sc.sample(circuit, 4000, seed=1, method=method)
    chances = {
        (ell % 3, -ell if feeds and ell % 3 == 2 else ell): abs(a) ** 2 for ell, a in SPREAD.items()
    }
    assert samples["s"].dtype == np.int64
    assert_follows(np.hstack([samples["s"], samples["m"]]), chances)


@pytest.mark.parametrize("method", ["dense", "sparse", "automatic"])
def test_teleportation_reads_measurements_whose_wires_are_never_used_again(method):
    circuit = sc.Circuit(3)
    circuit.append(sc.PauliRotation("Y", 1.1), [0])
    circuit.append(sc.PauliRotation("Z", 0.7), [0])
    for gate, qubits in [(H, [1]), (CX, [1, 2]), (CX, [0, 1]), (H, [0])]:
        circuit.append(gate, qubits)
    circuit.measure("m", [0, 1])
    circuit.append(X, [2], when={outcome("m", 1): 1})
    circuit.append(sc.PauliRotation("Z", np.pi * outcome("m", 0)), [2])
    bloch = np.sin(1.1) * np.cos(0.7), np.sin(1.1) * np.sin(0.7), np.cos(1.1)
    for seed in range(12):
        state = sc.simulate(circuit, method=method, seed=seed)
        assert [state.expectation(sc.pauli(p, [2])) for p in "XYZ"] == pytest.approx(bloch)


@pytest.mark.parametrize(
    ("when", "applies"),
    [
        ({"m": (1, -2), "s": 1}, True),
        ({"m": np.array([1, -2]), "s": [1]}, True),
        ({"m": (1, 2)}, False),
        ({"m": (1, -2), "s": 0}, False),
        ({abs(outcome("m", 1)) + outcome("s"): 3}, True),
        ({outcome("m", 1) % 2: 1}, False),
        ({}, True),
    ],
)
def test_all_conditions_must_hold(when, applies):
    circuit = sc.Circuit(2, [None])
    circuit.measure("m", [0], [0])
    circuit.measure("s", rotors=[0], modulo=3)
    circuit.append(X, [1], when=when)
    state = sc.simulate(circuit, ([1, 0], [-2]))
    assert state.amplitude([1, int(applies)], [-2]) == 1


@pytest.mark.parametrize(
    "build",
    [
        lambda m: sc.Displacement(m, 0.3 * m),
        lambda m: sc.CShift(2 * m + 1),
        lambda m: sc.CD(m // 2, np.cos(m)).inverse(),
        lambda m: sc.Controlled(sc.RotorX(-m)),
        lambda m: sc.SUM(m),
        lambda m: sc.Cosine(m / 3),
        lambda m: sc.MQR({1: m}),
    ],
)
def test_an_outcome_acts_as_its_value(build):
    def run(gate):
        circuit = sc.Circuit(1, [None, None, None])
        circuit.append(H, [0])
        circuit.measure("m", rotors=[2])
        circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
        return sc.simulate(circuit, ([0], [1, 0, -3]))

    assert run(build(outcome("m"))).overlap(run(build(-3))) == pytest.approx(1, abs=1e-10)


def test_outcomes_stay_exact_past_machine_integers():
    huge = 3 * 10**30 + 3
    circuit = sc.Circuit(cutoffs=[None, None])
    circuit.measure("m", rotors=[0])
    circuit.measure("s", rotors=[0], modulo=10**25)
    circuit.append(sc.RotorX(outcome("m") / 3 + outcome("s")), rotors=[1])
    circuit.append(sc.RotorZ(outcome("m") * sc.turns(1, 4)), rotors=[0])
    state = sc.simulate(circuit, ([], [huge, 0]))
    assert state.amplitudes() == {((), (huge, 10**30 + 4)): 1j ** (huge**2 % 4)}


@ENGINES
def test_an_angle_outcome_undoes_the_phase_that_it_left(method, cutoff):
    circuit = sc.Circuit(cutoffs=[cutoff, cutoff])
    circuit.append(sc.PrepareRotor(SPREAD), rotors=[0])
    circuit.append(sc.SUM(), rotors=[0, 1])
    circuit.measure_angle("a", 0)
    circuit.append(sc.RotorZ(-outcome("a")), rotors=[1])
    state = sc.simulate(circuit, method=method, seed=3)
    assert {ell: state.amplitude([], [0, ell]) for ell in SPREAD} == pytest.approx(SPREAD)
    circuit.append(sc.RotorX(1), rotors=[0], when={outcome("a") // np.pi: 1})
    circuit.measure("half", rotors=[0])
    samples = sc.sample(circuit, 30, seed=1, method=method)
    assert samples["half"].tolist() == (samples["a"] >= np.pi).astype(int).tolist()


@pytest.mark.parametrize("cutoff", [40, None])
@pytest.mark.parametrize("kick", [-1, 0, 1])
def test_a_gkp_code_recovers_from_a_momentum_shift(cutoff, kick):
    word = code_word((0.6, 0.8j))
    circuit = prepared(word, cutoff)
    circuit.append(sc.RotorX(kick), rotors=[0])
    circuit.measure("s", rotors=[0], modulo=3)
    circuit.append(sc.RotorX(1 - (outcome("s") + 1) % 3), rotors=[0])
    state = sc.simulate(circuit, seed=1)
    assert state.measurements["s"].tolist() == [kick % 3]
    assert state.overlap(rotor_state(word)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("drift", [-0.3, 0.25])
def test_a_gkp_code_recovers_from_an_angle_shift(drift):
    # The ancilla is sharp in angle, and reads 6θ. A drift below π/6 can be corrected.
    circuit = sc.Circuit(cutoffs=[None, None])
    circuit.append(sc.PrepareRotor(code_word((0.6, 0.8), width=8)), rotors=[0])
    ancilla = normalized({ell: np.exp(-(ell**2) / 25) for ell in range(-12, 13)})
    circuit.append(sc.PrepareRotor(ancilla), rotors=[1])
    circuit.append(sc.RotorZ(drift), rotors=[0])
    circuit.append(sc.SUM(6), rotors=[1, 0])
    circuit.measure_angle("a", 1)
    logical_x = sc.cos({0: 3})
    assert sc.simulate(circuit).expectation(logical_x) < 0.72
    circuit.append(sc.RotorZ(-((outcome("a") + np.pi) % (2 * np.pi) - np.pi) / 6), rotors=[0])
    values = sc.trajectories(circuit, 20, [logical_x, sc.cos({0: 6})], seed=1).mean(axis=0)
    assert values == pytest.approx([2 * 0.6 * 0.8, 1], abs=0.03)


@ENGINES
@pytest.mark.parametrize(("value", "modulo"), [(-2, None), (1, 3)])
def test_postselection_projects_and_reports_its_probability(method, cutoff, value, modulo):
    circuit = prepared(SPREAD, cutoff)
    circuit.postselect(value, rotors=[0], modulo=modulo)
    kept = {ell: a for ell, a in SPREAD.items() if (ell % modulo if modulo else ell) == value}
    state = sc.simulate(circuit, method=method)
    assert state.overlap(rotor_state(kept)) == pytest.approx(1, abs=1e-12)
    assert state.postselection_probability == pytest.approx(sum(abs(a) ** 2 for a in kept.values()))


def test_a_rare_postselection_costs_nothing_extra():
    circuit = sc.Circuit(1, [1])
    circuit.append(sc.PauliRotation("Y", 2e-7), [0])
    circuit.append(sc.CShift(-1), [0], [0])
    circuit.postselect(1, [0])
    circuit.measure("m", rotors=[0])
    assert sc.simulate(circuit).postselection_probability == pytest.approx(1e-14, rel=1e-9, abs=0)
    assert sc.sample(circuit, 5)["m"].tolist() == [[-1]] * 5


def test_postselection_reweights_earlier_outcomes_by_bayes_rule():
    circuit = sc.Circuit(2)
    circuit.append(H, [0])
    circuit.measure("m", [0])
    circuit.append(sc.PauliRotation("Y", 0.4 + 0.4 * outcome("m")), [1])
    circuit.postselect(1, [1])
    likelihood = np.sin([0.2, 0.4]) ** 2
    posterior = dict(enumerate(likelihood / likelihood.sum()))
    samples = sc.sample(circuit, 3000, seed=1)["m"]
    assert samples.shape == (3000, 1)
    assert_follows(samples, posterior)
    states = sc.trajectories(circuit, 150, seed=1)
    assert_follows([state.measurements["m"] for state in states], posterior)
    for state in states:
        (m,) = state.measurements["m"]
        assert state.postselection_probability == pytest.approx(likelihood[m])
        assert state.amplitude([m, 1]) == pytest.approx(1)


@pytest.mark.parametrize("random_first", [False, True])
def test_an_impossible_postselection_is_an_error(random_first):
    circuit = sc.Circuit(2)
    if random_first:
        circuit.reset([1])
    circuit.postselect(1, [0])
    with pytest.raises(ValueError, match="postselect"):
        sc.simulate(circuit, seed=1)


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize("cutoff", [5, 7, 9])
def test_the_truncation_bound_holds_on_each_branch(method, cutoff):
    def build(cutoff, residue=None):
        circuit = sc.Circuit(cutoffs=[cutoff])
        circuit.append(sc.Cosine(2.5), rotors=[0])
        if residue is None:
            circuit.measure("s", rotors=[0], modulo=6)
        else:
            circuit.postselect(residue, rotors=[0], modulo=6)
        s = outcome("s") if residue is None else residue
        circuit.append(sc.Cosine(0.2 * s), rotors=[0])
        circuit.append(sc.RotorX(-(s % 2)), rotors=[0])
        return circuit

    for seed in range(8):
        state = sc.simulate(build(cutoff), method=method, seed=seed, tolerance=np.inf)
        (s,) = state.measurements["s"].tolist()
        true = sc.simulate(build(None, s)).to_array([40])
        selected = sc.simulate(build(cutoff, s), method=method, tolerance=np.inf)
        distance = np.linalg.norm(state.to_array([40]) - true)
        assert 0 < distance <= state.truncation_error < 2
        assert selected.truncation_error == pytest.approx(state.truncation_error)


def test_a_conditional_shift_past_the_cutoff_warns():
    circuit = prepared({0: 0.6, 2: 0.8}, 2)
    circuit.measure("m", rotors=[0])
    circuit.append(sc.RotorX(outcome("m")), rotors=[0])
    with pytest.warns(sc.TruncationWarning, match="rotor 0"):
        sc.sample(circuit, 50, seed=1)


def steered():
    circuit = sc.Circuit(1, [3])
    circuit.append(sc.RotorX(2), rotors=[0])
    circuit.measure("s", rotors=[0], modulo=3)
    circuit.append(sc.Displacement(-outcome("s"), sc.Parameter("a") * outcome("s")), rotors=[0])
    circuit.append(X, [0], when={"s": 2})
    circuit.postselect([1, 0], [0], [0])
    return circuit


def test_derived_circuits_keep_their_feed_forward():
    circuit = steered()
    assert circuit.parameters == (sc.Parameter("a"),)
    assert list(circuit.count_ops()) == [
        "RotorX",
        "measure",
        "Displacement",
        "QubitGate",
        "postselect",
    ]
    assert [item.name for item in circuit if isinstance(item, Operation)] == ["RotorX"]
    assert pickle.loads(pickle.dumps(circuit)) == copy.deepcopy(circuit) == circuit
    moved = sc.Circuit(2, [1, None]).compose(circuit.with_cutoffs([None]), [1], [1])
    state = sc.simulate(moved.bind({"a": 0.1}))
    assert state.amplitude([0, 1], [0, 0]) == pytest.approx(np.exp(0.4j))


def test_a_parameter_may_be_bound_to_an_outcome():
    circuit = sc.Circuit(cutoffs=[3])
    circuit.measure("m", rotors=[0])
    circuit.append(sc.RotorZ(sc.Parameter("a")), rotors=[0])
    state = sc.simulate(circuit.bind({"a": outcome("m") / 4}), ([], [2]))
    assert state.amplitude([], [2]) == pytest.approx(np.exp(1j))


def test_a_conditional_gate_counts_in_the_clifford_verdict():
    circuit = sc.Circuit(1)
    circuit.measure("m", [0])
    circuit.append(Z, [0], when={"m": 1})
    assert circuit.is_clifford()
    circuit.append(sc.QubitGate("T"), [0], when={"m": 1})
    assert not circuit.is_clifford()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: c.append(X, [0], when={"x": 1}), ValueError, "no earlier measurement"),
        (lambda c: c.append(X, [0], when={"m": 1}), ValueError, "2 wire"),
        (lambda c: c.append(X, [0], when={"m": (1, 0, 0)}), ValueError, "3 value"),
        (lambda c: c.append(X, [0], when={"m": (2, 0)}), ValueError, "never is"),
        (lambda c: c.append(X, [0], when={"s": -1}), ValueError, "use 0 to 2"),
        (lambda c: c.append(X, [0], when={"s": 0.5}), ValueError, "integer"),
        (lambda c: c.append(X, [0], when={"a": 1}), ValueError, "bins"),
        (lambda c: c.append(X, [0], when="s"), TypeError, "mapping"),
        (lambda c: c.append(X, [0], when={sc.Parameter("p"): 1}), TypeError, "no Parameter"),
        (lambda c: c.append(sc.RotorX(outcome("a")), [], [0]), ValueError, "measured angle"),
        (lambda c: c.append(sc.RotorZ(outcome("m", 2)), [], [0]), ValueError, "below 2"),
        (lambda c: sc.RotorX(sc.Parameter("p") * outcome("s")), TypeError, "integer"),
        (lambda c: sc.RotorX(outcome("s")).matrix([1]), ValueError, "outcome"),
        (lambda c: c.measure("n", rotors=[0], modulo=0), ValueError, "modulo"),
        (lambda c: c.measure("n", [0], modulo=2), ValueError, "applies to rotors"),
        (lambda c: c.postselect(4, rotors=[0]), ValueError, "outside the cutoff"),
        (lambda c: c.postselect(3, rotors=[0], modulo=3), ValueError, "no residue"),
        (lambda c: c.postselect(2, [0]), ValueError, "0 or 1"),
        (lambda c: c.postselect(0, [0], [0]), ValueError, "each wire"),
        (lambda c: X if outcome("s") else Z, TypeError, "when="),
        (lambda c: c.measure("s", rotors=[0]), ValueError, "already in use"),
        (lambda c: steered().inverse(), ValueError, "no inverse"),
        (lambda c: setattr(c, "global_phase", outcome("s")), ValueError, "global_phase"),
    ],
)
def test_mistakes_leave_the_circuit_alone(call, error, message):
    circuit = sc.Circuit(1, [3])
    circuit.measure("m", [0], [0])
    circuit.measure("s", rotors=[0], modulo=3)
    circuit.measure_angle("a", 0)
    before = circuit.copy()
    with pytest.raises(error, match=message):
        call(circuit)
    assert circuit == before


def test_a_fractional_shift_is_refused_when_it_arises():
    circuit = sc.Circuit(cutoffs=[3])
    circuit.measure("m", rotors=[0])
    circuit.append(sc.RotorX(outcome("m") / -2), rotors=[0])
    assert sc.simulate(circuit, ([], [2])).amplitude([], [1]) == 1
    with pytest.raises(ValueError, match=r"no integer value at outcome\('m'\) = 1"):
        sc.simulate(circuit, ([], [1]))


def test_a_condition_on_a_momentum_past_the_cutoff_warns():
    circuit = sc.Circuit(1, [9, 2])
    circuit.measure("m", [0], [1])
    circuit.measure("s", rotors=[1], modulo=5)
    with warnings.catch_warnings(action="error"):
        circuit.append(X, [0], when={"m": (1, -2), "s": 4})
    with pytest.warns(UserWarning, match="never is at cutoff 2") as caught:
        circuit.append(X, [0], when={"m": (1, 4)})
    assert caught[0].filename == __file__


def test_composing_a_second_preparation_warns():
    model = gauge.Model(gauge.Lattice.square(sites=(2,)), g2=1, mass=1, kappa=1, cutoff=1)
    preparing = model.trotter_circuit(t=0.1, steps=1)
    with warnings.catch_warnings(action="error"):
        sc.Circuit(2, [1]).compose(preparing).compose(model.trotter_circuit(0.1, 1, initial=None))
    with pytest.warns(UserWarning, match="initial=None"):
        preparing.compose(preparing)
