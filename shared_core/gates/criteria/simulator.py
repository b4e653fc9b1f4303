"""Refute a product on many wires, by following the largest terms of one state or one operator.

Every step is unitary, so the norms of the terms that are dropped add up to a bound on the error.
Only a departure from the Clifford form that passes this bound counts.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NoReturn, TypeAlias

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.local import Diagonal
from shared_core.actions.lowering import lower
from shared_core.basics.windows import extent
from shared_core.gates.criteria.counterexamples import room
from shared_core.gates.criteria.expansions import PROOF, Expander, Series
from shared_core.gates.criteria.report import NotClifford, Undecidable
from shared_core.operators import elementary as op
from shared_core.operators.algebra import Operator, support
from shared_core.operators.matrices import by_move, weights

# A row of bits and momenta for each amplitude, and the amplitudes.
Entries: TypeAlias = tuple[np.ndarray, np.ndarray]

# The norm that all the steps together may drop. A larger one needs fewer terms.
_ALLOWANCES = (0.5, 1e-2, 1e-4)
_MAX_ENTRIES, _MAX_WORK = 2**23, 2**28
_MAX_MOMENTUM = 2**31
_MAX_PAULIS = 8


def _grouped(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first index of each distinct row, and the group of every row."""
    padded = np.zeros((len(labels), labels.shape[1] + 1), dtype=np.int64)
    padded[:, 1:] = labels
    keys = padded.view(f"V{padded.strides[0]}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _lightest(sizes: np.ndarray, allowance: float) -> np.ndarray:
    """The places of the smallest sizes, as many as add up to at most the allowance."""
    order = np.argsort(sizes)
    return order[: np.searchsorted(np.cumsum(sizes[order]), allowance, side="right")]


class Follower:
    """Applies steps to a list of amplitudes, and raises `Undecidable` when that costs too much."""

    def __init__(self, steps: Sequence[kinds.Step], qubits: int, rotors: int) -> None:
        expander = Expander()
        self._steps = [(step, expander.series(step)) for step in steps]
        self._qubits, self._wires, self._work = qubits, qubits + rotors, 0

    def _spend(self, rows: int) -> None:
        self._work += rows * self._wires + 2**12
        if rows * self._wires > _MAX_ENTRIES or self._work > _MAX_WORK:
            raise Undecidable("their product is too large to test")

    def _by_series(
        self, operator: Operator, entries: Entries, floor: float
    ) -> tuple[Entries, float]:
        """The image without its amplitudes below the floor, and a bound on their norm."""
        (labels, values), parts, lost = entries, [], 0.0
        for move, terms in by_move(operator).items():
            moved = values * weights(terms, list(labels.T), self._qubits)
            kept = np.abs(moved) > floor
            lost += float(np.linalg.norm(moved[~kept]))
            self._spend(int(kept.sum()))
            targets = labels[kept]
            targets[:, list(move.flips)] ^= 1
            for rotor, shift in move.shifts:
                if abs(shift) > _MAX_MOMENTUM:
                    raise Undecidable("they move the momenta too far to follow")
                targets[:, self._qubits + rotor] += shift
            parts.append((targets, moved[kept]))
        labels, values = map(np.concatenate, zip(*parts, strict=True))
        first, group = _grouped(labels)
        summed = np.bincount(group, values.real) + 1j * np.bincount(group, values.imag)
        return (labels[first], summed), lost

    def _by_window(self, step: kinds.Step, entries: Entries) -> Entries:
        labels, values = entries
        axes = [*step.all_qubits, *(self._qubits + j for j in step.rotors)]
        momenta = labels[:, axes[len(step.all_qubits) :]].T
        windows = room(step.action, [range(int(m.min()), int(m.max()) + 1) for m in momenta])
        spans = [range(2)] * len(step.all_qubits) + windows
        if any(max(-span.start, span.stop) > _MAX_MOMENTUM for span in spans):
            raise Undecidable("they move the momenta too far to follow")
        shape, corner = [extent(span) for span in spans], [span.start for span in spans]
        self._spend(math.prod(shape))
        rows = np.ravel_multi_index(tuple((labels[:, axes] - corner).T), shape)
        local = lower(step, tuple(windows))
        if isinstance(local, Diagonal):
            return labels, values * local.values[rows]
        first, columns = _grouped(np.delete(labels, axes, axis=1))
        self._spend(math.prod(shape) * len(first))
        array = np.zeros((math.prod(shape), len(first)), dtype=complex)
        array[rows, columns] = values
        rows, columns = (array := local.apply(array)).nonzero()
        labels = labels[first[columns]]
        labels[:, axes] = np.column_stack(np.unravel_index(rows, shape)) + corner
        return labels, array[rows, columns]

    def image(self, bits: Sequence[int], allowance: float) -> tuple[Entries, float]:
        """The image of these bits at ℓ = 0, and a bound on its error, near the allowance."""
        labels, values = np.zeros((1, self._wires), dtype=np.int64), np.ones(1, dtype=complex)
        labels[0, : self._qubits], error = bits, 0.0
        for done, (step, series) in enumerate(self._steps):
            share = max(allowance - error, 0) / (len(self._steps) - done)
            if series is None:
                labels, values = self._by_window(step, (labels, values))
                error += 1e-11
            else:
                floor = share / 8 / math.sqrt(len(values))
                (labels, values), lost = self._by_series(series.operator, (labels, values), floor)
                error += lost + series.error * (1 + error)
            light = _lightest(np.abs(values) ** 2, share**2 * (done + 1 < len(self._steps)))
            error += float(np.linalg.norm(values[light]))
            labels, values = np.delete(labels, light, axis=0), np.delete(values, light)
            if not len(values):
                raise Undecidable("their product is too large to test")
        return (labels, values), error


def _starts(qubits: int) -> list[tuple[int, ...]]:
    """Bits to start from. With only one set, a conserved particle number keeps the state small."""
    places = range(qubits)
    patterns = ([0] * qubits, [q == qubits // 2 for q in places], [q % 2 for q in places])
    return list(dict.fromkeys(tuple(map(int, bits)) for bits in patterns))


def _refute_by_states(steps: Sequence[kinds.Step], qubits: int, rotors: int) -> None:
    """A Clifford unitary takes a momentum eigenstate to another."""
    follower = Follower(steps, qubits, rotors)
    for allowance in _ALLOWANCES:
        for bits in _starts(qubits):
            (labels, values), error = follower.image(bits, allowance)
            totals = np.bincount(_grouped(labels[:, qubits:])[1], np.abs(values) ** 2)
            if math.sqrt(np.sort(totals)[:-1].sum()) > error + PROOF:
                raise NotClifford("they spread a momentum eigenstate over several momenta")


def _paulis(steps: Sequence[kinds.Step]) -> Iterator[Operator]:
    qubits = list(dict.fromkeys(qubit for step in steps for qubit in step.all_qubits))
    return (op.pauli(letter, [qubit]) for qubit in qubits[:_MAX_PAULIS] for letter in "XZ")


def _refute_by_paulis(steps: Sequence[kinds.Step]) -> None:
    """A Clifford unitary that reads no momentum takes a Pauli string to another."""
    expander = Expander()
    for pauli in _paulis(steps):
        image = Series(pauli)
        for step in steps:
            qubits, rotors = support(image.operator)
            if not set(qubits).isdisjoint(step.all_qubits) or set(rotors) & set(step.rotors):
                image = expander.conjugated(step, image)
        sizes = sorted(map(abs, image.operator.terms.values()))
        if len(sizes) > 1 and sizes[-2] > image.error + PROOF:
            raise NotClifford("they take a Pauli string to a sum of several")


def refute_by_following(steps: Sequence[kinds.Step], qubits: int, rotors: int) -> NoReturn:
    """Raise `NotClifford` if either test shows that, and otherwise `Undecidable`."""
    if rotors:
        with contextlib.suppress(Undecidable):
            _refute_by_states(steps, qubits, rotors)
    _refute_by_paulis(steps)
    raise Undecidable("no test refuted their product")
