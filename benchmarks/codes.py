"""Error frames and decoders, against the same frames in NumPy: python benchmarks/codes.py

The goals are 100,000 decoded shots of the four-rotor code, with both syndromes and three rounds,
in under 2 s; and sampling a toric code of 200 rotors over ten rounds at least twice as fast as
NumPy, which takes all shots at once. Our times include translating the circuit.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from timing import best, verdict

from shared_core import codes
from shared_core.clifford import sample_errors

NOISE = codes.MemoryNoise(kick=0.01, variance=0.01, misread=0.01, blur=0.01)


def numpy_frames(code: codes.RotorCode, rounds: int, shots: int) -> list[np.ndarray]:
    """The same readings, by hand. It needs no ancillas, and each round's gates are two products."""
    rng, HX, HZ = np.random.default_rng(1), csr_array(code.HX), csr_array(code.HZ)

    def kicks(p: float, rows: int) -> np.ndarray:
        uniform = rng.random((rows, shots))
        return 2 * (uniform < p / 2).view(np.int8) - (uniform < p)

    def wrapped(angles: np.ndarray) -> np.ndarray:
        return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))

    shifts = np.zeros((code.num_rotors, shots), dtype=np.int64)
    angles, readings = np.zeros(shifts.shape), []
    for _ in range(rounds):
        shifts += kicks(NOISE.kick, code.num_rotors)
        angles += rng.normal(0, NOISE.variance**0.5, angles.shape)
        readings.append(HZ @ shifts + kicks(NOISE.misread, len(code.HZ)))
        blurs = rng.normal(0, NOISE.blur**0.5, (len(code.HX), shots))
        readings.append(wrapped(HX @ angles + blurs))
    return [*readings, shifts, wrapped(angles)]


def four_rotors() -> float:
    code = codes.projective_plane()
    run = sample_errors(code.memory_circuit(3, NOISE), 100_000, seed=1)
    return codes.logical_errors(code, run, NOISE).failed.mean()


def main() -> None:
    four_rotors()
    seconds, rate = best(four_rotors)
    print(
        f"four rotors, 3 rounds, 100,000 shots, decoded: {seconds:.3f} s, goal 2 s "
        f"{verdict(seconds < 2)}; the logical error rate is {rate:.4f}"
    )
    code = codes.toric(10)
    circuit = code.memory_circuit(10, NOISE)
    for shots in (10_000, 30_000):
        calls = (
            lambda shots=shots: sample_errors(circuit, shots, seed=1),
            lambda shots=shots: numpy_frames(code, 10, shots),
        )
        # They take turns, since whichever runs first pays for memory that is new to the process.
        ours, peer = np.min([[best(call, 1)[0] for call in calls] for _ in range(3)], axis=0)
        print(
            f"toric, 200 rotors, 10 rounds, {shots:,} shots: {ours:.3f} s, NumPy {peer:.3f} s, "
            f"{peer / ours:.1f} times as fast, goal 2 {verdict(peer >= 2 * ours)}"
        )
    run = sample_errors(circuit, 2000, seed=1)
    seconds = best(lambda: codes.logical_errors(code, run, NOISE))[0]
    print(f"decoding both syndromes of that code: {seconds / 2000 * 1e6:.0f} us a shot")
    seconds = best(lambda: codes.toric(30).logical_x)[0]
    print(f"the logical operators of a toric code of 1,800 rotors: {seconds:.3f} s")


if __name__ == "__main__":
    main()
