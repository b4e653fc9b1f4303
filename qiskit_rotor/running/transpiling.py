"""Transpile a user's circuit for a backend, and keep what we add to it clear of the noise."""

from __future__ import annotations

import copy
import functools
from typing import Any

from qiskit import transpile
from qiskit.circuit import Barrier, Delay, Gate, Measure, QuantumCircuit, Reset
from qiskit.circuit.library import Initialize, StatePreparation, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target
from qiskit.transpiler.passes import GatesInBasis

from qiskit_rotor._compat import ErrorLocation, append_unchecked, is_aer, kraus_operators, rewritten
from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.instructions import NoiseChannel
from qiskit_rotor.running.aer_mps import is_mps
from qiskit_rotor.running.aer_noise import add_aer_errors
from qiskit_rotor.storing.qpy import is_subcircuit, restored
from qiskit_rotor.synthesis import plugin_config

# Aer looks up the errors of a gate by its label, if it has one.
_NOISELESS = "rotor_noiseless"


class BackendTranspiler:
    """Makes circuits ready for a ``backend``. Its ``noise`` is a model of Aer's, or None."""

    def __init__(self, backend: Any) -> None:
        self._backend, self.noise = backend, getattr(backend.options, "noise_model", None)
        # Aer builds its target anew at each use.
        self._target = backend.target
        # What is to stand in place of each labelled barrier, once the transpiler is done.
        self._held: dict[str, QuantumCircuit] = {}

    @functools.cached_property
    def _on_any_wires(self) -> Target:
        target = Target(num_qubits=None, dt=self._target.dt)
        for name in self._target.operation_names:
            target.add_instruction(self._target.operation_from_name(name), name=name)
        return target

    def _hold(self, part: Any) -> Barrier:
        if not isinstance(part, QuantumCircuit):
            operation, part = part, QuantumCircuit(part.num_qubits)
            part.append(operation, part.qubits)
        self._held[label := f"rotor_held{len(self._held)}"] = part
        return Barrier(part.num_qubits, label)

    def keeps(self, aside: Any) -> bool:
        """Whether a barrier, a delay or the like belongs in what the backend runs."""
        if isinstance(aside, Initialize):
            # Without noise its parts do the same, and seeded samples depend on those.
            return self.noise is not None
        if isinstance(aside, Delay):
            # Where it does nothing, the transpiler need not be able to time it.
            return self.noise is not None or not is_aer(self._backend)
        return isinstance(aside, Barrier)

    def preparation(self, vector: Any) -> Any:
        """The instruction that takes fresh wires to a state."""
        has_resets = self.noise is not None and "initialize" not in self._target
        return (StatePreparation if has_resets else Initialize)(vector)

    def add_ours(self, qc: QuantumCircuit, operation: Any, wires: Any) -> None:
        """Append an operation that is not the user's. On Aer, no noise model reaches it."""
        if self.noise is None or not is_aer(self._backend):
            qc.append(operation, wires)
            return
        part = QuantumCircuit(len(wires))
        part.append(operation, part.qubits)
        native = _transpile(part, target=self._on_any_wires, optimization_level=0)
        part = native.copy_empty_like()
        for item in native.data:
            if isinstance(own := item.operation.to_mutable(), Gate):
                own.label = _NOISELESS
            append_unchecked(part, own, item.qubits)
        qc.append(self._hold(part), wires)

    def compiled(self, circuits: list[QuantumCircuit]) -> list[QuantumCircuit]:
        """The circuits in the backend's instructions, with the model's errors for rotor gates."""
        if self.noise is not None:
            circuits = [add_aer_errors(qc, self.noise, self._hold) for qc in circuits]
        circuits = [qc if _is_plain(qc) else rewritten(qc, self._guarded) for qc in circuits]
        done = _transpile(circuits, **self._options(circuits[0]))
        return [rewritten(qc, self._filled) for qc in done] if self._held else done

    def _guarded(self, operation: Any, _: Any) -> Any:
        """An operation in a form that the transpiler neither refuses nor mistakes for another."""
        own = restored(operation)
        is_channel = isinstance(own, NoiseChannel)
        if (is_channel or kraus_operators(own) is not None) and (
            "kraus" if is_channel else own.name
        ) not in self._target:
            if not is_aer(self._backend):
                raise ValueError(
                    f"qc has a noise channel, which {self._backend.name} cannot apply; leave it "
                    "out, or pass AerSimulator.from_backend(backend)"
                )
            return self._hold(own.definition if is_channel else own)
        if not is_subcircuit(own) or own.name == ErrorLocation.NAME:
            return operation
        own = copy.copy(own)
        own.definition = rewritten(own.definition, self._guarded)
        # Backends go by the name, and would run their own "kraus" or "x" in place of the user's.
        if own.name in (*self._target, "barrier") and not _is_standard(own):
            own.name = f"subcircuit_{own.name}"
        return own

    def _options(self, qc: QuantumCircuit) -> dict[str, Any]:
        if is_aer(self._backend):
            # Aer gives its matrix product states a width of 63, but runs any.
            wide = is_mps(self._backend) and qc.num_qubits > self._target.num_qubits
            # Higher levels approximate Qiskit's own gates, and Aer gains nothing from any.
            return {"target": self._on_any_wires if wide else self._target, "optimization_level": 0}
        # A circuit that the device can run as it stands keeps its gates and its qubits.
        (check := GatesInBasis(target=self._target))(qc)
        level = 0 if check.property_set["all_gates_in_basis"] else 1
        return {"backend": self._backend, "optimization_level": level}

    def _filled(self, operation: Any, _: Any) -> Any:
        return (
            self._held.get(operation.label, operation)
            if isinstance(operation, Barrier)
            else operation
        )


def _is_plain(qc: QuantumCircuit) -> bool:
    """Whether it has no block, sub-circuit or channel."""
    others = (item.operation for item in qc.data if not item.is_standard_gate())
    return all(isinstance(own, (RotorGate, Measure, Reset, Barrier)) for own in others)


def _is_standard(gate: Any) -> bool:
    """Whether it equals the standard gate of its name, as an ``ecr`` from OpenQASM does."""
    known = get_standard_gate_name_mapping().get(gate.name)
    if not (isinstance(known, Gate) and isinstance(gate, Gate)) or len(known.params) != len(
        gate.params
    ):
        return False
    return Operator(known.base_class(*gate.params)) == Operator(gate)


def _transpile(circuits: Any, **options: Any) -> Any:
    # The errors of rotor gates are written out already.
    config = plugin_config(mark_errors=False)
    return transpile(circuits, hls_config=config, seed_transpiler=0, num_processes=1, **options)
