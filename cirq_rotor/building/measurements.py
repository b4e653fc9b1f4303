"""Measurements and resets of rotors, and the gates for those that Cirq lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cirq

from cirq_rotor.building.measuring_gate import MeasuringGate
from cirq_rotor.building.outcomes import StandInWire, record
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.rotor_gate import wrap
from cirq_rotor.building.wires import is_qubit, places_by_kind, some_wires
from cirq_rotor.storage import Serializable
from shared_core import RotorX, RotorZ
from shared_core.interop.guards import check_key, checks
from shared_core.interop.labels import value_code
from shared_core.interop.measurements import checked_measurement
from shared_core.interop.tensors import dephase_axis, measure_axis, to_angle_basis
from shared_core.noise import ReadoutError


def _key(key: Any) -> cirq.MeasurementKey:
    if isinstance(key, cirq.MeasurementKey):
        return key
    return cirq.MeasurementKey.parse_serialized(check_key(key))


def measure(
    *wires: cirq.Qid | Iterable[cirq.Qid],
    key: str | cirq.MeasurementKey,
    modulo: int | None = None,
    error: ReadoutError | None = None,
) -> cirq.Operation:
    """Measure qubits in the Z basis and rotors in the momentum basis.

    `sample` gives the results as bits and signed momenta, in one column for each wire as listed. A
    raw Cirq result holds levels: read it with `decode`. ``modulo`` and ``error`` are as for
    `shared_core.Circuit.measure`. Without them, this is Cirq's own measurement.

    >>> print(measure(Rotor("link", cutoff=3), key="m").gate.key)
    m
    """
    listed = some_wires("measure", wires)
    if error is None and modulo is None:
        return cirq.measure(*listed, key=_key(key))
    return CoarseMeasurementGate(cirq.qid_shape(listed), _key(key), modulo, error).on(*listed)


def measure_angle(rotor: Rotor, key: str | cirq.MeasurementKey) -> cirq.Operation:
    """Measure a rotor's angle, and leave the rotor at ℓ = 0.

    `sample` and `simulate` give a real number in [0, 2π), drawn from the continuous density. Run
    raw on a Cirq simulator, the result is the index k of a grid angle 2πk/(2L+1): see `decode`.

    >>> measure_angle(Rotor("link", cutoff=3), key="a")
    cirq_rotor.measure_angle(cirq_rotor.Rotor('link', cutoff=3), key='a')
    """
    if isinstance(rotor, cirq.Qid) and not isinstance(rotor, Rotor):
        raise ValueError(f"rotor is {rotor!r}, which has no angle; pass a Rotor")
    checks.instance("rotor", rotor, Rotor)
    return AngleMeasurementGate(rotor.cutoff, _key(key)).on(rotor)


def reset(*wires: cirq.Qid | Iterable[cirq.Qid]) -> list[cirq.Operation]:
    """The operations that put qubits in |0⟩ and rotors at ℓ = 0, whatever their state.

    >>> len(cirq.Circuit(reset(cirq.LineQubit(0), Rotor("link", cutoff=3))))
    1
    """
    return [
        cirq.reset(wire) if is_qubit(wire) else RotorReset(wire.dimension).on(wire)
        for wire in some_wires("reset", wires)
    ]


class RotorReset(Serializable, cirq.ResetChannel):
    """Cirq's reset, without the d³ numbers that it builds to shift a qudit back to level 0."""

    def _act_on_(self, sim_state: cirq.SimulationStateBase, qubits: Sequence[cirq.Qid]) -> Any:
        if not isinstance(sim_state, cirq.StateVectorSimulationState):
            return NotImplemented
        _take_level(sim_state, qubits[0])
        return True


def _take_level(sim_state: Any, rotor: cirq.Qid) -> int:
    """Measure a rotor's level, and shift it back to 0."""
    mixed, tensor = sim_state.can_represent_mixed_states, sim_state.target_tensor
    (level,), _ = (cirq.measure_density_matrix if mixed else cirq.measure_state_vector)(
        tensor,
        sim_state.get_axes([rotor]),
        qid_shape=cirq.qid_shape(sim_state.qubits),
        out=tensor,
        seed=sim_state.prng,
    )
    cirq.act_on(wrap(RotorX(-int(level)), (rotor.dimension // 2,)), sim_state, [rotor])
    return int(level)


@cirq.value_equality
class CoarseMeasurementGate(MeasuringGate):
    """The gate of `measure`, with ``modulo`` or ``error``."""

    _encoded = ("error",)

    def __init__(
        self, shape: Sequence[int], key: cirq.MeasurementKey, modulo: int | None, error: Any
    ) -> None:
        self._shape, self.mkey, self.error = tuple(shape), key, error
        checked = checked_measurement(str(key), *places_by_kind(shape), modulo, error)
        self.modulo: int | None = getattr(checked, "modulo", None)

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

    def _arguments(self) -> dict[str, Any]:
        return {"shape": self._shape, "key": self.mkey, "modulo": self.modulo, "error": self.error}

    def _options(self, show: Callable[[Any], str]) -> str:
        options = {"modulo": self.modulo, "error": self.error}
        return "".join(f", {name}={show(value)}" for name, value in options.items() if value)

    def _code_on(self, wires: Sequence[cirq.Qid]) -> str:
        listed, options = ", ".join(map(repr, wires)), self._options(value_code)
        return f"cirq_rotor.measure({listed}, key={self.key!r}{options})"

    def __str__(self) -> str:
        return f"M({self.key!r}{self._options(repr)})"


@cirq.value_equality(distinct_child_types=True)
class AngleMeasurementGate(MeasuringGate):
    """The gate of `measure_angle`. On Cirq's simulators it reads the angle on a fixed grid.

    It has no decomposition, since a plain measurement in its place would be read as a momentum.
    """

    def __init__(self, cutoff: int, key: cirq.MeasurementKey) -> None:
        self.cutoff, self.mkey, self._shape = cutoff, key, (2 * cutoff + 1,)

    def _offset(self) -> float:
        """Where the grid starts, in the measurement about to be made."""
        return 0.0

    def _measure(self, sim_state: Any, wires: Sequence[cirq.Qid]) -> None:
        if offset := self._offset():
            cirq.act_on(wrap(RotorZ(offset), (self.cutoff,)), sim_state, wires)
        (axis,) = sim_state.get_axes(wires)
        to_angle_basis(sim_state.target_tensor, axis, sim_state.can_represent_mixed_states)
        level = _take_level(sim_state, wires[0])
        record(sim_state, self.mkey, [level], [StandInWire(wires[0].dimension, offset)])

    def _average(self, sim_state: Any, wires: Sequence[cirq.Qid]) -> None:
        cirq.act_on(RotorReset(wires[0].dimension), sim_state, wires)

    def _arguments(self) -> dict[str, Any]:
        return {"cutoff": self.cutoff, "key": self.mkey}

    def _code_on(self, wires: Sequence[cirq.Qid]) -> str:
        return f"cirq_rotor.measure_angle({wires[0]!r}, key={self.key!r})"

    def __str__(self) -> str:
        return f"MAngle({self.key!r})"
