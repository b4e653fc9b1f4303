"""Simulate and sample Qiskit circuits, on our engine or on a backend."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import DensityMatrix, Statevector

import shared_core as sc
from qiskit_rotor.building.registers import Layout, without_layout
from qiskit_rotor.converting.circuits import PREPARES, Translation
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.running.other_backends import BackendRun
from qiskit_rotor.running.rotor_backend import RotorBackend, require_runnable
from shared_core.interop.codes import from_matrix, from_vector
from shared_core.interop.guards import checks
from shared_core.interop.lowering import report_unused
from shared_core.interop.options import (
    METHOD,
    TOLERANCE,
    Method,
    check_initial,
    merged_options,
    refuse_options,
)
from shared_core.interop.states import with_measurements


def _is_foreign(qc: QuantumCircuit, backend: Any, initial: Any, options: dict, owner: str) -> bool:
    """Check a call, and say whether it asks for another simulator than our engines."""
    require_runnable(qc)
    if backend is None or isinstance(backend, RotorBackend):
        return False
    checks.instance("backend", backend, BackendV2, "pass one such as AerSimulator()")
    refuse_options(owner, options, "backend")
    check_initial(bool(qc.metadata.get(PREPARES)), initial)
    return True


def _prepared(
    run: Any, qc: QuantumCircuit, backend: RotorBackend | None, **given: Any
) -> tuple[Translation, dict[str, Any]]:
    """The noisy core circuit, and the options for the core's ``run``: ours, then the backend's."""
    model, own = None, {}
    if backend is not None:
        model = backend.options.noise_model
        own = backend._engine_options() | {"seed": backend.options.seed_simulator}
    return Translation(ParsedCircuit(qc), model), merged_options(run, given, own)


def core_state(qc: QuantumCircuit, state: Any, name: str = "initial") -> Any:
    """A user's state as the core takes it. Qiskit's own are in its order and codes."""
    if not isinstance(state, (Statevector, DensityMatrix)):
        return state
    if state.dim != 1 << qc.num_qubits:
        raise ValueError(
            f"{name} is a {type(state).__name__} of dimension {state.dim}, but qc has "
            f"{qc.num_qubits} wires, counting those of rotors; pass one on all of them"
        )
    layout = Layout(qc)
    convert = from_vector if isinstance(state, Statevector) else from_matrix
    return convert(state.data, layout.indices(qc), layout.cutoffs)


def simulate(
    qc: QuantumCircuit,
    initial: Any = None,
    *,
    backend: BackendV2 | None = None,
    method: Method = METHOD,
    seed: Any = None,
    tolerance: float | None = TOLERANCE,
    **options: Any,
) -> sc.State:
    """The final state of a circuit. Measurements at the end are ignored, earlier ones sampled.

    The state has the circuit's qubits in order, then its `rotors`, and is the same from our engine
    and from Aer. Only our engine bounds the truncation error and records snapshots.

    Args:
        qc: A circuit with no unbound parameter.
        initial: ``(bits, momenta)``, an array in the core's order, a `State`, or Qiskit's
            ``Statevector`` on all the circuit's wires. The method "density_matrix", which gives a
            `MixedState`, also takes one of those, or Qiskit's ``DensityMatrix``.
        backend: An ``AerSimulator``, or for our engine None or a `RotorBackend`.
        method: Which of our engines to use, as for ``shared_core.simulate``.
        seed: Fixes the outcomes of measurements and resets before the end.
        tolerance: The truncation error past which our engine warns. None skips the tracking.
        options: Any others of ``shared_core.simulate``.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> _ = qc.append(qr.RotorX(-2), [link])
        >>> simulate(qc).amplitudes()
        {((), (-2,)): (1+0j)}
    """
    options |= {"method": method, "tolerance": tolerance}
    is_foreign = _is_foreign(qc, backend, initial, options, "simulate")
    initial = core_state(qc, initial)
    if is_foreign:
        return BackendRun(qc, backend, initial, seed).state()
    translation, options = _prepared(sc.simulate, qc, backend, seed=seed, **options)
    state = sc.simulate(translation.circuit, initial, **options)
    return with_measurements(state, translation.samples(state.measurements, translation.circuit))


def sample(
    qc: QuantumCircuit,
    shots: int = 1000,
    seed: Any = None,
    backend: BackendV2 | None = None,
    *,
    initial: Any = None,
    method: Method = METHOD,
    tolerance: float | None = TOLERANCE,
    executor: Any = None,
    **options: Any,
) -> dict[str, np.ndarray]:
    """For each key, an array with a row for each shot: bits and signed momenta, or an angle.

    Qiskit's own measurements go under the name of their classical register. Columns are the
    qubits, then the rotors, each in the order of their classical bits. Angles are continuous on
    every backend. Shots that noise left in an unused code are kept, as `decode` describes.

    Args:
        qc: A circuit with at least one measurement, and no unbound parameter.
        shots: How many rows to draw. Shots that fail a `postselect` do not count.
        seed: The same seed gives the same samples on the same simulator. By default it is the
            backend's ``seed_simulator``.
        backend: Any Qiskit backend, or None for our engine.
        initial, method, tolerance, options: As for `simulate`.
        executor: Shares out our engine's trajectories, as for ``shared_core.sample``.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> _ = qc.append(qr.RotorX(-2), [link]), qr.measure(qc, link, key="m")
        >>> sample(qc, shots=2)["m"].tolist()
        [[-2], [-2]]
    """
    options |= {"method": method, "tolerance": tolerance, "executor": executor}
    is_foreign = _is_foreign(qc, backend, initial, options, "sample")
    initial = core_state(qc, initial)
    shots = checks.integer("shots", shots, 1)
    if initial is None:
        qc = without_layout(qc)[0]
    if not is_foreign:
        translation, options = _prepared(sc.sample, qc, backend, seed=seed, **options)
        _require_measurement(translation.parsed)
        return translation.samples(
            sc.sample(translation.circuit, shots, initial=initial, **options)
        )
    run = BackendRun(qc, backend, initial, seed)
    _require_measurement(run.parsed)
    values, valid = run.values(shots)
    report_unused(valid)
    return run.parsed.samples(values)


def _require_measurement(parsed: ParsedCircuit) -> None:
    if not parsed.columns():
        raise ValueError("qc has no measurement; add one with measure or measure_angle")
