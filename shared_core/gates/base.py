"""What every gate has in common."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar

import numpy as np

from shared_core.actions.kinds import Step
from shared_core.actions.local import apply_to_axes
from shared_core.actions.lowering import lower
from shared_core.basics import checks
from shared_core.basics.angles import Turns, exact_turns
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.parameters import (
    Expression,
    Parameter,
    Real,
    named_values,
    parameters_of,
    substitute,
    substitute_integer,
)
from shared_core.basics.runtime import memory
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    check_cutoffs,
    finite_windows,
    shape_of,
    to_public,
)
from shared_core.operators.algebra import Operator, exact_terms, spelled
from shared_core.operators.coefficients import Exact

if TYPE_CHECKING:
    from shared_core.gates.criteria import CliffordReport

T = TypeVar("T")

_NO_PARAMETERS: frozenset[Parameter] = frozenset()
# What each SDK asks of a gate that is put into one of its circuits.
_SDK_HOOKS = {"to_instruction": "qiskit_rotor", "on": "cirq_rotor"}


class _NoSdkGate(AttributeError, TypeError):
    """A core gate was used as an SDK's. To ``hasattr`` that is a missing attribute."""


class Gate:
    """A unitary on some qubits and infinite rotors. Its operands are qubits first, then rotors.

    Gates are immutable, hashable and equal by value. A constructor argument can be read back as
    an attribute of the same name, or from `arguments`.

    Example:
        >>> from shared_core import CShift
        >>> gate = CShift(2)
        >>> gate.num_qubits, gate.num_rotors, gate.m
        (1, 1, 2)
    """

    # The arguments whose real numbers may be symbolic.
    _symbolic: ClassVar[tuple[str, ...]] = ()
    # The integer arguments that may be expressions in outcomes.
    _integers: ClassVar[tuple[str, ...]] = ()
    # Whether a Pauli string or a qubit matrix gives the qubit operands their meaning.
    _has_qubit_string: ClassVar[bool] = False

    num_qubits: int
    num_rotors: int
    _arguments: dict[str, Any]

    def _define(self, num_qubits: int, num_rotors: int, /, **arguments: Any) -> None:
        """Store the checked constructor arguments, in the order of the signature."""
        self.__dict__.update(num_qubits=num_qubits, num_rotors=num_rotors, _arguments=arguments)

    def _steps(self) -> Sequence[Step]:
        raise NotImplementedError

    def inverse(self) -> Gate:
        """The adjoint. It is exact at every cutoff."""
        raise NotImplementedError

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        """Refuse cutoffs on which the gate has no unitary. ``rotors`` names them for the user."""

    @property
    def name(self) -> str:
        """The name of the gate's class."""
        return type(self).__name__

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The constructor's arguments, in their checked form."""
        return FrozenMap(self._arguments)

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{**self._arguments, **changes})

    def _cached(self, slot: str, compute: Callable[[], Any]) -> Any:
        if slot not in self.__dict__:
            self.__dict__[slot] = compute()
        return self.__dict__[slot]

    @property
    def parameters(self) -> frozenset[Parameter]:
        """The unbound parameters, and the outcomes that the gate reads."""
        for name in self._symbolic + self._integers:
            if not isinstance(self._arguments[name], (float, int)):
                return self._cached("_parameters", self._symbols)
        return _NO_PARAMETERS

    def _symbols(self) -> frozenset[Parameter]:
        return frozenset().union(*map(parameters_of, (*reals(self), *integer_expressions(self))))

    def bind(self, values: Mapping[Any, Any]) -> Self:
        """The gate with parameters replaced. Values for other parameters are ignored."""
        return bound(self, named_values(values))

    def matrix(self, cutoffs: Sequence[int] = ()) -> np.ndarray:
        """The unitary at one cutoff for each rotor operand.

        The first operand is the most significant, and a rotor holds ℓ at index ℓ mod (2L+1).
        """
        checked = check_cutoffs(cutoffs)
        check_operands(self, checked)
        windows = finite_windows(checked, f"{self.name}.matrix")
        spans = (BIT,) * self.num_qubits + windows
        shape = shape_of(spans)
        size = math.prod(shape)
        memory.require_amplitudes(size**2, f"{self.name}'s matrix", copies=4)
        tensor = np.eye(size, dtype=complex).reshape(*shape, size)
        for step in steps(self):
            axes = [*step.all_qubits, *(self.num_qubits + j for j in step.rotors)]
            tensor = apply_to_axes(
                lower(step, tuple(windows[j] for j in step.rotors)), tensor, axes
            )
        return to_public(tensor.reshape(shape * 2), spans * 2).reshape(size, size)

    def is_clifford(self) -> bool:
        """Whether the gate maps Weyl operators to Weyl operators, on the infinite rotor.

        Either answer is proven. A float counts as the angle 2πp/q within a relative 2e-15, and
        matrices count as equal within 1e-12.

        Raises:
            Undecidable: If there is no proof, as for a callable of momenta.

        Example:
            >>> from shared_core import MomentumPhase, momentum
            >>> MomentumPhase(math.pi * momentum(0) ** 3 / 3).is_clifford()
            True
        """
        return bool(self.clifford_report())

    def clifford_report(self, window: int | None = None) -> CliffordReport:
        """The verdict of `is_clifford`, its reason, and for a yes the equivalent elementary gates.

        Args:
            window: A callable of momenta is sampled up to this |ℓ|, for the report's
                ``window_verdict``. The default is 8, or less for four rotors or more.

        Example:
            >>> from shared_core import ConditionalPhase
            >>> print(ConditionalPhase(3 * math.pi, "X").clifford_report())
            Clifford: ConditionalPhase equals Gamma('X')
        """
        # The criteria are written in terms of gates, so they load after this module.
        from shared_core.gates.criteria.gates import gate_report

        return gate_report(self, window)

    def _key(self) -> Hashable:
        wires = self.num_qubits, self.num_rotors
        return self._cached(
            "_frozen", lambda: (type(self), wires, *map(_freeze, self._arguments.values()))
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Gate):
            return NotImplemented
        return self is other or self._key() == other._key()

    def __hash__(self) -> int:
        return self._cached("_hash", lambda: hash(self._key()))

    def __getattr__(self, name: str) -> Any:
        if adapter := _SDK_HOOKS.get(name):
            raise _NoSdkGate(f"{self!r} is a shared_core gate; in an SDK use {adapter}.{self.name}")
        try:
            return self.__dict__["_arguments"][name]
        except KeyError:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}") from None

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"gates are immutable: cannot set {name!r}; build a new {self.name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"gates are immutable: cannot delete {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._arguments.values())

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(argument_texts(self))})"


def _freeze(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        # Adding zero turns -0.0 into 0.0.
        return value.shape, (value + 0).tobytes()
    if isinstance(value, Mapping):
        return frozenset((key, _freeze(item)) for key, item in value.items())
    if isinstance(value, tuple):
        return tuple(map(_freeze, value))
    if isinstance(value, Turns) and exact_turns(float(value)) != value.fraction:
        return Turns, value.fraction
    if isinstance(value, Operator):
        return value, value.num_qubits, value.num_rotors
    return value if isinstance(value, Hashable) else id(value)


def _show(value: Any) -> str:
    if isinstance(value, Operator):
        return spelled(value)
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_show(item)}" for key, item in value.items()) + "}"
    return repr(value)


def argument_texts(gate: Gate, show: Callable[[Any], str] = _show) -> list[str]:
    """The arguments as they would be typed, without the trailing ones that have their default."""
    defaults = type(gate).__init__.__defaults__ or ()
    items = list(gate._arguments.items())
    required = len(items) - len(defaults)
    texts: list[str] = []
    for place, (name, value) in enumerate(items):
        if place < required or _freeze(value) != defaults[place - required]:
            by_name = len(texts) < place or isinstance(value, bool)
            texts.append(f"{name}={show(value)}" if by_name else show(value))
    return texts


def steps(gate: Gate) -> Sequence[Step]:
    """The actions of a gate with no unbound parameter, in the order they apply."""
    if "_built_steps" not in gate.__dict__:
        require_bound(gate.parameters, gate.name)
    return gate._cached("_built_steps", lambda: tuple(gate._steps()))


def require_bound(parameters: frozenset[Parameter], owner: str) -> None:
    """Refuse to go on while there are parameters without a value."""
    if parameters:
        names = sorted(parameter.name for parameter in parameters)
        raise ValueError(
            f"{owner} has unbound parameters {checks.brief(names)}; give them values first, "
            f"as in bind({{{names[0]!r}: 0.1}})"
        )


class OnRotors(Protocol):
    """A gate or a channel."""

    @property
    def name(self) -> str: ...

    @property
    def num_rotors(self) -> int: ...

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None: ...


def check_operands(
    gate: OnRotors, cutoffs: Cutoffs, rotors: Sequence[object] | None = None
) -> None:
    """Refuse rotors that the gate cannot act on. ``rotors`` holds their names, for the message."""
    if len(cutoffs) != gate.num_rotors:
        raise ValueError(
            f"cutoffs={list(cutoffs)} does not match {gate.name}, which acts on "
            f"{gate.num_rotors} rotor(s); give one cutoff for each"
        )
    gate._check_cutoffs(cutoffs, range(len(cutoffs)) if rotors is None else rotors)


def _map_leaves(value: Any, function: Callable[[Real], Any]) -> Any:
    if isinstance(value, (float, Expression)):
        return function(value)
    if isinstance(value, tuple):
        return tuple(_map_leaves(item, function) for item in value)
    if isinstance(value, Mapping):
        return {key: _map_leaves(item, function) for key, item in value.items()}
    return map_reals(value, function) if isinstance(value, Gate) else value


def map_reals(gate: Gate, function: Callable[[Real], Any]) -> Any:
    """The gate with ``function`` applied to each of its `reals`, in order."""
    return gate._replace(
        **{name: _map_leaves(gate._arguments[name], function) for name in gate._symbolic}
    )


def _leaves(value: Any) -> tuple[Real, ...]:
    if isinstance(value, (float, Expression)):
        return (value,)
    if isinstance(value, (tuple, Mapping)):
        items = value.values() if isinstance(value, Mapping) else value
        return tuple(leaf for item in items for leaf in _leaves(item))
    return reals(value) if isinstance(value, Gate) else ()


def reals(gate: Gate) -> tuple[Real, ...]:
    """Every number of the gate that is symbolic or could be, in a fixed order."""
    return _leaves(tuple(gate._arguments[name] for name in gate._symbolic))


def integer_expressions(gate: Gate) -> list[Expression]:
    """The integer arguments that depend on outcomes."""
    if isinstance(inner := gate._arguments.get("gate"), Gate):
        return integer_expressions(inner)
    values = (gate._arguments[name] for name in gate._integers)
    return [value for value in values if isinstance(value, Expression)]


def map_integers(gate: Gate, function: Callable[[Expression], Any]) -> Any:
    """The gate with ``function`` applied to each of its `integer_expressions`."""
    if not integer_expressions(gate):
        return gate
    if isinstance(inner := gate._arguments.get("gate"), Gate):
        return gate._replace(gate=map_integers(inner, function))
    values = {name: gate._arguments[name] for name in gate._integers}
    return gate._replace(**{k: function(v) for k, v in values.items() if isinstance(v, Expression)})


def bound(gate: Gate, named: Mapping[str, Real]) -> Any:
    """`Gate.bind`, for values that are already checked."""
    if not any(parameter.name in named for parameter in gate.parameters):
        return gate
    gate = map_integers(gate, lambda value: substitute_integer(value, named))
    return map_reals(gate, lambda value: substitute(value, named))


def string_qubits(gate: Gate) -> range:
    """The qubit operands that a Pauli string or qubit matrix refers to. Qiskit reverses these."""
    if isinstance(inner := gate._arguments.get("gate"), Gate):
        span = string_qubits(inner)
        return range(span.start + 1, span.stop + 1)
    return range(gate.num_qubits if gate._has_qubit_string else 0)


def cached_by_gate(size: int) -> Callable[[Callable[[Gate], T]], Callable[[Gate], T]]:
    """Like ``functools.lru_cache``, but equal gates must also agree in every digit.

    ``==`` overlooks the last digits of an operator's coefficients, which ℓ can magnify.
    """

    def decorate(function: Callable[[Gate], T]) -> Callable[[Gate], T]:
        cached = functools.lru_cache(size)(lambda gate, _: function(gate))
        return functools.wraps(function)(lambda gate: cached(gate, _digits(gate)))

    return decorate


def _digits(gate: Gate) -> frozenset[Any]:
    if (known := gate.__dict__.get("_digits")) is None:
        found: list[Any] = []
        for name, value in gate._arguments.items():
            if isinstance(value, Gate):
                found += _digits(value)
            elif isinstance(value, Operator):
                found += [(name, *term) for term in exact_terms(value) if type(term[1]) is Exact]
        known = gate.__dict__["_digits"] = frozenset(found)
    return known


def is_opaque(gate: Gate) -> bool:
    """Whether the gate holds a callable of momenta, whose values could change between calls."""
    return any(
        is_opaque(value) if isinstance(value, Gate) else getattr(value, "opaque", False)
        for value in gate._arguments.values()
    )
