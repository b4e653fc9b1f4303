"""The core's noise channels as Cirq gates, and Cirq's channels as the core's."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from cirq_rotor.building.operands import CoreAction
from shared_core.interop.classes import gate_cutoffs
from shared_core.interop.documents import decode
from shared_core.interop.guards import checks
from shared_core.interop.matrices import kraus_channel
from shared_core.noise import Channel, Kraus


class RotorChannel(CoreAction[Channel]):
    """A channel of `shared_core.noise` as a Cirq gate. Apply it with ``.on(*qubits, *rotors)``.

    Args:
        channel: The core's channel.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    Example:
        >>> from cirq_rotor import Rotor
        >>> from shared_core.noise import MomentumDiffusion
        >>> len(cirq.kraus(RotorChannel(MomentumDiffusion(0.1)).on(Rotor("link", cutoff=3))))
        3
    """

    def __init__(self, channel: Channel, *, cutoff: int | Sequence[int] | None = None) -> None:
        remedy = "pass one such as shared_core.noise.Dephasing(0.01)"
        self._core = checks.instance("channel", channel, Channel, remedy)
        self._cutoffs = gate_cutoffs(channel, cutoff)

    def _has_kraus_(self) -> bool:
        return True

    def _has_unitary_(self) -> bool:
        return False

    _has_mixture_ = _has_unitary_

    def _kraus_(self) -> tuple[np.ndarray, ...]:
        return _kraus(self._core, self._known_cutoffs())

    @classmethod
    def _from_json_dict_(cls, core: Any, cutoff: Any, **_: Any) -> RotorChannel:
        return cls(decode(core), cutoff=cutoff)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        return self._wire_symbols(str(self))

    def __repr__(self) -> str:
        cutoff = f", cutoff={self._cutoffs}" if self._cutoffs else ""
        return f"cirq_rotor.RotorChannel(shared_core.noise.{self._core!r}{cutoff})"

    def __str__(self) -> str:
        return self._core.name if isinstance(self._core, Kraus) else repr(self._core)


# Cirq asks again in every shot.
@functools.lru_cache(maxsize=8)
def _kraus(channel: Channel, cutoffs: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    operators = channel.kraus(cutoffs)
    operators.flags.writeable = False
    return tuple(operators)


def core_channel(operation: cirq.Operation) -> Channel | None:
    """The channel of a noisy operation, with its qubits before its rotors. None for any other."""
    gate = operation.gate
    if isinstance(gate, RotorChannel):
        return gate.core
    if gate is None or cirq.has_unitary(gate) or cirq.is_measurement(gate):
        return None
    if cirq.is_parameterized(gate) or (operators := cirq.kraus(gate, None)) is None:
        return None
    return kraus_channel(operators, cirq.qid_shape(operation))
