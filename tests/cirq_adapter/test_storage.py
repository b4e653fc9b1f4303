"""Cirq's JSON, pickle and deepcopy."""

import copy
import pickle
from pathlib import Path

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from tests.cirq_adapter.support import LINK, OTHER, Q, adapted, built, operands
from tests.gate_cases import CASES
from tests.released.test_stored import PICKLES


def through_json(value):
    return cirq.read_json(json_text=cirq.to_json(value), resolvers=cr.JSON_RESOLVERS)


ROUND_TRIPS = [through_json, lambda value: pickle.loads(pickle.dumps(value)), copy.deepcopy]
each_way = pytest.mark.parametrize("trip", ROUND_TRIPS, ids=["json", "pickle", "deepcopy"])


def everything():
    """The circuit in circuit.json, which stands for the files that users already have."""
    return cirq.Circuit(
        cirq.H(Q[0]),
        cr.Cosine(sympy.Symbol("t") / 20)(LINK),
        cr.CShift(1)(Q[0], LINK),
        cr.RotorZ(sc.turns(1, 3))(LINK).controlled_by(Q[0]),
        cr.snapshot("e", sc.cos(0), rotors=[LINK]),
        cr.RotorChannel(sc.noise.Relaxation(0.1))(LINK),
        cr.measure(LINK, key="s", modulo=2, error=sc.noise.ReadoutError(0.05)),
        cr.RotorX(-sc.outcome("s"))(OTHER),
        cirq.CircuitOperation(cirq.FrozenCircuit(cr.PAR()(OTHER))).with_classical_controls(
            cr.when({"s": 1})
        ),
        cr.postselect(Q[0], values=1),
        cr.measure_angle(LINK, key="a"),
        cr.measure(Q[0], OTHER, key="m"),
        cr.reset(OTHER),
    )


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=lambda value: getattr(value, "name", ""))
def test_every_gate_comes_back(gate, cutoffs):
    alone = adapted(gate)
    for trip in ROUND_TRIPS[1:] if sc.gates.base.is_opaque(gate) else ROUND_TRIPS:
        for value in (alone, alone.on(*operands(gate, cutoffs))):
            back = trip(value)
            assert (back, type(back), hash(back)) == (value, type(value), hash(value))


@each_way
def test_a_circuit_comes_back_with_the_same_results(trip):
    circuit = everything()
    assert trip(circuit) == circuit
    first, second = (
        cr.RotorSimulator(seed=1, tolerance=None).run(each, {"t": 1}, 20)
        for each in (circuit, trip(circuit))
    )
    assert first == second == trip(first)
    assert trip(first).histogram(key="m") == first.histogram(key="m")


@each_way
def test_other_objects_come_back(trip):
    model = sc.noise.NoiseModel()
    model.add(sc.noise.Dephasing(0.1), ["Gamma", "H"])
    assert trip(cr.RotorNoiseModel(model)) == cr.RotorNoiseModel(model)
    assert trip(cr.PAR().controlled())(Q[0], LINK) == cr.PAR()(LINK).controlled_by(Q[0])
    assert trip(cr.Rotor('a "b"', 2)).name == 'a "b"'


def test_a_stored_file_still_reads():
    path = Path(__file__).with_name("circuit.json")
    assert cirq.read_json(path, resolvers=cr.JSON_RESOLVERS) == everything()


def test_a_damaged_gate_is_refused():
    text = cirq.to_json(cr.RotorZ(0.125, cutoff=7), indent=2)
    for damaged, message in [
        (text.replace("0.125", "0.25"), "checksum"),
        (text.replace("    7\n", "    -7\n"), "cutoff"),
    ]:
        with pytest.raises(ValueError, match=message):
            cirq.read_json(json_text=damaged, resolvers=cr.JSON_RESOLVERS)


def test_cutoffs_count_in_equality_and_storage():
    assert sc.Circuit(0, [2]) != sc.Circuit(0, [3])
    assert sc.loads(sc.dumps(sc.Circuit(0, [3, None]))).cutoffs == (3, None)
    assert cr.Rotor("a", 2) != cr.Rotor("a", 3)
    assert cr.RotorX(1, cutoff=2) != cr.RotorX(1, cutoff=3)
    assert through_json(cr.Rotor("a", 3)).cutoff == 3
    assert through_json(cr.SUM(cutoff=(3, 1))).cutoffs == (3, 1)


def test_gates_of_one_name_stay_different_in_storage():
    core = built(0, [2], (sc.RotorX(1), [0]), (sc.RotorX(-2), [0]))
    assert sc.simulate(sc.loads(sc.dumps(core))).rotor_amplitudes() == {-1: 1}
    assert cr.simulate(through_json(cr.to_cirq(core))).rotor_amplitudes() == {-1: 1}


def test_a_simulator_from_the_first_release_runs_a_sweep():
    simulator = pickle.loads(PICKLES["cirq simulator"])
    circuit = cirq.Circuit(cirq.X(Q[0]) ** sympy.Symbol("t"), cirq.measure(Q[0], key="m"))
    results = simulator.run_sweep(circuit, cirq.Points("t", [0, 1]))
    assert [result.measurements["m"].item() for result in results] == [0, 1]


def test_a_symbolic_global_phase_goes_through_json():
    a, b = sc.Parameter("a"), sc.Parameter("b")
    circuit = cr.to_cirq(sc.Circuit(1, global_phase=0.3 * (a + 1) + 1 / b))
    for own in (circuit, cirq.resolve_parameters(circuit, {"a": 2.0})):
        assert through_json(own) == own
        bound = cirq.resolve_parameters(through_json(own), {"a": 2.0, "b": 4.0})
        np.testing.assert_allclose(bound.unitary(), np.exp(1.15j) * np.eye(2), atol=1e-12)
