"""Gates that are lowered once, and then run on any number of small states with any values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.basics.linalg.chebyshev import bessel_order
from shared_core.basics.runtime.threads import run_split
from shared_core.basics.windows import BIT, Cutoffs, finite_windows, shape_of
from shared_core.circuit.instructions import Operation
from shared_core.engines.arrays.rules import ArrayRules
from shared_core.engines.compiled import kernel
from shared_core.engines.compiled.assembly import Assembly
from shared_core.engines.compiled.losses import Losses, LossySteps
from shared_core.engines.compiled.numbers import Numbers, at_point
from shared_core.engines.compiled.operations import MAX_KICK
from shared_core.engines.dense.lanes import LANES, aligned
from shared_core.engines.dense.state import DenseState
from shared_core.engines.program.steps import PlacedStep, Squares, place
from shared_core.gates.base import bound
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.state import ROUNDING

# A batch holds about this many numbers, but no fewer and no more states than these.
_BATCH_NUMBERS = 2**17
_MIN_STATES, _MAX_STATES = 8 * LANES, 2**12
# Python sees Ctrl-C only between calls of the kernel.
_MAX_GATES = 1024
_NO_SLOPES = np.zeros(0)
# The rows of a convolution that reach past its chain.
_MARGIN = 2 * bessel_order(MAX_KICK) + 16


def batch_size(amplitudes: int, gates: int) -> int:
    """How many states to take together through runs of at most this many gates."""
    groups = _BATCH_NUMBERS // ((amplitudes + 2 * gates) * LANES)
    return min(max(groups * LANES, _MIN_STATES), _MAX_STATES)


class Routine:
    """Some gates, each after its position in the circuit, for states with finite cutoffs.

    Users' callables are sampled once for each ``scope``. A gate that the kernel cannot run, or not
    at some values, goes through the dense engine on its own.
    """

    def __init__(
        self,
        gates: Sequence[tuple[int, Operation]],
        qubits: int,
        cutoffs: Cutoffs,
        tracked: bool,
        scope: Hashable,
    ) -> None:
        windows = finite_windows(cutoffs, "a compiled run")
        self.gates, self.qubits, self.windows = gates, qubits, windows
        self._rules = ArrayRules(cutoffs, "dense", 0.0, tracked)
        self.shape, self._scope = shape_of((BIT,) * qubits + windows), scope
        assembly = Assembly(qubits, windows, tracked, scope)
        self._left_out: list[int] = []
        # Where each gate's operations start, and where its numbers end.
        self._starts, ends = [0], []
        for index, (position, item) in enumerate(gates):
            if not assembly.add(item, position):
                self._left_out.append(index)
            self._starts.append(len(assembly.operations))
            ends.append(len(assembly.products))
        self._operations = np.array(assembly.operations, dtype=kernel.OPERATION)
        self._tables, self._lossy = assembly.tables(), LossySteps(assembly.lossy)
        self.numbers, self.gains = Numbers(assembly.products), np.array(assembly.gains)
        self._owners = np.searchsorted(ends, np.arange(len(self.gains)), "right")
        self._limits = np.array(assembly.limits)[:, None]
        self._rounding, self._steps = np.array(assembly.rounding), assembly.steps
        self._squares, self._size = assembly.squares, math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self._tables) + 4 * self._operations.nbytes

    def run(self, states: np.ndarray, named: Mapping[str, Any]) -> Losses:
        """Change each row of ``states`` in place. A value may have an entry for each of them."""
        count = len(states)
        numbers, left_out = self.checked_numbers(named, count)
        grouped = _grouped(numbers)
        squares = np.zeros((len(grouped), self._squares, LANES))
        others: list[Any] = []
        rounded = self._rounding @ np.abs(numbers) + ROUNDING * self._steps
        for part in self.parts(left_out):
            if isinstance(part, range):
                self.launch(part, states, grouped, squares)
            else:
                self._run_alone(part, states, named, others, rounded)
        by_state = squares.swapaxes(0, 1).reshape(self._squares, len(grouped) * LANES)[:, :count]
        return Losses(self._lossy, by_state, numbers, rounded, others)

    def checked_numbers(self, named: Mapping[str, Any], count: int) -> tuple[np.ndarray, list[int]]:
        """A column of numbers for each state, and the gates that the kernel leaves out."""
        numbers = self.numbers.values(named, count)
        if (fits := np.abs(numbers) < self._limits).all():
            return numbers, self._left_out
        failed = self._owners[~fits.all(axis=1)]
        numbers[np.isin(self._owners, failed)] = 0
        return numbers, sorted({*self._left_out, *failed.tolist()})

    def parts(self, left_out: Sequence[int]) -> Iterator[range | int]:
        """In order, runs of gates for the kernel, and each gate that is left out."""
        for before, after in itertools.pairwise([-1, *left_out, len(self.gates)]):
            for start in range(before + 1, after, _MAX_GATES):
                yield range(start, min(start + _MAX_GATES, after))
            if after < len(self.gates):
                yield after

    def launch(
        self,
        gates: range,
        states: np.ndarray,
        numbers: np.ndarray,
        squares: np.ndarray,
        slopes: np.ndarray = _NO_SLOPES,
    ) -> None:
        """Have the kernel run some gates. The arguments are as for `kernel.run`."""
        operations = self._operations[self._starts[gates.start] : self._starts[gates.stop]]
        short, long = self._size * LANES, (self._size + _MARGIN) * LANES

        def work(start: int, stop: int) -> None:
            room = aligned(2 * short + 3 * long + LANES * len(self.windows))
            state, held, line = room[:short], room[short : 2 * short], room[2 * short :]
            scratch = held, line, line[long:], line[3 * long :], line[2 * long :].view(float)
            own = states[start * LANES : stop * LANES], numbers[start:stop], squares[start:stop]
            kernel.run(operations, self._tables, *own, slopes, state, scratch)

        run_split(work, len(numbers), 2 * states.size * len(operations))

    def _run_alone(
        self, index: int, states: np.ndarray, named: Any, others: list[Any], rounded: np.ndarray
    ) -> None:
        """One gate through the dense engine, a state at a time."""
        position, item = self.gates[index]
        own = {parameter.name: named[parameter.name] for parameter in item.gate.parameters}
        for state, row in enumerate(states):

            def report(
                placed: PlacedStep, squares: Squares, boxes: Any = (), at: int = state
            ) -> None:
                others.append((at, placed, squares, boxes))
                rounded[at] += ROUNDING

            gate = bound(item.gate, at_point(own, state))
            steps = place(gate, item.qubits, item.rotors, self.qubits, position, self._scope)
            data = DenseAmplitudes(self.qubits, self.windows, row.reshape(self.shape))
            after = DenseState(data, self._rules).run(steps, report).data
            row[:] = after.view(self.windows).ravel()


def _grouped(numbers: np.ndarray) -> np.ndarray:
    """A column for each state, as the kernel's groups of eight."""
    rows, count = numbers.shape
    padded = np.zeros((rows, -(-count // LANES), LANES))
    padded.reshape(rows, padded.shape[1] * LANES)[:, :count] = numbers
    return np.ascontiguousarray(padded.swapaxes(0, 1))
