"""The state of some qubits and rotors."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
from shared_core.operators.algebra import ONE, Operator
from shared_core.operators.turned import Turned, factors
from shared_core.states import bounds, listing, reduced
from shared_core.states.inputs import (
    BasisState,
    basis_labels,
    basis_state,
    beyond,
    dense_from_public,
    is_basis_pair,
    require_within,
)
from shared_core.states.interface import SHORT_LIST, Amplitudes
from shared_core.states.queries import StateQueries, require_normalized, require_wires
from shared_core.states.sparse import SparseAmplitudes

if TYPE_CHECKING:
    from shared_core.states.mixed import MixedState

# Two unit vectors are never further apart than this.
MAX_DISTANCE = 2.0
# The norm of what one step in double precision gets wrong, with a margin.
ROUNDING = 2.0**-49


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
    # The state is this times its amplitudes, which are a unit vector even if this is 0. The errors
    # above are those of the product.
    norm: float = 1.0

    def handed_on(self, error: float | None) -> Record:
        """The record with which a run starts from this state, whose bound is now ``error``."""
        return Record(error, self.by_rotor, rounding=self.rounding, by_bonds=self.by_bonds)


UNTRACKED = Record(error=None)


class State(StateQueries[Amplitudes]):
    """A pure state of qubits and rotors, as `simulate` returns it.

    Build one yourself with `from_amplitudes` or `from_array`. A state is immutable. It lives in
    the space of infinite rotors, so states with different cutoffs can be compared, and operators
    act on it exactly.

    ``operator @ state``, ``a + b`` and ``0.5j * a`` are states too, whose `norm` may differ from 1.
    Expectations, distributions and reduced matrices then hold its square. Entropies and circular
    statistics do not depend on it. `fidelity` and circuits need the state `normalized`.

    Example:
        >>> from shared_core import momentum
        >>> state = State.from_amplitudes({((0,), (-2,)): 0.6, ((1,), (1,)): 0.8}, cutoffs=[3])
        >>> state.amplitude((0,), (-2,))
        (0.6+0j)
        >>> round(state.expectation(momentum(0) ** 2), 9)
        2.08
        >>> round((momentum(0) @ state - state).norm, 9)
        1.8
    """

    _kind = "State"
    # Makes a NumPy number on the left defer to the reflected methods.
    __array_ufunc__ = None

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

    @property
    def norm(self) -> float:
        """√⟨state|state⟩, which is 1 unless an operator, a sum or a multiple made the state."""
        return self._record.norm

    def normalized(self) -> State:
        """The state divided by its norm. Its bound is on the distance between the unit vectors."""
        if self.norm == 1:
            return self
        data, before = self._direction("direction"), self._record
        if before.error is None:
            return State(data, self._cutoffs, UNTRACKED)
        rounding = before.rounding / self.norm
        relative = before.error / self.norm + rounding * (rounding > bounds.NOTABLE_ROUNDING)
        error = bounds.between_directions(relative)
        record = _recorded(1.0, [(error / relative / self.norm if relative else 0.0, before)])
        return State(data, self._cutoffs, replace(record, error=error, rounding=min(rounding, 1)))

    def projected(self, cutoffs: Sequence[int | None]) -> State:
        """The state at other cutoffs, without what lies past them, which joins its bound.

        It is not normalized again. This is the way back after an operator has raised a cutoff.

        Example:
            >>> from shared_core import cos, momentum_state
            >>> (cos(0) @ momentum_state(1, cutoff=1)).projected([1])
            <State: 0 qubit(s), cutoffs [1], norm 0.5, truncation error ≤ 0.5>
        """
        if len(checked := check_cutoffs(cutoffs)) != self.num_rotors:
            raise ValueError(f"cutoffs={list(checked)} must have one entry for each rotor")
        shares = {rotor: norm for rotor, _, norm in beyond(self._data, checked)}
        data = self._data.applied(ONE, checked) if shares else self._data
        lost = Record(sum(shares.values()), shares)
        return self._with(data, self.norm, checked, (1, self._record), (self.norm, lost))

    def _with(
        self, data: Amplitudes, scale: float, cutoffs: Cutoffs, *parts: tuple[float, Record]
    ) -> State:
        """The state scale·data, whose error is the weighted sum of those of ``parts``."""
        record = _combined(scale * (size := data.norm()), parts)
        if not record.norm:
            # Any unit vector within the cutoffs will do, and the state's own may be in a sector.
            if any(beyond(data := self._data, cutoffs)):
                data = SparseAmplitudes.basis([0] * self.num_qubits, [0] * self.num_rotors)
            return State(data, cutoffs, record)
        data = data.scaled(1 / size)
        return State(data, _widened(data, cutoffs), record)

    def __rmatmul__(self, operator: Operator | Turned) -> State:
        if not isinstance(operator, (Operator, Turned)):
            raise TypeError(
                f"only an operator or a Weyl acts on a State with @, got {checks.brief(operator)}; "
                "put a gate in a circuit, and apply a matrix to the state's to_array().ravel()"
            )
        own, rotation = factors("the operator", operator, self.num_qubits, self.num_rotors)
        image = (self._data.scaled(1, rotation) if rotation else self._data).image(own)
        return self._with(image, self.norm, self._cutoffs, (bounds.gain(own), self._record))

    def __mul__(self, factor: complex) -> State:
        if isinstance(factor, (Operator, Turned)):
            raise TypeError("an operator acts on a State with @; write operator @ state")
        if not isinstance(factor, (numbers.Number, np.ndarray, np.bool_)):
            return NotImplemented
        size = abs(value := checks.number("the factor of a State", factor))
        data = self._data if value == size else self._data.scaled(value / size)
        return State(data, self._cutoffs, _combined(size * self.norm, [(size, self._record)]))

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> State:
        if not (value := checks.number("the divisor of a State", divisor)):
            raise ZeroDivisionError("a State cannot be divided by 0")
        return self * (1 / value)

    def __neg__(self) -> State:
        return self * -1

    def __add__(self, other: State) -> State:
        return self._plus(1, other)

    # The built-in sum starts from 0.
    __radd__ = __add__

    def __sub__(self, other: State) -> State:
        return self._plus(-1, other)

    def _plus(self, sign: int, other: Any) -> State:
        if not isinstance(other, State):
            return self if isinstance(other, numbers.Number) and other == 0 else NotImplemented
        require_wires("the second state of a sum", other, self.num_qubits, self.num_rotors)
        pairs = zip(self._cutoffs, other._cutoffs, strict=True)
        cutoffs = tuple(None if a is None or b is None else max(a, b) for a, b in pairs)
        scale = max(self.norm, other.norm) or 1.0
        x, y = self.norm / scale, sign * other.norm / scale
        if x and y:
            data = superposed(x, self._data, y, other._data)
        else:
            data = other._data.scaled(y) if y else self._data.scaled(x)
        return self._with(data, scale, cutoffs, (1, self._record), (1, other._record))

    def amplitude(self, bits: Sequence[int] = (), momenta: Sequence[int] = ()) -> complex:
        """⟨bits, momenta|state⟩. Momenta are signed, and past a cutoff the amplitude is 0."""
        pair = basis_labels("the basis state", (bits, momenta), self.num_qubits, self.num_rotors)
        return self.norm * self._data.amplitude(sum(pair, ()))

    def amplitudes(self) -> dict[BasisState, complex]:
        """The nonzero amplitudes, keyed by (bits, momenta) as `from_amplitudes` takes them."""
        entries, n = self._data.sparse(), self.num_qubits
        count = len(entries.values)
        memory.require(400 * count + 16 * entries.labels.size, f"a dict of {count:,} amplitudes")
        pairs = zip(entries.labels.tolist(), (self.norm * entries.values).tolist(), strict=True)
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
        array = to_public(self._data.view(windows), spans)
        return array if self.norm == 1 else np.multiply(array, self.norm, out=array)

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
        require_normalized("the state", self)
        require_normalized("other", checks.instance("other", other, State))
        if qubits is None and rotors is None:
            return self._population(other)
        axes = self._axes(() if qubits is None else qubits, () if rotors is None else rotors)
        return min(reduced.uhlmann_fidelity(self._data, self._alike(other), axes), 1.0)

    def _population(self, state: State) -> float:
        return min(abs(_between(self._data, ONE, self._alike(state))) ** 2, 1.0)

    def matrix_element(self, operator: Operator | Turned, other: State) -> complex:
        """⟨self|operator|other⟩, for an operator or a `clifford.Weyl`."""
        own, rotation = factors("operator", operator, self.num_qubits, self.num_rotors)
        ket = self._alike(other).scaled(1, rotation) if rotation else self._alike(other)
        return self.norm * other.norm * _between(self._data, own, ket)

    def overlap(self, other: State) -> complex:
        """⟨self|other⟩."""
        return self.matrix_element(ONE, other)

    def tensor(self, other: State) -> State:
        """The product state. ``other``'s qubits follow these qubits, and likewise its rotors."""
        checks.instance("other", other, State)
        left, right = self._data, other._data
        data = right.tensor(left, first=False) if _defers(left, right) else left.tensor(right)
        return State(data, self._cutoffs + other._cutoffs, product_record(self, other))

    def _repr_html_(self) -> str:
        return listing.largest_amplitudes(repr(self)[1:-1], self._data, self.norm)


def _defers(first: Amplitudes, second: Amplitudes) -> bool:
    """Whether a question about both goes to the second, because the first would list it."""
    return first.explicit and not second.explicit and second.size > SHORT_LIST


def _between(bra: Amplitudes, operator: Operator, ket: Amplitudes) -> complex:
    if _defers(bra, ket):
        return ket.matrix_element(operator.adjoint(), bra).conjugate()
    return bra.matrix_element(operator, ket)


def superposed(x: complex, first: Amplitudes, y: complex, second: Amplitudes) -> Amplitudes:
    """x·first + y·second, by the larger, which lists the smaller at worst."""
    return second.plus(y, first, x) if second.size > first.size else first.plus(x, second, y)


def _recorded(norm: float, parts: Iterable[tuple[float, Record]]) -> Record:
    """The record of a state of this norm, whose error is a weighted sum of others."""
    if not math.isfinite(norm):
        raise ValueError("the norm of the state overflowed; scale the operator or the state down")
    record = Record(**bounds.added(parts), norm=norm)
    return replace(record, rounding=max(record.rounding, ROUNDING * norm))


def _combined(norm: float, parts: Sequence[tuple[float, Record]]) -> Record:
    """As `_recorded`, for the result of an operator, a sum or a multiple.

    A norm of exactly 1 is taken to mean that the state of infinite rotors is a unit vector too.
    Where that is not known, the norm is moved by its last digit.
    """
    record = _recorded(norm, parts)
    is_unit = len(parts) == 1 and parts[0][0] == parts[0][1].norm == 1
    if norm == 1 and record.error and not is_unit:
        return replace(record, norm=math.nextafter(1, 0))
    return record


def _widened(data: Amplitudes, cutoffs: Cutoffs) -> Cutoffs:
    """The cutoffs, raised where some amplitude lies past one."""
    widened = list(cutoffs)
    for rotor, (span, cutoff) in enumerate(zip(data.windows, cutoffs, strict=True)):
        if cutoff is not None and max(-span.start, span.stop - 1) > cutoff:
            momenta, chances = data.marginal(data.qubits + rotor)
            widened[rotor] = max(cutoff, *map(abs, momenta[chances > 0].tolist()))
    return tuple(widened)


def product_record(left: StateQueries, right: StateQueries) -> Record:
    """The record of the product of two states."""
    first, second = left._record, right._record
    if first.error is None or second.error is None:
        return _recorded(first.norm * second.norm, [(1, UNTRACKED)])
    moved = {j + left.num_rotors: share for j, share in second.by_rotor.items()}
    # Only states that no algebra made are known to stand for unit vectors.
    excess = 0.0 if first.norm == second.norm == 1 else second.error
    parts = [(second.norm + excess, first), (first.norm, replace(second, by_rotor=moved))]
    record = _recorded(first.norm * second.norm, parts)
    if record.error is None or excess or record.norm != 1:
        return record
    return replace(record, error=min(record.error, MAX_DISTANCE))


def without_norm(initial: Any) -> tuple[Any, float]:
    """A user's state with its norm divided out, for a linear job, and that norm."""
    if not isinstance(initial, State) or (norm := initial.norm) == 1:
        return initial, 1.0
    record = _recorded(1.0, [(1 / norm if norm else math.inf, initial._record)])
    # A run caps its bound at the distance of unit vectors, which a larger one does not describe.
    record = UNTRACKED if (record.error or 0) > 1 else record
    return State(initial._data, initial.cutoffs, record), norm


def with_norm(state: State, norm: float) -> State:
    """The result of a linear job, given the norm that `without_norm` took from its input."""
    if norm == 1:
        return state
    record = _recorded(norm, [(norm, state._record) if norm else (1, UNTRACKED)])
    return State(state._data, state.cutoffs, record)


def initial_state(initial: Any, qubits: int, cutoffs: Cutoffs, name: str = "initial") -> State:
    """A user's ``initial`` on these wires: None, (bits, momenta), an array or a State."""
    if initial is None:
        return State(SparseAmplitudes.basis([0] * qubits, [0] * len(cutoffs)), cutoffs, Record())
    if isinstance(initial, State):
        require_wires(name, initial, qubits, len(cutoffs))
        require_normalized(name, initial)
        initial = initial.normalized()
        data, error = initial._data, initial._record.error
        if any(cutoff is not None for cutoff in cutoffs) and initial.cutoffs != cutoffs:
            lost = require_within(name, data, cutoffs)
            data = data.applied(ONE, cutoffs) if lost else data
            error = None if error is None else error + lost
        return State(data, cutoffs, initial._record.handed_on(error))
    if isinstance(initial, StateQueries):
        raise TypeError(
            f'{name} is {initial}, which only method="density_matrix" of simulate and sample '
            "takes, or evolve with jumps=; use one of those, or pass a pure State"
        )
    if is_basis_pair(initial, qubits, cutoffs):
        data = SparseAmplitudes.basis(*basis_state(name, initial, qubits, cutoffs))
        return State(data, cutoffs, Record())
    return State(dense_from_public(name, initial, qubits, cutoffs), cutoffs, Record())
