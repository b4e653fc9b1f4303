"""The physical states of a model as a `Basis`, and its Hamiltonian on them."""

from __future__ import annotations

import functools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from shared_core.basics.runtime import memory
from shared_core.basics.windows import window
from shared_core.gauge import flux_graph, kernels
from shared_core.gauge.gauss import GaussLaw
from shared_core.hamiltonians.basis import Basis, Projected, SectorVector
from shared_core.hamiltonians.listed import StoredMatrix
from shared_core.operators.algebra import HERMITIAN_TOLERANCE, Operator, exact_terms
from shared_core.operators.elementary import momentum, pauli
from shared_core.operators.matrices import Move, MoveTerms, by_move, may_cancel, weights
from shared_core.states.interface import CHUNK
from shared_core.states.sparse import SparseAmplitudes


class MoveTable(NamedTuple):
    """An operator within a sector, as moves between states. Move 0 is the diagonal.

    A *slot* holds one number of a state: the flux of each link, in the order of the graph's
    layers, and then the Z eigenvalue of each site.

    Attributes:
        masks: For each 64 moves, each slot and each of its values, the moves that this allows.
        steps: For each move, what it adds to each layer, then the first and last that it changes.
        terms: The first term of each move, and the end of the last.
        coefficients: The coefficient of each term.
        starts: The first factor of each term, and the end of the last.
        factors: The slots whose values, before the move, multiply the coefficient.
    """

    masks: np.ndarray
    steps: np.ndarray
    terms: np.ndarray
    coefficients: np.ndarray
    starts: np.ndarray
    factors: np.ndarray


class Sector(Basis):
    """The basis states that a Gauss law allows.

    One that is made ``to_solve`` is refused early if it is slow to count and too large to solve.
    """

    # The electric energy guides the iterations well, so a band pays only for one long loop.
    noun, dense_size, stiff_cutoff = "physical states", 200, 1000

    def __init__(self, law: GaussLaw, to_solve: bool = False) -> None:
        if law.cutoff is None:
            raise ValueError(
                "an exact solution needs a finite sector, but the model has cutoff=None; use "
                'model.replace(cutoff=...), or method="mps" on a chain or a strip, or simulate its '
                "trotter_circuit"
            )
        self.law, self.cutoff, self.qubits = law, law.cutoff, law.qubits
        self.windows = (window(law.cutoff),) * law.lattice.num_links
        slots = (2 * law.cutoff + 1) * (law.lattice.num_links + law.qubits)
        memory.require(32 * slots, f"a table of the fluxes to cutoff={law.cutoff}", "lower it")
        self.order = flux_graph.link_order(law.lattice)
        self._layers = flux_graph.build_layers(law, self.order, self.cutoff, to_solve)
        self._totals = flux_graph.path_totals(self._layers)
        self.size = int(self._totals[0][-1]) if self.order else 1

    def __reduce__(self) -> tuple[Any, ...]:
        return Sector, (self.law,)

    @property
    def key(self) -> GaussLaw:
        return self.law

    @functools.cached_property
    def walk(self) -> tuple[np.ndarray, ...]:
        """The flux graph, the slots of the ends of each layer's link, and the slots at E = 0."""
        links = self.law.lattice.links
        ends = len(links) + np.array([links[e] for e in self.order], np.int64).reshape(-1, 2)
        zero = np.concatenate([np.zeros(len(links), np.int64), -2 * self.law.empty - 1])
        return *flux_graph.joined(self._layers, self._totals), ends, zero

    def labels_of(self, start: int, stop: int) -> np.ndarray:
        width = self.qubits + len(self.order)
        dtype = np.min_scalar_type(-self.cutoff - 1)
        self.require((stop - start) * width * dtype.itemsize, "a list")
        labels = np.empty((stop - start, width), dtype)
        order = np.array(self.order, np.int64)
        kernels.run(kernels.list_labels, len(labels), width, self.walk, order, start, labels)
        return labels

    @functools.cached_property
    def labels(self) -> np.ndarray:
        return self.labels_of(0, self.size)

    def find(self, labels: np.ndarray) -> np.ndarray:
        nodes, edges, _, _ = self.walk
        qubits = self.qubits
        numbers = np.full(len(labels), -1)
        for start in range(0, len(labels), CHUNK):
            rows = labels[start : start + CHUNK]
            inside = np.flatnonzero(self.law.allows(rows[:, :qubits], rows[:, qubits:]))
            flux = rows[inside, qubits:].astype(np.int64)
            node, number = np.zeros((2, len(inside)), np.int64)
            for link in self.order:
                node, before, _ = edges[nodes[node, 0] + flux[:, link]].T
                number += before
            numbers[start + inside] = number
        return numbers

    def project(self, h: Operator, spare: int = 0) -> Projected:
        table = self.move_table(h)
        # Off the diagonal, the compact form has room for one term of each move, with only Z's.
        slots = table.factors[table.starts[table.terms[1]] :]
        plain = (np.diff(table.terms[1:]) == 1).all() and (slots >= len(self.order)).all()
        if plain and h.is_hermitian():
            return SectorMatrix(h, table, self, spare)
        return StoredMatrix(self.matrix(h))

    def is_kept_by(self, operator: Operator) -> bool:
        """Whether an operator commutes with Gauss's law, and keeps each fixed winding number."""
        moves = by_move(operator)
        for row, signs in enumerate(self.law.bounds[0].tolist()):
            matter = row < self.qubits
            generator = sum(sign * momentum(e) for e, sign in enumerate(signs) if sign)
            generator -= pauli("Z", [row]) / 2 if matter else 0
            for (flips, shifts), terms in moves.items():
                if row in flips or sum(signs[e] * step for e, step in shifts):
                    part = Operator(terms)
                    limit = HERMITIAN_TOLERANCE * max(map(abs, part.terms.values()))
                    defect = part * generator - generator * part
                    if any(abs(value) > limit for value in defect.terms.values()):
                        return False
        return True

    def matrix_element(self, operator: Operator, bra: np.ndarray, ket: np.ndarray) -> complex:
        # The kernel adds the terms up in floats.
        if any(may_cancel(terms, self.windows) for terms in by_move(operator).values()):
            listed = SparseAmplitudes(self.qubits, self.labels, ket)
            return self.amplitudes(bra).matrix_element(operator, listed)
        table = self.move_table(operator)
        sums = np.zeros(-(-self.size // kernels.BLOCK), dtype=complex)
        cost = kernels.BLOCK * (len(self.order) + len(table.steps) + len(table.factors))
        arguments = self.walk, tuple(table), bra, ket, sums
        kernels.run(kernels.matrix_element, len(sums), cost, *arguments)
        return complex(sums.sum())

    def move_table(self, operator: Operator) -> MoveTable:
        """The part of an operator that takes physical states to physical states."""
        changes, first_terms, coefficients, starts = [], [0], [], [0]
        factors: list[int] = []
        for move, terms in {Move((), ()): (), **by_move(operator)}.items():
            if (flips := self._flips(move)) is None:
                continue
            shifts = dict(move.shifts)
            changes.append([shifts.get(link, 0) for link in self.order])
            changes[-1] += [2 * flips.get(site, 0) for site in range(self.qubits)]
            for slots, coefficient in self._folded(terms, flips).items():
                coefficients.append(coefficient)
                factors += slots
                starts.append(len(factors))
            first_terms.append(len(coefficients))
        steps = np.array(changes, np.int64)[:, : len(self.order)]
        reach = [np.flatnonzero(row)[[0, -1]] if row.any() else (0, -1) for row in steps]
        return MoveTable(
            self._masks(np.array(changes, np.int64)),
            np.hstack([steps, np.array(reach)]),
            np.array(first_terms, np.uint32),
            np.array(coefficients, np.complex128),
            np.array(starts, np.uint32),
            np.array(factors, np.uint32),
        )

    def _masks(self, changes: np.ndarray) -> np.ndarray:
        limits = np.array([self.cutoff] * len(self.order) + [1] * self.qubits)
        values = np.array(window(limits.max()))
        masks = np.zeros((-(-len(changes) // 64), len(limits), len(values)), np.uint64)
        for move, change in enumerate(changes):
            allowed = np.abs(change[:, None] + values) <= limits[:, None]
            masks[move // 64] |= allowed.astype(np.uint64) << np.uint64(move % 64)
        return masks

    def _flips(self, move: Move) -> dict[int, int] | None:
        """The change of occupation on each flipped site, or None if the move leaves the sector."""
        if any(abs(step) > 2 * self.cutoff for _, step in move.shifts):
            return None
        matrix = self.law.bounds[0]
        sums = sum((step * matrix[:, e] for e, step in move.shifts), np.zeros(len(matrix), int))
        flips = {row: int(sums[row]) for row in np.flatnonzero(sums).tolist()}
        return flips if tuple(flips) == move.flips and np.abs(sums).max() <= 1 else None

    def _folded(self, terms: MoveTerms, flips: dict[int, int]) -> dict[tuple[int, ...], complex]:
        """The terms by their slots. A flipped site's value is known, so its Y is a number."""
        folded: dict[tuple[int, ...], complex] = defaultdict(complex)
        for (paulis, factors), exact in terms:
            coefficient = complex(exact)
            slots = [self.order.index(link) for link, _, power in factors for _ in range(power)]
            for site, letter in paulis:
                if letter == "Z":
                    slots.append(len(self.order) + site)
                elif letter == "Y":
                    coefficient *= -1j * flips[site]
            folded[tuple(slots)] += coefficient
        return folded


class SectorMatrix(Projected):
    """A gauge Hamiltonian by rows. An entry takes five bytes: its column, and a value's code.

    It must be Hermitian, and each move off the diagonal a number times Z's, as in a model's terms.
    """

    def __init__(self, h: Operator, table: MoveTable, sector: Sector, spare: int) -> None:
        size, job = sector.size, "the Hamiltonian"
        sector.require(16 * size + spare, job)
        walk, cost = (sector.walk, tuple(table)), len(sector.order) + len(table.steps)
        diagonal, rows = np.empty(size), np.zeros(size + 1, np.uint64)
        kernels.run(kernels.count_rows, size, cost, *walk, diagonal, rows[1:])
        terms = [term for term in exact_terms(h) if term[0].is_diagonal]
        # The kernel adds in floats, which a large background field would outrun.
        if may_cancel(terms, sector.windows):
            for start in range(0, size, CHUNK):
                labels = list(sector.labels_of(start, min(start + CHUNK, size)).T)
                diagonal[start : start + CHUNK] = weights(terms, labels, sector.qubits).real
        count = int(np.cumsum(rows, out=rows)[-1])
        # A move from a row's state gives an entry of that column, so the row has its conjugate.
        values = np.outer(table.coefficients.conj(), [1, -1]).ravel()
        index_type = np.dtype(np.uint32 if size < 2**32 else np.uint64)
        code_type = np.min_scalar_type(len(values))
        sector.require(count * (index_type.itemsize + code_type.itemsize) + spare, job)
        columns, codes = np.empty(count, index_type), np.empty(count, code_type)
        if count:
            kernels.run(kernels.fill_rows, size, cost, *walk, rows, columns, codes)
        values = values if values.imag.any() else values.real.copy()
        self.size, self.dtype, self.entries = size, values.dtype, size + count
        self._arrays = diagonal, rows, columns, codes, values

    def _multiply(self, arrays: Any, scale: float, add: bool, *vectors: np.ndarray) -> None:
        cost = self.entries // self.size
        kernels.run(kernels.multiply, self.size, cost, arrays, scale, add, *vectors)

    def accumulate(self, scale: float, source: np.ndarray, target: np.ndarray) -> None:
        self._multiply(self._arrays, scale, True, source, target)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        image = np.empty(self.size, np.result_type(vector, self.dtype))
        self._multiply(self._arrays, 1.0, False, vector, image)
        return image

    def diagonal(self) -> np.ndarray:
        return self._arrays[0]

    def bounds(self) -> tuple[float, float]:
        diagonal, *places, values = self._arrays
        radii, sizes = np.empty(self.size), (np.zeros(self.size), *places, np.abs(values))
        self._multiply(sizes, 1.0, False, np.ones(self.size), radii)
        return (diagonal - radii).min(), (diagonal + radii).max()

    def matrix(self) -> csr_array:
        diagonal, rows, columns, codes, values = self._arrays
        others = csr_array((values[codes], columns, rows), shape=(self.size, self.size))
        return others + diags_array(diagonal)


# The name in the pickles of release 0.1.0.
SectorAmplitudes = SectorVector
