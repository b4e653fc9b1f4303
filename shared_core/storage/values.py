"""The stored forms of numbers, arrays, expressions, operators and gates."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import Turns, turns
from shared_core.basics.parameters import FUNCTIONS, Expression, Outcome, Parameter
from shared_core.gates import GATES, Gate
from shared_core.gates.subcircuit import Subcircuit
from shared_core.operators.algebra import Factor, Monomial, Operator, exact_terms
from shared_core.operators.coefficients import Coefficient, Exact, from_ratio, ratio
from shared_core.operators.symbolic import SymbolicOperator, from_parts, padded_parts
from shared_core.storage.codec import Kind

# An operator's adjoint is worked out on loading. This bounds its terms, for each term stored.
MAX_EXPANSION = 256

_INTEGER_DTYPES = ("|i1", "<i2", "<i4", "<i8", "|u1", "<u2", "<u4", "<u8", "|O")
_DTYPES = ("|b1", *_INTEGER_DTYPES, "<f2", "<f4", "<f8", "<c8", "<c16")
_ARITIES = {
    **dict.fromkeys([*FUNCTIONS, "neg", "abs"], 1),
    **dict.fromkeys(["*", "/", "//", "%", "**"], 2),
}


def _ratio(value: Fraction) -> dict[str, int]:
    return {"p": value.numerator, "q": value.denominator}


def _array_fields(array: np.ndarray) -> dict[str, Any]:
    if isinstance(array, np.ma.MaskedArray):
        raise ValueError("a masked array would lose its mask; store array.filled(numpy.nan)")
    dtype = checks.choice("an array's dtype", array.dtype.newbyteorder("<").str, _DTYPES)
    if array.dtype == object:
        data: Any = checks.integers("an array of objects", array.ravel())
    else:
        data = base64.b64encode(array.astype(dtype, copy=False).tobytes()).decode()
    return {"dtype": dtype, "shape": array.shape, "data": data}


def _array(dtype: Any, shape: Any, data: Any) -> np.ndarray:
    if checks.choice("dtype", dtype, _DTYPES) == "|O":
        flat = np.array(checks.integers("data", data), dtype=object)
    else:
        stored = np.frombuffer(base64.b64decode(data, validate=True), dtype)
        flat = stored.astype(stored.dtype.newbyteorder("="))
    return flat.reshape(checks.integers("shape", shape, 0))


def _mapping(items: Any) -> dict[Any, Any]:
    if len(mapping := dict(items)) < len(items):
        raise ValueError("a key is repeated")
    return mapping


def _expression(head: Any, operands: Any) -> Expression:
    head = checks.choice("head", head, ["+", *_ARITIES])
    operands = checks.sequence("operands", operands)
    counted = len(operands) >= 2 if head == "+" else len(operands) == _ARITIES[head]
    numbers = [item for item in operands if not isinstance(item, Expression)]
    real = all(isinstance(n, (int, float, Fraction)) and -math.inf < n < math.inf for n in numbers)
    if not counted or not real or len(numbers) == len(operands):
        raise ValueError(f"{head!r} cannot take the operands {checks.brief(operands)}")
    return Expression(head, operands)


def _require_modest(operator: Operator) -> Operator:
    terms = operator.terms
    expansion = sum(math.prod(f.power + 1 for f in m.factors if f.shift) for m in terms)
    power = max((factor.power for m in terms for factor in m.factors), default=0)
    if expansion > MAX_EXPANSION * len(terms) or power >= MAX_EXPANSION:
        raise ValueError(
            f"an operator's powers of ℓ reach {power}, and its adjoint would take {expansion:,} "
            f"terms; the limits are {MAX_EXPANSION - 1}, and {MAX_EXPANSION} for each of its own"
        )
    return operator


def _coefficient_fields(value: Coefficient) -> tuple[Any, ...]:
    if isinstance(value, Exact):
        return value.rounded.real, value.rounded.imag, ratio(value)
    return value.real, value.imag


def _coefficient(real: Any, imag: Any, exact: Any = None) -> Coefficient:
    rounded = checks.number("a coefficient", _complex(real, imag))
    if exact is None:
        return rounded
    re, im, denominator = checks.integers("an exact coefficient", exact)
    value = from_ratio(re, im, checks.integer("its denominator", denominator, 1), rounded)
    if _coefficient_fields(value)[:2] != (real, imag):
        raise ValueError(f"the coefficient {rounded} is not its exact value {checks.brief(exact)}")
    return value


def _operator_fields(operator: Operator) -> dict[str, Any]:
    terms = [(*m, *_coefficient_fields(c)) for m, c in exact_terms(_require_modest(operator))]
    return {"qubits": operator.num_qubits, "rotors": operator.num_rotors, "terms": terms}


def _monomial(paulis: Any, factors: Any, qubits: int, rotors: int) -> Monomial:
    letters = [checks.choice("a Pauli letter", letter, "XYZ") for _, letter in paulis]
    named = checks.wires("a term's qubits", [qubit for qubit, _ in paulis], qubits)
    parts = [Factor(*checks.integers("a factor", factor)) for factor in factors]
    checks.wires("a term's rotors", [part.rotor for part in parts], rotors)
    if any(part.power < 0 or not (part.shift or part.power) for part in parts):
        raise ValueError(f"the factors {checks.brief(factors)} are not shifts and powers of ℓ")
    return Monomial(tuple(sorted(zip(named, letters, strict=True))), tuple(sorted(parts)))


def _operator(qubits: Any, rotors: Any, terms: Any) -> Operator:
    wires = checks.integer("qubits", qubits, 0), checks.integer("rotors", rotors, 0)
    checked = [
        (_monomial(paulis, factors, *wires), _coefficient(*value))
        for paulis, factors, *value in checks.sequence("terms", terms)
    ]
    return _require_modest(Operator(checked, *wires))


def _symbolic_operator(parts: Any) -> Operator:
    total = []
    for product, part in checks.sequence("parts", parts):
        factors = [checks.instance("a factor", factor, Expression) for factor in product]
        term: Any = math.prod(factors, start=checks.instance("a part", part, Operator))
        total += padded_parts(term)
    return from_parts(total)


def _complex(real: Any, imag: Any) -> complex:
    if not all(isinstance(part, (int, float)) for part in (real, imag)):
        raise TypeError(f"the parts must be real numbers, got {checks.brief((real, imag))}")
    return complex(real, imag)


def _special(value: Any) -> float:
    """A float that JSON has no number for."""
    return float(checks.choice("value", value, ("nan", "inf", "-inf")))


def family(label: str, base: type, members: Mapping[str, type]) -> Kind:
    """The kind for a table of classes whose objects have a ``name`` and their ``arguments``."""

    def fields(value: Any) -> dict[str, Any]:
        # An oracle shows a matrix for the gates that it holds.
        name, arguments = (
            value.name,
            value._arguments if isinstance(value, Gate) else value.arguments,
        )
        if members.get(name) is not type(value):
            raise ValueError(f"{name} is not one of the library's {label}s; use those")
        return {"name": name, **arguments}

    def build(name: Any = None, **arguments: Any) -> Any:
        if name is None:
            raise ValueError('it has no "name"')
        if name not in members:
            raise ValueError(f"there is no {label} {checks.brief(name)}")
        return members[name](**arguments)

    return Kind(label, base, fields, build)


KINDS = (
    Kind("turns", Turns, lambda angle: _ratio(angle.fraction), turns),
    Kind("float", float, lambda value: {"value": repr(value)}, _special),
    Kind("fraction", Fraction, _ratio, lambda p, q: turns(p, q).fraction),
    Kind("complex", complex, lambda z: {"real": z.real, "imag": z.imag}, _complex),
    Kind("array", np.ndarray, _array_fields, _array),
    Kind("mapping", Mapping, lambda mapping: {"items": tuple(mapping.items())}, _mapping),
    Kind("outcome", Outcome, lambda o: {"key": o.key, "column": o.column}, Outcome),
    Kind("parameter", Parameter, lambda parameter: {"name": parameter.name}, Parameter),
    Kind("expression", Expression, lambda e: {"head": e.head, "operands": e.operands}, _expression),
    Kind(
        "symbolic_operator",
        SymbolicOperator,
        lambda o: {"parts": padded_parts(o)},
        _symbolic_operator,
    ),
    Kind("operator", Operator, _operator_fields, _operator),
    Kind("subcircuit", Subcircuit, lambda gate: dict(gate.arguments), Subcircuit),
    family("gate", Gate, GATES),
)
