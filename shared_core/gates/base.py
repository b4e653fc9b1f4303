"""What every gate has in common."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Protocol, Self, TypeVar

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
    real_or_symbol,
    require_bound,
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
from shared_core.gates.arguments import flag, scaled
from shared_core.operators.algebra import Operator, exact_terms, numeric_parts, spelled
from shared_core.operators.coefficients import Exact
from shared_core.operators.symbolic import factors_of, map_factors

if TYPE_CHECKING:
    from shared_core.gates.criteria import CliffordReport

T = TypeVar("T")

_NO_PARAMETERS: frozenset[Parameter] = frozenset()
# What an engine keeps for each step of a circuit.
STEP_BYTES = 512


class _NoCirqGate(AttributeError, TypeError):
    """A core gate was used as Cirq's. To ``hasattr`` that is a missing attribute."""


class Gate:
    """A unitary on some qubits and infinite rotors. Its operands are qubits first, then rotors.

    Gates are immutable, hashable and equal by value. A constructor argument can be read back as
    an attribute of the same name, or from `arguments`. ``gate ** n`` is a gate for every integer
    n. For an exponential, such as `RotorZ` or `Cosine`, any real n multiplies the angle or time.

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
    # The argument that a power multiplies, if the gate is an exponential of it.
    _exponent: ClassVar[str | None] = None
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
        return self._power(-1)

    def _power(self, exponent: Any) -> Gate:
        """The gate to an integer power, or to any other that `has_power` admits."""
        if (name := self._exponent) is None:
            raise NotImplementedError(f"{self.name} needs an _exponent, or a _power of its own")
        return self._replace(**{name: scaled(self._arguments[name], exponent)})

    def __pow__(self, exponent: Real) -> Gate:
        """The gate repeated, or for an exponential, with its angle or time multiplied.

        Example:
            >>> from shared_core import Cosine, RotorX
            >>> Cosine(0.3) ** 0.5, RotorX(1) ** -2
            (Cosine(0.15), RotorX(-2))
        """
        value: Any = exponent
        if not isinstance(value, numbers.Rational):
            value = real_or_symbol("the exponent", value)
        if not has_power(self, value):
            raise ValueError(
                f"{self.name} is no exponential, so its exponent must be an integer, got "
                f"{exponent}; for a root at some cutoff, take that of its matrix"
            )
        if not isinstance(value, Expression) and value % 1 == 0:
            value = int(value)
        return self if value == 1 else self.inverse() if value == -1 else self._power(value)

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
        operands = range(self.num_qubits), range(self.num_rotors)
        return product_matrix([(self, *operands)], self.num_qubits, checked, self.name)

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
        if name == "on":
            raise _NoCirqGate(
                f"{self!r} is a shared_core gate; in an SDK use cirq_rotor.{self.name}"
            )
        if name == "to_instruction":
            # Qiskit's append would hide an error from here, but calls what it finds.
            return self._refuse_qiskit
        try:
            return self.__dict__["_arguments"][name]
        except KeyError:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}") from None

    def _refuse_qiskit(self) -> NoReturn:
        raise TypeError(f"{self!r} is a shared_core gate; in an SDK use qiskit_rotor.{self.name}")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"gates are immutable: cannot set {name!r}; build a new {self.name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"gates are immutable: cannot delete {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._arguments.values())

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(argument_texts(self))})"


class RepeatedGate(Gate):
    """A gate that wraps a shift around a phase, so that its powers are no simpler than repeats."""

    @staticmethod
    def _repetition(adjoint: Any, repeats: Any) -> dict[str, Any]:
        repeats = checks.integer("repeats", repeats, 0)
        return {"adjoint": flag("adjoint", adjoint), "repeats": repeats}

    def _steps_once(self) -> Sequence[Step]:
        raise NotImplementedError

    def _steps(self) -> Sequence[Step]:
        once = list(self._steps_once())
        if self.repeats > 1:
            what = f"{self.name} repeated {self.repeats:,} times"
            memory.require(STEP_BYTES * len(once) * self.repeats, what, "use a smaller power")
        return once * self.repeats

    def _power(self, exponent: int) -> Gate:
        adjoint = self.adjoint != (exponent < 0)
        return self._replace(adjoint=adjoint, repeats=self.repeats * abs(exponent))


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
    by_name = False
    for place, (name, value) in enumerate(items):
        if place < required or _freeze(value) != defaults[place - required]:
            by_name |= len(texts) < place or isinstance(value, bool)
            texts.append(f"{name}={show(value)}" if by_name else show(value))
    return texts


def steps(gate: Gate) -> Sequence[Step]:
    """The actions of a gate with no unbound parameter, in the order they apply."""
    if "_built_steps" not in gate.__dict__:
        require_bound(gate.parameters, gate.name)
    return gate._cached("_built_steps", lambda: tuple(gate._steps()))


def symbolic_steps(gate: Gate) -> Sequence[Step]:
    """The steps of a gate, with parameters left open. `symbolic_numbers` says where they are."""
    if not gate.parameters or integer_expressions(gate):
        return steps(gate)
    return gate._cached("_symbolic_steps", lambda: tuple(gate._steps()))


def product_matrix(
    placed: Iterable[tuple[Gate, Sequence[int], Sequence[int]]],
    qubits: int,
    cutoffs: Cutoffs,
    owner: str,
) -> np.ndarray:
    """The unitary of gates, each with its qubits and rotors, laid out as in `Gate.matrix`."""
    windows = finite_windows(cutoffs, f"{owner}.matrix")
    spans = (BIT,) * qubits + windows
    shape = shape_of(spans)
    size = math.prod(shape)
    what = f"{owner}'s matrix on {memory.format_count(size)} basis states"
    memory.require_amplitudes(size**2, what, copies=4)
    tensor = np.eye(size, dtype=complex).reshape(*shape, size)
    for gate, own_qubits, own_rotors in placed:
        for step in steps(gate):
            rotors = [own_rotors[j] for j in step.rotors]
            axes = [own_qubits[q] for q in step.all_qubits] + [qubits + j for j in rotors]
            tensor = apply_to_axes(lower(step, tuple(windows[j] for j in rotors)), tensor, axes)
    return to_public(tensor.reshape(shape * 2), spans * 2).reshape(size, size)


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


def has_power(gate: Gate, exponent: Any) -> bool:
    """Whether the exponent is an integer, or is real and the gate is an exponential."""
    if isinstance(inner := gate._arguments.get("gate"), Gate):
        return has_power(inner, exponent)
    if isinstance(exponent, numbers.Real) and exponent % 1 == 0:
        return True
    return gate._exponent in gate._symbolic and isinstance(exponent, (numbers.Real, Expression))


def _map_leaves(value: Any, function: Callable[[Real], Any]) -> Any:
    if isinstance(value, (float, Expression)):
        return function(value)
    if isinstance(value, tuple):
        return tuple(_map_leaves(item, function) for item in value)
    if isinstance(value, Mapping):
        return {key: _map_leaves(item, function) for key, item in value.items()}
    if isinstance(value, Operator):
        return map_factors(value, function)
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
    if isinstance(value, Operator):
        return factors_of(value)
    return reals(value) if isinstance(value, Gate) else ()


def reals(gate: Gate) -> tuple[Real, ...]:
    """Every number of the gate that is symbolic or could be, in a fixed order.

    Of an operator's coefficients, only the expressions count.
    """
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
            elif name == "gates":
                found += [(at, digits) for at, own in enumerate(value) if (digits := _digits(own))]
            elif isinstance(value, Operator):
                for product, part in numeric_parts(value).items():
                    found += [(name, product, *t) for t in exact_terms(part) if type(t[1]) is Exact]
        known = gate.__dict__["_digits"] = frozenset(found)
    return known


def is_opaque(gate: Gate) -> bool:
    """Whether the gate holds a callable of momenta, whose values could change between calls."""
    return any(
        is_opaque(value) if isinstance(value, Gate) else getattr(value, "opaque", False)
        for value in (*gate._arguments.values(), *gate._arguments.get("gates", ()))
    )
