"""Operations that ``lightcone_filter`` must keep, even with tags or conditions.

It keeps whatever says that it measures. Cirq's own wrappers would not pass that question on, or
would remember the answer that was given to someone else.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import cirq

from cirq_rotor import _compat
from cirq_rotor.storage import Serializable


class KeptOperation(Serializable, cirq.GateOperation):
    """A snapshot or a post-selection on its wires."""

    def with_tags(self, *new_tags: Hashable) -> Any:
        return KeptTagged(self, *new_tags) if new_tags else self

    def with_classical_controls(self, *conditions: Any) -> Any:
        return KeptConditional(self, conditions) if conditions else self


class KeptConditional(Serializable, cirq.ClassicallyControlledOperation):
    """A `KeptOperation` with conditions."""

    with_tags: Any = KeptOperation.with_tags
    with_classical_controls: Any = KeptOperation.with_classical_controls

    def _is_measurement_(self) -> bool:
        # It may be skipped, so the phases before it matter.
        return _compat.answer_is_remembered() or not _compat.in_transformer("diagonal")


class KeptTagged(Serializable, cirq.TaggedOperation):
    """Either of those, with tags."""

    def _is_measurement_(self) -> bool:
        return cirq.is_measurement(self.sub_operation)

    def with_tags(self, *new_tags: Hashable) -> Any:
        return self.sub_operation.with_tags(*self.tags, *new_tags)

    def with_qubits(self, *new_qubits: cirq.Qid) -> Any:
        return self.sub_operation.with_qubits(*new_qubits).with_tags(*self.tags)
