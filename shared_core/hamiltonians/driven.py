"""Evolve states under a driven Hamiltonian, on just the basis states that they come to occupy.

A step is as short as the largest energy demands, so unoccupied states would slow it. The steps
therefore start on those of the initial states, and take in more whenever amplitude would leak out.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from shared_core.basics.windows import Windows
from shared_core.hamiltonians import driven_kernel, drives, flows
from shared_core.hamiltonians.basis import Basis, Projected, energy_offset
from shared_core.hamiltonians.listed import Listed, Search, StoredMatrix, packed
from shared_core.hamiltonians.problem import Problem
from shared_core.hamiltonians.reach import MAX_LISTED, Whole, trimmed
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import images
from shared_core.states.interface import Amplitudes

_MAX_STEPS = 1e10
# Beside the terms of the series, the steps work in this many blocks.
_BLOCKS = 5
# The steps start with this many layers of basis states around those of the initial states.
_MARGIN = 2
# The leak's estimate is far above its effect, so it may take all of rtol. The polynomials, the
# series and the initial state's tails each take this share.
_SHARE = 1e-2
# Above this many states, Python calls each product, which can then use threads and need no matrix.
_COMPILED_SIZE = 2**15
# Python sees Ctrl-C, and moves the progress bar, after steps on about this many entries.
_ENTRIES_PER_CALL = 2**21


def _norm(part: Operator, windows: Windows) -> float:
    """A bound on the norm of an operator within some windows."""
    sizes = [float(min(span.stop, 2**62)) for span in windows]
    return sum(
        math.prod([sizes[j] ** power for j, _, power in monomial.factors], start=abs(coefficient))
        for monomial, coefficient in part.terms.items()
    )


def _add_centred(
    part: Projected, centre: float, scale: float, source: np.ndarray, target: np.ndarray
) -> None:
    """Add scale·(part − centre)·source to the target, for blocks."""
    from shared_core.basics.linalg.vectors import add_scaled

    source, target = source.view(complex), target.view(complex)
    add_scaled(target, complex(-scale * centre), source)
    for column in range(width := len(source) // part.size):
        # Neither is a copy if there is just one column.
        own, image = (np.ascontiguousarray(block[column::width]) for block in (source, target))
        part.accumulate(scale, own, image)
        target[column::width] = image


class _Edge(NamedTuple):
    """The rows that H couples to states outside the basis, and the sum of each one's couplings."""

    rows: np.ndarray = np.empty(0, np.uint64)
    outflows: np.ndarray = np.empty(0)


class Run:
    """The evolution of some states in one direction of time.

    Attributes:
        basis: The states that the steps work on.
        block: A column of amplitudes over that basis for each state.
    """

    basis: Basis
    block: np.ndarray

    def __init__(self, job: Job) -> None:
        self._job, self._growths = job, 0
        whole = job.whole.if_near(max(start.count_nonzero() for start in job.starts))
        if whole is None:
            self._search = Search(job.parts, job.whole.qubits, job.whole.windows)
            for start in job.starts:
                self._search.meet(start.sparse().labels)
            # With a margin, and the tails that lie there, no ripples start from a sharp edge.
            self._grow(np.arange(len(self._search.labels)), 1 + _MARGIN, job.whole.starts)
        else:
            self._take_whole(whole, job.whole.starts)
        # The limit on the leak is for unit vectors.
        self._norms = np.linalg.norm(self.block, axis=0)
        self.block /= np.where(self._norms, self._norms, 1)

    def _move_to(self, basis: Basis, columns: Sequence[Amplitudes]) -> int:
        """Put the block on a basis, and give the bytes that the evolution needs there."""
        vectors = self._job.kept + self._job.pieces.powers.shape[2] + _BLOCKS
        needed = flows.require_vectors(basis, vectors * len(columns), self._job.kept)
        self.basis, self.block = basis, np.stack([basis.vector(c) for c in columns], axis=1)
        return needed

    def _take_whole(self, whole: Basis, columns: Sequence[Amplitudes]) -> None:
        """Go over to a basis that nothing leaves, and that needs no list or matrix."""
        vars(self).pop("_search", None)
        needed = self._move_to(whole, columns)
        self._prepare([whole.project(part, needed) for part in self._job.parts], _Edge())

    def _grow(self, numbers: np.ndarray, layers: int, columns: Sequence[Amplitudes]) -> None:
        """Take in layers of states: some of the search's, those that they lead to, and so on."""
        search, job = self._search, self._job
        for _ in range(layers):
            numbers = search.enter(numbers, MAX_LISTED)
            if (whole := job.whole.if_near(search.outlook)) is not None:
                self._take_whole(whole, columns)
                return
        inside, matrices = search.inside(), search.matrices()
        self._move_to(Listed(job.whole.qubits, search.labels[inside]), columns)
        self._outside = np.flatnonzero(~search.entered)
        pairs = zip(job.pieces.peaks, matrices, strict=True)
        exits: csr_array = sum(peak * abs(matrix[self._outside]) for peak, matrix in pairs)
        self._exits = exits[:, inside]
        outflows = self._exits.sum(axis=0)
        rows = np.flatnonzero(outflows)
        parts = [StoredMatrix(matrix[inside][:, inside]) for matrix in matrices]
        self._prepare(parts, _Edge(rows.astype(np.uint64), outflows[rows]))

    def _prepare(self, parts: Sequence[Projected], edge: _Edge) -> None:
        """Set up the arguments of `march`."""
        job, (size, columns) = self._job, self.block.shape
        edges, powers, _ = job.pieces
        lows, highs = np.array([part.bounds() for part in parts], dtype=float).T
        centres, radii = (highs + lows) / 2, (highs - lows) / 2
        operators: tuple[Any, ...]
        if size <= _COMPILED_SIZE:
            operators = packed([part.matrix() for part in parts])
            operators[0][:] -= centres[:, None]
            march = driven_kernel.march
        else:
            pairs = zip(parts, centres, strict=True)
            operators = tuple(functools.partial(_add_centred, *pair) for pair in pairs)
            march = driven_kernel.march.py_func
        self._edge, self._leaks = edge, np.empty(len(edge.rows))
        terms, length = powers.shape[2], 2 * size * columns
        scratch = (
            np.empty((terms, length)),
            *np.zeros((3, length)),
            np.empty(powers.shape[1:]),
            np.empty(len(parts), np.int64),
            driven_kernel.bounds_room(terms),
        )
        entries = columns * sum(part.entries + size for part in parts)
        arguments = (
            max(_ENTRIES_PER_CALL // (entries + 100), 1),
            self.block.reshape(-1).view(float),
            operators,
            (edges, powers, centres, radii),
            (*edge, np.zeros((len(edge.rows), 2 * columns)), self._leaks),
            job.limits,
            scratch,
        )
        self._march: Callable[..., tuple[float, int]] = lambda *span: march(*span, *arguments)

    def vectors(self) -> flows.Vectors:
        """A fresh vector for each state, with the norm that it started with."""
        norms = np.linalg.norm(self.block, axis=0)
        scales = self._norms / np.where(norms, norms, 1)
        return list(np.multiply(self.block.T, scales[:, None], order="C"))

    def go(self, time: float, end: float, advance: flows.Advance) -> None:
        """Take the block from one time to another."""
        edges, leak = self._job.pieces.edges, self._job.limits[2]
        while time != end:
            piece = min(int(np.searchsorted(edges, time, "right")), len(edges) - 1) - 1
            later, status = self._march(time, end, piece)
            advance(abs(later - time))
            time = later
            if status == driven_kernel.STALLED:
                raise drives.stalled(time)
            if status == driven_kernel.LEAKED:
                # States that come near the limit would soon ask for another round.
                near = self._leaks > leak / (10 * math.sqrt(len(self._leaks)))
                exits = self._exits[:, self._edge.rows[near].astype(np.int64)]
                self._growths += 1
                del self._march
                columns = [self.basis.amplitudes(column) for column in self.block.T]
                self._grow(
                    self._outside[np.diff(exits.indptr) > 0], 1 + self._growths // 16, columns
                )


class Job:
    """What the two directions of a driven evolution share.

    Attributes:
        starts: The initial states, without their negligible tails.
        offset: A constant energy, which the steps leave out.
        parts: The parts of H that are ever on. ``pieces`` has their coefficients.
        limits: See `driven_kernel.march`.
    """

    def __init__(self, problem: Problem, kept: int) -> None:
        """The caller keeps the results at ``kept`` of the times, which are not all the start."""
        h, duration, error = problem.h, problem.duration, _SHARE * problem.rtol
        self.whole, self.kept = (whole := Whole(problem)), kept
        self.starts = [trimmed(start, error) for start in whole.starts]
        problem.shared_total(self.starts)
        # The first labels of each state stand for where it lies.
        rows = [labels[np.abs(values).argmax()] for labels, values in map(_first, self.starts)]
        typical = Listed.of_distinct(whole.qubits, np.array(rows))
        self.offset = energy_offset(h.parts[0], typical)
        parts = [h.parts[0] - self.offset, *h.parts[1:]]
        _check_length(parts[0], typical, duration, problem.max_step or duration)
        # A step's rounding grows with its largest term, as e^phase.
        phase = min(max(0.6 * math.log(problem.rtol / 1e-16), 4.0), 14.0)
        self.limits = phase, error / duration, problem.rtol / duration
        norms = np.array([_norm(part, whole.windows) for part in parts])
        edges, powers, peaks = drives.fit(h, norms, problem.listed, error, problem.max_step)
        used = [0, *(1 + np.flatnonzero((peaks * norms)[1:]))]
        self.parts = [parts[k] for k in used]
        self.pieces = drives.Pieces(edges, np.ascontiguousarray(powers[:, used]), peaks[used])


def _first(data: Amplitudes) -> tuple[np.ndarray, np.ndarray]:
    return next(data.chunks())


def _check_length(h: Operator, typical: Basis, duration: float, max_step: float) -> None:
    """Refuse an evolution that would never end, or whose phases rounding would swamp."""
    entries = images(h, list(typical.labels.T), typical.qubits)
    energy = sum(float(np.abs(factors).max()) for _, _, factors in entries)
    if (steps := duration * max(energy, 1 / max_step)) > _MAX_STEPS:
        raise ValueError(
            f"times span {duration:.3g}, which takes over {steps:.3g} steps at energies near "
            f"{energy:.3g} with max_step={max_step:.3g}; ask for earlier times or longer steps"
        )
