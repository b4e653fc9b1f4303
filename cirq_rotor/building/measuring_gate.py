"""A measuring gate of our own, with a key that Cirq can rename."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import cirq

from cirq_rotor import _compat
from cirq_rotor.storage import Stored


class MeasuringGate(Stored, _compat.OperationRepr, cirq.Gate):
    """A gate that records a result under ``mkey``."""

    mkey: cirq.MeasurementKey
    _shape: tuple[int, ...]

    def _with_key(self, key: cirq.MeasurementKey) -> MeasuringGate:
        return type(self)(**self._arguments() | {"key": key})

    def _measure(self, sim_state: Any, wires: Sequence[cirq.Qid]) -> None:
        """Draw an outcome, collapse the state, and record it."""
        raise NotImplementedError

    def _average(self, sim_state: Any, wires: Sequence[cirq.Qid]) -> None:
        """Leave a density matrix as the mean over all outcomes."""
        raise NotImplementedError

    def _act_on_(self, sim_state: Any, qubits: Sequence[cirq.Qid]) -> Any:
        if not hasattr(sim_state, "target_tensor"):
            return NotImplemented
        averages = sim_state.can_represent_mixed_states and _compat.results_are_ignored()
        (self._average if averages else self._measure)(sim_state, qubits)
        return True

    @property
    def key(self) -> str:
        return str(self.mkey)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._shape

    def _has_unitary_(self) -> bool:
        return False

    def _is_measurement_(self) -> bool:
        return True

    def _measurement_key_obj_(self) -> cirq.MeasurementKey:
        return self.mkey

    def _with_key_path_(self, path: tuple[str, ...]) -> cirq.Gate:
        return self._with_key(cirq.with_key_path(self.mkey, path))

    def _with_key_path_prefix_(self, prefix: tuple[str, ...]) -> cirq.Gate:
        return self._with_key(cirq.with_key_path_prefix(self.mkey, prefix))

    def _with_rescoped_keys_(self, path: tuple[str, ...], bindable_keys: Any) -> cirq.Gate:
        return self._with_key(cirq.with_rescoped_keys(self.mkey, path, bindable_keys))

    def _with_measurement_key_mapping_(self, key_map: Mapping[str, str]) -> cirq.Gate:
        return self._with_key(cirq.with_measurement_key_mapping(self.mkey, key_map))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        # A key that steers a later operation has a row of its own.
        keys = ("@",) if args.label_map and self.mkey in args.label_map else ()
        return (str(self), *("M",) * (len(self._shape) - 1), *keys)
