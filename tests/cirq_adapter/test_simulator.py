"""RotorSimulator against Cirq's own simulator."""

import collections
import functools
from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pandas as pd
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from tests.cirq_adapter.support import (
    FIRST,
    LINK,
    OTHER,
    SECOND,
    Q,
    assert_close,
    built,
    exact,
    random_state,
)

T = sympy.Symbol("t")
CIRCUIT = cirq.Circuit(
    cirq.ry(T)(Q[0]),
    cirq.H(Q[1]),
    cr.Hopping(0.8)(Q[0], Q[1], LINK),
    cr.SUM()(LINK, OTHER),
    cr.Cosine(T)(OTHER),
)
ORDER = [OTHER, Q[1], LINK, Q[0]]
SWEEP = cirq.Linspace("t", 0.2, 1.4, 3)


def ours(**options):
    return cr.RotorSimulator(tolerance=None, **options)


@pytest.mark.parametrize("order", [cirq.QubitOrder.DEFAULT, ORDER, [*ORDER, Q[5]]])
@pytest.mark.parametrize("initial", [None, 47, "vector"])
def test_state_vectors_agree_in_any_order(order, initial):
    if initial == "vector":
        initial = random_state([120 if isinstance(order, list) and Q[5] in order else 60], seed=1)
    results = (s.simulate_sweep(CIRCUIT, SWEEP, order, initial) for s in (ours(), exact()))
    for mine, theirs in zip(*results, strict=True):
        assert_close(mine.final_state_vector, theirs.final_state_vector)
        assert (mine.params, mine.qubit_map) == (theirs.params, theirs.qubit_map)


def test_simulate_makes_the_last_measurements_too():
    circuit = cirq.Circuit(cirq.H(Q[0]), cr.CShift(-2)(Q[0], LINK), cr.measure(LINK, key="m"))
    simulator, seen = cr.RotorSimulator(seed=1), set()
    for _ in range(10):
        result = simulator.simulate(circuit, initial_state=((0,), (1,)))
        (ell,) = result.measurements["m"].tolist()
        assert result.state.amplitude([ell == -1], [ell]) == pytest.approx(1)
        seen.add(ell)
    assert seen == {1, -1}


def test_expectations_of_operators_and_pauli_sums():
    paulis = 0.5 * cirq.X(Q[0]) * cirq.Y(Q[1]) - cirq.Z(Q[1]) + 2
    observables = [paulis, cirq.X(Q[0]), sc.momentum(1) ** 2 * sc.pauli("Z", [0])]
    found = ours().simulate_expectation_values_sweep(CIRCUIT, observables, SWEEP, ORDER)
    matrices = [
        np.kron(paulis.matrix([Q[1], Q[0]]), np.eye(15)),
        cirq.kron(np.eye(2), cirq.unitary(cirq.X), np.eye(15)),
        cirq.kron(np.diag([1, -1]), np.eye(6), np.diag(sc.momenta(2) ** 2)),
    ]
    results = exact().simulate_sweep(CIRCUIT, SWEEP, [Q[1], Q[0], OTHER, LINK])
    vectors = [result.final_state_vector for result in results]
    assert_close(found, [[np.vdot(v, matrix @ v) for matrix in matrices] for v in vectors])


def test_noisy_expectations_are_averages():
    circuit = cirq.Circuit(cr.RotorX(2)(LINK), cr.RotorChannel(sc.noise.Relaxation(0.25))(LINK))
    with pytest.raises(ValueError, match="trajectories="):
        ours().simulate_expectation_values(circuit, sc.momentum(0))
    (mean,) = ours(trajectories=300, seed=1).simulate_expectation_values(circuit, sc.momentum(0))
    assert mean == pytest.approx(1.5, abs=4 * (0.375 / 300) ** 0.5)


def test_expectations_after_an_early_measurement_are_averages():
    circuit = cirq.Circuit(
        cirq.H(Q[0]), cr.measure(Q[0], key="x"), cr.RotorX(-sc.outcome("x"))(LINK)
    )
    with pytest.raises(ValueError, match="trajectories="):
        ours().simulate_expectation_values(circuit, sc.momentum(0))
    (mean,) = ours(trajectories=100, seed=1).simulate_expectation_values(circuit, sc.momentum(0))
    assert mean == pytest.approx(-0.5, abs=0.2)


def test_terminal_measurements_need_permission():
    circuit = cirq.Circuit(cirq.H(Q[0]), cirq.measure(Q[0]))
    with pytest.raises(ValueError, match="permit_terminal_measurements"):
        ours().simulate_expectation_values(circuit, cirq.X(Q[0]))
    assert ours().simulate_expectation_values(
        circuit, cirq.X(Q[0]), permit_terminal_measurements=True
    ) == [0]


def test_results_are_signed_and_qubits_stay_as_in_cirq():
    circuit = cirq.Circuit(
        cirq.X(Q[0]),
        cr.RotorX(-2)(LINK),
        cirq.measure(Q[0], Q[1], key="bits"),
        cr.measure(LINK, key="one"),
        cr.measure(LINK, Q[0], key="two"),
        cr.measure_angle(OTHER, key="a"),
    )
    simulator = cr.RotorSimulator(seed=1)
    result = simulator.run(circuit, repetitions=2) + simulator.run(circuit, repetitions=1)
    assert result.records["two"].tolist() == [[[-2, 1]]] * 3
    assert result.multi_measurement_histogram(keys=["bits", "one", "two"]) == {(2, -2, (-2, 1)): 3}
    assert result.histogram(key="bits") == {2: 3}
    assert result.histogram(key="two", fold_func=sum) == {-1: 3}
    assert result.data["a"].nunique() == 3
    assert result.data.dtypes[["bits", "one", "a"]].tolist() == [np.int64, np.int64, float]
    assert "one=[-2, -2, -2]" in str(result)
    assert cr.decode(circuit, result).samples["one"].tolist() == [[-2]] * 3
    assert eval(repr(result), {"cirq": cirq, "cirq_rotor": cr, "np": np}) == result
    assert simulator.run(circuit, repetitions=0).measurements["two"].shape == (0, 2)
    with pytest.raises(TypeError, match="levels"):
        cirq.Simulator().run(circuit) + result


@pytest.mark.parametrize("sweep", [SWEEP, {"t": 0.5}])
def test_an_executor_changes_no_result(sweep):
    circuit = CIRCUIT + cirq.Circuit(cirq.depolarize(0.3)(Q[0]), cr.measure(Q[0], LINK, key="m"))
    alone = ours(seed=5).sample(circuit, repetitions=40, params=sweep)
    with ThreadPoolExecutor(2) as pool:
        shared = ours(seed=5, executor=pool).sample(circuit, repetitions=40, params=sweep)
    assert shared.equals(alone)
    assert alone["m"].nunique() > 2


def test_mistakes():
    with pytest.raises(ValueError, match="unbound"):
        ours().simulate(CIRCUIT)
    with pytest.raises(TypeError, match="observable"):
        ours().simulate_expectation_values(CIRCUIT, "Z", {"t": 1})
    with pytest.raises(ValueError, match="method"):
        cr.RotorSimulator(method="fast")
    with pytest.raises(TypeError, match="executor"):
        cr.RotorSimulator(executor=4)


@pytest.mark.parametrize("run", [cr.simulate, cr.sample])
def test_options_that_are_passed_win_over_the_simulators(run):
    leaking = cirq.Circuit(cr.Cosine(3)(OTHER), cr.measure(OTHER, key="m"))
    run(leaking, simulator=ours())
    run(leaking, simulator=cr.RotorSimulator(), tolerance=None)
    with pytest.warns(sc.TruncationWarning):
        run(leaking, simulator=ours(), tolerance=1e-3)
    with pytest.raises(ValueError, match="Clifford"):
        run(leaking, simulator=ours(method="clifford"))
    run(leaking, simulator=ours(method="clifford"), method="automatic")


def test_pandas_values_go_by_their_labels():
    circuit = cirq.Circuit(cirq.X(Q[0]) ** T, cirq.X(Q[1]) ** sympy.Symbol("s"))
    measured = circuit + cirq.measure(Q[0], Q[1], key="m")
    frame = pd.DataFrame({"t": [1.0, 0.0], "s": [0.0, 1.0]})
    row = frame.iloc[0]
    assert ours().run(measured, row).histogram(key="m") == {2: 1}
    assert ours().sample(measured, params=frame)["m"].tolist() == [2, 1]
    assert_close(abs(ours().simulate(circuit, row).final_state_vector), [0, 0, 1, 0])
    assert_close(
        ours().simulate_expectation_values_sweep(circuit, cirq.Z(Q[0]), frame), [[-1], [1]]
    )
    with pytest.raises(TypeError, match="label each value"):
        ours().run(measured, pd.Series([1.0, 0.0]))


def test_one_symbolic_circuit_binds_twice():
    core = built(0, [2, 2], (sc.CPHS(sc.Parameter("a")), [0, 1]))
    circuit, start = cirq.Circuit(cr.CPHS(sympy.Symbol("a"))(FIRST, SECOND)), ((), (2, -1))
    for angle, phase in ((np.pi / 4, -1j), (np.pi / 2, -1)):
        assert sc.simulate(core.bind({"a": angle}), start).amplitude(*start) == phase
        result = cr.RotorSimulator().simulate(circuit, {"a": angle}, initial_state=start)
        assert result.state.amplitude(*start) == phase


def test_named_tuples_and_records_are_points_by_their_labels():
    a, b = sympy.symbols("a b")
    circuit, z = cirq.Circuit(cirq.rx(a)(Q[0]), cirq.rx(b)(Q[1])), cirq.Z(Q[0])
    records = np.array([(1.0, 0.5), (0.0, 2.0)], dtype=[("b", float), ("a", float)])
    rows = list(map(collections.namedtuple("Row", "b a")._make, records.tolist()))
    run = functools.partial(cr.RotorSimulator().simulate_expectation_values_sweep, circuit, z)
    for sweep in (records, list(records), rows):
        assert_close(run(sweep), np.cos([[0.5], [2.0]]))
    assert_close(run(rows[1]), np.cos([[2.0]]))
