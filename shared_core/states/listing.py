"""The largest amplitudes of a state, for a notebook's display."""

from __future__ import annotations

import numpy as np

from shared_core.basics import display
from shared_core.states.interface import Amplitudes

ROWS = 8
# Showing a state must not take noticeable time or memory.
_MAX_AMPLITUDES = 2**20
_MAX_WIRES = 32


def label_texts(labels: np.ndarray, qubits: int) -> tuple[str, str]:
    """The bits and the momenta of a basis state."""
    return "".join(map(str, labels[:qubits])), ", ".join(map(str, labels[qubits:]))


def largest_amplitudes(caption: str, data: Amplitudes, norm: float) -> str:
    """An HTML table under the caption, or for a very large state just the caption."""
    if not norm or len(data.spans) > _MAX_WIRES or data.size > _MAX_AMPLITUDES:
        return display.preformatted(caption, "")
    entries, n = data.sparse().scaled(norm), data.qubits
    chances = np.abs(entries.values) ** 2
    order = np.argsort(-chances.round(12), kind="stable")
    rows = [
        (*label_texts(entries.labels[i], n), f"{entries.values[i] + 0:.4f}", f"{chances[i]:.4g}")
        for i in order[:ROWS]
    ]
    if len(rest := order[ROWS:]):
        rows.append(("", f"{len(rest):,} more", "", f"{chances[rest].sum():.4g}"))
    return display.table(caption, ("bits", "momenta", "amplitude", "probability"), rows)
