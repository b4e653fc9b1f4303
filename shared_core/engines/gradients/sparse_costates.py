"""A sparse ψ and λ on one list of labels, so that a step finds each basis state once for both.

In this *merged* form the first qubit is always 0, and the values have one row for ψ and one for λ.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shared_core.basics.windows import Cutoffs
from shared_core.engines.arrays.rules import ArrayRules
from shared_core.engines.interface import Report
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.sparse import lookup
from shared_core.engines.sparse.steps import narrowed, on_windows, table_windows, widened
from shared_core.states.interface import Amplitudes
from shared_core.states.sparse import SparseAmplitudes


def merged(data: Amplitudes, cutoffs: Cutoffs) -> Amplitudes:
    """The merged form of a state with ψ and λ in its two halves. A dense state stays as it is."""
    if not isinstance(data, SparseAmplitudes):
        return data
    labels = narrowed(data, cutoffs).labels
    entries, axes = np.arange(len(labels)), np.arange(1, labels.shape[1])
    first, groups = lookup.grouped(labels, entries, axes, np.zeros_like(entries))
    values = np.zeros((2, len(first)), dtype=complex)
    values[labels[:, 0].astype(int), groups] = data.values
    labels = labels.take(first, 0)
    labels[:, 0] = 0
    return SparseAmplitudes(data.qubits, labels, values)


def _halves(data: SparseAmplitudes) -> SparseAmplitudes:
    half, entry = data.values.nonzero()
    labels = data.labels.take(entry, 0)
    labels[:, 0] = half
    return widened(SparseAmplitudes(data.qubits, labels, data.values[half, entry]))


def run(
    rules: ArrayRules, data: Amplitudes, steps: Sequence[PlacedStep], report: Report
) -> Amplitudes:
    """Apply steps to what `merged` returns. Only steps with tables act on the merged form."""
    if not isinstance(data, SparseAmplitudes):
        return merged(rules.wrapped(data).run(steps, report).data, rules.cutoffs)
    for done, placed in enumerate(steps):
        windows = table_windows(placed, rules.cutoffs)
        if windows is None or not rules.sparse(data).stays_sparse():
            return merged(rules.sparse(_halves(data)).run(steps[done:], report).data, rules.cutoffs)
        data, _ = on_windows(placed, data, windows, False)
        report(placed, None)
    return data
