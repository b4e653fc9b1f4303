"""A gate as text, with SymPy's symbols: code for ``repr``, and short labels for diagrams."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from shared_core.basics.angles import Turns
from shared_core.basics.parameters import FUNCTIONS, Expression
from shared_core.gates import labels
from shared_core.gates.arguments import SignedCallable
from shared_core.gates.base import Gate, argument_texts
from shared_core.gates.subcircuit import Subcircuit
from shared_core.interop.expressions import is_symbolic
from shared_core.interop.symbols import to_sympy
from shared_core.noise import ReadoutError
from shared_core.operators.algebra import Operator, spelled, support

# A quoted string, or else a name that is not a keyword argument.
_TOKEN = re.compile(r"""('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|\b([A-Za-z]\w*)\b(?!=)""")
# Where the names in an expression's repr come from, if not from the core.
_EXPRESSION_HOMES = {"abs": "builtins", "Fraction": "fractions", **dict.fromkeys(FUNCTIONS, "np")}


def _qualified(code: str, package: str, homes: Mapping[str, str] | None = None) -> str:
    def qualify(match: re.Match[str]) -> str:
        home = (homes or {}).get(match[2], package)
        return match[1] or f"{home}.{match[2]}".removeprefix("builtins.")

    return _TOKEN.sub(qualify, code)


def _operator_code(operator: Operator) -> str:
    # Wires that no term acts on still count as operands.
    qubits, rotors = support(operator)
    code = spelled(operator)
    if operator.num_qubits and operator.num_qubits - 1 not in qubits:
        code += f" + 0*pauli('Z', [{operator.num_qubits - 1}])"
    if operator.num_rotors and operator.num_rotors - 1 not in rotors:
        code += f" + 0*momentum({operator.num_rotors - 1})"
    return _qualified(code, "shared_core", _EXPRESSION_HOMES)


def value_code(value: Any, package: str = "shared_core") -> str:
    """Code for one argument, given the imports of `gate_code`."""
    if is_symbolic(value):
        return _qualified(sympy.srepr(to_sympy(value)), "sympy")
    if isinstance(value, Expression):
        return _qualified(repr(value), "shared_core", _EXPRESSION_HOMES)
    if isinstance(value, Turns):
        return f"shared_core.{value!r}"
    if isinstance(value, ReadoutError):
        return f"shared_core.noise.{value!r}"
    if isinstance(value, Operator):
        return _operator_code(value)
    if isinstance(value, Subcircuit):
        return gate_code(value, None, "shared_core").replace(".", ".gates.subcircuit.", 1)
    if isinstance(value, Gate):
        return gate_code(value, None, package)
    return repr(value.tolist() if isinstance(value, np.ndarray) else value)


def gate_code(gate: Gate, cutoffs: tuple[int, ...] | None, package: str) -> str:
    """Code that rebuilds a package's gate, given that package, shared_core and sympy."""
    first = next(iter(gate._arguments.values()), None)
    if isinstance(first, SignedCallable) and first.factor != 1:
        plain = gate._replace(**{next(iter(gate._arguments)): first.function})
        return f"({gate_code(plain, cutoffs, package)}**{first.factor!r})"
    # An adapter's oracle would take its own gate on a few qubits for a matrix.
    leaf = functools.partial(
        value_code, package="shared_core" if "unitary" in gate._arguments else package
    )
    texts = argument_texts(gate, lambda value: labels.nested_text(value, leaf))
    if cutoffs:
        texts.append(f"cutoff={cutoffs[0] if len(set(cutoffs)) == 1 else cutoffs}")
    return f"{package}.{gate.name}({', '.join(texts)})"


def gate_label(gate: Gate, precision: int | None) -> str:
    """The gate's name and its arguments, with "..." for a table too long for a diagram."""

    def leaf(value: Any) -> str:
        if is_symbolic(value) or isinstance(value, Turns):
            return sympy.sstr(to_sympy(value), full_prec=False)
        if isinstance(value, (float, complex)) and precision is not None:
            return f"{value if value.imag else value.real:.{precision}g}"
        return str(value)

    return labels.gate_label(gate, leaf)
