"""Shots of a noisy Clifford circuit, as their differences from the clean run."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import check_key, require_bound
from shared_core.basics.runtime import executors, memory
from shared_core.basics.runtime.threads import run_split
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.circuit.circuit import Circuit
from shared_core.clifford.elementary import check_circuit
from shared_core.clifford.frames.program import Block, FrameProgram, translated

# A batch of this many entries stays in the cache.
_BATCH_ENTRIES = 2**18
# Feed-forward returns to Python once a batch, so it needs longer ones.
_FEWEST_SHOTS, _FEWEST_STEERED_SHOTS, _MOST_SHOTS = 64, 2048, 8192
_OVERFLOW = "a shift outgrows the 64 bits of a frame {}; use sample, whose momenta have any size"


@dataclass(frozen=True, eq=False, repr=False)
class ErrorSamples:
    """How noisy runs differ from the clean run, as `sample_errors` returns it.

    Each shot ends in X(a)Z(b) ⊗ X(m)Z(φ) times the clean state, up to a phase.

    Attributes:
        outcomes: An array for each key, shaped as by `sample`, of the noisy reading minus the
            clean one: XOR for bits, 0 to N − 1 for residues, and [−π, π) for angles.
        paulis: The X bits a and then the Z bits b, with the shape (shots, 2n).
        shifts: The integers m, with the shape (shots, r).
        angles: The angles φ in [−π, π), with the shape (shots, r). Z(φ) takes θ to θ − φ.

    Example:
        >>> sample_errors(Circuit(qubits=1, cutoffs=[None] * 3), shots=5).shifts.shape
        (5, 3)
    """

    outcomes: dict[str, np.ndarray]
    paulis: np.ndarray
    shifts: np.ndarray
    angles: np.ndarray

    def __repr__(self) -> str:
        keys = checks.brief(list(self.outcomes))
        return f"<ErrorSamples: {len(self.shifts):,} shot(s), keys {keys}>"


@dataclass(frozen=True)
class _Job:
    """Shots in batches. Each has its own seed, and their size depends on the circuit alone."""

    program: FrameProgram
    shots: int
    entropy: int

    @property
    def size(self) -> int:
        fewest = _FEWEST_STEERED_SHOTS if self.program.feedforward else _FEWEST_SHOTS
        return min(max(_BATCH_ENTRIES // (self.program.rows + 1) // 8 * 8, fewest), _MOST_SHOTS)

    def shots_of(self, batches: range) -> range:
        return range(self.shots)[batches.start * self.size : batches.stop * self.size]

    def results(self, batches: range) -> np.ndarray:
        """A column for each shot of some batches, and the rows that the program's blocks name."""
        shots = len(self.shots_of(batches))
        results = np.zeros((self.program.final[-1].stop, shots), dtype=np.int64)

        def fill(start: int, stop: int) -> None:
            for place in range(start, stop):
                self._batch(batches[place], results, place * self.size)

        run_split(fill, len(batches), shots * len(self.program.integers))
        return results

    def _batch(self, number: int, results: np.ndarray, first: int) -> None:
        from shared_core.clifford.frames.kernel import run_operations

        program, shots = self.program, len(self.shots_of(range(number, number + 1)))
        seed = np.random.SeedSequence(self.entropy, spawn_key=(number,))
        rng = np.random.Generator(np.random.SFC64(seed))
        rows, bounds = np.zeros((program.rows, shots), dtype=np.int64), np.zeros(program.rows)

        def run(span: slice) -> None:
            integers, reals = program.integers[span], program.reals[span]
            if (place := run_operations(integers, reals, rows, bounds, results, first, rng)) >= 0:
                position = np.searchsorted(program.ends, span.start + place, side="right")
                raise OverflowError(_OVERFLOW.format(f"at instruction {position}"))

        done = 0
        for step in program.feedforward:
            run(slice(done, step.span.start))
            try:
                step.apply(rows, bounds, results[:, first : first + shots], run)
            except OverflowError:
                raise OverflowError(_OVERFLOW.format("in feed-forward")) from None
            done = step.span.stop
        run(slice(done, None))


def _warn_of_wrapping(circuit: Circuit, shifts: np.ndarray) -> None:
    for rotor, cutoff in enumerate(circuit.cutoffs):
        if cutoff is not None and (widest := np.abs(shifts[:, rotor]).max()) > cutoff:
            return warnings.warn(
                f"rotor {rotor} ends with a shift of {widest}, which would wrap at its cutoff "
                f"{cutoff}, but frames take it as infinite; if that is meant, pass "
                f"circuit.with_cutoffs([None] * {circuit.num_rotors})",
                stacklevel=user_stack_level(),
            )
    return None


def sample_errors(
    circuit: Circuit,
    shots: int,
    seed: Any = None,
    syndromes: Iterable[str] = (),
    executor: Any = None,
) -> ErrorSamples:
    """How noisy runs of a Clifford circuit differ from the clean run, whatever its input state.

    Only the Weyl error of each shot is followed, so the time is linear in the instructions. Rotors
    count as infinite, whatever their cutoffs.

    Args:
        circuit: Clifford gates, measurements with or without readout error, resets, `Dephasing`,
            `MomentumDiffusion`, `Kraus` mixtures of Pauli strings, and feed-forward to Weyl
            operators that is linear in the outcomes. `PrepareRotor` may precede a rotor's noise.
        shots: How many noisy runs to draw.
        seed: As for `sample`. Neither an executor nor the number of threads changes the result.
        syndromes: Keys that you assert to read 0 in every clean run. Feed-forward may be any
            function of those.
        executor: A ``concurrent.futures`` executor or a Dask client to share the shots.

    Raises:
        ValueError: If a frame cannot follow some instruction. The message names it.
        OverflowError: If a shift outgrows 64 bits.

    Example:
        >>> from shared_core import SUM, noise
        >>> circuit = Circuit(cutoffs=[None, None])
        >>> circuit.append(noise.MomentumDiffusion(0.5), rotors=[0])
        >>> circuit.append(SUM(3), rotors=[0, 1])
        >>> circuit.measure("m", rotors=[1])
        >>> run = sample_errors(circuit, shots=1000, seed=1)
        >>> np.unique(run.outcomes["m"]).tolist(), np.unique(run.shifts[:, 0]).tolist()
        ([-3, 0, 3], [-1, 0, 1])
    """
    require_bound(check_circuit(circuit).parameters, "circuit")
    shots, rng = checks.integer("shots", shots, 1), checks.generator(seed)
    executors.check_executor(executor)
    if isinstance(syndromes, str | Set):
        syndromes = [syndromes] if isinstance(syndromes, str) else list(syndromes)
    program = translated(circuit, set(map(check_key, checks.sequence("syndromes", syndromes))))
    size = 8 * shots * program.final[-1].stop * (1 if executor is None else 2)
    memory.require(size, f"a sample of {memory.format_count(shots)} shots", "take fewer shots")
    job = _Job(program, shots, executors.master_seed(rng))
    batches = -(-shots // job.size)
    if executor is None:
        results = job.results(range(batches))
    else:
        shares = executors.parts(batches, executors.batch_count(executor))
        results = np.hstack(executors.spread(job.results, shares, executor, "sample_errors"))

    def array(block: Block) -> np.ndarray:
        rows = results[block.start : block.stop].view(float if block.is_angle else np.int64)
        return np.moveaxis(rows.reshape(*block.shape, shots), -1, 0)

    outcomes = {key: array(block) for key, block in program.keys.items()}
    run = ErrorSamples(outcomes, *map(array, program.final))
    _warn_of_wrapping(circuit, run.shifts)
    return run
