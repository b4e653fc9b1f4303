"""Circuits rewritten for hardware: on qubits alone, or with fewer mixed gates."""

from shared_core.interop import loading

__getattr__ = loading.former_names(__name__)
