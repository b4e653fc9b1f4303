"""Run a whole circuit on the dense and sparse engines."""

from __future__ import annotations

import collections
import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import FeedForward, Postselection, Readout, final_measurements
from shared_core.engines import events, parallel
from shared_core.engines.branching import Branch, groups
from shared_core.engines.measuring import Stored
from shared_core.engines.records import by_key
from shared_core.engines.stages import Job, Stages
from shared_core.engines.truncation.ledger import Ledger
from shared_core.states.state import UNTRACKED, Record, State

# The most shots in one round of post-selection. If none of them passes, or none of this many
# distinct histories, none is expected to.
_MAX_ROUND = 2**20
_MAX_FAILURES = 10_000


@dataclasses.dataclass
class _Harvest:
    """What a part of the tree gave. Each reading is (position, shots, their rows)."""

    readings: list[tuple[int, np.ndarray, np.ndarray]] = dataclasses.field(default_factory=list)
    lost: list[np.ndarray] = dataclasses.field(default_factory=list)
    ledger: Ledger | None = None


def _children(
    stages: Stages,
    parent: Branch,
    data: Stored,
    index: int,
    item: events.Event,
    rows: np.ndarray,
    steering: bool,
) -> Iterator[Branch]:
    """A branch for each distinct outcome of an event, but for shots that fail a post-selection."""
    for first, lines in groups(rows, parent.first):
        row, outcomes = rows[lines[0]], parent.outcomes
        if isinstance(item, Postselection) and not row[0]:
            continue
        if steering and isinstance(item, Readout):
            outcomes = {**outcomes, item.key: events.readings(item, row)}
        make = functools.partial(stages.follow, data, index, item, row, first != parent.first)
        # Making a generator is slow, so an only child takes over its parent's.
        rng = parent.rng if len(lines) == len(rows) else None
        yield Branch(make, index + 1, first, parent.shots[lines], outcomes, rng)


def _explore(job: Job, entropy: int, shots: int, read_final: bool, places: range) -> _Harvest:
    """Run the branches that meet ``places``, and report those whose first place is among them."""
    start = job.start._record if 0 in places else Record()
    stages = Stages(job, dataclasses.replace(start, error=start.error or 0.0), one_trajectory=False)
    cutoffs, harvest = job.circuit.cutoffs, _Harvest(ledger=stages.ledger)
    steering = {key for _, item in job.body if isinstance(item, FeedForward) for key in item.keys}
    stack = [Branch(stages.begin, 0, 0, np.arange(shots), job.blank_outcomes)]
    with stages.progress:
        while stack:
            branch = stack.pop()
            own, count, rng = branch.first in places, len(branch.shots), branch.generator(entropy)
            stages.stepper.weight = own * count / shots
            data = branch.make()
            del branch.make
            data, index, item = stages.advance(data, branch.index, branch.outcomes)
            if item is None:
                if own and read_final and job.final:
                    drawn = events.draw_jointly(data, [*job.final.values()], cutoffs, count, rng)
                    for position, (_, read) in zip(job.final, drawn, strict=True):
                        harvest.readings.append((position, branch.shots, read))
                continue
            rows = events.draw(data, item, cutoffs, count, rng)
            if own and isinstance(item, Readout):
                position = stages.stages[index].position
                harvest.readings.append((position, branch.shots, events.readings(item, rows)))
            elif own and isinstance(item, Postselection) and not rows.all():
                harvest.lost.append(branch.shots[rows[:, 0] == 0])
            steers = getattr(item, "key", None) in steering
            children = _children(stages, branch, data, index, item, rows, steers)
            stack += [child for child in children if child.meets(places)]
    return harvest


def _explore_remotely(job: Job, *arguments: Any) -> _Harvest:
    """As `_explore`, with a ledger that holds only numbers and so can be pickled."""
    harvest = _explore(job, *arguments)
    if harvest.ledger is not None:
        harvest.ledger = Ledger(job.circuit.cutoffs, harvest.ledger.record())
    return harvest


def _trajectory(job: Job, entropy: int, shots: int, chosen: int) -> tuple[State, Ledger | None]:
    """The state of one shot of the tree."""
    stages = Stages(job, job.start._record, one_trajectory=True)
    branch = Branch(stages.begin, 0, 0, np.arange(shots), {})
    outcomes = dict(job.blank_outcomes)
    read: dict[int, np.ndarray] = {}
    with stages.progress:
        while True:
            data = branch.make()
            del branch.make
            data, index, item = stages.advance(data, branch.index, outcomes)
            if item is None:
                break
            count, rng = len(branch.shots), branch.generator(entropy)
            rows = events.draw(data, item, job.circuit.cutoffs, count, rng)
            if isinstance(item, Readout):
                outcomes[item.key] = events.readings(item, rows[branch.shots == chosen][0])
                read[stages.stages[index].position] = outcomes[item.key]
            children = _children(stages, branch, data, index, item, rows, steering=False)
            branch = next(child for child in children if chosen in child.shots)
    latest = dict(job.blank_outcomes)
    for position, last in job.measurements.items():
        if position not in job.final:
            latest[last.key] = read.setdefault(position, latest[last.key])
    record = dataclasses.replace(
        UNTRACKED if stages.ledger is None else stages.ledger.record(),
        snapshots=stages.snapshots,
        measurements=by_key(job.measurements, read),
        postselection_probability=stages.postselection_probability,
    )
    return State(data, job.circuit.cutoffs, record), stages.ledger


@dataclasses.dataclass
class _Round:
    """One tree, and those of its shots that passed every post-selection."""

    entropy: int
    shots: int
    harvests: list[_Harvest]
    passed: np.ndarray

    def results(self, job: Job) -> dict[str, np.ndarray]:
        """Each key's rows, in the shots that passed."""
        pieces = collections.defaultdict(list)
        for harvest in self.harvests:
            for position, shots, rows in harvest.readings:
                pieces[position].append((shots, rows))
        read, latest = {}, dict(job.blank_outcomes)
        for position, item in job.measurements.items():
            own = pieces[position]
            if len(own) == 1 and len(own[0][0]) == self.shots:
                table = own[0][1]
            else:
                # Shots that skipped the measurement keep the row that they had.
                before = latest[item.key]
                dtype = np.result_type(before.dtype, *{rows.dtype for _, rows in own})
                table = np.broadcast_to(before, (self.shots, before.shape[-1])).astype(dtype, "C")
                for shots, rows in own:
                    table[shots] = rows
            latest[item.key] = table
            read[position] = table if len(self.passed) == self.shots else table[self.passed]
        return by_key(job.measurements, read)


class Execution:
    """One run of a circuit from ``start``. ``tolerance=None`` switches the tracking off."""

    def __init__(
        self,
        circuit: Circuit,
        start: State,
        method: str,
        tolerance: float | None,
        rng: np.random.Generator,
        executor: Any = None,
    ) -> None:
        self._job = functools.partial(Job, circuit, start, method, tolerance)
        self._circuit, self._start, self._tolerance = circuit, start, tolerance
        self._rng, self._executor = rng, executor

    def _warn(self, ledger: Ledger | None) -> None:
        if ledger is not None and self._tolerance is not None:
            ledger.warn(self._tolerance, self._start._record)

    def _round(self, job: Job, shots: int, read_final: bool) -> _Round:
        entropy = parallel.entropy(self._rng)
        if self._executor is None or job.first_random == math.inf:
            harvests = [_explore(job, entropy, shots, read_final, range(shots))]
        else:
            explore = functools.partial(_explore_remotely, job, entropy, shots, read_final)
            parts = parallel.parts(shots, parallel.batch_count(self._executor))
            harvests = parallel.spread(explore, parts, self._executor, "sample")
        passed = np.ones(shots, dtype=bool)
        for harvest in harvests:
            for lost in harvest.lost:
                passed[lost] = False
        return _Round(entropy, shots, harvests, np.flatnonzero(passed))

    def _rounds(self, job: Job, wanted: int, read_final: bool) -> Iterator[_Round]:
        """Trees, until enough of their shots have passed."""
        shots, tried, passed, failures = wanted, 0, 0, 0
        while True:
            yield (latest := self._round(job, shots, read_final))
            tried, passed = tried + shots, passed + len(latest.passed)
            failures += sum(len(harvest.lost) for harvest in latest.harvests)
            if passed >= wanted:
                return
            if not passed and (shots >= _MAX_ROUND or failures >= _MAX_FAILURES):
                raise ValueError(
                    f"none of {tried:,} runs passed the postselect; select a likelier outcome, or "
                    "select it before any measurement, reset or noise"
                )
            likely = (wanted - passed + 3) * tried // passed if passed else 2 * tried
            shots = min(likely, _MAX_ROUND)

    def simulate(self) -> State:
        """The final state, on one random branch of the mid-circuit measurements and the noise."""
        job = self._job(final_measurements(list(self._circuit)))
        if job.loses_shots:
            (last,) = collections.deque(self._rounds(job, 1, read_final=False), maxlen=1)
            state, ledger = _trajectory(job, last.entropy, last.shots, last.passed[0])
        else:
            state, ledger = _trajectory(job, parallel.entropy(self._rng), 1, 0)
        self._warn(ledger)
        return state

    def sample(self, shots: int) -> dict[str, np.ndarray]:
        """The outcomes of all measurements, in shots that pass every post-selection."""
        job = self._job(final_measurements(list(self._circuit), jointly=True))
        tables, shares, passed = [], [], 0
        for latest in self._rounds(job, shots, read_final=True):
            passed += len(latest.passed)
            shares += [(harvest.ledger, latest.shots) for harvest in latest.harvests]
            if len(latest.passed):
                tables.append(latest.results(job))
        self._warn(_averaged(self._circuit, shares, passed))
        return {key: np.concatenate([table[key] for table in tables])[:shots] for key in tables[0]}


def _averaged(
    circuit: Circuit, shares: Sequence[tuple[Ledger | None, int]], passed: int
) -> Ledger | None:
    """The error of all shots, charged to those that passed."""
    if len(shares) == 1 and shares[0][1] == passed:
        return shares[0][0]
    by_rotor: collections.defaultdict[int, float] = collections.defaultdict(float)
    total = 0.0
    for ledger, shots in shares:
        if ledger is None:
            return None
        record = ledger.record()
        total += (record.error or 0.0) * shots / passed
        for rotor, share in record.by_rotor.items():
            by_rotor[rotor] += share * shots / passed
    return Ledger(circuit.cutoffs, Record(total, by_rotor))
