"""The public names of the three packages, and the pages of the API reference that show them."""

from __future__ import annotations

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from shared_core.gates import GATES

PACKAGES = ("shared_core", "qiskit_rotor", "cirq_rotor")
# `clifford_report` returns a class from here.
_DEEPER = ("shared_core.gates.criteria",)


def _candidates(package: str) -> Iterator[ModuleType]:
    yield (root := importlib.import_module(package))
    names = [found.name for found in pkgutil.iter_modules(root.__path__)]
    children = [f"{package}.{name}" for name in names if not name.startswith("_")]
    deeper = [name for name in _DEEPER if name.startswith(f"{package}.")]
    yield from map(importlib.import_module, sorted(children + deeper))


@functools.cache
def public_names() -> dict[str, dict[str, Any]]:
    """What the packages and their children export through ``__all__``, by module and name."""
    return {
        module.__name__: {
            name: value
            for name in sorted(module.__all__, key=str.lower)
            if not inspect.ismodule(value := getattr(module, name))
        }
        for package in PACKAGES
        for module in _candidates(package)
        if hasattr(module, "__all__")
    }


@functools.cache
def _homes() -> dict[int, str]:
    homes: dict[int, str] = {}
    for module, names in public_names().items():
        for name, value in names.items():
            homes.setdefault(id(value), f"{module}.{name}")
    return homes


def home(value: Any) -> str | None:
    """The one dotted name under which an object is documented, or None if it is not public."""
    return _homes().get(id(value))


def own_names(module: str) -> dict[str, Any]:
    """The names of a module that are documented there, and are not aliases."""
    names = public_names()[module]
    return {name: value for name, value in names.items() if home(value) == f"{module}.{name}"}


def members(cls: type) -> list[str]:
    """The attributes to list with a class: its own, and those of bases that have no entry.

    One that only overrides an attribute documented elsewhere is left out.
    """
    ours = [base for base in cls.__mro__ if base.__module__.startswith(PACKAGES)]
    shown = [cls, *(b for b in ours[1:] if not any(issubclass(p, b) for p in ours[1:] if home(p)))]
    elsewhere = {name for base in cls.__mro__ if base not in shown for name in vars(base)}
    found = {name for base in shown for name in vars(base) if not name.startswith("_")}
    described = {name for name in found if getattr(getattr(cls, name), "__doc__", None)}
    return sorted(found - (elsewhere - described))


def _heading(title: str, line: str) -> str:
    return f"{title}\n{line * len(title)}"


def _entry(module: str, name: str, value: Any) -> str:
    if inspect.isfunction(value) or (callable(value) and not inspect.isclass(value)):
        return f".. autofunction:: {name}"
    if not inspect.isclass(value):
        return f".. autodata:: {name}\n   :no-value:"
    if name in GATES and module != "shared_core":
        return f".. autoclass:: {name}\n\n   :class:`shared_core.{name}` has an example."
    listed = f"\n   :members: {', '.join(names)}" if (names := members(value)) else ""
    return f".. autoclass:: {name}\n   :undoc-members:{listed}"


def _page(module: str) -> str:
    own = own_names(module)
    parts = [_heading(module, "="), f".. automodule:: {module}"]
    if aliases := [value for name, value in public_names()[module].items() if name not in own]:
        links = ", ".join(f":py:obj:`~{home(value)}`" for value in aliases)
        parts.append(f"It also exports {links}.")
    gates = [name for name in own if name in GATES]
    for title, names in (("Names", [name for name in own if name not in gates]), ("Gates", gates)):
        if names:
            parts += [_heading(title, "-"), *(_entry(module, name, own[name]) for name in names)]
    return "\n\n".join(parts) + "\n"


def write_pages(folder: Path) -> list[str]:
    """Write a page for each module that has names of its own, and return those modules."""
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    modules = [module for module in public_names() if own_names(module)]
    for module in modules:
        (folder / f"{module}.rst").write_text(_page(module), encoding="utf-8")
    return modules
