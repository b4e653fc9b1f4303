"""Phase estimation of a Cirq gate or circuit, with the probes of ``shared_core.qpe``."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import cirq
import numpy as np

from cirq_rotor.building.arguments import to_core
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.circuits import to_cirq
from cirq_rotor.running.api import sample
from shared_core import qpe as core
from shared_core.interop import qpe as _shared
from shared_core.interop.guards import checks
from shared_core.interop.qpe import *  # noqa: F403
from shared_core.interop.qpe import Estimate, Experiment, ProbeLike, ReadoutKind

__all__ = ["circuit", "estimate"]
__all__ += _shared.__all__

_Qubits = tuple[cirq.Qid, ...]


def _on_line(
    name: str, value: cirq.Operation | cirq.AbstractCircuit, qubits: _Qubits
) -> cirq.Circuit:
    """The same gates on line qubits, which sort in the order of ``qubits`` and are all present."""
    line: dict[cirq.Qid, cirq.Qid] = dict(
        zip(qubits, cirq.LineQubit.range(len(qubits)), strict=True)
    )
    moved = cirq.Circuit(value)
    if others := sorted(moved.all_qubits() - line.keys()):
        raise ValueError(
            f"{name} acts on {others[0]}, which is not among the qubits "
            f"{checks.brief(list(qubits))}; list every qubit in qubits="
        )
    return moved.transform_qubits(line) + cirq.I.on_each(line.values())


def _placed(unitary: Any, qubits: Any) -> tuple[np.ndarray, _Qubits]:
    """The matrix, and the qubits that it acts on, the most significant first."""
    listed = None if qubits is None else Wires(qubits, ()).qubits
    if isinstance(unitary, (cirq.Operation, cirq.AbstractCircuit)):
        if listed is not None:
            unitary = _on_line("unitary", unitary, listed)
        elif isinstance(unitary, cirq.Operation):
            listed = unitary.qubits
        else:
            listed = tuple(sorted(unitary.all_qubits()))
    matrix = checks.qubit_unitary("unitary", to_core("unitary", unitary))
    count = len(matrix).bit_length() - 1
    if listed is not None and len(listed) != count:
        raise ValueError(
            f"qubits={checks.brief(list(listed))} does not suit the unitary; list {count}"
        )
    return matrix, tuple(cirq.LineQubit.range(count)) if listed is None else listed


def _core_state(state: Any, qubits: _Qubits) -> Any:
    if isinstance(state, cirq.ProductState):
        if state.states.keys() != set(qubits):
            raise ValueError(f"state is {state}; pass one of {checks.brief(list(qubits))}")
        return state.state_vector(qubit_order=cirq.QubitOrder.explicit(qubits))
    if isinstance(state, (cirq.Operation, cirq.AbstractCircuit)):
        prepare = _on_line("state", state, qubits)
        if cirq.is_measurement(prepare) or not cirq.has_unitary(prepare):
            raise ValueError(
                f"state is not unitary: {checks.brief(state)}; prepare it with no unbound "
                "parameter, measurement or noise"
            )
        return prepare.final_state_vector(dtype=np.complex128)
    if isinstance(state, Integral):
        if (index := checks.integer("state", state, 0)) >> len(qubits):
            raise ValueError(f"state={index} is out of range; use 0 to {2 ** len(qubits) - 1}")
        return cirq.big_endian_int_to_bits(index, bit_count=len(qubits))
    return state


def circuit(
    unitary: Any,
    probe: ProbeLike,
    key: str | None = "phase",
    *,
    qubits: Sequence[cirq.Qid] | None = None,
    readout: ReadoutKind = "angle",
) -> cirq.Circuit:
    """The circuit of ``shared_core.qpe.circuit``, on the qubits of U and the rotor "r0".

    Args:
        unitary: A Cirq gate, operation or circuit, or a matrix. Its global phase counts.
        qubits: The target qubits, the most significant first. By default they are an operation's
            operands, a circuit's qubits in sorted order, or else ``cirq.LineQubit(0)``, ….
        probe, key, readout: As for ``shared_core.qpe.circuit``.

    Example:
        >>> [str(q) for q in sorted(circuit(cirq.T(cirq.q("a")), cosine_probe(3)).all_qubits())]
        ['a', 'r0 (L=3)']
    """
    matrix, targets = _placed(unitary, qubits)
    return to_cirq(core.circuit(matrix, probe, key, readout=readout), targets)


def estimate(
    unitary: Any,
    state: Any,
    probe: ProbeLike,
    shots: int = 1000,
    seed: Any = None,
    *,
    simulator: cirq.Sampler | None = None,
    qubits: Sequence[cirq.Qid] | None = None,
    confidence: float = 0.95,
    readout: ReadoutKind = "angle",
    max_phases: int | None = None,
) -> Estimate:
    """Find the eigenphases of a Cirq gate or circuit in a state, as ``shared_core.qpe`` does.

    Args:
        unitary, qubits: As for `circuit`.
        state: The target. In the order of the qubits: 2^n amplitudes, n bits, the index of a basis
            state, or a `State`. Or a ``cirq.ProductState``, or a circuit that prepares it.
        simulator: A Cirq simulator, or None for our engine.
        probe, shots, seed, confidence, readout, max_phases: As for ``shared_core.qpe.estimate``.

    Example:
        >>> abs(estimate(cirq.T, 1, cosine_probe(15), seed=1).phase - np.pi / 4) < 0.02
        True
    """
    matrix, targets = _placed(unitary, qubits)
    target = _core_state(state, targets)
    run = Experiment(matrix, target, probe, confidence, readout, max_phases)
    built = to_cirq(run.circuit, targets)
    return run.estimate(
        sample(built, shots, seed, simulator=simulator, initial=run.initial, qubits=targets)
    )
