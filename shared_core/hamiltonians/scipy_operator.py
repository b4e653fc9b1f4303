"""`linear_operator`: an operator in the form that SciPy's iterative solvers take."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shared_core.basics import checks
from shared_core.basics.windows import (
    BIT,
    check_cutoffs,
    finite_windows,
    shape_of,
    to_ascending,
    to_public,
)
from shared_core.hamiltonians.space import Space
from shared_core.operators.algebra import Operator, as_operator, check_fits

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


def linear_operator(
    h: Operator, cutoffs: Sequence[int] = (), qubits: int | None = None
) -> LinearOperator:
    """The matrix of `Operator.to_sparse` as a SciPy ``LinearOperator``, which stores no matrix.

    It acts on a flattened `State.to_array`, and its ``dtype`` is float if the matrix is real.

    Args:
        h: Any operator, Hermitian or not.
        cutoffs: The cutoff of each rotor.
        qubits: How many qubits there are. By default, those that ``h`` names.

    Example:
        >>> from shared_core import shift
        >>> (linear_operator(shift(0), cutoffs=[1]) @ np.array([1, 0, 0])).tolist()
        [0.0, 1.0, 0.0]
    """
    from scipy.sparse.linalg import LinearOperator

    h = as_operator("h", h)
    qubits = h.num_qubits if qubits is None else checks.integer("qubits", qubits, 0)
    windows = finite_windows(check_cutoffs(cutoffs), "linear_operator")
    check_fits("h", h, qubits, len(windows))
    space, spans = Space(qubits, windows), (BIT,) * qubits + windows
    projected = functools.cache(lambda adjoint: space.project(h.adjoint() if adjoint else h))
    dtype = projected(False).dtype

    def product(adjoint: bool, vector: np.ndarray) -> np.ndarray:
        array = np.asarray(vector, complex if np.iscomplexobj(vector) else dtype)
        image = projected(adjoint)(to_ascending(array.reshape(shape_of(spans)), spans).ravel())
        return to_public(image.reshape(shape_of(spans)), spans).ravel()

    forwards, backwards = (functools.partial(product, adjoint) for adjoint in (False, True))
    return LinearOperator((space.size, space.size), forwards, backwards, dtype=dtype)
