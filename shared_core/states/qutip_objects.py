"""Operators and states to QuTiP and back.

QuTiP's ``dims`` list the qubits and then the rotors, whose momenta ascend as in ``qutip.charge``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.extras import extra
from shared_core.basics.windows import (
    BIT,
    Windows,
    check_cutoffs,
    finite_windows,
    shape_of,
    to_ascending,
)
from shared_core.operators.algebra import Operator, as_operator, check_fits
from shared_core.operators.interpolation import from_matrix
from shared_core.operators.matrices import window_matrix
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.mixed import MixedState, checked_density
from shared_core.states.mixed_matrix import DensityMatrix, require_matrices
from shared_core.states.sparse import SparseAmplitudes
from shared_core.states.state import Record, State

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# How far from a density matrix QuTiP's solvers may leave one, at their default tolerances.
_SOLVER_ERROR = 1e-4


def _require_dims(name: str, obj: Any, spans: Windows) -> None:
    """Refuse a Qobj of other wires. One with a single subsystem need only have the right size."""
    dims, shape = obj.dims[0], list(shape_of(spans))
    same = [d for d in dims if d > 1] in ([d for d in shape if d > 1], [math.prod(shape)])
    if not same or (obj.dims[1] != dims and not obj.isket):
        raise ValueError(
            f"{name} has dims {obj.dims}, but the wires have the sizes {shape}; put the qubits "
            "first, with Qobj.permute, and give each rotor 2L+1 states for its cutoff L"
        )


def ascending_matrix(name: str, value: Any, qubits: int, windows: Windows) -> csr_array:
    """An operator, a Qobj, or a matrix laid out as by `Operator.to_sparse`, in QuTiP's order."""
    from scipy.sparse import csr_array, issparse

    spans = (BIT,) * qubits + windows
    if isinstance(value, Operator):
        check_fits(name, as_operator(name, value), qubits, len(windows))
        return window_matrix(value, qubits, windows)
    if is_qobj := isinstance(value, extra("qutip", name).Qobj):
        if value.issuper or value.shape[0] != value.shape[1]:
            raise TypeError(f"{name} is a Qobj of type {value.type!r}; pass an operator")
        _require_dims(name, value, spans)
        value = value.to("csr").data_as("csr_matrix")
    elif not issparse(value):
        if not isinstance(value, (list, tuple)) and not hasattr(value, "__array__"):
            raise TypeError(f"{name} must be an operator or a matrix, got {checks.brief(value)}")
        value = checks.complex_array(name, value)
    if value.shape != (size := math.prod(shape_of(spans)),) * 2:
        raise ValueError(
            f"{name} has shape {value.shape}, but the wires have {size} basis states; pass a "
            "square matrix on all of them, such as numpy.kron of one for each"
        )
    matrix = csr_array(value, dtype=complex)
    checks.complex_array(name, matrix.data)
    order = to_ascending(np.arange(size).reshape(shape_of(spans)), spans).ravel()
    return matrix if is_qobj else matrix[order][:, order]


def _require_matrix_like(x: Any) -> None:
    """Refuse, each with its own remedy, what users try in place of an operator or a matrix."""
    rows = x if isinstance(x, (list, tuple)) else ()
    entries = (e for row in rows for e in (row if isinstance(row, (list, tuple)) else [row]))
    if any(isinstance(entry, (Operator, State)) for entry in entries):
        remedy = "convert the items one by one, as in [to_qutip(h0), [to_qutip(h1), f]]"
    elif getattr(x, "ndim", 2) != 2:
        remedy = "make a State of amplitudes with State.from_array"
    elif not (rows or isinstance(x, Operator) or hasattr(x, "shape")):
        remedy = "of a gate or a channel, convert its matrix or each of its Kraus operators"
    else:
        return
    raise TypeError(f"x must be a state, an operator or a matrix, got {checks.brief(x)}; {remedy}")


def to_qutip(x: Any, cutoffs: Sequence[int] | None = None, *, qubits: int | None = None) -> Any:
    """An operator or a state as a ``qutip.Qobj``. It needs the extra ``qutip``.

    The ``dims`` list the qubits and then the rotors, and each rotor's axis runs from −L up to L,
    as in ``qutip.charge(L)``.

    Args:
        x: A `State`, a `MixedState`, an operator, which is projected at the cutoffs, or a matrix
            laid out as by `Operator.to_sparse`.
        cutoffs: The cutoff of each rotor. For a state they are as in `State.to_array`.
        qubits: How many qubits there are. By default those that an operator names, or a state has.

    Example:
        >>> from shared_core import momentum, pauli
        >>> obj = to_qutip(pauli("Z") * momentum(0), cutoffs=[1])
        >>> obj.dims, (obj.diag() + 0).tolist()
        ([[2, 3], [2, 3]], [-1.0, 0.0, 1.0, 1.0, 0.0, -1.0])
    """
    qutip, own = extra("qutip", "to_qutip"), getattr(x, "num_qubits", 0)
    qubits = own if qubits is None else checks.integer("qubits", qubits, 0)
    if isinstance(x, (State, MixedState)):
        if qubits != own:
            raise ValueError(f"qubits={qubits}, but x is {x}; leave qubits out")
        windows = x._holding(range(x.num_rotors), cutoffs, "to_qutip")
    else:
        _require_matrix_like(x)
        if cutoffs is None:
            cutoffs = [None] * getattr(x, "num_rotors", 0)  # type: ignore[list-item]
        windows = finite_windows(check_cutoffs(cutoffs), "to_qutip")
    dims = list(shape_of((BIT,) * qubits + windows)) or [1]
    if isinstance(x, State):
        memory.require_amplitudes(math.prod(dims), "a ket", copies=3)
        ket = x.norm * x._data.view(windows).reshape(-1, 1)
        return qutip.Qobj(ket, dims=[dims, [1] * len(dims)], copy=False)
    if isinstance(x, MixedState):
        require_matrices((BIT,) * qubits + windows, copies=2)
        return qutip.Qobj(x._data.on(windows).matrix, dims=[dims, dims])
    return qutip.Qobj(ascending_matrix("x", x, qubits, windows), dims=[dims, dims])


def _wires(obj: Any, qubits: Any, cutoffs: Any) -> tuple[int, tuple[int, ...]]:
    """A user's wires, and what the dims say of those that are not given."""
    dims, size = obj.dims[0], obj.shape[0]
    # Each rotor has an odd number of states.
    qubits = (size & -size).bit_length() - 1 if qubits is None else qubits
    qubits = checks.integer("qubits", qubits, 0)
    if cutoffs is None:
        if qubits > size.bit_length() or (len(dims) == 1 and size > 2 and size % 2 == 0):
            raise ValueError(
                f"obj has dims {obj.dims}; say what its qubits and cutoffs are. A qubit has 2 "
                "states, and a rotor an odd number, 2L+1"
            )
        cutoffs = [d // 2 for d in dims[qubits:]] if size > 1 else []
    return qubits, tuple(w.stop - 1 for w in finite_windows(check_cutoffs(cutoffs), "from_qutip"))


def from_qutip(
    obj: Any,
    qubits: int | None = None,
    cutoffs: Sequence[int] | None = None,
    *,
    kind: Literal["state", "operator"] | None = None,
) -> Any:
    """The `State`, `MixedState` or `Operator` of a ``qutip.Qobj`` laid out as by `to_qutip`.

    A ket keeps its norm. An operator has the given matrix at the cutoffs, to rounding, and goes on
    past them as the polynomials in ℓ of least degree that fit its diagonals.

    Args:
        obj: A ket or a square matrix.
        qubits: How many qubits there are. By default, as many as the ``dims`` begin with.
        cutoffs: The cutoff L of each rotor. By default, the other ``dims`` are 2L+1.
        kind: What a matrix is. By default it is a state if it is Hermitian and positive, with
            trace 1, so a projector that is meant as an operator needs "operator".

    Example:
        >>> import qutip
        >>> from_qutip(qutip.basis(5, 0)).amplitudes()
        {((), (-2,)): (1+0j)}
        >>> from_qutip(qutip.charge(2) ** 2)
        momentum(0)**2
    """
    checks.instance("obj", obj, extra("qutip", "from_qutip").Qobj)
    kind = checks.choice("kind", kind, (None, "state", "operator"))
    if not (obj.isket and kind != "operator") and (obj.issuper or obj.shape[0] != obj.shape[1]):
        raise TypeError(
            f"obj is a Qobj of type {obj.type!r}; pass a ket for a state, or a square matrix"
        )
    qubits, limits = _wires(obj, qubits, cutoffs)
    windows = finite_windows(limits, "from_qutip")
    _require_dims("obj", obj, spans := (BIT,) * qubits + windows)
    if kind != "operator" and obj.shape[1] == 1:
        array = checks.complex_array("obj", obj.full()).reshape(shape_of(spans))
        zero = 0 * State(SparseAmplitudes.basis([0] * qubits, [0] * len(limits)), limits, Record())
        return zero._with(DenseAmplitudes(qubits, windows, array), 1.0, limits)
    if kind == "state" or (kind is None and abs(obj.tr() - 1) < _SOLVER_ERROR):
        require_matrices(spans, copies=4)
        try:
            matrix = checked_density("obj", checks.complex_array("obj", obj.full()), _SOLVER_ERROR)
            return MixedState(DensityMatrix(qubits, windows, matrix), limits, Record())
        except ValueError:
            if kind == "state":
                raise
    return from_matrix(ascending_matrix("obj", obj, qubits, windows), qubits, windows)
