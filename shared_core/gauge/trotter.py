"""Product-formula circuits for a gauge model, from the gates of the paper."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from shared_core.basics import checks
from shared_core.basics.linalg.product_formulas import schedule
from shared_core.basics.parameters import Real, real_or_symbol
from shared_core.circuit.circuit import Circuit
from shared_core.gates import FreeRotation
from shared_core.gates.criteria.report import PlacedGate
from shared_core.gates.exponentials import PSR, Cosine, Hopping, Plaquette
from shared_core.gates.phases import QUAD, RotorZ
from shared_core.gates.qubit import PauliRotation, QubitGate
from shared_core.gates.shifts import SUM, CShift, RotorX
from shared_core.gauge.basis_states import single_basis_state
from shared_core.gauge.grids import Walk
from shared_core.gauge.theory import Theory
from shared_core.operators import elementary as op

# The gates of exp(−i·dt·term) for a given dt, without the term's constant.
TermGates: TypeAlias = Callable[[Real], list[PlacedGate]]

# The hopping is κ/4 times the sum of sign·P_tail S P_head ⊗ f(θ + δ) over these.
_PAULI_FORM = (("XX", op.cos, 1), ("YY", op.cos, 1), ("XY", op.sin, 1), ("YX", op.sin, -1))

# Past this background, rounding the terms of (E + α)² one by one would spoil their cancellation.
_LARGE_FIELD = 64


def _diagonal(theory: Theory, dt: Real) -> list[PlacedGate]:
    gates: list[PlacedGate] = []
    for link, offset in enumerate(theory.background):
        if abs(offset) > _LARGE_FIELD:
            gates.append((FreeRotation(theory.g2 * dt, -offset), (), (link,)))
            continue
        gates.append((QUAD(-theory.g2 * dt), (), (link,)))
        gates.append((RotorZ(theory.g2 * (0.5 - offset) * dt), (), (link,)))
    for site, eta in enumerate(theory.lattice.staggering[: theory.num_qubits]):
        gates.append((PauliRotation("Z", theory.mass * eta * dt), (site,), ()))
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


def _factors(theory: Theory, hopping: str, control: str, plaquette: str) -> Iterator[TermGates]:
    yield functools.partial(_diagonal, theory)
    magnetic = _native_plaquette if plaquette == "native" else _conjugated_plaquette
    for steps in theory.lattice.plaquettes:
        yield functools.partial(magnetic, theory, steps)
    for link in range(theory.lattice.num_links if theory.matter else 0):
        if hopping == "native":
            yield functools.partial(_native_hopping, theory, link)
        elif hopping == "cshift":
            yield functools.partial(_cshift_hopping, theory, link, control)
        else:
            # These do not commute, so each is a term of the formula, or its order would drop.
            for part in range(len(_PAULI_FORM)):
                yield functools.partial(_psr_hopping, theory, link, part)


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
    steps: int,
    order: int,
    hopping: str,
    initial: Any,
    control: str,
    plaquette: str,
) -> Circuit:
    """See `Model.trotter_circuit`."""
    t, steps = real_or_symbol("t", t), checks.integer("steps", steps, 1)
    hopping = checks.choice("hopping", hopping, ("native", "cshift", "psr"))
    control = checks.choice("control", control, ("tail", "head"))
    plaquette = checks.choice("plaquette", plaquette, ("native", "conjugated"))
    if control == "head" and hopping != "cshift":
        raise ValueError(f"control='head' has no effect on hopping={hopping!r}; use 'cshift'")
    factors = list(_factors(theory, hopping, control, plaquette))
    gates_of = functools.cache(lambda term, fraction: factors[term](fraction * t / steps))
    circuit = _preparation(theory, initial)
    circuit.global_phase -= _constant(theory) * t
    for term, fraction in schedule(len(factors), steps, order):
        for gate, qubits, rotors in gates_of(term, fraction):
            circuit.append(gate, qubits, rotors)
    return circuit
