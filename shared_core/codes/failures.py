"""What is left of each shot's error after decoding, and whether that is a failure."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from shared_core.basics import checks
from shared_core.clifford import ErrorSamples
from shared_core.codes.angle_decoder import decode_angles, signed
from shared_core.codes.circuits import ANGLE_KEY, SHIFT_KEY
from shared_core.codes.code import RotorCode, check_code, check_numbers
from shared_core.codes.memory_noise import MemoryNoise
from shared_core.codes.shift_decoder import decode_shifts

Decoder = Callable[[RotorCode, np.ndarray], Any]
# A check of the angles that reads less than this is satisfied. Single precision can reach it.
_CLEARED = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class LogicalErrors:
    """The logical X(shifts)Z(angles) that each shot is left with, from `logical_errors`.

    Attributes:
        shifts: A column for each logical rotor and then each qudit, whose are from 0 to d − 1.
        angles: The same for angles, from −π to π. A qudit's are multiples of 2π/d.
        shift_failed: For each shot, whether some shift is not 0, or a check of the momenta still
            fails.
        angle_failed: Whether a qudit's angle is not 0, a rotor's is past the tolerance, or a check
            of the angles still fails.

    Example:
        >>> from shared_core import clifford, codes
        >>> run = clifford.sample_errors(codes.toric(3).syndrome_circuit(), shots=5)
        >>> logical_errors(codes.toric(3), run)
        <LogicalErrors: 0 of 5 shot(s) failed>
    """

    shifts: np.ndarray
    angles: np.ndarray
    shift_failed: np.ndarray
    angle_failed: np.ndarray

    @property
    def failed(self) -> np.ndarray:
        """For each shot, whether it failed in either way."""
        return self.shift_failed | self.angle_failed

    def __repr__(self) -> str:
        return f"<LogicalErrors: {self.failed.sum():,} of {len(self.failed):,} shot(s) failed>"


def check_decoding(shift_decoder: Any, angle_decoder: Any, tolerance: Any) -> float:
    """Refuse a decoder that is no function, and give the tolerance."""
    for name, decoder in (("shift_decoder", shift_decoder), ("angle_decoder", angle_decoder)):
        if decoder is not None and not callable(decoder):
            raise TypeError(
                f"{name} must be a function of the code and the syndromes, got "
                f"{checks.brief(decoder)}; leave it out for the library's"
            )
    if (tolerance := checks.positive("tolerance", tolerance)) > math.pi:
        raise ValueError(
            f"tolerance must be at most π, since no angle is off by more, got {tolerance:g}; give "
            "it in radians"
        )
    return tolerance


def _check_run(code: RotorCode, run: ErrorSamples) -> None:
    """Refuse a run that is not laid out as this code's memory."""
    counts = {SHIFT_KEY: len(code.HZ), ANGLE_KEY: len(code.HX)}
    read = {key: run.outcomes[key] for key in counts if key in run.outcomes}
    rotors, whole = run.shifts.shape[1], code.num_rotors + sum(counts.values())

    def refuse(problem: str) -> NoReturn:
        raise ValueError(f"run has {problem}; pass a run of this code's memory_circuit")

    if rotors != whole and (read or rotors != code.num_rotors):
        refuse(f"{rotors} rotor(s), but the code has {whole} with an ancilla for each check")
    for key, readings in read.items():
        count = counts[key]
        if not count or readings[0].size % count or readings.shape[-1] not in (1, count):
            refuse(
                f"the shape {readings.shape} under {key!r}, but the code has {count} such checks"
            )
    if code.modulo and SHIFT_KEY in read and (most := read[SHIFT_KEY].max()) >= code.modulo:
        refuse(f"the reading {most} under {SHIFT_KEY!r}, but the code's are modulo {code.modulo}")


def _history(run: ErrorSamples, key: str, exact: np.ndarray) -> np.ndarray:
    """A key's readings by round, and then the exact ones at the end."""
    shots, count = exact.shape
    readings = run.outcomes.get(key, exact[:, :0])
    rounds = readings[0].size // count if count else 0
    return np.concatenate([readings.reshape(shots, rounds, count), exact[:, None]], axis=1)


def _estimate(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    estimate = check_numbers(f"the result of {name}", value, whole=name == "shift_decoder")
    if estimate.shape != shape:
        raise ValueError(
            f"{name} returned the shape {estimate.shape}; return {shape}, the estimated error of "
            "each shot and rotor"
        )
    return estimate


def logical_errors(
    code: RotorCode,
    run: ErrorSamples,
    noise: MemoryNoise | None = None,
    *,
    shift_decoder: Decoder | None = None,
    angle_decoder: Decoder | None = None,
    tolerance: float = math.pi / 2,
) -> LogicalErrors:
    """Decode the shots of a memory, after one more round of checks that is exact.

    A qudit fails if any logical operator is left. A logical rotor always keeps some drift, so it
    fails if its momentum is shifted, or if its angle is off by more than ``tolerance``.

    Args:
        code: The code, which is on the run's first rotors.
        run: What `sample_errors` gave for this code's `RotorCode.memory_circuit`, or for a circuit
            with its rotors and keys. The code's rotors alone will do if nothing is measured.
        noise: What `decode_shifts` and `decode_angles` assume.
        shift_decoder: Your own ``f(code, syndromes)`` in place of `decode_shifts`. It gets the
            shape (shots, rounds + 1, checks), and returns the estimated error, (shots, rotors).
        angle_decoder: The same in place of `decode_angles`.
        tolerance: In radians, up to π. By default a rotor fails when the opposite angle is nearer.

    Example:
        >>> from shared_core import clifford, codes
        >>> code, noise = codes.gkp(), MemoryNoise(kick=0.5)
        >>> run = clifford.sample_errors(code.memory_circuit(10, noise), shots=100, seed=1)
        >>> logical_errors(code, run, noise).failed.any().item()
        False
    """
    from scipy.sparse import csr_array

    checks.instance("run", run, ErrorSamples, "pass the result of clifford.sample_errors")
    tolerance = check_decoding(shift_decoder, angle_decoder, tolerance)
    _check_run(check_code(code), run)
    n = code.num_rotors
    HX, HZ, group = csr_array(code.HX), csr_array(code.HZ), code._group
    if (
        max([np.abs(group.x).max(initial=0), np.abs(group.z).max(initial=0), *group.torsion])
        > 2**24
    ):
        raise ValueError(
            "code has a logical operator or a qudit's dimension past 2^24, so rounding would hide "
            "its logical angles; use a code with smaller entries"
        )

    def shift_checks(shifts: np.ndarray) -> np.ndarray:
        return (HZ @ shifts.T).T % code.modulo if code.modulo else (HZ @ shifts.T).T

    shifts, angles = check_numbers("run.shifts", run.shifts[:, :n], True), run.angles[:, :n]
    history = _history(run, SHIFT_KEY, shift_checks(shifts))
    found = shift_decoder(code, history) if shift_decoder else decode_shifts(code, history, noise)
    shifts = shifts - _estimate("shift_decoder", found, shifts.shape)
    history = _history(run, ANGLE_KEY, signed((HX @ angles.T).T))
    found = angle_decoder(code, history) if angle_decoder else decode_angles(code, history, noise)
    angles = angles - _estimate("angle_decoder", found, angles.shape)

    qudits, units = slice(group.rotors, None), math.tau / np.array(group.torsion)
    logical_shifts = shifts @ group.z.T // group.denominator
    logical_shifts[:, qudits] %= np.array(group.torsion, dtype=np.int64)
    logical_angles = signed(angles @ group.x.T)
    logical_angles[:, qudits] = np.rint(logical_angles[:, qudits] / units) * units
    limits = np.r_[[tolerance] * group.rotors, units / 2]
    return LogicalErrors(
        logical_shifts,
        logical_angles,
        logical_shifts.any(axis=1) | shift_checks(shifts).any(axis=1),
        (np.abs(logical_angles) > limits).any(axis=1)
        | (np.abs(signed(HX @ angles.T)) > _CLEARED).any(axis=0),
    )
