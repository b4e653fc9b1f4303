"""The two ways to hold a digit in a rotor, and the unitaries between them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import cis
from shared_core.basics.dft import dft_matrix
from shared_core.basics.runtime import memory
from shared_core.basics.windows import labels, to_public, window
from shared_core.gates import RotorUnitary
from shared_core.gates.tabulated import checked_amplitudes
from shared_core.states.packets import Packet, log_bessel, reach, require_momenta
from shared_core.states.state import State


class Code:
    """d orthonormal states of one rotor."""

    # The code is spanned by d *combs*, each on one residue of ℓ modulo d. This is their sum.
    _teeth: Packet

    def __init__(self, dimension: int) -> None:
        self._dimension = checks.integer("dimension", dimension, 2)
        require_momenta(self._dimension, "a code")

    @property
    def dimension(self) -> int:
        """The number of codewords d."""
        return self._dimension

    @property
    def cutoff(self) -> int:
        """The smallest cutoff that holds the codewords."""
        return int(np.abs(self._teeth.momenta).max())

    def _combs(self, cutoff: int) -> np.ndarray:
        """A column for each residue, with ascending rows."""
        memory.require_amplitudes((2 * cutoff + 1) * self._dimension, "a code's matrix", copies=3)
        momenta, values = self._teeth
        combs = np.zeros((2 * cutoff + 1, self._dimension), dtype=complex)
        combs[momenta + cutoff, momenta % self._dimension] = values
        return combs

    def _words(self, cutoff: int) -> np.ndarray:
        """A column for each codeword, with ascending rows."""
        return self._combs(cutoff)

    def matrix(self, cutoff: int | None = None) -> np.ndarray:
        """The codewords as columns, with ℓ in row ℓ mod (2L+1)."""
        cutoff = common_cutoff(cutoff, self)
        return to_public(self._words(cutoff), [window(cutoff)])

    def state(self, digit: int, cutoff: int | None = None) -> State:
        """One codeword."""
        if (digit := checks.integer("digit", digit, 0)) >= self._dimension:
            raise ValueError(f"digit={digit} is out of range; use 0 to {self._dimension - 1}")
        cutoff = common_cutoff(cutoff, self)
        return State.from_array(self.matrix(cutoff)[:, digit], 0, [cutoff])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: dimension {self._dimension}, cutoff {self.cutoff}>"


def _envelope(envelope: Any) -> Packet:
    table = checked_amplitudes("envelope", envelope)
    require_momenta(2 * max(map(abs, table)) + 1, "an envelope")
    return Packet.of(table)


class MomentumCode(Code):
    """The codewords |p̄⟩ = Σ_n f_n |p + nd⟩, for p = 0 … d−1.

    Args:
        dimension: The number of codewords d.
        envelope: A normalized mapping from n to f_n. By default |p̄⟩ is the momentum state |p⟩.

    Example:
        >>> MomentumCode(4, {0: 0.6, -1: 0.8}).state(1).amplitudes()
        {((), (-3,)): (0.8+0j), ((), (1,)): (0.6+0j)}
    """

    def __init__(self, dimension: int, envelope: Mapping[int, complex] | None = None) -> None:
        super().__init__(dimension)
        steps, values = _envelope({0: 1} if envelope is None else envelope)
        require_momenta(len(steps) * self._dimension, "a code")
        momenta = np.add.outer(steps * self._dimension, np.arange(self._dimension)).ravel()
        self._teeth = Packet(momenta, np.repeat(values, self._dimension))

    @property
    def is_plain(self) -> bool:
        """Whether |p̄⟩ = |p⟩."""
        momenta, values = self._teeth
        return len(momenta) == self._dimension and bool(momenta[0] == 0 and values[0] == 1)


class AngleCode(Code):
    """Orthonormalized wave packets |x̄⟩ at the angles θ_x = 2πx/d, for x = 0 … d−1.

    For a packet Σ c_ℓ|ℓ⟩ at θ = 0, symmetric orthonormalization of its d translates gives
    ⟨ℓ|x̄⟩ = c_ℓ e^{−iℓθ_x}/√(d·w_ℓ), where w_ℓ sums |c_k|² over k ≡ ℓ modulo d. This form needs no
    Gram matrix, and is accurate for any d and κ.

    Args:
        dimension: The number of codewords d.
        kappa: The sharpness of the von Mises packet e^{κ cos θ}. Its tails are cut where they
            have a norm of 1e-13.
        envelope: In place of ``kappa``, a normalized mapping from ℓ to c_ℓ.

    Example:
        >>> round(AngleCode(4, kappa=10).state(1).circular_mean(0) / math.pi, 9)
        0.5
    """

    def __init__(
        self,
        dimension: int,
        kappa: float | None = None,
        *,
        envelope: Mapping[int, complex] | None = None,
    ) -> None:
        super().__init__(dimension)
        if (kappa is None) == (envelope is None):
            raise ValueError("an AngleCode takes either kappa or envelope; give exactly one")
        if envelope is not None:
            momenta, values = _envelope(envelope)
            self._teeth = self._normalized(momenta, np.log(np.abs(values)), values / np.abs(values))
            return
        kappa = checks.positive("kappa", kappa)
        top = reach(math.sqrt(kappa / 2)) + self._dimension
        momenta = labels(window(top))
        teeth = self._normalized(momenta, log_bessel(kappa, top)[np.abs(momenta)], 1.0)
        inside = np.abs(momenta) <= teeth.cutoff()
        self._teeth = Packet(momenta[inside], teeth.values[inside])

    def _normalized(self, momenta: np.ndarray, logs: np.ndarray, phases: Any) -> Packet:
        """Normalize each residue, from logarithms, as a whole residue may underflow."""
        residues, largest = momenta % self._dimension, np.full(self._dimension, -np.inf)
        np.maximum.at(largest, residues, logs)
        if np.isinf(largest).any():
            raise ValueError(
                f"envelope has no momentum ≡ {np.isinf(largest).argmax()} modulo "
                f"{self._dimension}, so its translates are dependent; use every residue"
            )
        sizes = np.exp(logs - largest[residues])
        return Packet(momenta, phases * sizes / np.sqrt(np.bincount(residues, sizes**2))[residues])

    def _words(self, cutoff: int) -> np.ndarray:
        teeth, d = self._combs(cutoff).sum(axis=1), self._dimension
        turns = np.outer(labels(window(cutoff)), -np.arange(d)) % d / d
        return teeth[:, None] * cis(turns) / math.sqrt(d)


def common_cutoff(cutoff: int | None, *codes: Code) -> int:
    """A user's cutoff, which must hold the codes, or the smallest that does."""
    needed = max(code.cutoff for code in codes)
    if cutoff is not None and checks.integer("cutoff", cutoff, 0) < needed:
        raise ValueError(f"cutoff={cutoff} does not hold the codewords; use {needed} or more")
    return needed if cutoff is None else int(cutoff)


def angle_code(name: str, code: Any) -> AngleCode:
    """An argument that must be an angle code."""
    return checks.instance(name, code, AngleCode, "pass one such as qft.AngleCode(4, kappa=10)")


def partner_code(name: str, code: Any, dimension: int) -> MomentumCode:
    """An argument that must be a momentum code of this dimension. None is the plain one."""
    if code is None:
        return MomentumCode(dimension)
    checks.instance(name, code, MomentumCode, f"pass one such as qft.MomentumCode({dimension})")
    if code.dimension != dimension:
        raise ValueError(f"{name} has dimension {code.dimension}; pass one with {dimension}")
    return code


def _rotation(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Turn each column into its target, within the plane of the two. The planes are orthogonal."""
    memory.require_amplitudes(len(sources) ** 2, "a rotor's matrix", copies=5)
    overlaps = np.einsum("ij,ij->j", sources.conj(), targets)
    # First a phase on each source makes its overlap positive, so that no denominator is small.
    phased = sources * np.exp(1j * np.angle(overlaps))
    middle = phased + targets
    identity = np.eye(len(sources))
    turn = identity - (middle / (1 + abs(overlaps))) @ middle.conj().T
    turn += 2 * targets @ phased.conj().T
    return turn + (turn @ (phased - sources)) @ sources.conj().T


def _fourier_matrix(source: AngleCode, target: MomentumCode, cutoff: int) -> np.ndarray:
    # F takes the comb on residue −p to |p̄⟩, and reflecting ℓ puts both on the same residue.
    reflected = source._combs(cutoff)[::-1, -np.arange(source.dimension)]
    return _rotation(reflected, target._combs(cutoff))[:, ::-1]


def angle_to_momentum(source: AngleCode, target: MomentumCode | None = None) -> RotorUnitary:
    """The gate F^{A→M}, which takes |x̄⟩ to Σ_p e^{2πi·px/d}|p̄⟩/√d.

    Off the code it is extended as follows. On the smallest window that holds both codes, it
    reflects ℓ to −ℓ, which leaves the angle code with one state on each residue p. It turns that
    state into |p̄⟩ within the plane of the two. Outside the window it is the identity.

    Args:
        source: The angle code.
        target: The momentum code. By default |p̄⟩ = |p⟩.

    Example:
        >>> code = AngleCode(2, kappa=3)
        >>> out = angle_to_momentum(code).matrix([code.cutoff]) @ code.matrix()
        >>> (out[:2] * math.sqrt(2)).real.round(9).tolist()
        [[1.0, 1.0], [1.0, -1.0]]
    """
    target = partner_code("target", target, angle_code("source", source).dimension)
    cutoff = common_cutoff(None, source, target)
    return RotorUnitary(_fourier_matrix(source, target, cutoff), window(cutoff))


def decoder(code: AngleCode | MomentumCode) -> RotorUnitary:
    """The gate that takes the codeword of each digit x to the momentum state |x⟩.

    For an angle code this is T_d. It is extended as `angle_to_momentum`, followed by the inverse
    Fourier matrix on ℓ = 0 … d−1. For a momentum code it turns each |p̄⟩ into |p⟩ within the plane
    of the two.

    Args:
        code: An angle code or a momentum code.

    Example:
        >>> code = AngleCode(3, kappa=5)
        >>> abs(decoder(code).matrix([code.cutoff]) @ code.matrix())[:3].round(9).tolist()
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
    """
    checks.instance("code", code, Code, "pass a qft.AngleCode or a qft.MomentumCode")
    plain = MomentumCode(code.dimension)
    cutoff = common_cutoff(None, code, plain)
    if isinstance(code, AngleCode):
        matrix = _fourier_matrix(code, plain, cutoff)
        digits = slice(cutoff, cutoff + code.dimension)
        matrix[digits] = dft_matrix(range(code.dimension)).conj() @ matrix[digits]
    else:
        matrix = _rotation(code._combs(cutoff), plain._combs(cutoff))
    return RotorUnitary(matrix, window(cutoff))
