"""Each assumption that `cirq_rotor._compat` makes about the installed Cirq."""

import functools

import cirq
import numpy as np
import pytest
import sympy
from scipy import linalg

from cirq_rotor import _compat
from tests.cirq_adapter.support import Q, assert_close

T = sympy.Symbol("t")
COINS = cirq.Circuit(cirq.H(Q[0]), cirq.measure(Q[0], key="m"))
each_simulator = pytest.mark.parametrize(
    "kind", [cirq.Simulator, cirq.DensityMatrixSimulator, cirq.CliffordSimulator]
)


def tosses(simulator):
    return simulator.run(COINS, repetitions=64).measurements["m"].tolist()


@each_simulator
def test_entropy_follows_the_simulators_seed(kind):
    simulator = kind(seed=3)
    first, second = (_compat.simulator_entropy(simulator).tolist() for _ in range(2))
    assert second != first == _compat.simulator_entropy(kind(seed=3)).tolist()


@each_simulator
def test_a_reseeded_copy_is_as_if_built_with_that_seed(kind):
    original, seed = kind(seed=3), np.arange(4)
    assert tosses(_compat.reseeded(original, seed)) == tosses(
        kind(seed=np.random.RandomState(seed))
    )
    assert tosses(original) == tosses(kind(seed=3))


@pytest.mark.parametrize("kind", [cirq.Simulator, cirq.DensityMatrixSimulator])
def test_a_noiseless_copy_shares_the_generator(kind):
    noisy, plain = kind(noise=cirq.depolarize(0.5), seed=3), kind(seed=3)
    assert [tosses(_compat.noiseless(noisy)) for _ in range(2)] == [tosses(plain), tosses(plain)]
    assert noisy.noise != cirq.NO_NOISE


@each_simulator
def test_a_step_keeps_every_outcome(kind):
    look = cirq.measure(Q[0], key="m")
    *_, step = kind().simulate_moment_steps(cirq.Circuit(look, cirq.X(Q[0]), look))
    assert _compat.classical_data(step).records == {cirq.MeasurementKey("m"): [(0,), (1,)]}


def test_results_are_bytes():
    qudit = cirq.LineQid(0, 3)
    final = cirq.Circuit(cirq.measure(qudit, key="m"))
    kinds = [cirq.Simulator().run(c).records["m"].dtype for c in (final, final + cirq.reset(qudit))]
    assert [np.iinfo(kind).max + 1 for kind in kinds] == [_compat.RUN_LEVELS, _compat.BYTE_LEVELS]


def test_a_result_keeps_its_state_and_spells_its_arguments():
    assert (
        _compat.final_state(cirq.SimulationTrialResult(cirq.ParamResolver(), {}, "state"))
        == "state"
    )
    result = cirq.Simulator(seed=1).run(COINS, repetitions=2000)
    code = f"cirq.ResultDict({_compat.result_arguments(result)})"
    assert eval(code, {"cirq": cirq, "np": np}) == result


def test_a_deferred_measurement_keeps_its_wire():
    circuit = COINS + cirq.X(Q[0]).with_classical_controls("m")
    (copy,) = cirq.defer_measurements(circuit).all_qubits() - {Q[0]}
    assert _compat.original_wire(copy) == _compat.original_wire(Q[0]) == Q[0]


@pytest.mark.parametrize("rotation", [cirq.rx, cirq.ry, cirq.rz])
def test_a_rotation_keeps_its_angle(rotation):
    angles = np.linspace(0, 1, 30).tolist()
    assert [_compat.rotation_angle(rotation(angle)) for angle in angles] == angles
    assert _compat.rotation_angle(rotation(T)) == T


@pytest.mark.parametrize(
    "gate", [cirq.H**T, cirq.ISWAP**T, cirq.XPowGate(exponent=T, global_shift=0.2)]
)
def test_an_eigengate_gives_its_generator(gate):
    matrix = linalg.expm(0.3j * np.pi * _compat.eigen_generator(gate))
    assert_close(matrix, cirq.unitary(cirq.resolve_parameters(gate, {T: 0.3})))
    assert _compat.eigen_generator(cirq.PhasedISwapPowGate(phase_exponent=T)) is None


class Probe(_compat.OperationRepr, cirq.testing.SingleQubitGate):
    """It notes the answer to a question each time that Cirq asks about it or applies it."""

    def __init__(self, question):
        self.question, self.answers = question, set()

    def _code_on(self, wires):
        return f"probe({wires[0]})"

    def _is_measurement_(self):
        self.answers.add(self.question())
        return False

    def _act_on_(self, sim_state, qubits):
        self.answers = {self.question()}
        return True

    _has_unitary_ = _is_measurement_


def answers(question, call):
    circuit = cirq.Circuit((probe := Probe(question)).on(Q[0]))
    probe.answers.clear()
    call(circuit)
    return probe.answers


def test_a_gate_spells_its_operations():
    assert repr(Probe(bool).on(Q[0])) == "probe(q(0))"


def test_the_stack_shows_whether_results_are_ignored():
    calls = [
        cirq.final_density_matrix,
        functools.partial(cirq.final_density_matrix, ignore_measurement_results=False),
        cirq.DensityMatrixSimulator().simulate,
    ]
    assert [answers(_compat.results_are_ignored, call) for call in calls] == [
        {True},
        {False},
        {False},
    ]


def test_the_stack_shows_a_transformer():
    calls = [
        cirq.transformers.lightcone_filter,
        cirq.merge_single_qubit_gates_to_phxz,
        cirq.has_unitary,
    ]
    in_lightcone = functools.partial(_compat.in_transformer, "lightcone_filter")
    assert [answers(_compat.in_transformer, call) for call in calls] == [{True}, {True}, {False}]
    assert [answers(in_lightcone, call) for call in calls] == [{True}, {False}, {False}]


def test_the_stack_shows_who_remembers_an_answer():
    found = []

    class Asked(cirq.testing.SingleQubitGate):
        def _is_measurement_(self):
            found.append(_compat.answer_is_remembered())
            return False

    plain = Asked().on(cirq.q(0))
    for operation in (
        plain,
        plain.with_tags("a"),
        cirq.CircuitOperation(cirq.FrozenCircuit(plain)),
    ):
        found.clear()
        assert not cirq.is_measurement(operation)
        assert not cirq.is_measurement(operation)
        assert found == ([False, False] if operation is plain else [True])


def test_the_stack_shows_the_shortcut_through_the_last_measurements():
    class Watcher(cirq.NoiseModel):
        def noisy_operation(self, operation):
            found.append(_compat.measuring_shortcut())
            return operation

    found, last, simulator = [], cirq.measure(cirq.q(0)), cirq.Simulator(noise=Watcher())
    simulator.run(cirq.Circuit(last))
    simulator.simulate(cirq.Circuit(last))
    assert found == [(simulator, [last]), None]


def test_the_experimental_operations_are_found():
    is_newer = tuple(map(int, cirq.__version__.split(".")[:2])) >= (1, 8)
    assert {len(_compat.WHILE), len(_compat.FUNCTION_CALL), len(_compat.SET_VARIABLE)} == {is_newer}
