"""Find a package's names when they are first used, and those that old pickles give."""

from __future__ import annotations

import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

from shared_core.interop.renamed import RENAMED, RENAMED_CLASSES


def on_first_use(
    package: str, subpackages: Sequence[str] = ()
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The ``__getattr__`` and ``__dir__`` of a package whose public names are in ``_exports``.

    ``subpackages`` are listed too, and each is imported only when it is asked for.
    """
    namespace = vars(sys.modules[package])

    def names() -> list[str]:
        exports = importlib.import_module(f"{package}._exports")
        namespace.update({name: getattr(exports, name) for name in ["__all__", *exports.__all__]})
        return sorted({*namespace, *subpackages})

    def attribute(name: str) -> Any:
        path = f"{package}.{name}"
        if name.isidentifier() and path not in RENAMED and importlib.util.find_spec(path):
            return importlib.import_module(path)
        if name not in names():
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return namespace[name]

    return attribute, names


def former_names(module: str) -> Callable[[str], Any]:
    """A ``__getattr__`` that finds what a module in `RENAMED` used to define."""

    def attribute(name: str) -> Any:
        name = RENAMED_CLASSES.get(f"{module}.{name}", name)
        for home in () if name.startswith("__") else RENAMED[module]:
            if name in (found := vars(importlib.import_module(home))):
                return found[name]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return attribute


class _FormerModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Stands in for a module in `RENAMED` that no file has the name of."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        return (
            importlib.machinery.ModuleSpec(name, self, is_package=True) if name in RENAMED else None
        )

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = former_names(module.__name__)


sys.meta_path.append(_FormerModules())
