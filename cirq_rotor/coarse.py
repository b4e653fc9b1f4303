"""Measurements that Cirq lacks: modulo an integer, with readout error, or post-selected."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_rotor.keyed import KeyedGate
from cirq_rotor.records import Dial, record
from cirq_rotor.serial import Serializable
from cirq_rotor.wires import is_qubit, some_wires
from shared_core.basics.windows import momenta
from shared_core.circuit.instructions import Postselection
from shared_core.circuit.selections import check_modulo, check_postselection, selected_values
from shared_core.noise import ReadoutError
from shared_core.storage.documents import decode, encode


@cirq.value_equality
class CoarseMeasurementGate(KeyedGate):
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
        dials = [q if is_qubit(q) or self.modulo is None else Dial(self.modulo) for q in wires]
        values = [self._read(sim_state, wire) for wire in wires]
        levels = [value % dial.dimension for value, dial in zip(values, dials, strict=True)]
        record(sim_state, self.mkey, levels, dials)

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
        return f"cirq_rotor.coarse.CoarseMeasurementGate({arguments})"

    def __str__(self) -> str:
        return f"M({self.key!r}{self._options('')})"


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
class PostselectionGate(Serializable, cirq.Gate):
    """The gate of `postselect`."""

    def __init__(self, shape: Sequence[int], values: Any, modulo: int | None) -> None:
        self._shape, self.values = tuple(shape), selected_values(values)
        qubits = tuple(place for place, size in enumerate(shape) if size == 2)
        rotors = tuple(place for place, size in enumerate(shape) if size != 2)
        self.modulo = check_modulo(modulo, rotors)
        ordered = self.core_values() if len(self.values) == len(shape) else self.values
        cutoffs = tuple(size // 2 for size in shape)
        check_postselection(Postselection(ordered, qubits, rotors, self.modulo), cutoffs)

    def core_values(self) -> tuple[int, ...]:
        """The values, with those of the qubits first."""
        pairs = sorted(zip(self._shape, self.values, strict=True), key=lambda pair: pair[0] != 2)
        return tuple(value for _, value in pairs)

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

    def _value_equality_values_(self) -> Any:
        return self._shape, self.values, self.modulo

    def _json_dict_(self) -> dict[str, Any]:
        return {"shape": self._shape, "values": self.values, "modulo": self.modulo}

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        return tuple(
            f"Select({value}{f' mod {self.modulo}' if self.modulo and size != 2 else ''})"
            for value, size in zip(self.values, self._shape, strict=True)
        )

    def __repr__(self) -> str:
        return f"cirq_rotor.coarse.PostselectionGate({self._shape}, {self.values}, {self.modulo})"
