"""The signature, docstring and ``cutoff=`` of an adapter's gate class, from the core's class."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable, Mapping
from typing import Any

from shared_core.basics import checks
from shared_core.gates import GATES
from shared_core.gates.base import Gate, OnRotors, argument_texts, check_operands, string_qubits
from shared_core.gates.subcircuit import Subcircuit, reversed_qubits

__all__ = [
    "GATES",
    "WIDEST_AS_MATRIX",
    "Subcircuit",
    "adapter_docstring",
    "adapter_signature",
    "argument_texts",
    "gate_cutoffs",
    "reversed_qubits",
    "string_qubits",
]

# A PowerOracle takes an SDK's gate or circuit on this many qubits for its matrix, which is small.
WIDEST_AS_MATRIX = 3

_CUTOFF = inspect.Parameter(
    "cutoff", inspect.Parameter.KEYWORD_ONLY, default=None, annotation="int | Sequence[int] | None"
)
_CUTOFF_DOC = (
    "    cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes\n"
    "        them from its operands."
)
# The aliases that admit symbols, spelled out so that an SDK's own symbols can go in.
_ALIASES = {
    "MomentumArgument": "Operator | Real | Mapping[Any, Real] | Callable[..., float]",
    "Real": "float | {symbol}",
    "Whole": "int | shared_core.basics.parameters.Expression",
}


def adapter_signature(
    core: type[Gate], symbol: str, annotations: Mapping[str, str] | None = None
) -> inspect.Signature:
    """The core's signature plus the keyword ``cutoff``, to be set as ``__signature__``.

    Args:
        core: The core's class.
        symbol: The full dotted name of the SDK's symbolic type, such as "sympy.Expr".
        annotations: Other annotations for the arguments that take more in this SDK, as text.
    """
    parameters = []
    for name, parameter in inspect.signature(core).parameters.items():
        text = (annotations or {}).get(name, parameter.annotation)
        for alias, meaning in _ALIASES.items():
            text = re.sub(rf"\b{alias}\b", meaning.format(symbol=symbol), text)
        parameters.append(parameter.replace(annotation=text))
    return inspect.Signature([*parameters, _CUTOFF])


def adapter_docstring(core: type[Gate], note: str = "", order: str = "") -> str:
    """The core's docstring with ``cutoff`` among its arguments, and ``note`` for its example.

    ``order`` follows that, if a Pauli string or a matrix orders the gate's qubits.
    """
    note += f"\n\n{order}" if core._has_qubit_string else ""
    text = inspect.cleandoc(core.__doc__ or "").partition("\n\nExample:")[0]
    text += "\n" if "\nArgs:\n" in text else "\n\nArgs:\n"
    return f"{text}{_CUTOFF_DOC}\n\n{inspect.cleandoc(note)}".rstrip()


def gate_cutoffs(gate: OnRotors, cutoff: Any) -> tuple[int, ...] | None:
    """A user's ``cutoff=`` as one checked cutoff for each rotor operand.

    It is None while the cutoffs are unknown, which for a gate with no rotor they never are.
    """
    if cutoff is None:
        return None if gate.num_rotors else ()
    if isinstance(cutoff, Iterable) and getattr(cutoff, "ndim", 1) > 0:
        cutoffs = checks.integers("cutoff", cutoff, 0)
    else:
        cutoffs = (checks.integer("cutoff", cutoff, 0),) * gate.num_rotors
    check_operands(gate, cutoffs)
    return cutoffs
