"""This package's objects in Cirq's JSON."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import cirq

from shared_core.interop.documents import decode, encode
from shared_core.interop.labels import value_code

_NAMESPACE = "cirq_rotor"
_CLASSES: dict[str, type] = {}


class Serializable:
    """A base for classes with a ``_json_dict_``, which lets `JSON_RESOLVERS` find them."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.partition(".")[0] == _NAMESPACE:
            _CLASSES[cirq.json_cirq_type(cls)] = cls

    @classmethod
    def _json_namespace_(cls) -> str:
        return _NAMESPACE


class Stored(Serializable):
    """A base for classes whose JSON, value equality and ``repr`` follow from their arguments."""

    # The arguments that hold the core's objects.
    _encoded: ClassVar[tuple[str, ...]] = ()

    def _arguments(self) -> dict[str, Any]:
        """What the constructor needs to build an equal object."""
        raise NotImplementedError

    def _value_equality_values_(self) -> Any:
        return tuple(self._arguments().values())

    def _json_dict_(self) -> dict[str, Any]:
        return self._coded(encode, self._arguments())

    @classmethod
    def _from_json_dict_(cls, cirq_type: str = "", **fields: Any) -> Any:
        return cls(**cls._coded(decode, fields))

    @classmethod
    def _coded(cls, code: Callable[[Any], Any], fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {
            name: code(fields[name]) for name in cls._encoded if fields[name] is not None
        }

    def __repr__(self) -> str:
        arguments = ", ".join(map(value_code, self._arguments().values()))
        return f"{type(self).__module__}.{type(self).__name__}({arguments})"


def _resolve(cirq_type: str) -> Any:
    return _CLASSES.get(cirq_type)


# For ``cirq.read_json(path, resolvers=JSON_RESOLVERS)``. Cirq's own resolvers are included.
JSON_RESOLVERS = (_resolve, *cirq.DEFAULT_RESOLVERS)
