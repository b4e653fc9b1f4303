"""Every gate, defined once on the infinite rotor."""

from shared_core.gates.base import Gate
from shared_core.gates.exponentials import (
    PSR,
    AnglePhase,
    Cosine,
    Evolution,
    Hopping,
    Plaquette,
    Potential,
)
from shared_core.gates.oracle import PowerOracle
from shared_core.gates.phases import CPHS, QUAD, FreeRotation, MomentumPhase, QuadraticPhase, RotorZ
from shared_core.gates.qubit import Controlled, PauliRotation, QubitGate
from shared_core.gates.selected import MQR, ConditionalPhase, Gamma, MomentumSelect
from shared_core.gates.shifts import (
    CD,
    PAR,
    SUM,
    CShift,
    Displacement,
    LatticeMap,
    RotorSwap,
    RotorX,
)
from shared_core.gates.tabulated import PrepareRotor, RotorUnitary

__all__ = [
    "CD",
    "CPHS",
    "MQR",
    "PAR",
    "PSR",
    "QUAD",
    "SUM",
    "AnglePhase",
    "CShift",
    "ConditionalPhase",
    "Controlled",
    "Cosine",
    "Displacement",
    "Evolution",
    "FreeRotation",
    "Gamma",
    "Gate",
    "Hopping",
    "LatticeMap",
    "MomentumPhase",
    "MomentumSelect",
    "PauliRotation",
    "Plaquette",
    "Potential",
    "PowerOracle",
    "PrepareRotor",
    "QuadraticPhase",
    "QubitGate",
    "RotorSwap",
    "RotorUnitary",
    "RotorX",
    "RotorZ",
]

# The table that the adapters and the table-wide tests loop over.
GATES: dict[str, type[Gate]] = {name: globals()[name] for name in __all__ if name != "Gate"}
