"""Apply steps to a basis state of infinite rotors, within a limit on the work.

The engines depend on the criteria, which therefore need this small simulator of their own. Every
step is unitary, so the norms of the amplitudes that it drops add up to a bound on its error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.local import Diagonal, apply_to_axes
from shared_core.actions.lowering import lower
from shared_core.basics.windows import BIT, shape_of
from shared_core.gates.criteria.expansions import Expander, followable_size
from shared_core.gates.criteria.exponentials import longest_shift, variables
from shared_core.gates.criteria.report import Undecidable
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import by_move, weights

# The norm that one step may lose at the edges of its windows.
_LOSS = 1e-11
# Limits on the entries of one step and of all steps, and the entries that a step's overhead equals.
_DENSE_LIMITS, _SPARSE_LIMITS = (2**21, 2**26, 2**11), (2**23, 2**28, 2**12)
_MAX_DENSE_STEPS, _MAX_DENSE_WIRES = 1000, 59
_MAX_MOMENTUM = 2**31
_TOO_LARGE = "their product is too large to test"


class Listing(NamedTuple):
    """Basis states, one to a row of ``labels``, and the amplitudes of each.

    ``values`` has an axis for the rows, one for each qubit that has no label, and one for columns.
    """

    labels: np.ndarray
    values: np.ndarray

    @property
    def probabilities(self) -> np.ndarray:
        """The squared norm of each row."""
        return (np.abs(self.values) ** 2).sum(axis=tuple(range(1, self.values.ndim)))

    def spread(self, rotors: int) -> float:
        """The norm that lies outside the likeliest momenta of the rotors."""
        momenta = self.labels[:, self.labels.shape[1] - rotors :]
        return math.sqrt(np.sort(np.bincount(_grouped(momenta)[1], self.probabilities))[:-1].sum())


def _grouped(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first index of each distinct row, and the group of every row."""
    padded = np.zeros((len(labels), labels.shape[1] + 1), dtype=np.int64)
    padded[:, 1:] = labels
    keys = padded.view(f"V{padded.strides[0]}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _hull(*spans: range) -> range:
    return range(min(span.start for span in spans), max(span.stop for span in spans))


def _taylor_order(size: float) -> int:
    """How many terms of the series of an exponential of this size leave a negligible rest."""
    order, term = 0, 1.0
    while term > _LOSS / 8 or order < 2 * size:
        order += 1
        term *= size / order
    return order


def _wide_enough(action: kinds.Action, windows: Sequence[range]) -> list[range]:
    """Windows that hold whatever the action makes of a state within these."""
    match action:
        case kinds.Relabel(matrix, offset):
            images = []
            for row, shift in zip(matrix, offset, strict=True):
                ends = [sorted((a * w[0], a * w[-1])) for a, w in zip(row, windows, strict=True)]
                low, high = map(sum, zip(*ends, strict=True))
                images.append(range(low + shift, high + shift + 1))
            return [_hull(*windows, *images)] * len(windows)
        case kinds.Iterated() if len(windows) > 1:
            raise Undecidable("one of them repeats gates on rotors")
        case kinds.RotorMatrix(_, momenta) | kinds.Reflection(_, momenta):
            return [_hull(windows[0], range(min(momenta), max(momenta) + 1))]
        case kinds.Exponential(generator, time) if variables(generator)[0]:
            if variables(generator)[1]:
                raise Undecidable("one of them mixes momenta with angles")
            margin = longest_shift(generator) * _taylor_order(followable_size(generator, time))
            return [range(span.start - margin, span.stop + margin) for span in windows]
    return list(windows)


def _require_near(*momenta: int) -> None:
    if any(abs(ell) > _MAX_MOMENTUM for ell in momenta):
        raise Undecidable("they move the momenta too far to follow")


class Simulator:
    """Runs some steps, and raises `Undecidable` once all its runs together cost too much.

    On a few wires only the momenta are labels, and each row holds a whole block on the qubits.
    With ``sparse`` the bits are labels too, and steps act as sums of Pauli strings and shifts where
    they can. That reaches many wires, as long as a few amplitudes hold most of the state.
    """

    def __init__(
        self, steps: Sequence[kinds.Step], qubits: int, rotors: int, sparse: bool = False
    ) -> None:
        if not sparse and rotors and len(steps) > _MAX_DENSE_STEPS:
            raise Undecidable("their product is too long to test")
        if not sparse and qubits + rotors > _MAX_DENSE_WIRES:
            raise Undecidable(_TOO_LARGE)
        expander = Expander()
        self._steps = [(step, expander.series(step) if sparse else None) for step in steps]
        self.qubits, self.rotors, self._sparse, self._work = qubits, rotors, sparse, 0

    def _spend(self, entries: int) -> None:
        most, total, overhead = _SPARSE_LIMITS if self._sparse else _DENSE_LIMITS
        self._work += entries + overhead
        if entries > most or self._work > total:
            raise Undecidable(_TOO_LARGE)

    def _by_series(self, operator: Operator, state: Listing, floor: float) -> tuple[Listing, float]:
        """The image without its amplitudes below the floor, and a bound on their norm."""
        parts, lost = [], 0.0
        for move, terms in by_move(operator).items():
            moved = state.values[:, 0] * weights(terms, list(state.labels.T), self.qubits)
            kept = np.abs(moved) > floor
            lost += float(np.linalg.norm(moved[~kept]))
            targets = state.labels[kept]
            self._spend(targets.size)
            targets[:, list(move.flips)] ^= 1
            for rotor, shift in move.shifts:
                _require_near(shift)
                targets[:, self.qubits + rotor] += shift
            parts.append((targets, moved[kept]))
        labels, values = map(np.concatenate, zip(*parts, strict=True))
        first, group = _grouped(labels)
        summed = np.bincount(group, values.real) + 1j * np.bincount(group, values.imag)
        return Listing(labels[first], summed[:, None]), lost

    def _by_window(self, step: kinds.Step, state: Listing) -> Listing:
        """The image, from the step's unitary on windows that it cannot leave."""
        labels, values = state
        listed, unlisted = (step.all_qubits, ()) if self._sparse else ((), step.all_qubits)
        rotors = [labels.shape[1] - self.rotors + j for j in step.rotors]
        box = list(map(range, labels.min(axis=0).tolist(), (labels.max(axis=0) + 1).tolist()))
        windows = tuple(_wide_enough(step.action, [box[axis] for axis in rotors]))
        axes, spans = [*listed, *rotors], (BIT,) * len(listed) + windows
        shape, corner = shape_of(spans), [span.start for span in spans]
        size, others = math.prod(shape), [axis for axis in range(len(box)) if axis not in axes]
        depth = (
            len(box) if self._sparse else values[0].size * math.prod(len(box[k]) for k in others)
        )
        self._spend(size * depth)
        _require_near(*corner, *(span.stop for span in spans))
        local = lower(step, windows)
        if not axes:
            return Listing(labels, apply_to_axes(local, values, [1 + q for q in unlisted]))
        rows = np.ravel_multi_index(tuple((labels[:, axes] - corner).T), shape)
        if isinstance(local, Diagonal) and not unlisted:
            return Listing(labels, (values.T * local.values[rows]).T)
        first, groups = _grouped(labels[:, others])
        if self._sparse:
            self._spend(size * depth * len(first))
        array = np.zeros((size, len(first), *values.shape[1:]), dtype=complex)
        array[rows, groups] = values
        array = apply_to_axes(local, array, [*(2 + q for q in unlisted), 0])
        rows, groups = np.nonzero(array.any(axis=tuple(range(2, array.ndim))))
        labels = labels[first[groups]]
        labels[:, axes] = np.column_stack(np.unravel_index(rows, shape)) + corner
        return Listing(labels, array[rows, groups])

    def run(
        self, start: Sequence[int], columns: int = 1, allowance: float = 0.0
    ) -> tuple[Listing, float]:
        """The image of a row of labels, and a bound on its error, which stays near ``allowance``.

        Column k starts with the qubits that have no label in their basis state k.
        """
        unlisted = 0 if self._sparse else self.qubits
        self._spend(columns << unlisted)
        values = np.eye(1 << unlisted, columns, dtype=complex).reshape(1, *[2] * unlisted, columns)
        state, error = Listing(np.array([start], dtype=np.int64), values), 0.0
        for done, (step, series) in enumerate(self._steps):
            share = max(allowance - error, 0) / (len(self._steps) - done)
            if series is None:
                state, error = self._by_window(step, state), error + _LOSS
            else:
                floor = share / 8 / math.sqrt(len(state.values))
                state, lost = self._by_series(series.operator, state, floor)
                error += lost + series.error * (1 + error)
            if len(state.values) > 1 and (self._sparse or step.rotors):
                # After the last step, dropping would save no work.
                state, lost = _pruned(state, max(share * (done + 1 < len(self._steps)), _LOSS / 16))
                error += lost
            if not len(state.values):
                raise Undecidable(_TOO_LARGE)
        return state, error


def _pruned(state: Listing, allowance: float) -> tuple[Listing, float]:
    """The state without its lightest rows, and their norm, which is at most the allowance."""
    sizes = state.probabilities
    order = np.argsort(sizes)
    light = order[: np.searchsorted(np.cumsum(sizes[order]), allowance**2, side="right")]
    kept = Listing(*(np.delete(part, light, axis=0) for part in state))
    return kept, math.sqrt(sizes[light].sum())
