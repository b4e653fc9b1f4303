"""Qiskit's circuits, observables and states to and from the core's."""
