"""A Cirq class for each gate in the core's table. Editors read gates.pyi in place of this file."""

from __future__ import annotations

import inspect
from typing import Any

from cirq_rotor.building.arguments import WIDENED, to_core
from cirq_rotor.building.rotor_gate import RotorGate
from shared_core import Gate
from shared_core import PowerOracle as CoreOracle
from shared_core.interop.classes import (
    GATES,
    adapter_docstring,
    adapter_signature,
    gate_cutoffs,
)

_NOTE = "Apply it with ``.on(*qubits, *rotors)``. An angle or a time may be a SymPy expression."
_WIDENED_NOTE = (
    "\n``{}`` may also be a Cirq gate, operation or circuit. A circuit's qubits count in sorted\n"
    "order."
)


def _argument(name: str) -> property:
    return property(lambda self: self.arguments[name], doc="A gate argument.")


def _oracle_argument(name: str, value: Any) -> Any:
    # Converting a circuit needs the classes of this module.
    from cirq_rotor.converting.oracles import structured

    unitary = structured(value)
    return to_core(name, value) if unitary is None else unitary


def _adapt(core: type[Gate]) -> type[RotorGate]:
    parameters = inspect.signature(core).parameters
    names = list(parameters)
    widened = {
        name: parameters[name].annotation + WIDENED[name] for name in names if name in WIDENED
    }
    convert = _oracle_argument if core is CoreOracle else to_core

    def __init__(self: RotorGate, *args: Any, cutoff: Any = None, **kwargs: Any) -> None:
        given = dict(zip(names, args, strict=False)) | kwargs
        self._core = core(
            *map(convert, names, args),
            *args[len(names) :],
            **{name: convert(name, value) for name, value in kwargs.items()},
        )
        self._cutoffs = _agreed(gate_cutoffs(self._core, cutoff), given.get("gate"))

    signature = adapter_signature(core, "sympy.Expr", widened)
    itself = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    vars(__init__)["__signature__"] = signature.replace(
        parameters=[itself, *signature.parameters.values()]
    )
    members = {
        "__init__": __init__,
        "__doc__": adapter_docstring(core, _NOTE + "".join(map(_WIDENED_NOTE.format, widened))),
        "__module__": __name__,
        **{name: _argument(name) for name in names},
    }
    return type(core.__name__, (RotorGate,), members)


def _agreed(cutoffs: tuple[int, ...] | None, inner: object) -> tuple[int, ...] | None:
    """A gate around another keeps that one's cutoffs."""
    if not isinstance(inner, RotorGate) or inner.cutoffs is None:
        return cutoffs
    if cutoffs not in (None, inner.cutoffs):
        raise ValueError(f"cutoff={cutoffs} differs from that of {inner!r}; give only one of them")
    return inner.cutoffs


for _name, _core in GATES.items():
    globals()[_name] = RotorGate._classes[_core] = _adapt(_core)

__all__ = list(GATES)
