"""Gates on one rotor that are given by their entries on listed momenta."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from shared_core.actions.kinds import Reflection, RotorMatrix, Step, constant_step
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.windows import Cutoffs
from shared_core.gates.arguments import require_inside, unitary_power
from shared_core.gates.base import Gate


def checked_amplitudes(name: str, amplitudes: object) -> FrozenMap[int, complex]:
    """A normalized mapping from momentum to amplitude, sorted and without its zeros."""
    items = checks.mapping(name, amplitudes, "map each momentum to its amplitude").items()
    table = {
        checks.integer(f"each key of {name}", ell): checks.number(f"{name}[{ell}]", value)
        for ell, value in items
    }
    norm = checks.unit_norm(name, np.array(list(table.values())), amplitudes)
    if abs(norm - 1) > checks.NORM_TOLERANCE:
        table = {ell: value / norm for ell, value in table.items()}
    return FrozenMap((ell, table[ell]) for ell in sorted(table) if table[ell])


class PrepareRotor(Gate):
    """A unitary that takes |0⟩ to Σ a_ℓ|ℓ⟩.

    It is the reflection that exchanges |0⟩ with e^{−iγ} Σ a_ℓ|ℓ⟩, times e^{iγ}, where γ is the
    phase of a_0. It does not reset the rotor first.

    Operands: one rotor.

    Clifford: only when the state is |0⟩ times a phase. The Clifford engine also runs it on a rotor
    at ℓ = 0.

    At a cutoff: exact. The cutoff must hold every momentum of the state.

    Args:
        amplitudes: A normalized mapping from ℓ to a_ℓ.

    Example:
        >>> PrepareRotor({1: 0.6, -1: 0.8}).matrix([1])[:, 0].real.round(9).tolist()
        [0.0, 0.6, 0.8]
    """

    def __init__(self, amplitudes: Mapping[int, complex]) -> None:
        self._define(0, 1, amplitudes=checked_amplitudes("amplitudes", amplitudes))

    def _phase(self) -> complex:
        origin = self.amplitudes.get(0, 1)
        return origin / abs(origin)

    def _steps(self) -> Sequence[Step]:
        phase, origin = self._phase(), abs(self.amplitudes.get(0, 0))
        result = [constant_step(exact_turns(cmath.phase(phase)))] if phase != 1 else []
        others = {ell: value / phase for ell, value in self.amplitudes.items() if ell}
        values = np.array(list(others.values()), dtype=complex)
        if rest := np.linalg.norm(values):
            # The first entry is norm − origin, in a form that does not cancel near |0⟩.
            vector = np.append(rest / (np.hypot(rest, origin) + origin), -values / rest)
            reflection = Reflection(vector / np.linalg.norm(vector), (0, *others))
            result.append(Step(reflection, rotors=(0,)))
        return result

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        require_inside(self.name, list(self.amplitudes), cutoffs[0], rotors[0])

    def _power(self, exponent: int) -> Gate:
        # The reflection is its own inverse, so only γ is multiplied.
        turn = complex(unitary_power(np.array([[self._phase()]]), exponent - exponent % 2)[0, 0])
        amplitudes = self.amplitudes if exponent % 2 else {0: 1}
        return PrepareRotor({ell: value * turn for ell, value in amplitudes.items()})


class RotorUnitary(Gate):
    """A unitary on some momenta of a rotor, and the identity on all others.

    Operands: one rotor.

    Clifford: only when the matrix is the identity.

    At a cutoff: exact. The cutoff must hold the listed momenta.

    Args:
        matrix: The unitary. Read it back as ``gate.arguments["matrix"]``.
        momenta: The momentum of each of its rows and columns.

    Example:
        >>> RotorUnitary([[0, 1], [1, 0]], [0, -1]).matrix([1])[:, 0].real.tolist()
        [0.0, 0.0, 1.0]
    """

    def __init__(self, matrix: ArrayLike, momenta: Sequence[int]) -> None:
        unitary, listed = checks.unitary("matrix", matrix), checks.integers("momenta", momenta)
        if not len(set(listed)) == len(listed) == len(unitary):
            raise ValueError(
                f"momenta={checks.brief(list(listed))} does not match a matrix of size "
                f"{len(unitary)}; give one momentum for each row, and none twice"
            )
        self._define(0, 1, matrix=unitary, momenta=listed)

    def _steps(self) -> Sequence[Step]:
        return [Step(RotorMatrix(self._arguments["matrix"], self.momenta), rotors=(0,))]

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        require_inside(self.name, self.momenta, cutoffs[0], rotors[0])

    def _power(self, exponent: int) -> Gate:
        return RotorUnitary(unitary_power(self._arguments["matrix"], exponent), self.momenta)
