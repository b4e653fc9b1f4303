"""A step as operations of the kernel, with its parameters left open.

An open step is a change of basis, phases that are linear in some *numbers*, and the way back. A
number is a product of the gate's slots. One cosine has an operation of its own.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from shared_core.actions import chains, eigenbases, kinds
from shared_core.actions.exponentials import (
    components,
    dense_blocks,
    diagonal_terms,
    truncated_generator,
)
from shared_core.actions.functions import MomentumFunction, Opaque, Polynomial, Table
from shared_core.actions.local import Diagonal, Family, Permutation, shared_if_equal
from shared_core.actions.lowering import branch_start, pauli_action
from shared_core.actions.numbers import timed_parts
from shared_core.actions.selectors import Rotations
from shared_core.basics.symbolic import Product, SymbolicSum
from shared_core.basics.windows import BIT, Windows, label_grid, shape_of
from shared_core.engines.compiled import kernel
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.program.tables import StepTables, tables_of
from shared_core.engines.truncation import duhamel
from shared_core.engines.truncation.cosine_errors import chain_shares, real_twists
from shared_core.engines.truncation.growth import has_kinetic_term
from shared_core.operators.algebra import monomials

# The kernel works in floats. A gate whose phases pass this many turns is reduced exactly instead.
_MAX_TURNS = 2.0**12
# Past these, a gate's own tables are quicker to build than the kernel is to run.
MAX_KICK = 256.0
_MAX_LEAK_TURNS = 128.0
_MAX_BLOCK = 256
# On chains no longer than this, a fixed cosine is quicker as a matrix.
_SHORT_CHAIN = 9


@dataclass(frozen=True, eq=False)
class Operation:
    """One entry of the kernel's list, on blocks of a step's ``rows``.

    It holds while each of its ``numbers`` is smaller than its entry in ``limits``. The kernel's
    derivative by a number has to be multiplied by ``gain``. ``radians`` bounds the phases for a
    unit of each number, unless the step's `Lowered.unit` accounts for their rounding.
    """

    kind: int
    rows: np.ndarray
    entries: np.ndarray = field(default_factory=lambda: np.zeros((0, 0, 0)))
    index: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    weights: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    shares: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    numbers: Sequence[Product] = ()
    limits: Sequence[float] = ()
    gain: float = 1.0
    radians: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class Lowered:
    """A step's operations, or None if it has none. If it is an exponential of a number, it is
    ``unit`` to the power of the product ``time``. Their rows count from the row ``start``."""

    operations: Sequence[Operation] | None
    unit: kinds.Exponential | None = None
    time: Product = ()
    start: int = 0

    @property
    def nbytes(self) -> int:
        parts = (part for own in self.operations or () for part in vars(own).values())
        return sum(part.nbytes for part in parts if isinstance(part, np.ndarray))


def fixed_step(placed: PlacedStep, windows: Windows, tracked: bool) -> Lowered:
    """A step with no parameter, on these windows of its rotors."""
    action = placed.step.action
    if not isinstance(action, kinds.Exponential):
        return Lowered(_from_tables(tables_of(placed, windows, tracked)))
    wave = None if action.cyclic else chains.as_wave(action.generator)
    long = wave and not wave.constant and min(shape_of(windows)) > _SHORT_CHAIN
    if wave and long and 0 < abs(action.time * wave.amplitude) < MAX_KICK:
        found = list(_wave(wave, action.time, (), windows, tracked))
        return Lowered(found, action, start=branch_start(placed.step, windows))
    return Lowered(_from_tables(tables_of(placed, windows, tracked)), action)


def _from_tables(tables: StepTables) -> list[Operation] | None:
    local, families = tables.local, [family for family, _ in tables.families]
    if tables.implicit_probes or not all(isinstance(family, Family) for family in families):
        return None
    found = [Operation(kernel.PROBE, p.rows, p.plain, shares=p.shares) for p in tables.probes]
    if isinstance(local, Diagonal):
        return found + _scale(local.values)
    if isinstance(local, Permutation):
        moved = np.flatnonzero(local.destination != np.arange(len(local.destination)))
        move = Operation(kernel.MOVE, moved[None], index=np.argsort(local.destination[moved]))
        return [*found, *([] if local.phases is None else _scale(local.phases)), move]
    return found + [
        Operation(kernel.MIX, f.rows, f.matrices) for f in families if type(f) is Family
    ]


def _scale(values: np.ndarray) -> list[Operation]:
    rows = np.flatnonzero(values != 1)
    return [Operation(kernel.SCALE, rows[None], values[rows][None, None])]


def open_step(step: kinds.Step, windows: Windows, tracked: bool) -> Lowered:
    """A step with parameters."""
    try:
        lowered = _open_action(step.action, len(step.qubits), windows, tracked)
    except OverflowError:  # A coefficient is too large for a float.
        return Lowered(None)
    return replace(lowered, start=branch_start(step, windows))


def _open_action(action: kinds.Action, qubits: int, windows: Windows, tracked: bool) -> Lowered:
    match action:
        case kinds.Phase(function):
            return Lowered([_phases([(1, function)], 0, windows)])
        case kinds.PauliPhase(pauli, plus, minus):
            return Lowered(_pauli_phases(pauli, plus, minus, windows))
        case kinds.Select(Rotations() as rotations):
            return Lowered(_rotations(rotations, windows))
        case kinds.Exponential():
            return _exponential(action, qubits, windows, tracked)
    return Lowered(None)


def _split(function: MomentumFunction) -> dict[Product, MomentumFunction]:
    """The function of momenta that each product multiplies."""
    if isinstance(function, Opaque):
        return {(): function}
    parts: dict[Product, dict[tuple[int, ...], Fraction]] = defaultdict(dict)
    entries = function.terms if isinstance(function, Polynomial) else function.values
    for key, number in entries.items():
        terms: Any = number.terms if isinstance(number, SymbolicSum) else {(): number}
        for product, weight in terms.items():
            parts[product][key] = weight
    return {product: type(function)(own) for product, own in parts.items()}


def _terms(function: MomentumFunction, grid: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    """A function's terms on a grid of momenta, not reduced."""
    assert not isinstance(function, Opaque)
    tabled = isinstance(function, Table)
    for key, value in (function.values if isinstance(function, Table) else function.terms).items():
        pairs = zip(grid, key, strict=True)
        factors = [ell == k if tabled else ell.astype(float) ** k for ell, k in pairs]
        yield np.asarray(math.prod(factors, start=float(value)))


def _phases(
    parts: Iterable[tuple[Any, MomentumFunction]], qubits: int, windows: Windows, gain: float = 1.0
) -> Operation:
    """The diagonal whose turns are a sum of functions, each with a factor for each row of bits."""
    shape, grid = (1 << qubits, *shape_of(windows)), label_grid(windows)
    turns: dict[Product, np.ndarray] = defaultdict(lambda: np.zeros(shape), {(): np.zeros(shape)})
    sizes: dict[Product, float] = defaultdict(float)
    with np.errstate(over="ignore", invalid="ignore"):
        for factor, function in parts:
            factor = np.reshape(factor, (-1, *[1] * len(windows)))
            for product, own in _split(function).items():
                terms = list(_terms(own, grid)) if product else [own.turns(grid)]
                turns[product] += factor * sum(terms)
                sizes[product] += float(np.max(sum(map(np.abs, terms))))
    numbers = [product for product in turns if product]
    limits = [_MAX_TURNS / (len(numbers) * sizes[product] or 1) for product in numbers]
    table = np.stack([own.ravel() for own in turns.values()])
    rows = np.flatnonzero(table.any(axis=0))
    more = {"gain": gain, "radians": [math.tau * sizes[product] for product in numbers]}
    return _linear(kernel.PHASE, rows[None], table[:, rows], numbers, limits, **more)


def _linear(
    kind: int, rows: np.ndarray, turns: np.ndarray, numbers: Any, limits: Any, **more: Any
) -> Operation:
    """``turns`` has the constant phase of each row, then a line for each number."""
    weights, index = np.unique(turns, axis=1, return_inverse=True)
    return Operation(
        kind, rows, index=index, weights=weights, numbers=numbers, limits=limits, **more
    )


def _pauli_phases(
    pauli: str, plus: MomentumFunction, minus: MomentumFunction, windows: Windows
) -> list[Operation]:
    mask, phases = pauli_action(pauli)
    bits = np.arange(len(phases))
    positive = bits < bits ^ mask if mask else phases.real > 0
    parts = [(positive, plus), (~positive, minus)]
    if not mask:
        return [_phases(parts, len(pauli), windows)]
    index = np.arange(math.prod(shape_of(windows)) << len(pauli)).reshape(len(bits), -1)
    rows = np.stack([index[positive].ravel(), index[bits[positive] ^ mask].ravel()], axis=1)
    phase = np.repeat(phases[positive], index.shape[1])
    # With no √2 in the eigenvectors, a quarter turn leaves exact zeros and ones.
    vectors = shared_if_equal(np.stack([phase**0, phase**0, phase, -phase], 1).reshape(-1, 2, 2))
    return [
        Operation(kernel.MIX, rows, vectors.conj().swapaxes(1, 2)),
        _phases(parts, len(pauli), windows, gain=0.5),
        Operation(kernel.MIX, rows, vectors / 2),
    ]


def _rotations(rotations: Rotations, windows: Windows) -> list[Operation]:
    """A rotation about X, between two about Z that turn its axis."""
    into, core, back = _pauli_phases("X", Polynomial(), Polynomial(), windows)
    core = _phases([((-1, 1), rotations.half_angle)], 1, windows, core.gain)
    first, last = (_phases([((0, sign), rotations.axis)], 1, windows) for sign in (-1, 1))
    return [first, into, core, back, last]


def _exponential(
    action: kinds.Exponential, qubits: int, windows: Windows, tracked: bool
) -> Lowered:
    parts = list(timed_parts(action))
    if all(monomial.is_diagonal for monomial in monomials(action.generator)):
        return Lowered([_phases(_diagonal_parts(parts, qubits, len(windows)), qubits, windows)])
    if len(parts) != 1 or len(parts[0][1].terms) != 1:
        return Lowered(None)
    ((generator, time),) = parts
    ((product, weight),) = time.terms.items()
    unit = kinds.Exponential(generator, float(weight), action.cyclic)
    if action.cyclic or (wave := chains.as_wave(generator)) is None:
        return Lowered(_in_eigenbasis(unit, product, qubits, windows, tracked), unit, product)
    found = list(_wave(wave, unit.time, product, windows, tracked))
    if wave.constant:
        turns = time * Fraction(-wave.constant / math.tau)
        found.append(_phases([(1, Polynomial({(0,) * len(windows): turns}))], 0, windows))
    return Lowered(found, unit, product)


def _diagonal_parts(parts: Any, qubits: int, rotors: int) -> Iterator[tuple[Any, Polynomial]]:
    bits = label_grid((BIT,) * qubits)
    for generator, time in parts:
        factor: Any
        fixed, factor = (1.0, time) if isinstance(time, SymbolicSum) else (time, 1)
        for signed, own in diagonal_terms(generator, fixed, rotors):
            signs = math.prod([1 - 2 * bits[q] for q in signed], start=np.ones((2,) * qubits))
            yield signs, Polynomial({key: factor * turns for key, turns in own.terms.items()})


def _wave(
    wave: chains.Wave, time: float, product: Product, windows: Windows, tracked: bool
) -> Iterator[Operation]:
    shape, rate = shape_of(windows), time * wave.amplitude
    for rows in chains.chain_rows(wave.steps, shape):
        phases = real_twists(wave, np.arange(rows.shape[1]))[None, None]
        shares = chain_shares(rows, wave.steps, shape)[:, : len(shape) * tracked]
        own: dict[str, Any] = {
            "weights": np.array([[rate]]),
            "numbers": [product],
            "limits": [MAX_KICK / abs(rate)],
        }
        yield Operation(kernel.WAVE, rows, phases, shares=shares, **own)


def _in_eigenbasis(
    unit: kinds.Exponential, product: Product, qubits: int, windows: Windows, tracked: bool
) -> list[Operation] | None:
    generator = truncated_generator(unit, qubits, windows)
    classes = list(components(generator))
    leak: Any
    blame: Any
    leak, blame = duhamel.wall_leak(unit, qubits, windows) if tracked and windows else (None, None)
    leaking = leak is not None and leak.nnz
    # Duhamel's bound is loose for a kinetic term, and the exact one has tables for each time.
    if classes[-1].shape[1] > _MAX_BLOCK or (leaking and has_kinetic_term(unit)):
        return None
    if leaking:
        leak = duhamel.block_leak(leak, unit, qubits, windows, classes)
    turns, into, back = np.zeros((2, generator.shape[0])), [], []
    for rows in classes:
        energies, vectors = eigenbases.eigh(dense_blocks(generator, rows))
        turns[1, rows] = -unit.time * energies / math.tau
        if rows.shape[1] > 1:
            into.append(Operation(kernel.MIX, rows, vectors.conj().swapaxes(1, 2)))
            back.append(Operation(kernel.MIX, rows, vectors))
        if leaking and (leaky := duhamel.leaks(leak, rows)).any():
            rows, vectors = rows[leaky], vectors[leaky] if len(vectors) > 1 else vectors
            edges = shared_if_equal(duhamel.edge_blocks(leak, rows) @ vectors * unit.time)
            own = {"entries": edges, "shares": duhamel.block_shares(blame, rows)}
            limit = _MAX_LEAK_TURNS / (np.ptp(turns[1, rows]) or 1e-100)
            into.append(
                _linear(kernel.LEAK, rows, turns[:, rows.ravel()], [product], [limit], **own)
            )
    limit = _MAX_TURNS / (np.abs(turns).max() or 1)
    rows = np.flatnonzero(turns[1])
    return [*into, _linear(kernel.PHASE, rows[None], turns[:, rows], [product], [limit]), *back]
