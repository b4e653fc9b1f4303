"""Between Python values and JSON data, by a closed table of kinds.

Strings, small integers, floats, booleans and None stand for themselves, and a list for a tuple.
Anything else is an object with a "type", which is looked up in the table and nowhere else.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics import checks
from shared_core.gates.arguments import SignedCallable

MAX_DEPTH = 128
MAX_INTEGER_BITS = 2**16
# Other programs read JSON numbers as doubles.
_PLAIN_INTEGER = 2**53


class Kind(NamedTuple):
    """How to store one class. ``build`` takes the ``fields`` by name, and checks them.

    If ``within`` names some kinds, it has a meaning only as a part of one of those.
    """

    name: str
    python: Any
    fields: Callable[[Any], dict[str, Any]]
    build: Callable[..., Any]
    within: tuple[str, ...] = ()


def check_integer(value: int) -> int:
    if value.bit_length() > MAX_INTEGER_BITS:
        raise ValueError(
            f"an integer has {value.bit_length():,} bits, past the limit of {MAX_INTEGER_BITS:,}"
        )
    return value


_INTEGER = Kind(
    "integer",
    int,
    lambda n: {"hex": hex(check_integer(n))},
    lambda hex: check_integer(int(hex, 16)),
)


class _Refusal(Exception):
    """A cause, with the path to it, innermost step first."""

    def __init__(self, cause: object) -> None:
        self.cause, self.path = str(cause), list[str | int]()

    def __str__(self) -> str:
        steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path[::-1]]
        return f"{self.cause} (at content{''.join(steps[:12])[:200]})"


def too_deep() -> str:
    return f"the nesting is deeper than the limit of {MAX_DEPTH} levels"


def _each(convert: Callable[[Any, int], Any], items: Iterable[tuple[Any, Any]], depth: int) -> dict:
    if depth >= MAX_DEPTH:
        raise _Refusal(too_deep())
    converted = {}
    for step, item in items:
        try:
            converted[step] = convert(item, depth + 1)
        except _Refusal as refusal:
            refusal.path.append(step)
            raise
    return converted


class Codec:
    """Writes and reads the listed kinds. The first that matches a value is used."""

    def __init__(self, kinds: Iterable[Kind]) -> None:
        self._kinds = {kind.name: kind for kind in (*kinds, _INTEGER)}
        self._by_class: dict[type, Kind | None] = {}

    def write(self, value: Any) -> Any:
        """JSON data for a value."""
        try:
            return self._write(value, 0)
        except _Refusal as refusal:
            raise ValueError(f"value cannot be stored: {refusal}") from None

    def read(self, data: Any) -> Any:
        """The value that JSON data stands for."""
        try:
            return self._read(data, 0)
        except _Refusal as refusal:
            raise ValueError(f"the stored data is damaged or past a limit: {refusal}") from None

    def _kind_of(self, python: type) -> Kind | None:
        if python not in self._by_class:
            matches = (kind for kind in self._kinds.values() if issubclass(python, kind.python))
            self._by_class[python] = next(matches, None)
        return self._by_class[python]

    def _write(self, value: Any, depth: int) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in "biufcU":
            value = value.item()
        if _is_plain(value):
            return value
        if (kind := self._kind_of(type(value))) is not None:
            try:
                fields = kind.fields(value)
            except ValueError as error:
                raise _Refusal(error) from None
            return {"type": kind.name, **_each(self._write, fields.items(), depth)}
        if isinstance(value, (tuple, list)):
            return list(_each(self._write, enumerate(value), depth).values())
        if isinstance(value, SignedCallable):
            raise _Refusal(f"the callable {value} is code; give it as a mapping or a polynomial")
        raise _Refusal(
            f"the format holds no {type(value).__name__}, got {checks.brief(value)}; store the "
            "numbers that it is made of, or use pickle"
        )

    def _read(self, data: Any, depth: int, whole: str | None = None) -> Any:
        if _is_plain(data) or type(data) is int:
            return data
        if isinstance(data, (list, tuple)):
            read = functools.partial(self._read, whole=whole)
            return tuple(_each(read, enumerate(data), depth).values())
        name = data.get("type") if isinstance(data, dict) else None
        if not isinstance(name, str) or name not in self._kinds:
            raise _Refusal(f"{checks.brief(name or data)} is no finite number and no known type")
        if (within := self._kinds[name].within) and whole not in within:
            raise _Refusal(f"a {name} belongs in a {within[0]}; store that whole")
        read = functools.partial(self._read, whole=name)
        fields = _each(read, (item for item in data.items() if item[0] != "type"), depth)
        try:
            return self._kinds[name].build(**fields)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise _Refusal(f"a bad {name}: {error}") from None


def _is_plain(value: Any) -> bool:
    python = type(value)
    if python is int:
        return abs(value) <= _PLAIN_INTEGER
    return math.isfinite(value) if python is float else python in (str, bool, type(None))
