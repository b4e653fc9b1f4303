"""Convert a Cirq circuit with its symbols open, and not again while it stays as it is."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

import cirq
import numpy as np

from cirq_rotor.building.feedforward import FeedForwardOperation
from cirq_rotor.building.measuring_gate import MeasuringGate
from cirq_rotor.building.operands import CoreAction
from cirq_rotor.building.postselection import PostselectionGate
from cirq_rotor.building.snapshots import SnapshotGate
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.subcircuits import written
from cirq_rotor.converting.to_core import PREPARES, Converted
from cirq_rotor.noise import PendingNoise
from shared_core import Circuit
from shared_core.interop.conversions import Identity, remembered
from shared_core.interop.gradients import ordered
from shared_core.interop.measurements import measuring_all

T = TypeVar("T")

# Up to this exponent, rounding its product with π costs less than about 1e-12.
_MODEST_EXPONENT = 2**11

# Gates that hold no array, list or dict which their maker could change afterwards.
_IMMUTABLE = (
    CoreAction,
    FeedForwardOperation,
    MeasuringGate,
    PostselectionGate,
    SnapshotGate,
    cirq.AmplitudeDampingChannel,
    cirq.BitFlipChannel,
    cirq.CSwapGate,
    cirq.DepolarizingChannel,
    cirq.EigenGate,
    cirq.FSimGate,
    cirq.GeneralizedAmplitudeDampingChannel,
    cirq.GlobalPhaseGate,
    cirq.IdentityGate,
    cirq.MeasurementGate,
    cirq.PauliStringPhasorGate,
    cirq.PhaseDampingChannel,
    cirq.PhaseFlipChannel,
    cirq.PhasedFSimGate,
    cirq.PhasedXPowGate,
    cirq.PhasedXZGate,
    cirq.ResetChannel,
    cirq.WaitGate,
)


def _innermost(item: Any) -> Iterator[Any]:
    """The gates inside tags, controls and subcircuits, and the operations that have no gate."""
    if _is_foreign(item):
        yield item
    elif isinstance(item, cirq.CircuitOperation):
        for operation in item.circuit.all_operations():
            yield from _innermost(operation)
    elif isinstance(item, cirq.Operation):
        if (plain := item.untagged.without_classical_controls()) is not item:
            yield from _innermost(plain)
        elif isinstance(item, cirq.ControlledOperation):
            yield from _innermost(item.sub_operation)
        else:
            yield from [item] if item.gate is None else _gates(item.gate)


def _gates(gate: Any) -> Iterator[Any]:
    is_wrapper = isinstance(gate, cirq.ControlledGate) and not _is_foreign(gate)
    yield from _gates(gate.sub_gate) if is_wrapper else [gate]


def _is_foreign(item: Any) -> bool:
    return type(item).__module__.partition(".")[0] not in ("cirq", "cirq_rotor")


def once_for(circuit: cirq.AbstractCircuit, key: Hashable, convert: Callable[[], T]) -> T:
    """``convert()``, or its result in a recent call with this key and the very same moments.

    Cirq changes a circuit by replacing moments. One with gates that might change is not kept.
    """

    def kept() -> list[T]:
        parts = (own for operation in circuit.all_operations() for own in _innermost(operation))
        lasts = all(isinstance(own, _IMMUTABLE) and not _is_foreign(own) for own in parts)
        return [convert()] if lasts else []

    found = remembered((Identity.of(*circuit.moments), tuple(circuit.tags), key), kept)
    return found[0] if found else convert()


def has_open_form(circuit: cirq.AbstractCircuit) -> bool:
    """Whether converting a circuit and then binding it is the same as the other way round.

    It is not where noise waits for values, and may not be for a user's own class with symbols.
    """
    return not any(
        isinstance(own, PendingNoise) or (_is_foreign(own) and cirq.is_parameterized(own))
        for operation in written(circuit)
        for own in _innermost(operation)
    )


class OpenConverted(Converted):
    """A circuit that may have symbols, whose results will pass through `listed` or `state`."""

    def __init__(self, circuit: cirq.AbstractCircuit, wires: Wires) -> None:
        super().__init__(list(written(circuit)), wires, PREPARES in circuit.tags, invert=False)
        self.symbols = ordered(list(cirq.parameter_names(circuit)))
        theirs = (op for op in written(circuit) if not isinstance(op.gate, CoreAction))
        exponents = set().union(*map(cirq.parameter_names, theirs))
        self._in_cirqs_gates = [k for k, name in enumerate(self.symbols) if name in exponents]

    def suits(self, table: np.ndarray) -> bool:
        """Whether no digits are lost at these values. A resolved exponent is an exact angle."""
        return bool((abs(table[:, self._in_cirqs_gates]) <= _MODEST_EXPONENT).all())

    @functools.cached_property
    def measuring_all(self) -> Circuit:
        """The core circuit in which `simulate` makes the measurements at the end too."""
        return measuring_all(self.circuit)
