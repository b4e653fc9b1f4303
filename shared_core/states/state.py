"""The state of some qubits and rotors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    check_cutoffs,
    integer_array,
    shape_of,
    to_public,
)
from shared_core.operators.algebra import IDENTITY, Operator, as_operator, check_fits
from shared_core.states import listing, reduced
from shared_core.states.inputs import (
    BasisState,
    basis_labels,
    basis_state,
    dense_from_public,
    is_basis_pair,
    require_within,
)
from shared_core.states.interface import SHORT_LIST, Amplitudes
from shared_core.states.queries import StateQueries
from shared_core.states.sparse import SparseAmplitudes

if TYPE_CHECKING:
    from shared_core.states.mixed import MixedState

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
    # The share of the error that the bonds of matrix product states caused.
    by_bonds: float = 0.0
    energy_variance: float | None = None

    def handed_on(self, error: float | None) -> Record:
        """The record with which a run starts from this state, whose bound is now ``error``."""
        return Record(error, self.by_rotor, rounding=self.rounding, by_bonds=self.by_bonds)


UNTRACKED = Record(error=None)


class State(StateQueries[Amplitudes]):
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

    _kind = "State"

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
    def energy_variance(self) -> float | None:
        """⟨H²⟩ − ⟨H⟩², if DMRG found this state as a level of H, and otherwise None.

        H has a level within the root of this from the state's energy.
        """
        return self._record.energy_variance

    @property
    def measurements(self) -> dict[str, np.ndarray]:
        """For each mid-circuit measurement that led to this state, its outcome on each wire."""
        return {key: outcome.copy() for key, outcome in self._record.measurements.items()}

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

    def _alike(self, other: State) -> Amplitudes:
        checks.instance("other", other, State)
        if (other.num_qubits, other.num_rotors) != (self.num_qubits, self.num_rotors):
            raise ValueError(f"other is {other}, but this is {self}; they need the same wires")
        return other._data

    def fidelity(
        self,
        other: State | MixedState,
        qubits: Sequence[int] | None = None,
        rotors: Sequence[int] | None = None,
    ) -> float:
        """|⟨self|other⟩|², or, if wires are listed, (Tr √(√ρ σ √ρ))² for their reduced states."""
        if isinstance(other, StateQueries) and not isinstance(other, State):
            return cast("MixedState", other).fidelity(self, qubits, rotors)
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

    def tensor(self, other: State) -> State:
        """The product state. ``other``'s qubits follow these qubits, and likewise its rotors."""
        checks.instance("other", other, State)
        left, right = self._data, other._data
        data = right.tensor(left, first=False) if _defers(left, right) else left.tensor(right)
        return State(data, self._cutoffs + other._cutoffs, product_record(self, other))

    def _repr_html_(self) -> str:
        return listing.largest_amplitudes(repr(self)[1:-1], self._data)


def _defers(first: Amplitudes, second: Amplitudes) -> bool:
    """Whether a question about both goes to the second, because the first would list it."""
    return first.explicit and not second.explicit and second.size > SHORT_LIST


def superposed(x: complex, first: Amplitudes, y: complex, second: Amplitudes) -> Amplitudes:
    """x·first + y·second, by the one that need not list the other."""
    return second.plus(y, first, x) if _defers(first, second) else first.plus(x, second, y)


def require_wires(name: str, state: StateQueries, qubits: int, rotors: int) -> None:
    """Refuse a state with other numbers of wires."""
    if (state.num_qubits, state.num_rotors) != (qubits, rotors):
        raise ValueError(
            f"{name} is {state}; pass one with {qubits} qubit(s) and {rotors} rotor(s)"
        )


def product_record(left: StateQueries, right: StateQueries) -> Record:
    """The record of the product of two states."""
    first, second = left._record, right._record
    if first.error is None or second.error is None:
        return UNTRACKED
    moved = {j + left.num_rotors: share for j, share in second.by_rotor.items()}
    error = min(first.error + second.error, MAX_DISTANCE)
    rounding, by_bonds = first.rounding + second.rounding, first.by_bonds + second.by_bonds
    return Record(error, {**first.by_rotor, **moved}, rounding=rounding, by_bonds=by_bonds)


def initial_state(initial: Any, qubits: int, cutoffs: Cutoffs, name: str = "initial") -> State:
    """A user's ``initial`` on these wires: None, (bits, momenta), an array or a State."""
    if initial is None:
        return State(SparseAmplitudes.basis([0] * qubits, [0] * len(cutoffs)), cutoffs, Record())
    if isinstance(initial, State):
        require_wires(name, initial, qubits, len(cutoffs))
        data, error = initial._data, initial._record.error
        if any(cutoff is not None for cutoff in cutoffs) and initial.cutoffs != cutoffs:
            lost = require_within(name, data, cutoffs)
            data = data.applied(_ONE, cutoffs) if lost else data
            error = None if error is None else error + lost
        return State(data, cutoffs, initial._record.handed_on(error))
    if isinstance(initial, StateQueries):
        raise TypeError(
            f'{name} is {initial}, which only method="density_matrix" of simulate and sample '
            "takes; use that, or pass a pure State"
        )
    if is_basis_pair(initial, qubits, cutoffs):
        data = SparseAmplitudes.basis(*basis_state(name, initial, qubits, cutoffs))
        return State(data, cutoffs, Record())
    return State(dense_from_public(name, initial, qubits, cutoffs), cutoffs, Record())
