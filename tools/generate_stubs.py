"""Write each adapter's gates.pyi, so that editors see the classes that it builds at run time.

    python tools/generate_stubs.py [cirq_rotor] [qiskit_rotor]

For each name in the core's gate table, ``<adapter>.gates`` holds a class with a docstring and a
``__signature__``. The stub hides everything else in that module.
"""

from __future__ import annotations

import builtins
import importlib
import inspect
import re
import subprocess
import sys
import textwrap
from pathlib import Path

from shared_core.gates import GATES

ROOT = Path(__file__).resolve().parent.parent
ADAPTERS = ("cirq_rotor", "qiskit_rotor")
_SCALAR = re.compile(r"(int|float|bool|str)( \| (None|[\w.]+\.\w+))*")
_HOMES = {
    "AngleFunction": "shared_core.gates.arguments",
    "Any": "typing",
    "ArrayLike": "numpy.typing",
    "Boundary": "shared_core.gates.exponentials",
    "Callable": "collections.abc",
    "Gate": "shared_core",
    "Mapping": "collections.abc",
    "Operator": "shared_core",
    "Sequence": "collections.abc",
    "Whole": "shared_core.basics.parameters",
}


def stub_path(adapter: str) -> Path:
    return ROOT / adapter / "gates.pyi"


def _import_line(name: str) -> str:
    if "." in name:
        return f"import {name.rpartition('.')[0]}"
    return "" if hasattr(builtins, name) else f"from {_HOMES[name]} import {name}"


def _class_text(cls: type, imports: set[str]) -> str:
    imports.update(f"from {base.__module__} import {base.__name__}" for base in cls.__bases__)
    parts = ["self"]
    for name, parameter in inspect.signature(cls).parameters.items():
        imports.update(map(_import_line, re.findall(r"[A-Za-z_][\w.]*", parameter.annotation)))
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        parts.append(f"{name}: {parameter.annotation}{default}")
    bases = ", ".join(base.__name__ for base in cls.__bases__)
    body = f'"""{inspect.getdoc(cls)}\n"""\n\ndef __init__({", ".join(parts)}) -> None: ...\n'
    for name, parameter in inspect.signature(cls).parameters.items():
        if isinstance(vars(cls).get(name), property):
            # A table or a matrix comes back in its checked form, which no annotation names.
            kind = parameter.annotation if _SCALAR.fullmatch(parameter.annotation) else "Any"
            body += f"@property\ndef {name}(self) -> {kind}: ...\n"
    return f"class {cls.__name__}({bases}):\n{textwrap.indent(body, '    ')}"


def _ruff(text: str, path: Path, *command: str) -> str:
    arguments = [sys.executable, "-m", "ruff", *command, "--stdin-filename", str(path)]
    return subprocess.run(
        arguments, input=text, stdout=subprocess.PIPE, encoding="utf-8", check=True, cwd=ROOT
    ).stdout


def stub_text(adapter: str) -> str:
    """What the adapter's gates.pyi should hold."""
    module = importlib.import_module(f"{adapter}.gates")
    imports: set[str] = set()
    classes = [_class_text(getattr(module, name), imports) for name in GATES]
    header = "# Written by tools/generate_stubs.py from the core's gates. Do not edit."
    text = "\n".join([header, *sorted(imports), f"__all__ = {list(GATES)}", *classes])
    path = stub_path(adapter)
    return _ruff(_ruff(text, path, "check", "--quiet", "--select=I", "--fix"), path, "format")


if __name__ == "__main__":
    for package in sys.argv[1:] or ADAPTERS:
        stub_path(package).write_text(stub_text(package), encoding="utf-8")
