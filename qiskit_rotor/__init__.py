"""Qubits and quantum rotors in plain Qiskit circuits."""

import importlib.util
import typing

# Any transpile, with rotors or without, imports this package for its synthesis plugin. So the
# names are loaded only when one of them is used.
if typing.TYPE_CHECKING:
    from qiskit_rotor._exports import *  # noqa: F403
else:

    def __getattr__(name: str) -> typing.Any:
        if name.isidentifier() and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        if name not in __dir__():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        exports = importlib.import_module(f"{__name__}._exports")
        globals().update({name: getattr(exports, name) for name in ["__all__", *exports.__all__]})
        return list(globals())
