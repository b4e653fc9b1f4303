"""Draw a Cirq circuit with Matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cirq

from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.circuits import from_cirq

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(circuit: cirq.AbstractCircuit, ax: Axes | None = None, fold: int = 120) -> Axes:
    """``shared_core.plots.circuit`` of `from_cirq`, with Cirq's names on the wires.

    Example:
        >>> draw(cirq.Circuit(cirq.H(cirq.NamedQubit("a")))).texts[0].get_text()
        'a'
    """
    from shared_core import plots

    return plots.circuit(from_cirq(circuit), ax, list(map(str, Wires.of(circuit).all)), fold)
