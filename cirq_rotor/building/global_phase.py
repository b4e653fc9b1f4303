"""A circuit's global phase as a Cirq operation."""

from __future__ import annotations

from typing import Any

import cirq
import sympy

from cirq_rotor.storage import Serializable
from shared_core.interop.documents import decode, encode
from shared_core.interop.expressions import Expression, phase_factor
from shared_core.interop.symbols import from_sympy, to_sympy


def global_phase(angle: Any) -> list[cirq.Operation]:
    """The factor e^{i·angle} as an operation, or none if the angle is 0."""
    angle = to_sympy(angle) if isinstance(angle, Expression) else angle
    if isinstance(angle, sympy.Expr):
        return [SymbolicPhaseGate(angle).on()]
    return [cirq.global_phase_operation(phase_factor(angle))] if angle else []


class SymbolicPhaseGate(Serializable, cirq.GlobalPhaseGate):
    """Equal to Cirq's gate for exp(i·angle), whose JSON could not hold that expression."""

    def __init__(self, angle: sympy.Expr) -> None:
        super().__init__(sympy.exp(sympy.I * angle))
        self._angle = angle

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Any:
        if cirq.is_parameterized(gate := super()._resolve_parameters_(resolver, recursive)):
            return SymbolicPhaseGate(resolver.value_of(self._angle, recursive))
        return gate

    def _json_dict_(self) -> dict[str, Any]:
        return {"angle": encode(from_sympy(self._angle))}

    @classmethod
    def _from_json_dict_(cls, angle: Any, **_: Any) -> SymbolicPhaseGate:
        return cls(to_sympy(decode(angle)))
