"""The physical states of a model, numbered, and vectors over them."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import Windows, window
from shared_core.gauge import diagram, kernels
from shared_core.gauge.gauss import GaussLaw
from shared_core.gauge.observables import CHUNK
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import Move, Terms, by_move, may_cancel
from shared_core.states.interface import Amplitudes
from shared_core.states.sparse import SparseAmplitudes


class Table(NamedTuple):
    """An operator within a sector, as moves between states. Move 0 is the diagonal.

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


class Sector:
    """The basis states that a Gauss law allows, numbered from 0 to ``size − 1``."""

    def __init__(self, law: GaussLaw, to_solve: bool = False) -> None:
        if law.cutoff is None:
            raise ValueError(
                "an exact solution needs a finite sector, but the model has cutoff=None; use "
                "model.replace(cutoff=...), or simulate its trotter_circuit"
            )
        self.law, self.cutoff = law, law.cutoff
        slots = (2 * law.cutoff + 1) * (law.lattice.num_links + law.qubits)
        memory.require(32 * slots, f"a table of the fluxes to cutoff={law.cutoff}", "lower it")
        self.order = diagram.link_order(law.lattice)
        self._layers = diagram.build_layers(law, self.order, self.cutoff, to_solve)
        self._totals = diagram.path_totals(self._layers)
        self.size = int(self._totals[0][-1]) if self.order else 1

    def __reduce__(self) -> tuple[Any, ...]:
        return Sector, (self.law,)

    def require(self, size: int, job: str, remedy: str = "use a smaller lattice or cutoff") -> None:
        """Refuse a job on this sector that needs more bytes than there are."""
        memory.require(size, f"{job} of {memory.format_count(self.size)} physical states", remedy)

    @functools.cached_property
    def walk(self) -> tuple[np.ndarray, ...]:
        """The diagram, the slots of the two ends of each layer's link, and the slots at E = 0."""
        links = self.law.lattice.links
        ends = len(links) + np.array([links[e] for e in self.order], np.int64).reshape(-1, 2)
        zero = np.concatenate([np.zeros(len(links), np.int64), -2 * self.law.empty - 1])
        return *diagram.joined(self._layers, self._totals), ends, zero

    def labels_of(self, start: int, stop: int) -> np.ndarray:
        """The bits and fluxes of a range of states, in the smallest integer type."""
        width = self.law.qubits + len(self.order)
        dtype = np.min_scalar_type(-self.cutoff - 1)
        self.require((stop - start) * width * dtype.itemsize, "a list")
        labels = np.empty((stop - start, width), dtype)
        order = np.array(self.order, np.int64)
        kernels.run(kernels.list_labels, len(labels), width, self.walk, order, start, labels)
        return labels

    @functools.cached_property
    def labels(self) -> np.ndarray:
        """The bits and fluxes of every state, shared by all vectors that ask for them."""
        return self.labels_of(0, self.size)

    def find(self, labels: np.ndarray) -> np.ndarray:
        """The number of each row of bits and fluxes, or −1 if it is not in the sector."""
        nodes, edges, _, _ = self.walk
        qubits = self.law.qubits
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

    def table(self, operator: Operator) -> Table:
        """The part of an operator that takes physical states to physical states."""
        changes, first_terms, coefficients, starts = [], [0], [], [0]
        factors: list[int] = []
        for move, terms in {Move((), ()): (), **by_move(operator)}.items():
            if (flips := self._flips(move)) is None:
                continue
            shifts = dict(move.shifts)
            changes.append([shifts.get(link, 0) for link in self.order])
            changes[-1] += [2 * flips.get(site, 0) for site in range(self.law.qubits)]
            for slots, coefficient in self._folded(terms, flips).items():
                coefficients.append(coefficient)
                factors += slots
                starts.append(len(factors))
            first_terms.append(len(coefficients))
        steps = np.array(changes, np.int64)[:, : len(self.order)]
        reach = [np.flatnonzero(row)[[0, -1]] if row.any() else (0, -1) for row in steps]
        return Table(
            self._masks(np.array(changes, np.int64)),
            np.hstack([steps, np.array(reach)]),
            np.array(first_terms, np.uint32),
            np.array(coefficients, np.complex128),
            np.array(starts, np.uint32),
            np.array(factors, np.uint32),
        )

    def _masks(self, changes: np.ndarray) -> np.ndarray:
        limits = np.array([self.cutoff] * len(self.order) + [1] * self.law.qubits)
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

    def _folded(self, terms: Terms, flips: dict[int, int]) -> dict[tuple[int, ...], complex]:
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


class SectorAmplitudes(SparseAmplitudes):
    """An amplitude for each state of a sector. The labels are worked out only when asked for."""

    def __init__(self, sector: Sector, values: np.ndarray) -> None:
        self.sector, self.qubits = sector, sector.law.qubits
        self.values = np.asarray(values, dtype=np.complex128)

    @property
    def labels(self) -> np.ndarray:  # type: ignore[override]
        return self.sector.labels

    @functools.cached_property
    def windows(self) -> Windows:
        return (window(self.sector.cutoff),) * len(self.sector.order)

    def labels_of(self, start: int, stop: int) -> np.ndarray:
        """Some rows of ``labels``, without making the rest."""
        return self.sector.labels_of(start, stop)

    def lookup(self, columns: Sequence[np.ndarray], count: int) -> np.ndarray:
        numbers = self.sector.find(np.stack(columns, axis=1))
        return np.where(numbers >= 0, self.values[numbers], 0)

    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        if not isinstance(ket, SectorAmplitudes) or ket.sector.law != self.sector.law:
            return super().matrix_element(operator, ket)
        # The kernel adds the terms up in floats.
        if any(may_cancel(terms, self.windows) for terms in by_move(operator).values()):
            return super().matrix_element(operator, ket)
        table = self.sector.table(operator)
        sums = np.zeros(-(-self.sector.size // kernels.BLOCK), dtype=complex)
        cost = kernels.BLOCK * (len(self.sector.order) + len(table.steps) + len(table.factors))
        arguments = self.sector.walk, tuple(table), self.values, ket.values, sums
        kernels.run(kernels.matrix_element, len(sums), cost, *arguments)
        return complex(sums.sum())
