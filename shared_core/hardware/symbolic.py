"""The steps of a gate with unbound parameters.

Gates build steps from numbers only. The angles in a step are polynomials of low degree in the
gate's arguments, so a few trial values give their coefficients, and one more confirms them.
"""

from __future__ import annotations

import cmath
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.functions import Polynomial, Table
from shared_core.actions.kinds import Step
from shared_core.actions.selectors import Rotations
from shared_core.basics.parameters import Expression
from shared_core.gates.base import Gate, map_reals, reals, steps
from shared_core.operators.algebra import Operator
from shared_core.operators.elementary import pauli

Point = tuple[float, ...]

# Each takes a polynomial's values at 0, 1, 2, … to its coefficients. One symbol in two arguments,
# as in FreeRotation(t, t), makes a cubic.
_QUADRATIC = np.array([[1, 0, 0], [-1.5, 2, -0.5], [0.5, -1, 0.5]])
_CUBIC = np.array([[6, 0, 0, 0], [-11, 18, -9, 2], [6, -15, 12, -3], [-1, 3, -3, 1]]) / 6
_MOST_NONLINEAR = 4


@dataclasses.dataclass(frozen=True)
class SymbolicSum:
    """A symbolic angle: a sum of products of a gate's arguments, each with a real weight."""

    terms: Mapping[tuple[Expression, ...], float]

    def __add__(self, other: Any) -> SymbolicSum:
        terms = dict(self.terms)
        for key, weight in (other.terms if isinstance(other, SymbolicSum) else {(): other}).items():
            terms[key] = terms.get(key, 0.0) + float(weight)
        return SymbolicSum({key: weight for key, weight in terms.items() if weight})

    def __mul__(self, factor: Any) -> SymbolicSum:
        return SymbolicSum(
            {key: weight * float(factor) for key, weight in self.terms.items() if factor}
        )

    def __neg__(self) -> SymbolicSum:
        return self * -1

    __radd__, __rmul__ = __add__, __mul__


def radians(angle: Any, symbol: Callable[[Expression], Any]) -> Any:
    """An angle in turns as radians. ``symbol`` puts an argument of the gate in an SDK's terms."""
    if not isinstance(angle, SymbolicSum):
        return math.tau * float(angle)
    parts = (math.prod(map(symbol, key), start=math.tau * w) for key, w in angle.terms.items())
    return sum(parts, 0.0)


def _mapped(value: Any, change: Callable[[tuple[Any, ...], Any], Any], path: Any = ()) -> Any:
    """An action with each of its angles changed. ``change`` is also told where the angle is."""
    if isinstance(value, (Polynomial, Table)):
        entries = value.terms if isinstance(value, Polynomial) else value.values
        return type(value)({key: change((*path, key), item) for key, item in entries.items()})
    if isinstance(value, kinds.Exponential):
        return dataclasses.replace(value, time=change(path, value.time))
    if isinstance(value, (kinds.Phase, kinds.PauliPhase, kinds.Select, Rotations)):
        parts = {name: _mapped(part, change, (*path, name)) for name, part in vars(value).items()}
        return dataclasses.replace(value, **parts)
    return value


def is_symbolic(action: kinds.Action) -> bool:
    """Whether an action of `symbolic_steps` depends on a parameter."""
    angles: dict[Any, Any] = {}
    _mapped(action, angles.setdefault)
    return any(isinstance(angle, SymbolicSum) for angle in angles.values())


class _Trials:
    """A gate's steps at trial values of its symbolic arguments."""

    def __init__(self, gate: Gate) -> None:
        self.gate = gate
        self.symbols = list(dict.fromkeys(v for v in reals(gate) if isinstance(v, Expression)))
        count = len(self.symbols)
        self.origin = (0,) * count
        self.units = [tuple(row) for row in np.eye(count, dtype=int).tolist()]
        self.generic = tuple(math.sqrt(j + 2) / 3 for j in range(count))
        self.steps = functools.cache(self._steps)

    def _steps(self, point: Point) -> Sequence[Step]:
        values = dict(zip(self.symbols, map(float, point), strict=True))
        return steps(map_reals(self.gate, lambda value: values.get(value, value)))  # type: ignore[arg-type]

    def _angles(self, index: int, point: Point) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        _mapped(self.steps(point)[index].action, found.setdefault)
        return found

    def _refusal(self) -> ValueError:
        names = list(map(str, self.symbols))
        return ValueError(f"{self.gate.name} has no symbolic circuit in {names}; bind them first")

    def _fits(self, values: Callable[[Point], np.ndarray]) -> Iterator[dict[Any, np.ndarray]]:
        """The coefficient of each product of powers: if linear, if quadratic, then if cubic."""
        base = values(self.origin)
        yield {self.origin: base} | {unit: values(unit) - base for unit in self.units}
        for fit in (_QUADRATIC, _CUBIC) if len(self.symbols) <= _MOST_NONLINEAR else ():
            points = list(itertools.product(range(len(fit)), repeat=len(self.symbols)))
            table = np.array([values(point) for point in points])
            solved = functools.reduce(np.kron, [fit] * len(self.symbols)) @ table
            solved[np.abs(solved) < 1e-14 * np.abs(table).max(axis=0)] = 0
            yield dict(zip(points, solved, strict=True))

    def action(self, index: int) -> Any:
        """The action of a step, with a `SymbolicSum` for each angle that depends on the symbols."""
        known = self._angles(index, self.generic)

        def values(point: Point) -> np.ndarray:
            angles = self._angles(index, point)
            return np.array([float(angles.get(path, 0)) for path in known])

        for fit in self._fits(values):
            found = sum(math.prod(map(pow, self.generic, p)) * part for p, part in fit.items())
            if np.allclose(found, values(self.generic), rtol=1e-12, atol=1e-14):
                break
        else:
            raise self._refusal()
        for place, path in enumerate(known):
            terms = {self._product(p): float(part[place]) for p, part in fit.items() if part[place]}
            if any(terms):
                known[path] = SymbolicSum(terms)
        return _mapped(self.steps(self.generic)[index].action, lambda path, _: known[path])

    def _product(self, powers: tuple[int, ...]) -> tuple[Expression, ...]:
        return tuple(s for s, power in zip(self.symbols, powers, strict=True) for _ in range(power))

    def generator(self, index: int, point: Point) -> Operator:
        return self.steps(point)[index].action.generator  # type: ignore[union-attr]

    def twists(self, index: int) -> Iterator[tuple[int, SymbolicSum]]:
        """For each symbol inside a generator, the qubit phase that it amounts to conjugating by."""
        base, qubits = self.generator(index, self.origin), self.steps(self.origin)[index].qubits
        for unit, symbol in zip(self.units, self.symbols, strict=True):
            if (trial := self.generator(index, unit)) == base:
                continue
            for place, sign in itertools.product(range(len(qubits)), (1, -1)):
                z = pauli("Z", [place])
                turn = (1 + z) / 2 + cmath.exp(1j * sign) * (1 - z) / 2
                if sum(map(abs, (turn * base * turn.adjoint() - trial).terms.values())) < 1e-13:
                    yield qubits[place], SymbolicSum({(symbol,): sign / math.tau})
                    break
            else:
                raise self._refusal()


def _qubit_phase(qubit: int, angle: Any) -> Step:
    return Step(kinds.PauliPhase("Z", Polynomial(), Polynomial({(): angle})), (qubit,))


def symbolic_steps(gate: Gate) -> Sequence[Step]:
    """The steps of any gate. An angle or a time that depends on a parameter is a `SymbolicSum`."""
    if not gate.parameters:
        return steps(gate)
    trials, result = _Trials(gate), []
    for index, step in enumerate(trials.steps(trials.generic)):
        action, twists = trials.action(index), []
        if isinstance(action, kinds.Exponential):
            action = dataclasses.replace(action, generator=trials.generator(index, trials.origin))
            twists = list(trials.twists(index))
        result += [_qubit_phase(qubit, -angle) for qubit, angle in twists]
        result += [step._replace(action=action), *itertools.starmap(_qubit_phase, twists)]
    return result
