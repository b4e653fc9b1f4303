"""Simulate and sample a Cirq circuit, on the core's engines or on a Cirq simulator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

import shared_core
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.to_core import Converted
from cirq_rotor.running.cirq_simulators import CirqRun
from cirq_rotor.running.rotor_simulator import RotorSimulator
from shared_core import State
from shared_core.interop.options import (
    METHOD,
    TOLERANCE,
    Method,
    Seed,
    merged_options,
    refuse_options,
)


def _options(run: Any, simulator: Any, seed: Seed, **given: Any) -> dict[str, Any]:
    """The options for the core's ``run``: the caller's, and then those of a `RotorSimulator`."""
    own = {}
    if isinstance(simulator, RotorSimulator):
        own = {"seed": simulator._rng, **simulator._options}
    elif simulator is not None:
        refuse_options(run.__name__, given, "simulator")
    return merged_options(run, given | {"seed": seed}, own)


def simulate(
    circuit: cirq.AbstractCircuit,
    initial: Any = None,
    *,
    simulator: cirq.SimulatesFinalState | None = None,
    qubits: Sequence[cirq.Qid] | None = None,
    rotors: Sequence[Rotor] | None = None,
    method: Method = METHOD,
    seed: Seed = None,
    tolerance: float | None = TOLERANCE,
    **options: Any,
) -> State:
    """The final state, as `shared_core.simulate` gives it.

    Measurements at the end are ignored, and earlier ones are sampled from ``seed``.

    Args:
        circuit: A circuit on qubits and `Rotor` wires.
        initial: A pair (bits, momenta), an array or a State, in the order of the wires.
        simulator: A Cirq state-vector simulator to use in place of the core's engines. It tracks
            no truncation error. Give it ``dtype=np.complex128`` for full precision. With a
            `RotorSimulator`, its options stand in for those that are not passed here.
        qubits: The state's qubits 0, 1, …, which may include idle ones. By default, sorted.
        rotors: The same for rotors.
        method: The core's engine. "density_matrix" gives a `MixedState`.
        seed: The seed of every random outcome. Without it, a simulator's own seed applies.
        tolerance: The truncation error past which the core warns, or None not to track it.
        options: Any others of `shared_core.simulate`.

    Example:
        >>> from cirq_rotor import RotorX
        >>> simulate(cirq.Circuit(RotorX(-2).on(Rotor("link", cutoff=3)))).amplitude((), (-2,))
        (1+0j)
    """
    wires = Wires.of(circuit, qubits, rotors)
    options |= {"method": method, "tolerance": tolerance}
    options = _options(shared_core.simulate, simulator, seed, **options)
    if isinstance(simulator, RotorSimulator):
        circuit = simulator._noisy(circuit, ignoring_the_end=True)
    elif simulator is not None:
        return CirqRun(simulator, circuit, wires, initial, seed).state()
    converted = Converted.to_run(circuit, wires)
    return converted.state(shared_core.simulate(converted.circuit, initial, **options))


def sample(
    circuit: cirq.AbstractCircuit,
    shots: int = 1000,
    seed: Seed = None,
    *,
    simulator: cirq.Sampler | None = None,
    initial: Any = None,
    qubits: Sequence[cirq.Qid] | None = None,
    rotors: Sequence[Rotor] | None = None,
    method: Method = METHOD,
    tolerance: float | None = TOLERANCE,
    executor: Any = None,
    **options: Any,
) -> dict[str, np.ndarray]:
    """For each measurement key, an array with a row for each shot and a column for each wire.

    The entries are bits and signed momenta as int64, at any cutoff, or continuous angles in
    [0, 2π). A key that is measured more than once, or in a loop, has the shape (shots, repeats,
    wires). ``simulator`` may be noisy, or a density-matrix simulator.
    ``executor`` is as for `shared_core.sample`, and the others are as for `simulate`.

    Example:
        >>> from cirq_rotor import RotorX, measure
        >>> link = Rotor("link", cutoff=200)
        >>> circuit = cirq.Circuit(RotorX(-150).on(link), measure(link, key="m"))
        >>> sample(circuit, shots=2, simulator=cirq.Simulator())["m"].tolist()
        [[-150], [-150]]
    """
    wires = Wires.of(circuit, qubits, rotors)
    options |= {"method": method, "tolerance": tolerance, "executor": executor}
    options = _options(shared_core.sample, simulator, seed, **options)
    if isinstance(simulator, RotorSimulator):
        circuit, simulator = simulator._noisy(circuit), None
    if simulator is None:
        converted = Converted.to_run(circuit, wires)
    else:
        run = CirqRun(simulator, circuit, wires, initial, seed)
        if not run.ends_in_one_state():
            return run.samples(shots)
        # Cirq finds the state once, and the core reads every shot from it.
        converted = Converted(run.final, wires, prepares=False, invert=False)
        initial, options = run.state(), {"seed": run.rng, "tolerance": None}
    return converted.listed(
        shared_core.sample(converted.circuit, shots, initial=initial, **options)
    )
