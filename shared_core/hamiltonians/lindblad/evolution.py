"""`evolve` with jumps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from shared_core.basics.windows import BIT
from shared_core.hamiltonians.lindblad.equation import Equation
from shared_core.hamiltonians.problem import Problem
from shared_core.states.mixed import MixedState
from shared_core.states.mixed_matrix import DensityMatrix, require_matrices
from shared_core.states.state import UNTRACKED


def trajectory(problem: Problem, jumps: Any, keep: bool) -> Iterator[tuple[int, Any]]:
    """The mixed states at all times. The places count on from one initial state to the next."""
    equation, count = Equation(problem, jumps), len(problem.times)
    qubits, windows, frame = problem.states[0].num_qubits, equation.windows, equation.frame
    require_matrices((BIT,) * qubits + windows, len(problem.states) * (2 + count * keep))
    initials = [MixedState.from_state(state)._data.on(windows).matrix for state in problem.states]
    if frame is not None:
        initials = [frame.conj().T @ matrix @ frame for matrix in initials]
    places = defaultdict(list)
    for place, time in enumerate(problem.times.tolist()):
        places[time].append(place)
    for time, matrices in equation.solve(initials) if count else ():
        for row, matrix in enumerate(matrices):
            matrix = matrix if frame is None else frame @ matrix @ frame.conj().T
            matrix = (matrix + matrix.conj().T) / (2 * np.trace(matrix).real)
            state = MixedState(DensityMatrix(qubits, windows, matrix), problem.cutoffs, UNTRACKED)
            yield from ((row * count + place, state) for place in places[time])
