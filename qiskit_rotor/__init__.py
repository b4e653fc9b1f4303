"""Qubits and quantum rotors in plain Qiskit circuits."""

import typing

from shared_core.interop import loading

# Any transpile, with rotors or without, imports this package for its synthesis plugin.
if typing.TYPE_CHECKING:
    from qiskit_rotor._exports import *  # noqa: F403
    from qiskit_rotor.gates import *  # noqa: F403
else:
    __getattr__, __dir__ = loading.on_first_use(__name__)
