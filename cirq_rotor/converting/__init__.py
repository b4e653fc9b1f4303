"""Circuits and their operations, between Cirq and the core."""
