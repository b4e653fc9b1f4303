"""The kinds of action, on the infinite rotor. A gate is a short sequence of `Step` objects.

In a gate with parameters, an angle or a time may be symbolic, as `numbers` describes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from shared_core.actions.functions import MomentumFunction, Opaque, Polynomial
from shared_core.actions.selectors import Rotations, Selector
from shared_core.operators.algebra import Operator, compacted, monomials


@dataclass(frozen=True, eq=False)
class Phase:
    """The diagonal phase e^{2πi·function(ℓ)}, on any number of rotors."""

    function: MomentumFunction


@dataclass(frozen=True, eq=False)
class Relabel:
    """The permutation ℓ → matrix·ℓ + offset. At a cutoff each rotor wraps cyclically."""

    matrix: tuple[tuple[int, ...], ...]
    offset: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class PauliPhase:
    """The phase ``plus`` where a Pauli string is +1, and ``minus`` where it is −1.

    The string has no letter I, and is not empty.
    """

    pauli: str
    plus: Polynomial
    minus: Polynomial


@dataclass(frozen=True, eq=False)
class Select:
    """A qubit block selected by the momentum of one rotor."""

    selector: Selector


@dataclass(frozen=True, eq=False)
class Exponential:
    """exp(−i·time·generator). At a cutoff the generator is projected, or wrapped if ``cyclic``.

    The generator is Hermitian, and acts on every wire of its step.
    """

    generator: Operator
    time: float
    cyclic: bool = False


@dataclass(frozen=True, eq=False)
class QubitMatrix:
    """A small unitary on qubits, the first being the most significant."""

    matrix: np.ndarray


@dataclass(frozen=True, eq=False)
class RotorMatrix:
    """A small unitary on the listed momenta of one rotor, and the identity elsewhere."""

    matrix: np.ndarray
    momenta: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Reflection:
    """I − 2|v⟩⟨v| on one rotor, for a unit vector v on the listed momenta."""

    vector: np.ndarray
    momenta: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Iterated:
    """V^ℓ, where ℓ is the momentum of the step's last rotor, and V acts on its other wires.

    V is the steps ``forward`` and V† the steps ``backward``, numbered within those wires. Their
    numbers are never symbolic.
    """

    forward: tuple[Step, ...]
    backward: tuple[Step, ...]


Action: TypeAlias = (
    Phase | Relabel | PauliPhase | Select | Exponential | QubitMatrix | RotorMatrix | Reflection
) | Iterated


class Step(NamedTuple):
    """An action on some of a gate's operands, numbered within the gate.

    It applies where each (qubit, bit) pair of ``controls`` holds.
    """

    action: Action
    qubits: tuple[int, ...] = ()
    rotors: tuple[int, ...] = ()
    controls: tuple[tuple[int, int], ...] = ()

    @property
    def all_qubits(self) -> tuple[int, ...]:
        """The controls, then the targets."""
        return tuple(qubit for qubit, _ in self.controls) + self.qubits

    def on(
        self, qubits: Sequence[int] | Mapping[int, int], rotors: Sequence[int] | Mapping[int, int]
    ) -> Step:
        """The step with each wire replaced by its entry in these."""
        return Step(
            self.action,
            tuple([qubits[q] for q in self.qubits]),
            tuple([rotors[j] for j in self.rotors]),
            tuple([(qubits[q], bit) for q, bit in self.controls]),
        )


def moved_rotors(step: Step) -> set[int]:
    """The places, among a step's rotors, of those whose momentum it may change."""
    match step.action:
        case Iterated(forward):
            return {inner.rotors[j] for inner in forward for j in moved_rotors(inner)}
        case Exponential(generator):
            return {f.rotor for term in monomials(generator) for f in term.factors if f.shift}
        case Relabel() | RotorMatrix() | Reflection():
            return set(range(len(step.rotors)))
    return set()


def callables(action: Action) -> list[Opaque]:
    """The user's callables in an action, whose values could change from one run to the next."""
    if isinstance(action, Iterated):
        return [function for step in action.forward for function in callables(step.action)]
    functions = [action.function] if isinstance(action, Phase) else []
    if isinstance(action, Select) and isinstance(action.selector, Rotations):
        functions = [action.selector.half_angle, action.selector.axis]
    return [function for function in functions if isinstance(function, Opaque)]


def compact_step(step: Step) -> Step:
    """A step with an `Exponential` on just the wires that its generator acts on."""
    if not isinstance(action := step.action, Exponential):
        return step
    generator, qubits, rotors = compacted(action.generator)
    return Step(
        replace(action, generator=generator),
        tuple([step.qubits[q] for q in qubits]),
        tuple([step.rotors[j] for j in rotors]),
        step.controls,
    )


def shift_step(m: int, rotor: int = 0) -> Step:
    """ℓ → ℓ + m."""
    return Step(Relabel(((1,),), (m,)), rotors=(rotor,))


def constant_step(fraction: Fraction) -> Step:
    """A phase on no wire: a global phase, unless it is controlled."""
    return Step(Phase(Polynomial({(): fraction})))


def phase_step(function: MomentumFunction, rotors: int = 1) -> Step:
    """A diagonal phase on the first few rotors."""
    return Step(Phase(function), rotors=tuple(range(rotors)))


def pauli_step(pauli: str, plus: Polynomial, minus: Polynomial, rotors: int) -> Step:
    """A `PauliPhase` for a string that may contain the letter I."""
    qubits = tuple(place for place, letter in enumerate(pauli) if letter != "I")
    if not qubits:
        return phase_step(plus, rotors)
    return Step(PauliPhase(pauli.replace("I", ""), plus, minus), qubits, tuple(range(rotors)))
