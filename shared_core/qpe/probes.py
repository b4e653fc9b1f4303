"""The rotor states that probe a phase."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.windows import labels, window
from shared_core.gates.arguments import flag
from shared_core.gates.tabulated import checked_amplitudes
from shared_core.states.circular import angle_array, holevo_variance
from shared_core.states.packets import Packet, mathieu_packet, require_momenta
from shared_core.states.state import State

# The norm left out of a Mathieu probe. A smaller one would only ask for higher powers of U.
_MATHIEU_TAIL = 1e-10
# Outside this range, rounding in the eigenproblem spoils the energy.
_MATHIEU_ENERGIES = (1e-10, 1e8)


class Probe:
    """The rotor state Σ a_ℓ|ℓ⟩ that phase estimation starts from.

    Args:
        amplitudes: A normalized mapping from ℓ to a_ℓ, or a `State` of one rotor and no qubit.

    Example:
        >>> probe = Probe({0: 0.6, 1: 0.8})
        >>> round(probe.circular_variance, 9), round(probe.energy, 9)
        (0.52, 0.64)
    """

    def __init__(self, amplitudes: Mapping[int, complex] | State) -> None:
        if isinstance(amplitudes, State):
            amplitudes = amplitudes.rotor_amplitudes()
        self._table = checked_amplitudes("the probe", amplitudes)
        self._packet = Packet.of(self._table)

    @functools.cached_property
    def amplitudes(self) -> Mapping[int, complex]:
        """The nonzero a_ℓ, keyed by ℓ. They are floats if all are real."""
        if any(value.imag for value in self._table.values()):
            return self._table
        return FrozenMap((ell, value.real) for ell, value in self._table.items())

    @property
    def window(self) -> range:
        """The momenta from the lowest occupied to the highest."""
        return range(int(self._packet.momenta[0]), int(self._packet.momenta[-1]) + 1)

    @property
    def cutoff(self) -> int:
        """The largest occupied |ℓ|, which is the highest power of U that the oracle applies."""
        return max(-self.window.start, self.window.stop - 1)

    @property
    def energy(self) -> float:
        """The kinetic energy E = ⟨ℓ²⟩."""
        return _energy(self._packet)

    @property
    def circular_variance(self) -> float:
        """V = 1 − |⟨e^{iθ}⟩|."""
        return _circular_variance(self._packet)

    @property
    def holevo_variance(self) -> float:
        """|⟨e^{iθ}⟩|⁻² − 1."""
        return holevo_variance(self.circular_variance)

    @property
    def precision(self) -> float:
        """Δ = √(2V), the scale of the error of one shot."""
        return math.sqrt(2 * self.circular_variance)

    @functools.cached_property
    def state(self) -> State:
        """The probe as a state of one rotor."""
        keyed = {((), (ell,)): value for ell, value in self._table.items()}
        return State.from_amplitudes(keyed, [self.cutoff])

    def density(self, thetas: ArrayLike, phase: float = 0.0) -> np.ndarray:
        """|Σ a_ℓ e^{iℓ(θ − phase)}|²/2π, the density of the measured angle for an eigenstate."""
        offsets = angle_array("thetas", thetas) - checks.real("phase", phase)
        return self.state.angle_density(0, offsets)

    def __eq__(self, other: object) -> bool:
        return self._table == other._table if isinstance(other, Probe) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self._table.items()))

    def __repr__(self) -> str:
        return (
            f"<Probe: ℓ from {self.window.start} to {self.window.stop - 1}, "
            f"energy {self.energy:.4g}, circular variance {self.circular_variance:.4g}>"
        )


ProbeLike: TypeAlias = Probe | Mapping[int, complex] | State


def as_probe(probe: Any) -> Probe:
    """A user's probe, in any of its forms."""
    if isinstance(probe := checks.labelled("probe", probe), (Mapping, State)):
        return Probe(probe)
    remedy = "pass one such as qpe.cosine_probe(7), or a mapping from momentum to amplitude"
    return checks.instance("probe", probe, Probe, remedy)


def _energy(packet: Packet) -> float:
    return float(np.abs(packet.values) ** 2 @ packet.momenta.astype(float) ** 2)


def _circular_variance(packet: Packet) -> float:
    # Half the squared distance from the packet to its shift, which unlike 1 − R does not cancel.
    adjacent = np.diff(packet.momenta) == 1
    lower, upper = packet.values[:-1], packet.values[1:]
    resultant = np.vdot(upper[adjacent], lower[adjacent])
    if not resultant:
        return 1.0
    steps = (upper * (resultant / abs(resultant)) - lower)[adjacent]
    ends = [packet.values[0], packet.values[-1]]
    misfit = np.concatenate([steps, ends, lower[~adjacent], upper[~adjacent]])
    return min(float(np.vdot(misfit, misfit).real) / 2, 1.0)


def _checked_cutoff(cutoff: Any) -> int:
    cutoff = checks.integer("cutoff", cutoff, 0)
    require_momenta(2 * cutoff + 1, "a probe")
    return cutoff


def uniform_probe(cutoff: int, centered: bool = True) -> Probe:
    """Equal amplitudes on d momenta. The measured angle follows the Fejér kernel, and V = 1/d.

    Args:
        cutoff: The largest momentum L.
        centered: Use ℓ = −L … L. If False, use ℓ = 0 … L, as a register of qubits would.

    Example:
        >>> uniform_probe(3, centered=False).amplitudes
        {0: 0.5, 1: 0.5, 2: 0.5, 3: 0.5}
    """
    cutoff = _checked_cutoff(cutoff)
    span = window(cutoff) if flag("centered", centered) else range(cutoff + 1)
    return Probe(dict.fromkeys(span, 1 / math.sqrt(len(span))))


def cosine_probe(cutoff: int) -> Probe:
    """a_ℓ = cos(πℓ/(2L+2))/√(L+1), which has the least circular variance on |ℓ| ≤ L.

    Args:
        cutoff: The largest momentum L.

    Example:
        >>> round(cosine_probe(2).circular_variance, 6)  # 1 − cos(π/6)
        0.133975
    """
    cutoff = _checked_cutoff(cutoff)
    return Probe(
        Packet.even(np.cos(math.pi * labels(range(cutoff + 1)) / (2 * cutoff + 2))).table()
    )


def _mathieu_where(miss: Callable[[Packet], float]) -> Probe:
    """The Mathieu probe at which ``miss``, which rises with λ, is zero."""
    from scipy.optimize import brentq

    def at(log_strength: float) -> float:
        return miss(mathieu_packet(math.exp(log_strength)))

    step, near = (-3.0 if at(0.0) > 0 else 3.0), 0.0
    while at(near + step) * step < 0:
        near += step
    packet = mathieu_packet(math.exp(brentq(at, near, near + step, xtol=1e-13)))
    return Probe(packet.truncated(packet.cutoff(_MATHIEU_TAIL))[0].table())


def mathieu_probe(energy: float) -> Probe:
    """The probe with the least circular variance at a given ⟨ℓ²⟩.

    It is the ground state of ℓ² − λ cos θ at the λ that gives this energy, cut off where the norm
    left out is 1e-10.

    Args:
        energy: The kinetic energy E, from 1e-10 to 1e8.

    Example:
        >>> probe = mathieu_probe(1000)
        >>> round(probe.energy, 6), round(8 * probe.energy * probe.circular_variance, 3)
        (1000.0, 1.0)
    """
    energy = checks.positive("energy", energy)
    low, high = _MATHIEU_ENERGIES
    if not low <= energy <= high:
        raise ValueError(
            f"energy={energy:g} is out of range; pass one from {low:g} to {high:g}, "
            "or use cosine_probe"
        )
    return _mathieu_where(lambda packet: _energy(packet) / energy - 1)


def cheapest_probe(precision: float, resource: Literal["cutoff", "energy"] = "cutoff") -> Probe:
    """The cheapest probe whose error scale for one shot, Δ = √(2V), is at most ``precision``.

    The error of an estimate from n shots is about Δ/√n.

    Args:
        precision: The wanted Δ, in radians.
        resource: What to spend least of. "cutoff" gives a cosine probe, and "energy" a Mathieu one.

    Example:
        >>> cheapest_probe(0.1).cutoff, round(cheapest_probe(0.1, "energy").energy, 1)
        (15, 24.9)
    """
    precision = checks.positive("precision", precision)
    resource = checks.choice("resource", resource, ("cutoff", "energy"))
    if precision >= math.sqrt(2):
        return cosine_probe(0)
    if resource == "cutoff":
        # Δ = 2 sin(π/(4L+4)). The margin keeps a probe's own precision from rounding up.
        cells = math.pi / (4 * math.asin(max(precision, 1e-300) / 2))
        return cosine_probe(math.ceil(cells * (1 - 1e-13)) - 1)
    if precision < (finest := 0.5 / math.sqrt(_MATHIEU_ENERGIES[1])):
        raise ValueError(
            f"precision={precision:g} is too fine for a Mathieu probe; pass {finest:g} or more, "
            "or resource='cutoff'"
        )
    # The margin covers the rounding of the eigenproblem.
    wanted = precision**2 / 2 * (1 - 1e-7)
    return _mathieu_where(lambda packet: 1 - _circular_variance(packet) / wanted)
