"""Qubit gates that are selected by the momentum of a rotor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import Select, Step, pauli_step
from shared_core.actions.selectors import BlockTable, Rotations, Selector
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.parameters import Real, real_or_symbol
from shared_core.gates.arguments import (
    MomentumArgument,
    momentum_argument,
    momentum_function,
    unitary_power,
)
from shared_core.gates.base import Gate

# Pickles name the oracle by this module.
from shared_core.gates.oracle import PowerOracle as PowerOracle


def _conditional_steps(pauli: str, fraction: Fraction) -> Sequence[Step]:
    return [pauli_step(pauli, Polynomial(), Polynomial({(1,): fraction}), 1)]


def _select_steps(gate: Gate, selector: Selector) -> Sequence[Step]:
    return [Step(Select(selector), tuple(range(gate.num_qubits)), (0,))]


class Gamma(Gate):
    """P^{ℓ mod 2}: the Pauli string P acts when the momentum is odd.

    Operands: one qubit for each letter, then a rotor.

    Clifford: always.

    At a cutoff: exact, because it keeps the momentum.

    Args:
        pauli: The string P.

    Example:
        >>> Gamma("Z").matrix([1]).diagonal().real.tolist()
        [1.0, 1.0, 1.0, 1.0, -1.0, -1.0]
    """

    _has_qubit_string = True

    def __init__(self, pauli: str = "Z") -> None:
        pauli = checks.pauli_string("pauli", pauli)
        self._define(len(pauli), 1, pauli=pauli)

    def _steps(self) -> Sequence[Step]:
        return _conditional_steps(self.pauli, Fraction(1, 2))

    def _power(self, exponent: int) -> Gate:
        return self if exponent % 2 else ConditionalPhase(0, self.pauli)


class ConditionalPhase(Gate):
    """exp(iφ (I − P)/2 ⊗ ℓ): the phase e^{iφℓ} where the Pauli string P is −1.

    Operands: one qubit for each letter, then a rotor.

    Clifford: when φ is a multiple of π, or P is the identity.

    At a cutoff: exact, because it keeps the momentum.

    Args:
        phi: The angle φ. At π this is `Gamma`.
        pauli: The string P.

    Example:
        >>> bool((ConditionalPhase(np.pi, "X").matrix([2]) == Gamma("X").matrix([2])).all())
        True
    """

    _symbolic = ("phi",)
    _exponent = "phi"
    _has_qubit_string = True

    def __init__(self, phi: Real, pauli: str = "Z") -> None:
        pauli = checks.pauli_string("pauli", pauli)
        self._define(len(pauli), 1, phi=real_or_symbol("phi", phi), pauli=pauli)

    def _steps(self) -> Sequence[Step]:
        return _conditional_steps(self.pauli, exact_turns(self.phi))


class MomentumSelect(Gate):
    """Σ V_ℓ ⊗ |ℓ⟩⟨ℓ|, for a table of qubit unitaries V_ℓ.

    Operands: the qubits of the blocks, then a rotor.

    Clifford: when V_ℓ = e^{i(λℓ + αℓ(ℓ+1)/2)} P^ℓ V_0 at every ℓ, for a Pauli string P and a
    Clifford V_0.

    At a cutoff: exact, because it keeps the momentum.

    Args:
        blocks: A mapping from ℓ to V_ℓ. A missing key means the identity.
        period: If given, both the keys and the momentum are read modulo this.

    Example:
        >>> odd = MomentumSelect({1: [[0, 1], [1, 0]]}, period=2)
        >>> bool((odd.matrix([3]) == Gamma("X").matrix([3])).all())
        True
    """

    _has_qubit_string = True

    def __init__(self, blocks: Mapping[int, ArrayLike], period: int | None = None) -> None:
        blocks = checks.mapping("blocks", blocks, "map each momentum to a unitary")
        period = None if period is None else checks.integer("period", period, 1)
        table: dict[int, np.ndarray] = {}
        for key, block in blocks.items():
            ell = checks.integer("each key of blocks", key)
            ell = ell % period if period else ell
            matrix = checks.qubit_unitary(f"blocks[{key}]", block)
            if not np.array_equal(table.setdefault(ell, matrix), matrix):
                raise ValueError(
                    f"blocks has two different entries for ℓ ≡ {ell} modulo period={period}; "
                    "keep one"
                )
        sizes = sorted({len(matrix) for matrix in table.values()})
        if len(sizes) != 1:
            raise ValueError(f"blocks has sizes {sizes}; give one or more matrices of one size")
        ordered = FrozenMap((ell, table[ell]) for ell in sorted(table))
        self._define(sizes[0].bit_length() - 1, 1, blocks=ordered, period=period)

    def _steps(self) -> Sequence[Step]:
        return _select_steps(self, BlockTable(self.blocks, self.period, 1 << self.num_qubits))

    def _power(self, exponent: int) -> Gate:
        return self._replace(blocks={k: unitary_power(v, exponent) for k, v in self.blocks.items()})


class MQR(Gate):
    """The momentum-selective qubit rotation Σ exp(−iθ_ℓ(cos φ_ℓ X + sin φ_ℓ Y)/2) ⊗ |ℓ⟩⟨ℓ|.

    Operands: a qubit, then a rotor.

    Clifford: when its blocks meet the condition of `MomentumSelect`, as θ_ℓ = πℓ does with φ = 0.
    For a callable there is no proof either way.

    At a cutoff: exact, because it keeps the momentum.

    Args:
        theta: θ_ℓ, as a number, a mapping from ℓ in which a missing key means 0, a polynomial
            in ``momentum(0)``, or a callable of ℓ.
        phi: φ_ℓ, in any of the same forms.

    Example:
        >>> MQR({2: 0.5}, phi=1).inverse()
        MQR({2: -0.5}, 1.0)
    """

    _symbolic = ("theta", "phi")
    _exponent = "theta"

    def __init__(self, theta: MomentumArgument, phi: MomentumArgument = 0) -> None:
        arguments = {}
        for name, value in (("theta", theta), ("phi", phi)):
            arguments[name], rotors = momentum_argument(name, value)
            if rotors != 1:
                raise ValueError(
                    f"{name}={checks.brief(value)} takes {rotors} rotors; MQR has one, rotor 0"
                )
        self._define(1, 1, **arguments)

    def _steps(self) -> Sequence[Step]:
        half_angle = momentum_function(self.theta, 1, Fraction(1, 2))
        return _select_steps(self, Rotations(half_angle, momentum_function(self.phi, 1)))
