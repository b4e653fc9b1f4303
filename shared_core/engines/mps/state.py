"""A matrix product state while a circuit runs."""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shared_core.basics.windows import Cutoffs, Windows
from shared_core.engines.arrays.state import ascending_kraus, kraus_chances, waves
from shared_core.engines.interface import Collapsed, Report, SimulationState
from shared_core.engines.mps import parts, planning, sampling
from shared_core.engines.mps.bond_errors import Sweep
from shared_core.engines.mps.matrices import step_matrix
from shared_core.engines.outcomes.integers import residues
from shared_core.engines.program.analysis import Segment
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.noise import Kraus
from shared_core.states.chain.amplitudes import ChainAmplitudes
from shared_core.states.chain.chain import NOISE, Chain, Gathered
from shared_core.states.chain.tensor import LabelMatrix, Tensor, require_room
from shared_core.states.labels import box_positions

# Between the steps of one gate, bonds may be this many times larger. The steps around a long Pauli
# string double them, and then undo that.
_HEADROOM = 2


class ChainRules(NamedTuple):
    """The settings of one run. Each decomposition may shed a norm of ``floor`` in any case."""

    qubits: int
    cutoffs: Cutoffs
    bond: int | None
    floor: float
    tracked: bool


class ChainState(SimulationState):
    """A ``chain`` of norm 1."""

    def __init__(self, chain: Chain, rules: ChainRules) -> None:
        self.chain, self.rules = chain, rules
        self._sweep, self._errors = Sweep(), list[tuple[int | None, float]]()
        self._result: ChainAmplitudes | None = None
        # The bonds that may be larger than the rules allow.
        self._large = {k for k, size in enumerate(chain.bonds) if size > (rules.bond or math.inf)}

    def copy(self) -> ChainState:
        twin = copy.copy(self)
        twin.chain, twin._sweep = self.chain.copy(), copy.copy(self._sweep)
        twin._errors, twin._large, twin._result = [], set(self._large), None
        return twin

    def result(self) -> ChainAmplitudes:
        if self._result is None:
            self._result = ChainAmplitudes(self.rules.qubits, self.chain.copy())
        return self._result

    def take_bond_errors(self) -> list[tuple[int | None, float]]:
        errors, self._errors = self._errors, []
        return errors

    def apply_steps(self, segment: Segment, report: Report) -> ChainState:
        self.run(segment.steps, report)
        return self

    def run(self, steps: Iterable[PlacedStep], report: Report) -> None:
        """`apply_steps`, for steps that need not come from a circuit."""
        self._result, rules, places = None, self.rules, self.chain.places
        plan = planning.bundles(planning.narrowed(steps, rules.qubits, rules.cutoffs))
        local = [len(axes) < 2 and all(map(planning.is_exact, own)) for axes, own in plan]
        ahead = (bundle for bundle, own in zip(plan, local, strict=True) if not own)
        coming = next(ahead, None)
        for bundle, is_local in zip(plan, local, strict=True):
            own, position = [places[axis] for axis in bundle.axes], bundle.steps[-1].position
            if is_local:
                self._apply_in_place(bundle.steps, own[0] if own else self.chain.centre, report)
                continue
            coming = next(ahead, None)
            ends_gate = coming is None or coming.steps[0].position != position
            if parts.needs_parts(bundle.steps[0]):
                self._apply_by_parts(bundle.steps[0], report)
            else:
                # The centre ends on the side where it is needed next.
                then = [places[axis] for axis in coming.axes] if coming else [len(places)]
                step = 1 if min(then) + max(then) < min(own) + max(own) else -1
                with _naming_wide_gate(self.chain, own, position):
                    gathered = self.chain.gather(own, step)
                    self._apply_gathered(bundle.steps, gathered, ends_gate, report)
            if ends_gate:
                self._shrink(position)
        self._shrink(None)

    def _acted(
        self, tensor: Tensor, axes: Sequence[int], steps: Iterable[PlacedStep], report: Report
    ) -> tuple[Tensor, bool]:
        """A tensor after some steps, and whether a cutoff altered any."""
        rules, altered = self.rules, False
        for placed in steps:
            found = step_matrix(placed, tensor.labels, axes, rules.cutoffs, rules.tracked)
            for squares in found.errors(tensor):
                report(placed, squares)
            report(placed, None, found.boxes)
            tensor, altered = tensor.mapped(found.matrix), altered or found.leaks
        return tensor, altered

    def _apply_in_place(self, steps: list[PlacedStep], place: int, report: Report) -> None:
        """Unitaries on one wire leave an isometry an isometry."""
        chain = self.chain
        site = self._acted(chain.sites[place], [chain.order[place]], steps, report)[0]
        chain.sites[place] = _pruned(site, NOISE)[0]

    def _apply_gathered(
        self, steps: list[PlacedStep], gathered: Gathered, ends_gate: bool, report: Report
    ) -> None:
        axes, bond = [self.chain.order[place] for place in gathered.places], self.rules.bond
        tensor, altered = self._acted(gathered.tensor, axes, steps, report)
        if altered or len(axes) > 1:
            self._sweep.gate(min(gathered.places), max(gathered.places))
        limit = bond if ends_gate or bond is None else _HEADROOM * bond
        self._scatter(gathered._replace(tensor=tensor), limit, steps[-1].position)

    def _scatter(self, gathered: Gathered, limit: int | None, position: int | None) -> None:
        """Put gathered wires back, truncate, normalize, and count the error."""
        chain, path = self.chain, gathered.path
        tensor, pruned = _pruned(gathered.tensor, self.rules.floor)
        losses = chain.scatter(gathered._replace(tensor=tensor), limit, self.rules.floor)
        kept = chain.square()
        chain.scale(kept**-0.5)
        error, weight = math.sqrt(pruned) * (pruned > NOISE**2), kept + sum(losses)
        for place, lost in zip(path[:0:-1], losses, strict=True):
            bond = min(place, place - path.step)
            if lost > NOISE**2:
                error += self._sweep.cut(bond, lost / weight)
            weight -= lost
            if limit == self.rules.bond or chain.sites[bond].right.sum() <= (self.rules.bond or 0):
                self._large.discard(bond)
            else:
                self._large.add(bond)
        if error:
            self._errors.append((position, error))

    def _shrink(self, position: int | None) -> None:
        """Truncate the bonds that are too large, in one sweep from the end nearer the centre."""
        if self._large:
            step = 1 if 2 * self.chain.centre <= min(self._large) + max(self._large) else -1
            for bond in sorted(self._large)[::step]:
                self._scatter(self.chain.gather([bond, bond + 1], -step), self.rules.bond, position)

    def _apply_by_parts(self, placed: PlacedStep, report: Report) -> None:
        def evolved(part: Chain, steps: Sequence[PlacedStep]) -> Chain:
            """A chain of any norm after some steps, whose errors count in proportion to that."""
            if not (square := part.square()):
                return part

            def scaled(own: PlacedStep, squares: Squares, boxes: Iterable[Windows] = ()) -> None:
                report(own, None if squares is None else square * squares, boxes)

            state = ChainState(part.copy(), self.rules)
            state.chain.scale(square**-0.5)
            state.run(steps, scaled)
            self._errors += [(placed.position, square**0.5 * error) for _, error in state._errors]
            state.chain.scale(square**0.5)
            return state.chain

        self._become(parts.image(self.chain, placed, self.rules.qubits, evolved), placed.position)

    def _become(self, chain: Chain, position: int) -> None:
        """Go on from a sum of chains, whose bonds are larger than they need be."""
        self.chain, self._large = chain, set(range(len(chain.sites) - 1))
        self._sweep.end()
        # The errors of the parts have changed the norm, and restoring it moves the state again.
        if (excess := abs(math.sqrt(square := chain.square()) - 1)) > 16 * NOISE:
            self._errors.append((position, excess))
        chain.scale(square**-0.5)
        self._shrink(position)

    def sample(
        self, axes: Sequence[int], angle_axes: Sequence[int], shots: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        return sampling.draw(self.chain, axes, angle_axes, shots, rng)

    def _successor(self) -> ChainState:
        """A copy that something other than a gate is about to change."""
        state = self.copy()
        state._sweep.end()
        return state

    def _normalized(self) -> Collapsed:
        if probability := self.chain.square():
            self.chain.scale(probability**-0.5)
        return Collapsed(self, probability)

    def collapse(
        self, axes: Sequence[int], values: Sequence[int], modulo: int | None, reset: bool
    ) -> Collapsed:
        state, probability, places = self._successor(), 1.0, self.chain.places
        for axis, value in sorted(zip(axes, values, strict=True), key=lambda x: places[x[0]]):
            state.chain.weigh(axis, lambda x, v=value: residues(x, modulo) == v, reset)  # type: ignore[misc]
            if not (chance := state._normalized().probability):
                return Collapsed(state, 0.0)
            probability *= chance
        return Collapsed(state, probability)

    def collapse_angle(self, axis: int, angle: float) -> Collapsed:
        state = self._successor()
        state.chain.weigh(axis, lambda momenta: waves(momenta, angle), reset=True)
        return state._normalized()

    def jump(self, axis: int, amplitudes: Callable[[np.ndarray], np.ndarray]) -> Collapsed:
        state = self._successor()
        state.chain.weigh(axis, amplitudes)
        return state._normalized()

    def kraus_probabilities(self, channel: Kraus, axes: Sequence[int]) -> np.ndarray:
        operators, spans = ascending_kraus(channel)
        self.chain.move_to(self.chain.places[axes[0]])
        data = ChainAmplitudes(self.rules.qubits, self.chain)
        return kraus_chances(operators, data.factor(axes, spans))

    def apply_kraus(self, channel: Kraus, axes: Sequence[int], choice: int) -> Collapsed:
        state, (operators, spans) = self._successor(), ascending_kraus(channel)
        places = [state.chain.places[axis] for axis in axes]
        gathered = state.chain.gather(places)
        columns = [gathered.places.index(place) for place in places]
        labels = gathered.tensor.labels
        levels = box_positions(labels[:, columns].T, spans, len(labels))
        inside = np.flatnonzero(levels >= 0)
        targets, k = np.nonzero(entries := operators[choice][:, levels[inside]])
        images = np.empty((len(targets), len(axes)), dtype=labels.dtype)
        found = np.unravel_index(targets, [len(span) for span in spans])
        images[:, columns] = np.transpose(found) + [span.start for span in spans]
        # The first operator is the identity on the levels that the channel does not cover.
        outside = np.flatnonzero((levels < 0) & (choice == 0))
        matrix = LabelMatrix.of(
            np.concatenate([images, labels[outside]]),
            np.concatenate([inside[k], outside]),
            np.concatenate([entries[targets, k], np.ones(len(outside))]),
        )
        tensor = gathered.tensor.mapped(matrix)
        if probability := float(tensor.squares().sum()):
            gathered = gathered._replace(tensor=tensor.scaled(probability**-0.5))
            state._scatter(gathered, self.rules.bond, None)
        return Collapsed(state, probability)


@contextlib.contextmanager
def _naming_wide_gate(chain: Chain, places: Sequence[int], position: int) -> Iterator[None]:
    """Refuse at once a step on more wires than can be listed, and say so if it fails later."""
    if len(places) <= 2 * parts.WIDE:
        yield
        return
    try:
        require_room(0, chain.count_states(places), len(places))
        yield
    except MemoryError as error:
        raise MemoryError(
            f"the gate at position {position} acts on {len(places)} wires at once, and "
            f"{str(error).partition(';')[0]}; split it into gates on few wires, as trotter does"
        ) from None


def _pruned(tensor: Tensor, floor: float) -> tuple[Tensor, float]:
    """Without its smallest blocks, up to a norm of ``floor``; and their weight.

    A block that is only rounding would join sectors which a conserved charge keeps apart.
    """
    squares = tensor.squares()
    if squares.min() > floor**2:
        return tensor, 0.0
    order = squares.argsort(kind="stable")
    weights = squares[order].cumsum()
    count = int(weights.searchsorted(floor**2, "right"))
    return tensor.chosen(np.sort(order[count:])), float(weights[count - 1])
