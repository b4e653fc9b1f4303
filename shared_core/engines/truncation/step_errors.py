"""The probes of each kind of action.

With U the true gate and U_L the truncated one, the probes of a step bound ‖(U − U_L)ψ‖ on the
truncated state ψ. Since U is unitary, these errors add up to a bound for the whole circuit.
"""

from __future__ import annotations

import math

import numpy as np

from shared_core.actions import chains
from shared_core.actions.kinds import Exponential, Relabel, Step
from shared_core.actions.local import Blocks, Local
from shared_core.actions.lowering import branch_start
from shared_core.basics.windows import SAFE_INTEGER, Windows, label_grid, shape_of
from shared_core.engines.truncation.cosine_errors import wave_probes
from shared_core.engines.truncation.duhamel import duhamel_probes
from shared_core.engines.truncation.probes import ErrorProbe, ImplicitErrorProbe, row_probe

# A wrapped amplitude is missing from one basis state and appears in another.
WRAP_FACTOR = math.sqrt(2)


def probes(step: Step, windows: Windows, local: Local) -> list[ErrorProbe | ImplicitErrorProbe]:
    """The probes of a step, on the rows of its lowered form ``local``."""
    action = step.action
    start = branch_start(step, windows)
    found: list[ErrorProbe | ImplicitErrorProbe] = []
    if isinstance(action, Relabel):
        found += _wrap_probes(action, windows)
    elif isinstance(action, Exponential) and isinstance(local, Blocks):
        families = local.embedded(-start, 0).families if start else local.families
        if not action.cyclic and (wave := chains.as_wave(action.generator)):
            found += wave_probes(wave, action.time, windows, families)
        else:
            found += duhamel_probes(action, len(step.qubits), windows, families)
    return [probe.moved(start) for probe in found] if start else found


def relabelled(action: Relabel, columns: list[np.ndarray], windows: Windows) -> list[np.ndarray]:
    """Each rotor's momentum after the map, unwrapped, for ``columns`` that lie in ``windows``."""
    sizes = [max(abs(span.start), abs(span.stop)) for span in windows]
    result = []
    for row, offset in zip(action.matrix, action.offset, strict=True):
        largest = abs(offset) + sum(abs(a) * size for a, size in zip(row, sizes, strict=True))
        dtype = np.int64 if largest < SAFE_INTEGER else object
        terms = (a * column.astype(dtype) for a, column in zip(row, columns, strict=True) if a)
        result.append(np.asarray(sum(terms) + offset))
    return result


def _wrap_probes(action: Relabel, windows: Windows) -> list[ErrorProbe]:
    shape = shape_of(windows)
    outside = [
        np.broadcast_to((image < span.start) | (image >= span.stop), shape).ravel()
        for image, span in zip(
            relabelled(action, label_grid(windows), windows), windows, strict=True
        )
    ]
    rows = np.flatnonzero(np.logical_or.reduce(outside))
    return row_probe(rows, WRAP_FACTOR, np.stack([mask[rows] for mask in outside], axis=1))
