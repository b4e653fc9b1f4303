"""Phase estimation of a Cirq gate or circuit, with the probes of ``shared_core.qpe``."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import cirq
import numpy as np

from cirq_rotor.building.arguments import to_core
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.wires import Wires, is_qubit
from cirq_rotor.converting.circuits import to_cirq
from cirq_rotor.converting.observables import as_pauli_sum, from_pauli_sum
from cirq_rotor.converting.oracles import own_wires, structured
from cirq_rotor.running.api import sample
from shared_core import Circuit, Operator, PowerOracle, State
from shared_core import qpe as core
from shared_core.interop import qpe as _shared
from shared_core.interop.guards import checks, finite_cutoffs
from shared_core.interop.qpe import *  # noqa: F403
from shared_core.interop.qpe import (
    EnergyEstimate,
    Estimate,
    Experiment,
    ProbeLike,
    ReadoutKind,
    Sampler,
    find_energies,
    find_order,
)

__all__ = ["circuit", "energy", "estimate", "order"]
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


def _placed(unitary: Any, qubits: Any) -> tuple[Any, _Qubits, list[Any]]:
    """U as the core takes it, its qubits from the most significant on, and any rotors it names."""
    listed = None if qubits is None else Wires(qubits, ()).qubits
    held, rotors = structured(unitary, listed), []
    if isinstance(unitary, (cirq.Operation, cirq.AbstractCircuit)):
        wires = own_wires(unitary)
        rotors = [wire for wire in wires if not is_qubit(wire)]
        if listed is None:
            listed = tuple(filter(is_qubit, wires))
        elif held is None:
            unitary = _on_line("unitary", unitary, listed)
    if held is None:
        held = PowerOracle(to_core("unitary", unitary)).unitary
    count = len(held).bit_length() - 1 if isinstance(held, np.ndarray) else held.num_qubits
    if listed is not None and len(listed) != count:
        raise ValueError(
            f"qubits={checks.brief(list(listed))} does not suit the unitary; list {count}"
        )
    return held, tuple(cirq.LineQubit.range(count)) if listed is None else listed, rotors


def _rotors(built: Circuit, named: list[Any]) -> list[Rotor]:
    """The rotors that U names, then the first of "r0", "r1", … that it leaves free."""
    taken, cutoffs = {rotor.name for rotor in named}, finite_cutoffs(built, "a Cirq circuit")
    free = (f"r{j}" for j in itertools.count() if f"r{j}" not in taken)
    return [*named, *map(Rotor, free, cutoffs[len(named) :])]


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
    """The circuit of ``shared_core.qpe.circuit``, on the wires of U and the phase rotor.

    That is named "r0", or if U has rotors, the first of "r0", "r1", … that is free.

    Args:
        unitary: A Cirq gate, operation or circuit, a matrix or a permutation, or a core gate or
            circuit. Its global phase counts.
        qubits: The target qubits, the most significant first. By default they are an operation's
            operands, a circuit's qubits in sorted order, or else ``cirq.LineQubit(0)``, ….
        probe, key, readout: As for ``shared_core.qpe.circuit``.

    Example:
        >>> [str(q) for q in sorted(circuit(cirq.T(cirq.q("a")), cosine_probe(3)).all_qubits())]
        ['a', 'r0 (L=3)']
    """
    held, targets, named = _placed(unitary, qubits)
    built = core.circuit(held, probe, key, readout=readout)
    return to_cirq(built, targets, _rotors(built, named))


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
    tolerance: float | None = 1e-3,
) -> Estimate:
    """Find the eigenphases of a Cirq gate or circuit in a state, as ``shared_core.qpe`` does.

    Args:
        unitary, qubits: As for `circuit`.
        state: The target. In the order of the qubits: 2^n amplitudes, n bits, the index of a basis
            state, or a `State`. Or a ``cirq.ProductState``, or a circuit that prepares it. If U has
            rotors, a `State` or (bits, momenta).
        simulator: A Cirq simulator, or None for our engine.
        probe, shots, seed, confidence, readout, max_phases, tolerance: As for
            ``shared_core.qpe.estimate``.

    Example:
        >>> abs(estimate(cirq.T, 1, cosine_probe(15), seed=1).phase - np.pi / 4) < 0.02
        True
    """
    held, targets, _ = _placed(unitary, qubits)
    run = Experiment(
        held, state, probe, confidence, readout, max_phases, lambda s, _: _core_state(s, targets)
    )
    return run.estimate(
        _sampler(simulator, targets, tolerance)(run.circuit, run.initial, shots, seed)
    )


def _sampler(
    simulator: cirq.Sampler | None, qubits: _Qubits | None = None, tolerance: float | None = 1e-3
) -> Sampler:
    """What samples a core circuit from a state, as a Cirq circuit."""

    def run(built: Circuit, initial: Any, shots: int, seed: Any) -> Any:
        wires: dict[str, Any] = {"qubits": qubits, "rotors": _rotors(built, [])}
        converted = to_cirq(built, **wires)
        return sample(
            converted,
            shots,
            seed,
            simulator=simulator,
            initial=initial,
            tolerance=tolerance,
            **wires,
        )

    return run


def energy(
    hamiltonian: Any,
    state: Any,
    precision: float = 1.6e-3,
    seed: Any = None,
    *,
    simulator: cirq.Sampler | None = None,
    qubits: Sequence[cirq.Qid] | None = None,
    confidence: float = 0.95,
    cutoff: int | None = None,
) -> EnergyEstimate:
    """The energies in a state, as ``shared_core.qpe.energy`` finds them.

    Args:
        hamiltonian: A ``cirq.PauliSum`` or ``cirq.PauliString``, or a core operator.
        state, simulator: As for `estimate`.
        qubits: The qubits, the most significant first. By default they are those of the Pauli sum
            in sorted order, or else ``cirq.LineQubit(0)``, ….
        precision, seed, confidence, cutoff: As for ``shared_core.qpe.energy``.

    Example:
        >>> a, b = cirq.LineQubit.range(2)
        >>> round(energy(cirq.Z(a) + 0.25 * cirq.Z(b), cirq.X(a), seed=1).energy, 2)
        -0.75
    """
    if not isinstance(hamiltonian, Operator):
        qubits = as_pauli_sum("hamiltonian", hamiltonian).qubits if qubits is None else qubits
        hamiltonian = from_pauli_sum(hamiltonian, qubits)
    listed = None if qubits is None else Wires(qubits, ()).qubits

    def read(state: Any, count: int) -> Any:
        if listed is not None and len(listed) != count:
            raise ValueError(
                f"qubits={checks.brief(list(listed))} does not suit the hamiltonian; list {count}"
            )
        return _core_state(state, listed or tuple(cirq.LineQubit.range(count)))

    if isinstance(state, State) and listed is not None and len(listed) != state.num_qubits:
        raise ValueError(
            f"state is {state}, and the qubits are {checks.brief(list(listed))}; list one for "
            "each of its own in qubits="
        )
    sampler = None if simulator is None else _sampler(simulator)
    return find_energies(hamiltonian, state, precision, seed, confidence, cutoff, read, sampler)


def order(a: int, modulus: int, seed: Any = None, *, simulator: cirq.Sampler | None = None) -> int:
    """The multiplicative order, as ``shared_core.qpe.order`` finds it.

    Args:
        a, modulus, seed: As for ``shared_core.qpe.order``.
        simulator: A Cirq simulator, or None for our engine.

    Example:
        >>> order(2, 21, seed=1)
        6
    """
    return find_order(a, modulus, seed, None if simulator is None else _sampler(simulator))
