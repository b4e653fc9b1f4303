"""The channels, each defined once on the infinite rotor."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.windows import SAFE_INTEGER, Cutoffs, momenta
from shared_core.gates import Gate, RotorX, RotorZ
from shared_core.gates.arguments import require_inside
from shared_core.noise.kinds import Channel, Jumps, RandomPhase, RandomShift, probability

# Up to here the binomial formula is accurate as it stands, and spares the import of scipy.stats.
_FEW_TRIALS = 64

# A repr lists no more entries of Kraus operators than this.
_SHOWN_ENTRIES = 256


@dataclass(frozen=True)
class Dephasing(RandomPhase):
    """Diffusion of the angle: Z(φ), with φ drawn from a normal distribution of mean 0.

    It multiplies ⟨ℓ|ρ|ℓ′⟩ by e^{−variance·(ℓ−ℓ′)²/2}, as the jump operator √γ ℓ does in the time
    t = variance/γ.

    Operands: one rotor.

    Args:
        variance: The variance of φ.

    Example:
        >>> operators = Dephasing(2 * math.log(2)).kraus([1])
        >>> (operators[:, 0, 0] @ operators[:, 1, 1].conj()).real.round(9).item()
        0.5
    """

    variance: float

    def __post_init__(self) -> None:
        if (value := float(checks.real("variance", self.variance))) < 0:
            raise ValueError(f"variance must not be negative, got {value}; pass 0 or more")
        object.__setattr__(self, "variance", value)

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(0, math.sqrt(self.variance), count)

    def _gate(self, argument: Any) -> Gate:
        return RotorZ(argument)

    def _coherences(self, gaps: np.ndarray) -> np.ndarray:
        return np.exp(-self.variance / 2 * gaps**2)

    def _kraus(self, cutoffs: tuple[int, ...]) -> np.ndarray:
        ells = momenta(cutoffs[0])
        operators = self._zeros(len(ells), cutoffs)
        weights, modes = np.linalg.eigh(self._coherences(ells[:, None] - ells))
        # The rest are rounding errors, of either sign.
        weights[weights < 4 * np.finfo(float).eps * weights[-1]] = 0
        operators[:, ells, ells] = (modes * np.sqrt(weights)).T[::-1]
        return operators


@dataclass(frozen=True)
class MomentumDiffusion(RandomShift):
    """A kick X(+1) or X(−1), each with probability p/2. It adds p to the variance of ℓ.

    Operands: one rotor. At a cutoff a kick wraps cyclically, as `RotorX` does.

    Args:
        p: The probability of a kick.

    Example:
        >>> (abs(MomentumDiffusion(0.5).kraus([1])[:, :, 0]) ** 2).sum(axis=0).round(9).tolist()
        [0.5, 0.25, 0.25]
    """

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", probability("p", self.p))

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return kicks(self.p, count, rng)

    def _gate(self, argument: Any) -> Gate:
        return RotorX(argument)

    def _chances(self) -> dict[int, float]:
        return kick_chances(self.p)

    def _kraus(self, cutoffs: tuple[int, ...]) -> np.ndarray:
        operators = self._zeros(3, cutoffs)
        for operator, (m, chance) in zip(operators, self._chances().items(), strict=True):
            operator += math.sqrt(chance) * self._gate(m).matrix(cutoffs)
        return operators


def kick_chances(p: float) -> dict[int, float]:
    """The probability of each step."""
    return {0: 1 - p, 1: p / 2, -1: p / 2}


def kicks(p: float, size: Any, rng: np.random.Generator) -> np.ndarray:
    """An array of steps drawn from `kick_chances`."""
    uniform = rng.random(size)
    return 2 * (uniform < p / 2) - (uniform < p)


@dataclass(frozen=True)
class Relaxation(Jumps):
    """Decay towards ℓ = 0: each of the |ℓ| units of momentum is lost with probability p.

    It multiplies ⟨ℓ⟩ by 1 − p. It is what the jump operators Σ √(γ|ℓ|) |ℓ∓1⟩⟨ℓ|, one for each sign
    of ℓ, do in the time with p = 1 − e^{−γt}. It is not a transmon's T1, and heats its ground
    state; for that, see `decay_jumps` and `lindblad_channel`.

    Operands: one rotor.

    Args:
        p: The probability of losing each unit.

    Example:
        >>> (abs(Relaxation(0.5).kraus([2])[:, :, -2]) ** 2).sum(axis=0).round(9).tolist()
        [0.25, 0.0, 0.0, 0.25, 0.5]
    """

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", probability("p", self.p))

    def _draw(self, ells: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        ells = _machine_integers(ells)
        return -np.sign(ells) * rng.binomial(np.abs(ells), self.p)

    def _amplitudes(self, ells: np.ndarray, shift: int) -> np.ndarray:
        ells = _machine_integers(ells)
        chances = _binomial(abs(shift), np.abs(ells), self.p)
        return np.sqrt(chances * (np.sign(ells) != np.sign(shift)) if shift else chances)


def _binomial(count: int, trials: np.ndarray, p: float) -> np.ndarray:
    """The chance of ``count`` successes in each number of trials."""
    if (most := int(trials.max(initial=0))) > _FEW_TRIALS:
        from scipy.stats import binom

        return binom.pmf(count, trials, p)
    few = [math.comb(n, count) * p**count * (1 - p) ** max(n - count, 0) for n in range(most + 1)]
    return np.array(few)[trials]


def _machine_integers(ells: np.ndarray) -> np.ndarray:
    if ells.dtype == object and (widest := np.abs(ells).max()) >= SAFE_INTEGER:
        raise ValueError(f"Relaxation met the momentum {widest}; keep momenta below 2^62")
    return ells.astype(np.int64)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Kraus(Channel):
    """The channel ρ → Σ K ρ K†, for any matrices with Σ K†K = I.

    On a rotor with a larger cutoff, or none, the first operator is the identity on all states with
    a momentum past ``cutoffs``, and the others vanish there.

    Operands: as many qubits as the size of the matrices implies, then a rotor for each cutoff.

    Args:
        operators: The matrices K, each laid out as `Gate.matrix` lays out a unitary.
        cutoffs: The cutoff at which they are written, for each rotor.

    Example:
        >>> damping = Kraus([[[1, 0], [0, 0.8]], [[0, 0.6], [0, 0]]])
        >>> damping.num_qubits, damping.num_rotors
        (1, 0)
    """

    operators: np.ndarray
    cutoffs: tuple[int, ...]

    def __init__(self, operators: ArrayLike, cutoffs: Sequence[int] = ()) -> None:
        stack = checks.complex_array("operators", operators)
        limits = checks.integers("cutoffs", cutoffs, 0)
        if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or not stack.size:
            raise ValueError(f"operators has shape {stack.shape}; pass a list of square matrices")
        levels = math.prod(2 * cutoff + 1 for cutoff in limits)
        size, rest = divmod(stack.shape[1], levels)
        if rest or size & (size - 1) or (size == 1 and not limits):
            raise ValueError(
                f"operators are {stack.shape[1]}×{stack.shape[1]}, which does not suit cutoffs="
                f"{list(limits)}; the size must be 2^n for n qubits, times 2L+1 for each cutoff L"
            )
        tall, defect = checks.isometry(stack.reshape(-1, stack.shape[2]), operators)
        stack = tall.reshape(stack.shape).copy()
        if not defect <= checks.UNITARY_TOLERANCE:
            raise ValueError(
                f"operators do not keep the trace: Σ K†K differs from the identity by "
                f"{defect:.3g}; pass a complete set, to {checks.UNITARY_TOLERANCE:g}"
            )
        stack.flags.writeable = False
        vars(self).update(operators=stack, cutoffs=limits)

    @property
    def num_qubits(self) -> int:
        """How many qubits it acts on."""
        size = self.operators.shape[1]
        # The rotors contribute an odd factor.
        return (size & -size).bit_length() - 1

    @property
    def num_rotors(self) -> int:
        """How many rotors it acts on."""
        return len(self.cutoffs)

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        for own, cutoff, rotor in zip(self.cutoffs, cutoffs, rotors, strict=True):
            require_inside(self.name, [own], cutoff, rotor)

    def _kraus(self, cutoffs: tuple[int, ...]) -> np.ndarray:
        operators = self._zeros(len(self.operators), cutoffs)
        rows = np.arange(2**self.num_qubits)
        for own, cutoff in zip(self.cutoffs, cutoffs, strict=True):
            rows = (rows[:, None] * (2 * cutoff + 1) + momenta(own) % (2 * cutoff + 1)).ravel()
        np.fill_diagonal(operators[0], 1)
        operators[:, rows[:, None], rows] = self.operators
        return operators

    def _key(self) -> Hashable:
        # Adding zero turns -0.0 into 0.0.
        return self.cutoffs, self.operators.shape, (self.operators + 0).tobytes()

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Kraus) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return Kraus, (self.operators, self.cutoffs)

    def __repr__(self) -> str:
        if self.operators.size > _SHOWN_ENTRIES:
            count, size, _ = self.operators.shape
            return f"<Kraus: {count} operator(s) of size {size}, cutoffs {self.cutoffs}>"
        return f"Kraus(operators={self.operators.tolist()}, cutoffs={self.cutoffs})"
