"""The standard states of one rotor. Join them, and add qubits, with `State.tensor`."""

from __future__ import annotations

from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import cis, exact_turns, multiples
from shared_core.basics.windows import check_cutoffs, offset
from shared_core.gates.arguments import require_inside
from shared_core.states.packets import Packet, mathieu_packet, reach, von_mises_packet
from shared_core.states.sparse import SparseAmplitudes
from shared_core.states.state import Record, State, initial_state


def _not_negative(name: str, value: Any) -> float:
    if (result := checks.real(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, got {result}; move the peak with angle")
    return result


def _placed(packet: Packet, angle: Any, momentum: Any, cutoff: Any) -> State:
    """X(momentum)·Z(−angle) of a packet, with the distance that a cutoff moves it as its error."""
    angle, momentum = checks.real("angle", angle), checks.integer("momentum", momentum)
    (momenta, values), error = packet.truncated(packet.cutoff())
    values = values * cis(multiples(-exact_turns(angle), momenta))
    packet = Packet(offset(momenta, momentum), values)
    if cutoff is not None:
        cutoff = checks.integer("cutoff", cutoff, 0)
        require_inside("the state's center", [momentum], cutoff, 0)
        packet, lost = packet.truncated(cutoff)
        error += lost
    data = SparseAmplitudes(0, packet.momenta[:, None], packet.values)
    return State(data, (cutoff,), Record(error, {0: error}))


def momentum_state(momentum: int, cutoff: int | None = None) -> State:
    """The momentum eigenstate |ℓ⟩.

    Args:
        momentum: The integer ℓ.
        cutoff: The rotor's cutoff. None is an infinite rotor.

    Example:
        >>> momentum_state(-2).momentum_distribution(0)
        {-2: 1.0}
    """
    pair = (), (checks.integer("momentum", momentum),)
    return initial_state(pair, 0, check_cutoffs([cutoff]), "the state")


def von_mises_state(
    kappa: float, angle: float = 0.0, momentum: int = 0, cutoff: int | None = None
) -> State:
    """The wave packet ψ(θ) ∝ e^{κ cos(θ − angle) + i·momentum·θ}.

    Its amplitudes at the origin are I_ℓ(κ)/√I_0(2κ), and its angle density has concentration 2κ.

    Args:
        kappa: The sharpness κ ≥ 0.
        angle: The mean angle.
        momentum: The mean momentum, an integer.
        cutoff: The rotor's cutoff. The state is projected on it and normalized, and its
            ``truncation_error`` says how far that moved it. None is an infinite rotor.

    Example:
        >>> round(von_mises_state(1000, angle=2.0).circular_mean(0), 9)
        2.0
    """
    kappa = _not_negative("kappa", kappa)
    packet = von_mises_packet(kappa) if kappa else Packet.even(np.ones(1))
    return _placed(packet, angle, momentum, cutoff)


def mathieu_state(
    strength: float, angle: float = 0.0, momentum: int = 0, cutoff: int | None = None
) -> State:
    """The ground state of (ℓ − momentum)² − λ cos(θ − angle), the Mathieu function ce₀.

    No state with the same spread of momentum has a smaller circular variance.

    Args:
        strength: The depth λ ≥ 0 of the potential.
        angle, momentum, cutoff: As for `von_mises_state`.

    Example:
        >>> round(mathieu_state(1e6).circular_variance(0) * 8e6**0.5, 3)
        1.0
    """
    return _placed(mathieu_packet(_not_negative("strength", strength)), angle, momentum, cutoff)


def comb_state(
    period: int, width: float, angle: float = 0.0, residue: int = 0, cutoff: int | None = None
) -> State:
    """The rotor GKP state Σ e^{−ℓ²/(4·width²) − iℓ·angle}|ℓ⟩, over ℓ ≡ residue modulo ``period``.

    In angle it has ``period`` evenly spaced peaks, each with a deviation of about 1/(2·width).

    Args:
        period: The spacing of the teeth in momentum.
        width: The deviation of ℓ under the Gaussian envelope.
        angle: The place of one peak.
        residue: The place of one tooth.
        cutoff: As for `von_mises_state`.

    Example:
        >>> list(comb_state(3, width=2, residue=1, cutoff=6).momentum_distribution(0))
        [-5, -2, 1, 4]
    """
    period, width = checks.integer("period", period, 1), checks.positive("width", width)
    nearest = (checks.integer("residue", residue) + period // 2) % period - period // 2
    teeth = reach(width / period)
    momenta = offset(period * np.arange(-teeth, teeth + 1, dtype=object), nearest)
    # Relative to the tallest tooth, so that a narrow envelope does not underflow.
    variance = max(width**2, 1e-100)
    values = np.exp((float(nearest) ** 2 - momenta.astype(float) ** 2) / (4 * variance))
    return _placed(Packet(momenta, values / np.linalg.norm(values)), angle, 0, cutoff)
