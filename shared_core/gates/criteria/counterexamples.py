"""Refute a product of gates by applying it to a few momentum eigenstates.

A Clifford unitary takes |ℓ⟩ to |Aℓ + b⟩, whatever the qubits hold, and along any line of momenta
its qubit blocks have the Clifford form. Windows grow as needed, as the rotors are infinite.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.local import apply_to_axes
from shared_core.actions.lowering import lower
from shared_core.basics.windows import extent
from shared_core.gates.criteria.blocks import judge_blocks
from shared_core.gates.criteria.exponentials import norm_bound, variables
from shared_core.gates.criteria.report import NotClifford, Undecidable

# Each step may lose the first of these. Only a departure above the second is taken as proof.
_LOSS, _PROOF = 1e-11, 1e-6
_MAX_STEPS = 1000
_MAX_ENTRIES, _MAX_WORK = 2**21, 2**26
_LINE = range(-2, 4)


def _hull(*spans: range) -> range:
    return range(min(span.start for span in spans), max(span.stop for span in spans))


def _order(action: float) -> int:
    """How many terms of the series of an exponential of this size leave a negligible rest."""
    if action > 200:
        raise Undecidable("one of them spreads the momentum too far to follow")
    order, term = 0, 1.0
    while term > _LOSS / 8 or order < 2 * action:
        order += 1
        term *= action / order
    return order


def room(action: kinds.Action, windows: Sequence[range]) -> list[range]:
    """Windows whose edges the action does not reach from these."""
    match action:
        case kinds.Relabel(matrix, offset):
            images = []
            for row, shift in zip(matrix, offset, strict=True):
                ends = [sorted((a * w[0], a * w[-1])) for a, w in zip(row, windows, strict=True)]
                low, high = map(sum, zip(*ends, strict=True))
                images.append(range(low + shift, high + shift + 1))
            return [_hull(*windows, *images)] * len(windows)
        case kinds.RotorMatrix(_, momenta) | kinds.Reflection(_, momenta):
            return [_hull(windows[0], range(min(momenta), max(momenta) + 1))]
        case kinds.Exponential(generator, time) if variables(generator)[0]:
            if variables(generator)[1]:
                raise Undecidable("one of them mixes momenta with angles")
            reach = max(abs(f.shift) for monomial in generator.terms for f in monomial.factors)
            margin = reach * _order(abs(time) * norm_bound(generator))
            return [range(span.start - margin, span.stop + margin) for span in windows]
    return list(windows)


class Probe:
    """Some steps on a few wires. A test raises `NotClifford` if it shows that, and `Undecidable`
    once the work has passed a limit."""

    def __init__(self, steps: Sequence[kinds.Step], qubits: int, rotors: int) -> None:
        if rotors and len(steps) > _MAX_STEPS:
            raise Undecidable("their product is too long to test")
        self._steps, self._qubits, self._rotors, self._work = steps, qubits, rotors, 0

    def _spend(self, entries: int) -> None:
        self._work += entries + 2**11
        if entries > _MAX_ENTRIES or self._work > _MAX_WORK:
            raise Undecidable("their product is too large to test")

    def _run(self, momenta: Sequence[int], columns: int) -> tuple[np.ndarray, list[range]]:
        n, windows = self._qubits, [range(ell, ell + 1) for ell in momenta]
        self._spend(columns << n if n + self._rotors < 60 else _MAX_WORK)
        tensor = np.eye(1 << n, columns, dtype=complex).reshape(*[2] * n, *[1] * len(windows), -1)
        for step in self._steps:
            wider = room(step.action, [windows[j] for j in step.rotors])
            padding = [(0, 0)] * tensor.ndim
            for j, span in zip(step.rotors, wider, strict=True):
                padding[n + j] = windows[j].start - span.start, span.stop - windows[j].stop
                windows[j] = span
            self._spend(math.prod(map(extent, windows)) * columns << n)
            axes = [*step.all_qubits, *(n + j for j in step.rotors)]
            tensor = apply_to_axes(lower(step, tuple(wider)), np.pad(tensor, padding), axes)
            for j in step.rotors:
                lines = np.moveaxis(tensor, n + j, 0)
                norms = np.linalg.norm(lines.reshape(len(lines), -1), axis=1)
                low, high = np.flatnonzero(norms > _LOSS / len(norms))[[0, -1]]
                tensor = np.moveaxis(lines[low : high + 1], 0, n + j)
                windows[j] = windows[j][low : high + 1]
        return tensor, windows

    def image(self, momenta: Sequence[int], columns: int) -> tuple[np.ndarray, np.ndarray]:
        """The one momentum vector that this one goes to, and some columns of the qubit block."""
        tensor, windows = self._run(momenta, columns)
        blocks = tensor.reshape(1 << self._qubits, -1, columns)
        weights = np.linalg.norm(blocks, axis=(0, 2))
        best = int(weights.argmax())
        if np.linalg.norm(np.delete(weights, best)) > _PROOF:
            raise NotClifford("the momenta that they leave are not fixed by those that they get")
        places = np.unravel_index(best, [len(span) for span in windows]) if windows else ()
        target = [span[place] for span, place in zip(windows, places, strict=True)]
        return np.array(target, dtype=object), blocks[:, best]

    def _refute_on_line(self, direction: Sequence[int]) -> None:
        found = {k: self.image([k * d for d in direction], 1 << self._qubits) for k in _LINE}
        origin, step = found[0][0], found[1][0] - found[0][0]
        if any((target != origin + k * step).any() for k, (target, _) in found.items()):
            raise NotClifford("they do not map the momenta linearly")
        try:
            judge_blocks(lambda k: found[k][1], _LINE, _PROOF)
        except NotClifford as proof:
            raise NotClifford(f"along the momenta ℓ·{tuple(direction)}, {proof}") from None

    def refute_from_zero(self) -> None:
        """The cheapest test: a stabilizer state's amplitudes are one number times 0, ±1 or ±i."""
        _, column = self.image([0] * self._rotors, 1)
        largest = column.flat[np.abs(column).argmax()]
        nearest = np.rint(column / largest)
        if np.abs(nearest).max() > 1 or np.linalg.norm(column - largest * nearest) > _PROOF:
            raise NotClifford("they take |0…0⟩ to a state that is not a stabilizer state")

    def refute_on_lines(self) -> None:
        """Test the blocks along each axis of momentum, and along the diagonal."""
        axes = np.eye(self._rotors, dtype=int).tolist()
        for direction in ([1] * self._rotors, *axes[self._rotors == 1 :]):
            self._refute_on_line(direction)
