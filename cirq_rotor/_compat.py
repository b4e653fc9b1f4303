"""Every use of behaviour that Cirq keeps private, does not document, or has only in some versions.

tests/cirq_adapter/test_compat.py checks each assumption against the installed Cirq.
"""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterator, Sequence
from types import FrameType
from typing import Any

import cirq
import numpy as np

# Cirq keeps each result in one byte, which is signed in most results of ``run``.
BYTE_LEVELS = 256
RUN_LEVELS = 128


def _if_present(name: str) -> tuple[Any, ...]:
    return (getattr(cirq, name),) if hasattr(cirq, name) else ()


# The experimental operations of Cirq 1.8, for ``isinstance``. Before that, nothing is one of them.
WHILE = _if_present("While")
FUNCTION_CALL = _if_present("CallFunctionOperation")
SET_VARIABLE = _if_present("SetVariable")


def simulator_entropy(simulator: cirq.SimulatorBase) -> np.ndarray:
    """A seed drawn from a simulator's generator, which is a RandomState before Cirq 1.8."""
    return simulator._prng.choice(2**31, size=4)


def reseeded(simulator: cirq.SimulatorBase, seed: np.ndarray) -> cirq.SimulatorBase:
    """A copy of a simulator with all its options and a new seed, which only a constructor takes."""
    twin = copy.copy(simulator)
    twin._prng = cirq.Simulator(seed=np.random.RandomState(seed))._prng
    return twin


def noiseless(simulator: cirq.SimulatorBase) -> cirq.SimulatorBase:
    """A copy of a simulator with no noise model. It shares the generator."""
    twin = copy.copy(simulator)
    twin._noise = cirq.NO_NOISE
    return twin


def classical_data(step: Any) -> cirq.ClassicalDataStoreReader:
    """All the outcomes up to a step, whose ``measurements`` has only the latest for each key."""
    return step._classical_data


def final_state(result: cirq.SimulationTrialResult) -> Any:
    """The state that a result was built with."""
    return result._final_simulator_state


def result_arguments(result: cirq.ResultDict) -> str:
    """Code for the arguments that rebuild a result, with its arrays in full."""
    return cirq.ResultDict.__repr__(result).removeprefix("cirq.ResultDict(").removesuffix(")")


def original_wire(wire: cirq.Qid) -> cirq.Qid:
    """The wire itself, or the one that ``cirq.defer_measurements`` copied to make it."""
    return getattr(wire, "_qid", wire)


def rotation_angle(gate: cirq.Rx | cirq.Ry | cirq.Rz) -> Any:
    """The angle as it was given. The public ``exponent`` is rounded by a division by π."""
    return gate._rads


def eigen_generator(gate: cirq.EigenGate) -> np.ndarray | None:
    """The matrix G of a gate exp(iπ·exponent·G), or None if G holds a symbol."""
    if cirq.is_parameterized(gate) and cirq.is_parameterized(gate._with_exponent(1.0)):
        return None
    terms = ((shift + gate.global_shift) * space for shift, space in gate._eigen_components())
    return np.asarray(sum(terms), complex)


class OperationRepr:
    """A base for gates that write the ``repr`` of their operations themselves."""

    def _code_on(self, wires: Sequence[cirq.Qid]) -> str:
        raise NotImplementedError

    def _op_repr_(self, qubits: Sequence[cirq.Qid]) -> str:
        return self._code_on(qubits)


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame is not None:
        yield frame
        frame = frame.f_back


def results_are_ignored() -> bool:
    """Whether ``cirq.final_density_matrix`` is running, and has promised a mean over outcomes.

    It dephases only its own measurement gate, and has no protocol for others. They reach its
    simulator as they are, where only the call stack tells them from a run with one outcome.
    """
    return any(
        frame.f_code is cirq.final_density_matrix.__code__
        and frame.f_locals["ignore_measurement_results"]
        for frame in _callers()
    )


def measuring_shortcut() -> tuple[cirq.SimulatorBase, list[cirq.Operation]] | None:
    """The simulator and the last measurements, if ``run`` will draw all their shots from one state.

    It chooses that shortcut without asking the noise model, and tells the model nothing.
    """
    for frame in _callers():
        if frame.f_code is cirq.SimulatorBase._core_iterator.__code__:
            own = frame.f_locals
            if own["all_measurements_are_terminal"]:
                return own["self"], list(own["circuit"].all_operations())
    return None


def answer_is_remembered() -> bool:
    """Whether a tag or a subcircuit is asking if it holds a measurement. It asks only once."""
    return any(
        frame.f_code.co_qualname
        in ("TaggedOperation._is_measurement_", "FrozenCircuit._is_measurement_")
        for frame in _callers()
    )


def in_transformer(module: str = "") -> bool:
    """Whether one of Cirq's transformers is running, or the one in that ``module``.

    ``cirq.unitary`` of a circuit must pass over a snapshot, and transformers must not. Both ask the
    same protocols the same questions, so only the call stack tells them apart.
    """
    prefix = f"cirq.transformers.{module}"
    return any(frame.f_globals.get("__name__", "").startswith(prefix) for frame in _callers())
