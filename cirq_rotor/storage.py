"""This package's objects in Cirq's JSON."""

from __future__ import annotations

from typing import Any

import cirq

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


def _resolve(cirq_type: str) -> Any:
    return _CLASSES.get(cirq_type)


# For ``cirq.read_json(path, resolvers=JSON_RESOLVERS)``. Cirq's own resolvers are included.
JSON_RESOLVERS = (_resolve, *cirq.DEFAULT_RESOLVERS)
