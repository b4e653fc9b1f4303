"""Product formulas and a variational circuit for a gauge model, from the gates of the paper."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, cast

from shared_core.actions.kinds import Exponential
from shared_core.basics import checks
from shared_core.basics.linalg.product_formulas import ORDERS, require_room, schedule
from shared_core.basics.parameters import Parameter, Real, real_or_symbol
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Instruction
from shared_core.gates import FreeRotation
from shared_core.gates.base import steps as gate_steps
from shared_core.gates.criteria.report import PlacedGate
from shared_core.gates.exponentials import PSR, Cosine, Hopping, Plaquette
from shared_core.gates.phases import QUAD, RotorZ
from shared_core.gates.qubit import PauliRotation, QubitGate
from shared_core.gates.shifts import SUM, CShift, RotorX
from shared_core.gauge.basis_states import single_basis_state
from shared_core.gauge.grids import Walk
from shared_core.gauge.theory import Theory
from shared_core.hamiltonians.colouring import colours, is_parallel
from shared_core.hamiltonians.step_count import checked_error, steps_for
from shared_core.operators import elementary as op
from shared_core.operators.algebra import Operator, placed_operator

# The gates of exp(−i·dt·term) for a given dt, without the term's constant.
TermGates: TypeAlias = Callable[[Real], list[PlacedGate]]

# The hopping is κ/4 times the sum of sign·P_tail S P_head ⊗ f(θ + δ) over these.
_PAULI_FORM = (("XX", op.cos, 1), ("YY", op.cos, 1), ("XY", op.sin, 1), ("YX", op.sin, -1))

# Past this background, rounding the terms of (E + α)² one by one would spoil their cancellation.
_LARGE_FIELD = 64


def _electric(theory: Theory, link: int, dt: Real) -> list[PlacedGate]:
    return [(FreeRotation(theory.g2 * dt, -theory.background[link]), (), (link,))]


def _mass(theory: Theory, site: int, dt: Real) -> list[PlacedGate]:
    eta = theory.lattice.staggering[site]
    return [(PauliRotation("Z", theory.mass * eta * dt), (site,), ())]


def _diagonal(theory: Theory, dt: Real) -> list[PlacedGate]:
    gates: list[PlacedGate] = []
    for link, offset in enumerate(theory.background):
        if abs(offset) > _LARGE_FIELD:
            gates += _electric(theory, link, dt)
            continue
        gates.append((QUAD(-theory.g2 * dt), (), (link,)))
        gates.append((RotorZ(theory.g2 * (0.5 - offset) * dt), (), (link,)))
    for site in range(theory.num_qubits):
        gates += _mass(theory, site, dt)
    return gates


def _constant(theory: Theory) -> Real:
    """The part of H that the gates leave out."""
    electric = theory.g2 / 2 * sum(x**2 for x in theory.background if abs(x) <= _LARGE_FIELD)
    mass = theory.mass / 2 * sum(theory.lattice.staggering[: theory.num_qubits])
    return electric + theory._magnetic_weight * len(theory.lattice.plaquettes) + mass


def _conjugated(first: list[PlacedGate], middle: list[PlacedGate]) -> list[PlacedGate]:
    undone = [(gate.inverse(), qubits, rotors) for gate, qubits, rotors in reversed(first)]
    return [*first, *middle, *undone]


def _native_plaquette(theory: Theory, steps: Walk, dt: Real) -> list[PlacedGate]:
    links, signs = zip(*steps, strict=True)
    return [(Plaquette(-theory._magnetic_weight * dt, signs), (), links)]


def _conjugated_plaquette(theory: Theory, steps: Walk, dt: Real) -> list[PlacedGate]:
    (pivot, lead), *others = steps
    gather: list[PlacedGate] = [(SUM(-lead * sign), (), (pivot, link)) for link, sign in others]
    # SUM wraps at a cutoff. With a cosine that wraps too, this is exactly the cyclic plaquette.
    cosine = Cosine(-theory._magnetic_weight * dt, boundary="cyclic")
    return _conjugated(gather, [(cosine, (), (pivot,))])


def _hopping_qubits(theory: Theory, link: int) -> tuple[int, ...]:
    tail, head = theory.lattice.links[link]
    return tail, *theory.lattice.string(link), head


def _with_string(ends: str, qubits: Sequence[int]) -> tuple[str, int]:
    """The letters and the sign of P_tail S P_head."""
    between = len(qubits) - 2
    return ends[0] + "Z" * between + ends[1], (-1) ** between


def _native_hopping(theory: Theory, link: int, dt: Real) -> list[PlacedGate]:
    qubits = _hopping_qubits(theory, link)
    return [(Hopping(theory.kappa * dt, theory.phases[link], len(qubits) - 2), qubits, (link,))]


def _cshift_hopping(theory: Theory, link: int, control: str, dt: Real) -> list[PlacedGate]:
    qubits = _hopping_qubits(theory, link)
    tail, head = theory.lattice.links[link]
    frame: list[PlacedGate] = [
        (CShift(1), (tail,), (link,)) if control == "tail" else (CShift(-1), (head,), (link,))
    ]
    if theory.phases[link]:
        frame.append((PauliRotation("Z", theory.phases[link]), (tail,), ()))
    exchange: list[PlacedGate] = [
        (PauliRotation(letters, sign * theory.kappa / 2 * dt), qubits, ())
        for letters, sign in (_with_string(ends, qubits) for ends in ("XX", "YY"))
    ]
    return _conjugated(frame, exchange)


def _psr_hopping(theory: Theory, link: int, part: int, dt: Real) -> list[PlacedGate]:
    ends, potential, weight = _PAULI_FORM[part]
    qubits = _hopping_qubits(theory, link)
    letters, sign = _with_string(ends, qubits)
    gate = PSR(letters, potential(0, theory.phases[link]), sign * weight * theory.kappa / 4 * dt)
    return [(gate, qubits, (link,))]


def _layers(terms: Sequence[Sequence[TermGates]], parallel: bool) -> Iterator[list[TermGates]]:
    """Lists of commuting terms, from the parts of each plaquette or of each link."""
    groups = [[number] for number in range(len(terms))]
    if parallel:
        groups = colours([_support(parts[0](1.0)) for parts in terms])
    for group in groups:
        yield from map(list, zip(*(terms[number] for number in group), strict=True))


def _support(gates: Sequence[PlacedGate]) -> tuple[set[int], set[int]]:
    return {q for _, own, _ in gates for q in own}, {j for _, _, own in gates for j in own}


def _hopping_parts(theory: Theory, link: int, hopping: str, control: str) -> list[TermGates]:
    if hopping == "native":
        return [functools.partial(_native_hopping, theory, link)]
    if hopping == "cshift":
        return [functools.partial(_cshift_hopping, theory, link, control)]
    # These do not commute, so each is a term of the formula, or its order would drop.
    return [functools.partial(_psr_hopping, theory, link, part) for part in range(len(_PAULI_FORM))]


def _moving_layers(
    theory: Theory, hopping: str, control: str, plaquette: str, parallel: bool
) -> list[list[TermGates]]:
    magnetic = _native_plaquette if plaquette == "native" else _conjugated_plaquette
    squares = [[functools.partial(magnetic, theory, steps)] for steps in theory.lattice.plaquettes]
    links = range(theory.lattice.num_links if theory.matter else 0)
    hops = [_hopping_parts(theory, link, hopping, control) for link in links]
    return [*_layers(squares, parallel), *_layers(hops, parallel)]


def _generators(layers: Sequence[Sequence[TermGates]]) -> list[Operator]:
    """The operator that each term's one gate exponentiates, unless that is 0."""
    found = []
    for layer in layers:
        for ((gate, qubits, rotors),) in (term(1.0) for term in layer):
            (step,) = gate_steps(gate)
            action = cast(Exponential, step.action)
            own = placed_operator(action.generator * action.time, step.qubits, step.rotors)
            found += [placed_operator(own, qubits, rotors)] * bool(own.terms)
    return found


def _preparation(theory: Theory, initial: Any) -> Circuit:
    circuit = Circuit(theory.num_qubits, theory.cutoffs)
    if initial is not None:
        circuit._prepares = True
        (bits, momenta), circuit.global_phase = single_basis_state(theory, initial)
        for site, bit in enumerate(bits):
            if bit:
                circuit.append(QubitGate("X"), qubits=[site])
        for link, flux in enumerate(momenta):
            if flux:
                circuit.append(RotorX(flux), rotors=[link])
    return circuit


def trotter_circuit(
    theory: Theory,
    t: Real,
    steps: int | None,
    order: int,
    hopping: str,
    initial: Any,
    control: str,
    plaquette: str,
    ordering: str,
    error: float | None,
) -> Circuit:
    """See `Model.trotter_circuit`."""
    t, order = real_or_symbol("t", t), checks.choice("order", order, ORDERS)
    hopping = checks.choice("hopping", hopping, ("native", "cshift", "psr"))
    control = checks.choice("control", control, ("tail", "head"))
    plaquette = checks.choice("plaquette", plaquette, ("native", "conjugated"))
    if control == "head" and hopping != "cshift":
        raise ValueError(f"control='head' has no effect on hopping={hopping!r}; use 'cshift'")
    moving = _moving_layers(theory, hopping, control, plaquette, is_parallel(ordering))
    circuit = _preparation(theory, initial)
    if error is not None:
        error = checked_error(error, steps, t, theory.parameters)
        if hopping == "cshift" or plaquette == "conjugated":
            form = "hopping='cshift'" if hopping == "cshift" else "plaquette='conjugated'"
            raise ValueError(
                f"error={error} is measured from the evolution between hard walls, but {form} "
                "wraps at the cutoff; use 'native', or pass steps instead"
            )
        diagonal = theory.terms.electric + theory.terms.mass
        steps = steps_for(error, float(t), order, diagonal, _generators(moving), theory.cutoffs)
    elif steps is None:
        raise TypeError("trotter_circuit needs steps, or an error from which to choose them")
    count = checks.integer("steps", steps, 1)
    layers: list[list[TermGates]] = [[functools.partial(_diagonal, theory)], *moving]
    require_room(sum(map(len, layers)), count, order, "use fewer steps")

    # Every step holds the same few instructions, so each is made and checked once.
    @functools.cache
    def factor(layer: int, fraction: float) -> list[Instruction]:
        part = Circuit(theory.num_qubits, theory.cutoffs)
        for term in layers[layer]:
            for placed in term(fraction * t / count):
                part.append(*placed)
        return list(part)

    circuit.global_phase -= _constant(theory) * t
    for layer, fraction in schedule(len(layers), count, order):
        circuit._instructions += factor(layer, fraction)
    return circuit


def ansatz(theory: Theory, layers: int, initial: Any) -> Circuit:
    """See `Model.ansatz`."""
    layers, lattice = checks.integer("layers", layers, 1), theory.lattice
    # With unit couplings, the gate of a term takes its parameter as the time.
    unit = theory.replace(g2=1.0, mass=1.0, kappa=1.0, spacing=1.0)
    links = range(lattice.num_links)
    kinds: dict[str, list[TermGates]] = {
        "plaquette": [functools.partial(_native_plaquette, unit, p) for p in lattice.plaquettes],
        "hopping": [functools.partial(_native_hopping, unit, e) for e in links if theory.matter],
        "electric": [functools.partial(_electric, unit, link) for link in links],
        "mass": [functools.partial(_mass, unit, site) for site in range(theory.num_qubits)],
    }
    require_room(sum(map(len, kinds.values())), layers, 1, "use fewer layers")
    in_turn = [
        (name, number)
        for name, terms in kinds.items()
        for group in colours([_support(term(1.0)) for term in terms])
        for number in group
    ]
    circuit = _preparation(theory, initial)
    for layer in range(layers):
        for name, number in in_turn:
            time = Parameter(f"{name}[{layer * len(kinds[name]) + number}]")
            for placed in kinds[name][number](time):
                circuit.append(*placed)
    return circuit
