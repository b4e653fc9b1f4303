"""Lower exp(−itH): split the window into the sets of rows that H connects, and solve each."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from shared_core.actions import chains, eigenbases
from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import Exponential
from shared_core.actions.local import (
    Blocks,
    Diagonal,
    Family,
    ImplicitFamily,
    Local,
    shared_if_equal,
)
from shared_core.actions.polynomials import in_turns
from shared_core.basics.angles import cis
from shared_core.basics.linalg.chebyshev import Propagator
from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Windows, label_grid, shape_of
from shared_core.operators.algebra import Operator, exact_terms, translated
from shared_core.operators.matrices import weights, window_matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Blocks up to the first size are always diagonalized, and blocks past the second never are.
_ALWAYS_DENSE = 256
_NEVER_DENSE = 4096
# A series is summed again for each spectator and each repeat of a gate, but a matrix is built once.
_REUSE = 32
# Rounding leaves an error of 1e-16 times the largest phase of an evolution.
_MAX_RADIANS = 1e11


def lower_exponential(action: Exponential, qubits: int, windows: Windows) -> Local:
    """The unitary exp(−itH) on ``qubits`` qubits and the windows."""
    generator, time = action.generator, action.time
    if not time or all(monomial.is_diagonal for monomial in generator.terms):
        return _diagonal(generator, time, qubits, windows)
    if not action.cyclic and (wave := chains.as_wave(generator)):
        require_precision(time * (wave.amplitude + abs(wave.constant)), windows)
        return chains.lower_wave(wave, time, windows)
    matrix = centred_generator(action, qubits, windows)
    require_precision(time * np.abs(matrix.data).max(initial=0), windows)
    families = (_solve(matrix, rows, time) for rows in components(matrix))
    return Blocks(tuple(family for family in families if family is not None))


def truncated_generator(action: Exponential, qubits: int, windows: Windows) -> csr_array:
    """The Hermitian matrix that stands for the generator on the windows."""
    matrix = window_matrix(action.generator, qubits, windows, action.cyclic)
    # Wrapping a shift that carries a power of ℓ leaves the matrix slightly lopsided.
    matrix = (matrix + matrix.conj().T) / 2
    matrix.eliminate_zeros()
    return matrix


def centred_generator(action: Exponential, qubits: int, windows: Windows) -> csr_array:
    """`truncated_generator`, less a constant that leaves its exponential at this time as it is."""
    from scipy.sparse import diags_array

    terms = exact_terms(action.generator)
    rest = Operator(term for term in terms if not term[0].is_kinetic)
    matrix = truncated_generator(dataclasses.replace(action, generator=rest), qubits, windows)
    if len(rest.terms) == len(terms):
        return matrix
    kinetic = Operator(term for term in terms if term[0].is_kinetic)
    energies = np.tile(_kinetic_energies(kinetic, action.time, windows).ravel(), 1 << qubits)
    return (matrix + diags_array(energies)).tocsr()


def _kinetic_energies(kinetic: Operator, time: float, windows: Windows) -> np.ndarray:
    """A polynomial in momenta, less a constant that turns the phase through whole turns.

    At ℓ = 10⁹ a float cannot tell ℓ² from its neighbours, so the constant goes before rounding.
    """

    def values(operator: Operator) -> np.ndarray:
        found = weights(exact_terms(operator), label_grid(windows), 0).real
        return np.broadcast_to(found, shape_of(windows))

    energies = values(kinetic)
    place = np.unravel_index(np.abs(energies).argmin(), energies.shape)
    if abs(time * energies[place]) <= math.tau:
        return energies
    centre = [span.start + int(index) for span, index in zip(windows, place, strict=True)]
    base = Operator(term for term in exact_terms(translated(kinetic, centre)) if not term[0].degree)
    turns = sum(
        fraction * math.prod(centre[j] ** power for j, _, power in monomial.factors)
        for monomial, fraction in in_turns(kinetic, time).items()
    )
    return values(kinetic - base) + math.tau * float(turns - round(turns)) / time


def require_precision(radians: float, windows: Windows) -> None:
    """Refuse an evolution whose phases would be mostly rounding."""
    if abs(radians) > _MAX_RADIANS:
        largest = max((max(-span.start, span.stop - 1) for span in windows), default=0)
        raise ValueError(
            f"an evolution through {abs(radians):.3g} radians, at momenta up to {largest}, is past "
            "what double precision can follow; use a shorter time or smaller momenta, or make "
            "the diagonal terms a gate of their own, whose phases are reduced exactly"
        )


def diagonal_terms(
    generator: Operator, time: float, rotors: int
) -> Iterator[tuple[tuple[int, ...], Polynomial]]:
    """−time·generator as terms (Z qubits, polynomial in turns), for a diagonal generator."""
    for (paulis, factors), turns in in_turns(generator, time).items():
        powers = {factor.rotor: factor.power for factor in factors}
        key = tuple(powers.get(j, 0) for j in range(rotors))
        yield tuple(q for q, _ in paulis), Polynomial({key: -turns})


def _diagonal(generator: Operator, time: float, qubits: int, windows: Windows) -> Diagonal:
    spans = (BIT,) * qubits + windows
    grid = label_grid(spans)
    total = np.zeros(shape_of(spans))
    for signed, polynomial in diagonal_terms(generator, time, len(windows)):
        total += math.prod(1 - 2 * grid[q] for q in signed) * polynomial.turns(grid[qubits:])
    return Diagonal(cis(total).ravel())


def components(matrix: csr_array) -> Iterator[np.ndarray]:
    """For each size, the connected sets of rows of that size, one set in each line."""
    from scipy.sparse.csgraph import connected_components

    _, component = connected_components(abs(matrix), directed=False)
    sizes = np.bincount(component)[component]
    order = np.lexsort((component, sizes))
    distinct, starts = np.unique(sizes[order], return_index=True)
    for size, rows in zip(distinct, np.split(order, starts[1:]), strict=True):
        yield rows.reshape(-1, size)


def dense_blocks(matrix: csr_array, rows: np.ndarray) -> np.ndarray:
    """The matrix on each set of rows, stacked; just one if they are all equal."""
    count, size = rows.shape
    entries = matrix[rows.ravel()][:, rows.ravel()].tocoo()
    blocks = np.zeros((count * size, size), dtype=complex)
    blocks[entries.row, entries.col % size] = entries.data
    # A real matrix is several times faster to diagonalize.
    return shared_if_equal(
        (blocks if blocks.imag.any() else blocks.real).reshape(count, size, size)
    )


def _solve(matrix: csr_array, rows: np.ndarray, time: float) -> Family | ImplicitFamily | None:
    count, size = rows.shape
    if size == 1:
        energies = matrix.diagonal()[rows[:, 0]].real
        phases = np.exp(-1j * time * energies[energies != 0]).reshape(-1, 1, 1)
        return Family(rows[energies != 0], phases) if len(phases) else None
    dense_bytes = 4 * memory.AMPLITUDE_BYTES * count * size**2
    if size > _ALWAYS_DENSE or not memory.fits(dense_bytes):
        part = matrix[rows.ravel()][:, rows.ravel()]
        propagator = Propagator(part, time)
        slow = _REUSE * propagator.cost > count * size**3 and size <= _NEVER_DENSE
        if not (slow and memory.fits(dense_bytes)):
            return ImplicitFamily(rows, propagator, 24 * part.nnz)
    energies, vectors = eigenbases.eigh(dense_blocks(matrix, rows))
    phases = np.exp(-1j * time * energies)
    if size > eigenbases.LARGE_BLOCK:
        evolve = functools.partial(eigenbases.evolve, vectors, phases)
        return ImplicitFamily(rows, evolve, vectors.nbytes)
    return Family(rows, (vectors * phases[:, None, :]) @ vectors.conj().swapaxes(1, 2))
