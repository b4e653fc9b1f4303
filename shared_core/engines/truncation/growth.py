"""How far an exponential can spread a state."""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from shared_core.actions.kinds import Action, Exponential, Relabel
from shared_core.basics.windows import Cutoffs, Windows, window
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.truncation.confinement import leak_rate
from shared_core.operators.algebra import Monomial, Operator, compacted, translated

# A window is widened until what can reach its ends is far below rounding.
UNREACHED = 1e-17
_RATES = np.geomspace(1e-6, 40, 120)
_MAX_HALVINGS = 12
_MAX_MARGIN = 2**62
_CONFINING_MARGINS = [base << doubling for doubling in range(12) for base in (16, 24)]
_MAX_CONFINING_WINDOW = 2**20


@functools.lru_cache(maxsize=1024)
def _margin(couplings: tuple[tuple[int, float], ...], error: float) -> int:
    """A distance past which the amplitude is under ``error``, for pairs (shift, |t·c|).

    The weighted norm ‖e^{μℓ}ψ‖ grows by at most exp Σ|t·c| sinh(μ·shift), whatever the diagonal
    terms are, so the amplitude at distance K is at most e^{−μK} times that.
    """
    if not couplings:
        return 0
    longest = max(shift for shift, _ in couplings)
    rates = _RATES / longest
    growth = sum(strength * np.sinh(rates * shift) for shift, strength in couplings)
    flux = 1 + 2 * sum(strength for _, strength in couplings)
    return math.ceil(np.min((growth + math.log(flux / error)) / rates)) + longest


def _margins(action: Exponential, windows: Windows, error: float) -> list[int]:
    """The margin of each rotor, with powers of ℓ taken at their largest on the windows."""
    generator = action.generator
    if any(m.degree and not m.is_diagonal for m in generator.terms):
        # About the windows' own middle, the terms of (ℓ − 10⁹)·cos θ do not overstate their sum.
        middles = [0 if 0 in span else (span.start + span.stop) // 2 for span in windows]
        generator = translated(generator, middles)
        windows = tuple(
            range(r.start - m, r.stop - m) for r, m in zip(windows, middles, strict=True)
        )
    sizes = [float(max(abs(span.start), abs(span.stop - 1))) for span in windows]
    couplings: list[list[tuple[int, float]]] = [[] for _ in windows]
    for monomial, coefficient in generator.terms.items():
        strength = abs(action.time * coefficient)
        for rotor, shift, power in monomial.factors:
            strength *= (sizes[rotor] + abs(shift)) ** power
        for rotor, shift, _ in monomial.factors:
            if shift and strength:
                couplings[rotor].append((abs(shift), strength))
    return [_margin(tuple(pairs), error) for pairs in couplings]


def has_kinetic_term(action: Action) -> bool:
    """Whether it is an exponential in which basis states differ in energy."""
    terms = action.generator.terms if isinstance(action, Exponential) else ()
    return any(monomial.is_diagonal and (monomial.factors or monomial.paulis) for monomial in terms)


def reach(action: Action, windows: Windows, error: float) -> list[int]:
    """About how far past its window a step can carry each rotor."""
    if isinstance(action, Exponential):
        return _margins(action, windows, min(max(error, UNREACHED), 0.5))
    if not isinstance(action, Relabel):
        return [0] * len(windows)
    sizes = [span.stop - 1 for span in windows]
    return [
        abs(offset) + sum(abs(a) * size for a, size in zip(row, sizes, strict=True)) - own
        for row, offset, own in zip(action.matrix, action.offset, sizes, strict=True)
    ]


def _padded(span: range, margin: int, cutoff: int | None, cyclic: bool) -> range:
    if not margin:
        return span
    # Round numbers let later gates find their tables already built.
    low, high = (span.start - margin) // 4 * 4, -((-span.stop - margin) // 4) * 4
    if cutoff is None or (-cutoff <= low and high <= cutoff + 1):
        return range(low, high)
    return window(cutoff) if cyclic else range(max(low, -cutoff), min(high, cutoff + 1))


@functools.lru_cache(maxsize=1024)
def working_windows(action: Exponential, occupied: Windows, cutoffs: Cutoffs) -> Windows | None:
    """Windows within the cutoffs that the evolution of ``occupied`` does not leave.

    None means that the couplings grow with ℓ too fast to tell; a shorter time may do.
    """
    cone = _light_cone(action, occupied, cutoffs)
    if cone is None or action.cyclic or not has_kinetic_term(action):
        return cone
    # The cone widens with the time, but a kinetic term soon stops the state.
    for margin in _CONFINING_MARGINS:
        windows = tuple(
            range(max(padded.start, wide.start), min(padded.stop, wide.stop))
            for span, wide in zip(occupied, cone, strict=True)
            for padded in [_padded(span, margin, None, False)]
        )
        if windows == cone or max(w.stop - w.start for w in windows) > _MAX_CONFINING_WINDOW:
            break
        if abs(action.time) * leak_rate(action.generator, occupied, windows, cone) <= UNREACHED:
            return windows
    return cone


def _light_cone(action: Exponential, occupied: Windows, cutoffs: Cutoffs) -> Windows | None:
    """`working_windows` from the speed of the hops alone."""
    windows = occupied
    for _ in range(8):
        margins = _margins(action, windows, UNREACHED)
        wider = tuple(map(_padded, occupied, margins, cutoffs, [action.cyclic] * len(cutoffs)))
        if all(
            a.start >= b.start and a.stop <= b.stop for a, b in zip(wider, windows, strict=True)
        ):
            return windows
        if max(margins) > _MAX_MARGIN:
            break
        windows = wider
    return None


def trimmed(span: range, chances: np.ndarray, allowance: float) -> tuple[range, float]:
    """A window less a tail of at most this probability at each end, and the probability lost."""
    tails = chances.cumsum(), chances[::-1].cumsum()
    cuts = [int(tail.searchsorted(allowance, "right")) for tail in tails]
    loss = sum(float(tail[n - 1]) for tail, n in zip(tails, cuts, strict=True) if n)
    return span[cuts[0] : len(chances) - cuts[1]], loss


def halves(placed: PlacedStep, depth: int) -> list[PlacedStep]:
    """An exponential as two of half the time."""
    action = placed.step.action
    assert isinstance(action, Exponential)
    if depth >= _MAX_HALVINGS:
        raise ValueError(
            f"the gate at position {placed.position} drives rotors {list(placed.rotors)} to "
            "unbounded momenta too fast to follow; give them cutoffs, or use a shorter time"
        )
    half = dataclasses.replace(action, time=action.time / 2)
    return [placed._replace(step=placed.step._replace(action=half))] * 2


def cosines(placed: PlacedStep) -> list[PlacedStep]:
    """A function of angles as one step for each cosine, since these commute on infinite rotors.

    Any other exponential stays whole.
    """
    action = placed.step.action
    assert isinstance(action, Exponential)
    terms = action.generator.terms
    if any(m.paulis or any(factor.power for factor in m.factors) for m in terms):
        return [placed]
    groups: dict[tuple, list[tuple[Monomial, complex]]] = {}
    for term in terms.items():
        hop, back = ([(j, sign * m) for j, m, _ in term[0].factors] for sign in (1, -1))
        groups.setdefault(tuple(max(hop, back)), []).append(term)
    constant, first, parts = groups.pop((), []), len(placed.axes) - len(placed.rotors), []
    for group in groups.values():
        generator, _, own = compacted(Operator(group + constant))
        step = placed.step._replace(
            action=dataclasses.replace(action, generator=generator),
            rotors=tuple(placed.step.rotors[j] for j in own),
        )
        axes = placed.axes[:first] + tuple(placed.axes[first + j] for j in own)
        rotors, constant = tuple(placed.rotors[j] for j in own), []
        parts.append(placed._replace(step=step, axes=axes, rotors=rotors))
    return parts or [placed]
