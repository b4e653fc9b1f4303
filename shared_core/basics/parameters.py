"""Symbolic real parameters: small expression trees that the adapters translate."""

from __future__ import annotations

import functools
import math
import numbers
import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, SupportsFloat, TypeAlias

from shared_core.basics import checks

# Each takes one argument, and is a method of Expression, which is how NumPy's functions find it.
FUNCTIONS: Mapping[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "exp": math.exp,
    "log": math.log,
}
_ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    "+": lambda *terms: functools.reduce(operator.add, terms),
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
    "neg": operator.neg,
    "abs": abs,
}


def _binary(
    symbol: str, reflected: bool = False
) -> Callable[[Expression, SupportsFloat], Expression]:
    def method(self: Expression, other: Any) -> Expression:
        if not isinstance(other, (Expression, numbers.Number)):
            return NotImplemented
        if isinstance(other, numbers.Integral):
            other = int(other)
        elif isinstance(other, complex) and other.imag:
            raise ValueError(
                f"a number in a parameter expression must be real, got {other}; in an operator's "
                "term, put the parameter last, as in 1j * shift(0) * J"
            )
        elif not isinstance(other, (Expression, Fraction)):
            other = checks.real("a number in a parameter expression", other)
        left, right = (other, self) if reflected else (self, other)
        if symbol == "+":
            total = Expression("+", (left, right))
            total._is_flat = False
            return total
        return Expression(symbol, (left, right))

    return method


def _summands(parts: tuple[Any, ...]) -> tuple[Any, ...]:
    """The terms of sums within sums, from left to right."""
    terms, waiting = [], list(parts)
    while waiting:
        if isinstance(part := waiting.pop(), Expression) and part._head == "+":
            waiting += part._parts
        else:
            terms.append(part)
    return tuple(reversed(terms))


def _function(name: str) -> Callable[[Expression], Expression]:
    def method(self: Expression) -> Expression:
        return Expression(name, (self,))

    method.__doc__ = f"The expression {name}(self)."
    return method


class Expression:
    """A real expression in `Parameter` objects and measurement outcomes.

    Build one with ``+ - * / // % **``, ``abs``, and NumPy's ``sin``, ``cos``, ``tan``, ``arcsin``,
    ``arccos``, ``arctan``, ``exp``, ``log`` and ``sqrt``. Expressions compare by structure.
    """

    __slots__ = ("_has_outcomes", "_head", "_is_flat", "_parts")

    def __init__(self, head: str, operands: tuple[Any, ...]) -> None:
        self._head, self._parts, self._is_flat = head, operands, True
        self._has_outcomes: bool = head == "Outcome" or any(
            isinstance(item, Expression) and item._has_outcomes for item in operands
        )

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {"_head": self._head, "_operands": self.operands}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        Expression.__init__(self, state[1]["_head"], state[1]["_operands"])

    @property
    def head(self) -> str:
        """The outermost operation."""
        return self._head

    @property
    def operands(self) -> tuple[Any, ...]:
        """The numbers and expressions that the outermost operation takes."""
        # A sum is flattened when it is first read. So adding a term takes constant time, and the
        # tree that is read is shallow, however many terms a loop adds.
        if not self._is_flat:
            self._parts, self._is_flat = _summands(self._parts), True
        return self._parts

    @property
    def parameters(self) -> frozenset[Parameter]:
        """The parameters that occur in the expression."""
        return frozenset().union(*map(parameters_of, self.operands))

    def translate(
        self,
        symbol: Callable[[Parameter], Any],
        function: Callable[[str, Any], Any],
        constant: Callable[[Any], Any] = lambda value: value,
    ) -> Any:
        """Rebuild the expression in another algebra that has Python's arithmetic operators."""
        if isinstance(self, Parameter):
            return symbol(self)
        values = [
            item.translate(symbol, function, constant)
            if isinstance(item, Expression)
            else constant(item)
            for item in self.operands
        ]
        if self._head in FUNCTIONS:
            return function(self._head, values[0])
        return _ARITHMETIC[self._head](*values)

    def bind(self, values: Mapping[Any, Any]) -> Real:
        """Replace parameters, given by name or as objects. With none left, this is a float."""
        return substitute(self, named_values(values))

    __add__, __radd__ = _binary("+"), _binary("+", True)
    __mul__, __rmul__ = _binary("*"), _binary("*", True)
    __truediv__, __rtruediv__ = _binary("/"), _binary("/", True)
    __floordiv__, __rfloordiv__ = _binary("//"), _binary("//", True)
    __mod__, __rmod__ = _binary("%"), _binary("%", True)
    __pow__, __rpow__ = _binary("**"), _binary("**", True)
    sin, cos, tan, arcsin, arccos, arctan, exp, log = map(_function, FUNCTIONS)
    __abs__ = _function("abs")

    def sqrt(self) -> Expression:
        """The square root."""
        return self**0.5

    def __neg__(self) -> Expression:
        return self.operands[0] if self._head == "neg" else Expression("neg", (self,))

    def __pos__(self) -> Expression:
        return self

    def __sub__(self, other: SupportsFloat) -> Expression:
        return self + -other  # type: ignore[operator]

    def __rsub__(self, other: Any) -> Expression:
        return other + -self

    def __bool__(self) -> bool:
        if outcomes_of(self):
            raise TypeError(f"{self} has no value until a shot runs; branch on it with when=")
        return True

    def __float__(self) -> float:
        if outcomes_of(self):
            raise TypeError(
                f"{self} has no value until a shot runs; combine it with numbers, NumPy's "
                "functions and shared_core.Parameter alone"
            )
        raise TypeError(f"{self!r} is symbolic; bind its parameters to get a number")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression):
            return NotImplemented
        return self._head == other._head and self.operands == other.operands

    def __hash__(self) -> int:
        return hash((self._head, self.operands))

    def _text(self, show: Callable[[Any], str]) -> str:
        parts = [show(item) for item in self.operands]
        if self._head == "neg":
            return f"(-{parts[0]})"
        if len(parts) == 1:
            return f"{self._head}({parts[0]})"
        for place, (item, text) in enumerate(zip(self.operands, parts, strict=True)):
            # Bare, these would read as −(2**a) and (a**1)/3.
            is_negative_base = self._head == "**" and not place and text.startswith("-")
            is_ratio = self._head not in ("+", "*") and "/" in text
            if not isinstance(item, Expression) and (is_negative_base or is_ratio):
                parts[place] = f"({text})"
        last = self.operands[-1]
        if self._head == "+" and isinstance(last, Expression) and last.head == "neg":
            return f"({' + '.join(parts[:-1])} - {show(last.operands[0])})"
        if self._head == "+" and parts[-1].startswith("-") and not isinstance(last, Expression):
            return f"({' + '.join(parts[:-1])} - {parts[-1][1:]})"
        return "(" + f" {self._head} ".join(parts) + ")"

    def __repr__(self) -> str:
        return self._text(repr)

    def __str__(self) -> str:
        return self._text(str)


class Parameter(Expression):
    """A named real number, given a value later by ``Circuit.bind``. Equal names are equal.

    >>> a = Parameter("a")
    >>> (2 * a + 1).bind({"a": 0.25})
    1.5
    """

    __slots__ = ()

    def __init__(self, name: str) -> None:
        if not checks.instance("name", name, str):
            raise ValueError("name is empty; give the parameter a name such as 'theta'")
        super().__init__("Parameter", (name,))

    @property
    def name(self) -> str:
        """The name that ``bind`` knows it by."""
        return self.operands[0]

    @property
    def parameters(self) -> frozenset[Parameter]:
        """The set that holds just this parameter."""
        return frozenset((self,))

    def __str__(self) -> str:
        return self.name


class SdkParameter(Parameter):
    """A parameter that remembers the SDK's own object, as Qiskit tells those apart by identity."""

    __slots__ = ("original",)

    def __init__(self, original: Any) -> None:
        super().__init__(original.name)
        self.original = original

    def __reduce__(self) -> tuple[Any, ...]:
        return SdkParameter, (self.original,)


class Outcome(Parameter):
    """A symbol that gets its value from a measurement, in each shot. `outcome` makes one.

    It counts among a gate's ``parameters``, so that nothing takes the gate for a fixed unitary.
    """

    __slots__ = ()

    def __init__(self, key: str, column: int | None = None) -> None:
        column = None if column is None else checks.integer("column", column, 0)
        Expression.__init__(self, "Outcome", (check_key(key), column))

    @property
    def key(self) -> str:
        """The measurement's key."""
        return self.operands[0]

    @property
    def column(self) -> int | None:
        """Which of the measured wires it reads, or None for the only one."""
        return self.operands[1]

    @property
    def name(self) -> str:
        """The call that makes it."""
        column = "" if self.column is None else f", {self.column}"
        return f"outcome({self.key!r}{column})"

    def __repr__(self) -> str:
        return self.name


def outcome(key: str, column: int | None = None) -> Outcome:
    """The result of an earlier measurement, for use in a later gate's arguments or in ``when=``.

    It is a bit, a signed momentum, a residue or an angle, and takes part in arithmetic as a
    `Parameter` does. Unlike a parameter, it may also be a shift or the multiple of `SUM`.

    Args:
        key: The measurement's key.
        column: Which wire to read, if it measured several: its qubits come first, then its rotors.

    Example:
        >>> from shared_core import Circuit, RotorX, simulate
        >>> circuit = Circuit(cutoffs=[None])
        >>> circuit.measure("s", rotors=[0], modulo=3)
        >>> circuit.append(RotorX(-outcome("s")), rotors=[0])
        >>> simulate(circuit, initial=([], [8])).rotor_amplitudes()
        {6: (1+0j)}
    """
    return Outcome(key, column)


def check_key(key: Any) -> str:
    """The name of a measurement or a snapshot."""
    if not checks.instance("key", key, str, "pass a name such as 'm'"):
        raise ValueError("key is empty; pass a name such as 'm'")
    return str(key)


Real: TypeAlias = float | Expression
Whole: TypeAlias = int | Expression


def real_or_symbol(name: str, value: Any) -> Real:
    """A finite float, an exact angle or an expression."""
    if isinstance(value, Expression):
        return value
    if type(value) is not float and (
        hasattr(value, "sympify") or getattr(value, "free_symbols", None)
    ):
        raise TypeError(
            f"{name} must be a number, got the SDK's symbol {checks.brief(value)}; in the core, "
            "write shared_core.Parameter(name), which to_qiskit and to_cirq convert"
        )
    return checks.real(name, value)


def parameters_of(value: Any) -> frozenset[Parameter]:
    """The parameters of an expression; a number has none."""
    return value.parameters if isinstance(value, Expression) else frozenset()


def require_bound(parameters: Iterable[Parameter], owner: str) -> None:
    """Refuse to go on while there are parameters without a value."""
    if names := sorted(parameter.name for parameter in parameters):
        raise ValueError(
            f"{owner} has unbound parameters {checks.brief(names)}; give them values first, "
            f"as in bind({{{names[0]!r}: 0.1}})"
        )


def outcomes_of(value: Any) -> frozenset[Outcome]:
    """The outcomes among the ``parameters`` of an expression or a gate."""
    if isinstance(value, Expression) and not value._has_outcomes:
        return frozenset()
    symbols = getattr(value, "parameters", ())
    return frozenset(symbol for symbol in symbols if isinstance(symbol, Outcome))


def check_column(symbol: Outcome, width: int) -> None:
    """Refuse an outcome that does not pick one wire of a measurement of ``width`` wires."""
    if width > 1 if symbol.column is None else symbol.column >= width:
        raise ValueError(
            f"{symbol} does not name one of the {width} wire(s) of that measurement; use "
            f"outcome({symbol.key!r}, column) with a column below {width}, or in a condition give "
            "a value for each wire"
        )


def outcome_values(symbols: Iterable[Outcome], rows: Mapping[str, Any]) -> dict[str, Real]:
    """The value of each outcome by name, given one shot's row for each key."""
    named: dict[str, Real] = {}
    for symbol in symbols:
        check_column(symbol, len(row := rows[symbol.key]))
        value = row[symbol.column or 0]
        named[symbol.name] = float(value) if isinstance(value, float) else int(value)
    return named


def is_classical(value: Any) -> bool:
    """Whether this is an expression in outcomes, and in no other symbol."""
    return isinstance(value, Expression) and value.parameters == outcomes_of(value)


def integer_or_outcome(name: str, value: Any) -> Whole:
    """An integer, or an expression in outcomes."""
    return value if is_classical(value) else checks.integer(name, value)


def in_order(parameters: Iterable[Parameter]) -> tuple[Parameter, ...]:
    """Sorted by name, but with ``p[2]`` before ``p[10]``, as Qiskit sorts a vector's entries."""

    def place(parameter: Parameter) -> tuple[str, int, str]:
        entry = re.fullmatch(r"(.*)\[([0-9]{1,18})\]", name := parameter.name)
        return (entry[1], int(entry[2]), name) if entry else (name, -1, name)

    return tuple(sorted(parameters, key=place))


def _by_label(values: Any, names: Sequence[str] | None) -> Mapping[Any, Any]:
    """A user's values for parameters as a mapping, in the order given.

    Labels count wherever there are any: in a mapping, a pandas Series, a named tuple or a NumPy
    record. Values with none, or with mere row numbers, stand for ``names`` in turn.
    """
    fields = getattr(values, "_fields", None) or getattr(getattr(values, "dtype", 0), "names", ())
    if checks.is_pandas(values, "Series"):
        if not all(isinstance(label, numbers.Number) for label in values.index):
            return checks.labelled("values", values)
    elif fields and (names is None or not set(fields).isdisjoint(names)):
        return {field: values[place] for place, field in enumerate(fields)}
    if names is None or isinstance(values, Mapping):
        return checks.mapping("values", values, "pass one such as {'a': 0.3}")
    if len(listed := checks.sequence("values", values)) != len(names):
        size = (
            f"shape {values.shape}" if getattr(values, "ndim", 1) > 1 else f"{len(listed)} entries"
        )
        raise ValueError(
            f"values has {size}, but the parameters are {checks.brief(names)}; give one for each, "
            f"{len(names)} in all, or a mapping from their names"
        )
    return dict(zip(names, listed, strict=True))


def named_values(values: Any, names: Sequence[str] | None = None) -> dict[str, Real]:
    """Check a user's bindings, in any form that `_by_label` reads, and key them by name."""
    named = {}
    for key, value in _by_label(values, names).items():
        name = getattr(key, "name", key)
        checks.instance("each key of values", name, str, "use a Parameter or its name")
        named[name] = real_or_symbol(f"the value of parameter {name!r}", value)
    return named


def apply_function(name: str, argument: Real) -> Real:
    """One of `FUNCTIONS`, of a number or an expression."""
    if isinstance(argument, Expression):
        return Expression(name, (argument,))
    return FUNCTIONS[name](argument)


def _evaluated(
    value: Expression, named: Mapping[str, Any], check: Callable[[str, Any], Any], kind: str
) -> Any:
    try:
        result = value.translate(lambda symbol: named.get(symbol.name, symbol), apply_function)
        return check("it", result)
    except (ArithmeticError, TypeError, ValueError) as error:
        used = ", ".join(f"{p} = {named[p.name]}" for p in value.parameters if p.name in named)
        remedy = "change the expression" if outcomes_of(value) else "bind other values"
        raise ValueError(f"{value} has no {kind} value at {used} ({error}); {remedy}") from None


def substitute(value: Real, named: Mapping[str, Real]) -> Real:
    """``value`` with the named parameters replaced."""
    if not isinstance(value, Expression):
        return value
    return _evaluated(value, named, real_or_symbol, "finite real")


def substitute_integer(value: Whole, named: Mapping[str, Real]) -> Whole:
    """As `substitute`, for a value that must be an integer. Integers of any size stay exact."""
    if not isinstance(value, Expression):
        return value
    exact: dict[str, Any] = {k: Fraction(v) if type(v) is int else v for k, v in named.items()}
    return _evaluated(value, exact, _exact_integer, "integer")


def _exact_integer(name: str, value: Any) -> Whole:
    if not isinstance(value, Fraction):
        return integer_or_outcome(name, value)
    if value.denominator != 1:
        raise ValueError(f"{name} is {value}")
    return value.numerator
