"""Take a state through a sequence of steps, in the dense or the sparse engine."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from shared_core.actions import kinds
from shared_core.basics import memory
from shared_core.basics.windows import Cutoffs, Windows, shape_of, window
from shared_core.engines.dense import schedule
from shared_core.engines.lowered import Squares
from shared_core.engines.measuring import Stored
from shared_core.engines.placement import Placed
from shared_core.engines.progress import Progress
from shared_core.engines.sparse import engine as sparse
from shared_core.engines.sparse.tabled import require_entries
from shared_core.engines.truncation import growth
from shared_core.engines.truncation.ledger import Ledger
from shared_core.states.amplitudes import Amplitudes, SparseAmplitudes
from shared_core.states.dense import DenseAmplitudes

# A state this small is always dense. Otherwise one sparse entry costs as much as this many.
_SMALL_STATE = 2**12
_SPARSE_COST = 128
# A potential that could spread over more momenta than this is applied a cosine at a time.
_MAX_POTENTIAL_ROWS = 2**18
# From this cutoff on, a rotor's whole window is too long to diagonalize.
_GENEROUS_CUTOFF = 2**11
_ROUNDING = 1e-14
# These kinds move no momentum, so they never need a larger window.
_STATIONARY = (kinds.Phase, kinds.PauliPhase, kinds.Select, kinds.QubitMatrix)


class Stepper:
    """Applies steps. It may change a dense state in place; `own` gives it one that it may.

    Each exponential may cut off tails of norm ``budget`` from the infinite rotors. Without a
    ``ledger`` nothing is tracked.
    """

    def __init__(
        self,
        cutoffs: Cutoffs,
        method: str,
        ledger: Ledger | None,
        budget: float,
        progress: Progress,
    ) -> None:
        # The fraction of all shots that take the current branch.
        self.weight = 1.0
        self._cutoffs, self._method, self._ledger = cutoffs, method, ledger
        self._budget, self._progress = budget, progress
        self._infinite = {j for j, cutoff in enumerate(cutoffs) if cutoff is None}
        long = {j for j, cutoff in enumerate(cutoffs) if (cutoff or 0) >= _GENEROUS_CUTOFF}
        self._generous = long if method == "automatic" else set()
        self._fixed = tuple(window(cutoff or 0) for cutoff in cutoffs)
        self._fixed_size = math.prod(shape_of(self._fixed))

    def box(self, data: Amplitudes) -> Windows:
        """The windows on which the state would be dense."""
        if not self._infinite:
            return self._fixed
        spans = enumerate(zip(data.windows, self._fixed, strict=True))
        return tuple(held if j in self._infinite else fixed for j, (held, fixed) in spans)

    def _prefers_dense(self, data: Stored, windows: Windows) -> bool:
        if self._method != "automatic":
            return self._method == "dense"
        size = (math.prod(shape_of(windows)) if self._infinite else self._fixed_size) << data.qubits
        sparse_is_cheaper = size > _SMALL_STATE and size > _count(data) * _SPARSE_COST
        if sparse_is_cheaper or data.qubits + len(windows) > 64:
            return False
        return memory.fits(size * memory.AMPLITUDE_BYTES)

    def own(self, data: Amplitudes) -> Stored:
        """A starting state in the right storage, sharing no array that a step would change."""
        if not isinstance(data, DenseAmplitudes):
            data = data.sparse()
        box = self.box(data)
        if self._prefers_dense(data, box):
            return DenseAmplitudes(data.qubits, box, data.box(box))
        data = data.sparse()
        require_entries(*data.labels.shape)
        labels = np.ascontiguousarray(sparse.widened(data).labels)
        return SparseAmplitudes(data.qubits, labels, data.values)

    def stays_sparse(self, data: SparseAmplitudes) -> bool:
        """Whether the next step that changes no window would find the state sparse."""
        return not self._prefers_dense(data, self.box(data))

    def refuse_hopeless(self, data: SparseAmplitudes, steps: Sequence[Placed]) -> None:
        """Refuse at once if the leading one-wire steps would fill memory.

        From a basis state they make a product state, whose size follows from its factors.
        """
        dense_bytes = self._fixed_size * memory.AMPLITUDE_BYTES << data.qubits
        if len(data.values) > 1 or self._infinite or memory.fits(dense_bytes):
            return
        factors: dict[tuple[int, ...], SparseAmplitudes] = {}
        count = largest = 1
        for placed in itertools.takewhile(lambda placed: len(placed.axes) < 2, steps):
            before = factors.get(placed.axes, data)
            after = factors[placed.axes] = sparse.apply(placed, before, self._cutoffs, False)[0]
            count = count // len(before.values) * len(after.values)
            largest = max(largest, count)
        require_entries(largest, data.labels.shape[1])

    def run(self, data: Stored, steps: Sequence[Placed]) -> Stored:
        """The state after the steps."""
        varies = self._infinite or self._generous
        runs = itertools.groupby(steps, self._changes_windows) if varies else [(False, steps)]
        for changing, group in runs:
            if changing:
                for placed in group:
                    data = self._grow(data, placed, 0)
                    self._progress.advance(self.weight)
            else:
                data = self._run_in_place(data, list(group))
        return data

    def _changes_windows(self, placed: Placed) -> bool:
        moves = not isinstance(placed.step.action, _STATIONARY)
        return moves and (not self._infinite.isdisjoint(placed.rotors) or self._is_stiff(placed))

    def _is_stiff(self, placed: Placed) -> bool:
        """Whether ℓ² at a distant cutoff would set the cost of this step on a dense state."""
        action = placed.step.action
        if self._generous.isdisjoint(placed.rotors) or not isinstance(action, kinds.Exponential):
            return False
        moves = any(not monomial.is_diagonal for monomial in action.generator.terms)
        return moves and growth.has_kinetic_term(action)

    def _tracks(self, placed: Placed) -> bool:
        return self._ledger is not None and not self._infinite.issuperset(placed.rotors)

    def _note(self, placed: Placed, squares: Squares) -> None:
        if squares is not None and self._ledger is not None:
            self._ledger.add(placed, squares.tolist(), self.weight)

    def _run_in_place(self, data: Stored, steps: list[Placed]) -> Stored:
        done = 0
        if isinstance(data, SparseAmplitudes):
            while done < len(steps) and self.stays_sparse(data):
                if not done:
                    data = sparse.narrowed(data, self._cutoffs)
                data, done = self._sparse_step(data, steps[done]), done + 1
                self._progress.advance(self.weight)
            if done == len(steps):
                return sparse.widened(data)
            box = self.box(data)
            data = DenseAmplitudes(data.qubits, box, data.box(box))
        for placed, squares in schedule.run(data.array, data.windows, steps[done:], self._tracks):
            self._note(placed, squares)
            self._progress.advance(self.weight)
        return data

    def _sparse_step(self, data: SparseAmplitudes, placed: Placed) -> SparseAmplitudes:
        data, squares = sparse.apply(placed, data, self._cutoffs, self._tracks(placed))
        self._note(placed, squares)
        return data

    def _grow(self, data: Stored, placed: Placed, depth: int) -> Stored:
        """A step that moves the momentum of an infinite rotor, or a stiff one."""
        if self._infinite.isdisjoint(placed.rotors):
            # Rounding fills the window of each step, and would widen that of the next.
            data, loss = growth.trim_sparse(data.sparse(), _ROUNDING)
            self._note(placed, np.full(len(placed.rotors), loss / len(placed.rotors)))
            return self._sparse_step(data, placed)
        action, box = placed.step.action, list(self.box(data))
        if isinstance(action, kinds.Exponential):
            cutoffs = tuple(self._cutoffs[j] for j in placed.rotors)
            wider = growth.working_windows(action, tuple(box[j] for j in placed.rotors), cutoffs)
            if len(parts := self._parts(placed, wider, depth)) > 1 or wider is None:
                for part in parts:
                    data = self._grow(data, part, depth + (len(parts) - 1).bit_length())
                return data
            for j, span in zip(placed.rotors, wider, strict=True):
                box[j] = span
            return self._spread(data, placed, tuple(box), self._budget / 2**depth)
        if isinstance(data, DenseAmplitudes) and (m := _plain_shift(placed.step)) is not None:
            (j,) = placed.rotors
            box[j] = range(box[j].start + m, box[j].stop + m)
            return DenseAmplitudes(data.qubits, tuple(box), data.array)
        data = self._sparse_step(data.sparse(), placed)
        return self.own(data) if self._method == "dense" else data

    def _parts(self, placed: Placed, wider: Windows | None, depth: int) -> list[Placed]:
        """An exponential, in pieces if the windows that it needs are unknown or too wide."""
        if wider is None:
            return growth.halves(placed, depth)
        wide = math.prod(shape_of(wider)) > _MAX_POTENTIAL_ROWS
        return growth.cosines(placed) if wide and self._infinite >= {*placed.rotors} else [placed]

    def _spread(self, data: Stored, placed: Placed, box: Windows, budget: float) -> Stored:
        """Apply an exponential on a box that it cannot leave, and trim the tails."""
        grown = [j for j in placed.rotors if j in self._infinite]
        if self._prefers_dense(data, box):
            data = DenseAmplitudes(data.qubits, box, data.box(box))
            for _, squares in schedule.run(data.array, box, [placed], self._tracks):
                self._note(placed, squares)
            data, losses = growth.trim_dense(data, grown, budget)
        else:
            data, loss = growth.trim_sparse(self._sparse_step(data.sparse(), placed), budget)
            losses = [loss / len(grown)] * len(grown)
        self._note(placed._replace(rotors=tuple(grown)), np.array(losses))
        return data


def _count(data: Stored) -> int:
    if isinstance(data, SparseAmplitudes):
        return data.values.size
    return int(np.count_nonzero(data.array))


def _plain_shift(step: kinds.Step) -> int | None:
    """m, if the step is ℓ → ℓ + m with no control."""
    action = step.action
    if isinstance(action, kinds.Relabel) and action.matrix == ((1,),) and not step.controls:
        return action.offset[0]
    return None
