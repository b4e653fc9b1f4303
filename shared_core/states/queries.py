"""The questions that a pure state and a mixed one answer alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    Windows,
    check_cutoffs,
    extent,
    finite_windows,
    shape_of,
    to_public,
    window,
)
from shared_core.operators.algebra import Operator
from shared_core.operators.elementary import shift
from shared_core.operators.turned import Turned, factors
from shared_core.states import circular, reduced
from shared_core.states.inputs import require_within
from shared_core.states.interface import Amplitudes, Marginals
from shared_core.states.packets import require_momenta

if TYPE_CHECKING:
    from shared_core.states.state import Record, State

Held = TypeVar("Held", bound=Marginals)
Observable: TypeAlias = "Operator | Turned | State"


class StateQueries(Generic[Held]):
    """A state's wires, the record of its run, and its statistics. `State` and `MixedState` add
    what only one of them has."""

    _kind: ClassVar[str]

    def __init__(self, data: Held, cutoffs: Cutoffs, record: Record) -> None:
        self._data, self._cutoffs, self._record = data, cutoffs, record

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

        For a mixed state the distance is half the trace norm of the difference. The bound
        includes the initial state's, and is None where nothing tracked it.
        """
        return self._record.error

    @property
    def bond_error(self) -> float | None:
        """The share of `truncation_error` that the bonds of a matrix product state caused."""
        error = self._record.error
        return None if error is None else min(self._record.by_bonds, error)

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
    def postselection_probability(self) -> float:
        """The chance of passing every `postselect`, given the random outcomes before each."""
        return self._record.postselection_probability

    @property
    def _weight(self) -> float:
        """The squared norm, which `_data` lacks."""
        return self._record.norm * self._record.norm

    def _direction(self, purpose: str) -> Held:
        """The normalized state, for a quantity that does not depend on the norm."""
        if not self._record.norm:
            raise ValueError(f"the state is zero, so it has no {purpose}; check its .norm first")
        return self._data

    def _resultant(self, rotor: int) -> complex:
        return self._direction("mean angle").mean(shift(self._rotor(rotor)))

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

    def _rotor(self, rotor: Any) -> int:
        return checks.wires("rotor", [rotor], self.num_rotors)[0]

    def _axes(self, qubits: Any, rotors: Any) -> list[int]:
        if (qubits := checks.wires("qubits", qubits)) and not self.num_qubits:
            raise ValueError(
                f"qubits={checks.brief(list(qubits))} is out of range, as the state has no qubit; "
                "name rotors with rotors="
            )
        qubits = checks.wires("qubits", qubits, self.num_qubits)
        rotors = checks.wires("rotors", rotors, self.num_rotors)
        if not qubits + rotors:
            raise ValueError("qubits and rotors are both empty; name the wires to keep")
        return [*qubits, *(self.num_qubits + rotor for rotor in rotors)]

    def momentum_distribution(self, rotor: int) -> dict[int, float]:
        """The nonzero probabilities of one rotor's momentum, keyed by ascending ℓ."""
        found, totals = self._data.marginal(self.num_qubits + self._rotor(rotor))
        totals = totals * self._weight
        return dict(zip(found[totals > 0].tolist(), totals[totals > 0].tolist(), strict=True))

    def angle_density(self, rotor: int, thetas: ArrayLike) -> np.ndarray:
        """The probability density of one rotor's angle at each of ``thetas``, in radians."""
        axis, angles = self.num_qubits + self._rotor(rotor), circular.angle_array("thetas", thetas)
        return self._weight * self._data.angle_density(axis, angles.ravel()).reshape(angles.shape)

    def angle_distribution(self, rotor: int, bins: int | ArrayLike) -> np.ndarray:
        """The exact probability that one rotor's angle falls in each bin.

        ``bins`` is a number of equal bins on [0, 2π), or their ascending edges.
        """
        axis = self.num_qubits + self._rotor(rotor)
        return self._weight * reduced.angle_probabilities(
            self._data, axis, circular.bin_edges(bins)
        )

    def circular_mean(self, rotor: int) -> float:
        """The angle of ⟨e^{iθ}⟩, in [0, 2π). It is NaN if that vanishes, as in a momentum state."""
        return circular.direction(self._resultant(rotor))

    def circular_variance(self, rotor: int) -> float:
        """1 − |⟨e^{iθ}⟩|, from 0 for a sharp angle to 1."""
        return max(1 - abs(self._resultant(rotor)), 0.0)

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
        matrix = self._reduced(axes, spans) * self._weight
        return to_public(matrix.reshape(shape_of(spans * 2)), spans * 2).reshape(matrix.shape)

    def entropy(self, qubits: Sequence[int] = (), rotors: Sequence[int] = ()) -> float:
        """The von Neumann entropy −tr ρ ln ρ of the listed wires, in nats.

        For a pure state it is their entanglement with the others. For a matrix product state it
        is cheap if they are few, or are all those on one side of a bond.
        """
        return self._direction("entropy").entropy(self._axes(qubits, rotors))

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
        return self._weight * values.reshape(len(rows), *angles.shape)

    def _reduced(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        return reduced.density_matrix(self._data, axes, spans)

    def expectation(self, operator: Observable) -> Any:
        """⟨operator⟩, not divided by the norm: a float for a Hermitian operator, else complex.

        It may be a `clifford.Weyl`, which gives a complex number, or a normalized `State`, which
        stands for its projector.
        """
        if isinstance(operator, StateQueries):
            check_observable("operator", operator, self.num_qubits, self.num_rotors)
            return self._weight * self._population(cast("State", operator))
        own, rotation = factors("operator", operator, self.num_qubits, self.num_rotors)
        if rotation:
            return self._weight * self._data.turned_mean(own, rotation)
        value = self._weight * expectation(self._data, own)
        return complex(value) if isinstance(operator, Turned) else value

    def _population(self, state: State) -> float:
        """The expectation of a state's projector, with both states normalized."""
        raise NotImplementedError

    def __repr__(self) -> str:
        error = "untracked" if self._record.error is None else f"≤ {self._record.error:.2g}"
        wires = f"{self.num_qubits} qubit(s), cutoffs {checks.brief(list(self._cutoffs))}"
        norm = "" if is_normalized(self) else f", norm {self._record.norm:.7g}"
        return f"<{self._kind}: {wires}{norm}, truncation error {error}>"


# The classes of one observable, as opposed to a list of them.
OBSERVABLES = (Operator, Turned, StateQueries)


def is_normalized(state: StateQueries) -> bool:
    """Whether the norm is as close to 1 as that of a user's array must be."""
    return abs(state._record.norm - 1) <= checks.NORM_TOLERANCE


def require_normalized(name: str, state: StateQueries) -> None:
    """Refuse a state whose norm is not 1."""
    if not is_normalized(state):
        raise ValueError(
            f"{name} is not normalized: its norm is {state._record.norm:.9g}; pass its "
            ".normalized()"
        )


def require_wires(name: str, state: StateQueries, qubits: int, rotors: int) -> None:
    """Refuse a state with other numbers of wires."""
    if (state.num_qubits, state.num_rotors) != (qubits, rotors):
        raise ValueError(
            f"{name} is {state}; pass one with {qubits} qubit(s) and {rotors} rotor(s)"
        )


def check_observable(name: str, value: Any, qubits: int, rotors: int) -> type:
    """Refuse what `expectation` would on these wires. Returns the type of its value."""
    if not isinstance(value, StateQueries):
        operator, _ = factors(name, value, qubits, rotors)
        return float if not isinstance(value, Turned) and operator.is_hermitian() else complex
    if not isinstance(value._data, Amplitudes):
        raise TypeError(f"{name} is {value}, which has no projector; use fidelity, or a State")
    require_wires(name, value, qubits, rotors)
    require_normalized(name, value)
    return float


def expectation(data: Marginals, operator: Operator) -> complex:
    """⟨operator⟩, as a float if the operator is Hermitian."""
    value = data.mean(operator)
    return value.real if operator.is_hermitian() else value
