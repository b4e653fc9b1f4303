"""Check the forms in which a user gives a state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    finite_windows,
    shape_of,
    to_ascending,
)
from shared_core.gates.arguments import require_inside
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes, Marginals

BasisState = tuple[tuple[int, ...], tuple[int, ...]]

# Moving a state to smaller cutoffs may lose this much norm.
_NEGLIGIBLE_NORM = 1e-10


def basis_labels(name: str, pair: Any, qubits: int, rotors: int) -> BasisState:
    """A checked pair (bits, momenta)."""
    if not isinstance(pair, (tuple, list)) or len(pair) != 2:
        raise TypeError(f"{name} must be a pair (bits, momenta), got {checks.brief(pair)}")
    listed = checks.numbered(f"the bits of {name}", pair[0])
    if any(isinstance(bit, str) or bit not in (0, 1) for bit in listed):
        raise ValueError(f"{name} has bits {checks.brief(listed)}; each must be 0 or 1")
    bits, what = tuple(map(int, listed)), f"the momenta of {name}"
    momenta = checks.integers(what, checks.numbered(what, pair[1]))
    if (len(bits), len(momenta)) != (qubits, rotors):
        raise ValueError(
            f"{name} is {checks.brief((bits, momenta))}, but there are {qubits} qubit(s) and "
            f"{rotors} rotor(s); give a bit for each qubit and a momentum for each rotor"
        )
    return bits, momenta


def basis_state(name: str, pair: Any, qubits: int, cutoffs: Cutoffs) -> BasisState:
    """A checked pair (bits, momenta) that lies inside the cutoffs."""
    bits, momenta = basis_labels(name, pair, qubits, len(cutoffs))
    for rotor, (ell, cutoff) in enumerate(zip(momenta, cutoffs, strict=True)):
        require_inside(name, [ell], cutoff, rotor)
    return bits, momenta


def beyond(data: Marginals, cutoffs: Cutoffs) -> Iterator[tuple[int, list[int], float]]:
    """Each rotor that may reach past its cutoff, with its momenta there and their norm."""
    for rotor, (span, cutoff) in enumerate(zip(data.windows, cutoffs, strict=True)):
        if cutoff is not None and (span.start < -cutoff or span.stop > cutoff + 1):
            momenta, chances = data.marginal(data.qubits + rotor)
            outside = ((momenta > cutoff) | (momenta < -cutoff)) & (chances > 0)
            yield rotor, momenta[outside].tolist(), math.sqrt(chances[outside].sum())


def require_within(name: str, data: Marginals, cutoffs: Cutoffs) -> float:
    """Refuse a state that reaches past the cutoffs. Returns the negligible norm that does."""
    lost = 0.0
    for rotor, momenta, norm in beyond(data, cutoffs):
        if (lost := math.hypot(lost, norm)) > _NEGLIGIBLE_NORM:
            try:
                require_inside(name, momenta, cutoffs[rotor], rotor)
            except ValueError as error:
                hint = ", or the state's .projected(cutoffs)" * isinstance(data, Amplitudes)
                raise ValueError(f"{error}{hint}") from None
    return lost


def dense_from_public(name: str, array: Any, qubits: int, cutoffs: Cutoffs) -> DenseAmplitudes:
    """Check and copy a normalized array that holds ℓ at index ℓ mod d."""
    if checks.labelled(name, array) is not array:
        raise TypeError(
            f"{name} is a Series with labels, but an array is read by position; make a State with "
            "State.from_amplitudes, or pass .values if the order is that of to_array"
        )
    checks.refuse_qobj(name, array)
    windows = finite_windows(cutoffs, f"an array as {name}")
    spans = (BIT,) * qubits + windows
    shape = shape_of(spans)
    memory.require_amplitudes(getattr(array, "size", 0), f"a copy of {name}", copies=2)
    values = checks.complex_array(name, array)
    if values.shape not in (shape, (math.prod(shape),)):
        is_matrix = values.shape == (math.prod(shape),) * 2
        hint = '. A density matrix can start a circuit with method="density_matrix"' * is_matrix
        raise ValueError(
            f"{name} has shape {values.shape}; pass one of shape {shape}, or flat{hint}"
        )
    values /= checks.unit_norm(name, values, array)
    return DenseAmplitudes(qubits, windows, to_ascending(values.reshape(shape), spans))


def is_basis_pair(initial: Any, qubits: int, cutoffs: Cutoffs) -> bool:
    """A tuple of two sequences is a pair. So is such a list, if only a pair has those lengths."""
    if not isinstance(initial, (tuple, list)) or len(initial) != 2:
        return False
    if not all(hasattr(part, "__len__") for part in initial):
        return False
    return isinstance(initial, tuple) or list(map(len, initial)) == [qubits, len(cutoffs)]
