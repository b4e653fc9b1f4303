"""Qiskit's parameters to and from the core's."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterable
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression, ParameterVector

from qiskit_rotor._compat import sympified
from shared_core import Parameter as CoreParameter
from shared_core.interop.expressions import Expression, Real, SdkParameter, outcomes_of
from shared_core.interop.guards import checks
from shared_core.interop.symbols import from_sympified

_ELEMENT = re.compile(r"(.+)\[(0|[1-9][0-9]{0,4})\]")


def is_symbolic(value: Any) -> bool:
    """Whether a value has parameters that are still unbound."""
    return isinstance(value, ParameterExpression) and bool(value.parameters)


def number(value: Any) -> float:
    """A number, or an expression with no parameter left, as a finite float."""
    plain = value.numeric() if isinstance(value, ParameterExpression) else value
    return checks.real("the value of a parameter", plain)


def to_core(value: Any) -> Real:
    """One of Qiskit's parameter values in the core, where parameters go by name."""
    if outcomes_of(value):
        return value
    if isinstance(value, Parameter):
        return CoreParameter(value.name)
    return from_sympified(lambda: sympified(value)) if is_symbolic(value) else number(value)


def _identity(name: str) -> uuid.UUID:
    # Qiskit tells parameters apart by UUID. This makes equal names equal, as in the core.
    return uuid.uuid5(uuid.NAMESPACE_OID, f"hybrid-rotor {name}")


class Symbols:
    """What the core's parameter names stand for in Qiskit.

    Args:
        names: Names to come. Those like ``v[3]`` become elements of one ``ParameterVector``,
            which keeps them in numeric order when they are bound by position.
    """

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.values: dict[str, ParameterExpression] = {}
        lengths: dict[str, int] = {}
        for match in filter(None, map(_ELEMENT.fullmatch, names)):
            lengths[match[1]] = max(lengths.get(match[1], 0), int(match[2]) + 1)
        for stem, length in lengths.items():
            vector = ParameterVector(stem, length, uuid=_identity(f"{stem}[]"))
            self.values.update((element.name, element) for element in vector)

    def hide(self, value: Any) -> Real:
        """A number as it is, and a whole expression as one core parameter that stands for it."""
        if outcomes_of(value):
            return value
        if not is_symbolic(value):
            return number(value)
        name = str(value)
        while self.values.setdefault(name, value) != value:
            name += "'"
        return CoreParameter(name)

    def show(self, value: Real) -> Any:
        """A core value in Qiskit. One that reads measurements has no form there, and stays."""
        if outcomes_of(value):
            return value
        if not isinstance(value, Expression):
            return float(value)
        try:
            return value.translate(
                self._symbol,
                lambda name, argument: getattr(argument, name)(),
                lambda item: item if isinstance(item, int) else float(item),
            )
        except TypeError:
            raise ValueError(
                f"Qiskit's parameters have no // or %, so they cannot hold {value}; bind it first"
            ) from None

    def _symbol(self, parameter: CoreParameter) -> ParameterExpression:
        if isinstance(parameter, SdkParameter):
            return self.values.setdefault(parameter.name, parameter.original)
        if parameter.name not in self.values:
            self.values[parameter.name] = Parameter(parameter.name, uuid=_identity(parameter.name))
        return self.values[parameter.name]
