"""An operator as LaTeX, for a notebook's display."""

from __future__ import annotations

from shared_core.operators.algebra import Monomial, Operator


def _number(value: complex, bare: bool) -> str:
    """A coefficient with its sign. Unless it stands ``bare``, a 1 is left out."""
    if value.real and value.imag:
        return (
            f"+(\\text{{{value.real:.4g}}}{'+-'[value.imag < 0]}\\text{{{abs(value.imag):.4g}}}i)"
        )
    size, unit = (value.imag, "i") if value.imag else (value.real, "")
    digits = "" if abs(size) == 1 and (unit or not bare) else f"\\text{{{abs(size):.4g}}}"
    return f"{'+-'[size < 0]}{digits}{unit}"


def _term(monomial: Monomial, coefficient: complex) -> str:
    paulis, factors = monomial
    parts = [f"{letter}_{{{qubit}}}" for qubit, letter in paulis]
    waves = [f"{_number(complex(m), False)}\\theta_{{{j}}}" for j, m, _ in factors if m]
    parts += [f"e^{{i({''.join(waves).removeprefix('+')})}}"] * bool(waves)
    parts += [f"\\ell_{{{j}}}" + f"^{{{k}}}" * (k > 1) for j, _, k in factors if k]
    return "\\,".join([_number(coefficient, not parts), *parts])


def latex(operator: Operator, most: int) -> str:
    """The first few terms."""
    terms = sorted(operator.terms.items())
    text = " ".join(_term(*term) for term in terms[:most]).removeprefix("+") or "0"
    return f"${text}$" if len(terms) <= most else f"${text} + \\cdots$ ({len(terms):,} terms)"
