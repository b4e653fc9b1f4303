"""Logical error rates of memories, over codes and strengths of noise."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import executors
from shared_core.clifford import sample_errors
from shared_core.codes.code import RotorCode, check_code
from shared_core.codes.failures import Decoder, check_decoding, logical_errors
from shared_core.codes.memory_noise import MemoryNoise, check_noise

# One job holds about this many readings at once.
_JOB_ENTRIES = 2**22


@dataclass(frozen=True, eq=False, repr=False)
class ErrorRates:
    """What `logical_error_rates` found. Arrays have a row for each size, and a column for each
    strength.

    Attributes:
        sizes: The labels of the codes.
        strengths: The labels of the noises.
        shots: How many shots each entry has.
        failures: How many of them failed.
        shift_failures: How many failed by a shift.
        angle_failures: How many failed by an angle. A shot can count under both.
        confidence: The least chance that an `interval` holds the true rate.

    Example:
        >>> from shared_core.codes import gkp
        >>> print(logical_error_rates({1: gkp()}, {0.1: MemoryNoise(kick=0.1)}, shots=1000))
        size  strength  failures  rate  95% interval
        1     0.1       0         0     0 to 0.00368
    """

    sizes: tuple[Any, ...]
    strengths: tuple[float, ...]
    shots: int
    failures: np.ndarray
    shift_failures: np.ndarray
    angle_failures: np.ndarray
    confidence: float

    @property
    def rate(self) -> np.ndarray:
        """The share of shots that failed, over the whole memory and not per round."""
        return self.failures / self.shots

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper ends of Clopper and Pearson's exact interval."""
        from scipy.special import betaincinv

        tail, bad, good = (1 - self.confidence) / 2, self.failures, self.shots - self.failures
        low, high = betaincinv(bad, good + 1, tail), betaincinv(bad + 1, good, 1 - tail)
        return np.where(bad, low, 0.0), np.where(good, high, 1.0)

    def __repr__(self) -> str:
        table = [["size", "strength", "failures", "rate", f"{100 * self.confidence:g}% interval"]]
        labels = itertools.product(self.sizes, self.strengths)
        columns = (array.flat for array in (self.failures, self.rate, *self.interval))
        for (size, strength), count, rate, low, high in zip(labels, *columns, strict=True):
            span = f"{low:.3g} to {high:.3g}"
            table.append([str(size), f"{strength:g}", str(count), f"{rate:.3g}", span])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


class _Job(NamedTuple):
    place: tuple[int, int]
    code: RotorCode
    noise: MemoryNoise
    rounds: int
    shots: int
    seed: np.random.SeedSequence


def _failures(options: dict[str, Any], job: _Job) -> list[int]:
    run = sample_errors(job.code.memory_circuit(job.rounds, job.noise), job.shots, job.seed)
    left = logical_errors(job.code, run, job.noise, **options)
    return [int(kind.sum()) for kind in (left.failed, left.shift_failed, left.angle_failed)]


def _labelled(name: str, value: Any, example: str) -> Mapping[Any, Any]:
    if not (table := checks.mapping(name, value, f"pass one such as {example}")):
        raise ValueError(f"{name} is empty; pass a mapping such as {example}")
    return table


def logical_error_rates(
    codes: Mapping[Any, RotorCode],
    noises: Mapping[float, MemoryNoise],
    shots: int,
    rounds: int | Callable[[Any], int] = 1,
    seed: Any = None,
    *,
    shift_decoder: Decoder | None = None,
    angle_decoder: Decoder | None = None,
    tolerance: float = math.pi / 2,
    confidence: float = 0.95,
    executor: Any = None,
) -> ErrorRates:
    """How often a memory fails, for each code under each noise. `plots.error_rates` draws it.

    Shots are sampled and decoded in batches, so any number of them fits in memory.

    Args:
        codes: A code for each size, or for any other label.
        noises: A `MemoryNoise` for each strength.
        shots: How many shots to take of each pair.
        rounds: The noisy rounds of a memory, or a function that gives them for a size.
        seed: As for `sample`. An executor does not change the result.
        shift_decoder, angle_decoder, tolerance: As for `logical_errors`.
        confidence: That of the intervals.
        executor: A ``concurrent.futures`` executor or a Dask client to share the batches.

    Example:
        >>> from shared_core.codes import repetition
        >>> codes = {size: repetition(size) for size in (1, 3, 5)}
        >>> rates = logical_error_rates(codes, {0.2: MemoryNoise(kick=0.2)}, 100_000, seed=1)
        >>> rates.rate.round(2).tolist()
        [[0.2], [0.06], [0.02]]
    """
    codes = _labelled("codes", codes, "{3: toric(3), 5: toric(5)}")
    noises = _labelled("noises", noises, "{0.01: MemoryNoise(kick=0.01)}")
    strengths = tuple(checks.real("each key of noises", key) for key in noises)
    shots, tolerance = (
        checks.integer("shots", shots, 1),
        check_decoding(shift_decoder, angle_decoder, tolerance),
    )
    if not 0 < (confidence := checks.real("confidence", confidence)) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, got {confidence}; pass 0.95, say")
    entropy, jobs = executors.master_seed(checks.generator(seed)), []
    for i, (size, code) in enumerate(codes.items()):
        check_code(code, "each value of codes")
        count = checks.integer("rounds", rounds(size) if callable(rounds) else rounds, 1)
        entries = (count + 2) * (code.num_rotors + len(code.HX) + len(code.HZ))
        shares = executors.parts(shots, -(-shots * entries // _JOB_ENTRIES))
        for (j, noise), (k, share) in itertools.product(
            enumerate(noises.values()), enumerate(shares)
        ):
            own = np.random.SeedSequence(entropy, spawn_key=(i, j, k))
            check_noise(noise, "each value of noises")
            jobs.append(_Job((i, j), code, noise, count, len(share), own))
    options = {
        "shift_decoder": shift_decoder,
        "angle_decoder": angle_decoder,
        "tolerance": tolerance,
    }
    found = executors.spread(functools.partial(_failures, options), jobs, executor, "error rates")
    counts = np.zeros((len(codes), len(noises), 3), dtype=np.int64)
    for job, own_counts in zip(jobs, found, strict=True):
        counts[job.place] += own_counts
    failed, by_shift, by_angle = np.moveaxis(counts, -1, 0)
    return ErrorRates(tuple(codes), strengths, shots, failed, by_shift, by_angle, confidence)
