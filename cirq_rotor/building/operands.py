"""What gates and channels share: their operands, and cutoffs that may come from those."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Generic, Self, TypeVar

import cirq

from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.wires import is_qubit, require_distinct
from cirq_rotor.storage import Serializable
from shared_core import Gate
from shared_core.interop.documents import encode
from shared_core.interop.guards import check_operands, checks
from shared_core.noise import Channel

Core = TypeVar("Core", bound=Gate | Channel)


class CoreAction(Serializable, cirq.Gate, Generic[Core]):
    """A core gate or channel, on qubits and then rotors."""

    _core: Core
    _cutoffs: tuple[int, ...] | None

    @property
    def core(self) -> Core:
        """The same thing in `shared_core`."""
        return self._core

    @property
    def cutoffs(self) -> tuple[int, ...] | None:
        """The cutoff of each rotor operand, or None until the gate meets its rotors."""
        return self._cutoffs

    @classmethod
    def _of(cls, core: Core, cutoffs: tuple[int, ...] | None) -> Self:
        """An instance with cutoffs that are already checked."""
        gate = object.__new__(cls)
        gate._core, gate._cutoffs = core, cutoffs if core.num_rotors else ()
        return gate

    def _known_cutoffs(self) -> tuple[int, ...]:
        if self._cutoffs is None:
            raise ValueError(
                f"{self} has no cutoff yet; apply it to its rotors with .on(), or build it with "
                "cutoff="
            )
        return self._cutoffs

    def _num_qubits_(self) -> int:
        return self._core.num_qubits + self._core.num_rotors

    def _qid_shape_(self) -> tuple[int, ...]:
        return (2,) * self._core.num_qubits + tuple(2 * c + 1 for c in self._known_cutoffs())

    def _check_kinds(self, operands: Sequence[Any]) -> None:
        core = self._core
        layout = f"{core.name} acts on {core.num_qubits} qubit(s), then {core.num_rotors} rotor(s)"
        if len(operands) != self._num_qubits_():
            raise ValueError(
                f"{layout}, got {checks.brief(list(operands))}; pass one wire for each"
            )
        for place, wire in enumerate(operands):
            if not isinstance(wire, cirq.Qid):
                raise TypeError(
                    f"{layout}, but operand {place} is {checks.brief(wire)}; pass a wire"
                )
            # Cirq's protocols try a gate of known shape on plain qudits.
            stand_in = self._cutoffs is not None and wire.dimension % 2
            if place < core.num_qubits and not is_qubit(wire):
                raise ValueError(f"{layout}, but operand {place} is {wire!r}; pass a qubit there")
            if place >= core.num_qubits and not (isinstance(wire, Rotor) or stand_in):
                raise ValueError(f"{layout}, but operand {place} is {wire!r}; pass a Rotor there")
        require_distinct(f"the operands of {core.name}", operands)

    def validate_args(self, qubits: Sequence[cirq.Qid]) -> None:
        self._check_kinds(qubits)
        for wire, cutoff in zip(
            qubits[self._core.num_qubits :], self._known_cutoffs(), strict=True
        ):
            if wire.dimension != 2 * cutoff + 1:
                raise ValueError(
                    f"{self} was built for cutoff {cutoff}, but is applied to {wire}; leave out "
                    "cutoff=, or make the two equal. To change a whole circuit's cutoffs, use "
                    "to_cirq(from_cirq(circuit).with_cutoffs(...))"
                )

    def _sized_for(self, operands: Sequence[cirq.Qid]) -> Self:
        if self._cutoffs is not None:
            return self
        self._check_kinds(operands)
        rotors = [wire for wire in operands if isinstance(wire, Rotor)]
        cutoffs = tuple(rotor.cutoff for rotor in rotors)
        check_operands(self._core, cutoffs, [repr(rotor.name) for rotor in rotors])
        return self._of(self._core, cutoffs)

    def on(self, *qubits: cirq.Qid) -> cirq.Operation:
        """The gate on these qubits, then rotors."""
        return cirq.GateOperation(self._sized_for(qubits), qubits)

    def _is_measurement_(self) -> bool:
        return False

    @property
    def _canonical(self) -> Core:
        """The form in which it is compared."""
        return self._core

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CoreAction):
            return NotImplemented
        return self._cutoffs == other._cutoffs and self._canonical == other._canonical

    def __hash__(self) -> int:
        return hash((self._canonical, self._cutoffs))

    def _json_dict_(self) -> dict[str, Any]:
        return {"core": encode(self._core), "cutoff": self._cutoffs}

    def _wire_symbols(self, label: str) -> tuple[str, ...]:
        return (label, *(f"#{j + 1}" for j in range(1, self._num_qubits_())))
