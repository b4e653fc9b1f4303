"""States, channels and operators for an SDK that holds each rotor on qubits, in two's complement.

``wires`` lists the positions of each qubit's wire, then of each rotor's wires, in a state vector.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, to_public, window
from shared_core.hardware.encoding import basis_codes, standard_wires, width
from shared_core.noise import Channel
from shared_core.operators.algebra import Factor, Monomial, Operator
from shared_core.operators.matrices import warn_if_rounded, window_matrix
from shared_core.states.mixed import MixedState
from shared_core.states.state import State

_Wires = Sequence[Sequence[int]]
# More weight than this on unused codes is not rounding, even in single precision.
_LEAK = 1e-9


def _public(array: np.ndarray, cutoffs: Sequence[int]) -> np.ndarray:
    return to_public(array, (BIT,) * (array.ndim - len(cutoffs)) + tuple(map(window, cutoffs)))


def to_vector(state: State, wires: _Wires, count: int, copies: int) -> np.ndarray:
    """A state as a vector on ``count`` wires, of which the SDK will hold ``copies``."""
    memory.require_amplitudes(1 << count, f"a state vector on {count} wires", copies=copies)
    vector, cutoffs = np.zeros(1 << count, dtype=complex), [s.stop - 1 for s in state.windows]
    vector[basis_codes(cutoffs, wires)] = state._data.box(state.windows)
    return vector


def from_vector(
    vector: np.ndarray, wires: _Wires, cutoffs: Sequence[int], ascending: bool = False
) -> np.ndarray:
    """A vector's amplitudes as in `State.to_array`, or with axes that ascend from −L to L."""
    array = np.asarray(vector[basis_codes(cutoffs, wires)])
    _refuse_leak(np.vdot(vector, vector).real, np.vdot(array, array).real)
    return array if ascending else _public(array, cutoffs)


def from_matrix(matrix: np.ndarray, wires: _Wires, cutoffs: Sequence[int]) -> MixedState:
    """The mixed state of a density matrix on the wires."""
    codes = _public(basis_codes(cutoffs, wires), cutoffs).ravel()
    _refuse_leak(matrix.trace().real, matrix.diagonal()[codes].sum().real)
    return MixedState.from_array(matrix[np.ix_(codes, codes)], len(wires) - len(cutoffs), cutoffs)


def encoded_mean(state: MixedState, wires: _Wires, observable: Any) -> float:
    """The expectation of a Hermitian sparse matrix on the wires."""
    entries = _on_used_codes(observable, state.windows, wires).tocoo()
    matrix = state._data.on(state.windows).matrix
    return float((entries.data @ matrix[entries.col, entries.row]).real)


def encoded_means(
    states: np.ndarray, windows: Sequence[range], wires: _Wires, observable: Any
) -> np.ndarray:
    """`encoded_mean` in each row of amplitudes, laid out as by `window_matrix`."""
    images = _on_used_codes(observable, windows, wires) @ states.T
    return np.einsum("pi,ip->p", states.conj(), images).real


def _on_used_codes(observable: Any, windows: Sequence[range], wires: _Wires) -> Any:
    codes = basis_codes([span.stop - 1 for span in windows], wires).ravel()
    return observable[codes][:, codes]


def _refuse_leak(total: float, used: float) -> None:
    if (leak := total - used) > _LEAK * total:
        raise ValueError(
            f"the state has weight {leak / total:.3g} on unused codes, so it is no state of "
            "rotors; keep the SDK's noise and gates off the rotors' wires, or use sample"
        )


def as_bits(state: State, wires: _Wires) -> tuple[list[int], float] | None:
    """The wires that are 1 in a basis state, and its phase. For any other state, None."""
    if len((entries := state._data.sparse()).values) != 1:
        return None
    pairs = zip(entries.labels[0].tolist(), wires, strict=True)
    ones = [wire for label, own in pairs for place, wire in enumerate(own) if label >> place & 1]
    return ones, float(np.angle(entries.values[0]))


def encoded_kraus(channel: Channel, cutoffs: Sequence[int]) -> np.ndarray:
    """A channel's matrices on the wires of its qubits, then rotors. Unused codes are left alone."""
    operators, wires = channel.kraus(cutoffs), standard_wires(channel.num_qubits, cutoffs)
    size = 1 << sum(map(len, wires))
    memory.require_amplitudes(len(operators) * size**2, "a channel on qubits", copies=3)
    codes = _public(basis_codes(cutoffs, wires), cutoffs).ravel()
    padded = np.zeros((len(operators), size, size), dtype=complex)
    np.fill_diagonal(padded[0], 1)
    padded[:, codes[:, None], codes] = operators
    return padded


def encoded_shift(shift: int, power: int, cutoff: int) -> np.ndarray:
    """X(shift)·ℓ^power on the wires of one rotor. It is zero on unused codes."""
    size = width(cutoff)
    memory.require_amplitudes(4**size, f"a shift at cutoff {cutoff} as Pauli strings", copies=4)
    alone = Operator([(Monomial((), (Factor(0, shift, power),)), 1)], rotors=1)
    codes, matrix = basis_codes([cutoff], [range(size)]), np.zeros((1 << size,) * 2, complex)
    matrix[np.ix_(codes, codes)] = window_matrix(alone, 0, (window(cutoff),)).toarray()
    return matrix


def warn_if_strings_round(operator: Operator, cutoffs: Sequence[int], form: str) -> None:
    """Warn if floats, as the weights of Pauli strings in this ``form``, lose digits."""
    remedy = "use the expectation of a simulated State"
    warn_if_rounded(operator, tuple(map(window, cutoffs)), form, remedy)
