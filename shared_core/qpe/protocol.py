"""The phase estimation circuit, and a run of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.dft import dft_matrix
from shared_core.basics.windows import Cutoffs
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import sample
from shared_core.gates import Gate, PowerOracle, PrepareRotor, RotorUnitary
from shared_core.qpe.estimation import MOST_PHASES, Estimate, check_confidence, infer
from shared_core.qpe.likelihood import ProbeDensity, ReadoutKind, check_readout
from shared_core.qpe.probes import ProbeLike, as_probe
from shared_core.states.families import momentum_state
from shared_core.states.state import State, initial_state

Unitary: TypeAlias = ArrayLike | Gate | Circuit
# Puts an SDK's state of some number of qubits in a form that the core takes.
StateReader: TypeAlias = Callable[[Any, int], Any]
# An SDK's ``sample``, given a core circuit, its initial state, the shots and the seed.
Sampler: TypeAlias = Callable[[Circuit, State, int, Any], Mapping[str, np.ndarray]]


def circuit(
    unitary: Unitary,
    probe: ProbeLike,
    key: str | None = "phase",
    *,
    readout: ReadoutKind = "angle",
) -> Circuit:
    """Prepare the probe, apply Σ U^{−ℓ} ⊗ |ℓ⟩⟨ℓ|, and measure the rotor.

    An eigenstate with U|ψ⟩ = e^{iφ}|ψ⟩ moves the probe's angle up by φ. The circuit has the qubits
    and rotors of U, which it does not prepare, and last a rotor with the probe's cutoff.

    Args:
        unitary: U, in any form that `PowerOracle` takes. The rotors of a circuit keep their
            cutoffs, and those of a gate are infinite.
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
    if not isinstance(unitary, (list, tuple, range, Gate, Circuit)) and not hasattr(
        unitary, "__array__"
    ):
        raise TypeError(
            f"unitary must be a matrix, a permutation, or a shared_core gate or circuit, got "
            f"{checks.brief(unitary)}; for an SDK's, use qiskit_rotor.qpe or cirq_rotor.qpe"
        )
    oracle, probe, readout = PowerOracle(unitary), as_probe(probe), check_readout(readout)
    last = oracle.num_rotors - 1
    cutoffs = unitary.cutoffs if isinstance(unitary, Circuit) else (None,) * last
    result = Circuit(oracle.num_qubits, [*cutoffs, probe.cutoff])
    result.append(PrepareRotor(probe.amplitudes), rotors=[last])
    result.append(oracle, range(oracle.num_qubits), range(last + 1))
    if readout == "discrete":
        # The oracle leaves e^{−iℓφ}, so this is the forward transform, not the textbook's inverse.
        result.append(RotorUnitary(dft_matrix(probe.window), probe.window), rotors=[last])
        if key is not None:
            result.measure(key, rotors=[last])
    elif key is not None:
        result.measure_angle(key, last)
    return result


def target_state(
    state: Any, qubits: int, cutoffs: Cutoffs, read: StateReader | None, hint: str = ""
) -> State:
    """A user's state of the target, which has these wires. ``hint`` follows a wrong size."""
    if cutoffs:
        if not isinstance(state, (State, list, tuple, np.ndarray)):
            raise ValueError(
                f"state is {checks.brief(state)}, but the target has rotors; pass a State, or the "
                "pair (bits, momenta)"
            )
        return initial_state(state, qubits, cutoffs, "state")
    state = read(state, qubits) if read else state
    if isinstance(state, State):
        if (state.num_qubits, state.num_rotors) != (qubits, 0):
            raise ValueError(f"state is {state}; pass one with {qubits} qubit(s) and no rotor")
        return state
    if isinstance(state, str):
        raise ValueError(f"state is the label {state!r}; pass a list of bits, with qubit 0 first")
    values = checks.complex_array("state", state)
    if values.shape == (qubits,) and np.isin(values, (0, 1)).all():
        return initial_state((values.real.astype(int).tolist(), []), qubits, ())
    if values.shape not in ((1 << qubits,), (1 << qubits, 1), (2,) * qubits):
        raise ValueError(
            f"state has shape {values.shape}, but the target has {qubits} qubit(s); "
            f"pass {1 << qubits} amplitudes, or {qubits} bit(s){hint}"
        )
    return State.from_array(values.ravel() / checks.unit_norm("state", values, state), qubits, [])


class Experiment:
    """The checked arguments of `estimate`, as a ``circuit`` and ``initial`` state to sample."""

    def __init__(
        self,
        unitary: Unitary,
        state: Any,
        probe: ProbeLike,
        confidence: float,
        readout: ReadoutKind,
        max_phases: int | None,
        read: StateReader | None = None,
    ) -> None:
        probe, self._confidence = as_probe(probe), check_confidence(confidence)
        self._kernel = ProbeDensity(probe, readout)
        self.circuit = circuit(unitary, probe, readout=readout)
        qubits, cutoffs = self.circuit.num_qubits, self.circuit.cutoffs[:-1]
        if isinstance(unitary, Gate) and getattr(state, "num_rotors", 0) == len(cutoffs) > 0:
            cutoffs = state.cutoffs
            self.circuit = self.circuit.with_cutoffs([*cutoffs, probe.cutoff])
        target = target_state(state, qubits, cutoffs, read)
        self.initial = target.tensor(momentum_state(0, probe.cutoff))
        self._most = MOST_PHASES if cutoffs else 1 << qubits
        if max_phases is not None:
            wanted = checks.integer("max_phases", max_phases, 1)
            self._most = wanted if cutoffs else min(wanted, self._most)

    def estimate(self, samples: Mapping[str, np.ndarray]) -> Estimate:
        """The phases in what a ``sample`` function returned."""
        return infer(samples["phase"], self._kernel, self._confidence, self._most)


def estimate(
    unitary: Unitary,
    state: ArrayLike | State,
    probe: ProbeLike,
    shots: int = 1000,
    seed: Any = None,
    *,
    confidence: float = 0.95,
    readout: ReadoutKind = "angle",
    max_phases: int | None = None,
    tolerance: float | None = 1e-3,
) -> Estimate:
    """Run phase estimation, and find the eigenphases in a state by maximum likelihood.

    The estimate uses only the samples, as `from_samples` does.

    Args:
        unitary: U, in any form that `PowerOracle` takes.
        state: The target: 2^n amplitudes, n bits, or a `State`. It need not be an eigenstate. If U
            has rotors, it is a `State` or (bits, momenta), and a gate takes a State's cutoffs.
        probe: A `Probe`, or the amplitudes or `State` to make one from.
        shots: How often to run the circuit.
        seed: The seed of the samples.
        confidence: The probability that an interval is meant to cover its phase with.
        readout: "angle" or "discrete", as for `circuit`.
        max_phases: The most phases to look for, by default 2^n, or 64 if U has rotors. Pass 1
            for a known eigenstate.
        tolerance: As for `sample`. None takes U as it is at the cutoffs of its rotors.

    Example:
        >>> from shared_core import qpe
        >>> result = qpe.estimate(np.diag([1, 1j]), [0, 1], qpe.cosine_probe(7), 10_000, seed=1)
        >>> abs(result.phase - np.pi / 2) < 0.01
        True
    """
    run = Experiment(unitary, state, probe, confidence, readout, max_phases)
    return run.estimate(sample(run.circuit, shots, seed, initial=run.initial, tolerance=tolerance))
