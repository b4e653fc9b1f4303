"""Rotations about a Pauli string, by a constant or by a linear function of momenta, and shifts.

All of them hold at every momentum.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction

from shared_core.actions.functions import Polynomial
from shared_core.control.compiler.budget import EPSILON, pending, slack
from shared_core.control.compiler.frames import (
    Harmonic,
    Room,
    angle_frame,
    conjugated,
    primitive,
    scaled,
    z_on,
)
from shared_core.control.compiler.loops import Spin, Twist, rotor_z
from shared_core.control.constructions import COUPLING
from shared_core.gates import RotorX
from shared_core.gates.criteria.phases import judge_polynomial
from shared_core.gates.criteria.products import (
    GateProduct,
    Letters,
    chain,
    gamma,
    named,
    parity_circuit,
    quarter_phase,
    rotor_gate,
    scalar,
)

# An angle this close to a multiple of π/8 is moved there, and the move is charged as error.
_NEAR = 1e-13


def coupling_power(letters: Letters, power: int, rotor: int) -> GateProduct:
    """ConditionalPhase(power·π/4) about a string, exactly. Its fourth power is Γ."""
    power = (power + 2) % 8 - 2
    rest = power if power <= 2 else power - 4
    one = GateProduct(
        ((COUPLING if rest > 0 else COUPLING.inverse(), (letters[-1][0],), (rotor,)),)
    )
    return chain(
        [gamma(letters, rotor)] * (power > 2) + [_about(letters, chain([one] * abs(rest)))]
    )


def _about(letters: Letters, core: GateProduct) -> GateProduct:
    """Gates about Z on a string's last qubit, made to act about the string."""
    return conjugated(parity_circuit(letters), core)


def rotation(letters: Letters, weight: Fraction | float) -> GateProduct:
    """exp(2πi·weight·P). It borrows rotor 0."""
    weight = Fraction(weight)
    if not letters:
        return scalar(weight)
    sixteenths = round(16 * weight)
    if (miss := math.tau * abs(weight - Fraction(sixteenths, 16))) > _NEAR:
        eighths = round(8 * weight)
        strength = math.tau * (weight - Fraction(eighths, 8))
        loop = pending(Spin(abs(strength)), [letters[-1][0]], [0])
        core = _about(letters, loop if strength < 0 else loop.inverse())
        return chain([rotation(letters, Fraction(eighths, 8)), core, slack(EPSILON)])
    parts = [scalar(Fraction(sixteenths, 16)), quarter_phase(letters, -(sixteenths // 2))]
    if sixteenths % 2:
        # The commutator of a shift with the coupling is T†.
        z = z_on(letters[-1][0])
        shifted = conjugated(rotor_gate(RotorX(-1), 0), coupling_power(z, 1, 0))
        parts.append(_about(letters, chain([coupling_power(z, -1, 0), shifted])))
    return chain([*parts, slack(miss)])


def twist(qubit: int, direction: Harmonic, strength: float, phi: float = 0.0) -> GateProduct:
    """exp(−iτ(X cos x + Y sin x)), where x is a coprime harmonic plus the angle φ."""
    # A half turn is the sign −1.
    halves = round(strength / math.pi)
    rest = strength - halves * math.pi
    frame, rotor = angle_frame(direction)
    frame = chain([frame, rotor_z(Fraction(-phi / math.tau), rotor)])
    loop = pending(Twist(abs(rest)), [qubit], [rotor])
    core = conjugated(frame, loop if rest > 0 else loop.inverse())
    return chain([core, scalar(Fraction(halves, 2)), slack(8 * EPSILON * abs(strength))])


def controlled(control: int, target: int, half: GateProduct) -> GateProduct:
    """half² where the control is 1, for a rotation that Z on the target reverses."""
    return chain([half, conjugated(named("CZ", control, target), half.inverse())])


def displacement(qubit: int, harmonic: Harmonic, room: Room) -> GateProduct:
    """exp(ixZ) for a harmonic x, which is a shift one way at |0⟩ and the other way at |1⟩."""
    direction, multiple = primitive(harmonic)
    if multiple < 0:
        return displacement(qubit, scaled(harmonic, -1), room).inverse()
    if multiple <= 2:
        # A quarter twist is −i(X cos x + Y sin x).
        once = [twist(qubit, direction, math.pi / 2), named("X", qubit), scalar(Fraction(1, 4))]
        return chain(once * multiple)
    # With a spare rotor's angle added, any harmonic is coprime. That angle then cancels.
    spare = ((room.rotor, 1),)
    twists = (twist(qubit, x, math.pi / 2) for x in (harmonic + spare, spare))
    return chain([*twists, scalar(Fraction(1, 2))])


def shift(harmonic: Harmonic) -> GateProduct:
    """e^{ix} for a harmonic x."""
    return chain(rotor_gate(RotorX(m), rotor) for rotor, m in harmonic if m)


def controlled_shift(control: int, harmonic: Harmonic, room: Room) -> GateProduct:
    """e^{ix} where the control is 1. An odd multiple takes an ancilla qubit."""
    if not harmonic:
        return GateProduct()
    direction, multiple = primitive(harmonic)
    if multiple < 0:
        return controlled_shift(control, scaled(harmonic, -1), room).inverse()
    parts = []
    if multiple % 2:
        # A quarter twist takes the ancilla from |0⟩ to −i·e^{ix}|1⟩.
        raised = controlled(control, room.qubit, twist(room.qubit, direction, math.pi / 4))
        parts += [raised, named("CX", control, room.qubit), named("S", control)]
    if multiple > 1:
        half = scaled(direction, multiple // 2)
        parts += [shift(half), displacement(control, half, room).inverse()]
    return chain(parts)


def linear_rotation(
    letters: Letters, slopes: Mapping[int, Fraction], weight: Fraction | float, room: Room
) -> GateProduct:
    """exp(2πi P (Σ slope_j ℓ_j + weight))."""
    slopes = {rotor: slope for rotor, slope in slopes.items() if slope % 1}
    rotors = range(max(slopes, default=0) + 1)

    def phase(terms: Mapping[tuple[int, ...], Fraction]) -> GateProduct:
        """A polynomial whose keys list the rotors of each product."""
        powers = {tuple(map(key.count, rotors)): value for key, value in terms.items()}
        return judge_polynomial(Polynomial(powers))

    if not letters or all(16 % slope.denominator == 0 for slope in slopes.values()):
        powers = [coupling_power(letters, int(-16 * s), j) for j, s in slopes.items() if letters]
        return chain(
            [phase({(j,): s for j, s in slopes.items()}), *powers, rotation(letters, weight)]
        )
    # A quadratic phase q, between a displacement and its adjoint, becomes q(ℓ + P). Its angles are
    # exact fractions of a turn, so q(ℓ) cancels at any momentum.
    pivot = min(slopes)
    terms: dict[tuple[int, ...], Fraction] = {(pivot, j): slope for j, slope in slopes.items()}
    quadratic = phase(terms | {(pivot, pivot): slopes[pivot] / 2, (pivot,): Fraction(weight)})
    moved = conjugated(displacement(letters[-1][0], ((pivot, 1),), room), quadratic)
    return chain([_about(letters, moved), quadratic.inverse(), scalar(-slopes[pivot] / 2)])


def conjunction(first: int, second: int, ancilla: int) -> GateProduct:
    """Writes the AND of two qubits into an ancilla, up to phases that its adjoint undoes."""
    turn = rotation(((ancilla, "Y"),), Fraction(-1, 16))
    there = chain([turn, named("CX", first, ancilla), turn])
    return conjugated(there, named("CX", second, ancilla))
