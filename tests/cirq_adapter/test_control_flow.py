"""Keys that repeat, and loops that outcomes end."""

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from tests.cirq_adapter.support import LINK, OTHER, Q, assert_close, exact
from tests.cirq_adapter.test_noise import model_of
from tests.cirq_adapter.test_running import both, every
from tests.cirq_adapter.test_storage import through_json

R = cr.Rotor("r", 3)
BODY = cirq.FrozenCircuit(cr.RotorX(1)(R), cr.measure(R, key="m"))
THRICE = cirq.Circuit(cirq.CircuitOperation(BODY, repetitions=3), cr.measure(R, Q[0], key="end"))
COUNTED = [[[1], [2], [3]]] * 2
AT_THREE = cr.when({"m": 3})
LOOPS = {"repeat_until": [cirq.CircuitOperation(BODY, repeat_until=AT_THREE)]}
if hasattr(cirq, "While"):
    LOOPS["While"] = [BODY, cirq.While(sympy.Symbol("m") < 3, BODY)]
each_loop = pytest.mark.parametrize("loop", LOOPS.values(), ids=LOOPS)
newer_cirq = pytest.mark.skipif(not hasattr(cirq, "While"), reason="needs Cirq 1.8")


@every
@pytest.mark.parametrize("initial", [None, ((0,), (0,))])
def test_a_repeated_key_has_an_axis_of_its_own(simulator, initial):
    samples = cr.sample(THRICE, 2, simulator=simulator, initial=initial)
    assert (samples["m"].tolist(), samples["end"].tolist()) == (COUNTED, [[3, 0]] * 2)
    assert samples["m"].dtype == np.int64


@pytest.mark.parametrize("simulator", [cr.RotorSimulator(), exact()], ids=["ours", "cirq"])
def test_results_hold_records_and_decode(simulator):
    result = simulator.run(THRICE, repetitions=2)
    assert result.records["m"].tolist() == COUNTED
    assert through_json(result) == result
    assert str(result).count("m=") == 3
    decoded = cr.decode(THRICE, result)
    assert (decoded.samples["m"].tolist(), decoded.samples["end"].shape) == (COUNTED, (2, 2))
    assert decoded.valid.tolist() == [True, True]
    assert simulator.simulate(THRICE).measurements["m"].tolist() == [3]


def test_a_lowered_circuit_decodes_its_repeats():
    lowered = cr.to_qubits(THRICE)
    decoded = lowered.decode(exact().run(lowered.circuit, repetitions=2))
    assert (decoded.samples["m"].tolist(), decoded.samples["end"].shape) == (COUNTED, (2, 2))
    assert decoded.valid.tolist() == [True, True]


FLIPPING = cirq.Circuit(
    cirq.Moment(cr.RotorX(-1)(OTHER), cr.RotorX(1)(cr.Rotor("second", 1))),
    cirq.measure(OTHER, Q[0], key="m", invert_mask=(False, True)),
    cirq.measure(cr.Rotor("second", 1), Q[1], key="m"),
    cr.RotorX(sc.outcome("m", 0) + sc.outcome("m", 1))(LINK),
    cirq.Moment(cirq.X(Q[0]), cr.PAR()(OTHER)),
    cirq.Moment(cirq.measure(OTHER, Q[0], key="m", invert_mask=(False, True))),
    cr.measure(LINK, key="latest"),
)


@every
def test_each_repeat_has_its_own_wires_and_mask_and_the_latest_steers(simulator):
    samples = cr.sample(FLIPPING, 1, simulator=simulator)
    assert samples["m"].tolist() == [[[-1, 1], [1, 0], [1, 0]]]
    assert samples["latest"].tolist() == [[1]]


@both
def test_a_state_has_the_repeats_before_the_end(simulator):
    state = cr.simulate(FLIPPING, simulator=simulator)
    assert {key: rows.tolist() for key, rows in state.measurements.items()} == {
        "m": [[-1, 1], [1, 0]]
    }
    twice = cirq.Circuit(BODY, BODY)
    assert cr.simulate(twice, simulator=simulator).measurements["m"].tolist() == [[1]]


@every
def test_repeated_angles_are_continuous(simulator):
    kick = cr.RotorZ(sc.outcome("a"))(OTHER)
    circuit = cirq.Circuit([cr.measure_angle(OTHER, key="a"), kick] * 2)
    angles = cr.sample(circuit, 5, seed=1, simulator=simulator, tolerance=None)["a"]
    assert angles.shape == (5, 2, 1)
    assert len(np.unique(angles)) == 10


def test_a_condition_on_an_earlier_repeat_needs_cirq():
    first = cirq.KeyCondition(cirq.MeasurementKey("m"), index=0)
    look = cirq.measure(Q[0], key="m")
    circuit = cirq.Circuit(
        look, cirq.X(Q[0]), look, cirq.X(Q[0]).with_classical_controls(first), look
    )
    assert cr.sample(circuit, 1, simulator=exact())["m"].ravel().tolist() == [0, 1, 1]
    with pytest.raises(ValueError, match="simulator="):
        cr.sample(circuit, 1)


def test_core_circuits_keep_their_repeats_and_conditions():
    core = sc.Circuit(4)
    core.append(sc.QubitGate("X"), [0])
    core.append(sc.QubitGate("H"), [2])
    core.measure("m", [0])
    core.postselect(1, [2], when={"m": 1})
    core.measure("m", [1])
    core.measure("m", [3])
    assert cr.from_cirq(cr.to_cirq(core)) == core
    core.reset([0], when={"m": 0})
    core.measure("end", [0, 2])
    assert cr.sample(cr.to_cirq(core), 9, seed=1)["end"].tolist() == [[0, 1]] * 9
    core.measure("late", [0], when={"m": 0})
    with pytest.raises(ValueError, match="'late' has a condition"):
        cr.to_cirq(core)


def test_a_large_rotor_is_reset_on_a_condition():
    wide = cr.Rotor("wide", 500)
    circuit = cirq.Circuit(cr.RotorX(-9)(wide), cr.measure(wide, key="m"))
    circuit += [cirq.reset(wide).with_classical_controls("m"), cr.measure(wide, key="m")]
    assert cr.sample(circuit, 1)["m"].ravel().tolist() == [-9, 0]


@each_loop
def test_a_loop_runs_on_cirq_and_decodes(loop):
    circuit = cirq.Circuit(loop, cr.PAR()(R), cr.measure(R, key="end"))
    decoded = cr.decode(circuit, exact().run(circuit, repetitions=2)).samples
    for samples in (decoded, cr.sample(circuit, 2, simulator=exact())):
        assert (samples["m"].tolist(), samples["end"].tolist()) == (COUNTED, [[-3]] * 2)
    state = cr.simulate(circuit, simulator=exact())
    assert state.measurements["m"].tolist() == COUNTED[0]
    assert_close(state.amplitude((), (-3,)), 1)


@each_loop
@pytest.mark.parametrize("run", [cr.sample, cr.simulate, cr.from_cirq, cr.RotorSimulator().run])
def test_our_engines_name_the_route_for_a_loop(loop, run):
    with pytest.raises(ValueError, match=r"simulator=cirq\.Simulator\(\)"):
        run(cirq.Circuit(loop))


@each_loop
def test_noise_reaches_into_a_loop(loop):
    # With a second step after each, the momentum goes round the seven levels to reach 3.
    model = model_of(sc.noise.Kraus([np.roll(np.eye(7), 1, axis=0)], [3]), "RotorX")
    circuit = cirq.Circuit(loop)
    expected = [2, -3] if len(loop) > 1 else [2, -3, -1, 1, 3]
    for program, simulator in [
        (cr.with_noise(circuit, model), exact()),
        (circuit, exact(noise=cr.RotorNoiseModel(model))),
    ]:
        assert cr.sample(program, 1, simulator=simulator)["m"].ravel().tolist() == expected


def test_shots_of_a_random_loop_end_in_zeros_as_in_cirq():
    body = cirq.FrozenCircuit(
        cirq.H(Q[0]),
        cr.snapshot("z", sc.pauli("Z"), [Q[0]]),
        cirq.measure(Q[0], key="m"),
        cr.measure_angle(OTHER, key="a"),
    )
    loop = cirq.CircuitOperation(
        body,
        repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")),
        measurement_key_map={"a": "b"},
    )
    samples = cr.sample(cirq.Circuit(loop), 40, seed=1, simulator=exact())
    assert (samples["m"].sum(axis=(1, 2)) == 1).all()
    rounds = samples["m"].argmax(axis=1)[:, 0] + 1
    assert len(set(rounds)) > 2
    assert (np.count_nonzero(samples["b"], axis=(1, 2)) == rounds).all()
    assert len(np.unique(samples["b"])) == rounds.sum() + 1
    state = cr.simulate(cirq.Circuit(loop), simulator=exact(), seed=3)
    assert_close(state.snapshots["z"], np.zeros(len(state.measurements["m"])))


@newer_cirq
def test_a_loop_that_some_shots_skip():
    again = cirq.While("c", cirq.X(Q[0]), cirq.measure(Q[0], key="c"), BODY)
    circuit = cirq.Circuit(cirq.H(Q[0]), cirq.measure(Q[0], key="c"), again)
    samples = cr.sample(circuit, 20, seed=1, simulator=exact())
    assert samples["m"][:, 0].tolist() == samples["c"][:, 0].tolist()
    with pytest.raises(ValueError, match="leaves out the shots"):
        cr.decode(circuit, exact(seed=1).run(circuit, repetitions=20))


@newer_cirq
@both
def test_if_and_functions(simulator):
    t = sympy.Symbol("t")
    function = cirq.CircuitFunction("turn", cirq.Circuit(cirq.X(Q[0]) ** t, BODY), [t])
    circuit = cirq.Circuit(
        cirq.CallFunctionOperation(function, [1]),
        cirq.If(cr.when({"m": 1}), cr.RotorX(1)(R), cr.PAR()(R)),
        cr.measure(R, Q[0], key="end"),
    )
    assert cr.sample(circuit, 1, simulator=simulator)["end"].tolist() == [[-2, 1]]


@newer_cirq
def test_variables_run_on_cirq():
    t, m = sympy.symbols("t m")
    steps = cirq.SetVariable(t, m), cirq.X(Q[0]) ** t, cirq.measure(Q[0], key="end")
    circuit = cirq.Circuit(BODY, map(cirq.Moment, steps))
    assert cr.sample(circuit, 2, simulator=exact())["end"].tolist() == [[1]] * 2
    assert cr.simulate(circuit, simulator=exact()).measurements["m"].tolist() == [1]
    with pytest.raises(ValueError, match="simulator="):
        cr.sample(circuit)
    with pytest.raises(ValueError, match="is symbolic"):
        cr.from_cirq(cirq.Circuit(cirq.X(cirq.VariableLineQid(t))))


@pytest.mark.parametrize(("lit", "expected"), [([], [0, 0]), ([0], [1, 0]), ([299], [1, 1])])
def test_conditions_on_a_very_wide_measurement(lit, expected):
    *wires, nonzero, one = cirq.LineQubit.range(302)
    circuit = cirq.Circuit(
        [cirq.X(wires[j]) for j in lit],
        cirq.measure(wires, key="m"),
        cirq.X(nonzero).with_classical_controls("m"),
        cirq.X(one).with_classical_controls(sympy.Eq(sympy.Symbol("m"), 1)),
        cirq.measure(nonzero, one, key="end"),
    )
    assert cr.sample(circuit, 1)["end"].tolist() == [expected]
