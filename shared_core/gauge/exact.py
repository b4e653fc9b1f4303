"""Eigenstates and real-time evolution in the physical sector."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.linalg import lanczos
from shared_core.basics.runtime.progress import Progress
from shared_core.basics.windows import window
from shared_core.gauge import kernels
from shared_core.gauge.basis_states import starting_state
from shared_core.gauge.observables import CHUNK, chunks
from shared_core.gauge.sector import Sector, SectorAmplitudes, Table
from shared_core.gauge.theory import Theory
from shared_core.operators import elementary as op
from shared_core.operators.algebra import Operator, exact_terms
from shared_core.operators.matrices import may_cancel, weights
from shared_core.states.state import UNTRACKED, State

# An initial state may have this much norm outside the sector, as rounding leaves after a circuit.
_STRAY_NORM = 1e-9


def _survey(sector: Sector, table: Table) -> tuple[np.ndarray, np.ndarray]:
    """An operator's diagonal, and a 0 followed by the number of other entries in each row."""
    size, cost = sector.size, len(sector.order) + len(table.steps)
    diagonal, rows = np.empty(size), np.zeros(size + 1, np.uint64)
    kernels.run(kernels.count_rows, size, cost, sector.walk, tuple(table), diagonal, rows[1:])
    return diagonal, rows


class SectorMatrix:
    """A gauge Hamiltonian by rows. An entry takes five bytes: its column, and a value's code.

    ``reserve`` is the memory that the caller will need beside it.
    """

    def __init__(self, sector: Sector, hamiltonian: Operator, reserve: int) -> None:
        size, job = sector.size, "the exact solution"
        sector.require(16 * size + reserve, job)
        table = sector.table(hamiltonian)
        diagonal, rows = _survey(sector, table)
        terms = [term for term in exact_terms(hamiltonian) if term[0].is_diagonal]
        # The kernel adds in floats, which a large background field would outrun.
        if may_cancel(terms, (window(sector.cutoff),) * len(sector.order)):
            for start in range(0, size, CHUNK):
                labels = list(sector.labels_of(start, min(start + CHUNK, size)).T)
                diagonal[start : start + CHUNK] = weights(terms, labels, sector.law.qubits).real
        entries = int(np.cumsum(rows, out=rows)[-1])
        # A move from a row's state gives an entry of that column, so the row has its conjugate.
        values = np.outer(table.coefficients.conj(), [1, -1]).ravel()
        index_type = np.dtype(np.uint32 if size < 2**32 else np.uint64)
        code_type = np.min_scalar_type(len(values))
        sector.require(entries * (index_type.itemsize + code_type.itemsize) + reserve, job)
        columns, codes = np.empty(entries, index_type), np.empty(entries, code_type)
        cost = len(sector.order) + len(table.steps)
        kernels.run(kernels.fill_rows, size, cost, sector.walk, tuple(table), rows, columns, codes)
        values = values if values.imag.any() else values.real.copy()
        self.diagonal, self.dtype, self._cost = diagonal, values.dtype, 1 + entries // size
        self._arrays = diagonal, rows, columns, codes, values

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        result = np.empty(len(vector), np.result_type(vector, self.dtype))
        kernels.run(kernels.multiply, len(vector), self._cost, self._arrays, vector, result)
        return result


def _state(theory: Theory, sector: Sector, vector: np.ndarray) -> State:
    return State(SectorAmplitudes(sector, vector), theory.cutoffs, UNTRACKED)


def _real_form(theory: Theory) -> Operator | None:
    """V†HV for V = e^{iΣδE}, if that is real, which halves the work of diagonalizing it.

    V moves the hopping phases into the plaquettes. Kogut–Susskind ones add up to π in each.
    """
    if not theory.matter or not any(theory.phases):
        return None
    walks = theory.lattice.plaquettes
    totals = [math.fsum(sign * theory.phases[e] for e, sign in steps) for steps in walks]
    if any(abs(math.sin(total)) > 1e-15 for total in totals):
        return None
    flipped = (theory.plaquette(p) for p, total in enumerate(totals) if math.cos(total) < 0)
    return theory.replace(phases=0).hamiltonian + 2 * theory._magnetic_weight * theory._sum(flipped)


def _rephasing(theory: Theory, sector: Sector) -> np.ndarray:
    """The diagonal of the V of `_real_form`."""
    generator = theory._sum(delta * op.momentum(e) for e, delta in enumerate(theory.phases))
    return np.exp(1j * _survey(sector, sector.table(generator))[0])


def eigenpairs(theory: Theory, sector: Sector, k: int) -> tuple[np.ndarray, list[State]]:
    """The k lowest energies and their states, each with its largest amplitude positive."""
    if k > sector.size:
        raise ValueError(
            f"k={k} is more than the {sector.size} physical state(s) of this model; ask for "
            "fewer, or raise the cutoff"
        )
    real = _real_form(theory)
    dtype = complex if real is None and theory.matter and any(theory.phases) else float
    reserve = lanczos.lowest_bytes(sector.size, 2 * k, dtype)
    matrix = SectorMatrix(sector, theory.hamiltonian if real is None else real, reserve)
    with Progress(k, "eigenstates") as bar:
        energies, vectors = lanczos.lowest(
            matrix, sector.size, k, matrix.dtype, diagonal=matrix.diagonal, advance=bar.advance
        )
    del matrix
    states, phases = [], 1 if real is None else _rephasing(theory, sector)
    while vectors:
        vector = vectors.pop(0) * phases
        largest = vector[np.argmax(np.abs(vector))]
        states.append(_state(theory, sector, vector * (abs(largest) / largest)))
    return energies, states


def _sector_vector(theory: Theory, sector: Sector, initial: Any) -> np.ndarray:
    data = starting_state(theory, initial)._data
    if isinstance(data, SectorAmplitudes) and data.sector.law == sector.law:
        return data.values
    vector, stray = np.zeros(sector.size, dtype=complex), 0.0
    for labels, values in chunks(data):
        numbers = sector.find(labels)
        vector[numbers[numbers >= 0]] = values[numbers >= 0]
        stray = math.hypot(stray, np.linalg.norm(values[numbers < 0]))
    if stray > _STRAY_NORM:
        raise ValueError(
            f"initial={checks.brief(initial)} is not physical: a weight of {stray**2:.3g} breaks "
            f"Gauss's law{' or the winding numbers' * bool(theory.winding)}; start from vacuum() "
            "or string_state(path), and note that bit 0 is an occupied site"
        )
    return vector


def evolve(theory: Theory, sector: Sector, moments: np.ndarray, initial: Any) -> list[State]:
    """e^{−itH}|initial⟩ at each time."""
    reserve = lanczos.propagate_bytes(sector.size, len(moments))
    remedy = "ask for fewer times at once, or use a smaller lattice or cutoff"
    sector.require(reserve, f"the evolution to {len(moments):,} time(s)", remedy)
    vector = _sector_vector(theory, sector, initial)
    matrix = SectorMatrix(sector, theory.hamiltonian, reserve)
    with Progress(len(moments), "times") as bar:
        vectors = lanczos.propagate(matrix, vector, moments, advance=bar.advance)
    return [_state(theory, sector, vector) for vector in vectors]
