"""Operators that begin with a rotation Z(φ) = e^{iφℓ}, which is no polynomial in ℓ."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from shared_core.basics.angles import cis, multiples
from shared_core.operators.algebra import Operator, as_operator, check_fits

# The angle φ of each rotor, as a fraction of a turn. With no entry there is no rotation.
Rotation: TypeAlias = Sequence[Fraction]


class Turned:
    """An `Operator` times a rotation that acts before it, such as a Weyl operator."""

    __slots__ = ()

    def _factors(self, name: str, qubits: int, rotors: int) -> tuple[Operator, Rotation]:
        """The two factors, if it suits these wires."""
        raise NotImplementedError


def factors(name: str, value: Any, qubits: int, rotors: int) -> tuple[Operator, Rotation]:
    """A user's operator on these wires, and the rotation that acts before it."""
    if isinstance(value, Turned):
        return value._factors(name, qubits, rotors)
    check_fits(name, operator := as_operator(name, value), qubits, rotors)
    return operator, ()


def rotation_phases(rotation: Rotation, momenta: Sequence[np.ndarray]) -> np.ndarray:
    """e^{iΣφℓ}, given an array of momenta for each rotor."""
    return cis(sum(multiples(phi, momenta[j]) for j, phi in enumerate(rotation) if phi))
