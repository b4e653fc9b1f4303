"""`simulate` and `sample`: check the arguments and choose the engine."""

from __future__ import annotations

from contextlib import AbstractContextManager
from numbers import Real
from typing import Any, Literal, TypeAlias, TypedDict, Unpack, overload

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import require_bound
from shared_core.basics.runtime.executors import check_executor
from shared_core.basics.runtime.memory import suggesting_chains
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import wire_count
from shared_core.engines.interface import Engine, Job
from shared_core.engines.program.analysis import Program, Purpose
from shared_core.engines.table import ENGINES, Method, engine_for, is_mixed
from shared_core.engines.trajectories.records import require_shots
from shared_core.states.mixed import MixedState, initial_mixture
from shared_core.states.state import State, initial_state

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def check_tolerance(tolerance: Any) -> float | None:
    """None, or a number that is not negative."""
    if tolerance is None or (isinstance(tolerance, Real) and tolerance == np.inf):
        return None if tolerance is None else np.inf
    if (value := checks.real("tolerance", tolerance)) < 0:
        raise ValueError(f"tolerance must not be negative, got {value}; pass None to track nothing")
    return value


def check_bond(bond: Any, method: Any) -> int | None:
    """None, or the largest bond dimension of a method that has bonds."""
    if bond is not None and method != "mps":
        raise ValueError(
            f'bond={checks.brief(bond)} is for method="mps", but method is {checks.brief(method)}; '
            "pass that method, or leave bond out"
        )
    return None if bond is None else checks.integer("bond", bond, 1)


def check_run(circuit: Any, method: Any, tolerance: Any) -> tuple[str, float | None]:
    """Refuse anything but a core circuit, and give back the checked method and tolerance."""
    remedy = "for an SDK's circuit, use qiskit_rotor or cirq_rotor; for a result, pass its .circuit"
    checks.instance("circuit", circuit, Circuit, remedy)
    return checks.choice("method", method, tuple(ENGINES)), check_tolerance(tolerance)


def check_initial(prepares: bool, initial: Any) -> None:
    """Refuse an initial state for a circuit that prepares its own."""
    if prepares and initial is not None:
        raise ValueError(
            "initial was given, but the circuit prepares its own initial state; leave initial "
            "out, or build the circuit with initial=None"
        )


def checked_job(
    circuit: Circuit, purpose: Purpose, initial: Any, tolerance: Any, mixed: bool = False
) -> Job:
    """A user's arguments as the job of an engine, which if ``mixed`` takes a `MixedState` too."""
    check_initial(circuit._prepares, initial)
    require_bound(circuit.parameters, "the circuit")
    checked: Any = initial_mixture if mixed else initial_state
    start = checked(initial, circuit.num_qubits, circuit.cutoffs)
    return Job(Program(circuit, purpose), start, check_tolerance(tolerance))


def _able_engine(method: str, job: Job) -> Engine:
    engine = engine_for(method)
    if (obstacle := engine.obstacle(job)) is not None:
        raise ValueError(f'method="{method}" cannot run this circuit: {obstacle}')
    return engine


def _suggesting_chains(method: str, circuit: Circuit) -> AbstractContextManager[None]:
    """Where an engine of arrays runs out of memory, name the one that may not."""
    on_arrays = method in ("automatic", "dense", "sparse")
    return suggesting_chains(on_arrays and circuit.num_qubits + circuit.num_rotors > 1)


class _RunOptions(TypedDict, total=False):
    """The arguments of `simulate` that do not change the type of its result."""

    seed: Seed
    bond: int | None
    tolerance: float | None


@overload
def simulate(  # type: ignore[overload-overlap]
    circuit: Circuit,
    initial: Any = None,
    *,
    method: Literal["density_matrix"],
    **options: Unpack[_RunOptions],
) -> MixedState: ...
@overload
def simulate(
    circuit: Circuit, initial: Any = None, *, method: Method = ..., **options: Unpack[_RunOptions]
) -> State: ...
def simulate(
    circuit: Circuit,
    initial: Any = None,
    *,
    method: Method = "automatic",
    seed: Seed = None,
    tolerance: float | None = 1e-3,
    bond: int | None = None,
) -> Any:
    """The state that a circuit produces.

    A measurement at the end, whose wires and outcome nothing uses later, is ignored. Earlier
    measurements, resets and noise are sampled, and ``state.measurements`` holds the outcomes.

    Args:
        circuit: A circuit with no unbound parameter.
        initial: The starting state, as a pair (bits, momenta), a `State`, or an array laid out as
            by `State.to_array`. By default all qubits are |0⟩ and all rotors at ℓ = 0.
        method: "dense" stores every amplitude, and "sparse" only the nonzero ones. "clifford"
            runs Clifford gates on infinite rotors exactly, at thousands of wires. "automatic"
            takes that where it can, and otherwise starts sparse and turns dense as the state fills.
            "density_matrix" gives a `MixedState`, the exact average over noise and earlier
            measurements, and takes one or its matrix as ``initial``. "mps" holds a matrix
            product state, for long chains with little entanglement.
        seed: Fixes the outcomes of mid-circuit measurements and of noise.
        tolerance: A `TruncationWarning` is emitted if the bound on the truncation error passes
            this. None switches the tracking off. Infinite rotors keep their error under 1e-10
            either way, or under ``tolerance`` if that is smaller.
        bond: For "mps", the largest bond dimension. What it discards joins the truncation error.
            By default the bonds grow as far as the state needs.

    Example:
        >>> from shared_core import Cosine, RotorX
        >>> circuit = Circuit(cutoffs=[None])
        >>> circuit.append(RotorX(10**9), rotors=[0])
        >>> circuit.append(Cosine(1), rotors=[0])
        >>> round(simulate(circuit).amplitude([], [10**9]).real, 6)  # J₀(1)
        0.765198
    """
    check_run(circuit, method, tolerance)
    job = checked_job(circuit, "state", initial, tolerance, is_mixed(method))
    job = job._replace(bond=check_bond(bond, method))
    rng = checks.generator(seed)
    with _suggesting_chains(method, circuit):
        return _able_engine(method, job).simulate(job, rng)


def sample(
    circuit: Circuit,
    shots: int = 1000,
    seed: Seed = None,
    *,
    initial: Any = None,
    method: Method = "automatic",
    tolerance: float | None = 1e-3,
    executor: Any = None,
    bond: int | None = None,
) -> dict[str, np.ndarray]:
    """The outcomes of a circuit's measurements, as an array (shots, operands) for each key.

    Bits and signed momenta are int64, or Python ints where they overflow that. Angles are floats
    in [0, 2π). Measurements at the end cost one simulation, however many shots there are. A key
    that is measured several times has the shape (shots, repeats, operands).

    Args:
        circuit: A circuit with at least one measurement and no unbound parameter.
        shots: How many times to run it. Runs that fail a `Circuit.postselect` do not count.
        seed: The same seed, circuit and method give the same outcomes in one release.
        initial: As for `simulate`.
        method: As for `simulate`.
        tolerance: As for `simulate`; the bound is averaged over the shots.
        executor: A ``concurrent.futures`` executor or a Dask ``Client`` to share the shots whose
            histories differ. It does not change the outcomes.
        bond: As for `simulate`.

    Example:
        >>> from shared_core import RotorX
        >>> circuit = Circuit(qubits=1, cutoffs=[3])
        >>> circuit.append(RotorX(-2), rotors=[0])
        >>> circuit.measure("m", qubits=[0], rotors=[0])
        >>> sample(circuit, shots=2, seed=1)["m"].tolist()
        [[0, -2], [0, -2]]
    """
    shots = checks.integer("shots", shots, 1)
    check_run(circuit, method, tolerance)
    check_executor(executor)
    job = checked_job(circuit, "samples", initial, tolerance, is_mixed(method))
    job = job._replace(bond=check_bond(bond, method))
    rng = checks.generator(seed)
    engine = _able_engine(method, job)
    columns = sum(map(wire_count, job.program.measurements.values()))
    if not columns:
        raise ValueError("the circuit measures nothing; add measure or measure_angle to it")
    require_shots(shots, 8 * (3 * columns + 4))
    with _suggesting_chains(method, circuit):
        return engine.sample(job, shots, rng, executor)
