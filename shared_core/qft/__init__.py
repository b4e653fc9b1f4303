"""Quantum Fourier transforms on rotor codes."""

from shared_core.qft.codes import AngleCode, MomentumCode, angle_to_momentum, decoder
from shared_core.qft.compiled import binary, momentum_code
from shared_core.qft.mixed import angle_momentum, mixed_phase, multiplication_error
from shared_core.qft.resource_counts import resources
from shared_core.qft.transfers import on_qubits, transfer, transfer_error

__all__ = [
    "AngleCode",
    "MomentumCode",
    "angle_momentum",
    "angle_to_momentum",
    "binary",
    "decoder",
    "mixed_phase",
    "momentum_code",
    "multiplication_error",
    "on_qubits",
    "resources",
    "transfer",
    "transfer_error",
]
