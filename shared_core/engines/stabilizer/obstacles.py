"""Which circuits the Clifford engine can run."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

from shared_core import gates
from shared_core.basics import checks
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Conditional,
    Instruction,
    Noise,
    Operation,
    Readout,
    Reset,
    Snapshot,
    unconditional,
)
from shared_core.clifford.pauli_frames import STIM_NAMES
from shared_core.engines.stabilizer.branches import Branches
from shared_core.gates.criteria.gates import magnified_rounding, may_be_clifford
from shared_core.noise.kinds import Channel, RandomGate
from shared_core.states.state import State

_ALWAYS_CLIFFORD = Branches.RULES.keys() - {gates.QubitGate, gates.PrepareRotor}
_KEEP_ZERO = (gates.RotorZ, gates.QUAD, gates.CPHS, gates.Gamma, gates.PAR)


def obstacle(circuit: Circuit, start: State) -> str | None:
    """Why the Clifford engine cannot run a circuit with no unbound parameter, or None if it can."""
    for rotor, cutoff in enumerate(circuit.cutoffs):
        if cutoff is not None:
            return (
                f"rotor {rotor} has the cutoff {cutoff}, where shifts wrap and gates stop being "
                f"Clifford; use circuit.with_cutoffs([None] * {circuit.num_rotors})"
            )
    prepared = 0
    for place, item in enumerate(circuit):
        if type(item) is not Operation:
            if (problem := _unsupported(item)) is not None:
                return f"instruction {place}, {problem}"
            continue
        if (kind := type(item.gate)) in _ALWAYS_CLIFFORD:
            continue
        if kind is gates.QubitGate:
            name = item.gate._arguments["unitary"]
            if type(name) is str and name in STIM_NAMES:
                continue
        if kind is gates.PrepareRotor:
            prepared = place + 1
        elif not may_be_clifford(item.gate):
            return f"instruction {place}, {checks.brief(item.gate)}, is not known to be Clifford"
        elif (report := item.gate.clifford_report()).gates is None:
            return f"at instruction {place}, {report.reason}"
        elif cause := magnified_rounding(item.gate):
            return f"at instruction {place}, {cause}"
    return _misplaced_preparation(islice(circuit, prepared), start) if prepared else None


def _unsupported(item: Instruction) -> str | None:
    """What is wrong with an instruction that is no plain gate."""
    if isinstance(unconditional(item), Readout | Reset | Snapshot):
        return None
    if not isinstance(item, (Conditional, Noise)):
        return f'a {item.name}, needs method="sparse" or "dense"'
    action: gates.Gate | Channel = item.channel if isinstance(item, Noise) else item.action
    gate = action._gate(1) if isinstance(action, RandomGate) else action
    if isinstance(gate, Channel):
        return f"the channel {gate.name}, is no random Clifford gate"
    if (gate.parameters or may_be_clifford(gate)) and gate.clifford_report().verdict:
        return None if gate.parameters else magnified_rounding(gate)
    return f"{checks.brief(action)}, is not known to be Clifford in every shot"


def _moved(gate: gates.Gate, rotors: tuple[int, ...]) -> Iterable[int]:
    """The rotors that a Clifford gate may take away from ℓ = 0."""
    if not rotors or type(gate) in _KEEP_ZERO:
        return ()
    if type(gate) in Branches.RULES:
        return rotors[1:] if type(gate) is gates.SUM else rotors
    parts = gate.clifford_report().gates or ()
    return [rotors[j] for part, _, own in parts for j in _moved(part, own)]


def _misplaced_preparation(instructions: Iterable[Instruction], start: State) -> str | None:
    """`PrepareRotor` is not Clifford, but at ℓ = 0 it only splits the branches."""
    at_zero = {j for j, span in enumerate(start._data.windows) if span == range(1)}
    for place, item in enumerate(instructions):
        if isinstance(item, (Reset, AngleMeasurement)):
            at_zero.update(item.rotors)
        elif isinstance(item, Operation):
            if type(item.gate) is gates.PrepareRotor and item.rotors[0] not in at_zero:
                return (
                    f"instruction {place} is a PrepareRotor on rotor {item.rotors[0]}, which may "
                    "not be at ℓ = 0 there; put it first, or after a reset"
                )
            at_zero.difference_update(_moved(item.gate, item.rotors))
        elif isinstance(item, (Conditional, Noise)):
            at_zero.difference_update(item.rotors)
    return None
