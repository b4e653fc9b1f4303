"""A Lindblad equation as QuTiP takes it, in the basis in which it is cheapest to solve."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.extras import extra
from shared_core.basics.runtime.progress import Progress
from shared_core.basics.windows import BIT, finite_windows
from shared_core.hamiltonians import drives
from shared_core.hamiltonians.basis import BYTES_PER_ENTRY
from shared_core.hamiltonians.lindblad.exponential import BlockExponential
from shared_core.hamiltonians.problem import Problem
from shared_core.operators.algebra import IDENTITY, Operator
from shared_core.states.mixed_matrix import require_matrices
from shared_core.states.qutip_objects import ascending_matrix

# Up to this many states, it costs little to try the eigenstates of h as the basis.
_SMALL = 400
# After a change of basis, this part of a matrix's largest entry is rounding.
_ROUNDING = 2.0**-46
# The arrays that QuTiP's integrator holds, each the size of what evolves.
_STAGES = 32
# In multiplications, what one evaluation of the equation costs however small it is.
_OVERHEAD = 2000
# Steps would never end if the equation turned by this angle.
_MAX_PHASE = 1e9
# The lowest two levels may lose this share of an operator's weight to a projection unremarked.
_LEAK = 0.01


def listed_jumps(jumps: Any) -> tuple[Any, ...]:
    """A user's list of jumps."""
    if isinstance(jumps, Operator) or len(getattr(jumps, "shape", ())) == 2:
        raise TypeError(f"jumps must be a list, got {checks.brief(jumps)}; write jumps=[jump]")
    for k, jump in enumerate(jumps := checks.sequence("jumps", jumps)):
        if isinstance(jump, (list, tuple)) and any(map(callable, jump)):
            raise TypeError(
                f"jumps[{k}] is {checks.brief(jump)}, but a jump is one constant operator; evolve "
                "in stages with start=, or give QuTiP's mesolve the results of to_qutip"
            )
    return jumps


def _warn_of_leaks(name: str, matrices: list[csr_array], frame: np.ndarray) -> None:
    """Warn if the projection on a frame hides where the matrices take its first two states."""
    images = np.hstack([frame[:, :0], *(matrix @ frame[:, :2] for matrix in matrices)])
    whole = np.linalg.norm(images) ** 2
    lost = whole - np.linalg.norm(frame.conj().T @ images) ** 2
    if lost > _LEAK * whole and whole > _ROUNDING**2 * sum(_norm(m) ** 2 for m in matrices):
        warnings.warn(
            f"{lost / whole:.0%} of what {name} make of the lowest two levels lies outside levels, "
            "and is dropped, so the channel lacks that leakage; pass more levels",
            stacklevel=4,
        )


def _within(matrix: csr_array, frame: np.ndarray) -> csr_array:
    entries = frame.conj().T @ (matrix @ frame)
    return csr_array(entries * (np.abs(entries) > _ROUNDING * np.abs(entries).max()))


def _work(parts: list[csr_array], jumps: list[csr_array]) -> tuple[int, int]:
    """The multiplications in one evaluation: by the superoperator, and by products of matrices."""
    size = parts[0].shape[0]
    own = 2 * size * sum(matrix.nnz for matrix in parts + jumps)
    return own + sum(jump.nnz**2 for jump in jumps), 2 * own + _OVERHEAD * len(jumps)


def _norm(matrix: csr_array) -> float:
    """A bound on the largest singular value."""
    sizes = abs(matrix)
    return math.sqrt(sizes.sum(axis=0).max()) * math.sqrt(sizes.sum(axis=1).max())


class Equation:
    """dρ/dt = −i[H(t), ρ] + Σ JρJ† − {J†J, ρ}/2 for a problem's ``h``, at its cutoffs.

    Attributes:
        windows: Those of the rotors.
        frame: Orthonormal columns, over ascending momenta, on which the equation is projected.
            None stands for the basis states themselves.
        size: How many states that leaves.
    """

    def __init__(self, problem: Problem, jumps: Any, frame: np.ndarray | None = None) -> None:
        self._qutip, self._problem = extra("qutip", "a master equation"), problem
        if len(early := problem.times[problem.times < problem.start]):
            raise ValueError(
                f"the time {early[0]:g} is before start={problem.start:g}, and a master equation "
                "runs only forwards; pass the earliest time as start"
            )
        self.windows = finite_windows(problem.cutoffs, "a master equation")
        qubits, (constant, *driven) = problem.states[0].num_qubits, problem.h.parts
        require_matrices((BIT,) * qubits + self.windows, _STAGES if frame is None else 4)
        constant -= constant.terms.get(IDENTITY, 0).real
        parts = [ascending_matrix("h", part, qubits, self.windows) for part in (constant, *driven)]
        given = enumerate(listed_jumps(jumps))
        jumps = [ascending_matrix(f"jumps[{k}]", jump, qubits, self.windows) for k, jump in given]
        if frame is not None:
            _warn_of_leaks("the jumps", jumps, frame)
            _warn_of_leaks("the drives", parts[1:], frame)
        options = [(frame, parts, jumps)]
        if frame is not None or parts[0].shape[0] <= _SMALL:
            # Jumps between levels are dense in momenta, but have a few entries among the levels.
            own = np.linalg.eigh(parts[0].toarray())[1] if frame is None else frame
            moved = own, [_within(m, own) for m in parts], [_within(m, own) for m in jumps]
            options = [*options, moved] if frame is None else [moved]
        self.frame, self._parts, self._jumps = min(options, key=lambda x: min(_work(*x[1:])))
        self.size = self._parts[0].shape[0]

    def _objects(self, matrices: list[csr_array]) -> list[Any]:
        return [self._qutip.Qobj(matrix) for matrix in matrices]

    def _untidied(self) -> Any:
        """A context in which QuTiP keeps entries however small they are."""
        return self._qutip.CoreOptions(auto_tidyup=False)

    def solve(self, initials: list[np.ndarray] | None) -> Iterator[tuple[float, list[np.ndarray]]]:
        """Each distinct time, ascending, with the density matrices then, all in the frame.

        With no ``initials`` it is the superoperator instead, which acts on stacked columns.
        """
        problem, size = self._problem, self.size
        columns = size**2 if initials is None else len(initials)
        what = f"a master equation of {size:,} states"
        remedy = "lower the cutoffs" + (", or pass a few levels=" if initials is None else "")
        memory.require(_STAGES * memory.AMPLITUDE_BYTES * size**2 * columns, what, remedy)
        norms = np.array(list(map(_norm, self._parts)))
        pieces = drives.Pieces(problem.listed[[0, -1]], np.ones((1, len(norms), 1)), 1 + 0 * norms)
        if is_driven := problem.h.is_driven and problem.duration > 0:
            pieces = drives.fit(
                problem.h, norms, problem.listed, problem.rtol / 8, problem.max_step
            )
        rate = 2 * (norms @ pieces.peaks + sum(_norm(jump) ** 2 for jump in self._jumps))
        phase, (stacked, products) = rate * problem.duration, _work(self._parts, self._jumps)
        if not (fits := memory.fits(BYTES_PER_ENTRY * stacked)) and initials is None:
            memory.require(BYTES_PER_ENTRY * stacked, what, remedy)
        by_products = initials is not None and (products < stacked or not fits)
        # The integrator evaluates the equation about ten times for each radian.
        work = 10 * phase * columns * ((products if by_products else stacked) + _OVERHEAD)
        # The exponential needs the Liouvillian, which costs as much as 200 evaluations.
        if not is_driven and fits and 200 * stacked < work:
            spans = np.unique(problem.times) - problem.start
            exponential = BlockExponential(self._liouvillian(), spans)
            if exponential.work(columns) < work and exponential.fits():
                return self._by_exponential(exponential, initials)
        if not phase < _MAX_PHASE:
            raise ValueError(
                f"the master equation turns by {phase:.3g} radians, too many to follow; check the "
                "units of h, the jumps and the times, or lower the cutoffs"
            )
        return self._by_steps(pieces, phase, by_products, initials)

    def _liouvillian(self) -> csr_array:
        with self._untidied():
            (h,), jumps = self._objects(self._parts[:1]), self._objects(self._jumps)
            return csr_array(self._qutip.liouvillian(h, jumps).to("csr").data_as("csr_matrix"))

    def _by_exponential(
        self, exponential: BlockExponential, initials: list[np.ndarray] | None
    ) -> Iterator[tuple[float, list[np.ndarray]]]:
        times, size = np.unique(self._problem.times), self.size
        start = (
            np.eye(size**2) if initials is None else np.transpose([m.T.ravel() for m in initials])
        )
        for time, block in zip(times.tolist(), exponential.applied(start), strict=True):
            yield time, [block] if initials is None else [c.reshape(size, size).T for c in block.T]

    def _by_steps(
        self,
        pieces: drives.Pieces,
        phase: float,
        by_products: bool,
        initials: list[np.ndarray] | None,
    ) -> Iterator[tuple[float, list[np.ndarray]]]:
        qutip, problem, piece = self._qutip, self._problem, _Piece(pieces)
        options = {
            "method": "vern9",
            # A step must end at each edge of a piece, or it could pass over a pulse.
            "interpolate": False,
            # QuTiP bounds the error of one step, and those add up.
            "atol": max(problem.rtol / (1 + phase), 1e-16),
            "rtol": 0.0,
            "nsteps": 2**31 - 1,
            "matrix_form": by_products,
            "normalize_output": False,
        }
        with self._untidied():
            constant, *driven = self._objects(self._parts)
            used = (
                k for k in range(1, len(self._parts)) if self._parts[k].nnz and problem.duration
            )
            h = qutip.QobjEvo([constant, *([driven[k - 1], piece.drive(k)] for k in used)])
            identity = [qutip.spre(qutip.qeye(self.size))] if initials is None else []
            solvers = []
            for start in identity or map(qutip.Qobj, initials or ()):
                solvers.append(qutip.MESolver(h, self._objects(self._jumps), options=options))
                solvers[-1].start(start, problem.start)
        # The extra stops move the progress bar, and let Ctrl-C through.
        marks = np.linspace(pieces.edges[0], pieces.edges[-1], 2 + int(min(phase / 1e3, 1e3)))
        stops, wanted = np.unique(np.r_[pieces.edges, problem.times, marks]), set(problem.times)
        with Progress(problem.duration, "evolve") as bar:
            for before, time in zip(np.r_[stops[0], stops].tolist(), stops.tolist(), strict=False):
                piece.choose(before)
                found = [solver.step(time, copy=False) for solver in solvers]
                bar.advance(time - before)
                if time in wanted:
                    yield time, [state.full() for state in found]


class _Piece:
    """The drives as the polynomials of one piece, so that a step that ends at a jump is smooth."""

    def __init__(self, pieces: drives.Pieces) -> None:
        self._pieces = pieces
        self.choose(pieces.edges[0])

    def choose(self, time: float) -> None:
        """Take the piece that follows this time."""
        edges, powers, _ = self._pieces
        number = min(int(np.searchsorted(edges, time, "right")), len(powers)) - 1
        self._low, self._high = edges[number : number + 2].tolist()
        self._powers = powers[number, :, ::-1].tolist()

    def drive(self, part: int) -> Callable[[float], float]:
        """The coefficient of one part of the Hamiltonian."""

        def coefficient(t: float) -> float:
            x, value = 2 * (t - self._low) / (self._high - self._low) - 1, 0.0
            for power in self._powers[part]:
                value = value * x + power
            return value

        return coefficient
