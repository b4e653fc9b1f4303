"""Simulation and sampling, and their results."""

from shared_core.interop import loading

__getattr__ = loading.former_names(__name__)
