"""Rotor codes: their logical content, syndrome circuits, decoders and error rates.

It follows Vuillot, Ciani and Terhal, *Homological Quantum Rotor Codes: Logical Qubits from
Torsion*.
"""

from shared_core.codes.angle_decoder import decode_angles
from shared_core.codes.code import RotorCode
from shared_core.codes.failures import LogicalErrors, logical_errors
from shared_core.codes.families import gkp, mobius, projective_plane, repetition, toric
from shared_core.codes.memory_noise import MemoryNoise
from shared_core.codes.rates import ErrorRates, logical_error_rates
from shared_core.codes.shift_decoder import decode_shifts

__all__ = [
    "ErrorRates",
    "LogicalErrors",
    "MemoryNoise",
    "RotorCode",
    "decode_angles",
    "decode_shifts",
    "gkp",
    "logical_error_rates",
    "logical_errors",
    "mobius",
    "projective_plane",
    "repetition",
    "toric",
]
