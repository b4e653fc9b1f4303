"""Cut wide steps into narrow ones, and bundle the steps that share a set of wires."""

from __future__ import annotations

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from shared_core.actions import kinds
from shared_core.actions.functions import Polynomial
from shared_core.basics.windows import Cutoffs
from shared_core.engines.mps.parts import WIDE, needs_parts
from shared_core.engines.program.steps import PlacedStep, folded, on_axes
from shared_core.operators.algebra import Operator, Term, exact_terms


class Bundle(NamedTuple):
    """Steps that are applied while the wires with these ``axes`` are one tensor."""

    axes: frozenset[int]
    steps: list[PlacedStep]


def is_exact(placed: PlacedStep) -> bool:
    """Whether a step neither meets a cutoff nor spreads a rotor, and so needs no centre."""
    return not placed.rotors or _stays(placed.step.action)


@functools.lru_cache(maxsize=4096)
def _stays(action: kinds.Action) -> bool:
    if isinstance(action, kinds.Exponential):
        return all(monomial.is_diagonal for monomial in action.generator.terms)
    return isinstance(action, (kinds.Phase, kinds.PauliPhase, kinds.Select))


def _commute(groups: Iterable[list[Term]], free: bool) -> bool:
    """Whether sums of terms commute, as a wire that several share sees one Pauli letter, momenta
    alone or angles alone. Functions of an angle commute only if rotors are ``free`` of cutoffs."""
    seen: dict[int, set[str]] = defaultdict(set)
    users: dict[int, set[int]] = defaultdict(set)
    for number, terms in enumerate(groups):
        for (paulis, factors), _ in terms:
            letters: dict[int, str] = dict(paulis)
            for rotor, shift, power in factors:
                letters[~rotor] = "ℓ" * bool(power) + ("θ" if free else "θℓ") * bool(shift)
            for wire, own in letters.items():
                seen[wire].update(own)
                users[wire].add(number)
    return all(len(seen[wire]) == 1 or len(users[wire]) == 1 for wire in seen)


@functools.lru_cache(maxsize=256)
def _factors(action: kinds.Action, qubits: int, rotors: int, free: bool) -> list[kinds.Step]:
    """An action as commuting steps on fewer wires, or as it is."""
    whole = kinds.Step(action, tuple(range(qubits)), tuple(range(rotors)))
    if isinstance(action, kinds.Phase) and isinstance(action.function, Polynomial):
        phases: dict[tuple[int, ...], dict] = defaultdict(dict)
        for powers, turns in action.function.terms.items():
            own = tuple(j for j, power in enumerate(powers) if power)
            phases[own][tuple(filter(None, powers))] = turns
        return [kinds.Step(kinds.Phase(Polynomial(phases[own])), (), own) for own in sorted(phases)]
    if not isinstance(action, kinds.Exponential):
        return [whole]
    groups = defaultdict(list)
    for term in exact_terms(action.generator):
        (paulis, factors), _ = term
        groups[tuple(q for q, _ in paulis), tuple(f.rotor for f in factors)].append(term)
    if len(groups) == 1 or not _commute(groups.values(), free):
        return [whole]
    parts = (dataclasses.replace(action, generator=Operator(groups[k])) for k in sorted(groups))
    return [s for part in parts for s in folded(kinds.compact_step(whole._replace(action=part)))]


def narrowed(steps: Iterable[PlacedStep], qubits: int, cutoffs: Cutoffs) -> Iterator[PlacedStep]:
    """The steps, with each wide one that is a product of commuting factors replaced by those."""
    for placed in steps:
        step = placed.step
        if len(step.qubits) + len(step.rotors) <= WIDE:
            yield placed
            continue
        free, count = all(cutoffs[j] is None for j in placed.rotors), len(step.qubits)
        controls = tuple((count + k, bit) for k, (_, bit) in enumerate(step.controls))
        parts = _factors(step.action, count, len(step.rotors), free)
        own = [*placed.axes[len(controls) :][:count], *placed.axes[: len(controls)]]
        parts = [part._replace(controls=controls + part.controls) for part in parts]
        yield from on_axes(parts, own, placed.rotors, qubits, placed.position, placed.scope)


def bundles(steps: Iterable[PlacedStep]) -> list[Bundle]:
    """The steps in an order with the same effect, bundled while one's wires hold another's.

    That saves decompositions, and keeps a charge that only two gates together conserve.
    """
    done: list[Bundle] = []
    for placed in steps:
        axes, last = frozenset(placed.axes), done[-1] if done else None
        if last is None or needs_parts(placed) or needs_parts(last.steps[0]):
            done.append(Bundle(axes, [placed]))
        elif axes <= last.axes or (axes > last.axes and len(last.axes) > 1):
            last.steps.append(placed)
            done[-1] = Bundle(axes | last.axes, last.steps)
        elif len(axes) == 1 and len(last.axes) > 1 and is_exact(placed):
            # It commutes with the open bundle, which later steps may still join.
            if len(done) > 1 and done[-2].axes == axes:
                done[-2].steps.append(placed)
            else:
                done.insert(-1, Bundle(axes, [placed]))
        else:
            done.append(Bundle(axes, [placed]))
    return done
