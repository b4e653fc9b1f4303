"""Feed-forward, modular measurements and post-selection in Cirq."""

import fractions
import itertools

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from shared_core import outcome
from tests.cirq_adapter.support import LINK, OTHER, Q, exact
from tests.dynamic.support import assert_follows, code_word, normalized, rotor_state

both = pytest.mark.parametrize("simulator", [None, exact()], ids=["core", "cirq"])
every = pytest.mark.parametrize(
    "simulator",
    [None, exact(), cirq.DensityMatrixSimulator(), cr.RotorSimulator()],
    ids=["core", "vector", "density", "rotor"],
)
SPREAD = normalized({-2: 1, -1: 2j, 0: -1, 1: 1.5, 2: 1})


@both
@pytest.mark.parametrize("kick", [-1, 0, 1])
def test_a_gkp_code_recovers_from_a_shift(simulator, kick):
    rotor, word = cr.Rotor("code", cutoff=40), code_word((0.6, 0.8j))
    circuit = cirq.Circuit(
        cr.PrepareRotor(word)(rotor),
        cr.RotorX(kick)(rotor),
        cr.measure(rotor, key="s", modulo=3),
        cr.RotorX(1 - (outcome("s") + 1) % 3)(rotor),
    )
    state = cr.simulate(circuit, simulator=simulator, seed=1)
    assert state.measurements["s"].tolist() == [kick % 3]
    assert state.overlap(rotor_state(word)) == pytest.approx(1, abs=1e-12)


@every
def test_residues_and_signed_conditions(simulator):
    circuit = cirq.Circuit(
        cr.PrepareRotor(SPREAD)(LINK),
        cr.measure(LINK, key="s", modulo=3),
        cr.measure(LINK, key="m"),
        cirq.X(Q[0]).with_classical_controls(cr.when({"m": -2, "s": 1})),
        cirq.measure(Q[0], key="q"),
    )
    samples = cr.sample(circuit, 150, seed=1, simulator=simulator)
    chances = {(ell % 3, ell, int(ell == -2)): abs(a) ** 2 for ell, a in SPREAD.items()}
    assert_follows(np.hstack([samples[key] for key in "smq"]), chances)


def test_a_density_matrix_keeps_coherence_within_a_residue():
    circuit = cirq.Circuit(cr.PrepareRotor(SPREAD)(LINK), cr.measure(LINK, key="s", modulo=2))
    for seed in range(4):
        result = cirq.DensityMatrixSimulator(dtype=np.complex128, seed=seed).simulate(circuit)
        (s,) = cr.decode(circuit, result).samples["s"]
        vector = rotor_state({ell: a for ell, a in SPREAD.items() if ell % 2 == s}).to_array([2])
        assert result.final_density_matrix == pytest.approx(np.outer(vector, vector.conj()))


@pytest.mark.parametrize(
    ("last", "blocks"),
    [
        (cr.measure(LINK, key="s", modulo=2), sc.momenta(2) % 2),
        (cr.measure(LINK, key="s", error=sc.noise.ReadoutError(0.2)), sc.momenta(2)),
        (cr.measure_angle(LINK, key="s"), None),
    ],
    ids=["modulo", "error", "angle"],
)
def test_final_density_matrix_is_the_mean_over_outcomes(last, blocks):
    circuit = cirq.Circuit(cr.PrepareRotor(SPREAD)(LINK), cirq.H(Q[0]), cr.Gamma("Z")(Q[0], LINK))
    options = {"qubit_order": [Q[0], LINK], "dtype": np.complex128, "seed": 1}
    before = cirq.final_density_matrix(circuit, **options).reshape(2, 5, 2, 5)
    if blocks is None:
        expected = np.kron(np.einsum("ajbj->ab", before), np.diag([1, 0, 0, 0, 0]))
    else:
        expected = (before * np.equal.outer(blocks, blocks)[:, None]).reshape(10, 10)
    assert cirq.final_density_matrix(circuit + last, **options) == pytest.approx(expected)
    one = cirq.final_density_matrix(circuit + last, ignore_measurement_results=False, **options)
    assert np.trace(one @ one) == pytest.approx(1)


@pytest.mark.parametrize("values", [{"m": -1}, {outcome("m") % 2: 1}], ids=str)
def test_a_deferred_condition_still_reads_signed_momenta(values):
    flip = cirq.X(Q[0]).with_classical_controls(cr.when(values))
    circuit = cirq.Circuit(cr.RotorX(-1)(LINK), cr.measure(LINK, key="m"), flip)
    deferred = cirq.defer_measurements(circuit + cirq.measure(Q[0], key="q"))
    assert exact().run(deferred).measurements["q"].tolist() == [[1]]


@both
def test_an_angle_outcome_undoes_the_phase_that_it_left(simulator):
    twin = cr.Rotor("twin", cutoff=2)
    circuit = cirq.Circuit(
        cr.PrepareRotor(SPREAD)(LINK),
        cr.SUM()(LINK, twin),
        cr.measure_angle(LINK, key="a"),
        cr.RotorZ(-sc.Parameter("gain") * outcome("a"))(twin),
    )
    assert cirq.parameter_names(circuit) == {"gain"}
    state = cr.simulate(cirq.resolve_parameters(circuit, {"gain": 1}), simulator=simulator, seed=2)
    found = np.array([state.amplitude([], [0, ell]) for ell in SPREAD])
    assert abs(np.vdot(found, list(SPREAD.values()))) == pytest.approx(1)


@both
def test_columns_are_as_listed_and_inverted(simulator):
    circuit = cirq.Circuit(
        cr.RotorX(-1)(OTHER),
        cirq.measure(OTHER, Q[0], key="m", invert_mask=(False, True)),
        cr.RotorX(2 * outcome("m", 0) + outcome("m", 1))(LINK),
        cirq.X(Q[1]).with_classical_controls(cr.when({"m": (-1, 1)})),
    )
    assert cr.simulate(circuit, simulator=simulator).amplitude([0, 1], [-1, -1]) == 1
    assert sc.simulate(cr.from_cirq(circuit)).amplitude([0, 1], [-1, -1]) == 1


M, S, B = *sympy.symbols("m s"), sympy.IndexedBase("m")


@pytest.mark.parametrize(
    "condition",
    [
        "m",
        "s",
        "q",
        sympy.Eq(M, 5),
        sympy.Ne(M, S),
        M > 2 * S,
        M >= 3,
        M < S + 1,
        sympy.And(M <= 2, S > 0),
        sympy.Or(sympy.Eq(B[0], 2), sympy.Not(sympy.Eq(B[1], 0))),
        sympy.Xor(B[1], S > 1),
        cirq.BitMaskKeyCondition("m", bitmask=6, target_value=4, equal_target=True),
        cirq.BitMaskKeyCondition("m", target_value=3),
    ],
    ids=str,
)
def test_cirqs_own_conditions_mean_the_same_on_our_engine(condition):
    circuit = cirq.Circuit(
        cr.measure(OTHER, Q[0], key="m"),
        cr.measure(OTHER, key="s", modulo=4),
        cirq.measure(Q[0], key="q", invert_mask=(True,)),
        (cirq.Y(Q[1]) ** 0.3).with_classical_controls(condition),
    )
    seen = set()
    for bit, ell in itertools.product((0, 1), (-1, 0, 1)):
        ours, theirs = (
            cr.simulate(circuit, ([bit, 0], [ell]), simulator=s) for s in (None, exact())
        )
        assert ours.overlap(theirs) == pytest.approx(1)
        seen.add(ours.amplitude([bit, 1], [ell]) != 0)
    assert seen == {False, True}


@both
def test_keys_follow_subcircuits(simulator):
    body = cirq.FrozenCircuit(
        cr.RotorX(1)(LINK),
        cr.measure(LINK, key="s", modulo=5),
        cr.RotorZ(0.25 * outcome("s"))(LINK),
        cirq.X(Q[0]).with_classical_controls(cr.when({"s": 2})),
    )
    twice = cirq.CircuitOperation(body, repetitions=2, use_repetition_ids=True)
    last = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(Q[1]), cirq.CX(Q[1], Q[2])))
    circuit = cirq.Circuit(
        twice.with_measurement_key_mapping({"s": "t"}),
        last.with_classical_controls(cr.when({"0:t": 1})),
    )
    state = cr.simulate(circuit, simulator=simulator)
    assert {key: row.tolist() for key, row in state.measurements.items()} == {
        "0:t": [1],
        "1:t": [2],
    }
    assert state.amplitude([1, 1, 1], [2]) == pytest.approx(np.exp(1.25j))


def dynamic_circuit():
    circuit = sc.Circuit(2, [3, 1])
    circuit.append(sc.PrepareRotor(SPREAD), rotors=[0])
    circuit.measure("s", [1], [0], modulo=3, error=sc.noise.ReadoutError(0.1))
    circuit.append(sc.RotorX(-(outcome("s", 1) % 2)), rotors=[1])
    circuit.append(sc.QubitGate("H"), [0], when={"s": (0, 1)})
    circuit.append(sc.noise.Relaxation(0.5), rotors=[0], when={outcome("s", 1): 2})
    circuit.append(sc.noise.Dephasing(0.1), rotors=[1])
    circuit.postselect([0, 0], [0], [0], modulo=2)
    circuit.measure_angle("a", 0)
    circuit.append(sc.Cosine(np.sin(outcome("a")) * fractions.Fraction(1, 300)), rotors=[0])
    circuit.measure("m", [0], [1])
    return circuit


def test_conversion_keeps_everything():
    core = dynamic_circuit()
    circuit = cr.to_cirq(core)
    assert cr.from_cirq(circuit) == core
    imports = {"cirq": cirq, "cirq_rotor": cr, "shared_core": sc, "np": np, "fractions": fractions}
    assert eval(repr(circuit), imports) == circuit
    assert "X_R(-(s[1] mod 2))" in str(circuit)
    ours, theirs = sc.sample(core, 30, seed=1), cr.sample(circuit, 30, seed=1)
    assert all((ours[key] == theirs[key]).all() for key in "sam")


def test_cirq_keeps_a_reader_after_its_measurement():
    fix = cr.RotorX(outcome("m"))(LINK)
    circuit = cirq.Circuit(cr.RotorX(-1)(OTHER), cr.measure(OTHER, key="m"), fix)
    assert circuit[2].operations == (fix,)
    assert not cirq.has_unitary(fix)
    for moved in (cirq.align_left(circuit), cirq.synchronize_terminal_measurements(circuit)):
        assert cr.simulate(moved).amplitude([], [-1, -1]) == 1


def test_postselection_lists_values_by_wire():
    circuit = cirq.Circuit(
        cirq.ry(1.0)(Q[0]), cr.CShift(-2)(Q[0], LINK), cr.postselect(LINK, Q[0], values=[-2, 1])
    )
    state = cr.simulate(circuit)
    assert state.postselection_probability == pytest.approx(np.sin(0.5) ** 2)
    assert state.amplitude([1], [-2]) == pytest.approx(1)
    with pytest.raises(ValueError, match="RotorSimulator"):
        cirq.Simulator().simulate(circuit)


@both
@pytest.mark.parametrize(
    ("reader", "message"),
    [
        (cr.RotorX(outcome("x"))(LINK), "no earlier measurement"),
        (cr.RotorX(outcome("m"))(LINK), "2 wire"),
        (cirq.X(Q[0]).with_classical_controls(cr.when({"m": (0, 0, 0)})), "2 wire"),
    ],
)
def test_a_reader_without_its_outcome_is_refused(simulator, reader, message):
    with pytest.raises(ValueError, match=message):
        cr.simulate(cirq.Circuit(cr.measure(Q[0], LINK, key="m"), reader), simulator=simulator)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cr.when({}), "empty"),
        (lambda: cr.measure(Q[0], key="m", modulo=2), "applies to rotors"),
        (lambda: cr.postselect(LINK, values=3), "outside the cutoff"),
        (lambda: cr.postselect(LINK, Q[0], values=[0, 2]), "0 or 1"),
        (lambda: cr.postselect(LINK, Q[0], values=0), "each wire"),
        (lambda: cr.RotorX(outcome("m")).controlled(), "Controlled"),
        (lambda: cr.RotorX(outcome("m"))(Q[0]), "pass a Rotor"),
        (
            lambda: cr.from_cirq(
                cirq.Circuit(cr.measure_angle(LINK, "a"), cirq.X(Q[0]).with_classical_controls("a"))
            ),
            "cannot read the angle",
        ),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_condition_on_a_level_instead_of_a_momentum_warns():
    flip = cirq.X(Q[0]).with_classical_controls(cr.when({"x": 4}))
    with pytest.warns(UserWarning, match="never is at cutoff 2"):
        cr.simulate(cirq.Circuit(cr.measure(LINK, key="x"), flip))
