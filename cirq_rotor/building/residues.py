"""Measurements that Cirq lacks: modulo an integer, or with readout error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from cirq_rotor.building.measuring_gate import MeasuringGate
from cirq_rotor.building.outcomes import StandInWire, record
from cirq_rotor.building.wires import is_qubit
from shared_core.basics.windows import momenta
from shared_core.circuit.selections import check_modulo
from shared_core.noise import ReadoutError
from shared_core.storage.documents import decode, encode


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
        self.modulo = check_modulo(modulo, [size for size in shape if size != 2])

    def _with_key(self, key: cirq.MeasurementKey) -> CoarseMeasurementGate:
        return CoarseMeasurementGate(self._shape, key, self.modulo, self.error)

    def _measure(self, sim_state: Any, wires: Sequence[cirq.Qid]) -> None:
        stand_ins = [
            q if is_qubit(q) or self.modulo is None else StandInWire(self.modulo) for q in wires
        ]
        values = [self._read(sim_state, wire) for wire in wires]
        levels = [
            value % stand_in.dimension for value, stand_in in zip(values, stand_ins, strict=True)
        ]
        record(sim_state, self.mkey, levels, stand_ins)

    def _average(self, sim_state: Any, wires: Sequence[cirq.Qid]) -> None:
        for wire, axis in zip(wires, sim_state.get_axes(wires), strict=True):
            labels, sides = self._outcomes(wire)[0], (axis, axis + len(sim_state.qubits))
            np.moveaxis(sim_state.target_tensor, sides, (-2, -1))[...] *= labels[:, None] == labels

    def _outcomes(self, wire: cirq.Qid) -> tuple[np.ndarray, int | None, int | None]:
        """The outcome at each level of a wire, with its cutoff and its modulus."""
        cutoff, modulo = (None, 2) if is_qubit(wire) else (wire.dimension // 2, self.modulo)
        labels = np.arange(2) if cutoff is None else momenta(cutoff)
        return labels if modulo is None else labels % modulo, cutoff, modulo

    def _read(self, sim_state: Any, wire: cirq.Qid) -> int:
        """Measure one wire, by projecting the simulator's own tensor."""
        labels, cutoff, modulo = self._outcomes(wire)
        tensor, (axis,) = sim_state.target_tensor, sim_state.get_axes([wire])
        mixed, count = sim_state.can_represent_mixed_states, len(sim_state.qubits)
        every = list(range(count))
        density = np.einsum(tensor, every * 2, every).real if mixed else np.abs(tensor) ** 2
        chances = np.maximum(np.einsum(density.astype(float), every, [axis]), 0)
        value = sim_state.prng.choice(labels, p=chances / chances.sum())
        factors = (labels == value) / np.sqrt(chances[labels == value].sum())
        for side in (axis, axis + count)[: 1 + mixed]:
            np.moveaxis(tensor, side, -1)[...] *= factors
        if self.error is not None:
            (value,) = self.error._misread(np.array([value]), cutoff, modulo, sim_state.prng)
        return int(value)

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
