"""Draw a Qiskit circuit with one wire for each rotor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from qiskit_rotor._compat import register_of
from qiskit_rotor.building.registers import Layout, describe
from qiskit_rotor.converting.circuits import from_qiskit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(qc: QuantumCircuit, ax: Axes | None = None, fold: int = 120) -> Axes:
    """A diagram with one wire for each rotor, where ``qc.draw()`` has one for each of its bits.

    It is ``shared_core.plots.circuit`` of `from_qiskit`, so gates have the core's names, and the
    first letter of a Pauli string is on the operand marked #1.

    Example:
        >>> from qiskit_rotor import RotorRegister
        >>> draw(QuantumCircuit(RotorRegister(3, "link"))).texts[0].get_text()
        'link_L3'
    """
    from shared_core import plots

    circuit, layout = from_qiskit(qc), Layout(qc)
    labels = [describe(q) if register_of(q) else str(qc.find_bit(q).index) for q in layout.qubits]
    return plots.circuit(circuit, ax, labels + [rotor.name for rotor in layout.rotors], fold)
