"""Circuits of qubits and quantum rotors: the mathematics and the engines."""

import typing

from shared_core.interop import loading

if typing.TYPE_CHECKING:
    from shared_core._exports import *  # noqa: F403
    from shared_core.gates import *  # noqa: F403
else:
    __getattr__, __dir__ = loading.on_first_use(
        __name__, subpackages=("clifford", "codes", "control", "gauge", "plots", "qft", "qpe")
    )
