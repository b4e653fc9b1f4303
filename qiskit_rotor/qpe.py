"""Phase estimation of a Qiskit gate or circuit, with the probes of ``shared_core.qpe``."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.quantum_info import Statevector

from qiskit_rotor.converting.circuits import to_qiskit
from qiskit_rotor.converting.observables import from_sparse_pauli_op
from qiskit_rotor.converting.oracles import structured
from qiskit_rotor.gates import PowerOracle
from qiskit_rotor.running.api import sample
from shared_core import Operator, State
from shared_core import qpe as core
from shared_core.interop import qpe as _shared
from shared_core.interop.guards import checks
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


def _core_unitary(unitary: Any) -> Any:
    """U as the core takes it, with qubit 0 first."""
    if (gates := structured(unitary)) is not None:
        return gates
    held = PowerOracle(unitary).core.unitary
    # Where each basis state stands when the qubits are counted from the other end.
    order = np.arange(len(held)).reshape((2,) * (len(held).bit_length() - 1)).T.ravel()
    return order[held[order]] if held.ndim == 1 else held[np.ix_(order, order)]


def _prepared(state: str | Instruction | QuantumCircuit) -> Statevector:
    remedy = "pass a label such as '0+', or gates with no unbound parameter, measurement or reset"
    # Statevector would follow one random branch of a reset.
    if isinstance(state, QuantumCircuit) and "reset" in state.count_ops():
        raise ValueError(f"state is a circuit with a reset; {remedy}")
    try:
        if isinstance(state, QuantumCircuit):
            # Unlike the constructor, this honours the layout of a transpiled circuit.
            return Statevector.from_circuit(state)
        return Statevector.from_label(state) if isinstance(state, str) else Statevector(state)
    except (QiskitError, TypeError) as error:
        raise ValueError(f"state={checks.brief(state)} is no state ({error}); {remedy}") from None


def _core_state(state: Any, qubits: int) -> Any:
    """A flat vector is in Qiskit's order. Bits and a State already start with qubit 0."""
    if isinstance(state, State):
        return state
    if isinstance(state, (str, Instruction, QuantumCircuit)):
        state = _prepared(state)
    size = 1 << qubits
    values = checks.complex_array("state", state.data if isinstance(state, Statevector) else state)
    if values.shape in ((size,), (size, 1)):
        return Statevector(values.ravel()).reverse_qargs().data
    if isinstance(state, Statevector):
        raise ValueError(f"state has {len(values)} amplitudes, but the target needs {size}")
    return values


def circuit(
    unitary: Any, probe: ProbeLike, key: str | None = "phase", *, readout: ReadoutKind = "angle"
) -> QuantumCircuit:
    """The circuit of ``shared_core.qpe.circuit``, on the wires of U and then the phase rotor.

    Args:
        unitary: A Qiskit gate, circuit or ``Operator``, or a matrix or a permutation in
            Qiskit's order, or a core gate or circuit. Its global phase counts.
        probe, key, readout: As for ``shared_core.qpe.circuit``.

    Example:
        >>> from qiskit.circuit.library import CZGate
        >>> circuit(CZGate(), cosine_probe(3)).qregs
        [QuantumRegister(2, 'q'), QuantumRegister(3, 'r0_L3')]
    """
    return to_qiskit(core.circuit(_core_unitary(unitary), probe, key, readout=readout))


def estimate(
    unitary: Any,
    state: Any,
    probe: ProbeLike,
    shots: int = 1000,
    seed: Any = None,
    *,
    backend: BackendV2 | None = None,
    confidence: float = 0.95,
    readout: ReadoutKind = "angle",
    max_phases: int | None = None,
    tolerance: float | None = 1e-3,
) -> Estimate:
    """Find the eigenphases of a Qiskit gate or circuit in a state, as ``shared_core.qpe`` does.

    Args:
        unitary: As for `circuit`.
        state: The target. In Qiskit's order, with qubit 0 last: a ``Statevector``, a label such as
            "0+", or 2^n amplitudes. With qubit 0 first: a list of n bits, or a `State`. Or a
            circuit that prepares it. If U has rotors, a `State` or (bits, momenta).
        backend: A Qiskit backend, or None for our engine.
        probe, shots, seed, confidence, readout, max_phases, tolerance: As for
            ``shared_core.qpe.estimate``.

    Example:
        >>> from qiskit.circuit.library import TGate
        >>> abs(estimate(TGate(), "1", cosine_probe(15), seed=1).phase - np.pi / 4) < 0.02
        True
    """
    run = Experiment(
        _core_unitary(unitary), state, probe, confidence, readout, max_phases, _core_state
    )
    return run.estimate(_sampler(backend, tolerance)(run.circuit, run.initial, shots, seed))


def _sampler(backend: BackendV2 | None, tolerance: float | None = 1e-3) -> Sampler:
    return lambda built, initial, shots, seed: sample(
        to_qiskit(built), shots, seed, backend=backend, initial=initial, tolerance=tolerance
    )


def energy(
    hamiltonian: Any,
    state: Any,
    precision: float = 1.6e-3,
    seed: Any = None,
    *,
    backend: BackendV2 | None = None,
    confidence: float = 0.95,
    cutoff: int | None = None,
) -> EnergyEstimate:
    """The energies in a state, as ``shared_core.qpe.energy`` finds them.

    Args:
        hamiltonian: A core operator, or anything that `from_sparse_pauli_op` takes.
        state, backend: As for `estimate`.
        precision, seed, confidence, cutoff: As for ``shared_core.qpe.energy``.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> round(energy(SparsePauliOp(["ZI", "IX"], [1, 0.25]), "1+", seed=1).energy, 2)
        -0.75
    """
    h = hamiltonian if isinstance(hamiltonian, Operator) else from_sparse_pauli_op(hamiltonian)
    sampler = None if backend is None else _sampler(backend)
    return find_energies(h, state, precision, seed, confidence, cutoff, _core_state, sampler)


def order(a: int, modulus: int, seed: Any = None, *, backend: BackendV2 | None = None) -> int:
    """The multiplicative order, as ``shared_core.qpe.order`` finds it.

    Args:
        a, modulus, seed: As for ``shared_core.qpe.order``.
        backend: A Qiskit backend, or None for our engine.

    Example:
        >>> order(2, 21, seed=1)
        6
    """
    return find_order(a, modulus, seed, None if backend is None else _sampler(backend))
