"""An operator's terms as Python code, and as LaTeX for a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from shared_core.operators import coefficients
from shared_core.operators.coefficients import Coefficient, Exact

if TYPE_CHECKING:
    from shared_core.operators.algebra import Monomial

SHOWN_TERMS = 16
_LONG = "(2**53 + 1)"


def code(terms: Mapping[Monomial, Coefficient], rotors: int, most: int | None = None) -> str:
    """The first ``most`` terms to double precision, then corrections with their other digits."""
    # Only beside a momentum, or a number that no float holds, does a sum keep every digit.
    one = "momentum(0)**0" if rotors else f"(Operator() + {_LONG})/{_LONG}"
    listed = sorted(terms.items())[:most]
    parts, corrections = [], []
    for monomial, value in listed:
        if not isinstance(value, Exact):
            parts.append(_code_term(monomial, value))
            continue
        (first, *rest), divisor = coefficients.summands(value)
        ending = ("" if monomial.degree else f"*{one}") + (f"/{divisor}" if divisor > 1 else "")
        parts.append(_code_term(monomial, first) + (ending if divisor > 1 else ""))
        corrections += [_code_term(monomial, piece) + ending for piece in rest]
    if more := len(terms) - len(listed):
        corrections.append(f"... ({more:,} more terms)")
    return " + ".join(parts + corrections).replace("+ -", "- ") or "0"


def _code_term(monomial: Monomial, coefficient: complex) -> str:
    parts = []
    if monomial.paulis:
        qubits, letters = zip(*monomial.paulis, strict=True)
        parts.append(f"pauli({''.join(letters)!r}, {list(qubits)})")
    for rotor, shift, power in monomial.factors:
        if shift:
            parts.append(f"shift({rotor}, {shift})")
        if power:
            parts.append(f"momentum({rotor})" + (f"**{power}" if power > 1 else ""))
    if coefficient != 1 or not parts:
        parts.insert(0, repr(coefficient if coefficient.imag else coefficient.real))
    return "*".join(parts)


def _latex_number(value: complex, bare: bool) -> str:
    """A coefficient with its sign. Unless it stands ``bare``, a 1 is left out."""
    if value.real and value.imag:
        return (
            f"+(\\text{{{value.real:.4g}}}{'+-'[value.imag < 0]}\\text{{{abs(value.imag):.4g}}}i)"
        )
    size, unit = (value.imag, "i") if value.imag else (value.real, "")
    digits = "" if abs(size) == 1 and (unit or not bare) else f"\\text{{{abs(size):.4g}}}"
    return f"{'+-'[size < 0]}{digits}{unit}"


def _latex_term(monomial: Monomial, coefficient: complex) -> str:
    paulis, factors = monomial
    parts = [f"{letter}_{{{qubit}}}" for qubit, letter in paulis]
    waves = [f"{_latex_number(complex(m), False)}\\theta_{{{j}}}" for j, m, _ in factors if m]
    parts += [f"e^{{i({''.join(waves).removeprefix('+')})}}"] * bool(waves)
    parts += [f"\\ell_{{{j}}}" + f"^{{{k}}}" * (k > 1) for j, _, k in factors if k]
    return "\\,".join([_latex_number(coefficient, not parts), *parts])


def latex(table: Mapping[Monomial, complex]) -> str:
    """The first few terms."""
    terms, most = sorted(table.items()), SHOWN_TERMS
    text = " ".join(_latex_term(*term) for term in terms[:most]).removeprefix("+") or "0"
    return f"${text}$" if len(terms) <= most else f"${text} + \\cdots$ ({len(terms):,} terms)"
