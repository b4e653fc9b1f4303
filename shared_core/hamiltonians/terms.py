"""A user's Hamiltonian, constant or driven, as Hermitian operators with real coefficients."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from shared_core.basics import checks
from shared_core.basics.windows import Cutoffs, check_cutoffs
from shared_core.hamiltonians.space import keeps_momentum
from shared_core.operators.algebra import (
    HERMITIAN_TOLERANCE,
    Operator,
    as_hermitian,
    as_operator,
    check_fits,
    energy_scale,
    numeric_parts,
)

Drive: TypeAlias = Callable[[float], complex]
HamiltonianLike: TypeAlias = Operator | Sequence[Operator | tuple[Operator, Drive]]


def _driven_term(name: str, item: Sequence[Any], symbolic: bool) -> tuple[Operator, Drive]:
    if len(item) != 2 or not callable(item[1]):
        raise TypeError(
            f"{name} must be an operator or a pair (operator, f), got {checks.brief(item)}; "
            "f is a function of the time, such as numpy.cos or a scipy.interpolate.CubicSpline"
        )
    try:
        if inspect.isfunction(item[1]):
            inspect.signature(item[1]).bind(0.0)
    except TypeError as error:
        raise TypeError(
            f"{name}[1] must take the time alone ({error}); fix the rest with functools.partial"
        ) from None
    return as_operator(f"{name}[0]", item[0], symbolic), item[1]


def _drive_value(time: float, value: Any) -> complex:
    # A comparison of NumPy's numbers is a natural way to write a square pulse.
    value = bool(value) if isinstance(value, np.bool_) else value
    return checks.number(f"a drive of h at t={time}", value)


class Hamiltonian:
    """H(t) = Σ coefficients(t)[k]·parts[k]. The first part is the constant one.

    A driven term need not be Hermitian on its own, as long as the sum always is. The parts
    may have parameters if ``symbolic``.
    """

    def __init__(self, h: HamiltonianLike, symbolic: bool = False) -> None:
        items = list(h) if isinstance(h, (list, tuple)) else [h]
        if len(items) == 2 and callable(items[1]):
            items = [items]
        constant, driven = Operator(), []
        for place, item in enumerate(items):
            if isinstance(item, (list, tuple)):
                driven.append(_driven_term(f"h[{place}]", item, symbolic))
            else:
                constant += as_operator("h" if item is h else f"h[{place}]", item, symbolic)
        self.drives = [drive for _, drive in driven]
        self.parts = [as_hermitian("h", constant, symbolic)]
        for term, _ in driven:
            self.parts += [(term + term.adjoint()) / 2, (term - term.adjoint()) / 2j]
        terms = [
            {(key, m): c for key, own in numeric_parts(part).items() for m, c in own.terms.items()}
            for part in self.parts[1:]
        ]
        keys = {key for part in terms for key in part}
        columns = {tuple(part.get(key, 0j) for part in terms) for key in keys}
        self._table = np.array(list(columns)).reshape(len(columns), len(terms)).T
        # Where the drives vanish, their rounding is judged against this energy.
        scale = max(map(energy_scale, numeric_parts(constant).values()))
        self._scale = scale or np.abs(self._table).max(initial=0.0)

    @property
    def is_driven(self) -> bool:
        return bool(self.drives)

    def _drives_at(self, times: Sequence[float]) -> np.ndarray:
        """A row of values for each drive."""
        rows = [list(map(drive, times)) for drive in self.drives]
        with contextlib.suppress(TypeError, ValueError):
            if (values := checks.complex_array("the drives", rows)).ndim == 2:
                return values
        # Checking each value is slower, but it names the time at fault.
        return np.array([list(map(_drive_value, times, row)) for row in rows])

    def coefficients_at(self, times: np.ndarray) -> np.ndarray:
        """For each time, a row with the coefficient of each part."""
        values = self._drives_at(times.tolist()).T
        # f·(A + iB) has the Hermitian part Re f·A − Im f·B. The other part must cancel.
        weights = np.stack([values, 1j * values], axis=2).reshape(len(times), len(self._table))
        if (weights.imag.any(axis=0) & self._table.any(axis=1)).any():
            for rows in np.array_split(np.arange(len(times)), len(times) // 1024 + 1):
                defects = np.abs(weights[rows].imag @ self._table).max(axis=1)
                sizes = (np.abs(weights[rows]) @ np.abs(self._table)).max(1, initial=self._scale)
                for row in rows[defects > HERMITIAN_TOLERANCE * sizes][:1]:
                    raise ValueError(
                        f"h is not Hermitian at t={times[row]}, where its drives are "
                        f"{checks.brief(values[row].tolist())}; use real drives, or add each "
                        "term's adjoint with the conjugate drive"
                    )
        return np.column_stack([np.ones(len(times)), weights.real])

    def coefficients(self, time: float) -> np.ndarray:
        """The coefficient of each part."""
        return self.coefficients_at(np.array([time], float))[0]

    def wires(self, qubits: Any, cutoffs: Any) -> tuple[int, Cutoffs]:
        """A user's ``qubits`` and ``cutoffs``. By default, the wires that the terms name."""
        if isinstance(qubits, (list, tuple)):
            raise TypeError(
                f"qubits is a count, got {qubits}; pass the cutoffs as cutoffs={qubits}"
            )
        if qubits is None:
            qubits = max(part.num_qubits for part in self.parts)
        if cutoffs is None:
            cutoffs = [None] * max(part.num_rotors for part in self.parts)
        qubits, cutoffs = checks.integer("qubits", qubits, 0), check_cutoffs(cutoffs)
        remedy = "number them from 0, and give cutoffs an entry for each rotor"
        for part in self.parts:
            check_fits("h", part, qubits, len(cutoffs), remedy)
        return qubits, cutoffs


def momentum_changing(parts: Iterable[Operator]) -> Operator:
    """The terms that change the total momentum."""
    return Operator((m, 1) for part in parts for m in part.terms if not keeps_momentum(m))


def check_total(total: Any, parts: Iterable[Operator]) -> int | None:
    """A user's ``total_momentum``, which the operators must conserve."""
    if total is None:
        return None
    total = checks.integer("total_momentum", total)
    if (moving := momentum_changing(parts)).terms:
        raise ValueError(
            f"total_momentum={total} is not conserved: h has the term "
            f"{Operator(list(moving.terms.items())[:1])}; leave total_momentum out"
        )
    return total
