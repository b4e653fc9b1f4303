"""The synthesis plugin through which ``transpile`` lowers a rotor gate for its target.

Qiskit loads every plugin for every circuit, so this module imports the rest of ours only on use.
"""

from __future__ import annotations

from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class RotorSynthesis(HighLevelSynthesisPlugin):
    """Aer's native instructions for a target that has them, and otherwise CX circuits."""

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Target | None = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        from qiskit_rotor.lowering.targets import lowered_for

        return lowered_for(high_level_object, target, coupling_map is not None, options)


def plugin_config(**options: Any) -> HLSConfig:
    """An ``hls_config`` that hands these options to the plugin for every rotor gate."""
    from qiskit_rotor.building.gate import instruction_name
    from shared_core.interop.classes import GATES

    methods = {instruction_name(name): [(RotorSynthesis(), dict(options))] for name in GATES}
    return HLSConfig(**methods)


def synthesis_config(tolerance: float) -> HLSConfig:
    """An ``hls_config`` for ``transpile`` that allows short, approximate circuits.

    An exponential such as `Cosine` or `Plaquette` becomes a product formula, with a number of CX
    that is polynomial in the number of qubits, wherever that is shorter than its exact circuit.
    Valid codes stay valid, and Gauss's law is kept. Gates with an unbound time stay exact.

    Args:
        tolerance: A proven bound on each gate's error, in operator norm. Over a circuit, the
            errors at most add up.

    Example:
        >>> from qiskit import transpile
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(63))
        >>> _ = qc.append(qr.Cosine(0.5), [link])
        >>> short = transpile(qc, basis_gates=["cx", "u"], hls_config=synthesis_config(1e-3))
        >>> short.count_ops()["cx"] < 1000
        True
    """
    from shared_core.interop.guards import checks

    return plugin_config(tolerance=checks.positive("tolerance", tolerance))
