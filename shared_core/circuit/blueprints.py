"""What all the circuits that `Circuit.bind` makes from one circuit have in common."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shared_core.basics.parameters import Expression, Real, named_values, substitute
from shared_core.circuit.instructions import Conditional, Operation, is_deterministic
from shared_core.gates.base import Gate, reals

if TYPE_CHECKING:
    from shared_core.circuit.circuit import Circuit

# Sums and products of smaller values stay far from overflow.
_MODEST = 1e15
_ALWAYS_DEFINED = frozenset({"Parameter", "Outcome", "+", "*", "neg", "abs", "sin", "cos"})


def _may_fail(value: Any) -> bool:
    """Whether some modest values of its parameters could leave an expression with no value."""
    if not isinstance(value, Expression):
        return isinstance(value, (int, float)) and abs(value) > _MODEST
    if value.head == "/" and not isinstance(divisor := value.operands[1], Expression):
        return abs(divisor) < 1 / _MODEST or _may_fail(value.operands[0])
    return value.head not in _ALWAYS_DEFINED or any(map(_may_fail, value.operands))


class Blueprint:
    """A copy of a circuit that never changes, so that what is ``derived`` from it stays true."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.names = [parameter.name for parameter in circuit.parameters]
        self.derived: dict[Any, Any] = {}
        gates: list[Any] = [item.gate for item in circuit if isinstance(item, Operation)]
        gates += [item.action for item in circuit if isinstance(item, Conditional)]
        arguments = [a for g in gates if isinstance(g, Gate) and g.parameters for a in reals(g)]
        arguments.append(circuit.global_phase)
        self.fallible = [a for a in arguments if isinstance(a, Expression) and _may_fail(a)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Blueprint, (self.circuit,)

    @functools.cached_property
    def is_deterministic(self) -> bool:
        """Whether every run at one point reaches the same state."""
        return is_deterministic(self.circuit)

    def named(self, values: Any) -> dict[str, Real]:
        """A user's values for some or all of the parameters, checked, by name."""
        is_row = type(values) is np.ndarray and values.shape == (len(self.names),)
        if is_row and values.dtype == float and np.isfinite(values).all():
            return dict(zip(self.names, values.tolist(), strict=True))
        return named_values(values, self.names)

    def can_wait(self, named: Mapping[str, Real]) -> bool:
        """Whether these are numbers for all parameters, from which every gate is sure to be built.

        An expression that has no value there raises its error now.
        """
        try:
            if not named or len(named) < len(self.names) or max(map(abs, named.values())) > _MODEST:  # type: ignore[type-var,operator]
                return False
        except TypeError:  # A value is an expression.
            return False
        for argument in self.fallible:
            substitute(argument, named)
        return True


class Binding(NamedTuple):
    """A circuit as its blueprint, and the value of each parameter."""

    blueprint: Blueprint
    named: Mapping[str, Any]
