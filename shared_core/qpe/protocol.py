"""The phase estimation circuit, and a run of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.dft import dft_matrix
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import sample
from shared_core.gates import PowerOracle, PrepareRotor, RotorUnitary
from shared_core.qpe.estimation import Estimate, check_confidence, infer
from shared_core.qpe.likelihood import ProbeDensity, ReadoutKind, check_readout
from shared_core.qpe.probes import ProbeLike, as_probe
from shared_core.states.families import momentum_state
from shared_core.states.state import State


def circuit(
    unitary: ArrayLike,
    probe: ProbeLike,
    key: str | None = "phase",
    *,
    readout: ReadoutKind = "angle",
) -> Circuit:
    """Prepare the probe, apply Σ U^{−ℓ} ⊗ |ℓ⟩⟨ℓ|, and measure the rotor.

    An eigenstate with U|ψ⟩ = e^{iφ}|ψ⟩ moves the probe's angle up by φ. The circuit has the qubits
    of U, which it does not prepare, and one rotor with the probe's cutoff.

    Args:
        unitary: The matrix U, with the first qubit the most significant.
        probe: A `Probe`, or the amplitudes or `State` to make one from.
        key: The name of the measurement. None leaves the rotor unmeasured.
        readout: "angle" measures the continuous angle. "discrete" applies the Fourier transform on
            the d momenta of the probe's window and measures the momentum k, which stands for the
            angle 2πk/d.

    Example:
        >>> from shared_core import qpe
        >>> qpe.circuit(np.diag([1, 1j]), qpe.cosine_probe(7)).count_ops()
        {'PrepareRotor': 1, 'PowerOracle': 1, 'measure_angle': 1}
    """
    if not isinstance(unitary, (list, tuple)) and not hasattr(unitary, "__array__"):
        raise TypeError(
            f"unitary must be a matrix, got {checks.brief(unitary)}; for an SDK's gate or circuit, "
            "use qiskit_rotor.qpe or cirq_rotor.qpe"
        )
    oracle, probe, readout = PowerOracle(unitary), as_probe(probe), check_readout(readout)
    result = Circuit(oracle.num_qubits, [probe.cutoff])
    result.append(PrepareRotor(probe.amplitudes), rotors=[0])
    result.append(oracle, range(oracle.num_qubits), [0])
    if readout == "discrete":
        # The oracle leaves e^{−iℓφ}, so this is the forward transform, not the textbook's inverse.
        result.append(RotorUnitary(dft_matrix(probe.window), probe.window), rotors=[0])
        if key is not None:
            result.measure(key, rotors=[0])
    elif key is not None:
        result.measure_angle(key, 0)
    return result


def _target_vector(state: Any, qubits: int) -> np.ndarray:
    """The amplitudes of a user's state of the target: a vector, bits or a `State`."""
    if isinstance(state, State):
        if (state.num_qubits, state.num_rotors) != (qubits, 0):
            raise ValueError(f"state is {state}; pass one with {qubits} qubit(s) and no rotor")
        return state.to_array().ravel()
    if isinstance(state, str):
        raise ValueError(f"state is the label {state!r}; pass a list of bits, with qubit 0 first")
    values = checks.complex_array("state", state)
    if values.shape == (qubits,) and np.isin(values, (0, 1)).all():
        vector = np.zeros((2,) * qubits, dtype=complex)
        vector[tuple(values.real.astype(int))] = 1
        return vector.ravel()
    if values.shape not in ((1 << qubits,), (1 << qubits, 1), (2,) * qubits):
        raise ValueError(
            f"state has shape {values.shape}, but the unitary acts on {qubits} qubit(s); "
            f"pass {1 << qubits} amplitudes, or {qubits} bit(s)"
        )
    return values.ravel() / checks.unit_norm("state", values, state)


class Experiment:
    """The checked arguments of `estimate`, as a ``circuit`` and ``initial`` state to sample."""

    def __init__(
        self,
        unitary: ArrayLike,
        state: Any,
        probe: ProbeLike,
        confidence: float,
        readout: ReadoutKind,
        max_phases: int | None,
    ) -> None:
        probe, self._confidence = as_probe(probe), check_confidence(confidence)
        self._kernel = ProbeDensity(probe, readout)
        self.circuit = circuit(unitary, probe, readout=readout)
        qubits = self.circuit.num_qubits
        target = State.from_array(_target_vector(state, qubits), qubits, [])
        self.initial = target.tensor(momentum_state(0, probe.cutoff))
        self._most = 1 << qubits
        if max_phases is not None:
            self._most = min(checks.integer("max_phases", max_phases, 1), self._most)

    def estimate(self, samples: Mapping[str, np.ndarray]) -> Estimate:
        """The phases in what a ``sample`` function returned."""
        return infer(samples["phase"], self._kernel, self._confidence, self._most)


def estimate(
    unitary: ArrayLike,
    state: ArrayLike | State,
    probe: ProbeLike,
    shots: int = 1000,
    seed: Any = None,
    *,
    confidence: float = 0.95,
    readout: ReadoutKind = "angle",
    max_phases: int | None = None,
) -> Estimate:
    """Run phase estimation, and find the eigenphases in a state by maximum likelihood.

    The estimate uses only the samples, as `from_samples` does.

    Args:
        unitary: The matrix U, with the first qubit the most significant.
        state: The target: 2^n amplitudes, n bits, or a `State`. It need not be an eigenstate.
        probe: A `Probe`, or the amplitudes or `State` to make one from.
        shots: How often to run the circuit.
        seed: The seed of the samples.
        confidence: The probability that an interval is meant to cover its phase with.
        readout: "angle" or "discrete", as for `circuit`.
        max_phases: The most phases to look for, by default 2^n. Pass 1 for a known eigenstate.

    Example:
        >>> from shared_core import qpe
        >>> result = qpe.estimate(np.diag([1, 1j]), [0, 1], qpe.cosine_probe(7), 10_000, seed=1)
        >>> abs(result.phase - np.pi / 2) < 0.01
        True
    """
    run = Experiment(unitary, state, probe, confidence, readout, max_phases)
    return run.estimate(sample(run.circuit, shots, seed, initial=run.initial))
