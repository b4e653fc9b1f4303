"""Measurements that Cirq lacks: modulo an integer, or with readout error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq

from cirq_rotor.building.measuring_gate import MeasuringGate
from cirq_rotor.building.outcomes import StandInWire, record
from cirq_rotor.building.wires import is_qubit, places_by_kind
from shared_core.interop.documents import decode, encode
from shared_core.interop.measurements import checked_measurement
from shared_core.interop.tensors import dephase_axis, measure_axis
from shared_core.noise import ReadoutError


@cirq.value_equality
class CoarseMeasurementGate(MeasuringGate):
    """The gate of `measure`, with ``modulo`` or ``error``."""

    def __init__(
        self,
        shape: Sequence[int],
        key: cirq.MeasurementKey,
        modulo: int | None,
        error: ReadoutError | None,
    ) -> None:
        self._shape, self.mkey, self.error = tuple(shape), key, error
        checked = checked_measurement(str(key), *places_by_kind(shape), modulo, error)
        self.modulo: int | None = getattr(checked, "modulo", None)

    def _with_key(self, key: cirq.MeasurementKey) -> CoarseMeasurementGate:
        return CoarseMeasurementGate(self._shape, key, self.modulo, self.error)

    def _measure(self, sim_state: Any, wires: Sequence[cirq.Qid]) -> None:
        stand_ins = [
            q if is_qubit(q) or self.modulo is None else StandInWire(self.modulo) for q in wires
        ]
        options = sim_state.can_represent_mixed_states, self.modulo, self.error, sim_state.prng
        levels = [
            measure_axis(sim_state.target_tensor, axis, *options) % wire.dimension
            for axis, wire in zip(sim_state.get_axes(wires), stand_ins, strict=True)
        ]
        record(sim_state, self.mkey, levels, stand_ins)

    def _average(self, sim_state: Any, wires: Sequence[cirq.Qid]) -> None:
        for axis in sim_state.get_axes(wires):
            dephase_axis(sim_state.target_tensor, axis, self.modulo)

    def _value_equality_values_(self) -> Any:
        return self._shape, self.mkey, self.modulo, self.error

    def _json_dict_(self) -> dict[str, Any]:
        error = None if self.error is None else encode(self.error)
        return {"shape": self._shape, "key": self.mkey, "modulo": self.modulo, "error": error}

    @classmethod
    def _from_json_dict_(cls, shape: Any, key: Any, modulo: Any, error: Any, **_: Any) -> Any:
        return cls(shape, key, modulo, None if error is None else decode(error))

    def _options(self, package: str) -> str:
        modulo = "" if self.modulo is None else f", modulo={self.modulo}"
        return modulo + ("" if self.error is None else f", error={package}{self.error!r}")

    def _code_on(self, wires: Sequence[cirq.Qid]) -> str:
        listed, options = ", ".join(map(repr, wires)), self._options("shared_core.noise.")
        return f"cirq_rotor.measure({listed}, key={self.key!r}{options})"

    def __repr__(self) -> str:
        error = self.error and f"shared_core.noise.{self.error!r}"
        arguments = f"{self._shape}, {self.mkey!r}, {self.modulo}, {error}"
        return f"{__name__}.CoarseMeasurementGate({arguments})"

    def __str__(self) -> str:
        return f"M({self.key!r}{self._options('')})"
