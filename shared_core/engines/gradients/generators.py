"""For each kind of action V, the Hermitian G with ∂V = V·iG, as a table on finite windows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.exponentials import truncated_generator
from shared_core.actions.lowering import branch_start, pauli_action
from shared_core.actions.selectors import Rotations
from shared_core.basics.angles import RADIAN, cis
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.cache import TABLES
from shared_core.basics.windows import Cutoffs, Windows, label_grid, labels, shape_of, window
from shared_core.engines.gradients.slopes import Slopes
from shared_core.gates.qubit import NAMED_MATRICES
from shared_core.operators.algebra import Factor, Monomial, Operator, Term
from shared_core.operators.coefficients import coefficient
from shared_core.operators.matrices import weights

# A table and the temporaries that build it, for each row of a step.
_BYTES_PER_ROW = 256


class _Entries(NamedTuple):
    """Some entries of one slot's generator. The arrays broadcast against each other."""

    slot: int
    rows: np.ndarray
    columns: np.ndarray
    values: Any


@dataclass(frozen=True)
class Generators:
    """Term i adds ``values[i]`` to the generator of ``slots[i]``, at position ``places[i]`` of the
    pairs (``rows``, ``columns``). Slots share those pairs, so the state is read once for all."""

    rows: np.ndarray
    columns: np.ndarray
    places: np.ndarray
    slots: np.ndarray
    values: np.ndarray

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in vars(self).values())


def generators(step: kinds.Step, slopes: Slopes, windows: Windows, cutoffs: Cutoffs) -> Generators:
    """The generator of each slot. An exponential must commute with its derivative."""
    action, rows = step.action, math.prod(shape_of(windows)) << len(step.qubits)
    what = f"the derivative of a gate on {memory.format_count(rows)} basis states"
    memory.require(_BYTES_PER_ROW * rows, what, "keep the momenta of each rotor closer together")
    match action:
        case kinds.Select(Rotations() as rotations):
            return _gathered(_rotation(rotations, slopes, windows), step, windows)
        case kinds.Exponential():
            entries = _exponential(action, len(step.qubits), slopes, windows, cutoffs)
        case kinds.PauliPhase():
            entries = _pauli_phase(action.pauli, slopes, windows)
        case _:
            entries = _phase(slopes, windows)
    return TABLES.get((slopes, windows, cutoffs), lambda: _gathered(entries, step, windows))


def _gathered(parts: Iterable[_Entries], step: kinds.Step, windows: Windows) -> Generators:
    none = _Entries(0, np.zeros(0, int), np.zeros(0, int), 0j)
    flat = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in (none, *parts)]
    slots, rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    size, used = math.prod(shape_of(windows)) << len(step.qubits), values != 0
    pairs, places = np.unique((rows * size + columns)[used], return_inverse=True)
    start = branch_start(step, windows)
    return Generators(
        start + pairs // size, start + pairs % size, places, slots[used], values[used]
    )


def _rates(slopes: Slopes, field: str, windows: Windows) -> Iterator[tuple[int, Any, Any]]:
    """The derivative of a function of momenta, as (slot, rows of the windows, values there)."""
    index = np.arange(math.prod(shape_of(windows))).reshape(shape_of(windows))
    polynomials: dict[int, list[Term]] = {}
    for role, slot, turns in slopes.entries:
        if role.field != field:
            continue
        slope = turns / RADIAN
        if not role.tabled:
            factors = tuple(Factor(j, 0, power) for j, power in enumerate(role.key) if power)
            polynomials.setdefault(slot, []).append((Monomial((), factors), coefficient(slope)))
        elif all(ell in span for ell, span in zip(role.key, windows, strict=True)):
            place = [ell - span.start for ell, span in zip(role.key, windows, strict=True)]
            yield slot, index[tuple(place)], float(slope)
    for slot, terms in polynomials.items():
        values = weights(terms, label_grid(windows), 0).real
        yield slot, index.ravel(), np.broadcast_to(values, index.shape).ravel()


def _phase(slopes: Slopes, windows: Windows) -> Iterator[_Entries]:
    for slot, rows, values in _rates(slopes, "function", windows):
        yield _Entries(slot, rows, rows, values)


def _pauli_phase(pauli: str, slopes: Slopes, windows: Windows) -> Iterator[_Entries]:
    """Each phase acts through its projector (I ± P)/2."""
    mask, phases = pauli_action(pauli)
    bits, size = np.arange(len(phases))[:, None], math.prod(shape_of(windows))
    rates = [(1, rate) for rate in _rates(slopes, "plus", windows)]
    rates += [(-1, rate) for rate in _rates(slopes, "minus", windows)]
    identity: dict[int, Any] = {}
    for sign, (slot, rows, values) in rates:
        identity[slot] = identity.get(slot, 0) + values / 2
        flipped = (bits ^ mask) * size + rows
        yield _Entries(slot, flipped, bits * size + rows, sign / 2 * phases[:, None] * values)
    for slot, values in identity.items():
        diagonal = bits * size + np.arange(size)
        yield _Entries(slot, diagonal, diagonal, values)


def _rotation(rotations: Rotations, slopes: Slopes, windows: Windows) -> Iterator[_Entries]:
    momenta, z = labels(windows[0]), NAMED_MATRICES["Z"]
    index = np.arange(2 * len(momenta)).reshape(2, -1).T
    for field in sorted({role.field for role, _, _ in slopes.entries}):
        if field == "axis":
            blocks = rotations.at(momenta)
            matrices = (z - blocks.conj().swapaxes(1, 2) @ z @ blocks) / 2
        else:
            axis = cis(rotations.axis.turns([momenta]))
            matrices = np.zeros((len(index), 2, 2), complex)
            matrices[:, 0, 1], matrices[:, 1, 0] = -axis.conj(), -axis
        for slot, rows, values in _rates(slopes, field, windows):
            scaled = matrices[rows] * np.asarray(values)[..., None, None]
            yield _Entries(slot, index[rows][..., None], index[rows][..., None, :], scaled)


def unwrapped_windows(
    action: kinds.Exponential, operators: Iterable[Operator], windows: Windows, cutoffs: Cutoffs
) -> Windows:
    """Windows around these on which the operators' shifts wrap only where there is a cutoff."""
    if not action.cyclic:
        return windows
    shifts = (abs(f.shift) for own in operators for monomial in own.terms for f in monomial.factors)
    reach = max(shifts, default=0)
    return tuple(
        range(span.start, span.stop + reach) if cutoff is None else window(cutoff)
        for span, cutoff in zip(windows, cutoffs, strict=True)
    )


def _exponential(
    action: kinds.Exponential, qubits: int, slopes: Slopes, windows: Windows, cutoffs: Cutoffs
) -> Iterator[_Entries]:
    wide = unwrapped_windows(action, slopes.exponents.values(), windows, cutoffs)
    for slot, change in slopes.exponents.items():
        matrix = truncated_generator(replace(action, generator=change), qubits, wide)
        if wide != windows:
            index = np.arange(matrix.shape[0]).reshape(-1, *shape_of(wide))
            pairs = zip(windows, wide, strict=True)
            box = (slice(a.start - b.start, a.stop - b.start) for a, b in pairs)
            inner = index[:, *box].ravel()
            matrix = matrix[inner][:, inner]
        entries = matrix.tocoo()
        yield _Entries(slot, entries.row.astype(int), entries.col, -entries.data)
