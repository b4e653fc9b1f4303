"""The checked-in stubs match the classes that the adapters build at run time."""

import ast
import importlib
import inspect

import pytest

from shared_core.gates import GATES
from tools.generate_stubs import ADAPTERS, stub_path, stub_text


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_stub_is_fresh(adapter):
    written = stub_path(adapter).read_text(encoding="utf-8")
    assert written == stub_text(adapter), "run python tools/generate_stubs.py"


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_editors_and_help_show_the_cores_arguments_and_formula(adapter):
    tree = ast.parse(stub_path(adapter).read_text(encoding="utf-8"))
    stubs = {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}
    package = importlib.import_module(adapter)
    for name, core in GATES.items():
        expected = [*inspect.signature(core).parameters, "cutoff"]
        arguments = stubs[name].body[1].args
        assert [item.arg for item in arguments.args[1:] + arguments.kwonlyargs] == expected
        assert list(inspect.signature(getattr(package, name)).parameters) == expected
        assert [node.name for node in stubs[name].body[2:]] == expected[:-1]
        formula = core.__doc__.splitlines()[0]
        assert ast.get_docstring(stubs[name]).startswith(formula)
        assert getattr(package, name).__doc__.startswith(formula)
