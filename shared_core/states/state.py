"""The state of some qubits and rotors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.runtime import memory
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    Windows,
    check_cutoffs,
    extent,
    finite_windows,
    integer_array,
    shape_of,
    to_public,
    window,
)
from shared_core.operators.algebra import IDENTITY, Operator, as_operator, check_fits
from shared_core.operators.elementary import shift
from shared_core.states import circular, listing, reduced
from shared_core.states.inputs import (
    BasisState,
    basis_labels,
    basis_state,
    dense_from_public,
    is_basis_pair,
    require_within,
)
from shared_core.states.interface import SHORT_LIST, Amplitudes
from shared_core.states.packets import require_momenta
from shared_core.states.sparse import SparseAmplitudes

# Two unit vectors are never further apart than this.
MAX_DISTANCE = 2.0
# The norm of what one step in double precision gets wrong, with a margin.
ROUNDING = 2.0**-49
_ONE = Operator([(IDENTITY, 1)])


@dataclass(frozen=True)
class Record:
    """What is known about how a state came about. The default suits an exactly given state."""

    error: float | None = 0.0
    by_rotor: Mapping[int, float] = field(default_factory=dict)
    by_gate: Mapping[int, float] = field(default_factory=dict)
    snapshots: Mapping[str, Sequence[complex]] = field(default_factory=dict)
    measurements: Mapping[str, np.ndarray] = field(default_factory=dict)
    postselection_probability: float = 1.0
    # About how much rounding the state holds. It joins the error only if it gets magnified.
    rounding: float = ROUNDING


UNTRACKED = Record(error=None)


class State:
    """A pure state of qubits and rotors, as `simulate` returns it.

    Build one yourself with `from_amplitudes` or `from_array`. A state is immutable. It lives in
    the space of infinite rotors, so states with different cutoffs can be compared, and operators
    act on it exactly.

    Example:
        >>> from shared_core import momentum
        >>> state = State.from_amplitudes({((0,), (-2,)): 0.6, ((1,), (1,)): 0.8}, cutoffs=[3])
        >>> state.amplitude((0,), (-2,))
        (0.6+0j)
        >>> round(state.expectation(momentum(0) ** 2), 9)
        2.08
    """

    def __init__(self, data: Amplitudes, cutoffs: Cutoffs, record: Record) -> None:
        self._data, self._cutoffs, self._record = data, cutoffs, record

    @classmethod
    def from_amplitudes(
        cls, amplitudes: Mapping[Any, complex], cutoffs: Sequence[int | None]
    ) -> State:
        """The state with the given normalized amplitudes, keyed by (bits, momenta)."""
        checked = check_cutoffs(cutoffs)
        remedy = "map each (bits, momenta) to its amplitude"
        amplitudes = checks.mapping("amplitudes", amplitudes, remedy)
        values = np.array([checks.number(f"amplitudes[{k}]", v) for k, v in amplitudes.items()])
        norm = checks.unit_norm("amplitudes", values, amplitudes)
        first = next(iter(amplitudes))
        qubits = len(first[0]) if isinstance(first, tuple) and isinstance(first[0], tuple) else 0
        rows = [sum(basis_state("a key of amplitudes", k, qubits, checked), ()) for k in amplitudes]
        data = SparseAmplitudes(
            qubits, integer_array(rows)[values != 0], values[values != 0] / norm
        )
        return cls(data, checked, Record())

    @classmethod
    def from_array(cls, array: ArrayLike, qubits: int, cutoffs: Sequence[int]) -> State:
        """The state with the given normalized array, laid out as by `to_array`, or flattened."""
        qubits, checked = checks.integer("qubits", qubits, 0), check_cutoffs(cutoffs)
        return cls(dense_from_public("array", array, qubits, checked), checked, Record())

    @property
    def num_qubits(self) -> int:
        """How many qubits there are."""
        return self._data.qubits

    @property
    def num_rotors(self) -> int:
        """How many rotors there are."""
        return len(self._cutoffs)

    @property
    def cutoffs(self) -> Cutoffs:
        """The cutoff of each rotor; None for an infinite one."""
        return self._cutoffs

    @property
    def windows(self) -> Windows:
        """Each rotor's ``range`` of momenta: −L…L, or what an infinite rotor came to occupy."""
        pairs = zip(self._cutoffs, self._data.windows, strict=True)
        return tuple(span if cutoff is None else window(cutoff) for cutoff, span in pairs)

    @property
    def truncation_error(self) -> float | None:
        """A proven bound on the distance to the state of infinite rotors, rounding aside.

        It includes the initial state's bound, and is None where nothing tracked it.
        """
        return self._record.error

    @property
    def truncation_by_rotor(self) -> tuple[float, ...] | None:
        """The share of the bound that each rotor's edge caused."""
        if self._record.error is None:
            return None
        return tuple(self._record.by_rotor.get(j, 0.0) for j in range(self.num_rotors))

    @property
    def truncation_by_gate(self) -> Mapping[int, float] | None:
        """The nonzero shares of the bound, keyed by position in the circuit."""
        return None if self._record.error is None else FrozenMap(self._record.by_gate)

    @property
    def snapshots(self) -> dict[str, np.ndarray]:
        """For each snapshot key, the values in the order they were taken."""
        return {key: np.array(values) for key, values in self._record.snapshots.items()}

    @property
    def measurements(self) -> dict[str, np.ndarray]:
        """For each mid-circuit measurement that led to this state, its outcome on each wire."""
        return {key: outcome.copy() for key, outcome in self._record.measurements.items()}

    @property
    def postselection_probability(self) -> float:
        """The chance of passing every `postselect`, given the random outcomes before each."""
        return self._record.postselection_probability

    def amplitude(self, bits: Sequence[int] = (), momenta: Sequence[int] = ()) -> complex:
        """⟨bits, momenta|state⟩. Momenta are signed, and past a cutoff the amplitude is 0."""
        pair = basis_labels("the basis state", (bits, momenta), self.num_qubits, self.num_rotors)
        return self._data.amplitude(sum(pair, ()))

    def amplitudes(self) -> dict[BasisState, complex]:
        """The nonzero amplitudes, keyed by (bits, momenta) as `from_amplitudes` takes them."""
        entries, n = self._data.sparse(), self.num_qubits
        count = len(entries.values)
        memory.require(400 * count + 16 * entries.labels.size, f"a dict of {count:,} amplitudes")
        pairs = zip(entries.labels.tolist(), entries.values.tolist(), strict=True)
        return {(tuple(row[:n]), tuple(row[n:])): value for row, value in sorted(pairs) if value}

    def rotor_amplitudes(self) -> dict[int, complex]:
        """The amplitudes of a lone rotor, keyed by momentum as `PrepareRotor` takes them."""
        if (self.num_qubits, self.num_rotors) != (0, 1):
            raise ValueError(f"{self} is not a lone rotor; pass a state of one rotor and no qubit")
        return {ell: value for (_, (ell,)), value in self.amplitudes().items()}

    def _holding(self, rotors: Sequence[int], cutoffs: Any, purpose: str) -> Windows:
        """Symmetric windows that hold some of the rotors: the user's, or by default their own."""
        if cutoffs is None:
            spans = self.windows
            cutoffs = [max(-spans[j].start, spans[j].stop - 1) for j in rotors]
        checked = check_cutoffs(cutoffs)
        if len(checked) != len(rotors):
            raise ValueError(f"cutoffs={list(checked)} must have one entry for each rotor")
        windows, limits = finite_windows(checked, purpose), dict(zip(rotors, checked, strict=True))
        require_within("the state", self._data, tuple(map(limits.get, range(self.num_rotors))))
        return windows

    def to_array(self, cutoffs: Sequence[int] | None = None) -> np.ndarray:
        """A new array with one axis for each qubit, then each rotor, and ℓ at index ℓ mod (2L+1).

        ``cutoffs`` gives L for each rotor, and must hold the state. By default it is the state's
        own cutoff, or for an infinite rotor the smallest that holds its window.
        """
        windows = self._holding(range(self.num_rotors), cutoffs, "to_array")
        spans = (BIT,) * self.num_qubits + windows
        count = math.prod(shape_of(spans))
        memory.require_amplitudes(count, "an array", copies=1 if count == self._data.size else 2)
        return to_public(self._data.view(windows), spans)

    def _rotor(self, rotor: Any) -> int:
        return checks.wires("rotor", [rotor], self.num_rotors)[0]

    def _axes(self, qubits: Any, rotors: Any) -> list[int]:
        qubits = checks.wires("qubits", qubits, self.num_qubits)
        rotors = checks.wires("rotors", rotors, self.num_rotors)
        if not qubits + rotors:
            raise ValueError("qubits and rotors are both empty; name the wires to keep")
        return [*qubits, *(self.num_qubits + rotor for rotor in rotors)]

    def momentum_distribution(self, rotor: int) -> dict[int, float]:
        """The nonzero probabilities of one rotor's momentum, keyed by ascending ℓ."""
        found, totals = self._data.marginal(self.num_qubits + self._rotor(rotor))
        return dict(zip(found[totals > 0].tolist(), totals[totals > 0].tolist(), strict=True))

    def angle_density(self, rotor: int, thetas: ArrayLike) -> np.ndarray:
        """The probability density of one rotor's angle at each of ``thetas``, in radians."""
        axis, angles = self.num_qubits + self._rotor(rotor), circular.angle_array("thetas", thetas)
        return self._data.angle_density(axis, angles.ravel()).reshape(angles.shape)

    def angle_distribution(self, rotor: int, bins: int | ArrayLike) -> np.ndarray:
        """The exact probability that one rotor's angle falls in each bin.

        ``bins`` is a number of equal bins on [0, 2π), or their ascending edges.
        """
        axis = self.num_qubits + self._rotor(rotor)
        return reduced.angle_probabilities(self._data, axis, circular.bin_edges(bins))

    def circular_mean(self, rotor: int) -> float:
        """The angle of ⟨e^{iθ}⟩, in [0, 2π). It is NaN if that vanishes, as in a momentum state."""
        return circular.direction(self.expectation(shift(self._rotor(rotor))))

    def circular_variance(self, rotor: int) -> float:
        """1 − |⟨e^{iθ}⟩|, from 0 for a sharp angle to 1."""
        return max(1 - abs(self.expectation(shift(self._rotor(rotor)))), 0.0)

    def holevo_variance(self, rotor: int) -> float:
        """|⟨e^{iθ}⟩|⁻² − 1, which is close to the usual variance for a sharp angle."""
        return circular.holevo_variance(self.circular_variance(rotor))

    def reduced_density_matrix(
        self,
        qubits: Sequence[int] = (),
        rotors: Sequence[int] = (),
        cutoffs: Sequence[int] | None = None,
    ) -> np.ndarray:
        """The density matrix of the listed wires, in the listed order, with the others traced out.

        Rows are laid out as a flattened `to_array`. ``cutoffs`` is as there, for the listed rotors.
        """
        axes, n = self._axes(qubits, rotors), self.num_qubits
        windows = self._holding([axis - n for axis in axes if axis >= n], cutoffs, "a matrix")
        spans = (BIT,) * (len(axes) - len(windows)) + windows
        matrix = reduced.density_matrix(self._data, axes, spans)
        return to_public(matrix.reshape(shape_of(spans * 2)), spans * 2).reshape(matrix.shape)

    def wigner(
        self, rotor: int, thetas: ArrayLike, momenta: Sequence[float] | None = None
    ) -> np.ndarray:
        """One rotor's Wigner function on the cylinder, with a row for each ℓ, a column for each θ.

        W(ℓ, θ) = ∫ ⟨θ + φ/2|ρ|θ − φ/2⟩ e^{−iℓφ} dφ/2π over |φ| < π. Its integral over θ is the
        probability of ℓ, and its sum over all integers ℓ is the angle density. ``momenta`` may be
        any real numbers, and is by default the rotor's window in ascending order.
        """
        rotor, angles = self._rotor(rotor), circular.angle_array("thetas", thetas)
        if momenta is None:
            require_momenta(extent(self.windows[rotor]), "a Wigner function")
            momenta = self.windows[rotor]
        rows = [
            int(ell) if isinstance(ell, Integral) else checks.real("each entry of momenta", ell)
            for ell in checks.sequence("momenta", momenta)
        ]
        values = reduced.wigner(self._data, self.num_qubits + rotor, angles.ravel(), rows)
        return values.reshape(len(rows), *angles.shape)

    def _alike(self, other: State) -> Amplitudes:
        checks.instance("other", other, State)
        if (other.num_qubits, other.num_rotors) != (self.num_qubits, self.num_rotors):
            raise ValueError(f"other is {other}, but this is {self}; they need the same wires")
        return other._data

    def fidelity(
        self, other: State, qubits: Sequence[int] | None = None, rotors: Sequence[int] | None = None
    ) -> float:
        """|⟨self|other⟩|², or, if wires are listed, (Tr √(√ρ σ √ρ))² for their reduced states."""
        if qubits is None and rotors is None:
            return min(abs(self.overlap(other)) ** 2, 1.0)
        axes = self._axes(() if qubits is None else qubits, () if rotors is None else rotors)
        return min(reduced.uhlmann_fidelity(self._data, self._alike(other), axes), 1.0)

    def matrix_element(self, operator: Operator, other: State) -> complex:
        """⟨self|operator|other⟩."""
        operator = as_operator("operator", operator)
        check_fits("operator", operator, self.num_qubits, self.num_rotors)
        if _defers(self._data, ket := self._alike(other)):
            return ket.matrix_element(operator.adjoint(), self._data).conjugate()
        return self._data.matrix_element(operator, ket)

    def overlap(self, other: State) -> complex:
        """⟨self|other⟩."""
        return self.matrix_element(_ONE, other)

    def expectation(self, operator: Operator) -> Any:
        """⟨operator⟩: a float for a Hermitian operator, and otherwise a complex number."""
        operator = as_operator("operator", operator)
        check_fits("operator", operator, self.num_qubits, self.num_rotors)
        return expectation(self._data, operator)

    def tensor(self, other: State) -> State:
        """The product state. ``other``'s qubits follow these qubits, and likewise its rotors."""
        checks.instance("other", other, State)
        first, second = self._record, other._record
        record = UNTRACKED
        if first.error is not None and second.error is not None:
            moved = {j + self.num_rotors: share for j, share in second.by_rotor.items()}
            error = min(first.error + second.error, MAX_DISTANCE)
            rounding = first.rounding + second.rounding
            record = Record(error, {**first.by_rotor, **moved}, rounding=rounding)
        left, right = self._data, other._data
        data = right.tensor(left, first=False) if _defers(left, right) else left.tensor(right)
        return State(data, self._cutoffs + other._cutoffs, record)

    def __repr__(self) -> str:
        error = "untracked" if self._record.error is None else f"≤ {self._record.error:.2g}"
        return (
            f"<State: {self.num_qubits} qubit(s), cutoffs {checks.brief(list(self._cutoffs))}, "
            f"truncation error {error}>"
        )

    def _repr_html_(self) -> str:
        return listing.largest_amplitudes(repr(self)[1:-1], self._data)


def _defers(first: Amplitudes, second: Amplitudes) -> bool:
    """Whether a question about both goes to the second, because the first would list it."""
    return first.explicit and not second.explicit and second.size > SHORT_LIST


def expectation(data: Amplitudes, operator: Operator) -> complex:
    """⟨operator⟩, as a float if the operator is Hermitian."""
    value = data.matrix_element(operator, data)
    return value.real if operator.is_hermitian() else value


def initial_state(initial: Any, qubits: int, cutoffs: Cutoffs, name: str = "initial") -> State:
    """A user's ``initial`` on these wires: None, (bits, momenta), an array or a State."""
    if initial is None:
        return State(SparseAmplitudes.basis([0] * qubits, [0] * len(cutoffs)), cutoffs, Record())
    if isinstance(initial, State):
        if (initial.num_qubits, initial.num_rotors) != (qubits, len(cutoffs)):
            raise ValueError(
                f"{name} is {initial}; pass one with {qubits} qubit(s) and {len(cutoffs)} rotor(s)"
            )
        data, error = initial._data, initial._record.error
        if any(cutoff is not None for cutoff in cutoffs) and initial.cutoffs != cutoffs:
            lost = require_within(name, data, cutoffs)
            data = data.sparse().clipped(cutoffs) if lost else data
            error = None if error is None else error + lost
        before = initial._record
        return State(data, cutoffs, Record(error, before.by_rotor, rounding=before.rounding))
    if is_basis_pair(initial, qubits, cutoffs):
        data = SparseAmplitudes.basis(*basis_state(name, initial, qubits, cutoffs))
        return State(data, cutoffs, Record())
    return State(dense_from_public(name, initial, qubits, cutoffs), cutoffs, Record())
