"""Registers, gates and instructions, and the functions that add them to a circuit."""

from shared_core.interop import loading

__getattr__ = loading.former_names(__name__)
