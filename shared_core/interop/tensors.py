"""Apply a gate to an SDK's own state tensor, with the dense engine's kernels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shared_core.basics.windows import finite_windows
from shared_core.engines.program.steps import place
from shared_core.gates import Gate
from shared_core.gates.base import check_operands


def apply_gate(gate: Gate, cutoffs: Sequence[int], tensor: np.ndarray, axes: Sequence[int]) -> None:
    """Apply a gate in place to some axes of a complex tensor that holds ℓ at index ℓ mod d.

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
