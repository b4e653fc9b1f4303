"""Keep only the runs in which a measurement would give chosen values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import cirq

from cirq_rotor.building.lightcone import KeptOperation
from cirq_rotor.building.wires import places_by_kind, some_wires
from cirq_rotor.storage import Stored
from shared_core.interop.measurements import checked_postselection, selected_values


def postselect(
    *wires: cirq.Qid | Iterable[cirq.Qid], values: int | Sequence[int], modulo: int | None = None
) -> cirq.Operation:
    """Keep only the runs in which `measure` would give ``values`` here, one for each wire.

    It runs on the core's engines. Cirq's own simulators cannot discard a run, and refuse it.

    >>> from cirq_rotor import simulate
    >>> q = cirq.LineQubit(0)
    >>> state = simulate(cirq.Circuit(cirq.H(q), postselect(q, values=1)))
    >>> round(state.postselection_probability, 9)
    0.5
    """
    listed = some_wires("postselect", wires)
    return PostselectionGate(cirq.qid_shape(listed), values, modulo).on(*listed)


@cirq.value_equality
class PostselectionGate(Stored, cirq.Gate):
    """The gate of `postselect`."""

    def __init__(self, shape: Sequence[int], values: Any, modulo: int | None) -> None:
        self._shape, self.values = tuple(shape), selected_values(values)
        qubits, rotors = places_by_kind(shape)
        ordered = self.core_values() if len(self.values) == len(shape) else self.values
        cutoffs = {place: shape[place] // 2 for place in rotors}
        self.modulo = checked_postselection(ordered, qubits, rotors, modulo, cutoffs).modulo

    def core_values(self) -> tuple[int, ...]:
        """The values, with those of the qubits first."""
        pairs = sorted(zip(self._shape, self.values, strict=True), key=lambda pair: pair[0] != 2)
        return tuple(value for _, value in pairs)

    def on(self, *qubits: cirq.Qid) -> cirq.Operation:
        return KeptOperation(self, qubits)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._shape

    def _is_measurement_(self) -> bool:
        # It has no key, but like a measurement it bears on the results wherever it stands.
        return True

    def _act_on_(self, sim_state: cirq.SimulationStateBase, qubits: Sequence[cirq.Qid]) -> Any:
        raise ValueError(
            "Cirq's simulators cannot discard the runs that fail a postselect; use "
            "cirq_rotor.RotorSimulator, or measure the wires and filter the results"
        )

    def _arguments(self) -> dict[str, Any]:
        return {"shape": self._shape, "values": self.values, "modulo": self.modulo}

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        return tuple(
            f"Select({value}{f' mod {self.modulo}' if self.modulo and size != 2 else ''})"
            for value, size in zip(self.values, self._shape, strict=True)
        )
