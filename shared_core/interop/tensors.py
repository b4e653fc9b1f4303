"""Gates and measurements on an SDK's own state tensor, which holds ℓ at index ℓ mod d."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shared_core.basics.windows import finite_windows, momenta
from shared_core.engines.program.steps import place
from shared_core.gates import Gate
from shared_core.gates.base import check_operands
from shared_core.interop.readout import fourier_transform
from shared_core.noise import ReadoutError


def apply_gate(gate: Gate, cutoffs: Sequence[int], tensor: np.ndarray, axes: Sequence[int]) -> None:
    """Apply a gate in place to some axes of a complex tensor, with the dense engine's kernels.

    ``axes`` lists the gate's qubits, then its rotors. The tensor may be any view.
    """
    from shared_core.engines.dense import schedule

    check_operands(gate, tuple(cutoffs))
    windows = finite_windows(tuple(cutoffs), gate.name)
    qubit_axes, rotor_axes = axes[: gate.num_qubits], axes[gate.num_qubits :]
    expected = [2] * gate.num_qubits + [len(span) for span in windows]
    if (found := [tensor.shape[axis] for axis in axes]) != expected:
        raise ValueError(f"{gate.name} acts on dimensions {expected}, got axes of sizes {found}")
    usable = tensor.dtype in (np.complex64, np.complex128) and min(tensor.strides, default=0) >= 0
    work = tensor if usable else tensor.astype(np.complex128, order="C")
    # Numbering each rotor by its axis lets the windows be looked up as in a whole state.
    by_axis = dict(zip(rotor_axes, windows, strict=True))
    spans = tuple(by_axis.get(axis, range(0)) for axis in range(tensor.ndim))
    steps = place(gate, qubit_axes, rotor_axes, 0, 0, object())
    for _ in schedule.run(work, spans, steps, lambda placed: False, rotor_axes):
        pass
    if work is not tensor:
        tensor[...] = work


def _outcomes(size: int, modulo: int | None) -> np.ndarray:
    """What each level of a wire is measured as: a bit, a momentum or its residue."""
    if size == 2:
        return np.arange(2)
    return momenta(size // 2) if modulo is None else momenta(size // 2) % modulo


def measure_axis(
    tensor: np.ndarray,
    axis: int,
    mixed: bool,
    modulo: int | None,
    error: ReadoutError | None,
    rng: np.random.Generator,
) -> int:
    """Measure one wire as `Circuit.measure` does, and project the tensor in place.

    A ``mixed`` tensor is a density matrix, with all its rows' axes before its columns'.
    """
    size, count = tensor.shape[axis], tensor.ndim // (1 + mixed)
    outcomes, every = _outcomes(size, modulo), list(range(count))
    density = np.einsum(tensor, every * 2, every).real if mixed else np.abs(tensor) ** 2
    chances = np.maximum(np.einsum(density.astype(float), every, [axis]), 0)
    value = rng.choice(outcomes, p=chances / chances.sum())
    factors = (outcomes == value) / np.sqrt(chances[outcomes == value].sum())
    for side in (axis, axis + count)[: 1 + mixed]:
        np.moveaxis(tensor, side, -1)[...] *= factors
    if error is not None:
        (value,) = error._misread(np.array([value]), size // 2, 2 if size == 2 else modulo, rng)
    return int(value)


def to_angle_basis(tensor: np.ndarray, axis: int, mixed: bool) -> None:
    """Take the grid angle 2πk/d of one rotor to level k, in place."""
    tensor[...] = fourier_transform(tensor, axis)
    if mixed:
        tensor[...] = fourier_transform(tensor.conj(), axis + tensor.ndim // 2).conj()


def dephase_axis(density: np.ndarray, axis: int, modulo: int | None) -> None:
    """Leave a density tensor as the mean over the outcomes of `measure_axis`."""
    outcomes, sides = _outcomes(density.shape[axis], modulo), (axis, axis + density.ndim // 2)
    np.moveaxis(density, sides, (-2, -1))[...] *= outcomes[:, None] == outcomes
