"""The phase between a momentum code and an angle code, and the Fourier transform built on it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import Real, real_or_symbol
from shared_core.basics.runtime import memory
from shared_core.basics.windows import labels, window
from shared_core.circuit.circuit import Circuit
from shared_core.gates import CPHS, Gate, MomentumPhase, RotorUnitary
from shared_core.qft.codes import (
    AngleCode,
    MomentumCode,
    angle_code,
    angle_to_momentum,
    common_cutoff,
    decoder,
    partner_code,
)
from shared_core.qft.digits import digit_couplings, with_options

MixedPhaseForm: TypeAlias = Literal["logical", "cphs", "multiplication"]


def _staircase(dimension: int, cutoff: int) -> np.ndarray:
    """ΠgΠ, where g(θ) is the x of the nearest θ_x."""
    from scipy.linalg import toeplitz

    memory.require_amplitudes((2 * cutoff + 1) ** 2, "a rotor's matrix", copies=5)
    harmonics = np.arange(2 * cutoff + 1)
    cells = np.fft.fft(np.arange(dimension))[harmonics % dimension]
    return toeplitz(cells * np.sinc(harmonics / dimension) / dimension)


class _MixedPhase:
    """Each form is a phase that is diagonal in momentum, between changes of basis."""

    def __init__(self, angle: AngleCode, momentum: MomentumCode, form: Any, cutoff: int) -> None:
        self.form = checks.choice("form", form, ("logical", "cphs", "multiplication"))
        if self.form == "cphs" and not momentum.is_plain:
            raise ValueError(
                "form='cphs' needs the momentum code with |p̄⟩ = |p⟩, as CPHS would dephase an "
                "envelope; use form='logical', or leave the envelope out"
            )
        self.dimension = angle.dimension
        # Each change of basis, and which of the two rotors it acts on.
        changes: list[tuple[Gate, int]] = [] if momentum.is_plain else [(decoder(momentum), 0)]
        self.digits: Iterable[tuple[int, float]]
        if self.form == "multiplication":
            values, vectors = np.linalg.eigh(_staircase(angle.dimension, cutoff))
            changes.append((RotorUnitary(vectors.conj().T, window(cutoff)), 1))
            self.digits = list(zip(window(cutoff), values.tolist(), strict=True))
        else:
            changes.append((decoder(angle), 1))
            self.digits = [(x, x) for x in range(1, angle.dimension)]
        self.before = changes
        self.after = [(gate.inverse(), place) for gate, place in changes]

    def _diagonal(self, beta: Real) -> Gate:
        if self.form == "cphs":
            return CPHS(beta)
        digits = range(1, self.dimension)
        return MomentumPhase({(p, ell): beta * (p * x) for p in digits for ell, x in self.digits})

    def append_to(self, circuit: Circuit, beta: Real, rotors: tuple[int, int]) -> None:
        for gate, place in self.before:
            circuit.append(gate, rotors=[rotors[place]])
        circuit.append(self._diagonal(beta), rotors=rotors)
        for gate, place in self.after:
            circuit.append(gate, rotors=[rotors[place]])


def _codes(code: Any, momentum: Any, cutoff: Any) -> tuple[MomentumCode, int]:
    """The checked momentum code, and a cutoff that holds both codes and the bare digits."""
    momentum = partner_code("momentum", momentum, angle_code("code", code).dimension)
    return momentum, common_cutoff(cutoff, code, momentum, MomentumCode(code.dimension))


def mixed_phase(
    beta: Real,
    code: AngleCode,
    momentum: MomentumCode | None = None,
    *,
    form: MixedPhaseForm = "logical",
    cutoff: int | None = None,
) -> Circuit:
    """Λ(β), which gives |p̄⟩|x̄⟩ the phase e^{iβpx}.

    Rotor 0 holds the momentum code, and rotor 1 the angle code.

    Args:
        beta: The angle β.
        code: The angle code.
        momentum: The momentum code. By default |p̄⟩ = |p⟩.
        form: "logical" is exp(iβ D_M ⊗ D_A), which is the identity off the codes. "cphs" is
            T†·CPHS(β)·T, for the default momentum code only. "multiplication" is the approximation
            exp(iβ D_M ⊗ g(θ)), where g is the digit nearest to θ, projected on the cutoff's
            window; see `multiplication_error`.
        cutoff: The cutoff of both rotors. By default, the smallest that holds the codes.

    Example:
        >>> mixed_phase(0.3, AngleCode(4, kappa=10), form="cphs").count_ops()
        {'RotorUnitary': 2, 'CPHS': 1}
    """
    beta, (momentum, cutoff) = real_or_symbol("beta", beta), _codes(code, momentum, cutoff)
    circuit = Circuit(0, [cutoff] * 2)
    _MixedPhase(code, momentum, form, cutoff).append_to(circuit, beta, (0, 1))
    return circuit


def angle_momentum(
    code: AngleCode,
    rotors: int = 1,
    momentum: MomentumCode | None = None,
    *,
    form: MixedPhaseForm = "logical",
    cutoff: int | None = None,
    swaps: bool = False,
    inverse: bool = False,
    error: float = 0.0,
) -> Circuit:
    """The Fourier transform on N = d^rotors points, from angle codes to momentum codes, for any d.

    It takes |X̄⟩ to Σ_P e^{2πi·XP/N}|P̄⟩/√N, with `angle_to_momentum` on each rotor and a
    `mixed_phase` on each pair. Rotor 0 holds the most significant digit of X, and the least
    significant of P.

    Args:
        code: The angle code of the input.
        rotors: How many rotors there are.
        momentum: The momentum code of the output. By default |p̄⟩ = |p⟩.
        form, cutoff: As for `mixed_phase`.
        swaps, inverse, error: As for `momentum_code`. The error of the form "multiplication" comes
            on top of ``error``.

    Example:
        >>> angle_momentum(AngleCode(3, kappa=5), rotors=3).count_ops()["MomentumPhase"]
        3
    """
    rotors, (momentum, cutoff) = checks.integer("rotors", rotors, 1), _codes(code, momentum, cutoff)
    couplings = digit_couplings(code.dimension, rotors, error)
    circuit, mixed = Circuit(0, [cutoff] * rotors), _MixedPhase(code, momentum, form, cutoff)
    local = angle_to_momentum(code, momentum)
    for rotor, later in enumerate(couplings):
        circuit.append(local, rotors=[rotor])
        for other, angle in later:
            mixed.append_to(circuit, angle, (rotor, other))
    return with_options(circuit, swaps, inverse)


class MultiplicationReport(NamedTuple):
    """How far exp(iβ D_M ⊗ g(θ)) is from Λ(β) on the codes, in operator norm.

    Always leakage ≤ error ≤ bound ≤ core_bound, down to rounding.

    Attributes:
        error: The distance, on an infinite rotor.
        leakage: The largest norm that leaves the codes, on an infinite rotor.
        bound: |β|(d−1)‖(g − D_A)Π_A‖. It holds for the circuit at any cutoff too.
        core_bound: |β|(d−1)√(Σ_x Δ_x² η), where Δ_x = max(x, d−1−x).
        tail: η, the probability of a codeword outside its cell |θ − θ_x| < π/d.
    """

    error: float
    leakage: float
    bound: float
    core_bound: float
    tail: float


def _sampled_words(code: AngleCode) -> np.ndarray:
    """Each ψ_x at the quadrature nodes of each cell, times the root of their weights."""
    from scipy.special import roots_legendre

    d, momenta = code.dimension, labels(window(code.cutoff))
    count = math.ceil(math.tau * code.cutoff / d) + 20
    memory.require_amplitudes(count * (len(momenta) + d * d), "a code's wave functions", copies=5)
    nodes, weights = roots_legendre(count)
    waves = np.exp(1j * math.pi / d * np.outer(nodes, momenta)) @ code._words(code.cutoff)
    in_first_cell = waves * np.sqrt(weights / (2 * d))[:, None]
    return np.array([np.roll(in_first_cell, cell, axis=1) for cell in range(d)])


def multiplication_error(beta: float, code: AngleCode) -> MultiplicationReport:
    """The error and leakage of the mixed phase as a multiplication, with the paper's bounds.

    They do not depend on the momentum code, and are small once κ is well above d².

    Args:
        beta: The angle β.
        code: The angle code.

    Example:
        >>> report = multiplication_error(math.tau / 16, AngleCode(4, kappa=40))
        >>> report.leakage <= report.error <= report.bound <= report.core_bound < 1e-4
        True
    """
    beta, d = checks.real("beta", beta), angle_code("code", code).dimension
    by_cell = _sampled_words(code)
    words, digits = by_cell.reshape(-1, d), np.arange(d)
    misread = np.repeat(digits, by_cell.shape[1])[:, None] - digits
    error = leakage = 0.0
    for p in range(1, d):
        # The phase e^{iβpx} of each column changes neither norm.
        defect = np.expm1(1j * beta * p * np.arange(1 - d, d))[misread + d - 1] * words
        error = max(error, tall_norm(defect))
        leakage = max(leakage, tall_norm(defect - words @ (words.conj().T @ defect)))
    tail, scale = float(np.linalg.norm(by_cell[1:, :, 0])) ** 2, abs(beta) * (d - 1)
    core = math.sqrt(tail * (np.maximum(digits, d - 1 - digits) ** 2).sum())
    bound = scale * tall_norm(misread * words)
    return MultiplicationReport(error, leakage, bound, scale * core, tail)


def tall_norm(tall: np.ndarray) -> float:
    """The operator norm of a tall matrix, from its small Gram matrix."""
    return math.sqrt(np.linalg.eigvalsh(tall.conj().T @ tall)[-1])
