"""The operators that all others are built from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from shared_core.basics import checks
from shared_core.basics.angles import phase_factor
from shared_core.basics.parameters import Expression, Real
from shared_core.basics.sdk_symbols import from_sdk
from shared_core.operators.algebra import Factor, Monomial, Operator


def momentum(rotor: int) -> Operator:
    """The momentum ℓ of a rotor.

    >>> momentum(1) ** 2 / 2
    0.5*momentum(1)**2
    """
    rotor = checks.integer("rotor", rotor, 0)
    return Operator([(Monomial((), (Factor(rotor, 0, 1),)), 1)], 0, rotor + 1)


def shift(rotor: int, m: int = 1) -> Operator:
    """e^{imθ}, which takes ℓ to ℓ + m.

    >>> shift(0, 2).adjoint()
    shift(0, -2)
    """
    return harmonic({checks.integer("rotor", rotor, 0): checks.integer("m", m)})


def harmonic(weights: int | Mapping[int, int]) -> Operator:
    """e^{iΣ m_j θ_j} for a mapping from rotor j to m_j, or e^{iθ} for one rotor."""
    weights = checks.labelled("the weights", weights)
    items = weights.items() if isinstance(weights, Mapping) else [(weights, 1)]
    factors = sorted(
        Factor(checks.integer("rotor", j, 0), checks.integer(f"the weight of rotor {j}", m), 0)
        for j, m in items
    )
    monomial = Monomial((), tuple(factor for factor in factors if factor.shift))
    return Operator([(monomial, 1)], 0, factors[-1].rotor + 1 if factors else 0)


def cos(rotor: int | Mapping[int, int], phase: Real = 0) -> Operator:
    """cos(θ + phase) of a rotor, or cos(Σ m_j θ_j + phase) for a mapping from j to integer m_j.

    >>> cos(0)
    0.5*shift(0, -1) + 0.5*shift(0, 1)
    """
    if isinstance(angle := from_sdk(phase), Expression):
        return cos(rotor) * angle.cos() - sin(rotor) * angle.sin()
    half = harmonic(rotor) * (phase_factor(checks.real("phase", angle)) / 2)
    return half + half.adjoint()


def sin(rotor: int | Mapping[int, int], phase: Real = 0) -> Operator:
    """sin(θ + phase) of a rotor, or sin(Σ m_j θ_j + phase) for a mapping from j to integer m_j.

    >>> sin({0: 1, 1: -1}) ** 2 + cos({0: 1, 1: -1}) ** 2 == 1
    True
    """
    if isinstance(angle := from_sdk(phase), Expression):
        return sin(rotor) * angle.cos() + cos(rotor) * angle.sin()
    half = harmonic(rotor) * (phase_factor(checks.real("phase", angle)) / 2j)
    return half + half.adjoint()


def pauli(string: str, qubits: Sequence[int] | None = None) -> Operator:
    """A Pauli string, with its first letter on the first of ``qubits`` (by default 0, 1, …).

    >>> pauli("X", [0]) * pauli("Y", [0])
    1j*pauli('Z', [0])
    """
    string = checks.pauli_string("string", string)
    wires = checks.wires("qubits", range(len(string)) if qubits is None else qubits)
    if len(wires) != len(string):
        raise ValueError(f"string={string!r} does not match qubits={list(wires)}; give one each")
    letters = sorted(pair for pair in zip(wires, string, strict=True) if pair[1] != "I")
    return Operator([(Monomial(tuple(letters)), 1)], max(wires) + 1, 0)
