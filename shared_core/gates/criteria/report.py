"""The answer to "is it Clifford?", and the two ways in which it can fail to be yes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from shared_core.gates.base import Gate

# A gate, its qubit operands and its rotor operands.
PlacedGate: TypeAlias = tuple[Gate, tuple[int, ...], tuple[int, ...]]


class Undecidable(ValueError):
    """Neither answer to ``is_clifford()`` could be proven. The message says what stood in the way.

    >>> from shared_core import MomentumPhase
    >>> try:
    ...     MomentumPhase(lambda ell: 0.5 * ell).is_clifford()
    ... except Undecidable:
    ...     print("a callable is known only where it was sampled")
    a callable is known only where it was sampled
    """


class NotClifford(Exception):
    """A proof that a unitary is not Clifford. It never reaches the user as an exception."""


@dataclass(frozen=True)
class CliffordReport:
    """Whether a gate or a circuit is Clifford on the infinite rotor, and why.

    Its truth value is the verdict, and raises `Undecidable` if there is none.

    Attributes:
        verdict: True or False where that is proven, and otherwise None.
        reason: The proof in a sentence, or what stood in its way.
        gates: For a yes, equivalent elementary gates in the order they apply, each as
            (gate, qubit operands, rotor operands). They are `QubitGate` H, S, SDG, X, Y, Z, CX, CZ
            and SWAP, `RotorX`, `RotorZ`, `PAR`, `SUM`, `RotorSwap`, `LatticeMap`, `QUAD`, `CPHS`
            and `Gamma`. None for any other verdict, and where there is no one unitary to rewrite:
            with unbound parameters, or with a measurement in the middle of a circuit.
        global_phase: The exact angle γ with unitary = e^{iγ} × the product of ``gates``.
        window: For a callable of momenta, the largest |ℓ| at which it was sampled.
        window_verdict: Whether those samples agree with some Clifford gate.

    Example:
        >>> import math
        >>> from shared_core import CD
        >>> CD(0, math.pi / 2).clifford_report().gates
        ((RotorZ(turns(1, 4)), (), (0,)), (Gamma(), (0,), (0,)))
    """

    verdict: bool | None
    reason: str
    gates: tuple[PlacedGate, ...] | None = None
    global_phase: float = 0.0
    window: int | None = None
    window_verdict: bool | None = None

    def __bool__(self) -> bool:
        if self.verdict is None:
            raise Undecidable(self.reason)
        return self.verdict

    def __repr__(self) -> str:
        count = "" if self.gates is None else f" ({len(self.gates)} elementary gate(s))"
        return f"<CliffordReport: {self}{count}>"

    def __str__(self) -> str:
        word = {True: "Clifford", False: "Not Clifford", None: "Undecided"}[self.verdict]
        return f"{word}: {self.reason}"
